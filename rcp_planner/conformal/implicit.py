"""The implicit radius update, with the planner as a black box."""

import math
from collections.abc import Callable, Iterable

from rcp_planner.conformal.radius import check_length
from rcp_planner.errors import BadInput

TOLERANCE = 1e-4  # metres
FAILED = -1.0  # stands for the residual where there is none; only its sign matters


def implicit_update(
    quantile: float,
    beta: float,
    policy_change: Callable[[float], float | None],
    radii: Iterable[float],
) -> float:
    """The smallest r with g(r) = r − q − β_T ‖π(r) − π_j‖∞ ≥ 0, or infinity if none is found.

    g need not be monotone or continuous. The search walks up `radii` to the first that holds, and
    then narrows the gap below it to `TOLERANCE`. It may miss a stretch of solutions that lies
    wholly between two of `radii`, which costs margin and never safety: g was evaluated at the very
    radius that it returns.

    Args:
        quantile: q, metres.
        policy_change: r ↦ ‖π(r) − π_j‖∞, or None where the planner is infeasible.
        radii: where to look, from r_min to r_max. Include the deployed radius: it is a solution
            whenever it is feasible and at least q, however narrow its stretch.
    """
    from scipy.optimize import brentq

    check_length("quantile", quantile)
    if not 0 <= beta < math.inf:
        raise BadInput(f"beta must be a finite number of at least 0, not {beta!r}")
    residuals: dict[float, float] = {}

    def residual(radius: float) -> float:
        if radius not in residuals:
            change = policy_change(radius)
            known = change is not None and math.isfinite(change)
            residuals[radius] = radius - quantile - beta * (change or 0.0) if known else FAILED
        return residuals[radius]

    grid = sorted(set(radii))
    if not grid or quantile > grid[-1]:
        return math.inf
    below = max(quantile, grid[0])
    for radius in (below, *(radius for radius in grid if radius > below)):
        if residual(radius) >= 0:
            if radius > below:
                brentq(residual, below, radius, xtol=TOLERANCE, disp=False)
            return float(min(tried for tried, value in residuals.items() if value >= 0))
        below = radius
    return math.inf
