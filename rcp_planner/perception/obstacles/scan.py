"""sensor_msgs/LaserScan, as drivers really fill it in.

| range                                     | is taken for                                       |
|-------------------------------------------|----------------------------------------------------|
| from `range_min` to below `range_max`     | an echo                                            |
| −inf, over a centimetre's width or more   | an echo at `range_min`, as REP 117 has it          |
| anything else: +inf, NaN, 0, tiny, 65.533 | no echo, which is free space up to `range_max`     |
| the same, in a narrow gap between echoes  | a dropped beam, which reaches no further than they |

No echo is weak evidence, as a dark or a very near thing gives none either. `sight.py` says what
it takes to clear an obstacle.
"""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rcp_planner.arrays import Array
from rcp_planner.control.footprint import Footprint, as_points
from rcp_planner.control.obstacles import Mask
from rcp_planner.errors import BadInput
from rcp_planner.perception.obstacles.beams import LEVEL, Beams, trace
from rcp_planner.perception.obstacles.deskew import LONGEST_SWEEP as LONGEST_SWEEP
from rcp_planner.perception.obstacles.deskew import Deskew
from rcp_planner.perception.obstacles.floor import Floor
from rcp_planner.perception.obstacles.settings import ObstacleSettings
from rcp_planner.perception.obstacles.sight import ScanSight
from rcp_planner.perception.obstacles.source import Observation, Source, Viewpoint, spread

MOST_BEAMS = 8192
FAR = 10.0  # m; beyond the window, wherever on the robot the scanner is
TINY = 0.02  # m; Hokuyo's error codes come as ranges below this, and `range_min` may be 0
THINNEST = 0.01  # m, of something that is too near to measure
DROPPED = math.radians(3.5)  # from echo to echo, across a gap of dropped beams
# Echoes that cannot all have left the view from one scan to the next:
LARGE = 1.2  # m of surface, which is more than a person or a box shows
SURE = 5  # beams on one thing, well within the scanner's range
EDGE = 0.3  # m from the limits of the range, and rad from those of the view


class Scan(Source):
    """One planar scanner, mounted any way up."""

    type = "sensor_msgs/msg/LaserScan"

    def __init__(self, settings: ObstacleSettings, body: Footprint) -> None:
        super().__init__(settings, body)
        self._deskew, self._floor = Deskew(), Floor(settings)
        self._before: tuple[Array, Array, Mask] | None = None  # angles, ranges, echoes
        self._echoed = self._drops = False

    @property
    def warning(self) -> str:
        """An empty hall and a scanner that never started look alike, unless it says +inf."""
        silent = not (self._before is None or self._echoed or np.isposinf(self._before[1]).any())
        return "it has had no echo yet; see that it works" if silent else self._floor.warning

    def forget(self) -> None:
        self._before = None

    def read(self, message: Any, view: Viewpoint) -> Observation:
        beams = self.beams(message, view)
        low, high = self._floor.band(view, beams.heights[beams.returned])
        low = min(low, view.sensor[2] - LEVEL)  # a level beam never meets the floor
        step = abs(message.angle_increment) * max(1.0, len(message.ranges) / MOST_BEAMS)
        sight = ScanSight(beams, view, message.range_min, step, self._drops)
        return trace(beams, view, low, high, sight)

    def beams(self, message: Any, view: Viewpoint) -> Beams:
        """Those that show anything, in the scan's order and in the body frame of its stamp."""
        nearest, farthest = message.range_min, message.range_max
        first, step, count = message.angle_min, message.angle_increment, len(message.ranges)
        if not (math.isfinite(first + step + nearest) and step and 0 <= nearest < farthest):
            raise BadInput("its angles or its range limits are unset or not finite")
        index = spread(count, MOST_BEAMS)
        raw, angles = np.asarray(message.ranges)[index].astype(float), first + step * index
        echo = (raw >= max(nearest, TINY)) & (raw < np.float32(min(farthest, 1e9)))
        if (close := raw == -np.inf).any():
            before, after = _between(~close)
            width = (after - before - 1) * abs(step) * count / len(index) * max(nearest, TINY)
            echo |= close & (width >= THINNEST)
        farthest = min(farthest, FAR)
        ranges = np.where(echo, np.maximum(raw, nearest), farthest)
        if not echo.all():
            before, after = _between(echo)
            gaps = np.flatnonzero(~echo & (before >= 0) & (after < len(echo)))
            gaps = gaps[np.abs(angles[after[gaps]] - angles[before[gaps]]) <= DROPPED]
            left, right = ranges[before[gaps]], ranges[after[gaps]]
            self._drops = self._drops or bool((np.abs(left - right) < 0.1).any())  # on one surface
            ranges[gaps] = np.minimum(left, right)

        flat = _directions(first, step, count)
        points = view.to_body.points(flat * np.minimum(ranges, farthest)[:, None])
        ends = as_points(points[:, :2])
        usable = self.body.distance(ends) > 0  # the rest end on the robot itself
        if not self.settings.inf_is_free:
            usable &= echo
        if not usable.any():
            raise BadInput("none of its ranges is valid and outside the robot's footprint")
        self._check_echoes(message, angles, raw, echo & usable)
        ends, echo = ends[usable], echo[usable]
        if self.settings.deskew:
            ends = self._deskew.apply(message, ends, index[usable] / count, echo, view)
        return Beams(ends, points[usable, 2], echo)

    def _check_echoes(self, message: Any, angles: Array, ranges: Array, echo: Mask) -> None:
        """Raise BadInput from when the echoes cease at a stroke until they return."""
        if self._before is not None and 50 * echo.sum() <= self._before[2].sum():
            lost = _cannot_have_left(message, *self._before, bool((ranges == np.inf).any()))
            if lost and (self._before[2].any() or not echo.any()):
                raise BadInput("none of its ranges is an echo, all of a sudden; is it blind?")
        self._before = angles, ranges, echo
        self._echoed = self._echoed or bool(echo.any())


def _cannot_have_left(message: Any, angles: Array, ranges: Array, echo: Mask, inf: bool) -> bool:
    """Whether a scan without echoes, spelt with `inf` or not, is a fault after the one given."""
    if (ranges == np.inf).any() and not inf:  # it used to have another word for nothing
        return True
    inner = echo & (ranges > message.range_min + EDGE) & (ranges < message.range_max - EDGE)
    span = float(np.ptp(angles))
    if span < 2 * np.pi - EDGE:
        inner &= np.abs(angles - angles.mean()) < span / 2 - min(EDGE, span / 8)
    if np.minimum(ranges[inner], FAR).sum() * span / len(angles) >= LARGE:
        return True
    return not inf and (ranges[inner] < 0.7 * message.range_max).sum() >= SURE


@lru_cache(maxsize=8)
def _directions(first: float, step: float, count: int) -> Array:
    angles = first + step * spread(count, MOST_BEAMS)
    return np.stack([np.cos(angles), np.sin(angles), np.zeros(len(angles))], axis=1)


def _between(marked: Mask) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """For each beam, the nearest marked one on either side; −1 or n where there is none."""
    every = np.arange(len(marked))
    before = np.maximum.accumulate(np.where(marked, every, -1))
    return before, np.minimum.accumulate(np.where(marked, every, len(marked))[::-1])[::-1]
