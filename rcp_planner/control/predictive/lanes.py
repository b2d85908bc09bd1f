"""How a differential drive gives way along its controller's path: by changing lane.

A lane is an offset d to the left of the path. The robot's own offset e closes on it as

    e(t) = d + (e − d + (ė + (e − d) / T) t) exp(−t / T)

which never overshoots, so one change of lane is one turn of the wheel. The lane is kept until
another is clearly better. Nothing is claimed for it: the stop check has the last word.
"""

import math

import numpy as np

from rcp_planner.arrays import Array
from rcp_planner.control.footprint import Points
from rcp_planner.control.predictive.costs import WIDEST_TUBE
from rcp_planner.control.predictive.course import MARKS, SPACING, Course
from rcp_planner.control.predictive.scene import Scene
from rcp_planner.control.predictive.stop_check import StopCheck
from rcp_planner.control.predictive.twists import Twist, TwistLimits

OFFSETS = np.arange(-14, 15, dtype=np.float64) * 0.1  # m
MIDDLE = len(OFFSETS) // 2
TIMES = np.array([2.2, 1.2, 0.7])  # T, s
REPLAN, SMOOTHING = 0.1, 0.4  # s between choices; s over which a tracker's noise is averaged out
SLOWEST = 0.3  # m/s; a slower robot changes lane over no shorter a way than this one
UNDER_WAY = 0.4  # m/s; a controller that is led off its path before that never gets up to speed
STEEPEST = 0.65  # the sine of the angle to the path
ASTRAY = 0.4  # the cosine of that angle, below which the robot is in no lane
BACK = 0.06  # m and rad from the path, within which the controller takes over again
HOME = 1.2  # m before the path's end, from which the robot only returns to it
AHEAD = 3.0  # m within which the robot would meet someone, if it is to give way now

WALKER_SPACE, STANDING_SPACE, BERTH = 0.3, 0.25, 0.12  # m beyond d_min; and beyond a tube
DRIFT = 0.7  # s for which someone is taken to go on drifting across the path
PERSON_COST = 8.0  # per m² of depth in that space
STANDING_COST = 2.0  # per m of the berth round someone who stands, for whom it would slow down
WALL_BERTH, WALL_COST = 0.15, 40.0  # m; per m² within it
DOORWAY_BERTH, DOORWAY_COST = 0.8, 1.5  # m beyond the robot's side; per m² within it
RECESS = 0.4  # m by which a wall falls back, at a doorway or a corner
OFFSET_COST, LEFT_COST = 0.15, 0.03  # per m
CHANGE_COST, SIDE_COST = 0.08, 0.2  # for another lane; more, for one on the other side
TURN_COST = 0.25  # per (rad/s)² of the turn that begins a change
LAY_BY, LAY_BY_COST = -0.5, 1.0  # m, the lane in which to wait for a door; per m from it
_PASSING = np.array([-0.5, -0.25, 0.0, 0.25, 0.5])  # m by which the robot is past someone
_ROWS = np.arange(1, round(AHEAD / SPACING) + 4)


