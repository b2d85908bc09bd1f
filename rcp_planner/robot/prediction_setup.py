"""How far ahead, and how far round, a robot must predict, from what it needs in order to stop."""

import math
from collections.abc import Mapping
from dataclasses import astuple, replace

from rcp_planner.control.avoidance import AvoidanceSettings
from rcp_planner.control.footprint import Footprint
from rcp_planner.control.models import DOUBLE_INTEGRATOR, UNICYCLE
from rcp_planner.control.predictive.stopping import stop_distance, stop_time
from rcp_planner.control.settings import FilterSettings
from rcp_planner.errors import BadInput
from rcp_planner.prediction.approach import APPROACH, ERROR, Approach
from rcp_planner.prediction.settings import MAX_HORIZON, PredictionSettings
from rcp_planner.robot.settings import GuardSettings

Values = Mapping[str, object]


def robot_prediction(values: Values) -> PredictionSettings:
    """A robot's prediction settings, with `horizon` and `reach` worked out where they are unset.

    Only `brake` and `steer` work anything out, and `reach` only under the confirm rule, since no
    κ holds for a score that jumps with the robot's path. Where approaches cannot be scored, the
    whole error is, which is never less.

    Raises:
        BadInput: for a `reach` that would leave out someone whom the robot could touch.
    """
    settings = PredictionSettings.pick(values)
    predictive = AvoidanceSettings.pick(values).predictive
    if predictive and values.get("horizon") is None:
        settings = replace(settings, horizon=least_horizon(values))
    if settings.reach is not None:
        if settings.reach < (least := least_reach(values)):
            raise BadInput(
                f"with a reach of {settings.reach:g} m, the robot could touch someone who is not "
                f"scored; raise reach to {least:g} m or more, or leave it out"
            )
    elif predictive and values.get("rule") == "confirm":
        settings = replace(settings, reach=least_reach(values))
    if settings.score == APPROACH and predictive and settings.reach is not None:
        return replace(settings, robot_bounds=astuple(_bounds(values)))
    return replace(settings, score=ERROR, robot_bounds=())


def least_horizon(values: Values) -> int:
    """The steps that cover the oldest data that the filter accepts, and then a stop."""
    guard, dt = GuardSettings.pick(values), PredictionSettings.pick(values).dt
    period = 1 / guard.rate
    stop = stop_time(FilterSettings.pick(values), period)
    seconds = guard.lifetime(guard.agents_timeout) + math.ceil(stop / period - 1e-9) * period
    steps = math.ceil(seconds / dt - 1e-9)
    if steps > MAX_HORIZON:
        raise BadInput(
            f"the robot needs predictions for {seconds:.3g} s, which is over {MAX_HORIZON} steps; "
            "raise dt, or check a_max and agents_timeout"
        )
    return steps


def least_reach(values: Values) -> float:
    """Metres from the robot's position at a forecast's stamp, within which it could touch someone.

    It is the distance that the robot keeps, plus its travel while the forecast ages and while it
    stops, plus what an agent covers in half a step, as the score looks at whole steps.
    """
    bounds, prediction = _bounds(values), PredictionSettings.pick(values)
    reach = bounds.keep + bounds.body + bounds.travel + prediction.agent_speed * prediction.dt / 2
    return _round_up(reach, 10)


def _bounds(values: Values) -> Approach:
    limits, guard = FilterSettings.pick(values), GuardSettings.pick(values)
    avoidance, prediction = AvoidanceSettings.pick(values), PredictionSettings.pick(values)
    if limits.model == DOUBLE_INTEGRATOR and limits.v_max is None:
        raise BadInput("reach needs the robot's top speed; set v_max, or leave reach out")
    axis = limits.v_max or math.inf
    axis = axis if limits.model == DOUBLE_INTEGRATOR else min(axis, limits.u_max)
    top, period = (
        axis * math.sqrt(1 if limits.model == UNICYCLE else prediction.dim),
        1 / guard.rate,
    )
    travel = top * guard.lifetime(guard.agents_timeout)
    travel += stop_distance(limits, period) if avoidance.predictive else top * period
    footprint = Footprint(avoidance.footprint)
    body = 0.0 if footprint.round else footprint.reach
    keep = limits.d_min + limits.tracking_error + footprint.reach - body
    return Approach(*(_round_up(number, 1000) for number in (top, travel, keep, body)))


def _round_up(number: float, parts: int) -> float:
    return math.ceil(number * parts - 1e-9) / parts
