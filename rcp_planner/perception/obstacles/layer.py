"""What one source has shown of the cells round the robot, in the last few seconds."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from rcp_planner.arrays import nanoseconds
from rcp_planner.control.footprint import Points
from rcp_planner.control.obstacles import RESOLUTION, ObstacleGrid
from rcp_planner.perception.obstacles.agents import agent_cells
from rcp_planner.perception.obstacles.source import Observation, Source, Viewpoint
from rcp_planner.perception.obstacles.window import SHAPE, SIZE, Window

UNSEEN, FREE, OCCUPIED = 0, 1, 2  # where layers differ, the greatest counts
BESIDE = 0.15  # m round the footprint, in which nothing is forgotten
OVERHEAD = 0.1  # m above an obstacle, from which a beam no longer shows that it has gone


class Layer:
    """A source clears only what it marked itself, so a scanner cannot wipe out a camera's table."""

    def __init__(self, source: Source) -> None:
        self.source, self.window = source, Window(0, 0)
        self._memory = nanoseconds(source.settings.obstacle_memory)
        self.clear()

    def clear(self) -> None:
        """Forget everything."""
        self.cells = np.zeros(SHAPE, dtype=np.int8)
        self._seen = np.zeros(SHAPE, dtype=np.int64)  # when
        self._tops = np.zeros(SHAPE)  # of the occupied cells, m
        self._stamp: int | None = None

    def update(self, message: Any, stamp: int, view: Viewpoint, agents: Points) -> None:
        """Take a message. `agents`: (n,) where the tracked agents were at its stamp."""
        source, window = self.source, view.window
        seen = source.read(message, view)
        pause = math.inf if self._stamp is None else stamp - self._stamp
        afresh = abs(pause) > self._memory + nanoseconds(source.timeout)
        if (afresh and pause < 0) or not source.remembered:  # else what is old expires below
            self.clear()
        self.cells, self._seen, self._tops = (
            window.carry(values, self.window) for values in (self.cells, self._seen, self._tops)
        )
        self.window, self._stamp = window, stamp
        self._take(seen, stamp, agents)
        self._stand(view, stamp, afresh)
        self.cells[self._seen < stamp - self._memory] = UNSEEN

    def _take(self, seen: Observation, stamp: int, agents: Points) -> None:
        cells, known = self.cells, self.cells == OCCUPIED
        # Where an agent stands is left as it was last seen: it may hide a pillar.
        theirs = agent_cells(seen.occupied, self.window, agents, self.source.settings.agent_extent)
        hit, cleared = seen.occupied & ~theirs, seen.free
        self._seen[hit | cleared] = stamp
        if seen.heights is None:
            self._tops[hit] = np.inf
        else:
            cleared = cleared & ~(known & (seen.heights > self._tops + OVERHEAD))
            self._tops[hit] = seen.heights[hit]
        cells[theirs & known] = UNSEEN
        cells[cleared] = FREE
        cells[hit] = OCCUPIED

    def _stand(self, view: Viewpoint, stamp: int, afresh: bool) -> None:
        """The robot's own place is free, and what is just beside it stays as it was.

        Unseen cells there are taken for free only at the start, and after a long silence. If they
        always were, the robot could creep into unseen space behind its own margin.
        """
        body = self.source.body
        half = min(SIZE // 2, math.ceil((body.reach + BESIDE) / RESOLUTION) + 1)
        part = (slice(SIZE // 2 - half, SIZE // 2 + half + 1),) * 2
        centres = self.window.centres((part[0], part[1]))
        distances = body.distance((centres - view.position) / view.heading)
        cells, beside = self.cells[part], distances <= BESIDE
        cells[(cells == UNSEEN) & (beside if afresh else distances <= 0)] = FREE
        cells[distances < -RESOLUTION] = FREE
        self._seen[part][beside] = stamp


def merge(layers: Sequence[Layer], window: Window) -> ObstacleGrid:
    """Occupied where any layer says so, and else free where any has seen it empty."""
    cells = np.max([window.carry(layer.cells, layer.window) for layer in layers], axis=0)
    origin = np.array([window.origin.real, window.origin.imag])
    return ObstacleGrid(origin, RESOLUTION, cells == OCCUPIED, cells == FREE)
