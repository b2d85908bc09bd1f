"""From what was heard of a robot to a parameter file for it."""
