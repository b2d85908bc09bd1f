"""The floor plan: a corridor along x, and a doorway in its south wall that leads to a room.

Points are complex numbers x + iy, in metres, in the odometry frame.
"""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from rcp_planner.arrays import Array

Points = NDArray[np.complex128]

HALF_WIDTH, WEST, EAST = 1.2, -10.0, 19.0  # the corridor's ends are open
DOOR, DOOR_WIDTH, THICKNESS = 9.0, 1.2, 0.15  # x of the doorway's middle, its width, its depth
ROOM_WEST, ROOM_EAST, ROOM_SOUTH = 7.0, 13.5, -5.5
ROBOT_RADIUS, PERSON_RADIUS = 0.3, 0.25

_LEFT, _RIGHT, _INNER = DOOR - DOOR_WIDTH / 2, DOOR + DOOR_WIDTH / 2, -HALF_WIDTH - THICKNESS
# The walls' faces. The floor lies to the right of each chain.
OUTLINES: tuple[tuple[complex, ...], ...] = (
    (complex(WEST, HALF_WIDTH), complex(EAST, HALF_WIDTH)),
    (
        complex(EAST, -HALF_WIDTH),
        complex(_RIGHT, -HALF_WIDTH),
        complex(_RIGHT, _INNER),
        complex(ROOM_EAST, _INNER),
        complex(ROOM_EAST, ROOM_SOUTH),
        complex(ROOM_WEST, ROOM_SOUTH),
        complex(ROOM_WEST, _INNER),
        complex(_LEFT, _INNER),
        complex(_LEFT, -HALF_WIDTH),
        complex(WEST, -HALF_WIDTH),
    ),
)
WALLS = [pair for chain in OUTLINES for pair in pairwise(chain)]
_BOXES = [
    (min(a.real, b.real), max(a.real, b.real), min(a.imag, b.imag), max(a.imag, b.imag))
    for a, b in WALLS
]
_X0, _X1, _Y0, _Y1 = np.array(_BOXES).T
_STARTS = np.array([a for a, _ in WALLS])[:, None]
_SPANS = np.array([b - a for a, b in WALLS])[:, None]


def nearest_wall(point: complex) -> complex:
    """The point on any wall that is nearest. Every wall runs along x or y."""
    x, y = point.real, point.imag
    if x < _LEFT and abs(y) <= HALF_WIDTH and x > WEST and (y < 0 or x < _LEFT - 2 * HALF_WIDTH):
        return complex(x, HALF_WIDTH if y > 0 else -HALF_WIDTH)
    feet = (complex(min(max(x, x0), x1), min(max(y, y0), y1)) for x0, x1, y0, y1 in _BOXES)
    return min(feet, key=lambda foot: abs(foot - point))


def wall_distances(points: Points) -> Array:
    """Metres from each of `points`, of any shape, to the nearest wall."""
    x, y = points.real[..., None], points.imag[..., None]
    across = np.maximum(np.maximum(_X0 - x, x - _X1), 0.0)
    along = np.maximum(np.maximum(_Y0 - y, y - _Y1), 0.0)
    distances: Array = np.sqrt((across * across + along * along).min(axis=-1))
    return distances


def push_out(point: complex, radius: float) -> complex:
    """Where a disc comes to rest that has been pressed into the walls, a corner's two included."""
    for _ in range(2):
        foot = nearest_wall(point)
        gap = abs(point - foot)
        if not 0 < gap < radius:
            break
        point = foot + (point - foot) * (radius / gap)
    return point


def cast(origin: complex, directions: Points) -> Array:
    """(n,) metres to the first wall along each of (n,) unit `directions`; inf where none is."""
    offsets, turned = _STARTS - origin, directions.conj()
    with np.errstate(divide="ignore", invalid="ignore"):
        slant = (turned * _SPANS).imag
        ranges = (offsets.conj() * _SPANS).imag / slant
        shares = -(turned * offsets).imag / slant
    hits: Array = np.where((ranges > 0) & (shares >= 0) & (shares <= 1), ranges, np.inf).min(axis=0)
    return hits


def in_sight(origin: complex, point: complex) -> bool:
    """Whether no wall stands between the two."""
    if abs(origin.imag) < HALF_WIDTH and abs(point.imag) < HALF_WIDTH:
        return True
    distance = abs(point - origin)
    return not distance or bool(cast(origin, np.array([(point - origin) / distance]))[0] > distance)
