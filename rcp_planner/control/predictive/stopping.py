"""How long and how far a ground robot needs to stop from its top speed."""

import math

from rcp_planner.control.models import UNICYCLE
from rcp_planner.control.predictive.twists import TwistLimits
from rcp_planner.control.settings import FilterSettings


def stop_time(limits: FilterSettings, dt: float) -> float:
    """Seconds from a command, which is held for the period `dt`, until the base is at rest."""
    base = TwistLimits(limits)
    turn = base.top[2] if limits.model == UNICYCLE else 0.0
    return dt + base.delay + base.braking_time((base.top[0], 0.0, turn))


def stop_distance(limits: FilterSettings, dt: float) -> float:
    """The most metres that the base covers in that time."""
    base = TwistLimits(limits)
    return math.hypot(*base.top[:2]) * (stop_time(limits, dt) + dt + base.delay) / 2
