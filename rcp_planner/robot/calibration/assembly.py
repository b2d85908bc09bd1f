"""Build a robot's calibration loop from a graph's flat values, for its node and the launcher."""

from dataclasses import asdict
from pathlib import Path

from rcp_planner.conformal.calibration import CalibrationSettings
from rcp_planner.conformal.certificate import Certificate
from rcp_planner.conformal.episodes import RunSettings
from rcp_planner.control.settings import FilterSettings
from rcp_planner.errors import BadInput
from rcp_planner.perception.trackers import TrackerSettings, tracker_format
from rcp_planner.prediction.forecaster import Forecaster, PredictionSettings
from rcp_planner.robot.assembly import Values, make_guard
from rcp_planner.robot.calibration.loop import CalibrationLoop, adopt, first_state
from rcp_planner.robot.calibration.settings import ServiceSettings
from rcp_planner.robot.settings import GuardSettings


def make_robot_loop(values: Values) -> tuple[CalibrationLoop, dict[str, object]]:
    """A new loop, and the settings that a saved one must share with it."""
    calibration, service = CalibrationSettings.pick(values), ServiceSettings.pick(values)
    spec = Forecaster(PredictionSettings.pick(values)).spec
    state = first_state(calibration, spec, service)
    rollouts = RunSettings.pick(values).rollouts
    loop = CalibrationLoop(
        state, calibration, rollouts, approve=service.approve, window=service.window
    )
    if service.certificate:
        stored = Certificate.load(Path(service.certificate).expanduser())
        loop.deploy(adopt(stored, calibration, spec, service.window), episode=0)
    groups = (CalibrationSettings, PredictionSettings, TrackerSettings, FilterSettings)
    return loop, {
        **{name: value for group in groups for name, value in asdict(group.pick(values)).items()},
        "predictor": spec.signature,
        "window": service.window,
        "false_alarm": service.false_alarm,
        "first radius": state.offer.radius,
    }


def check_robot(values: Values) -> None:
    """Raise what a robot's nodes would raise at start-up."""
    make_guard(values)
    make_robot_loop(values)
    tracker_format(TrackerSettings.pick(values))
    prediction, period = PredictionSettings.pick(values), 1 / GuardSettings.pick(values).rate
    if prediction.dt * prediction.horizon < 2 * period:
        raise BadInput(f"dt × horizon must cover two periods, {2 * period:g} s; raise horizon")
