"""Build the command guard from a graph's flat values, for the nodes and for the launcher."""

from collections.abc import Mapping
from typing import Protocol

from rcp_planner.conformal.calibration import CalibrationSettings
from rcp_planner.control.safety_filter import SafetyFilter
from rcp_planner.control.settings import FilterSettings
from rcp_planner.errors import BadInput
from rcp_planner.perception.trackers import TrackerSettings
from rcp_planner.perception.transforms import TransformTree
from rcp_planner.prediction.forecaster import PredictionSettings
from rcp_planner.robot.command_guard import CommandGuard
from rcp_planner.robot.settings import GuardSettings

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
    if scenario is not None:
        safety = SafetyFilter.from_settings(scenario.filter, scenario.dim, scenario.dt)
        r_max = scenario.r_max if r_max is None else r_max
    else:
        dim = PredictionSettings.pick(values).dim
        safety = SafetyFilter.from_settings(FilterSettings.pick(values), dim, 1 / settings.rate)
    if r_max is None:
        raise BadInput("the filter needs r_max, the radius that it starts from; set it")
    return CommandGuard(
        safety, settings, r_max, TransformTree(TrackerSettings.pick(values).tf_tolerance)
    )
