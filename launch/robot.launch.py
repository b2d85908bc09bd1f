"""The predictor, the safety filter and the calibrator, between a controller and a real base."""

from launch import LaunchDescription

from rcp_planner.graphs.launching import describe


def generate_launch_description() -> LaunchDescription:
    return describe("robot")
