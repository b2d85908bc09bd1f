"""The paper's open-loop planner P[j; r], for the single integrator xₜ₊₁ = xₜ + dt uₜ:

minimise    |x_T − goal|² + effort Σ |uₜ|²
subject to  |xₜ − ŷᵢₜ| ≥ d_min + r  for every agent i and t = 0 … T,    |uₜ|∞ ≤ u_max.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rcp_planner.arrays import Array
from rcp_planner.conformal.radius import check_length
from rcp_planner.errors import BadInput
from rcp_planner.settings import Rule, convert

MARGIN = 1e-6  # m asked for beyond the constraint, so that it holds in spite of solver error


@dataclass(frozen=True, eq=False)
class Plan:
    """A local optimum; or if none is `feasible`, the attempt that enters the tubes least."""

    commands: Array  # (T, dim), m/s, world frame, within the limit
    states: Array  # (T + 1, dim), metres
    cost: float
    feasible: bool  # whether every state is outside every tube, checked with no tolerance
    clearance: float  # the least distance to a tube, metres; negative inside one
    reason: str = ""  # why it is not feasible


class OpenLoopPlanner:
    """Plans a whole rollout at once, by SLSQP. It keeps no state from one plan to the next."""

    def __init__(
        self, dt: float, u_max: float, d_min: float, goal: ArrayLike, effort: float = 1e-3
    ) -> None:
        """`dt` in seconds; `u_max` bounds each axis, m/s; `d_min` and the (dim,) `goal` in m."""
        for name, value in (("dt", dt), ("u_max", u_max), ("effort", effort)):
            Rule("", low=0, strict=True).check(name, convert(name, value, float))
        check_length("d_min", d_min)
        self.dt, self.u_max, self.d_min, self.effort = dt, u_max, d_min, effort
        self.goal = _finite("goal", goal)
        if self.goal.shape not in ((2,), (3,)):
            raise BadInput(f"goal must have shape (2,) or (3,), not {self.goal.shape}")

    def plan(
        self,
        start: ArrayLike,
        predicted: ArrayLike,
        radius: float,
        warm_start: Plan | ArrayLike | None = None,
    ) -> Plan:
        """Plan from `start`, (dim,), round tubes of `radius` about (agents, T + 1, dim) paths.

        A `warm_start`, a plan or its commands, is followed if it leads to a feasible plan.
        Otherwise a detour to each side is tried and the cheaper kept.
        """
        origin, paths = _finite("start", start), _finite("predicted", predicted)
        dim = len(self.goal)
        check_length("radius", radius)
        if origin.shape != (dim,) or paths.ndim != 3 or paths.shape[1] < 2 or paths.shape[2] != dim:
            raise BadInput(
                f"start and predicted must have shapes ({dim},) and (agents, T + 1, {dim}) with "
                f"T ≥ 1, not {origin.shape} and {paths.shape}"
            )
        steps, keep = paths.shape[1] - 1, self.d_min + radius
        if isinstance(warm_start, Plan):
            warm_start = warm_start.commands
        warm = None if warm_start is None else _finite("warm_start", warm_start)
        if warm is not None and warm.shape != (steps, dim):
            raise BadInput(f"warm_start must have shape {(steps, dim)}, not {warm.shape}")

        speed = (self.goal - origin) / (steps * self.dt + self.effort / self.dt)
        direct = self._check(np.tile(speed, (steps, 1)), origin, paths, keep)
        if direct.feasible:  # the optimum without the tubes
            return direct
        plans = [direct]
        for guesses in self._guesses(warm, direct, paths, keep):
            for guess in guesses:
                solved = self._optimise(guess, origin, paths, keep)
                plans += [self._check(found, origin, paths, keep) for found in (solved, guess)]
            feasible = [plan for plan in plans if plan.feasible]
            if feasible:  # rounding must not choose the side in a symmetric scene
                least = min(plan.cost for plan in feasible)
                return next(plan for plan in feasible if plan.cost <= least * (1 + 1e-6))
            if _clearances(origin, paths[:, 0], keep).min() < 0:
                break
        return max(plans, key=lambda plan: (round(plan.clearance, 6), -plan.cost))

    def cost(self, end: Array, commands: Array) -> float:
        """J for a rollout that ends at `end`, (dim,), under (T, dim) `commands`."""
        return float(np.sum((end - self.goal) ** 2) + self.effort * np.sum(commands**2))

    def _check(self, commands: Array, start: Array, paths: Array, keep: float) -> Plan:
        """Roll `commands` out as the plant does, and test them against the true constraint."""
        commands = np.clip(np.nan_to_num(commands), -self.u_max, self.u_max)
        states = np.cumsum(np.concatenate([start[None], self.dt * commands]), axis=0)
        clearances = _clearances(states, paths, keep)
        clearance, reason = float(clearances.min(initial=np.inf)), ""
        if clearance < 0:
            inside = clearances[:, 0].min() < 0
            reason = "the start is inside a tube" if inside else "no plan clear of the tubes found"
        return Plan(
            commands, states, self.cost(states[-1], commands), not reason, clearance, reason
        )

    def _guesses(
        self, warm: Array | None, direct: Plan, paths: Array, keep: float
    ) -> Iterator[list[Array]]:
        """Rounds of first guesses: the warm one; right and left; wider, back and standing still."""
        heading = direct.states[-1] - direct.states[0]
        level = np.hypot(heading[0], heading[1])
        right = np.zeros_like(heading)
        right[:2] = (heading[1] / level, -heading[0] / level) if level > 1e-9 else (0.0, -1.0)
        steps = len(direct.commands)
        bulge = np.diff(np.sin(np.linspace(0, np.pi, steps + 1)))[:, None] * keep / self.dt
        if warm is not None:  # nudged, as a start in line with an agent would stay in line
            yield [warm + 1e-3 * right]
        yield [direct.commands + side * bulge * right for side in (1, -1)]
        wide = float(np.abs((paths - direct.states) @ right).max()) / keep + 2
        sides = [wide * right, -wide * right, *np.eye(len(right))[2:] * 2]
        yield [
            *(direct.commands + bulge * side for side in sides),
            -direct.commands,
            0 * direct.commands,
        ]

    def _optimise(self, guess: Array, start: Array, paths: Array, keep: float) -> Array:
        """Run SLSQP in variables z = H^½ u, in which the cost's Hessian is its first guess, I."""
        from scipy.optimize import minimize

        steps, dim = guess.shape
        mean = np.full((steps, steps), 1 / steps)
        stiff, soft = np.sqrt(2 * (self.effort + steps * self.dt**2)), np.sqrt(2 * self.effort)
        to_commands = mean / stiff + (np.eye(steps) - mean) / soft
        to_states = self.dt * np.cumsum(to_commands, axis=0)
        ahead, box = paths[:, 1:] - start, np.kron(to_commands, np.eye(dim))

        def objective(z: Array) -> tuple[float, Array]:
            commands = to_commands @ z.reshape(steps, dim)
            end = start + self.dt * commands.sum(axis=0)
            slope = 2 * (self.effort * commands + self.dt * (end - self.goal))
            return self.cost(end, commands), (to_commands @ slope).ravel()

        def clear(z: Array) -> Array:
            return _clearances(to_states @ z.reshape(steps, dim), ahead, keep + MARGIN).ravel()

        def clear_slopes(z: Array) -> Array:
            offsets = to_states @ z.reshape(steps, dim) - ahead
            normals = offsets / np.maximum(np.linalg.norm(offsets, axis=-1, keepdims=True), 1e-12)
            slopes: Array = to_states[:, :, None] * normals[:, :, None, :]
            return slopes.reshape(-1, steps * dim)

        constraints = [{"type": "ineq", "fun": clear, "jac": clear_slopes}]
        both = np.concatenate([box, -box])
        limits = {"type": "ineq", "fun": lambda z: self.u_max + both @ z, "jac": lambda z: both}
        first = np.linalg.solve(to_commands, np.clip(guess, -self.u_max, self.u_max)).ravel()
        # The limits seldom bind and treble the work, so they join only if they are broken.
        for active in (constraints, [*constraints, limits]):
            options = {"maxiter": 100, "ftol": 1e-12}
            found = minimize(
                objective, first, jac=True, method="SLSQP", constraints=active, options=options
            )
            commands: Array = to_commands @ found.x.reshape(steps, dim)
            if np.abs(commands).max() <= self.u_max:
                break
        return commands


def _clearances(states: Array, paths: Array, keep: float) -> Array:
    clearances: Array = np.linalg.norm(states - paths, axis=-1) - keep
    return clearances


def _finite(name: str, value: ArrayLike) -> Array:
    try:
        array = np.asarray(value, dtype=np.float64)
    except (TypeError, ValueError):
        raise BadInput(f"{name} must be made of numbers, in rows of equal length") from None
    if not np.isfinite(array).all():
        raise BadInput(f"{name} has a value that is not finite")
    return array
