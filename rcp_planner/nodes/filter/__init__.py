"""The parts of the safety filter node."""
