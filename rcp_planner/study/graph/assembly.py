"""Build a simulated run's calibration loop from a graph's flat values."""

from collections.abc import Callable

from rcp_planner.conformal.certificate import Certificate
from rcp_planner.conformal.settings import CalibrationSettings, RunSettings
from rcp_planner.errors import BadInput
from rcp_planner.prediction.types import ANCHORED
from rcp_planner.robot.assembly import Values
from rcp_planner.robot.calibration.loop import CalibrationLoop
from rcp_planner.robot.calibration.state import first_state
from rcp_planner.worlds.scenario import Scenario


def make_scenario_loop(
    scenario: Scenario, values: Values, vet: Callable[[Certificate], Certificate] | None = None
) -> CalibrationLoop:
    """The loop of a simulated run, from values in which κ is already a number."""
    spec, calibration = scenario.make_predictor().spec, CalibrationSettings.pick(values)
    if spec.mode != ANCHORED or spec.dt != scenario.dt or spec.horizon < scenario.steps:
        raise BadInput(
            f"the simulated graphs need an anchored predictor of {scenario.steps} steps of "
            f"{scenario.dt:g} s, not {spec.signature}; use rcp-planner study"
        )
    rollouts = RunSettings.pick(values).rollouts
    return CalibrationLoop(
        first_state(calibration, spec), calibration, rollouts, vet=vet, spec=spec
    )
