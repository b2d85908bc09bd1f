"""Which of a scan's returns lie where the scans before it saw free space.

Some scans of the last seconds are kept, each as the range up to which every bearing was clear. A
place was free in one of them if all the beams that may have passed it went well beyond it, where
"may" allows for what odometry has lost since. Echoes are kept too, as thin and dark things return
only some of the beams that meet them.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import grey_opening, minimum_filter1d

from rcp_planner.arrays import NANOSECONDS, Array
from rcp_planner.control.footprint import Points
from rcp_planner.control.obstacles import Mask
from rcp_planner.perception.movers.lattice import CELLS, cells_of, cells_round
from rcp_planner.perception.movers.slip import slip
from rcp_planner.perception.obstacles.beams import BEARINGS, WIDEST_GAP, Beams
from rcp_planner.perception.obstacles.source import Viewpoint

KEPT = 16  # scans, one for each bit of a cell of echoes
PERIOD = 0.19  # s, at the least, from one kept scan to the next
MEMORY = 5.0  # s, after which a kept scan says nothing
SETTLED = 0.6  # s; a younger echo may be the mover's own, as a foot rests for this long
ODDS = 3  # times as often as it gave an echo, a mover's place must have been free

DEPTH = 0.1  # m by which a beam must pass a place
SIDEWAYS = 0.04  # m by which a place may be off, at rest
DRIFT = 0.04  # of the way driven and of the angle turned, which odometry may have lost
TIMING = 0.03  # s by which a scan's stamp may be off

_PER_RADIAN = BEARINGS / (2 * np.pi)
_FANS = np.array([1, 2, 3, 4, 6, 8, 12, 16, 24, 40, 64])  # bearings to either side
_FAN_FOR = np.searchsorted(_FANS, np.arange(_FANS[-1] + 1))
_BITS = np.unpackbits(np.arange(2**KEPT, dtype=np.uint16).view(np.uint8)).reshape(-1, KEPT)
_BITS_SET = _BITS.sum(axis=1, dtype=np.uint8)


class FreeSpace:
    """What one scanner has seen in the last three seconds, in odometry's frame.

    Its memory is of a fixed size. Call `clear` when odometry jumps.

    Attributes:
        swing: rad by which the bearings of all scans so far may be off, summed. Its growth from
            one scan to another bounds how far the room may seem to have turned between them.
        settled: (beams,) the returns of the last scan that have been there for seconds.
    """

    def __init__(self) -> None:
        self.clear()

    def clear(self) -> None:
        """Forget all scans."""
        self._clear = np.zeros((KEPT, len(_FANS), BEARINGS), dtype=np.float32)  # m
        self._echoes = np.zeros(CELLS, dtype=np.uint16)
        self._times = np.full(KEPT, -np.inf)  # s
        self._origins = np.zeros(KEPT, dtype=complex)
        self._swings = np.zeros(KEPT)  # rad
        self._turning = np.zeros(KEPT)  # rad/s
        self._newest, self._now, self.swing = 0, -math.inf, 0.0
        self._ranges, self._heading = np.zeros(BEARINGS), 1 + 0j  # of the newest kept scan
        self.settled = np.zeros(0, dtype=bool)

    def movers(self, beams: Beams, view: Viewpoint, stamp: int, within: float = math.inf) -> Mask:
        """(beams,): the returns that were not there a moment ago. The scan is then remembered.

        Give it every scan, in order. Someone who stops is a mover for about a second more.

        Args:
            stamp: the scan's, in nanoseconds. One that goes back clears the memory.
            within: only returns this many metres from the body frame's origin are judged.
        """
        now = stamp / NANOSECONDS
        if now < self._now:
            self.clear()
        self._now = now
        ends = view.to_fixed(beams.ends)
        ages = now - self._times
        settled = int((1 << np.flatnonzero((ages > SETTLED + PERIOD) & (ages < MEMORY))).sum())

        if ages[self._newest] < MEMORY:
            self._measure_swing(beams, ends, view)
        rows = np.flatnonzero(beams.returned & (np.abs(beams.ends) <= within))
        echoes = _BITS_SET[self._echoes[cells_of(ends[rows])] & settled].astype(np.intp)
        open_ = ODDS * echoes < KEPT - echoes  # most returns are of walls, and end here
        moved, self.settled = np.zeros((2, len(ends)), dtype=bool)
        self.settled[rows] = ~open_
        rows, echoes = rows[open_], echoes[open_]
        moved[rows] = self._free(ends[rows], view, ages < MEMORY).sum(axis=0) > ODDS * echoes

        if ages[self._newest] >= PERIOD:
            self._keep(ends, view, now)
        self._echoes[cells_round(ends[beams.returned])] |= np.uint16(1 << self._newest)
        return moved

    def _measure_swing(self, beams: Beams, ends: Points, view: Viewpoint) -> None:
        turned = DRIFT * abs(np.angle(view.heading / self._heading))
        if len(ends) > 1:
            offsets = ends[beams.returned] - self._origins[self._newest]
            middle = beams.ends[len(ends) // 2 - 1 :][:8] - complex(*view.sensor[:2])
            spacing = np.abs(np.angle(middle[1:] * middle[:-1].conj())).min()
            seen = slip(_bearings(offsets), np.abs(offsets), spacing, self._ranges)
            turned += abs(seen) / _PER_RADIAN
        self.swing = max(self.swing, float(self._swings[self._newest] + turned))

    def _free(self, points: Points, view: Viewpoint, chosen: Mask) -> Mask:
        """(chosen, points): whether each of the `chosen` kept scans saw through each place."""
        kept = np.flatnonzero(chosen)[:, None]
        origins = self._origins[kept]
        offsets = points - origins
        ranges = np.abs(offsets) + 1e-6
        shift = SIDEWAYS + DRIFT * np.abs(origin_of(view) - origins)
        swing = self.swing - self._swings[kept]
        swing += TIMING * (self._turning[kept] + abs(view.motion.yaw_rate))
        fans = np.minimum((shift / ranges + swing) * _PER_RADIAN + 1, _FANS[-1]).astype(np.intp)
        clear = self._clear[kept, _FAN_FOR[fans], _bearings(offsets)]
        free: Mask = ranges + (DEPTH + shift) < clear
        return free

    def _keep(self, ends: Points, view: Viewpoint, now: float) -> None:
        """Put a scan in the place of the oldest."""
        slot = self._newest = (self._newest + 1) % KEPT
        origin = self._origins[slot] = origin_of(view)
        self._times[slot], self._swings[slot], self._heading = now, self.swing, view.heading
        self._turning[slot] = abs(view.motion.yaw_rate)
        self._echoes &= ~np.uint16(1 << slot)
        clear = self._ranges = _clear_ranges(ends - origin)
        for fan, ranges in zip(_FANS, self._clear[slot], strict=True):
            minimum_filter1d(clear, 2 * fan + 1, output=ranges, mode="wrap")


def _clear_ranges(offsets: Points) -> Array:
    """(BEARINGS,) metres that beams to `offsets` show to be free; 0 out of their view."""
    clear = np.full(BEARINGS, np.inf)
    np.minimum.at(clear, _bearings(offsets), np.abs(offsets))
    between = grey_opening(clear, WIDEST_GAP, mode="wrap")
    return np.where(np.isfinite(between), np.where(np.isfinite(clear), clear, between), 0.0)


def origin_of(view: Viewpoint) -> complex:
    """Where the beams begin, in the fixed frame."""
    return view.position + view.heading * complex(*view.sensor[:2])


def _bearings(offsets: Points) -> NDArray[np.intp]:
    return np.minimum((np.angle(offsets) + np.pi) * _PER_RADIAN, BEARINGS - 1).astype(np.intp)
