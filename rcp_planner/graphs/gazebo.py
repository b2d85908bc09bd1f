"""The Gazebo side of `sim:=gazebo`: its files, its topics and its two processes."""

import os
import shutil
import tempfile
from functools import cache
from pathlib import Path

from rcp_planner.errors import BadInput
from rcp_planner.files import share_path, write_text

BRIDGE = ("ros_gz_bridge", "parameter_bridge")
# Fortress names its plug-ins in the old way; even its last releases know only some by the new.
FORTRESS_NAMES = {"gz-sim-": "ignition-gazebo-", "gz::sim::": "ignition::gazebo::"}


def body_names(agents: int) -> list[str]:
    """The models in a world, the ego first."""
    return ["ego", *(f"agent_{index}" for index in range(agents))]


def body_topics(body: str) -> tuple[str, str]:
    """The ROS topics of a body's Odometry and of its Twist, both in its own frame."""
    return f"gazebo/{body}/odom", f"gazebo/{body}/cmd_vel"


def world_file(scenario: str) -> Path:
    """The scenario's SDF world, for Harmonic and later."""
    return share_path("config", "gazebo", f"{scenario}.sdf")


def bridge_file(scenario: str) -> Path:
    """The scenario's configuration for ros_gz_bridge."""
    return share_path("config", "gazebo", f"{scenario}_bridge.yaml")


def gazebo_commands(scenario: str) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The command lines of a headless, running server and of the bridge, less its ROS arguments.

    A bridge hears only the Gazebo that it was built for, so it decides between Fortress and the
    later ones. Neither goes through a shell, which could swallow SIGINT.
    """
    prefixes = filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep))
    bridges = (Path(prefix, "lib", *BRIDGE) for prefix in prefixes)
    bridge = next((path for path in bridges if path.is_file()), None)
    if bridge is None:
        raise _missing(BRIDGE[0])
    fortress = _built_for_fortress(bridge)
    tool, verb = ("ign", "gazebo") if fortress else ("gz", "sim")
    server = shutil.which(tool)
    if server is None:
        raise _missing(f"the {tool} command of the Gazebo that {bridge} was built for")
    world = _fortress_world(scenario) if fortress else world_file(scenario)
    # They know nothing of the launcher, and would run on for ever if it were killed.
    setpriv = shutil.which("setpriv")
    tie = (setpriv, "--pdeathsig", "TERM") if setpriv else ()
    return (*tie, server, verb, "-r", "-s", str(world)), (*tie, str(bridge))


def _missing(what: str) -> BadInput:
    return BadInput(
        f"sim:=gazebo cannot find {what}; install Gazebo and its bridge "
        "(apt install ros-$ROS_DISTRO-ros-gz), source ROS again, or use sim:=simple"
    )


def _built_for_fortress(bridge: Path) -> bool:
    """Whether the program, or the library that does its work, links to Fortress's transport."""
    binaries = bridge, bridge.parents[1] / f"lib{BRIDGE[0]}.so"
    return any(b"libignition-transport" in path.read_bytes() for path in binaries if path.is_file())


def _fortress_world(scenario: str) -> Path:
    """A copy of the world with Fortress's names. It lasts as long as this process."""
    text = world_file(scenario).read_text(encoding="utf-8")
    for new, old in FORTRESS_NAMES.items():
        text = text.replace(new, old)
    path = Path(_scratch().name, f"{scenario}.sdf")
    write_text(path, text, replace=True)
    return path


@cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="rcp_planner_")
