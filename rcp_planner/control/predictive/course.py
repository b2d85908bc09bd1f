"""The controller's path as a frame: metres along it, and metres to its left."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rcp_planner.arrays import Array
from rcp_planner.control.footprint import Points

SPACING, POINTS = 0.2, 31  # m between the points of a course, and their number
FITTED = 5  # of those, through which its bend at the robot is fitted
OFF_PATH = 2.0  # m from the robot, beyond which a path is not the one that it follows
MARKS = np.arange(POINTS, dtype=np.float64) * SPACING
_SIDES = np.array([1.0, -1.0])[:, None, None]
_FIT = np.linalg.pinv(np.vander(MARKS[:FITTED], 3, increasing=True))


def along(path: Points, distances: Array) -> tuple[Points, float] | None:
    """The points that lie `distances` further along `path` than the robot, and the metres left.

    `path` is in the body frame. None if it is far off.
    """
    if len(path) < 2:
        return None
    edges = np.diff(path)
    sizes = np.abs(edges)
    shares = np.clip((-path[:-1] * edges.conj()).real / (sizes**2 + 1e-12), 0, 1)
    gaps, lengths = np.abs(path[:-1] + shares * edges), np.append(0.0, np.cumsum(sizes))
    row = int(np.argmin(gaps))
    here = lengths[row] + shares[row] * sizes[row]
    points: Points = np.interp(here + distances, lengths, path)
    return (points, float(lengths[-1] - here)) if gaps[row] < OFF_PATH else None


@dataclass(frozen=True, eq=False)
class Course:
    """Points at `MARKS` from the robot's place on its path, in the body frame."""

    points: Points  # (POINTS,); they run straight on beyond the path's end
    length: float  # m to that end

    @staticmethod
    def of(path: Points) -> "Course | None":
        """None if the robot is far from `path`, or at its end."""
        found = along(path, MARKS)
        if found is None or found[1] < 2 * SPACING:
            return None
        points, length = found
        last = min(int(length / SPACING), POINTS - 1)
        points[last:] = points[last] + (points[last] - points[last - 1]) * np.arange(POINTS - last)
        return Course(points, length)

    @staticmethod
    def straight(direction: complex) -> "Course":
        """From the robot, along a unit `direction`."""
        return Course(MARKS * direction + 0j, math.inf)

    @cached_property
    def directions(self) -> Points:
        """(POINTS,) unit tangents."""
        steps = np.empty_like(self.points)
        steps[1:-1] = self.points[2:] - self.points[:-2]
        steps[0], steps[-1] = steps[1], steps[-2]
        directions: Points = steps / (np.abs(steps) + 1e-12)
        return directions

    @cached_property
    def start(self) -> tuple[float, complex, float]:
        """The robot's offset to the left, m; its unit heading; and the course's curvature, 1/m."""
        place, tangent, bend = (_FIT @ self.points[:FITTED]).tolist()
        heading = tangent.conjugate() / (abs(tangent) + 1e-12)
        return (-place * heading).imag, heading, 2 * (bend * heading).imag

    def locate(self, places: Points) -> tuple[Points, Points]:
        """(n,) `places` as metres along + i · metres to the left, and the directions there."""
        rows = np.abs(places[:, None] - self.points).argmin(axis=1)
        directions = self.directions[rows]
        return MARKS[rows] + (places - self.points[rows]) * directions.conj(), directions

    def sides(self, walls: Points, rows: int) -> Array:
        """(2, rows): metres from the first points to the walls on the left, and on the right."""
        local = (walls - self.points[:rows, None]) * self.directions[:rows, None].conj()
        across = np.where(np.abs(local.real) < SPACING, local.imag, np.nan) * _SIDES
        nearest: Array = across.min(axis=2, initial=np.inf, where=across >= 0)
        return nearest
