"""Scores, quantiles, radius rules and certificates."""
