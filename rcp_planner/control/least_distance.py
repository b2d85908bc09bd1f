"""The shortest z with G z ≥ h, by Lawson and Hanson's reduction to non-negative least squares.

Let u ≥ 0 minimise |r|, where r = (Gᵀu, h · u − 1). If r = 0 there is no such z. Otherwise
z = −r[:-1] / r[-1].

SciPy's `nnls` has returned wrong answers without a word, in versions 1.12 to 1.15. So an answer
counts only once it has been proven, by the KKT conditions or by Farkas's lemma.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from rcp_planner.arrays import Array

TOLERANCE = 1e-9  # by which a constraint may be broken
NOTHING = 1e-10  # a shorter residual counts as zero


class Unproven(Exception):
    """Neither a solution nor its absence could be shown."""


@cache
def nnls() -> Callable[[Array, Array], tuple[Array, float]]:
    """SciPy's solver, which is slow to import."""
    from scipy.optimize import nnls

    return nnls  # type: ignore[no-any-return]


def least_distance(table: Array) -> Array | None:
    """The (n,) z, or None if there is none. `table` is Gᵀ above h, (n + 1, rows), and is spoilt.

    Raises:
        Unproven: if another solver must decide.
    """
    needs = table[-1]
    scale = needs.item(needs.argmax())
    if scale <= 0:
        return np.zeros(len(table) - 1)
    needs *= 1 / scale  # a long z would be lost in rounding
    goal = _last_axis(len(table))
    try:
        weights = nnls()(table, goal)[0]
    except (RuntimeError, ValueError):
        raise Unproven from None
    residual = table.dot(weights) - goal
    length, last = math.hypot(*residual.tolist()), -residual.item(-1)
    if weights.item(weights.argmin()) >= 0:
        if length < NOTHING:
            return None
        room = residual.dot(table)  # (G z − h) last / scale
        feasible = room.item(room.argmin()) * scale >= -TOLERANCE * last
        tight = abs(length * length - last) < TOLERANCE * last  # u · room = 0
        if feasible and tight:
            shortest: Array = residual[:-1] * (scale / last)
            return shortest
    raise Unproven


@cache
def _last_axis(size: int) -> Array:
    axis: Array = np.eye(size)[-1]
    return axis
