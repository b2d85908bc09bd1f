"""How far the room seems to turn between two scans, after odometry has been allowed for.

On real robots it does so by several degrees whenever a turn begins or ends, as the clocks of the
scanner and of the wheels differ by a tenth of a second or more.
"""

import numpy as np
from numpy.typing import NDArray

from rcp_planner.arrays import Array

MOST_TURN = 30  # bearings to either side
MOST_RETURNS = 120  # that are compared
FIT = 0.06  # m between the ranges of one surface in two scans
SURFACE = 1.0  # m that must fit, which is more than a walker or two show
BETTER = 1.15  # times as much as fits without a turn

_TURNS = np.array(sorted(range(-MOST_TURN, MOST_TURN + 1), key=abs))


def slip(bearings: NDArray[np.intp], ranges: Array, spacing: float, before: Array) -> int:
    """The bearings by which (n,) returns have turned since an earlier scan; 0 if in doubt.

    Args:
        bearings, ranges: of the returns, from where the earlier scan was taken. Ranges are in m.
        spacing: rad between the beams.
        before: the earlier scan's range at each bearing.
    """
    every = len(ranges) // MOST_RETURNS + 1
    bearings, ranges = bearings[::every], ranges[::every]
    fits = np.abs(before.take(bearings - _TURNS[:, None], mode="wrap") - ranges) < FIT
    surfaces = fits @ ranges * (spacing * every)
    best = int(surfaces.argmax())
    return int(_TURNS[best]) if surfaces[best] > max(SURFACE, BETTER * surfaces[0]) else 0
