"""What robots commonly have in place of a predictive filter: checks on the latest scan."""

from typing import Any

import numpy as np

from rcp_planner.worlds.corridor.base import ACCELERATION
from rcp_planner.worlds.corridor.controller import CRUISE
from rcp_planner.worlds.corridor.floor import ROBOT_RADIUS, Points
from rcp_planner.worlds.corridor.topics import NOMINAL, SCAN
from rcp_planner.worlds.corridor.trips import Belief

Velocity = tuple[float, float]  # m/s and rad/s
PADDED = ROBOT_RADIUS + 0.05  # m
BOX_LENGTH = ROBOT_RADIUS + 0.4  # m ahead of the axle, up to CRUISE
DELAY = 0.25  # s from something entering the box until the wheels brake: a scan, a command, the lag
# The look-ahead and its step, s, and the returns that make an obstacle: usual values for Nav2.
TIME_BEFORE_COLLISION, TIME_STEP, MIN_POINTS = 1.2, 0.1, 6
NEAR = 1.0  # m; no check here reaches a return that is further off, up to CRUISE


class Unfiltered:
    """Passes each command on. Subclasses scale it by what the scanner shows."""

    topics: tuple[str, ...] = (NOMINAL,)

    def __init__(self, cruise: float = CRUISE) -> None:
        """`cruise` is the most that will be commanded, in m/s."""
        self.belief, self._near = Belief(), NEAR * max(1.0, cruise / CRUISE)
        self._returns: Points = np.zeros(0, dtype=complex)  # in the body frame
        self._nominal: Velocity | None = None

    def hear(self, topic: str, message: Any, now: int) -> None:
        """Take a Twist or a LaserScan."""
        if topic == NOMINAL:
            self._nominal = message.linear.x, message.angular.z
            return
        ranges = np.asarray(message.ranges, dtype=float)
        beams = np.flatnonzero((ranges > 0) & (ranges < self._near))
        angles = message.angle_min + beams * message.angle_increment
        self._returns = ranges[beams] * np.exp(1j * angles)

    def decide(self, now: int) -> Velocity | None:
        """The answer to a new command; None if there has been none."""
        nominal, self._nominal = self._nominal, None
        if nominal is None:
            return None
        share = self.share(*nominal) if nominal[0] else 1.0  # a disc may always turn on the spot
        return nominal[0] * share, nominal[1] * share

    def share(self, speed: float, turn_rate: float) -> float:
        """How much of a forward command is let through."""
        return 1.0


def box_length(speed: float) -> float:
    """Metres from the axle to the box's end: the way to a stop from `speed`, and a fixed margin."""
    fast, usual = (v * DELAY + v * v / (2 * ACCELERATION) for v in (speed, CRUISE))
    return BOX_LENGTH + max(fast - usual, 0.0)


class StopBox(Unfiltered):
    """Stops while anything is in a rectangle ahead, which is sized for the commanded speed."""

    topics = (NOMINAL, SCAN)

    def share(self, speed: float, turn_rate: float) -> float:
        """All or nothing."""
        x, y = self._returns.real, self._returns.imag
        return float(((x > 0) & (x < box_length(speed)) & (np.abs(y) < PADDED)).sum() < MIN_POINTS)


class TimeToCollision(Unfiltered):
    """Like the `approach` action of Nav2's collision monitor, which takes every return as still."""

    topics = (NOMINAL, SCAN)
    _times = np.arange(round(TIME_BEFORE_COLLISION / TIME_STEP) + 2) * TIME_STEP

    def share(self, speed: float, turn_rate: float) -> float:
        """The time for which the footprint stays clear on this arc, over TIME_BEFORE_COLLISION."""
        turns = turn_rate * self._times
        places = speed * self._times * np.exp(0.5j * turns) * np.sinc(turns / (2 * np.pi))
        hit = (np.abs(self._returns - places[:, None]) < PADDED).sum(axis=1) >= MIN_POINTS
        if not hit.any():
            return 1.0
        return float(self._times[max(int(hit.argmax()) - 1, 0)] / TIME_BEFORE_COLLISION)


BASELINES = {"none": Unfiltered, "stop_box": StopBox, "ttc": TimeToCollision}
