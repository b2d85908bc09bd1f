"""Things near the robot that have never moved, but have the shape of someone who stands."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rcp_planner.arrays import Array
from rcp_planner.control.footprint import Points, as_pairs
from rcp_planner.control.obstacles import Mask
from rcp_planner.perception.movers.arcs import WIDEST_LEG, Arcs
from rcp_planner.prediction.types import STILL

NEAR = 3.0  # m from the scanner
MOST = 12  # shapes that are looked at in a scan, and that are kept
THINNEST_LEG = 0.08  # m; tables and chairs have thinner ones
STANCE = 0.45  # m between the legs, at the most
TOGETHER = 0.2, 0.4  # m across legs that make one arc
CLEFT = 2.2  # times the usual step between its returns, which that between the legs is
TORSO = 0.25, 0.6  # m across
ALONE = 0.55  # m round its centre, in which there is nothing else
ROUND = 0.6  # an arc's mean bulge over its greatest: π/4 for a circle, and 1/2 for a corner
BULGE = 0.15  # of its width, at the least
CORNER = 0.5  # of a circle's squared misfit, below which that of two lines shows a corner
SHAPELY = 8  # returns on a leg, from which its shape shows

SAME = 0.15  # m between two sightings of one shape
STEADY = 0.35  # s for which it must have been seen in one place
OFTEN = 0.6  # of the scans that met it, in which it must have had the shape
HIDDEN = 1.0  # s for which it is kept unseen


@dataclass
class _Shape:
    name: str
    place: complex
    first: float
    last: float
    sightings: int = 1
    looks: int = 0  # scans with returns there, in a person's shape or not
    steady: bool = False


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
        for shape in self._shapes:
            if not shape.steady and (np.abs(arcs.points - shape.place) < TORSO[0]).any():
                shape.looks += 1
                often = shape.sightings >= max(3, OFTEN * shape.looks)
                shape.steady = often and shape.last - shape.first >= STEADY

    def places(self, people: list[complex]) -> dict[str, complex]:
        """Each one's centre in the fixed frame, but for those that `people` account for."""
        found: dict[str, complex] = {}
        for shape in self._shapes:
            others = (*people, *found.values())
            if shape.steady and all(abs(shape.place - other) > STANCE for other in others):
                found[shape.name] = shape.place
        return found


def _shapes(arcs: Arcs, people: Mask) -> list[complex]:
    """The centres of the pairs of legs that are clear of clutter, and of the lone torsos.

    Legs count by a wall too, and beside other legs. A torso does not, or every bin would.
    """
    ranges, widths = np.abs(arcs.centres - arcs.origin), arcs.widths
    sized = (widths >= THINNEST_LEG) & (widths <= TORSO[1]) & (arcs.counts >= 3)
    rows = np.flatnonzero(sized & (ranges <= NEAR) & ~(people | arcs.long))
    rows = rows[~_is_shaded(arcs, rows)]
    if not len(rows):
        return []
    rows = rows[np.argsort(ranges[rows])[: 2 * MOST]]
    centres, legs = arcs.centres[rows], widths[rows] <= WIDEST_LEG
    paired = np.triu(np.abs(centres[:, None] - centres) <= STANCE, 1) & legs & legs[:, None]
    pairs = rows[np.argwhere(paired)[:MOST]]
    clutter = ~(people | arcs.long)
    clutter[pairs] = False
    found = []
    for own in (*pairs, *rows[widths[rows] >= TOGETHER[0], None]):
        centre, returns = complex(arcs.centres[own].mean()), arcs.returns(own[0])
        torso = len(own) == 1 and not _is_cleft(returns)
        mine = np.zeros(len(widths), dtype=bool)
        mine[own] = True
        others = arcs.points[arcs.each_return((~people if torso else clutter) & ~mine)]
        # A beam that grazes an edge may end anywhere behind it.
        if np.count_nonzero(np.abs(others - centre) < ALONE) > arcs.counts[own].sum() // 8:
            continue
        if _is_round(returns, arcs.origin) if torso else len(own) == 1 or _are_legs(arcs, mine):
            found.append(centre)
    return found


def _is_shaded(arcs: Arcs, rows: NDArray[np.intp]) -> Mask:
    """(rows,): whether something nearer hides an end, so that the arc's width says nothing."""
    first, last = arcs.starts[rows], arcs.starts[rows] + arcs.counts[rows] - 1
    ends = arcs.points[[first, last]] - arcs.origin
    beside = arcs.points.take([first - 1, last + 1], mode="wrap") - arcs.origin
    touching = np.abs(np.angle(beside * ends.conj())) < 2.5 * arcs.step
    shaded: Mask = touching & (np.abs(beside) < np.abs(ends) - STANCE)
    return np.asarray(shaded.any(axis=0))


def _is_cleft(points: Points) -> bool:
    """Whether an arc is two legs that stand too close to be cut apart."""
    steps = np.abs(points[1:] - points[:-1])
    gap = int(steps.argmax())
    halves = abs(points[gap] - points[0]), abs(points[-1] - points[gap + 1])
    legs = min(halves) >= THINNEST_LEG / 2 and max(halves) <= WIDEST_LEG
    narrow = abs(points[-1] - points[0]) <= TOGETHER[1]
    return bool(legs and narrow and steps[gap] > CLEFT * np.median(steps))


def _are_legs(arcs: Arcs, pair: Mask) -> bool:
    """Whether two arcs are not pieces of something flat."""
    shapely = np.flatnonzero(pair & (arcs.counts >= SHAPELY)).tolist()
    if any(_bulges(arcs.returns(arc), arcs.origin).mean() < BULGE / 2 for arc in shapely):
        return False
    return len(shapely) == 2 or not arcs.wall_through(arcs.each_return(pair))


def _bulges(points: Points, origin: complex) -> Array:
    """(n,): how far each return lies before the arc's chord, in lengths of that."""
    chord = points[-1] - points[0] or 1.0
    side = np.sign(((origin - points[0]) / chord).imag)
    bulges: Array = ((points - points[0]) / chord).imag * side
    return bulges


def _is_round(points: Points, origin: complex) -> bool:
    """Whether an arc bulges towards the scanner, as neither a panel nor a box's corner does."""
    if len(points) < 5 or abs(points[-1] - points[0]) < TOGETHER[0]:
        return False
    bulges = _bulges(points, origin)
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
