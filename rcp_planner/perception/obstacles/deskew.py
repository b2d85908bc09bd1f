"""Undo the robot's motion during a scanner's sweep.

A LaserScan says that beam i was measured i × `time_increment` after its stamp. Drivers for scanners
that turn clockwise reverse the beams and leave that as it is, others stamp the last beam, and some
give too short an increment. So while the robot turns, each reading of the timing is tried on two
scans, and the one under which the walls stay put is used.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from rcp_planner.arrays import Array, nanoseconds
from rcp_planner.control.footprint import Points
from rcp_planner.control.obstacles import Mask
from rcp_planner.perception.messages import read_stamp
from rcp_planner.perception.obstacles.source import Viewpoint

LONGEST_SWEEP = 0.5  # s; a longer one means that `time_increment` is not to be believed
# The time of the first beam, and from it to the last, in sweeps. The first is the message's own.
TIMINGS = np.array([(0, 1), (-1, 1), (1, -1), (0, -1), (0, 0)])
APART = nanoseconds(0.25), nanoseconds(1.0)  # between two scans that are compared
TURNING = 0.3  # rad/s
TRIALS = 60  # comparisons, after which the choice stands
POINTS = 360  # of a scan, that are compared
MISFIT = 0.15  # m; a point that is further off is on something that moved
BETTER = 0.8  # of the misfit in use, that another timing must stay below


@dataclass(frozen=True, eq=False)
class _Sweep:
    stamp: int
    turn_rate: float
    position: complex  # of the robot, fixed frame
    points: Points  # (timings, n), fixed frame


class Deskew:
    """Learns one scanner's timing."""

    def __init__(self) -> None:
        self._misfits: Array = np.zeros(2 * len(TIMINGS))
        self._chosen = self._trials = 0
        self._earlier: _Sweep | None = None

    def apply(
        self, message: Any, ends: Points, shares: Array, echo: Mask, view: Viewpoint
    ) -> Points:
        """(n,) body-frame `ends` as they lay at the stamp. `shares`: from 0 to 1 along the scan."""
        count = len(message.ranges)
        sweep = getattr(message, "time_increment", 0.0) * count
        if not 0 < abs(sweep) < LONGEST_SWEEP:
            return ends
        turn = getattr(message, "scan_time", 0.0) * abs(message.angle_increment) * count / math.tau
        other = turn if abs(sweep) < turn < LONGEST_SWEEP else sweep
        own = TIMINGS if sweep > 0 else TIMINGS[[3, 2, 1, 0, 4]]
        timings = np.concatenate([own * abs(sweep), own * abs(other)])
        stamp, earlier = read_stamp(message.header), self._earlier
        due = earlier is None or not 0 <= stamp - earlier.stamp < APART[0]
        if due and self._trials < TRIALS and (rows := np.flatnonzero(echo)).size >= 20:
            rows = rows[:: math.ceil(len(rows) / POINTS)]
            tried = _moved(ends[rows], timings[:, :1] + timings[:, 1:] * shares[rows], view)
            self._learn(_Sweep(stamp, view.motion.yaw_rate, view.position, view.to_fixed(tried)))
        start, length = timings[self._chosen]
        return _moved(ends, start + length * shares, view)

    def _learn(self, now: _Sweep) -> None:
        earlier, self._earlier = self._earlier, now
        if earlier is None or not 0 < now.stamp - earlier.stamp <= APART[1]:
            return
        if max(abs(now.turn_rate), abs(earlier.turn_rate)) < TURNING:
            return
        self._trials += 1
        pairs = zip(now.points - now.position, earlier.points - now.position, strict=True)
        for row, (ours, theirs) in enumerate(pairs):
            expected = np.interp(np.angle(theirs), np.angle(ours), np.abs(ours), period=math.tau)
            self._misfits[row] += np.minimum(np.abs(expected - np.abs(theirs)), MISFIT).mean()
        best = int(self._misfits.argmin())
        if self._misfits[best] < BETTER * self._misfits[self._chosen]:
            self._chosen = best


def _moved(ends: Points, seconds: Array, view: Viewpoint) -> Points:
    """Points that were measured `seconds` after the stamp, in the body frame of the stamp."""
    velocity = complex(*view.motion.velocity[:2]) / view.heading
    moved: Points = ends * np.exp(1j * view.motion.yaw_rate * seconds) + velocity * seconds
    return moved
