"""sensor_msgs/LaserScan, with its special ranges as REP 117 has them.

| range                            | means                | here                        |
|----------------------------------|----------------------|-----------------------------|
| +inf                             | nothing within range | free up to `range_max`      |
| −inf                             | too near to measure  | an obstacle at `range_min`  |
| NaN, or finite and out of bounds | no measurement       | nothing is seen on the beam |
"""

import math
from typing import Any

import numpy as np

from rcp_planner.arrays import Array
from rcp_planner.control.footprint import Points, as_points
from rcp_planner.errors import BadInput
from rcp_planner.perception.obstacles.beams import LEVEL, Beams, trace
from rcp_planner.perception.obstacles.source import Observation, Source, Viewpoint, spread

MOST_BEAMS = 8192
FAR = 10.0  # m; beyond the window, wherever on the robot the scanner is
LONGEST_SWEEP = 0.5  # s; a longer one means that `time_increment` is not to be believed


class Scan(Source):
    """A planar scanner, mounted any way up."""

    type = "sensor_msgs/msg/LaserScan"

    def read(self, message: Any, view: Viewpoint) -> Observation:
        # A level beam never meets the floor, however low the scanner is.
        low = min(self.settings.min_obstacle_height, view.sensor[2] - LEVEL)
        return trace(self.beams(message, view), view, low, self.settings.max_obstacle_height)

    def beams(self, message: Any, view: Viewpoint) -> Beams:
        """Those that show anything, in the scan's order and in the body frame of its stamp."""
        nearest, farthest = message.range_min, message.range_max
        first, step, count = message.angle_min, message.angle_increment, len(message.ranges)
        if not (math.isfinite(first + step + nearest) and step and 0 <= nearest < farthest):
            raise BadInput("its angles or its range limits are unset or not finite")
        index = spread(count, MOST_BEAMS)
        ranges = np.asarray(message.ranges)[index].astype(float)
        # Drivers that have no reading often write 0, and some set `range_min` to 0 as well.
        returned = (ranges >= max(nearest, 1e-3)) & (ranges <= farthest) & (ranges < np.inf)
        returned |= ranges == -np.inf
        usable = returned | ((ranges == np.inf) & self.settings.inf_is_free)
        index, ranges, returned = index[usable], ranges[usable], returned[usable]
        ranges = np.clip(ranges, nearest, min(farthest, FAR))

        angles = first + step * index
        flat = np.stack([np.cos(angles), np.sin(angles), np.zeros(len(index))], axis=1)
        points = view.to_body.points(flat * ranges[:, None])
        ends = as_points(points[:, :2])
        beyond = self.body.distance(ends) > 0  # the rest end on the robot itself
        if not beyond.any():
            raise BadInput("none of its ranges is valid and outside the robot's footprint")
        ends, sweep = ends[beyond], getattr(message, "time_increment", 0.0)
        if 0 < abs(sweep) * count < LONGEST_SWEEP:
            ends = _deskewed(ends, index[beyond] * sweep, view)
        return Beams(ends, points[beyond, 2], returned[beyond])


def _deskewed(ends: Points, seconds: Array, view: Viewpoint) -> Points:
    """Points that were measured `seconds` after the stamp, in the body frame of the stamp."""
    velocity = complex(*view.motion.velocity[:2]) / view.heading
    moved: Points = ends * np.exp(1j * view.motion.yaw_rate * seconds) + velocity * seconds
    return moved
