"""The `robot` graph in the simulated corridor: which of a robot's parameters hold there."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from rcp_planner.conformal.budget import BudgetSettings
from rcp_planner.conformal.settings import BUDGET
from rcp_planner.control.avoidance import EVADE, STEER
from rcp_planner.control.models import UNICYCLE
from rcp_planner.control.settings import FilterSettings
from rcp_planner.errors import BadInput
from rcp_planner.files import share_path
from rcp_planner.graphs.graph import ROBOT, Graph, LaunchSettings, SimulationSettings
from rcp_planner.graphs.names import CORRIDOR, NAV2
from rcp_planner.graphs.parameter_file import read_parameters
from rcp_planner.perception.obstacles.settings import ObstacleSettings
from rcp_planner.perception.trackers import TrackerSettings
from rcp_planner.robot.calibration.assembly import check_robot
from rcp_planner.settings import Settings, setting
from rcp_planner.worlds.corridor.topics import SCAN
from rcp_planner.worlds.corridor.world import CorridorSettings, LengthSettings

Values = Mapping[str, object]
# The scene brings its own tracker and topics, whatever a robot's file says, unless that finds
# people in the scan.
WIRING = frozenset(
    {*TrackerSettings.rules(), "twist_frame", "dim", "stamped", "stamped_nominal", "stamped_output"}
    | {"scan_topics", "cloud_topics", "costmap_topic", "path_topic"}
) - {"tracker"}
# What takes the place of the examples' budget under `evade`, or when another rule is asked for.
ON_ROLLOUTS = {
    "rule": "confirm",
    "score": "approach",
    "window": 5.0,
    "spacing": 10.0,
    "rollouts": 30,
    "kappa": 0.1,
    "r_min": 0.1,
}


@dataclass(frozen=True)
class Nav2Settings(Settings):
    """The Nav2 that drives the simulated robot."""

    nav2_params: str = setting("", "Nav2's parameter file; else nav2_bringup's.")
    bringup: str = setting("", "Nav2's launch file; else nav2_bringup's navigation_launch.py.")
    filtered: bool = setting(True, "False runs Nav2 alone and unchanged, for comparison.")


@dataclass(frozen=True)
class CorridorGraph(Graph):
    """A robot's nodes, and a simulator that plays its base, sensors and controller."""

    @property
    def config(self) -> dict[str, object]:
        """Nothing: the launcher settles every value, and no example may underlie a user's file."""
        return {}

    @property
    def defaults(self) -> dict[str, object]:
        """config/corridor.yaml, over the example for the avoidance that it names."""
        own = shipped_choices()
        return _filed("", own.get("avoidance")) | own


def corridor_graph(name: str = CORRIDOR) -> Graph:
    """The graph of corridor.launch.py, or of nav2.launch.py."""
    groups = (*ROBOT.groups, SimulationSettings, CorridorSettings, LengthSettings)
    unused = (*WIRING, "episodes", "use_sim_time", "respawn", "realtime", "profile")
    if name == NAV2:
        groups, unused = (*groups, Nav2Settings), (*unused, "cruise", "sim", "start_gazebo")
    return CorridorGraph(name, ("simulator", *ROBOT.nodes), groups, unused)


def shipped_choices() -> dict[str, object]:
    """The values in config/corridor.yaml. A user's parameter file takes their place."""
    return read_parameters(share_path("config", f"{CORRIDOR}.yaml"))


def robot_parameters() -> set[str]:
    """The names that the corridor takes for its robot.

    A robot's `out` is not among them, so that simulated scores never join its real ones.
    """
    return set(ROBOT.arguments) - WIRING - {*LaunchSettings.rules(), "out"}


def robot_values(params: str, given: Values) -> dict[str, object]:
    """The robot's checked parameters: `given`, over the file `params` or else an example."""
    values = _filed(params, given.get("avoidance"))
    values = (values if params else fitting_rule(values, given)) | dict(given)
    if (tracker := values.get("tracker")) == SCAN:
        values["scan_topics"] = (SCAN,)
    elif tracker not in (None, TrackerSettings.tracker):
        raise BadInput(
            f"the simulator has no tracker {tracker}; leave it out, or give tracker:={SCAN}"
        )
    if (model := FilterSettings.pick(values).model) != UNICYCLE:
        raise BadInput(f"the corridor's robot is a {UNICYCLE}, not a {model}; set model to that")
    check_robot(values)
    return values


def fitting_rule(example: Values, given: Values) -> dict[str, object]:
    """An example's values, on rollouts in place of its budget if what is `given` calls for that."""
    if given.get("rule", "" if given.get("avoidance") == EVADE else BUDGET) == BUDGET:
        return dict(example)
    return {k: v for k, v in example.items() if k not in BudgetSettings.rules()} | ON_ROLLOUTS


def _filed(params: str, avoidance: object) -> dict[str, object]:
    example = "steering.yaml" if avoidance == STEER else "differential_drive.yaml"
    path = Path(params).expanduser() if params else share_path("config", "examples", example)
    filed, kept = read_parameters(path), robot_parameters()
    ROBOT.check(filed, f"parameter in {path}:")
    if filed.get("tracker") != SCAN:
        kept.remove("tracker")
    walls = {"scan_topics": (SCAN,)} if ObstacleSettings.pick(filed).topics else {}
    return ROBOT.config | {name: value for name, value in filed.items() if name in kept} | walls
