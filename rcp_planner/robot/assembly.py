"""Build the command guard from a graph's flat values, for the nodes and for the launcher."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Protocol

from rcp_planner.conformal.budget import BudgetSettings
from rcp_planner.conformal.settings import BUDGET, CalibrationSettings
from rcp_planner.control.avoidance import STEER, AvoidanceSettings
from rcp_planner.control.footprint import Footprint, assumed_radius
from rcp_planner.control.models import DOUBLE_INTEGRATOR
from rcp_planner.control.predictive_filter import PredictiveFilter
from rcp_planner.control.settings import FilterSettings
from rcp_planner.errors import BadInput
from rcp_planner.perception.obstacles.cloud import Cloud
from rcp_planner.perception.obstacles.costmap import Costmap
from rcp_planner.perception.obstacles.scan import Scan
from rcp_planner.perception.obstacles.settings import ObstacleSettings
from rcp_planner.perception.obstacles.source import Source
from rcp_planner.perception.trackers import TrackerSettings
from rcp_planner.perception.transforms import TransformTree
from rcp_planner.prediction.settings import PredictionSettings
from rcp_planner.robot.command_guard import CommandGuard
from rcp_planner.robot.driving.settings import DrivingSettings
from rcp_planner.robot.driving.stances import Stances
from rcp_planner.robot.driving.walls import Walls
from rcp_planner.robot.settings import GuardSettings

if TYPE_CHECKING:
    from rcp_planner.control.safety_filter import SafetyFilter

Values = Mapping[str, object]


class SimulatedEgo(Protocol):
    """What the filter needs to know of a `worlds.scenario.Scenario`."""

    @property
    def dt(self) -> float: ...
    @property
    def dim(self) -> int: ...
    @property
    def r_max(self) -> float: ...
    @property
    def filter(self) -> FilterSettings: ...


def guard_settings(values: Values, scenario: SimulatedEgo | None) -> GuardSettings:
    """A scenario is filtered at its own step, on stamped commands."""
    fixed = {} if scenario is None else {"rate": 1 / scenario.dt, "stamped": True}
    return GuardSettings.pick({**values, **fixed})


def make_guard(values: Values, scenario: SimulatedEgo | None = None) -> CommandGuard:
    """The guard of a robot or, with a `scenario`, of its simulated ego."""
    settings, r_max = guard_settings(values, scenario), CalibrationSettings.pick(values).r_max
    tree = TransformTree(TrackerSettings.pick(values).tf_tolerance)
    if scenario is not None:
        safety = _barrier_filter(scenario.filter, scenario.dim, scenario.dt)
        return CommandGuard(safety, settings, scenario.r_max if r_max is None else r_max, tree)
    robot, driving = _robot_filter(values, 1 / settings.rate), DrivingSettings.pick(values)
    if r_max is None:
        raise BadInput("the filter needs r_max, the radius that it starts from; set it")
    if robot.settings.model == DOUBLE_INTEGRATOR and driving.idle_timeout is not None:
        raise BadInput("a drone needs commands in order to hover; leave idle_timeout out")
    sources = obstacle_sources(values)
    walls = Walls(sources, tree, settings.future_tolerance) if sources else None
    margin, budgeted = BudgetSettings.pick(values).close_margin, values.get("rule") == BUDGET
    stances = (
        Stances(margin, driving.crawl_speed)
        if budgeted and isinstance(robot, PredictiveFilter)
        else None
    )
    return CommandGuard(robot, settings, r_max, tree, driving, walls, stances)


def scanners(values: Values) -> dict[str, Scan]:
    """Those of `obstacle_sources` that read a LaserScan."""
    return {
        topic: each for topic, each in obstacle_sources(values).items() if isinstance(each, Scan)
    }


def obstacle_sources(values: Values) -> dict[str, Source]:
    """What reads each topic of obstacle data. Steer takes `scan` unless it is told otherwise."""
    settings, avoidance = ObstacleSettings.pick(values), AvoidanceSettings.pick(values)
    if TrackerSettings.pick(values).scans:  # a return that is not yet a track must stop the robot
        settings = replace(settings, scan_topics=settings.scan_topics or ("scan",))
    if settings.topics and not avoidance.predictive:
        raise BadInput(
            f"evade does not see walls, so it cannot use {settings.topics[0]}; set avoidance to "
            "brake or steer"
        )
    if settings.topics and avoidance.open_space:
        raise BadInput(
            f"open_space says that there are no walls, but {settings.topics[0]} is to show them; "
            "leave one out"
        )
    scans = settings.scan_topics
    if avoidance.avoidance == STEER and not (settings.topics or avoidance.open_space):
        scans = ("scan",)
    # A returned beam inside the robot's outline has met the robot itself.
    limits = FilterSettings.pick(values)
    radius = max(assumed_radius(limits.d_min + limits.tracking_error), 1e-3)
    body = Footprint(avoidance.footprint or [radius])
    costmaps = filter(None, [settings.costmap_topic])
    kinds = ((Scan, scans), (Cloud, settings.cloud_topics), (Costmap, costmaps))
    return {topic: kind(settings, body) for kind, topics in kinds for topic in topics}


def avoidance_warning(values: Values) -> str:
    """What to tell the owner of a ground robot who has not chosen how it avoids people.

    Or who has chosen to brake, and has not said how hard the base can.
    """
    limits, avoidance = FilterSettings.pick(values), AvoidanceSettings.pick(values)
    if avoidance.predictive and limits.a_max is None:
        return (
            "a_max is unset, so the base is taken to stop dead, and reaction_time is not used: a "
            "real one rolls on into people. Set a_max to the braking that it can always meet"
        )
    drone = limits.model == DOUBLE_INTEGRATOR or _dim(values) == 3
    if drone or avoidance.avoidance is not None:
        return ""
    return (
        "avoidance is unset, so this robot evades: it may move on a zero command, and into walls. "
        "Set avoidance to brake or steer, or to evade if that is meant"
    )


def _robot_filter(values: Values, dt: float) -> "SafetyFilter | PredictiveFilter":
    limits, avoidance = FilterSettings.pick(values), AvoidanceSettings.pick(values)
    if avoidance.predictive:
        return PredictiveFilter(dim=_dim(values), dt=dt, **asdict(limits), **asdict(avoidance))
    return _barrier_filter(limits, _dim(values), dt)


def _barrier_filter(limits: FilterSettings, dim: int, dt: float) -> "SafetyFilter":
    from rcp_planner.control.safety_filter import SafetyFilter  # a ground robot loads none of it

    return SafetyFilter.from_settings(limits, dim, dt)


def _dim(values: Values) -> int:
    return PredictionSettings.pick({"dim": values.get("dim", PredictionSettings.dim)}).dim
