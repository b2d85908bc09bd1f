"""Calibration in service: which radius holds, and what is saved."""
