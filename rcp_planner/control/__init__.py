"""Ego models, the open-loop planner and the safety filter."""
