"""Start a world in Gazebo, where that is installed, or in its double."""

import sys
from pathlib import Path

import pytest

from rcp_planner.errors import BadInput
from rcp_planner.graphs import gazebo

both = pytest.mark.parametrize("simulator", ["double", "gazebo"])


def start_world(lab, simulator, world):
    bridge = sys.executable, Path(__file__).with_name("gazebo_double.py")
    if simulator == "gazebo":
        try:
            server, bridge = gazebo.gazebo_commands(world)
        except BadInput:
            pytest.skip("Gazebo is not installed (apt install ros-$ROS_DISTRO-ros-gz)")
        lab.start(*server)
    lab.start(*bridge, "--ros-args", "-p", f"config_file:={gazebo.bridge_file(world)}")
