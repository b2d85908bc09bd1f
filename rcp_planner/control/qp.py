"""The nearest point of a box that meets linear constraints. Callers check what comes back."""

import math
import signal
from collections.abc import Callable
from functools import cache

import numpy as np

from rcp_planner.arrays import Array
from rcp_planner.control.least_distance import Unproven, least_distance, nnls
from rcp_planner.errors import packages_named
from rcp_planner.interrupts import sigint_held_back

Vector = list[float]
Solver = Callable[[Array, Array, Array, Array], Array | None]

UNBOUNDED = 1e30
ON_FACE = 1e-11  # a solver's answer so near to a face of the box is put on it


def clip(point: Vector, low: Vector, high: Vector) -> Vector:
    """The nearest point of the box."""
    return [low[i] if x < low[i] else high[i] if x > high[i] else x for i, x in enumerate(point)]


def project(target: Vector, row: Vector, bound: float, low: Vector, high: Vector) -> Vector | None:
    """The point of the box nearest to `target` with row · x ≥ bound; None if there is none.

    It is clip(target + μ row) for the least μ ≥ 0 that will do. That is linear in μ between the
    values at which an axis meets a face of the box.
    """
    value, slope, kinks = 0.0, 0.0, []  # row · x and its slope at μ = 0, and changes of slope
    for i, a in enumerate(row):
        x = target[i]
        value += a * (low[i] if x < low[i] else high[i] if x > high[i] else x)
        if abs(a) > 1e-12:
            enters, leaves = (low[i] - x) / a, (high[i] - x) / a
            if a < 0:
                enters, leaves = leaves, enters
            if leaves > 0:
                kinks.append((leaves, -a * a))
                if enters > 0:
                    kinks.append((enters, a * a))
                else:
                    slope += a * a
    if value >= bound:
        return clip(target, low, high)
    step = 0.0
    kinks.sort()
    for kink, change in kinks:
        gain = slope * (kink - step)
        if value + gain >= bound:
            step += (bound - value) / slope
            return clip([target[i] + step * a for i, a in enumerate(row)], low, high)
        value, slope, step = value + gain, slope + change, kink
    return None


def solve(target: Vector, rows: Array, bounds: Array, low: Vector, high: Vector) -> Vector | None:
    """Minimise |x − target|² over the box with rows @ x ≥ bounds; None if that fails.

    No state is kept between calls, so the same problem always gives the same answer.
    """
    lower, upper = np.array(low + bounds.tolist()), np.array(high + [UNBOUNDED] * len(bounds))
    found = solver()(-np.array(target), rows, lower, upper)
    if found is None:
        return None
    point = found.tolist()
    if not math.isfinite(sum(point)):
        return None
    return [
        low[i] if x < low[i] + ON_FACE else high[i] if x > high[i] - ON_FACE else x
        for i, x in enumerate(point)
    ]


@cache
def solver() -> Solver:
    """DAQP if it is installed, as it is the quickest on problems this small; otherwise OSQP."""
    try:
        import daqp  # noqa: F401
    except ImportError:
        with packages_named():
            import osqp  # noqa: F401
        nnls()
        return with_osqp
    return with_daqp


def with_daqp(linear: Array, rows: Array, lower: Array, upper: Array) -> Array | None:
    """Minimise ½|x|² + linear · x with lower ≤ (x, rows @ x) ≤ upper."""
    import daqp

    kinds = np.zeros(len(lower), dtype=np.intc)
    found, _, flag, _ = daqp.solve(
        np.eye(len(linear)),
        linear,
        np.ascontiguousarray(rows),
        upper,
        lower,
        kinds,
        primal_tol=1e-9,
    )
    return np.asarray(found) if flag > 0 else None


def with_osqp(linear: Array, rows: Array, lower: Array, upper: Array) -> Array | None:
    """The same with what every install has.

    OSQP takes ten times as long to set such a problem up as to solve it, so it is asked only
    where `least_distance` cannot prove its answer.
    """
    size, count = len(linear), len(lower)
    table = np.empty((size + 1, 2 * count))
    table[:size, :size] = _identity(size)
    table[:size, size:count] = rows.T
    normals = table[:size, :count]
    np.negative(normals, table[:size, count:])
    shift = linear.dot(normals)
    np.add(lower, shift, table[size, :count])
    np.subtract(-shift, upper, table[size, count:])
    try:
        step = least_distance(table)
    except Unproven:
        return osqp_alone(linear, rows, lower, upper)
    return None if step is None else step - linear


def osqp_alone(linear: Array, rows: Array, lower: Array, upper: Array) -> Array | None:
    """The same by OSQP, 0.6 or 1.x."""
    import osqp
    from scipy.sparse import csc_matrix

    size, count = len(linear), len(lower)
    index = np.arange(size + 1, dtype=np.int32)
    dense = np.concatenate([np.eye(size), rows]).ravel(order="F")
    places = np.tile(np.arange(count, dtype=np.int32), size)
    old = osqp.__version__.startswith("0.")
    problem = osqp.OSQP() if old else osqp.OSQP(algebra="builtin")
    problem.setup(
        csc_matrix((np.ones(size), index[:-1], index), shape=(size, size)),
        linear,
        csc_matrix((dense, places, index * count), shape=(count, size)),
        lower,
        upper,
        verbose=False,
        eps_abs=1e-8,
        eps_rel=1e-10,
        max_iter=4000,
        adaptive_rho_interval=25,  # the default goes by the clock, which would not be repeatable
    )
    with sigint_held_back():  # OSQP puts in a handler of its own, which would swallow it
        result = problem.solve() if old else problem.solve(raise_error=False)
    if "interrupted" in result.info.status:  # it reached OSQP's handler through another thread
        signal.raise_signal(signal.SIGINT)
        return None
    return None if "infeasible" in result.info.status else np.asarray(result.x, dtype=np.float64)


@cache
def _identity(size: int) -> Array:
    return np.eye(size)
