"""The calibrator node in each of its roles."""
