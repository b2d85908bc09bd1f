"""Signs that neighbouring rollouts share their crowd, or that spacing picks the calm ones."""

import math
from collections.abc import Sequence

import numpy as np

from rcp_planner.arrays import Array

ONE_SIDED = 2.326  # standard deviations: a false alarm in about 1 % of calibrations


def order_correlations(scores: Sequence[float]) -> tuple[float, float]:
    """The drift and the serial correlation of (n,) scores in the order of time.

    With centred ranks u, drift is Spearman's ρ between u and time, and serial correlation is
    ρ₁ = Σ uᵢuᵢ₊₁ / Σ uᵢ². Under exchangeability both are near normal with variance 1/(n−1).
    """
    ranks = _centred_ranks(np.round(scores, 9))
    spread = float(ranks @ ranks)
    if not spread:
        return 0.0, 0.0
    times = _centred_ranks(np.arange(len(ranks), dtype=float))
    drift = float(ranks @ times) / math.sqrt(spread * float(times @ times))
    return drift, float(ranks[:-1] @ ranks[1:]) / spread + 1 / len(ranks)


def dependence(scores: Sequence[float]) -> str:
    """Why these scores are not to be taken for independent; empty if nothing shows it."""
    serial = order_correlations(scores)[1]
    if serial * math.sqrt(max(1, len(scores) - 1)) <= ONE_SIDED:
        return ""
    return f"neighbouring rollouts share their crowd (ρ = {serial:.2f}), so spacing must be longer"


def unrepresentative(misses: int, count: int, alpha: float) -> str:
    """Why the counted rollouts do not stand for all `count`, with the skipped; empty if they may.

    After a lull, the rollout that counts is the first of an encounter, which may be its calmest.
    The skipped are too dependent to earn a certificate, but a veto can only make one rarer.
    """
    return "" if misses <= alpha * count else with_skipped(misses, count)


def with_skipped(misses: int, count: int) -> str:
    """The tally of all rollouts, counted or not, in words."""
    return f"{misses} of {count} rollouts missed, with those that spacing skipped"


def _centred_ranks(values: Array) -> Array:
    _, group, counts = np.unique(values, return_inverse=True, return_counts=True)
    ranks: Array = (np.cumsum(counts) - (counts + len(values)) / 2)[group]
    return ranks
