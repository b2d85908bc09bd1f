"""The report on a robot's `out`."""
