"""The robot's limits and size, as its Nav2 was told them."""

import math
from typing import Any

from rcp_planner.check.capture import Capture
from rcp_planner.check.names import Names
from rcp_planner.control.avoidance import BRAKE, AvoidanceSettings
from rcp_planner.control.footprint import PERSON
from rcp_planner.control.models import SINGLE_INTEGRATOR, UNICYCLE
from rcp_planner.errors import BadInput
from rcp_planner.graphs.nav2 import filter_rate

LIMITS = ("max_velocity", "min_velocity", "max_accel", "max_decel")
# The parameters that are read, by the name of their node.
ASKED = {
    "velocity_smoother": (*LIMITS, "smoothing_frequency"),
    "local_costmap": ("robot_radius", "footprint"),
}
MANAGED = ("controller_server", "velocity_smoother", "collision_monitor", "bt_navigator")
PERSON_RADIUS = PERSON


def nav2_limits(capture: Capture, names: Names) -> dict[str, object]:
    """The filter's limits from the velocity smoother's; none if it has not answered."""
    told = _parameters(capture, names, "velocity_smoother")
    rows = [_planar(told.get(name)) for name in LIMITS]
    if not all(rows):
        return {}
    (forward, sideways, turn), (back, right, other_turn), speeding, braking = rows
    limits: dict[str, float] = {"u_max": forward, "a_max": min(speeding[0], braking[0])}
    if sideways:  # it must be able to brake along either axis
        rates = filter(None, (limits["a_max"], speeding[1], braking[1]))
        limits |= {"a_max": min(rates, default=0.0), "v_sideways": min(sideways, right or sideways)}
    else:
        limits |= {"w_max": max(turn, other_turn), "w_accel_max": min(speeding[2], braking[2])}
    limits["rate"] = filter_rate(told.get("smoothing_frequency")) or 0.0
    model = SINGLE_INTEGRATOR if sideways else UNICYCLE
    return {"model": model, "v_reverse": back, **{k: v for k, v in limits.items() if v}}


def inactive(capture: Capture, names: Names) -> list[str]:
    """In words, those of Nav2's nodes that would pass no command on."""
    states = sorted(capture.states.items())
    return [f"{node} is {now}" for node, now in states if names.holds(node) and now != "active"]


def nav2_outline(capture: Capture, names: Names) -> tuple[float, ...]:
    """The local costmap's footprint, as the `footprint` setting takes it; empty if unknown."""
    told = _parameters(capture, names, "local_costmap")
    for name in ("footprint", "robot_radius"):  # as in Nav2, a polygon goes first
        try:
            outline = AvoidanceSettings(BRAKE, footprint=told.get(name) or ()).footprint
        except BadInput:
            continue
        if outline:
            return outline
    return ()


def radius_of(outline: tuple[float, ...]) -> float:
    """Metres from the robot's origin to the farthest point of its outline."""
    if len(outline) == 1:
        return outline[0]
    return max(map(math.hypot, outline[::2], outline[1::2]))


def _parameters(capture: Capture, names: Names, leaf: str) -> dict[str, Any]:
    nodes = sorted(capture.parameters, key=lambda node: node.count("/"))
    ours = (node for node in nodes if names.holds(node) and node.endswith(f"/{leaf}"))
    return capture.parameters.get(next(ours, ""), {})


def _planar(value: Any) -> list[float]:
    """The sizes of x, y and yaw, of three axes or of six; empty if `value` is neither."""
    axes = list(value) if isinstance(value, list | tuple) else []
    if len(axes) not in (3, 6) or not all(
        isinstance(n, int | float) and math.isfinite(n) for n in axes
    ):
        return []
    return [abs(float(axes[index])) for index in (0, 1, -1)]
