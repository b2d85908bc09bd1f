"""The geometry of what stands still on a floor. Points are x + iy, in metres."""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from rcp_planner.arrays import Array

Points = NDArray[np.complex128]
Chain = tuple[complex, ...]
CELL = 0.5  # m, the side of the squares for which the nearby segments are remembered


class Walls:
    """Straight segments, at any angle, that nothing passes through.

    Attributes:
        outlines: the faces of walls and pillars, which also stop beams and sight.
        rails: railings and the edges of tables, which beams and sight pass.
        posts: the centre and radius of each post or leg under the rails. They only stop beams.
        segments: the ends of every piece of `outlines` and `rails`.
    """

    def __init__(
        self,
        outlines: Sequence[Chain],
        rails: Sequence[Chain] = (),
        posts: Sequence[tuple[complex, float]] = (),
    ) -> None:
        self.outlines, self.rails, self.posts = outlines, rails, posts
        opaque = [pair for chain in outlines for pair in pairwise(chain)]
        self.segments = opaque + [pair for chain in rails for pair in pairwise(chain)]
        self._opaque, self._solid = _boxed(opaque), _boxed(self.segments)
        self._faces = np.array(opaque, dtype=complex).T
        self._starts, ends = np.array(self.segments, dtype=complex).T
        self._lengths = np.abs(ends - self._starts)
        self._turns = (ends - self._starts).conj() / self._lengths
        self._cells: dict[tuple[float, float], list[tuple[complex, complex, float]]] = {}

    def nearest(self, point: complex) -> complex:
        """The point on any segment that is nearest."""
        cell = point.real // CELL, point.imag // CELL
        best, least = point, math.inf
        for start, unit, length in self._cells.get(cell) or self._remember(cell):
            along = ((point - start) / unit).real
            foot = start + unit * (0.0 if along < 0 else length if along > length else along)
            if (gap := abs(foot - point)) < least:
                best, least = foot, gap
        return best

    def distances(self, points: Points) -> Array:
        """Metres from each of `points`, of any shape, to the nearest segment."""
        distances: Array = np.sqrt(self._squares(points.ravel()).min(axis=0))
        return distances.reshape(points.shape)

    def push_out(self, point: complex, radius: float) -> complex:
        """Where a disc comes to rest that has been pressed into the walls, or into a corner."""
        for _ in range(2):
            foot = self.nearest(point)
            gap = abs(point - foot)
            if not 0 < gap < radius:
                break
            point = foot + (point - foot) * (radius / gap)
        return point

    def cast(self, origin: complex, directions: Points) -> Array:
        """(n,) metres to the first outline along each of (n,) unit `directions`; else inf."""
        first, second = self._faces - origin
        areas = (first.conj() * second).imag
        areas[areas == 0] = np.inf  # seen edge on
        # A direction is a·first + b·second. It meets the face if a, b ≥ 0, at the range 1/(a + b).
        duals = np.concatenate([-1j * second / areas, 1j * first / areas])
        beams = np.stack([directions.real, directions.imag])
        a, b = (duals.view(float).reshape(-1, 2) @ beams).reshape(2, len(areas), -1)
        met = np.minimum(a, b) >= -1e-12  # so that no beam slips between two faces
        a += b
        a *= met
        with np.errstate(divide="ignore"):
            ranges: Array = 1 / np.abs(a.max(axis=0, initial=0.0))
        return ranges

    def in_sight(self, origin: complex, point: complex) -> bool:
        """Whether no outline stands between the two."""
        return _first_crossing(origin, point, self._opaque) > 1

    def free_share(self, origin: complex, point: complex) -> float:
        """The share of the way from `origin` to `point` that lies before any segment, up to 1."""
        return min(1.0, _first_crossing(origin, point, self._solid))

    def _squares(self, points: Points) -> Array:
        """(segments, n) squared distances to (n,) `points`."""
        local = (points - self._starts[:, None]) * self._turns[:, None]
        beyond = local.real - np.minimum(np.maximum(local.real, 0.0), self._lengths[:, None])
        squares: Array = beyond * beyond + local.imag * local.imag
        return squares

    def _remember(self, cell: tuple[float, float]) -> list[tuple[complex, complex, float]]:
        """Start, direction and length of each segment that can be nearest within the cell."""
        gaps = np.sqrt(self._squares(np.array([(complex(*cell) + 0.5 + 0.5j) * CELL]))[:, 0])
        self._cells[cell] = [
            (complex(self._starts[i]), complex(self._turns[i].conj()), float(self._lengths[i]))
            for i in np.flatnonzero(gaps <= gaps.min() + CELL * math.sqrt(2))
        ]
        return self._cells[cell]


_Boxed = list[tuple[float, float, float, float, complex, complex]]


def _boxed(segments: Iterable[tuple[complex, complex]]) -> _Boxed:
    """West, east, south, north, start and span of each segment."""
    return [(*_ordered(a.real, b.real), *_ordered(a.imag, b.imag), a, b - a) for a, b in segments]


def _ordered(a: float, b: float) -> tuple[float, float]:
    return (a, b) if a < b else (b, a)


def _first_crossing(origin: complex, point: complex, segments: _Boxed) -> float:
    """The share of the way at which it first meets a segment; inf if it meets none."""
    x0, x1 = _ordered(origin.real, point.real)
    y0, y1 = _ordered(origin.imag, point.imag)
    way, first = (point - origin).conjugate(), math.inf
    for west, east, south, north, start, span in segments:
        if south > y1 or north < y0 or west > x1 or east < x0:
            continue
        offset = start - origin
        if (slant := (way * span).imag) and 0 <= -(way * offset).imag / slant <= 1:
            share = (offset.conjugate() * span).imag / slant
            if 0 < share <= 1 and share < first:
                first = share
    return first
