"""Looks three seconds ahead, and ranks the ways round the people there.

A plan costs its mean distance from where the controller means the robot to be, plus its squared
depth in soft tubes and near walls, plus a little for a change of mind. A soft tube is wider than
the certified one, and grows with time. Nothing is claimed for a plan: the stop check has the last
word on each command.
"""

from dataclasses import dataclass

import numpy as np

from rcp_planner.arrays import Array
from rcp_planner.control.footprint import Points
from rcp_planner.control.predictive import plans
from rcp_planner.control.predictive.plans import FIRST, TIMES
from rcp_planner.control.predictive.scene import Scene
from rcp_planner.control.predictive.stop_check import StopCheck
from rcp_planner.control.predictive.twists import Twist, TwistLimits, speed

MAX_AGENTS = 16  # who are planned round; the stop check heeds all
BERTH = 0.1  # m by which a soft tube is wider at once
SPACE = 0.3
GROWTH = 0.3  # m/s by which it grows for someone who walks
STANDING = 0.3  # the share of that for someone who stands
WIDEST = 0.5  # m
FORWARD = 0.7  # the share of its growth by which a walker's soft tube is also moved ahead
SLOWEST = 0.3
LEAD = 2.0  # m ahead on the controller's way, towards which progress is measured
ASIDE_COST = 0.6  # per m off that way, against 1 per m of progress lost
PERSON_COST = 15.0  # per m² of depth, against 1 per m from the controller's way
CONTACT_COST = 60.0  # on top of that, for depth within d_min
DISCOUNT = 1.0  # s in which those two fall by a factor of e
WALL_BERTH = 0.15  # m
WALL_COST = 60.0
UNSEEN_COST = 0.3
CHANGE_COST = 0.07  # per m/s of difference from the last choice
BACK_COST = 0.2
LEFT_COST = 0.02  # per m/s to the left, so that ties are broken to the right
WORTH_MOVING = 0.12  # of cost, by which a robot that stands must gain before it sets off
FOLLOWING = 0.15  # m/s; someone behind who closes in more slowly is following
WALKING = 0.4  # m/s
DODGE_TIME = 2.0  # s

_WEIGHTS = np.exp(-TIMES / DISCOUNT) / np.exp(-TIMES / DISCOUNT).sum()


@dataclass(frozen=True, eq=False)
class Ranking:
    """First legs, the best first, as far as they are better than standing still."""

    wishes: list[complex]  # velocities, m/s
    paths: Points  # (legs, points)
    dodges: list[bool]  # whether a leg gets away from someone who would walk into the robot


@dataclass(frozen=True, eq=False)
class _People:
    centres: Points  # (agents, points)
    soft: Array  # (agents, points), m from a circle of the robot to the edge of the soft tube
    walking: Array  # (agents,), 1 or 0


