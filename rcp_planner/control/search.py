"""Find the safe choice nearest to the nominal one, or failing that the best escape."""

import math
from operator import mul

import numpy as np

from rcp_planner.arrays import Array
from rcp_planner.control import qp
from rcp_planner.control.barriers import Barrier
from rcp_planner.control.motion import ROUNDING, Motion
from rcp_planner.control.qp import Vector

SIDESTEP = 0.3  # sideways push in a head-on tie, as a share of what is blocked
URGENCY = 30.0  # how much more an escape counts than the nominal command
NEAR = 0.05  # m; in an escape, barriers below this count about alike


class Search:
    """One step's search. `target` is the nominal choice, which may lie outside the limits."""

    def __init__(self, motion: Motion, barrier: Barrier, target: Vector) -> None:
        self._motion, self._barrier, self._target = motion, barrier, target

    def holds(self, choice: Vector) -> bool:
        """Whether `choice` keeps the true barrier of every agent. It is linearised there next."""
        self._near, self._velocity = choice, self._motion.next_velocity(choice)
        self._slack = slack = self._barrier.slack(self._velocity)
        self._worst = worst = int(slack.argmin())
        return bool(slack.item(worst) >= -ROUNDING)

    def nearest(self) -> Vector | None:
        """After `holds` has failed: the nearest choice for which it does not, if one is found."""
        motion = self._motion
        if math.hypot(*self._velocity) * motion.lag > motion.keep / 2:
            self.holds(self._idle())  # seen from so long a stride, the way out may be the far side
        choice = self._meet_worst()
        if choice is not None and self.holds(choice):
            return choice
        if choice is None:
            self.holds(self._idle())
        for attempt in range(motion.passes + 1):
            choice = self._meet_all()
            if choice is None:
                # Distance linearised at a poor point can hide the room that there is.
                if attempt or self._near == self._idle():
                    break
                self.holds(self._idle())
            elif self.holds(choice):
                return choice
        return None

    def escape(self) -> Vector:
        """The choice that gives up least of the barriers, by the least t ≥ 0 with

            h′ ≥ floor − t (floor + NEAR)    for every agent.

        Distant agents' floors give way first. Inside tubes the floors are zero, so this raises the
        lowest barrier: the ego never nears the closest agent to get away from many farther ones.
        """
        motion, idle = self._motion, self._idle()
        low, high, floor = motion.low, motion.high, self._barrier.floor
        after, slope = self._barrier.after(motion.next_velocity(idle))
        rows = motion.rows(self._barrier.normals(), idle).copy()
        rows[np.abs(rows).sum(axis=1) < 1e-6, 0] = 1.0  # exactly on an agent, any way leads out
        bounds = (floor - after) / slope + rows.dot(idle) + motion.margin
        weights = (floor + NEAR) / slope
        least, most = self._span(rows)
        shortfalls = (bounds - most) / weights  # t for each agent alone
        worst = int(shortfalls.argmax())
        bounds -= max(0.0, shortfalls.item(worst)) * weights

        row, target = rows[worst].tolist(), self._target
        pull = URGENCY * (math.dist(low, high) + math.dist(target, idle))
        alone = qp.clip([x + pull * row[i] for i, x in enumerate(target)], low, high)
        excess = (bounds - rows.dot(alone)) / weights
        most_excess = max(0.0, excess.item(excess.argmax()))
        if excess.item(worst) >= most_excess:
            return alone
        # One more variable, for the rest of t, with a cost that is all but linear.
        bind = bounds > least
        bind[worst] = True
        wider = np.column_stack([rows[bind], weights[bind] / weights[bind].max()])
        found = qp.solve([*target, -pull], wider, bounds[bind], [*low, 0.0], [*high, qp.UNBOUNDED])
        if found is None or ((bounds - rows.dot(found[:-1])) / weights).max() > most_excess + 1e-6:
            return alone
        return found[:-1]

    def _idle(self) -> Vector:
        return qp.clip(self._motion.origin, self._motion.low, self._motion.high)

    def _meet_worst(self) -> Vector | None:
        """Meet the most broken constraint alone, in closed form. Most steps need no more."""
        motion, worst = self._motion, self._worst
        normal = self._barrier.normal(worst)
        need = sum(map(mul, normal, self._velocity)) - self._slack.item(worst) + motion.margin
        row, bound = motion.row(normal, need, self._near)
        self._break_tie(row, bound)
        choice = qp.project(self._target, row, bound, motion.low, motion.high)
        for _ in range(motion.passes - 1):
            if choice is None:
                break
            if sum(map(mul, normal, motion.next_velocity(choice))) >= need - motion.margin:
                break
            row, bound = motion.row(normal, need, choice)
            choice = qp.project(self._target, row, bound, motion.low, motion.high)
        return choice

    def _meet_all(self) -> Vector | None:
        """Solve the QP, without the constraints that hold all over the box."""
        motion = self._motion
        rows = motion.rows(self._barrier.normals(), self._near)
        bounds = rows.dot(self._near) - self._slack + motion.margin
        least, most = self._span(rows)
        if np.count_nonzero(bounds > most):
            return None
        bind = bounds > least
        return qp.solve(self._target, rows[bind], bounds[bind], motion.low, motion.high)

    def _span(self, rows: Array) -> tuple[Array, Array]:
        """The least and the most that each row gives over the box."""
        low, high = self._motion.low, self._motion.high
        middle = rows.dot([(x + high[i]) / 2 for i, x in enumerate(low)])
        reach = np.abs(rows).dot([(high[i] - x) / 2 for i, x in enumerate(low)])
        return middle - reach, middle + reach

    def _break_tie(self, row: Vector, bound: float) -> None:
        """Lean the target to the right if it points straight at the constraint that blocks it.

        The push fades as the target itself turns aside, so the command stays continuous.
        """
        target, size = self._target, math.hypot(*row)
        if size == 0:
            return
        origin, reached = self._motion.origin, sum(map(mul, row, target))
        along = (reached - sum(map(mul, row, origin))) / size
        aside = math.sqrt(abs(math.dist(target, origin) ** 2 - along * along))
        push = SIDESTEP * min((bound - reached) / size, self._motion.top) - aside
        if push > 0:
            level = math.hypot(row[0], row[1])
            right = (-row[1] / level, row[0] / level) if level > 1e-6 else (1.0, 0.0)
            self._target = [target[0] + push * right[0], target[1] + push * right[1], *target[2:]]
