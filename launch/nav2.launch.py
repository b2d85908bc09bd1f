"""The simulated robot among people, driven to its goals by the installed Nav2."""

from launch import LaunchDescription

from rcp_planner.graphs.launching import describe


def generate_launch_description() -> LaunchDescription:
    return describe("nav2")
