"""The paper's bounds on the explicit rule, and confidence intervals for what a study measures.

T(r) is the true (1−α)-quantile of the score under π(r), and r* = T(r*) its fixed point. The error
of episode j's radius is e_j = |r_j − r*|, and that of its quantile η_j = q_j − T(r_j).
"""

import math
from collections.abc import Iterable

import numpy as np
from scipy.special import bdtr, betaincinv

from rcp_planner.arrays import Array
from rcp_planner.conformal.radius import check_kappa
from rcp_planner.errors import BadInput

TAIL = 0.025  # on each side of a 95 % interval


def overall_confidence(deltas: Iterable[float]) -> float:
    """1 − Σδ_j, or 0: by the union bound, the chance that all of these calibrations hold."""
    return max(0.0, 1 - math.fsum(deltas))


def step_bound(radius: float, quantile: float, kappa: float) -> float:
    """Stability: |r_{j+1} − r_j| ≤ |q_j − r_j| / (1 − κ), for κ < 1."""
    check_kappa(kappa)
    return abs(quantile - radius) / (1 - kappa)


def converges(kappa: float) -> bool:
    """Whether γ = 2κ / (1 − κ) is below 1, which the convergence theorem needs: κ < 1/3."""
    return kappa < 1 / 3


def error_bounds(first: float, quantile_errors: Iterable[float], kappa: float) -> list[float]:
    """Convergence: bounds on e_1, e_2, ... from e_0 ≤ `first` and bounds on each |η_j|.

    e_{j+1} ≤ γʲ⁺¹ e_0 + Σₘ γʲ⁻ᵐ |η_m| / (1 − κ). They hold for κ < 1, and shrink if `converges`.
    """
    check_kappa(kappa)
    bounds = [first]
    for error in quantile_errors:
        bounds.append((2 * kappa * bounds[-1] + abs(error)) / (1 - kappa))
    return bounds[1:]


def limiting_error(quantile_error: float, kappa: float) -> float:
    """limsup e_j ≤ C / (1 − 3κ), if every |η_j| ≤ C = `quantile_error`."""
    check_kappa(kappa)
    if not converges(kappa):
        raise BadInput(f"kappa = {kappa:g}: the convergence theorem needs κ < 1/3")
    return quantile_error / (1 - 3 * kappa)


def quantile_error_bound(
    count: int, rank: int, alpha: float, delta: float, density: float
) -> float:
    """With confidence 1−δ, |η| ≤ A = (|k/n − (1−α)| + √(ln(2/δ) / 2n)) / f.

    f = `density`, per metre, is the least that the score's density is near its quantile.
    """
    return (abs(rank / count - 1 + alpha) + math.sqrt(math.log(2 / delta) / 2 / count)) / density


def cost_gap_bound(error: float, steepest: float) -> float:
    """|J_j − J*| ≤ L_V e_j, where L_V = `steepest` bounds the slope of the cost in the radius."""
    return steepest * error


def improvement_bound(first: float, error: float, flattest: float) -> float:
    """J_0 − J_j ≥ m_V (e_0 − e_j), if r_0 > r* and the cost's slope is m_V = `flattest` or more."""
    return flattest * (first - error)


def share_interval(share: float, count: int) -> tuple[float, float]:
    """Clopper and Pearson's 95 % interval for a share measured on `count` rollouts."""
    hits = round(share * count)
    low = betaincinv(hits, count - hits + 1, TAIL) if hits > 0 else 0.0
    high = betaincinv(hits + 1, count - hits, 1 - TAIL) if hits < count else 1.0
    return float(low), float(high)


def quantile_interval(scores: Array, level: float) -> tuple[float, float, float] | None:
    """Two order statistics that hold the true `level`-quantile between them with 95 % or more.

    Returns them and the share of `scores`, (n,), in between; None if n is too small for that.
    """
    count = len(scores)
    below = bdtr(np.arange(count), count, level)  # [k]: P(the (k+1)-th smallest > the quantile)
    lows, highs = np.flatnonzero(below <= TAIL), np.flatnonzero(below >= 1 - TAIL)
    if not (lows.size and highs.size):
        return None
    ordered = np.sort(scores)
    return float(ordered[lows[-1]]), float(ordered[highs[0]]), float(highs[0] - lows[-1]) / count
