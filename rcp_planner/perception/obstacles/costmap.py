"""nav_msgs/OccupancyGrid: a costmap, or any map that is kept up to date."""

import math
from typing import Any

import numpy as np

from rcp_planner.control.footprint import Footprint
from rcp_planner.control.obstacles import EXTENT, RESOLUTION, Mask
from rcp_planner.errors import BadInput
from rcp_planner.perception.obstacles.settings import ObstacleSettings
from rcp_planner.perception.obstacles.source import Observation, Source, Viewpoint
from rcp_planner.perception.transforms import rotation_matrix, unit_quaternion

FINEST = 0.01  # m; finer cells would make the part round the robot too large to read
UNCHANGED = 1.5  # m; a live sensor's noise alone marks new cells sooner


class Costmap(Source):
    """A negative value is unknown, and one from `costmap_threshold` on is occupied."""

    type = "nav_msgs/msg/OccupancyGrid"
    remembered = False

    def __init__(self, settings: ObstacleSettings, body: Footprint) -> None:
        super().__init__(settings, body)
        self._last: tuple[Viewpoint, Mask] | None = None
        self._unchanged = 0.0  # m driven since a cell was newly marked

    @property
    def warning(self) -> str:
        """Nav2 goes on publishing a costmap whose sensor has died."""
        if self._unchanged < UNCHANGED:
            return ""
        return (
            "it has marked nothing new as the robot drove on, so its sensor may have died; name "
            "that sensor in scan_topics or cloud_topics"
        )

    @property
    def timeout(self) -> float:
        return self.settings.costmap_timeout

    def read(self, message: Any, view: Viewpoint) -> Observation:
        info, window = message.info, view.window
        width, height, resolution = info.width, info.height, float(info.resolution)
        if not 0 < width * height == len(message.data):
            raise BadInput("it is empty, or its data do not fit its width and height")
        if not FINEST * 0.999 <= resolution < math.inf:
            raise BadInput(f"its resolution must be at least {FINEST} m, not {resolution:g}")
        values = np.asarray(message.data).reshape(height, width)
        corner, axis = _placement(info.origin, view)

        local = (window.centres() - corner) / (axis * resolution)
        x, y = local.real, local.imag
        inside = (x >= 0) & (x < width) & (y >= 0) & (y < height)
        if not inside.any():
            raise BadInput("the robot is not on it")
        found = np.full(inside.shape, -1)
        found[inside] = values[y[inside].astype(np.intp), x[inside].astype(np.intp)]

        # A thin wall could slip between our cells' centres, so each of its cells marks one too.
        middle = (view.position - corner) / (axis * resolution)
        span = (EXTENT + RESOLUTION) * math.sqrt(2) / resolution + 1
        left, bottom = (max(0, int(at - span)) for at in (middle.real, middle.imag))
        near = values[bottom : int(middle.imag + span), left : int(middle.real + span)]
        rows, columns = np.nonzero(near >= self.settings.costmap_threshold)
        cells = columns + left + 0.5 + 1j * (rows + bottom + 0.5)
        occupied = window.mark(corner + axis * resolution * cells)
        occupied |= found >= self.settings.costmap_threshold
        if self._last is not None:
            before, free = self._last
            changed = (occupied & window.carry(free, before.window)).any()
            self._unchanged = (
                0.0 if changed else self._unchanged + abs(view.position - before.position)
            )
        self._last = view, ~occupied
        return Observation(occupied, (found >= 0) & ~occupied)


def _placement(origin: Any, view: Viewpoint) -> tuple[complex, complex]:
    """The grid's first corner and the direction of its rows, in the fixed frame."""
    point, quaternion = origin.position, unit_quaternion(origin.orientation)
    if quaternion is None or not abs(point.x) + abs(point.y) + abs(point.z) < 1e9:
        raise BadInput("its origin is not finite, or has no rotation")
    motion, to_body = view.motion, view.to_body
    corner = motion.position + motion.rotation @ to_body.points(
        np.array([point.x, point.y, point.z])
    )
    turn = motion.rotation @ to_body.rotation @ rotation_matrix(quaternion)
    if turn[2, 2] < 0.9:
        raise BadInput("it does not lie flat in odometry's frame")
    axis = complex(turn[0, 0], turn[1, 0])
    return complex(corner[0], corner[1]), axis / abs(axis)
