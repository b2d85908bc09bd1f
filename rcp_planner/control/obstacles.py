"""Walls and unseen space round a ground robot, as `brake` and `steer` take them."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from rcp_planner.arrays import Array
from rcp_planner.control.footprint import Points
from rcp_planner.errors import BadInput

Mask = NDArray[np.bool_]

RESOLUTION = 0.05  # m, of a grid made from points
EXTENT = 3.5  # m from its middle to its sides
OPEN = 10.0  # m: the distance to a wall where there is none


@dataclass(frozen=True, eq=False)
class ObstacleGrid:
    """Square cells along the fixed frame's axes. What lies outside them has not been seen.

    Cell [i, j] is centred at origin + (i + ½, j + ½) × resolution. What is worked out from a grid
    is kept with it, so make one for each scan and do not change it.
    """

    origin: Array  # (2,), metres
    resolution: float  # metres
    occupied: Mask  # (nx, ny)
    free: Mask | None = None  # (nx, ny), seen to be empty; None if all but `occupied` is

    def __post_init__(self) -> None:
        shapes = {self.occupied.shape, (self.occupied if self.free is None else self.free).shape}
        if len(shapes) > 1 or self.occupied.ndim != 2 or min(self.occupied.shape) < 2:
            raise BadInput("an obstacle grid's occupied and free must have one shape, (nx, ny)")
        if not (0 < self.resolution < math.inf and np.isfinite(self.origin).all()):
            raise BadInput("an obstacle grid needs a finite origin and a resolution above 0")

    @staticmethod
    def of_points(points: Points, centre: complex) -> "ObstacleGrid":
        """The grid round `centre` in which (n,) `points` are the only obstacles."""
        size = round(2 * EXTENT / RESOLUTION)
        first = np.floor(np.array([centre.real, centre.imag]) / RESOLUTION) - size // 2
        grid = ObstacleGrid(first * RESOLUTION, RESOLUTION, np.zeros((size, size), dtype=bool))
        i, j, inside = grid._cells(points)
        grid.occupied[i[inside], j[inside]] = True
        return grid

    @cached_property
    def walls(self) -> Points:
        """(n,) centres of the occupied cells."""
        return self._centres(self.occupied)

    @cached_property
    def frontier(self) -> Points:
        """(n,) centres of the unseen cells beside free ones, in the grid or just outside."""
        free = np.pad(self._open, 1)
        beside = np.zeros_like(free)
        beside[1:] |= free[:-1]
        beside[:-1] |= free[1:]
        beside[:, 1:] |= free[:, :-1]
        beside[:, :-1] |= free[:, 1:]
        unseen = beside & ~free & ~np.pad(self.occupied, 1)
        return self._centres(unseen) - self.resolution * (1 + 1j)

    def is_free(self, points: Points) -> Mask:
        """Whether each of (...) `points` is in a cell that was seen to be empty."""
        i, j, inside = self._cells(points)
        free: Mask = self._open[i, j] & inside
        return free

    def survey(self, points: Points) -> tuple[Array, Mask]:
        """For planning: each point's distance to a wall, to a cell or so, and `is_free`."""
        i, j, inside = self._cells(points)
        cells = i * self.occupied.shape[1] + j
        free = self._open.take(cells) & inside
        if self._nearest is None:
            return np.full(points.shape, OPEN), free
        i, j = i - self._nearest[0].take(cells), j - self._nearest[1].take(cells)
        return np.sqrt(i * i + j * j) * self.resolution, free

    @cached_property
    def _open(self) -> Mask:
        return ~self.occupied if self.free is None else self.free & ~self.occupied

    @cached_property
    def _nearest(self) -> NDArray[np.int32] | None:
        """(2, nx ny): the indices of the occupied cell nearest to each; None if there is none."""
        from scipy.ndimage import distance_transform_edt

        if not self.occupied.any():
            return None
        nearest = distance_transform_edt(
            ~self.occupied, return_distances=False, return_indices=True
        )
        return np.asarray(nearest, dtype=np.int32).reshape(2, -1)

    def _centres(self, cells: Mask) -> Points:
        i, j = np.divmod(np.flatnonzero(cells), cells.shape[1])
        centres: Points = (i + 1j * j + (0.5 + 0.5j)) * self.resolution + complex(*self.origin)
        return centres

    def _cells(self, points: Points) -> tuple[NDArray[np.intp], NDArray[np.intp], Mask]:
        """The indices of the nearest cell, and whether the point is really in it."""
        local = (points - complex(*self.origin)) * (1 / self.resolution)
        (nx, ny), x, y = self.occupied.shape, local.real, local.imag
        i, j = np.minimum(np.maximum(x, 0), nx - 1e-9), np.minimum(np.maximum(y, 0), ny - 1e-9)
        inside = (i == x) & (j == y)
        return i.astype(np.intp), j.astype(np.intp), inside
