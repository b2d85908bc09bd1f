"""A ground robot's outline, and distances from it."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from rcp_planner.arrays import Array
from rcp_planner.errors import BadInput

Points = NDArray[np.complex128]  # x + iy, metres

MAX_CORNERS = 32
BLOCK = 2000  # points that are measured at once, so that the arrays stay in the cache
PERSON = 0.25  # m: a person's radius


def as_points(pairs: Array) -> Points:
    """(..., 2) coordinates as (...) complex points."""
    return np.ascontiguousarray(pairs, dtype=np.float64).view(np.complex128)[..., 0]


def as_pairs(points: Points) -> Array:
    """(...) complex points as (..., 2) coordinates."""
    return np.stack([points.real, points.imag], axis=-1)


def assumed_radius(d_min: float) -> float:
    """The radius of a robot without a footprint, whose `d_min` is its own and a person's, m."""
    return max(d_min / 2, d_min - PERSON)


class Footprint:
    """A point, a circle, or the convex hull of a polygon, in the body frame.

    Attributes:
        corners: (n,) anticlockwise; empty for a point or a circle.
        reach: from the body's origin to its farthest point, m.
    """

    def __init__(self, outline: Sequence[float] = ()) -> None:
        """`outline`: nothing, a radius, or x₁, y₁, x₂, y₂, …, in metres."""
        self.round = len(outline) < 2
        self.corners: Points = np.zeros(0, dtype=np.complex128)
        if self.round:
            self.reach = float(outline[0]) if len(outline) else 0.0
            if len(outline) and self.reach <= 0:
                raise BadInput(f"the footprint's radius must be above 0, not {self.reach:g}")
            return
        if len(outline) % 2 or not 3 <= len(outline) // 2 <= MAX_CORNERS:
            raise BadInput(
                f"footprint must be one radius, or x and y of 3 to {MAX_CORNERS} corners, not "
                f"{len(outline)} numbers"
            )
        self.corners = _hull(as_points(np.reshape(outline, (-1, 2))))
        edges = (np.roll(self.corners, -1) - self.corners)[:, None]
        self._middles, self._halves = self.corners[:, None] + edges / 2, np.abs(edges) / 2
        self._turns = np.conj(edges) / np.abs(edges)
        self.reach = float(np.abs(self.corners).max())

    def distance(self, points: Points) -> Array:
        """Signed distances of (...) body-frame points from the outline, m; negative inside."""
        if self.round:
            return np.abs(points) - self.reach
        flat = points.ravel()
        if len(flat) <= BLOCK:
            return self._to_edges(flat).reshape(points.shape)
        parts = [self._to_edges(flat[at : at + BLOCK]) for at in range(0, len(flat), BLOCK)]
        return np.concatenate(parts).reshape(points.shape)

    def _to_edges(self, points: Points) -> Array:
        """The same for (n,) points and a polygon. Arrays are (edges, n)."""
        local = (points - self._middles) * self._turns  # an edge runs along x; inside is y > 0
        beyond, across = np.maximum(np.abs(local.real) - self._halves, 0.0), local.imag
        outside, depth = (beyond * beyond + across * across).min(axis=0), across.min(axis=0)
        distances: Array = np.where(depth > 0, -depth, np.sqrt(outside))
        return distances

    def circles(self) -> tuple[Points, float]:
        """One to three centres and a radius that roughly fill the outline, for planning."""
        if self.round:
            return np.zeros(1, dtype=np.complex128), self.reach
        low, high = as_pairs(self.corners).min(axis=0), as_pairs(self.corners).max(axis=0)
        size, middle = high - low, complex(*(low + high) / 2)
        long, short = float(size.max()), float(size.min())
        count = min(3, math.ceil(long / short - 0.2))
        along = np.linspace(-0.5, 0.5, count) * (long - short) if count > 1 else np.zeros(1)
        centres = middle + along * (1 + 0j if size[0] >= size[1] else 1j)
        corners = np.abs(self.corners[:, None] - centres).min(axis=1).max()
        return centres, (short / 2 + float(corners)) / 2


def _hull(corners: Points) -> Points:
    from scipy.spatial import ConvexHull  # slow to import, and most robots are round

    try:
        hull: Points = corners[ConvexHull(as_pairs(corners)).vertices]
    except RuntimeError:
        raise BadInput("the footprint's corners lie on one line; give an outline") from None
    return hull
