"""Rollouts, their scores and their flaws."""
