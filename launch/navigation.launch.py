"""Your Nav2, wired so that every command passes through the safety filter."""

from launch import LaunchDescription

from rcp_planner.graphs.launching import describe_navigation


def generate_launch_description() -> LaunchDescription:
    return describe_navigation()
