"""Cells of the fixed frame, in a square that wraps round, so that it never has to be moved."""

import numpy as np
from numpy.typing import NDArray

from rcp_planner.control.footprint import Points

CELL = 0.08  # m
SIDE = 512  # cells; a power of two, and twice as wide as what a scanner sees
CELLS = SIDE * SIDE


def cells_of(points: Points) -> NDArray[np.intp]:
    """(n,): the flat index of each point's cell."""
    i, j = _whole(points.real), _whole(points.imag)
    cells: NDArray[np.intp] = i * SIDE + j
    return cells


def cells_round(points: Points) -> NDArray[np.intp]:
    """(4, n): the cells that meet at the corner nearest to each point."""
    first = cells_of(points - CELL / 2 * (1 + 1j))
    cells: NDArray[np.intp] = (first + np.array([[0], [1], [SIDE], [SIDE + 1]])) & (CELLS - 1)
    return cells


def _whole(metres: NDArray[np.float64]) -> NDArray[np.intp]:
    return np.floor(metres * (1 / CELL)).astype(np.intp) & (SIDE - 1)
