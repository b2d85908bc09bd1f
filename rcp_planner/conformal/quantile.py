"""The order statistic that covers 1−α of future rollouts with confidence 1−δ."""

import math
from bisect import bisect_left

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betainc

from rcp_planner.conformal.settings import ALPHA, DELTA, METHODS
from rcp_planner.errors import BadInput, InsufficientData, unknown_name
from rcp_planner.settings import Rule, convert


def conformal_quantile(
    scores: ArrayLike, alpha: float = ALPHA, delta: float = DELTA, method: str = METHODS[0]
) -> float:
    """The `conformal_rank`-th smallest of `scores`: (n,), one per rollout, metres.

    Raises:
        InsufficientData: if no rank gives the guarantee; `.needed` is the least n that does.
        BadInput: for a score that is negative or not finite, or a bad α, δ or method.
    """
    try:
        values = np.asarray(scores, dtype=float)
    except (TypeError, ValueError):
        raise BadInput("scores must be a sequence of numbers, one per rollout") from None
    if values.ndim != 1:
        raise BadInput(f"scores must have shape (n,), one per rollout, not {values.shape}")
    bad = np.flatnonzero(~np.isfinite(values) | (values < 0))
    if bad.size:
        raise BadInput(
            f"score {bad[0]} is {values[bad[0]]}; a score is a finite distance, so check that "
            "rollout's positions"
        )
    index = conformal_rank(len(values), alpha, delta, method) - 1
    return float(np.partition(values, index)[index])


def conformal_rank(
    count: int, alpha: float = ALPHA, delta: float = DELTA, method: str = METHODS[0]
) -> int:
    """The rank k, from 1, of the quantile among n = `count` scores.

    exact:      the smallest k with P(Binomial(n, 1−α) ≤ k−1) ≥ 1−δ.
    hoeffding:  k = ⌈n(1−ᾱ)⌉ with ᾱ = α − √(ln(1/δ) / 2n), the paper's rule.
    """
    needed = rollouts_needed(alpha, delta, method)
    if count < needed:
        raise InsufficientData(count, needed, alpha, delta)
    if method == "hoeffding":
        return min(count, math.ceil(count * (1 - alpha + math.sqrt(-math.log(delta) / 2 / count))))

    def covers(rank: int) -> bool:  # P(Binomial(n, p) ≥ k) = I_p(k, n−k+1)
        return bool(betainc(rank, count - rank + 1, 1 - alpha) <= delta)

    return 1 + bisect_left(range(1, count), True, key=covers)


def rollouts_needed(alpha: float = ALPHA, delta: float = DELTA, method: str = METHODS[0]) -> int:
    """The least n that has a rank: (1−α)ⁿ ≤ δ for `exact`, ᾱ > 0 for `hoeffding`."""
    for name, value in (("alpha", alpha), ("delta", delta)):
        if isinstance(value, str):
            raise BadInput(f"{name} must be a number, not {value!r}")
        Rule("", low=0, high=1, strict=True).check(name, convert(name, value, float))
    if method not in METHODS:
        raise unknown_name("quantile method", str(method), METHODS)
    if alpha < 1e-12:
        raise BadInput(f"alpha = {alpha:g} needs more rollouts than can be recorded; raise it")
    if method == "hoeffding":
        return math.floor(-math.log(delta) / (2 * alpha**2)) + 1
    return math.ceil(math.log(delta) / math.log1p(-alpha))
