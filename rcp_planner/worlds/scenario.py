"""A scenario: a world, a policy, a predictor and a filter, and what is known about their loop."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from rcp_planner.arrays import Array
from rcp_planner.conformal.sensitivity import Lipschitz
from rcp_planner.control.settings import FilterSettings
from rcp_planner.errors import BadInput
from rcp_planner.prediction.types import Predictor
from rcp_planner.worlds.protocols import Policy, World


@dataclass(frozen=True, eq=False)
class Scenario:
    """All that a rollout needs. Lengths are in metres."""

    name: str
    make_world: Callable[[], World]
    make_policy: Callable[[], Policy]
    make_predictor: Callable[[], Predictor]
    filter: FilterSettings  # an agent nearer than its `d_min` is a collision
    dim: int
    dt: float  # seconds
    steps: int
    # (n, steps + 1, state) ego states and (n, steps, inputs) commands give (n,) costs.
    cost: Callable[[Array, Array], Array]
    r_min: float
    r_max: float  # deployed first, and assumed to be safe
    kappa: float | None = None  # for this very scene and range of radii; None has it estimated
    beta: float | None = None  # seconds for a velocity command; as `kappa`, for the implicit rule
    rewarded: bool = False  # whether the cost is minus a reward, which reports then show
    study: Mapping[str, object] = field(default_factory=dict)  # its defaults for a study
    lipschitz: Lipschitz | None = None  # of the world, for the analytic β_T
    planner_slope: Callable[[float], float] | None = None  # ‖dπ/dr‖∞ at a radius, for L_U
    note: str = ""  # what a reader of the report should know about the scene

    def __post_init__(self) -> None:
        if self.dim not in (2, 3) or not self.dt > 0 or self.steps < 1:
            raise BadInput(f"scenario {self.name} needs dim 2 or 3, dt above 0 and a step or more")
        if not 0 <= self.r_min <= self.r_max:
            raise BadInput(f"scenario {self.name} needs 0 ≤ r_min ≤ r_max")


def filter_over(default: FilterSettings, values: Mapping[str, object]) -> FilterSettings:
    """A scenario's filter with a user's overrides. The model is the world's, and stays."""
    given: dict[str, Any] = {key: values[key] for key in FilterSettings.rules() if key in values}
    if given.get("model", default.model) != default.model:
        raise BadInput(f"this scenario's ego is a {default.model}; leave model out")
    return replace(default, **given)
