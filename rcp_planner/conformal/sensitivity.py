"""How far a change of policy can move the agents: β_T, L_U and κ.

With ‖π − π′‖∞ = maxₜ ‖uₜ − u′ₜ‖₂, and agents' paths y under the same noise:

    ‖y(π) − y(π′)‖∞ ≤ β_T ‖π − π′‖∞      ‖π(r) − π(r′)‖∞ ≤ L_U |r − r′|
    ‖y(π(r)) − y(π(r′))‖∞ ≤ κ |r − r′|,   which holds for κ = β_T L_U and often for much less.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, pairwise

import numpy as np

from rcp_planner.arrays import Array
from rcp_planner.conformal.score import prediction_errors
from rcp_planner.errors import BadInput

SAME_POLICY = 1e-6  # commands closer than this differ by a solver's tolerance alone


@dataclass(frozen=True)
class Lipschitz:
    """Constants of x⁺ = f_X(x, u) and y⁺ = f_Y(y, x, u, ν); `yx` is that of f_Y in x."""

    xx: float
    xu: float
    yy: float
    yx: float
    yu: float

    def __post_init__(self) -> None:
        if not all(0 <= value < math.inf for value in vars(self).values()):
            raise BadInput(f"Lipschitz constants must be finite and at least 0, not {self}")

    def beta(self, steps: int) -> float:
        """β_T = (L_Yx A_T + L_Yu) Σₜ L_Yyᵗ with A_T = L_Xu Σₜ L_Xxᵗ, for t from 0 to T − 1."""
        ego = agents = 0.0
        for _ in range(steps):
            ego = self.xx * ego + self.xu
        for _ in range(steps):
            agents = self.yy * agents + self.yx * ego + self.yu
        return agents


@dataclass(frozen=True)
class Slopes:
    """The largest slopes seen on a grid of radii. The true constants are no smaller."""

    radii: tuple[float, ...]  # rising, metres
    local: tuple[float, ...]  # of r ↦ y(π(r)), between each radius and the next
    beta: float  # of π ↦ y(π)
    planner: float  # of r ↦ π(r): L_U

    @property
    def kappa(self) -> float:
        """The direct slope of r ↦ y(π(r))."""
        return max(self.local)


def largest_gap(first: Array, second: Array) -> float:
    """‖first − second‖∞ for (..., dim) paths or commands: the largest distance at any place."""
    return float(prediction_errors(first, second).max())


def estimate_slopes(
    radii: Sequence[float], commands: Sequence[Array], paths: Sequence[Array]
) -> Slopes:
    """The largest pairwise slopes, over all rollouts, under common random numbers.

    Args:
        radii: two or more, rising, metres.
        commands: for each radius, the ego's (rollouts, steps, inputs).
        paths: for each radius, the agents' (rollouts, agents, steps + 1, dim), metres. Rollout i
            must have had the same noise at every radius.
    """
    if len(radii) < 2 or not all(low < high for low, high in pairwise(radii)):
        raise BadInput("estimating a slope needs two or more rising radii; raise r_max")
    if not all(np.isfinite(part).all() for part in (*commands, *paths)):
        raise BadInput("a command or a position is not finite, so no slope can be estimated")
    local, beta, planner = [], 0.0, 0.0
    for i, j in combinations(range(len(radii)), 2):
        changed = prediction_errors(commands[i], commands[j]).max(axis=1)
        moved = prediction_errors(paths[i], paths[j]).max(axis=(1, 2))
        differ = changed > SAME_POLICY
        beta = max(beta, float(np.max(moved[differ] / changed[differ], initial=0.0)))
        if j == i + 1:  # by the triangle inequality, no wider pair has a steeper slope in r
            local.append(float(moved.max()) / (radii[j] - radii[i]))
            planner = max(planner, float(changed.max()) / (radii[j] - radii[i]))
    return Slopes(tuple(radii), tuple(local), beta, planner)