class Lanes:
    """Chooses a lane for one robot, and steers it there.

    Attributes:
        active: whether the robot is off its controller's path because of a lane.
        threatened: whether someone would walk into the robot soon, even in its lane.
    """

    def __init__(self, limits: TwistLimits, check: StopCheck) -> None:
        self._limits = limits
        self._contact = check.keep + check.footprint.circles()[1]
        self._radius = check.body.circles()[1]
        self.reset()

    def reset(self) -> None:
        """Forget the lane."""
        self.active = self.threatened = False
        self._lane, self._time, self._age = MIDDLE, float(TIMES[0]), math.inf
        self._crowding = np.zeros((len(TIMES), len(OFFSETS)))

    def follow(
        self, scene: Scene, course: Course, pace: float, seconds: float, halt: float
    ) -> tuple[Twist, Points] | None:
        """The twist at `pace` m/s, and its (n,) way; None if the controller's command will do.

        `seconds` have passed since the last call. The robot is to wait for a door `halt` metres on.
        """
        offset, heading, bend = course.start
        if heading.real < ASTRAY:
            self.reset()
            return None
        speed, self._age = max(pace, SLOWEST), self._age + seconds
        if self._age > REPLAN - 1e-6:
            self._choose(scene, course, speed, halt)
            self._age = 0.0
        returned = max(abs(offset), abs(heading.imag)) < BACK or course.length < HOME / 2
        self.active = self._lane != MIDDLE or (self.active and not returned)
        if not self.active:
            return None
        lane, scale = OFFSETS[self._lane], min(speed * self._time, course.length / 4)
        wanted = min(max((lane - offset) / (2 * scale), -STEEPEST), STEEPEST)
        curvature = 2 * (wanted - heading.imag) / scale + bend / max(1 - bend * offset, 0.5)
        offsets = _closing(offset, heading.imag, lane, scale, MARKS[_ROWS])
        path = course.points[_ROWS] + 1j * course.directions[_ROWS] * offsets
        return self._limits.allowed((pace, 0.0, float(pace * curvature))), path

    def _choose(self, scene: Scene, course: Course, speed: float, halt: float) -> None:
        (offset, heading, _), scales = course.start, speed * TIMES[:, None]
        crowding, reach = self._people(scene, course, speed)
        if course.length > 2 * HOME and speed >= min(UNDER_WAY, self._limits.top[0]):
            crowding = crowding + self._doorways(scene, course)
        self._crowding += (crowding - self._crowding) * min(1.0, self._age / SMOOTHING)
        calm = self._crowding[:, MIDDLE].min() < CHANGE_COST / 4 and halt == math.inf
        if course.length < HOME or (calm and not self.active):
            self._lane = MIDDLE
            return
        turns = speed * ((OFFSETS - offset) / scales - 2 * heading.imag) / scales
        costs = self._crowding + OFFSET_COST * np.abs(OFFSETS) + LEFT_COST * np.maximum(OFFSETS, 0)
        costs += TURN_COST * turns**2 + (np.abs(OFFSETS - offset) > 2.7 * STEEPEST * scales)
        costs += self._walls(scene, course, speed, min(reach, halt))
        changes = CHANGE_COST + SIDE_COST * (OFFSETS * OFFSETS[self._lane] < 0)
        changes[[self._lane, MIDDLE if calm else self._lane]] = 0.0
        costs += changes + LAY_BY_COST * np.abs(OFFSETS - LAY_BY) * (halt < math.inf)
        if not self.active:  # the controller's own way is the middle lane, however it got there
            costs[:, MIDDLE] = self._crowding[-1, MIDDLE] - LAY_BY_COST * LAY_BY * (halt < math.inf)
        row, self._lane = divmod(int(costs.argmin()), len(OFFSETS))
        self._time = float(TIMES[row])

    def _people(self, scene: Scene, course: Course, speed: float) -> tuple[Array, float]:
        """The (times, offsets) cost of passing those ahead, and the metres until that is done.

        Whoever crosses the path, or is behind, is no reason to leave it.
        """
        tubes, self.threatened = scene.tubes, False
        places, directions = course.locate(tubes.centres[:, 0])
        velocities = tubes.velocities * directions.conj()
        closing = speed - velocities.real
        meetings = places.real * speed / np.maximum(closing, 0.2)  # m that the robot has driven
        weights = np.clip(2.0 - np.abs(velocities.imag) / (0.2 + 0.2 * np.abs(velocities)), 0, 1)
        weights *= np.clip(closing / 0.15, 0, 1) * np.clip(2 * (1.1 - meetings / AHEAD), 0, 1)
        weights *= (places.real > -self._contact) & (meetings < course.length - HOME / 2)
        weights *= True if tubes.leeway is None else ~tubes.leeway.tentative
        rows = np.flatnonzero(weights * (np.abs(places.imag) < OFFSETS[-1] + 2 * self._contact))
        if not len(rows):
            return np.zeros_like(self._crowding), HOME
        places, velocities, meetings = places[rows], velocities[rows], meetings[rows]
        walking = np.clip(np.abs(velocities) / 0.3 - 1, 0, 1)
        stop = tubes.dt + self._limits.delay + self._limits.braking_time((speed, 0.0, 0.0))
        certified = np.minimum(tubes.at(np.array([stop]))[1][rows, 0], WIDEST_TUBE)
        space = STANDING_SPACE + (WALKER_SPACE - STANDING_SPACE) * walking
        wanted = self._contact + np.maximum(certified + BERTH, space)
        across = places.imag + walking * velocities.imag * np.clip(meetings / speed, 0, DRIFT)

        past = np.maximum(_PASSING, -places.real[:, None])  # (agents, 5)
        driven = (places.real[:, None] + past) * speed / np.maximum(closing[rows, None], 0.2)
        (offset, heading, _), scales = course.start, speed * TIMES[:, None, None, None]
        own = _closing(offset, heading.imag, OFFSETS[:, None, None], scales, driven)
        gaps = np.hypot(own - across[:, None], past).min(axis=3)  # (times, offsets, agents)
        soon = (walking > 0.5) & (meetings < 2 * speed)
        self.threatened = bool((gaps[-1, self._lane, soon] < self._contact).any())
        depths = np.maximum(wanted - gaps, 0.0)
        costs = PERSON_COST * depths**2 + STANDING_COST * (1 - walking) * np.minimum(depths, BERTH)
        return costs @ weights[rows], max(HOME, float(meetings.max()) + 0.7)

    def _walls(self, scene: Scene, course: Course, speed: float, reach: float) -> Array | float:
        """The (times, offsets) cost of coming nearer to walls than the path does, over `reach`."""
        if scene.grid is None:
            return 0.0
        rows = _ROWS[: max(2, round(reach / SPACING))]
        (offset, heading, _), scales = course.start, speed * TIMES[:, None, None]
        own = _closing(offset, heading.imag, OFFSETS[:, None], scales, MARKS[rows])
        points = course.points[rows] + 1j * course.directions[rows] * own
        clear, free = scene.grid.survey(scene.to_fixed(points))
        usual = scene.grid.survey(scene.to_fixed(course.points[rows]))[0]
        wanted = np.minimum(self._radius + WALL_BERTH, np.maximum(usual, self._radius + 0.05))
        depths = np.maximum(wanted - clear, 0.0).max(axis=2)
        costs: Array = WALL_COST * depths**2 + 10 * (depths > WALL_BERTH) + (~free).mean(axis=2)
        return costs

    def _doorways(self, scene: Scene, course: Course) -> Array:
        """The (offsets,) cost of passing close to the end of a wall, which may hide someone."""
        berth, rows = self._radius + DOORWAY_BERTH, min(len(_ROWS), int(course.length / SPACING))
        sides = course.sides(scene.walls(AHEAD + berth)[0], rows)
        wall = np.minimum(sides, 2 * berth + RECESS)
        steps = np.diff(wall, axis=1)
        level = np.abs(steps) < SPACING / 2
        ends = (steps[:, 2:] > RECESS) & level[:, 1:-1] & level[:, :-2]
        starts = (steps[:, :-2] < -RECESS) & level[:, 1:-1] & level[:, 2:]
        jambs = np.minimum(
            np.where(ends, wall[:, 2:-1], np.inf), np.where(starts, wall[:, 1:-2], np.inf)
        )
        left, right = jambs.min(axis=1, initial=np.inf)
        room = sides.sum(axis=0).min() / 2  # in the middle, where it is narrowest
        depths = np.maximum(min(berth, room) - np.minimum(left - OFFSETS, right + OFFSETS), 0.0)
        costs: Array = DOORWAY_COST * np.minimum(depths, DOORWAY_BERTH) ** 2
        return costs


def _closing(
    offset: float, slope: float, lane: Array | float, scale: Array | float, driven: Array
) -> Array:
    """The robot's offsets after `driven` metres, if it closes on `lane` over `scale` metres."""
    error = offset - lane
    offsets: Array = lane + (error + (slope + error / scale) * driven) * np.exp(-driven / scale)
    return offsets
