"""From a sensor's beams to occupied and free cells.

No beam is walked. Each bearing gets the range up to which it is clear, and each cell looks its own
bearing up, so the work is one pass over the beams and one over the cells.
"""

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray

from rcp_planner.arrays import Array
from rcp_planner.control.footprint import Points
from rcp_planner.control.obstacles import RESOLUTION, Mask
from rcp_planner.perception.obstacles.source import Beams as Beams
from rcp_planner.perception.obstacles.source import Observation, Sight, Viewpoint
from rcp_planner.perception.obstacles.window import SHAPE, SIZE

BEARINGS = 720  # half a degree each: less than a cell at the window's edge
WIDEST_GAP = 6  # bearings from one beam to the next, between which space counts as seen
LEVEL = 0.05  # m by which a beam may rise or fall and still be level
FLOOR_DEPTH = 0.2  # m below the lowest obstacle's height; a beam shows nothing once it is deeper


def trace(
    beams: Beams, view: Viewpoint, low: float, high: float, sight: Sight | None = None
) -> Observation:
    """Returns from `low` to `high` metres up are obstacles, and the way to the nearest is free."""
    window, level = view.window, float(view.sensor[2])
    start, ends = (
        view.position + view.heading * complex(*view.sensor[:2]),
        view.to_fixed(beams.ends),
    )
    hit = beams.returned & (beams.heights >= low) & (beams.heights <= high)
    cells, inside = window.cells(ends[hit])
    occupied = np.zeros(SHAPE, dtype=bool)
    occupied.flat[cells] = True
    returns, heights = ends[hit][inside], beams.heights[hit][inside]

    bearings, lengths = _bearing(ends - start), np.abs(ends - start)
    rise = beams.heights - level
    # The share of a beam that comes before it leaves through the ceiling or the floor.
    within = np.minimum(np.maximum(beams.heights, low - FLOOR_DEPTH), high) - level
    share = np.divide(within, rise, out=np.ones_like(rise), where=np.abs(rise) > 1e-9)
    passing = np.where(beams.heights > high, level < high, True) * np.clip(share, 0, 1) * lengths
    nearest = _least(bearings[hit], lengths[hit])
    clear = np.where(np.isfinite(nearest), nearest, -_least(bearings[~hit], -passing[~hit]))
    before, after, bridged = _neighbours(np.isfinite(clear))
    clear = np.where(bridged, np.minimum(clear[before], clear[after]), 0.0)

    corner = (start - window.origin) / RESOLUTION
    i, j = math.floor(corner.real), math.floor(corner.imag)
    if not (0 <= i < SIZE and 0 <= j < SIZE):  # a sensor so far from the robot clears nothing
        return Observation(occupied, np.zeros(SHAPE, dtype=bool), heights, returns)
    part = slice(SIZE - i, 2 * SIZE - i), slice(SIZE - j, 2 * SIZE - j)
    cell_bearings, cell_ranges = _polar()[0][part], _polar()[1][part]
    free = (cell_ranges < clear.take(cell_bearings)) & ~occupied
    return Observation(occupied, free, heights, returns, sight, bridged)


def _bearing(offsets: Points) -> NDArray[np.intp]:
    turns = np.angle(offsets) * (BEARINGS / (2 * np.pi)) + BEARINGS
    bearings: NDArray[np.intp] = turns.astype(np.intp) % BEARINGS
    return bearings


def _least(bearings: NDArray[np.intp], values: Array) -> Array:
    """(BEARINGS,): the least value on each bearing; infinite where there is none."""
    least = np.full(BEARINGS, np.inf)
    np.minimum.at(least, bearings, values)
    return least


def _neighbours(seen: Mask) -> tuple[NDArray[np.intp], NDArray[np.intp], Mask]:
    """For each bearing, the nearest seen one on either side, and whether those are close enough."""
    every, known = np.arange(BEARINGS), np.flatnonzero(seen)
    if not len(known):
        return every, every, seen
    known = np.concatenate([known[-1:] - BEARINGS, known, known[:1] + BEARINGS])
    before = known[np.searchsorted(known, every, side="right") - 1]
    after = known[np.searchsorted(known, every)]
    return before % BEARINGS, after % BEARINGS, after - before <= WIDEST_GAP


@cache
def _polar() -> tuple[NDArray[np.intp], Array]:
    """The bearing and range of each cell within a window's width of the cell [SIZE, SIZE]."""
    along = np.arange(-SIZE, SIZE) * RESOLUTION
    offsets = along[:, None] + 1j * along
    return _bearing(offsets), np.abs(offsets)
