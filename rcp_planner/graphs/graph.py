"""A set of nodes, the settings that it takes, and the one that runs on a robot."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from rcp_planner.conformal.budget import BudgetSettings
from rcp_planner.conformal.settings import CalibrationSettings, RunSettings
from rcp_planner.control.avoidance import AvoidanceSettings
from rcp_planner.control.settings import FilterSettings
from rcp_planner.errors import unknown_name
from rcp_planner.files import share_path
from rcp_planner.graphs.names import SIMULATED
from rcp_planner.graphs.parameter_file import PROFILES, read_as_written, read_parameters
from rcp_planner.graphs.qos_overrides import PREFIX
from rcp_planner.perception.obstacles.settings import ObstacleSettings
from rcp_planner.perception.trackers import TrackerSettings
from rcp_planner.prediction.settings import PredictionSettings
from rcp_planner.robot.calibration.settings import ServiceSettings
from rcp_planner.robot.driving.settings import DrivingSettings
from rcp_planner.robot.settings import GuardSettings
from rcp_planner.settings import Settings, setting


@dataclass(frozen=True)
class LaunchSettings(Settings):
    """How the processes are started. The nodes never see these."""

    params: str = setting("", "A ROS parameter file. Arguments override it.")
    namespace: str = setting("", "Namespace of the nodes and their topics.")
    remap: tuple[str, ...] = setting((), "Remappings for every node, as [odom:=/wheel/odom].")
    use_sim_time: bool = setting(False, "Follow /clock. The simulated graphs always do.")
    respawn: bool = setting(True, "Start a node that dies again; else the run ends with it.")
    profile: str | None = setting(
        None, "Stands for the values in config/profiles/; your own go first.", choices=PROFILES
    )


@dataclass(frozen=True)
class SimulationSettings(Settings):
    """What simulates the world."""

    sim: str = setting("simple", "The simulator.", choices=("simple", "gazebo"))
    realtime: bool = setting(False, "Slow the simple simulator to real time, for watching.")
    domain: int | None = setting(
        None, "ROS domain id; else a free one from 215 to 232.", low=0, high=232
    )
    start_gazebo: bool = setting(True, "False if you start Gazebo and its bridge yourself.")


@dataclass(frozen=True)
class ReplaySettings(Settings):
    """What the replay graph reads."""

    bag: tuple[str, ...] = setting((), "The recording to calibrate on, or a list of them.")
    hold: float = setting(5.0, "How long the result stays latched, s; 0 is until Ctrl-C.", low=0)


@dataclass(frozen=True)
class Graph:
    """A set of nodes that work together."""

    name: str
    nodes: tuple[str, ...]
    groups: tuple[type[Settings], ...]
    unused: tuple[str, ...] = ()  # settings of those groups that mean nothing in this graph

    @property
    def simulated(self) -> bool:
        """Whether the graph plays a scenario, with nodes made for it."""
        return self.name in SIMULATED

    @property
    def arguments(self) -> dict[str, type[Settings]]:
        """Each setting's name, with its group."""
        pairs = ((name, group) for group in self.groups for name in group.rules())
        return {name: group for name, group in pairs if name not in self.unused}

    @property
    def config(self) -> dict[str, object]:
        """The values in config/NAME.yaml, which replace the groups' own defaults."""
        return read_parameters(share_path("config", f"{self.name}.yaml"))

    @property
    def defaults(self) -> dict[str, object]:
        """The values that a launch with no arguments sets."""
        return self.config

    @property
    def descriptions(self) -> dict[str, str]:
        """Each setting's meaning, range and default in this graph, for help texts."""
        config, texts = self.defaults, {}
        scenarios_own = {*FilterSettings.rules(), "kappa", "r_min", "r_max"}
        for name, group in self.arguments.items():
            rule, default = group.rules()[name], config.get(name, getattr(group, name))
            if self.simulated and name in scenarios_own:
                default = "the scenario's"
            parts = [rule.doc, rule.range and f"{rule.range[0].upper()}{rule.range[1:]}."]
            if default not in (None, "", ()):
                parts.append(
                    f"Default: {list(default) if isinstance(default, tuple) else default}."
                )
            texts[name] = " ".join(filter(None, parts))
        return texts

    def check(self, names: Iterable[str], kind: str) -> None:
        """Raise BadInput for the first of `names` that this graph does not take."""
        known = self.arguments
        for name in names:
            if name not in known and not name.startswith(PREFIX):
                raise unknown_name(kind, name, known)

    def read_params(self, launch: LaunchSettings) -> dict[str, object]:
        """The values in the `params` file, if there is one. Raises BadInput for an unknown name."""
        if not launch.params:
            return {}
        filed = read_as_written(Path(launch.params).expanduser(), launch.namespace)
        self.check(filed, f"parameter in {launch.params}:")
        return filed


COMMON = (LaunchSettings, RunSettings, CalibrationSettings, GuardSettings)
_DRIVING = (FilterSettings, AvoidanceSettings, DrivingSettings, ObstacleSettings)
_CALIBRATING = (PredictionSettings, TrackerSettings, ServiceSettings, BudgetSettings)
ROBOT = Graph(
    "robot",
    ("predictor", "safety_filter", "calibrator"),
    (*COMMON, *_DRIVING, *_CALIBRATING),
    ("seed", "episodes"),
)
