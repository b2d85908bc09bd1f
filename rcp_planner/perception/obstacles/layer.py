"""What one source has shown of the cells round the robot."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rcp_planner.arrays import Array, nanoseconds
from rcp_planner.control.footprint import Points
from rcp_planner.control.obstacles import RESOLUTION, Mask, ObstacleGrid
from rcp_planner.perception.obstacles.agents import agent_cells
from rcp_planner.perception.obstacles.source import Observation, Source, Viewpoint
from rcp_planner.perception.obstacles.window import SHAPE, SIZE, Window

Index = NDArray[np.intp]

UNSEEN, FREE, OCCUPIED = 0, 1, 2  # where layers differ, the greatest counts
BESIDE = 0.15  # m round the footprint, in which free space is not forgotten
MISSED = nanoseconds(1.0)  # for which a return must be missed, if no beam is seen to pass it
SHOULDER = 0.7  # m ahead of the footprint, by which a forward sensor's view holds the whole lane
PLACE = 0.2  # m round where someone stood, that must be seen for the place to be empty


class Layer:
    """A source clears only what it marked itself, so a scanner cannot wipe out a camera's table.

    Free space is forgotten after `obstacle_memory`. An obstacle stays for as long as it is in the
    window, until the source sees that it has gone.
    """

    def __init__(self, source: Source) -> None:
        self.source, self.window = source, Window(0, 0)
        self._memory = nanoseconds(source.settings.obstacle_memory)
        self.clear()

    def clear(self) -> None:
        """Forget everything."""
        self.cells = np.zeros(SHAPE, dtype=np.int8)
        self._free = np.zeros(SHAPE, dtype=np.int64)  # when each cell was last seen to be
        # One return for each occupied cell: where, its lowest and highest, and since when missed.
        self._points: Points = np.zeros(0, dtype=complex)
        self._spans: Array = np.zeros((0, 2))
        self._missed = np.zeros(0, dtype=np.int64)
        self._stamp: int | None = None
        self._latest = Observation(*np.zeros((2, *SHAPE), dtype=bool))

    def update(self, message: Any, stamp: int, view: Viewpoint, agents: Points) -> None:
        """Take a message. `agents`: (n,) where the tracked agents were at its stamp."""
        source, window = self.source, view.window
        seen = source.read(message, view)
        pause = math.inf if self._stamp is None else stamp - self._stamp
        afresh = abs(pause) > self._memory + nanoseconds(source.timeout)
        if (afresh and pause < 0) or not source.remembered:
            self.clear()
        if pause > nanoseconds(source.timeout):  # nothing was missed while nobody looked
            self._missed[:] = 0
        self._free = window.carry(self._free, self.window)
        self.window, self._stamp, self._latest = window, stamp, seen
        # Where an agent stands is left as it was last seen: it may hide a pillar.
        theirs = agent_cells(seen.occupied, window, agents, source.settings.agent_extent)
        remembered = self._remember(seen, stamp, view, theirs)
        self._free[seen.free] = stamp
        self._free.flat[remembered] = 0
        self.cells = (self._free >= max(1, stamp - self._memory)).view(np.int8)
        self.cells.flat[remembered] = OCCUPIED
        self._stand(view, seen, stamp, afresh)
        self.cells.flat[remembered[theirs.take(remembered)]] = UNSEEN

    def look_at(self, place: complex) -> bool | None:
        """Whether the last message has someone's shape at `place`, or shows it empty; or None."""
        seen, window, where = self._latest, self.window, np.array([place])
        ring = np.append(where, place + PLACE * np.exp(0.25j * np.pi * np.arange(8)))
        if agent_cells(seen.occupied, window, where, self.source.settings.agent_extent).any():
            return True
        cells, inside = window.cells(ring)
        free = seen.free.take(cells) & inside.all()
        if len(free) < len(ring) or not free[0] or free.sum() < 6:
            return None
        if seen.sight is not None:  # at any height
            heights = np.array([[-1.0, 2.0]])
            if not np.any(seen.sight.judge(where, heights, self._points)):
                return None
        return False

    def _remember(self, seen: Observation, stamp: int, view: Viewpoint, theirs: Mask) -> Index:
        """Drop the returns that have gone, add the new, and give the cells of all."""
        window, body = self.window, self.source.body
        cells, inside = window.cells(self._points)
        points, spans, missed = self._points[inside], self._spans[inside], self._missed[inside]
        kept, doubted = np.ones(len(cells), dtype=bool), np.flatnonzero(seen.free.take(cells))
        since, missed = missed[doubted], np.zeros_like(missed)
        if len(doubted) and seen.sight is not None:
            through, silent = seen.sight.judge(points[doubted], spans[doubted], points)
            missed[doubted] = since = np.where(silent, np.where(since, since, stamp), 0)
            doubted = doubted[through | (silent & (stamp - since >= MISSED))]
        kept[doubted] = False
        if (under := np.flatnonzero(np.abs(points - view.position) < body.reach)).size:
            kept[under] &= (
                body.distance((points[under] - view.position) / view.heading) > -RESOLUTION
            )

        returns = window.centres()[seen.occupied] if seen.returns is None else seen.returns
        heights = np.zeros(len(returns)) if seen.heights is None else seen.heights
        hit = window.cells(returns)[0]
        new = ~theirs.take(hit)
        cells = np.concatenate([hit[new], cells[kept]])
        order = np.argsort(cells, kind="stable")  # so that a cell's newest return comes first
        firsts = np.flatnonzero(np.diff(cells[order], prepend=-1))
        spans = np.concatenate([np.repeat(heights[new, None], 2, axis=1), spans[kept]])[order]
        if len(firsts):
            ends = (
                np.minimum.reduceat(spans[:, 0], firsts),
                np.maximum.reduceat(spans[:, 1], firsts),
            )
            spans = np.stack(ends, axis=1)
        self._spans, rows = spans, order[firsts]
        self._points = np.concatenate([returns[new], points[kept]])[rows]
        self._missed = np.concatenate([np.zeros(new.sum(), dtype=np.int64), missed[kept]])[rows]
        remembered: Index = cells[rows]
        return remembered

    def _stand(self, view: Viewpoint, seen: Observation, stamp: int, afresh: bool) -> None:
        """The robot's own place is free, and what is just beside it stays as it was.

        Unseen cells there are taken for free only at the start, and after a long silence. If they
        always were, the robot could creep into unseen space behind its own margin. But a sensor
        that looks ahead never sees the lane's corners beside itself, and those are always free.
        """
        body = self.source.body
        ahead = seen.bearings is not None and not seen.bearings.all()
        ahead = ahead and bool(_looks(seen, np.array([view.heading]))[0])
        half = min(SIZE // 2, math.ceil((body.reach + BESIDE + SHOULDER * ahead) / RESOLUTION) + 1)
        part = (slice(SIZE // 2 - half, SIZE // 2 + half + 1),) * 2
        local = (self.window.centres((part[0], part[1])) - view.position) / view.heading
        distances = body.distance(local)
        cells, times, beside = self.cells[part], self._free[part], distances <= BESIDE
        taken = beside if afresh else (distances <= 0) | (beside & (times > 0))
        if ahead:
            lane = body.distance(local - np.clip(local.real, 0, SHOULDER)) <= BESIDE
            offsets = (local - complex(*view.sensor[:2])) * view.heading
            taken = taken | (lane & (local.real > 0) & ~_looks(seen, offsets))
        cells[(cells == UNSEEN) & taken] = FREE
        times[beside & (cells == FREE)] = stamp
        self._free[self.cells == UNSEEN] = 0


def _looks(seen: Observation, offsets: Points) -> Mask:
    assert seen.bearings is not None
    count = len(seen.bearings)
    return seen.bearings[(np.angle(offsets) / math.tau * count + count).astype(np.intp) % count]


def merge(layers: Sequence[Layer], window: Window) -> ObstacleGrid:
    """Occupied where any layer says so, and else free where any has seen it empty."""
    cells = np.max([window.carry(layer.cells, layer.window) for layer in layers], axis=0)
    origin = np.array([window.origin.real, window.origin.imag])
    return ObstacleGrid(origin, RESOLUTION, cells == OCCUPIED, cells == FREE)
