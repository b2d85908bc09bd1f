"""Calibrate on a recording, and latch the radius."""

from launch import LaunchDescription

from rcp_planner.graphs.launching import describe


def generate_launch_description() -> LaunchDescription:
    return describe("replay")
