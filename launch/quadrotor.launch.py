"""A drone crosses among five that give way, and the radius is calibrated as it goes."""

from launch import LaunchDescription

from rcp_planner.graphs.launching import describe


def generate_launch_description() -> LaunchDescription:
    return describe("quadrotor")