class Steering:
    """Plans for one robot, and remembers its last choice."""

    def __init__(self, limits: TwistLimits, check: StopCheck) -> None:
        self._limits = limits
        self._circles, radius = check.footprint.circles()
        self._contact = check.keep + radius
        self._wall_radius = check.body.circles()[1]
        self.reset()

    def reset(self) -> None:
        """Forget the last choice."""
        self._last: complex | None = None  # a velocity in the fixed frame
        self._pace = 0.0

    def remember(self, wish: complex, scene: Scene) -> None:
        """Note the velocity that was chosen."""
        self._last = wish * scene.heading

    def rank(
        self, scene: Scene, nominal: Twist, previous: Twist, path: Points | None, walled: bool
    ) -> Ranking | None:
        """The ways round; None if the controller's own is free. `walled`: a wall is on its arc."""
        limits = self._limits
        # A controller slows as it turns back to its path. It has not changed its mind on speed.
        turning = self._last is not None and abs(nominal[2]) > 0.3 and not limits.holonomic
        pace = self._pace = max(speed(nominal), self._pace if turning else 0.0)
        goal = plans.reference(nominal, pace, limits.holonomic, path)
        people = self._people(scene, goal, pace)
        if not walled and (np.abs(people.centres - goal) >= people.soft).all():
            self._last = None
            return None

        velocity = complex(previous[0], previous[1])
        last = velocity if self._last is None else self._last * scene.heading.conjugate()
        tree = plans.make_plans(limits, previous, pace, goal, last)
        early, late = slice(0, FIRST), slice(FIRST, None)
        first, first_gap = self._cost(scene, people, goal, tree.first, tree.first_headings, early)
        second, gap = self._cost(scene, people, goal, tree.second, tree.second_headings, late)
        legs, branches = np.arange(len(first)), second.argmin(axis=1)
        costs = first + second[legs, branches] + CHANGE_COST * np.abs(tree.wishes - last)
        costs += LEFT_COST * (tree.wishes * np.exp(-1j * np.angle(goal[FIRST]))).imag
        costs += BACK_COST * np.maximum(
            -(tree.wishes * np.exp(-1j * np.angle(goal[FIRST]))).real, 0
        )
        if not last:
            costs[0] -= WORTH_MOVING * min(1.0, pace)
        order = np.argsort(costs, kind="stable")
        order = order[: np.flatnonzero(order == 0)[0]]

        standing = min(first_gap[0], gap[0, -1])
        gaps = np.minimum(first_gap, gap[legs, branches])[order]
        paths = np.concatenate([tree.first[:, order], tree.second[:, order, branches[order]]]).T
        dodges = (gaps > standing + 0.05) & (standing < self._contact + BERTH)
        return Ranking(tree.wishes[order].tolist(), paths, dodges.tolist())

    def _people(self, scene: Scene, goal: Points, pace: float) -> _People:
        """The soft tubes of those who matter most."""
        tubes = scene.tubes
        centres, radii = tubes.at(TIMES)
        speeds = np.abs(tubes.velocities)
        walks = np.clip(2 * speeds / WALKING - 1, 0.0, 1.0)[:, None]
        grown = np.minimum(GROWTH * TIMES, WIDEST)
        wanted = (SPACE + grown) * (STANDING + (1 - STANDING) * walks)
        soft = self._contact + np.maximum(radii + BERTH, wanted)
        # People speed up more readily than they turn, and dislike being cut in front of.
        centres = centres + tubes.velocities[:, None] / (speeds[:, None] + 1e-9) * (
            FORWARD * grown * walks
        )
        # Someone who keeps their distance behind the robot is no reason to leave its way.
        now, apart = tubes.centres[:, 0], np.abs(centres - goal)
        behind = (now * np.exp(-1j * np.angle(goal[FIRST]))).real < -0.7 * np.abs(now)
        follows = behind & (apart >= np.abs(now)[:, None] - FOLLOWING * TIMES).all(axis=1)
        soft[follows] = np.minimum(soft[follows], apart[follows])
        gaps = (np.abs(centres) - soft - pace * TIMES).min(axis=1)
        rows = np.flatnonzero(gaps < np.abs(self._circles).max())
        if len(rows) > MAX_AGENTS:
            rows = rows[np.argsort(np.abs(centres[rows] - goal / 2).min(axis=1))[:MAX_AGENTS]]
        return _People(centres[rows], soft[rows], (speeds[rows] > WALKING).astype(float))

    def _cost(
        self,
        scene: Scene,
        people: _People,
        goal: Points,
        positions: Points,
        headings: Points,
        part: slice,
    ) -> tuple[Array, Array]:
        """The cost of (points, ...) legs, and the nearest that a walker soon comes to each, m."""
        shape, times = positions.shape[1:], TIMES[part]
        positions = positions.reshape(len(times), -1)
        # A step aside loses little time, and so costs less than lagging by as much.
        lead = LEAD * np.exp(1j * np.angle(goal - np.append(0, goal[:-1])))
        errors = goal[part, None] - positions
        lag = np.abs(np.abs(errors + lead[part, None]) - LEAD)
        cost = (lag + ASIDE_COST * np.abs(errors)).sum(axis=0) / ((1 + ASIDE_COST) * len(TIMES))
        cost /= max(self._pace, SLOWEST)
        gap = np.full(len(cost), np.inf)
        weights = _WEIGHTS[part].astype(np.float32)
        for circle in self._circles:
            points = positions + circle * headings.reshape(positions.shape) if circle else positions
            if len(people.centres):
                distances = _distances(people.centres[:, part], points)
                near = distances[people.walking > 0, : np.searchsorted(times, DODGE_TIME + 1e-9)]
                gap = np.minimum(gap, near.min(axis=(0, 1), initial=np.inf))
                depth = np.maximum(people.soft[:, part, None].astype(np.float32) - distances, 0)
                contact = np.maximum(self._contact - distances.min(axis=0), 0)
                squares = PERSON_COST * np.einsum("atp,atp->tp", depth, depth)
                cost += weights @ (squares + CONTACT_COST * contact * contact) / len(self._circles)
            if scene.grid is not None:
                walls, free = scene.grid.survey(scene.to_fixed(points))
                depth = np.maximum(self._wall_radius + WALL_BERTH - walls, 0.0)
                # A plan that has met a wall does not come out on its other side.
                stuck = np.logical_or.accumulate(walls < self._wall_radius * 0.7, axis=0)
                cost += weights @ (WALL_COST * (depth * depth + stuck) + UNSEEN_COST * ~free)
        return cost.reshape(shape), gap.reshape(shape)


def _distances(centres: Points, points: Points) -> Array:
    """(agents, times, n) from (agents, times) and (times, n), in single precision for speed."""
    x = centres.real.astype(np.float32)[..., None] - points.real.astype(np.float32)
    y = centres.imag.astype(np.float32)[..., None] - points.imag.astype(np.float32)
    x *= x
    y *= y
    x += y
    distances: Array = np.sqrt(x, out=x)
    return distances
