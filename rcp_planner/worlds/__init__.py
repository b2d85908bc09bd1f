"""Simulated agents and plants."""
