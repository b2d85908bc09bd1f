"""Tell the returns of tracked agents from the walls beside them."""

import numpy as np
from scipy.ndimage import label

from rcp_planner.control.footprint import Points
from rcp_planner.control.obstacles import RESOLUTION, Mask
from rcp_planner.perception.obstacles.window import Window

MOST_AGENTS = 100  # the nearest; the returns of any others stay obstacles


def agent_cells(occupied: Mask, window: Window, agents: Points, extent: float) -> Mask:
    """The cells in and just round each cluster of returns that lies within `extent` of agents.

    A wall runs on beyond that, so all of it stays, with anyone who leans on it.
    """
    hits = np.flatnonzero(occupied)
    centres = window.centres().ravel()[hits] if len(agents) else np.zeros(0, dtype=complex)
    if not len(centres):
        return np.zeros_like(occupied)
    middle = window.origin + (1 + 1j) * RESOLUTION * len(occupied) / 2
    agents = agents[np.argsort(np.abs(agents - middle))[:MOST_AGENTS]]
    offsets = centres - agents[:, None]
    near = (offsets.real**2 + offsets.imag**2 <= extent**2).any(axis=0)
    if not near.any():
        return np.zeros_like(occupied)
    clusters, count = label(_grown(occupied))
    theirs = np.ones(count + 1, dtype=bool)
    theirs[0] = theirs[clusters.ravel()[hits[~near]]] = False
    cells: Mask = theirs.take(clusters)
    return cells


def _grown(cells: Mask) -> Mask:
    """One cell wider all round, which joins returns with up to two cells between them."""
    wide = cells.copy()
    wide[1:] |= cells[:-1]
    wide[:-1] |= cells[1:]
    grown = wide.copy()
    grown[:, 1:] |= wide[:, :-1]
    grown[:, :-1] |= wide[:, 1:]
    return grown
