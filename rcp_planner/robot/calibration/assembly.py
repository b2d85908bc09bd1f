"""Build a robot's calibration loop from a graph's flat values, for its node and the launcher."""

from dataclasses import asdict
from functools import partial
from pathlib import Path

from rcp_planner.conformal.budget import FIRST_SECONDS, LEAST_RADIUS, Budget, BudgetSettings
from rcp_planner.conformal.certificate import Certificate
from rcp_planner.conformal.settings import BUDGET, CalibrationSettings, RunSettings
from rcp_planner.control.avoidance import AvoidanceSettings
from rcp_planner.control.settings import FilterSettings
from rcp_planner.errors import BadInput
from rcp_planner.perception.trackers import TrackerSettings, tracker_format
from rcp_planner.prediction.forecaster import Forecaster
from rcp_planner.prediction.types import PredictorSpec
from rcp_planner.robot.assembly import Values, make_guard, scanners
from rcp_planner.robot.calibration.adoption import adopt
from rcp_planner.robot.calibration.loop import CalibrationLoop
from rcp_planner.robot.calibration.rules import BudgetRule
from rcp_planner.robot.calibration.settings import ServiceSettings
from rcp_planner.robot.calibration.state import LoopState, first_state
from rcp_planner.robot.conditions import robot_conditions
from rcp_planner.robot.driving.settings import DrivingSettings
from rcp_planner.robot.prediction_setup import robot_prediction
from rcp_planner.robot.settings import GuardSettings
from rcp_planner.scoring.encounters.hindsight import NOISE


def make_robot_loop(values: Values, now: int = 0) -> tuple[CalibrationLoop, dict[str, object]]:
    """A loop that is new at `now`, and the settings that a saved one must share with it."""
    calibration, service = CalibrationSettings.pick(values), ServiceSettings.pick(values)
    prediction = robot_prediction(values)
    spec = Forecaster(prediction).spec
    state = first_state(calibration, spec, service)
    state.conditions, state.journal.stamp = robot_conditions(values), now
    if calibration.rule == BUDGET:
        return _budget_loop(values, state, spec)
    if service.certificate:
        stored = Certificate.load(Path(service.certificate).expanduser())
        state.certificate = adopt(stored, calibration, spec, service.window, state.conditions)
        state.offer = state.offer.of(state.certificate, episode=0)
    rollouts = RunSettings.pick(values).rollouts
    loop = CalibrationLoop(
        state, calibration, rollouts, approve=service.approve, window=service.window, spec=spec
    )
    if not state.journal.radii:
        loop.put(state.offer, state.certificate)
    groups = (calibration, prediction, TrackerSettings.pick(values), FilterSettings.pick(values))
    return loop, {
        **{name: value for group in groups for name, value in asdict(group).items()},
        "predictor": spec.signature,
        "window": service.window,
        "false_alarm": service.false_alarm,
        "first radius": state.offer.radius,
        "rollouts": rollouts,
    }


def _budget_loop(
    values: Values, state: LoopState, spec: PredictorSpec
) -> tuple[CalibrationLoop, dict[str, object]]:
    """A certificate from elsewhere gives the first radius, and no more: counts do not travel."""
    calibration, service = CalibrationSettings.pick(values), ServiceSettings.pick(values)
    settings, limits = BudgetSettings.pick(values), FilterSettings.pick(values)
    if not AvoidanceSettings.pick(values).predictive:
        raise BadInput(
            "the budget rule rests on slowing to a crawl, and evade may flee at any speed; set "
            "avoidance to brake or steer, or rule to confirm"
        )
    if service.approve:
        raise BadInput("the budget rule moves the radius at every encounter; set approve to false")
    budget = Budget(
        settings.close_call_budget,
        calibration.r_min or LEAST_RADIUS,
        calibration.r_max or 0.0,
        min(limits.u_max, limits.v_max or limits.u_max),
        DrivingSettings.pick(values).crawl_speed,
    )
    if budget.crawl <= NOISE:
        raise BadInput(
            f"no encounter is counted below {NOISE:g} m/s, so a robot that is over budget would "
            "crawl for ever; raise crawl_speed above that"
        )
    first = settings.r_start or FIRST_SECONDS * budget.u_max
    if settings.r_start and not budget.r_min <= first <= budget.r_max:
        raise BadInput(
            f"r_start must lie from r_min to r_max, {budget.r_min:g} to {budget.r_max:g} m"
        )
    if service.certificate:
        first = Certificate.load(Path(service.certificate).expanduser()).radius
    rule = partial(
        BudgetRule, budget=budget, margin=settings.close_margin, r_start=first, spec=spec
    )
    loop = CalibrationLoop(state, calibration, 0, spec=spec, budget=rule)
    return loop, {
        **{name: getattr(calibration, name) for name in ("rule", "alpha", "delta", "r_max")},
        **{name: getattr(settings, name) for name in ("close_call_budget", "close_margin")},
        "r_min": budget.r_min,
        "d_min": limits.d_min,
        "scanners": len(scanners(values)),
        "predictor": spec.signature,
        "first radius": state.offer.radius,
    }


def check_robot(values: Values) -> None:
    """Raise what a robot's nodes would raise at start-up."""
    make_guard(values)
    make_robot_loop(values)
    tracker_format(TrackerSettings.pick(values))
    prediction, period = robot_prediction(values), 1 / GuardSettings.pick(values).rate
    if prediction.dt * prediction.horizon < 2 * period:
        raise BadInput(f"dt × horizon must cover two periods, {2 * period:g} s; raise horizon")
