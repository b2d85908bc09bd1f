"""Build the guard and the ledger from a graph's flat values, for the nodes and for the launcher."""

from collections.abc import Callable, Mapping
from dataclasses import asdict
from pathlib import Path

from rcp_planner.conformal.calibration import CalibrationSettings
from rcp_planner.conformal.certificate import Certificate
from rcp_planner.control.safety_filter import SafetyFilter
from rcp_planner.control.settings import FilterSettings
from rcp_planner.errors import BadInput
from rcp_planner.prediction.forecaster import Forecaster, PredictionSettings
from rcp_planner.prediction.types import ANCHORED
from rcp_planner.recordings.trackers import TrackerSettings, tracker_format
from rcp_planner.recordings.transforms import TransformTree
from rcp_planner.service.guard import Guard
from rcp_planner.service.ledger import Ledger, adopt, first_state
from rcp_planner.service.settings import GuardSettings, ServiceSettings
from rcp_planner.study.settings import RunSettings
from rcp_planner.worlds.scenario import Scenario

Values = Mapping[str, object]


def guard_settings(values: Values, scenario: Scenario | None) -> GuardSettings:
    """A scenario is filtered at its own step, on stamped commands."""
    fixed = {} if scenario is None else {"rate": 1 / scenario.dt, "stamped": True}
    return GuardSettings.pick({**values, **fixed})


def make_guard(values: Values, scenario: Scenario | None = None) -> Guard:
    """The guard of a robot or, with a `scenario`, of its simulated ego."""
    settings, r_max = guard_settings(values, scenario), CalibrationSettings.pick(values).r_max
    if scenario is not None:
        safety = SafetyFilter.from_settings(scenario.filter, scenario.dim, scenario.dt)
        r_max = scenario.r_max if r_max is None else r_max
    else:
        dim = PredictionSettings.pick(values).dim
        safety = SafetyFilter.from_settings(FilterSettings.pick(values), dim, 1 / settings.rate)
    if r_max is None:
        raise BadInput("the filter needs r_max, the radius that it starts from; set it")
    return Guard(safety, settings, r_max, TransformTree(TrackerSettings.pick(values).tf_tolerance))


def make_robot_ledger(values: Values) -> tuple[Ledger, dict[str, object]]:
    """A new ledger, and the settings that a saved one must share with it."""
    calibration, service = CalibrationSettings.pick(values), ServiceSettings.pick(values)
    spec = Forecaster(PredictionSettings.pick(values)).spec
    state = first_state(calibration, spec, service)
    rollouts = RunSettings.pick(values).rollouts
    ledger = Ledger(state, calibration, rollouts, approve=service.approve, window=service.window)
    if service.certificate:
        stored = Certificate.load(Path(service.certificate).expanduser())
        ledger.deploy(adopt(stored, calibration, spec, service.window), episode=0)
    groups = (CalibrationSettings, PredictionSettings, TrackerSettings, FilterSettings)
    return ledger, {
        **{name: value for group in groups for name, value in asdict(group.pick(values)).items()},
        "predictor": spec.signature,
        "window": service.window,
        "false_alarm": service.false_alarm,
        "first radius": state.offer.radius,
    }


def make_scenario_ledger(
    scenario: Scenario, values: Values, vet: Callable[[Certificate], Certificate] | None = None
) -> Ledger:
    """The ledger of a simulated run, from values in which κ is already a number."""
    spec, calibration = scenario.make_predictor().spec, CalibrationSettings.pick(values)
    if spec.mode != ANCHORED or spec.dt != scenario.dt or spec.horizon < scenario.steps:
        raise BadInput(
            f"the simulated graphs need an anchored predictor of {scenario.steps} steps of "
            f"{scenario.dt:g} s, not {spec.signature}; use rcp-planner study"
        )
    rollouts = RunSettings.pick(values).rollouts
    return Ledger(first_state(calibration, spec), calibration, rollouts, vet=vet)


def check_robot(values: Values) -> None:
    """Raise what a robot's nodes would raise at start-up."""
    make_guard(values)
    make_robot_ledger(values)
    tracker_format(TrackerSettings.pick(values))
    prediction, period = PredictionSettings.pick(values), 1 / GuardSettings.pick(values).rate
    if prediction.dt * prediction.horizon < 2 * period:
        raise BadInput(f"dt × horizon must cover two periods, {2 * period:g} s; raise horizon")
