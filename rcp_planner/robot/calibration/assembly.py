"""Build a robot's calibration loop from a graph's flat values, for its node and the launcher."""

from dataclasses import asdict
from pathlib import Path

from rcp_planner.conformal.calibration import CalibrationSettings
from rcp_planner.conformal.certificate import Certificate
from rcp_planner.conformal.episodes import RunSettings
from rcp_planner.control.settings import FilterSettings
from rcp_planner.errors import BadInput
from rcp_planner.perception.trackers import TrackerSettings, tracker_format
from rcp_planner.prediction.forecaster import Forecaster
from rcp_planner.robot.assembly import Values, make_guard
from rcp_planner.robot.calibration.adoption import adopt
from rcp_planner.robot.calibration.loop import CalibrationLoop
from rcp_planner.robot.calibration.settings import ServiceSettings
from rcp_planner.robot.calibration.state import first_state
from rcp_planner.robot.conditions import robot_conditions
from rcp_planner.robot.prediction_setup import robot_prediction
from rcp_planner.robot.settings import GuardSettings


def make_robot_loop(values: Values, now: int = 0) -> tuple[CalibrationLoop, dict[str, object]]:
    """A loop that is new at `now`, and the settings that a saved one must share with it."""
    calibration, service = CalibrationSettings.pick(values), ServiceSettings.pick(values)
    prediction = robot_prediction(values)
    spec = Forecaster(prediction).spec
    state = first_state(calibration, spec, service)
    state.conditions, state.journal.stamp = robot_conditions(values), now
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


def check_robot(values: Values) -> None:
    """Raise what a robot's nodes would raise at start-up."""
    make_guard(values)
    make_robot_loop(values)
    tracker_format(TrackerSettings.pick(values))
    prediction, period = robot_prediction(values), 1 / GuardSettings.pick(values).rate
    if prediction.dt * prediction.horizon < 2 * period:
        raise BadInput(f"dt × horizon must cover two periods, {2 * period:g} s; raise horizon")
