"""Tell the returns of tracked agents from the walls beside them."""

import numpy as np

from rcp_planner.control.footprint import Points
from rcp_planner.control.obstacles import RESOLUTION, Mask
from rcp_planner.perception.obstacles.window import Window

MOST_AGENTS = 100  # the nearest; the returns of any others stay obstacles


def agent_cells(occupied: Mask, window: Window, agents: Points, extent: float) -> Mask:
    """The cells in and just round each cluster of returns that lies within `extent` of agents.

    A wall runs on beyond that, so all of it stays, with anyone who leans on it.
    """
    from scipy.ndimage import label  # slow to import, and a robot may have no walls to read

    hits = np.flatnonzero(occupied)
    if not (len(hits) and len(agents)):
        return np.zeros_like(occupied)
    rows, columns = np.divmod(hits, occupied.shape[1])
    places = (agents - window.origin) / RESOLUTION - (0.5 + 0.5j)  # in cells
    places = places[np.argsort(np.abs(places - (1 + 1j) * len(occupied) / 2))[:MOST_AGENTS], None]
    near = ((rows - places.real) ** 2 + (columns - places.imag) ** 2).min(axis=0)
    near = near <= (extent / RESOLUTION) ** 2
    cells = np.zeros_like(occupied)
    if near.any():  # only the part that holds them, and the returns that join them, is labelled
        part = tuple(slice(max(0, n[near].min() - 3), n[near].max() + 4) for n in (rows, columns))
        clusters, count = label(_grown(occupied[part]))
        cells.flat[hits[~near]] = True
        theirs = np.ones(count + 1, dtype=bool)
        theirs[0] = theirs[clusters[cells[part]]] = False
        cells[:] = False
        cells[part] = theirs.take(clusters)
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
