"""A robot's nodes on a simulated differential drive, in a corridor with people."""

from launch import LaunchDescription

from rcp_planner.graphs.launching import describe


def generate_launch_description() -> LaunchDescription:
    return describe("corridor")
