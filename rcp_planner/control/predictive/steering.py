"""Looks some seconds ahead, and ranks the ways round the people there.

Nothing is claimed for a plan: the stop check has the last word on each command.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from rcp_planner.arrays import Array
from rcp_planner.control.footprint import Points
from rcp_planner.control.predictive.costs import SoftTubes, lag_cost, wall_cost
from rcp_planner.control.predictive.plans import POINTS, Way, controllers_way, make_plans, reverses
from rcp_planner.control.predictive.scene import Scene
from rcp_planner.control.predictive.stop_check import StopCheck
from rcp_planner.control.predictive.twists import Twist, TwistLimits, speed

REPLAN = 0.1  # s for which a ranking is used again; trackers and scanners bring news no sooner
ALIKE = 0.2  # m/s or rad/s by which the controller's command may have changed meanwhile
TRIED = 12  # first legs that are ranked

# Costs of a first leg, in the units of `costs`, for each whole pace of velocity.
CHANGE_COST = 0.07  # away from the last choice
BACK_COST = 0.2  # backwards
LEFT_COST = 0.02  # to the left, so that ties are broken to the right
SETTING_OFF_COST = 0.12  # for any motion, if the robot stands
DEAD_END_COST = 0.4  # for any motion on a plan that does not get through
THROUGH = 0.6  # the share of the way that a plan covers if it does
TURNING = 0.3  # rad/s
DODGE_GAP = 0.1  # m beyond d_min; someone who would pass a standing robot nearer is dodged
DODGE_GAIN = 0.05  # m by which a dodge must do better than that


@dataclass(frozen=True, eq=False)
class Ranking:
    """First legs, the best first, as far as they are better than standing still."""

    wishes: list[complex]  # velocities, m/s
    paths: Points  # (legs, points)
    dodges: list[bool]  # whether a leg gets away from someone who would walk into the robot
    edge_on: bool = False  # only people who stand are in the way, and no plan gets past them

    def seen_from(self, then: Scene, now: Scene) -> "Ranking":
        """The ranking that was made in the scene `then`, in the body frame of `now`."""
        turn = then.heading * now.heading.conjugate()
        wishes = [wish * turn for wish in self.wishes]
        return replace(self, wishes=wishes, paths=now.to_body(then.to_fixed(self.paths)))


class Steering:
    """Plans for one robot, and remembers its last choice."""

    def __init__(self, limits: TwistLimits, check: StopCheck) -> None:
        self._limits, self._check = limits, check
        self._circles, radius = check.footprint.circles()
        self._contact = check.keep + radius
        self._wall_radius = check.body.circles()[1]
        self.reset()

    def reset(self) -> None:
        """Forget the last choice."""
        self._last: complex | None = None  # a velocity in the fixed frame
        self._pace = 0.0
        self._held: tuple[Scene, Twist, bool, Ranking | None] | None = None
        self._age = 0.0

    @property
    def detours(self) -> bool:
        """Whether it has been choosing the robot's way."""
        return self._last is not None

    def remember(self, wish: complex, scene: Scene) -> None:
        """Note the velocity that was chosen."""
        self._last = wish * scene.heading

    def rank(
        self,
        scene: Scene,
        nominal: Twist,
        previous: Twist,
        path: Points | None,
        walled: bool,
        seconds: float,
    ) -> Ranking | None:
        """The ways round; None if the controller's own is free.

        `walled`: a wall is on the controller's arc. `seconds` have passed since the last call.
        """
        self._age += seconds
        if self._held is not None and self._age < REPLAN - 1e-6:
            then, asked, was_walled, ranking = self._held
            alike = math.dist(asked, nominal) < ALIKE and speed(nominal) >= speed(asked) - 1e-9
            if alike and walled == was_walled:
                return ranking and ranking.seen_from(then, scene)
        ranking = self._plan(scene, nominal, previous, path, walled)
        self._held, self._age = (scene, nominal, walled, ranking), 0.0
        return ranking

    def _plan(
        self, scene: Scene, nominal: Twist, previous: Twist, path: Points | None, walled: bool
    ) -> Ranking | None:
        limits = self._limits
        # A controller slows as it turns back to its path. It has not changed its mind on speed.
        turning = self._last is not None and abs(nominal[2]) > TURNING and not limits.holonomic
        pace = self._pace = max(speed(nominal), self._pace if turning else 0.0)
        pace = min(pace, limits.speed_limit)
        way = controllers_way(nominal, pace, limits.holonomic, path)
        stop_time = limits.delay + limits.braking_time((pace, 0.0, 0.0))
        people = SoftTubes.of(
            scene.tubes, way, self._contact, scene.tubes.dt + stop_time, limits.top[0]
        )
        if not (walled or people.block(way)):
            self._last = None
            return None

        velocity = complex(previous[0], previous[1])
        last = velocity if self._last is None else self._last * scene.heading.conjugate()
        tree = make_plans(limits, previous, way, last)
        early, late = slice(0, POINTS), slice(POINTS, None)
        first, first_gaps = self._cost(scene, people, way, tree.first, tree.first_headings, early)
        later, gaps = self._cost(scene, people, way, tree.later, tree.later_headings, late)
        ends = np.abs(tree.later[-1] - way.points[-1]) > (1 - THROUGH) * abs(way.points[-1])
        later[1:] += DEAD_END_COST * ends[1:]
        legs, branches = np.arange(len(first)), later.argmin(axis=1)
        along = tree.wishes * way.ahead.conjugate()
        habits = CHANGE_COST * np.abs(tree.wishes - last) + LEFT_COST * along.imag
        habits += BACK_COST * np.maximum(-along.real, 0.0)
        costs = first + later[legs, branches] + habits / pace
        if walled:  # the plans know walls only to a cell or so, which is too coarse beside one
            costs[self._check.lead_into_walls(tree.wishes, scene)] = np.inf
        costs[0] -= 0.0 if last else SETTING_OFF_COST

        clear = self._contact + DODGE_GAP
        nearest = np.minimum(first_gaps, gaps[legs, branches])
        standing = min(first_gaps[0], gaps[0, -1])
        dodges = (standing < clear) & (nearest > max(standing + DODGE_GAIN, self._contact))
        better = np.flatnonzero(costs < costs[0])
        # Bystanders do not expect a robot to reverse, so it does that only to dodge.
        order = [
            leg
            for leg in better[np.argsort(costs[better], kind="stable")].tolist()
            if dodges[leg] or not reverses(limits, tree.wishes[leg])
        ][:TRIED]
        paths = np.concatenate([tree.first[:, order], tree.later[:, order, branches[order]]]).T
        through = any(dodges[leg] or not ends[leg, branches[leg]] for leg in order[:1])
        edge_on = not (through or people.block(way, walkers=True) or standing < clear)
        return Ranking(tree.wishes[order].tolist(), paths, dodges[order].tolist(), edge_on)

    def _cost(
        self,
        scene: Scene,
        people: SoftTubes,
        way: Way,
        positions: Points,
        headings: Points,
        part: slice,
    ) -> tuple[Array, Array]:
        """The cost of (points, ...) legs, and how near a walker comes in their first second, m."""
        shape = positions.shape[1:]
        positions = positions.reshape(len(positions), -1)
        cost, nearest = lag_cost(way, positions, part), np.full(positions.shape[1], np.inf)
        for circle in self._circles:
            points = positions + circle * headings.reshape(positions.shape) if circle else positions
            soft, gaps = people.cost(points, part)
            cost += soft + wall_cost(scene, way, points, self._wall_radius)
            nearest = np.minimum(nearest, gaps[:POINTS].min(axis=0))
        return cost.reshape(shape), nearest.reshape(shape)
