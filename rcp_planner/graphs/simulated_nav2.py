"""A user's Nav2, fitted to the simulated robot."""

import os
import shutil
from collections.abc import Mapping
from pathlib import Path

from rcp_planner.errors import BadInput
from rcp_planner.files import write_text
from rcp_planner.graphs.corridor import Nav2Settings
from rcp_planner.graphs.names import PACKAGE
from rcp_planner.graphs.nav2 import SMOOTHED, Nav2Parameters, filter_rate, stock_file
from rcp_planner.worlds.corridor.floor import ROBOT_RADIUS

UNSTAMPED = ("humble", "iron", "jazzy")  # the distributions whose Nav2 sends Twist by default


class SimulatedNav2:
    """Only the robot's size is changed here. navigation.launch.py wires the filter in.

    Attributes:
        values: the parameters that the filter needs under this Nav2.
        remappings: ROS arguments for the robot's nodes.
    """

    def __init__(self, values: Mapping[str, object], namespace: str) -> None:
        settings, self._namespace = Nav2Settings.pick(values), namespace.strip("/")
        self._bringup = Path(settings.bringup or stock_file("launch", "navigation_launch.py"))
        self._bringup, self.filtered = self._bringup.expanduser().absolute(), settings.filtered
        if not self._bringup.is_file():
            raise BadInput(f"there is no launch file {self._bringup}; check bringup:=")
        if not shutil.which("ros2"):
            raise BadInput("Nav2 is started with `ros2 launch`, which is missing; source ROS 2")
        path = Path(settings.nav2_params or stock_file("params", "nav2_params.yaml"))
        self._nav2 = nav2 = Nav2Parameters(path)
        for node in ("local_costmap", "global_costmap"):
            for costmap in nav2.sections(node):
                nav2.set(node, costmap, "robot_radius", ROBOT_RADIUS)
                nav2.set(node, costmap, "footprint", "[]")
        told = (each.get("enable_stamped_cmd_vel") for each in nav2.sections())
        usual = os.environ.get("ROS_DISTRO", UNSTAMPED[-1]) not in UNSTAMPED
        smoother = next(iter(nav2.sections("velocity_smoother")), {})
        self.values: dict[str, object] = {
            "stamped": next((bool(flag) for flag in told if flag is not None), usual),
            "rate": filter_rate(smoother.get("smoothing_frequency", 20.0)),
        }
        self.remappings = ("-r", f"cmd_vel_nominal:={SMOOTHED}", "-r", f"cmd_vel:={nav2.output}")

    def command(self, out: Path) -> tuple[str, ...]:
        """What starts Nav2, on a copy of its parameters in the run's folder."""
        write_text(copy := out / "nav2_params.yaml", self._nav2.text())
        wired = PACKAGE, "navigation.launch.py", f"bringup:={self._bringup}"
        words = ["ros2", "launch", *(wired if self.filtered else [str(self._bringup)])]
        words += [f"params_file:={copy}", "use_sim_time:=true", "log_level:=warn"]
        return (*words, f"namespace:={self._namespace}") if self._namespace else tuple(words)
