"""The Gazebo side of `sim:=gazebo`: its files, its topics and its two processes."""

import os
import shutil
from pathlib import Path

from rcp_planner.errors import BadInput
from rcp_planner.files import share_path

BRIDGE = ("ros_gz_bridge", "parameter_bridge")


def body_names(agents: int) -> list[str]:
    """The models in a world, the ego first."""
    return ["ego", *(f"agent_{index}" for index in range(agents))]


def body_topics(body: str) -> tuple[str, str]:
    """The ROS topics of a body's Odometry and of its Twist, both in its own frame."""
    return f"gazebo/{body}/odom", f"gazebo/{body}/cmd_vel"


def world_file(scenario: str) -> Path:
    """The scenario's SDF world."""
    return share_path("config", "gazebo", f"{scenario}.sdf")


def bridge_file(scenario: str) -> Path:
    """The scenario's configuration for ros_gz_bridge."""
    return share_path("config", "gazebo", f"{scenario}_bridge.yaml")


def gazebo_commands(scenario: str) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The command lines of a headless, running server and of the bridge, less its ROS arguments.

    Neither goes through a shell, which could swallow SIGINT.
    """
    prefixes = filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep))
    bridges = (Path(prefix, "lib", *BRIDGE) for prefix in prefixes)
    server, bridge = shutil.which("gz"), next((path for path in bridges if path.is_file()), None)
    if server is None or bridge is None:
        raise BadInput(
            f"sim:=gazebo cannot find {'the gz command' if server is None else BRIDGE[0]}; install "
            "Gazebo Harmonic or later and its bridge (apt install ros-$ROS_DISTRO-ros-gz), source "
            "ROS again, or use sim:=simple"
        )
    return (server, "sim", "-r", "-s", str(world_file(scenario))), (str(bridge),)
