"""Things near the robot that have never moved, but have the shape of someone who stands."""

from dataclasses import dataclass

import numpy as np

from rcp_planner.control.footprint import Points, as_pairs
from rcp_planner.control.obstacles import Mask
from rcp_planner.perception.movers.arcs import WIDEST_LEG, Arcs
from rcp_planner.prediction.types import STILL

NEAR = 3.0  # m from the scanner
MOST = 12  # shapes that are looked at in a scan, and that are kept
THINNEST_LEG = 0.08  # m; tables and chairs have thinner ones
STANCE = 0.45  # m between the legs, at the most
TORSO = 0.25, 0.6  # m across
ALONE = 0.55  # m round its centre, in which there is nothing else
ROUND = 0.6  # an arc's mean bulge over its greatest: π/4 for a circle, and 1/2 for a corner
BULGE = 0.15  # of its width, at the least
CORNER = 0.5  # of a circle's squared misfit, below which that of two lines shows a corner
SHAPELY = 8  # returns on a leg, from which its shape shows

SAME = 0.15  # m between two sightings of one shape
STEADY = 0.35  # s for which it must have been seen in one place
HIDDEN = 1.0  # s for which it is kept unseen


@dataclass
class _Shape:
    name: str
    place: complex
    first: float
    last: float
    sightings: int = 1


class Standing:
    """Keeps each shape under one name, and at rest. Times are in s."""

    def __init__(self) -> None:
        self._shapes: list[_Shape] = []
        self._made = 0

    def update(self, arcs: Arcs, people: Mask, now: float) -> None:
        """Take a scan. `people`: (arcs,) those that are tracked."""
        self._shapes = [shape for shape in self._shapes if now - shape.last <= HIDDEN]
        for place in _shapes(arcs, people):
            known = next((s for s in self._shapes if abs(s.place - place) <= SAME), None)
            if known is not None:
                known.sightings += 1
                known.place += (place - known.place) / min(known.sightings, 10)
                known.last = max(known.last, now)
            elif len(self._shapes) < MOST:
                self._made += 1
                self._shapes.append(_Shape(f"{STILL}{self._made}", place, now, now))

    def places(self, people: list[complex]) -> dict[str, complex]:
        """Each one's centre in the fixed frame, but for those that `people` account for."""
        found: dict[str, complex] = {}
        for shape in self._shapes:
            steady = shape.sightings >= 3 and shape.last - shape.first >= STEADY
            if steady and all(abs(shape.place - p) > ALONE for p in (*people, *found.values())):
                found[shape.name] = shape.place
        return found


def _shapes(arcs: Arcs, people: Mask) -> list[complex]:
    """The centres of the lone pairs of legs, and of the lone torsos."""
    ranges, widths = np.abs(arcs.centres - arcs.origin), arcs.widths
    sized = (widths >= THINNEST_LEG) & (widths <= TORSO[1]) & (arcs.counts >= 3)
    rows = np.flatnonzero(sized & (ranges <= NEAR) & ~(people | arcs.long))
    if not len(rows):
        return []
    rows = rows[np.argsort(ranges[rows])[: 2 * MOST]]
    centres, legs = arcs.centres[rows], widths[rows] <= WIDEST_LEG
    paired = np.triu(np.abs(centres[:, None] - centres) <= STANCE, 1) & legs & legs[:, None]
    bodies = [(rows[i], rows[j]) for i, j in zip(*np.nonzero(paired), strict=True)][:MOST]
    bodies += [(row, row) for row in rows[widths[rows] >= TORSO[0]]]
    others, found = arcs.points[arcs.each_return(~people)], []
    for one, other in bodies:
        centre = complex(arcs.centres[one] + arcs.centres[other]) / 2
        own = arcs.counts[one] + arcs.counts[other] * (one != other)
        # A beam that grazes an edge may end anywhere behind it.
        alone = np.count_nonzero(np.abs(others - centre) < ALONE) <= own + own // 8
        if not alone:
            continue
        parts = {arc for arc in (one, other) if one == other or arcs.counts[arc] >= SHAPELY}
        mine = arcs.each_return(np.isin(np.arange(len(widths)), (one, other)))
        if all(_is_round(arcs.returns(arc), arcs.origin) for arc in parts):
            if not arcs.wall_through(mine):
                found.append(centre)
    return found


def _is_round(points: Points, origin: complex) -> bool:
    """Whether an arc bulges towards the scanner, as neither a panel nor a box's corner does."""
    chord = points[-1] - points[0]
    if len(points) < 5 or not chord:
        return False
    bulges = ((points - points[0]) / chord).imag * np.sign(((origin - points[0]) / chord).imag)
    peak = np.convolve(bulges, np.ones(3) / 3, "valid").max()
    if peak < BULGE or bulges[1:-1].mean() < ROUND * peak:
        return False
    apex = int(bulges.argmax())
    sides = _off_line(points[: apex + 1]) + _off_line(points[apex:])
    return sides > CORNER * _off_circle(points)


def _off_line(points: Points) -> float:
    """The sum of squares by which points miss the line that fits them best, m²."""
    offsets = points - points.mean()
    return float((np.abs(offsets) ** 2).sum() - abs((offsets**2).sum())) / 2


def _off_circle(points: Points) -> float:
    """The same for a circle."""
    offsets = points - points.mean()
    (x, y), *_ = np.linalg.lstsq(2 * as_pairs(offsets), np.abs(offsets) ** 2, rcond=None)
    return float(np.abs(offsets - complex(x, y)).var()) * len(points)
