"""A scan's returns, cut into arcs: runs of neighbouring returns that lie on one thing."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rcp_planner.arrays import Array
from rcp_planner.control.footprint import Points
from rcp_planner.control.obstacles import Mask

BREAK = 0.09  # m between two returns on one thing, beside what the beams' spacing adds
WIDEST_BODY = 0.7  # m; a longer arc is a wall, or several people
WIDEST_LEG = 0.24  # m, with a loose trouser leg
DEEPEST = 0.14  # m from the mean of a body's returns to its centre
ROUND_ABOUT = 0.8  # m from an arc, within which the rest of its wall is looked for
FLAT = 0.03  # m: the deviation of a wall's returns from its line; a back may be as flat
PATCH = 0.4  # m of that line with returns, which is more than two legs cover


@dataclass(frozen=True, eq=False)
class Arcs:
    """The returns of one scan in its own order, in the fixed frame, and the arcs that they make."""

    origin: complex  # of the beams
    step: float  # rad between beams
    points: Points  # (returns,)
    moved: Mask  # (returns,): as `FreeSpace.movers` has it
    settled: Mask  # (returns,): as `FreeSpace.settled`
    starts: NDArray[np.intp]  # (arcs,): the first return of each
    counts: NDArray[np.intp]  # (arcs,)
    widths: Array  # (arcs,), m, from end to end with the width of a beam
    centres: Points  # (arcs,): of a round thing that would give the arc
    long: Mask  # (arcs,): it is, or is cut from, something wider than a person

    def share(self, marked: Mask) -> Array:
        """(arcs,): the part of each one's returns that is `marked`."""
        shares: Array = np.add.reduceat(marked, self.starts, dtype=np.intp) / self.counts
        return shares

    def each_return(self, chosen: Mask) -> Mask:
        """(returns,) from (arcs,)."""
        return np.repeat(chosen, self.counts)

    def returns(self, arc: int) -> Points:
        """Those of one arc."""
        return self.points[self.starts[arc] : self.starts[arc] + self.counts[arc]]

    def wall_through(self, own: Mask) -> complex:
        """The direction of a flat surface that the (returns,) `own` are part of; else 0.

        A dark or a slanted wall gives its echoes in patches, which are arcs of a person's size.
        """
        centre = self.points[own].sum() / own.sum()
        near = self.points[own | (np.abs(self.points - centre) < ROUND_ABOUT)]
        steps = near[1:] - near[:-1]
        if abs(steps[np.abs(steps) < BREAK + abs(centre - self.origin) * self.step].sum()) < PATCH:
            return 0j
        middle = near.mean()
        along = complex(np.exp(0.5j * np.angle(((near - middle) ** 2).sum())))
        off = ((near - middle) / along).imag
        limit = FLAT if np.ptp(((near - middle) / along).real) > WIDEST_BODY else FLAT / 2
        flat = off.std() < limit and abs(((centre - middle) / along).imag) < limit
        return along if flat else 0j


def find_arcs(points: Points, moved: Mask, settled: Mask, origin: complex, step: float) -> Arcs:
    """Cut (n,) returns where they jump. Movers are cut out of walls, and out of each other."""
    if not len(points):
        none = np.zeros(0, dtype=np.intp)
        return Arcs(origin, step, points, moved, moved, none, none, np.zeros(0), points, moved)
    spacing = np.abs(points - origin) * step
    # Where a scan goes all the way round, its last return may be on the same thing as its first.
    cuts = np.abs(points - np.roll(points, 1)) > BREAK + 1.5 * spacing
    first = int(cuts.argmax())
    if first:
        order = np.arange(first - len(points), first)
        points, spacing, cuts = points[order], spacing[order], cuts[order]
        moved, settled = moved[order], settled[order]
    cuts[0] = True
    starts, counts, widths = _measure(points, spacing, cuts)
    long = np.repeat(_extents(points, starts, counts, widths) > WIDEST_BODY, counts)
    if (long & moved).any():
        cuts[1:] |= long[1:] & (moved[1:] != moved[:-1])
        starts, counts, widths = _measure(points, spacing, cuts)
        for arc in np.flatnonzero(moved[starts] & (widths > WIDEST_BODY)).tolist():
            parts = int(widths[arc] / WIDEST_BODY) + 1
            cuts[starts[arc] + counts[arc] * np.arange(parts) // parts] = True
        starts, counts, widths = _measure(points, spacing, cuts)
    offsets = np.add.reduceat(points, starts) / counts - origin
    # The returns on a circle lie π/4 of its radius before its centre, in the mean.
    depths = np.minimum(widths * (np.pi / 8), DEEPEST)
    centres = origin + offsets * (1 + depths / (np.abs(offsets) + 1e-9))
    return Arcs(origin, step, points, moved, settled, starts, counts, widths, centres, long[starts])


def _measure(
    points: Points, spacing: Array, cuts: Mask
) -> tuple[NDArray[np.intp], NDArray[np.intp], Array]:
    starts = np.flatnonzero(cuts)
    ends = np.append(starts[1:], len(points))
    return starts, ends - starts, np.abs(points[ends - 1] - points[starts]) + spacing[starts]


def _extents(
    points: Points, starts: NDArray[np.intp], counts: NDArray[np.intp], widths: Array
) -> Array:
    """(arcs,) m. The walls of a room are one arc, whose ends meet."""
    extents: Array = np.maximum(widths, np.abs(points[starts + counts // 2] - points[starts]))
    return extents
