"""How far the floor lies below the body frame, so that heights can count from it."""

import numpy as np

from rcp_planner.arrays import Array
from rcp_planner.perception.obstacles.settings import ObstacleSettings
from rcp_planner.perception.obstacles.source import Viewpoint

SLAB = 0.04  # m; a plane's returns lie in two of these
DEEPEST = 2.0  # m below the body frame
SAMPLE = 2000  # points of a cloud that are searched
STEADY = 10  # clouds in a row that must show a lower floor than the one found first
SUNKEN = 0.15  # m below the floor


class Floor:
    """TF's `base_footprint` if there is one, or else the lowest plane in a cloud.

    The level never rises, as a pallet that fills the view would then pass for the floor. A negative
    `min_obstacle_height` says that the user has allowed for the body's height already.

    Attributes:
        warning: set while many returns lie below the floor.
    """

    def __init__(self, settings: ObstacleSettings) -> None:
        self._low, self._high = settings.min_obstacle_height, settings.max_obstacle_height
        self._level: float | None = None  # m, body frame
        self._lower, self.warning = 0, ""

    def band(self, view: Viewpoint, heights: Array, search: bool = False) -> tuple[float, float]:
        """The body-frame heights between which a return is an obstacle, given (n,) returns'."""
        level = 0.0 if self._low < 0 else view.floor
        heights = heights[:: 1 + len(heights) // SAMPLE]
        if level is None and search:
            self._search(heights)
        level = (self._level or 0.0) if level is None else level
        sunken = heights < min(level, level + self._low) - SUNKEN
        self.warning = ""
        if 5 * np.count_nonzero(sunken) > len(heights):
            self.warning = (
                f"it has returns {level - np.median(heights[sunken]):.2f} m below the floor, so "
                "low obstacles are missed; publish base_footprint, or lower min_obstacle_height"
            )
        return level + self._low, level + self._high

    def _search(self, heights: Array) -> None:
        slabs = ((heights[(heights > -DEEPEST) & (heights < 0.5)] + DEEPEST) / SLAB).astype(np.intp)
        counts = np.bincount(slabs, minlength=round((DEEPEST + 1) / SLAB))
        pairs = counts[:-1] + counts[1:]
        # A wall has as many returns at any height, and a plane far more than just above it.
        planes = np.flatnonzero(pairs[:-3] > np.maximum(3 * pairs[3:], max(20, len(heights) / 25)))
        if not len(planes):
            return
        middle = (planes[0] + 1.5) * SLAB - DEEPEST
        found = float(np.median(heights[np.abs(heights - middle) <= 1.5 * SLAB]))
        if self._level is None:
            self._level = found if found < -SLAB else 0.0
            return
        gone = not np.any(np.abs((planes + 1) * SLAB - DEEPEST - self._level) < 2 * SLAB)
        self._lower = self._lower + 1 if gone and found < self._level - SLAB else 0
        if self._lower >= STEADY:
            self._level, self._lower = found, 0
