"""The square of cells that follows the robot. Its lattice is fixed, so memory never blurs."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rcp_planner.control.footprint import Points
from rcp_planner.control.obstacles import EXTENT, RESOLUTION, Mask

SIZE = round(2 * EXTENT / RESOLUTION)  # cells along a side
SHAPE = (SIZE, SIZE)
_ALONG = (np.arange(SIZE) + 0.5) * RESOLUTION
_CENTRES = _ALONG[:, None] + 1j * _ALONG


@dataclass(frozen=True)
class Window:
    """SIZE × SIZE cells, from cell (i, j) of the fixed frame's lattice. Points are x + iy, in m."""

    i: int
    j: int

    @staticmethod
    def around(point: complex) -> "Window":
        """The window with `point` in its middle."""
        return Window(*(math.floor(x / RESOLUTION) - SIZE // 2 for x in (point.real, point.imag)))

    @property
    def origin(self) -> complex:
        """Its lowest corner."""
        return complex(self.i, self.j) * RESOLUTION

    def centres(self, part: tuple[slice, slice] = (slice(None), slice(None))) -> Points:
        """The centres of its cells, or of a part of them."""
        centres: Points = _CENTRES[part] + self.origin
        return centres

    def cells(self, points: Points) -> tuple[NDArray[np.intp], Mask]:
        """The flat indices of those of (n,) `points` that lie in it, and which those are."""
        local = (points - self.origin) / RESOLUTION
        x, y = local.real, local.imag
        inside = (x >= 0) & (x < SIZE) & (y >= 0) & (y < SIZE)
        return x[inside].astype(np.intp) * SIZE + y[inside].astype(np.intp), inside

    def mark(self, points: Points) -> Mask:
        """The cells that hold any of (n,) `points`."""
        marked = np.zeros(SHAPE, dtype=bool)
        marked.flat[self.cells(points)[0]] = True
        return marked

    def carry(self, values: NDArray[Any], old: "Window") -> NDArray[Any]:
        """The `values` of an `old` window's cells, in this one. New cells are zero."""
        if old == self:
            return values
        moved, di, dj = np.zeros_like(values), self.i - old.i, self.j - old.j
        if max(abs(di), abs(dj)) < SIZE:
            moved[_overlap(-di), _overlap(-dj)] = values[_overlap(di), _overlap(dj)]
        return moved


def _overlap(shift: int) -> slice:
    return slice(max(shift, 0), SIZE + min(shift, 0))
