"""Nominal policies. Each is a pure function of the radius, the start and the prediction."""

import math
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from functools import cache, lru_cache, partial

import numpy as np

from rcp_planner.arrays import Array
from rcp_planner.control.kkt import plan_sensitivity
from rcp_planner.control.planner import OpenLoopPlanner, Plan
from rcp_planner.errors import BadInput
from rcp_planner.worlds.batched import lengths, limited

GRID = 0.1  # metres between the radii that continuation passes through
LAST_ANCHOR = 60  # a radius beyond this grid point starts from it


@dataclass(frozen=True)
class Problem:
    """The constants of the paper's P[j; r], as `OpenLoopPlanner` takes them."""

    dt: float
    u_max: float
    d_min: float
    goal: tuple[float, ...]
    effort: float

    def planner(self) -> OpenLoopPlanner:
        """A planner for this problem."""
        return OpenLoopPlanner(self.dt, self.u_max, self.d_min, np.array(self.goal), self.effort)

    def solve(self, radius: float, start: Array, predicted: Array) -> Plan:
        """The plan from a (dim,) start past (agents, steps + 1, dim) predictions.

        It is warm-started by continuation: from the plan at the grid point below `radius`, which
        came from the one below that, down to 0. So the plan passes agents on the same side at
        neighbouring radii, and is the same in every process whatever was solved before.
        """
        scene = (np.asarray(part, dtype=float).tobytes() for part in (start, predicted))
        return _solve(self, radius, *scene, predicted.shape)

    def slope(self, radius: float, start: Array, predicted: Array) -> float:
        """‖dπ/dr‖∞ from the KKT system; infinite where the plan is no feasible optimum."""
        plan = self.solve(radius, start, predicted)
        try:
            with _one_thread()():
                return plan_sensitivity(self.planner(), plan, predicted, radius)
        except BadInput:
            return math.inf


@lru_cache(maxsize=1024)
def _solve(
    problem: Problem, radius: float, start: bytes, predicted: bytes, shape: tuple[int, ...]
) -> Plan:
    below = [index * GRID for index in range(LAST_ANCHOR + 1) if index * GRID < radius]
    warm = _solve(problem, below[-1], start, predicted, shape).commands if below else None
    paths = np.frombuffer(predicted).reshape(shape)
    # On several threads the solver's last bit depends on their number, and it is slower.
    with _one_thread()():
        return problem.planner().plan(np.frombuffer(start), paths, radius, warm)


@cache
def _one_thread() -> Callable[[], AbstractContextManager[object]]:
    import scipy.optimize  # noqa: F401  (it brings a BLAS of its own, which must be found)

    try:
        from threadpoolctl import ThreadpoolController
    except ImportError:  # rosdep has no key for it, and the nodes start on one thread anyway
        return nullcontext
    return partial(ThreadpoolController().limit, limits=1)


class PlannedPolicy:
    """Plans once, at the start, and then plays the plan back."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem

    def prepare(self, radius: float, state: Array, predicted: Array) -> bool:
        """Plan; False if the plan enters a tube."""
        self._plan = self._problem.solve(radius, state, predicted)
        return bool(self._plan.feasible)

    def command(self, step: int, state: Array) -> Array:
        """The planned (dim,) velocity, m/s; zero once the plan has run out."""
        commands = self._plan.commands
        return np.array(commands[step]) if step < len(commands) else np.zeros_like(commands[0])


@dataclass(frozen=True, eq=False)
class GoalSeeker:
    """Flies a double integrator to its goal, blind to the agents; the filter does the avoiding."""

    goal: Array  # (dim,), metres
    speed: float  # cruising, m/s
    u_max: float  # m/s²
    d_min: float  # metres

    def prepare(self, radius: float, state: Array, predicted: Array) -> bool:
        """False if the ego starts inside a tube, where no policy is feasible."""
        distances = lengths(predicted[:, 0] - state[: len(self.goal)])
        return bool((distances >= self.d_min + radius).all())

    def command(self, step: int, state: Array) -> Array:
        """The (dim,) acceleration, m/s²."""
        position, velocity = state.reshape(2, -1)
        return limited(seek(position, velocity, self.goal, self.speed), self.u_max)


def seek(positions: Array, velocities: Array, goals: Array, speed: float) -> Array:
    """a = k_v (sat(k_p (goal − p), speed) − v), critically damped: k_p = 1/s, k_v = 4/s."""
    return 4.0 * (limited(goals - positions, speed) - velocities)
