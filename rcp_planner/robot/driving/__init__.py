"""The parts of `CommandGuard`: the two filters as a robot runs them, and what they are given."""
