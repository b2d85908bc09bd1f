"""Where things stand that nobody has been seen to move: walls and furniture."""

import numpy as np

from rcp_planner.control.footprint import Points
from rcp_planner.control.obstacles import Mask
from rcp_planner.perception.movers.lattice import CELLS, cells_of, cells_round

STANDING = 0.3  # s for which a cell must have given returns
HIDDEN = 8.0  # s without a return, after which a cell is forgotten


class Fixtures:
    """Keeps tracks from passing on to the furniture that their people walk by. Times are in s."""

    def __init__(self) -> None:
        self._first = np.zeros(CELLS)
        self._last = np.full(CELLS, -np.inf)

    def hold(self, points: Points, now: float) -> Mask:
        """(n,): whether each of the fixed frame's `points` is on a fixture."""
        cells = cells_of(points)
        last = self._last[cells]
        held: Mask = (last > now - HIDDEN) & (last - self._first[cells] >= STANDING)
        return held

    def add(self, points: Points, now: float) -> None:
        """Take returns that are nobody's."""
        cells = cells_round(points).ravel()
        self._first[cells[self._last[cells] <= now - HIDDEN]] = now
        self._last[cells] = now

    def remove(self, points: Points) -> None:
        """Take returns in space that was free, where whatever stood has gone."""
        self._last[cells_round(points)] = -np.inf
