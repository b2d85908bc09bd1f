"""What the robot would like to do about people, before the stop check has its say."""

import math
from dataclasses import dataclass

from rcp_planner.control.footprint import Points
from rcp_planner.control.predictive.course import Course
from rcp_planner.control.predictive.lanes import HOME, UNDER_WAY, Lanes
from rcp_planner.control.predictive.openings import Openings
from rcp_planner.control.predictive.scene import Scene
from rcp_planner.control.predictive.steering import TURNING
from rcp_planner.control.predictive.stop_check import StopCheck
from rcp_planner.control.predictive.twists import Twist, TwistLimits, scaled, speed

GENTLY = 0.4  # m/s² at which the robot draws up before a door
CREEPING = 0.08  # m/s; a controller that asks for less is turning or edging, and not on its way
DETOUR = 10.0  # s for which a controller that crawls or turns on the spot in a lane is overruled
CARROT = 3  # the point of the course that a controller is taken to steer for


@dataclass(frozen=True, eq=False)
class Wish:
    """The controller's command, or one with better manners."""

    twist: Twist
    by_lane: bool = False  # the robot steers, and has a path along which to change lane
    plan: Points | None = None  # (n,), body frame, if the twist leads into a lane
    waits: bool = False  # it is slowed for someone who comes through a door
    threatened: bool = False  # someone would walk into the robot, even in that lane


class Pilot:
    """Changes lane, and waits for doors."""

    def __init__(self, limits: TwistLimits, check: StopCheck) -> None:
        self._limits, self._lanes, body = limits, Lanes(limits, check), check.body
        front = body.reach if body.round else float(body.corners.real.max())
        self._openings, self._pace = Openings(body.circles()[1], front), 0.0
        self._overruled = 0.0  # s

    def reset(self) -> None:
        """Forget the lane and the wait."""
        self._lanes.reset()
        self._openings.reset()
        self._pace = self._overruled = 0.0

    def wish(
        self, scene: Scene, target: Twist, path: Points | None, steers: bool, seconds: float
    ) -> Wish:
        """What to make of the controller's `target` and `path`, `seconds` after the last call."""
        course = None if path is None else Course.of(path)
        lanes = course if steers and not self._limits.holonomic else None
        if (pace := self._keep_pace(target, lanes, seconds)) <= (CREEPING if lanes else 0.0):
            self._lanes.reset()
            return Wish(target, lanes is not None)
        course = course or Course.straight(complex(*target[:2]) / speed(target))
        halt, twist, plan = self._openings.halt(scene, course, pace, seconds), target, None
        if lanes is None:
            self._lanes.reset()
        elif detour := self._lanes.follow(scene, lanes, pace, seconds, halt):
            twist, plan = detour
        wary = math.sqrt(2 * min(GENTLY, self._limits.rates[0] / 2) * halt)
        if waits := wary < speed(twist):
            twist = scaled(twist, wary / speed(twist))
        return Wish(twist, lanes is not None, plan, waits, self._lanes.threatened)

    def _keep_pace(self, target: Twist, course: Course | None, seconds: float) -> float:
        """The speed that the controller means, m/s; 0 for a turn on the spot or for reversing.

        A controller slows, or turns on the spot, as it tries to get back to its path from a lane.
        It has not changed its mind on speed.
        """
        asked = speed(target) if self._limits.holonomic else max(target[0], 0.0)
        if course is not None and self._lanes.active and target[0] >= 0 and course.length > HOME:
            correcting = target[2] * course.points[CARROT].imag > 0 and abs(target[2]) > TURNING
            least = min(self._pace, UNDER_WAY)
            self._overruled = self._overruled + seconds if asked < least else 0.0
            if self._overruled < DETOUR:
                asked = max(asked, self._pace * correcting, least * (asked > 0))
        self._pace = asked
        return min(asked, self._limits.speed_limit)
