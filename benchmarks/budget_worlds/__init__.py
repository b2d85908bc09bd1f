"""The worlds of benchmarks/budget.py."""
