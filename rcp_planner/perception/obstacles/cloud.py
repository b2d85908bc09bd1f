"""sensor_msgs/PointCloud2, from a depth camera or a 3D lidar."""

from typing import Any

import numpy as np

from rcp_planner.arrays import Array
from rcp_planner.control.footprint import Footprint, as_points
from rcp_planner.errors import BadInput
from rcp_planner.perception.obstacles.beams import Beams, trace
from rcp_planner.perception.obstacles.floor import Floor
from rcp_planner.perception.obstacles.settings import ObstacleSettings
from rcp_planner.perception.obstacles.sight import CloudSight, FieldOfView
from rcp_planner.perception.obstacles.source import Observation, Source, Viewpoint, spread

MOST_POINTS = 20_000  # of one cloud, that are looked at
FARTHEST = 1e4  # m; a point beyond it is garbage
MANY = 50  # returns from the floor, which does not go away
_FLOATS = {7: "f4", 8: "f8"}  # PointField.FLOAT32 and FLOAT64


class Cloud(Source):
    """Each point is the end of a beam from the origin of the cloud's frame."""

    type = "sensor_msgs/msg/PointCloud2"

    def __init__(self, settings: ObstacleSettings, body: Footprint) -> None:
        super().__init__(settings, body)
        self._floor, self._field = Floor(settings), FieldOfView()
        self._points = 0  # on the floor, in the last cloud that had any points

    @property
    def warning(self) -> str:
        """Whether the floor is where it is taken to be."""
        return self._floor.warning

    def read(self, message: Any, view: Viewpoint) -> Observation:
        points = read_points(message, MOST_POINTS)
        if not message.width * message.height:  # a filter upstream has left nothing
            if self._points >= MANY:
                raise BadInput("it has no points, all of a sudden; is it blind?")
            return trace(Beams(np.zeros(0, complex), np.zeros(0), np.zeros(0, bool)), view, 0, 1)
        size = np.abs(points[:, 0]) + np.abs(points[:, 1]) + np.abs(points[:, 2])
        points = view.to_body.points(points[(size > 0) & (size < FARTHEST)])  # 0: no return
        ends = as_points(points[:, :2])
        beyond = np.abs(ends) > self.body.reach
        beyond[~beyond] = self.body.distance(ends[~beyond]) > 0  # the rest are the robot itself
        if not beyond.any():
            raise BadInput("none of its points is valid and outside the robot's footprint")
        beams = Beams(ends[beyond], points[beyond, 2], np.ones(int(beyond.sum()), dtype=bool))
        low, high = self._floor.band(view, beams.heights, search=True)
        # A cloud from which the floor has been taken empties as the last obstacle leaves.
        self._points = int(np.count_nonzero(beams.heights < low))
        self._field.widen(beams, view)
        return trace(beams, view, low, high, CloudSight(beams, view, self._field, low))


def read_points(message: Any, most: int) -> Array:
    """(n, 3): at most `most` of a cloud's points, spread over all of it."""
    width, height, step = message.width, message.height, message.point_step
    if not width * height:
        return np.zeros((0, 3))
    fields = {field.name: field for field in message.fields}
    if not all(axis in fields and fields[axis].datatype in _FLOATS for axis in "xyz"):
        raise BadInput("it needs the fields x, y and z, as FLOAT32 or FLOAT64")
    data, row_step = np.frombuffer(message.data, dtype=np.uint8), message.row_step
    row_step = width * step if height == 1 else row_step
    rows, columns = np.divmod(spread(width * height, most), width)
    points = np.empty((len(rows), 3))
    for axis, field in enumerate(fields[name] for name in "xyz"):
        kind = np.dtype((">" if message.is_bigendian else "<") + _FLOATS[field.datatype])
        if not (
            field.offset + kind.itemsize <= step
            and width * step <= row_step
            and (height - 1) * row_step + width * step <= len(data)
        ):
            raise BadInput("its data do not fit its width, height, steps and offsets")
        values = np.ndarray((height, width), kind, data, field.offset, (row_step, step))
        with np.errstate(invalid="ignore"):  # a signalling NaN
            points[:, axis] = values[rows, columns]
    return points
