"""The settings that shape a robot's counts. Its bags carry them, so that `audit` counts alike."""

from collections.abc import Callable

from rcp_planner.conformal.budget import BudgetSettings
from rcp_planner.conformal.settings import CalibrationSettings
from rcp_planner.control.avoidance import AvoidanceSettings
from rcp_planner.control.settings import FilterSettings
from rcp_planner.perception.obstacles.settings import ObstacleSettings
from rcp_planner.robot.assembly import Values, scanners
from rcp_planner.robot.driving.settings import DrivingSettings
from rcp_planner.robot.settings import GuardSettings
from rcp_planner.settings import Settings

COUNTING: dict[str, type[Settings]] = {
    "footprint": AvoidanceSettings,
    "d_min": FilterSettings,
    "tracking_error": FilterSettings,
    "close_margin": BudgetSettings,
    "close_call_budget": BudgetSettings,
    "crawl_speed": DrivingSettings,
    "delta": CalibrationSettings,
    "twist_frame": GuardSettings,
    "inf_is_free": ObstacleSettings,
    "deskew": ObstacleSettings,
    "min_obstacle_height": ObstacleSettings,
}


def scan_topics(values: Values) -> list[str]:
    """The LaserScan topics that a robot reads, before any remapping."""
    return list(scanners(values))


def counted_with(values: Values, resolve: Callable[[str], str]) -> dict[str, object]:
    """A robot's, from its graph's values. `resolve` gives a topic's full, remapped name."""
    found = {name: getattr(group.pick(values), name) for name, group in COUNTING.items()}
    return found | {"scan_topics": [resolve(topic) for topic in scan_topics(values)]}
