"""Whether a sensor could have seen that a remembered return has gone.

It is *seen through* if beams pass the very place and end beyond it. It is only *missed* if the
sensor looks there and hears nothing, which a dark thing or a drop-out also brings about. What is
too near, below or above the beams, or out of view is neither.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from rcp_planner.arrays import Array
from rcp_planner.control.footprint import Points
from rcp_planner.control.obstacles import RESOLUTION, Mask
from rcp_planner.perception.obstacles.source import Beams, Viewpoint

ASIDE = 0.03  # m to either side of a return, for the error of odometry
MOST_BESIDE = 24  # beams on either side that are looked at
ECHOING = 0.75  # the share of those beams that must have an echo
BLIND_MARGIN = 0.1  # m beyond `range_min`
AFAR = 1.2  # m beyond that, from which there is time to see again what was cleared in error
COLUMNS, ROWS = 120, 180  # of a cloud's directions: 3° of bearing, and 1° of elevation
BRACKET = 0.15  # m below and above a return, within which beams must pass
_EDGES = np.tan(np.radians(np.linspace(-89.9, 89.9, ROWS + 1)))  # slopes between the rows


@dataclass(frozen=True, eq=False)
class ScanSight:
    """One sweep of a planar scanner."""

    beams: Beams
    view: Viewpoint
    range_min: float  # m
    step: float  # rad between beams
    drops: bool  # whether this scanner has been seen to drop beams

    def judge(self, points: Points, spans: Array, others: Points) -> tuple[Mask, Mask]:
        """Which of (n,) fixed-frame `points` are seen through, and which are at least missed.

        `spans`: (n, 2) the lowest and highest return at each. `others`: all that is remembered.
        """
        offsets, beams, level = self.view.from_sensor(points), self.beams, self.view.sensor[2]
        rays = beams.ends - complex(*self.view.sensor[:2])
        order = np.argsort(np.angle(rays), kind="stable")
        angles, ranges, bearings = np.angle(rays[order]), np.abs(offsets), np.angle(offsets)
        half = np.arctan2(ASIDE, ranges)
        side = int(min(MOST_BESIDE, half.max() / self.step)) + 1
        near = (np.searchsorted(angles, bearings)[:, None] + np.arange(-side, side)) % len(angles)
        apart = np.abs((angles[near] - bearings[:, None] + np.pi) % math.tau - np.pi)
        beside = apart <= np.maximum(half, 1.5 * self.step)[:, None]
        near = order[near]
        lengths = np.abs(rays[near])
        heights = level + (beams.heights[near] - level) * ranges[:, None] / lengths
        passes = (lengths > ranges[:, None]) & (heights <= spans[:, 1:] + 0.02)
        passes &= heights >= spans[:, :1] - BRACKET
        looked = beside[:, side - 1] & beside[:, side] & (passes | ~beside).all(axis=1)
        echoes = (beams.returned[near] & beside).sum(axis=1)
        # What is too near to give an echo also hides all that is behind it.
        blind, others = self.range_min + BLIND_MARGIN, self.view.from_sensor(others)
        screens = others[np.abs(others) < blind]
        turns = np.abs(np.angle(offsets[:, None] * screens.conj()))
        hidden = (turns < np.arctan2(RESOLUTION, np.abs(screens))).any(axis=1)
        missed, trusted = looked & ~hidden, (ranges > blind + AFAR) & (not self.drops)
        return (looked & (echoes >= ECHOING * beside.sum(axis=1))) | (missed & trusted), missed


class FieldOfView:
    """Where a cloud's sensor has ever had returns: no message says where it could have any."""

    def __init__(self) -> None:
        self.nearest = np.full(COLUMNS, np.inf)  # m, on each bearing
        self.slopes = np.tile([np.inf, -np.inf], (COLUMNS, 1))  # the least and the greatest

    def widen(self, beams: Beams, view: Viewpoint) -> None:
        """Take in a cloud's beams."""
        rays, rise = beams.ends - complex(*view.sensor[:2]), beams.heights - view.sensor[2]
        rays, rise = rays[:: 1 + len(rays) // 4000], rise[:: 1 + len(rays) // 4000]
        columns, lengths = _column(rays), np.abs(rays) + 1e-9
        np.minimum.at(self.nearest, columns, lengths)
        np.minimum.at(self.slopes[:, 0], columns, rise / lengths)
        np.maximum.at(self.slopes[:, 1], columns, rise / lengths)


@dataclass(frozen=True, eq=False)
class CloudSight:
    """One cloud. Below `floor`, in metres, its returns are the floor."""

    beams: Beams
    view: Viewpoint
    field: FieldOfView
    floor: float

    def judge(self, points: Points, spans: Array, others: Points) -> tuple[Mask, Mask]:
        """As `ScanSight.judge`."""
        offsets, level = self.view.from_sensor(points), self.view.sensor[2]
        ranges, columns = np.abs(offsets), _column(offsets)
        if not self.view.located:  # no beam is known, but the floor shows how near it sees
            ends, nearest = self.beams.ends[self.beams.heights < self.floor], np.full(COLUMNS, 1e9)
            np.minimum.at(nearest, _column(ends), np.abs(ends))
            return (nearest[columns] < ranges,) * 2
        edges = level + _EDGES * ranges[:, None]
        low, high = spans[:, :1], spans[:, 1:]
        below = (edges[:, 1:] < high - 0.01) & (edges[:, 1:] > low - BRACKET)
        above = (edges[:, :-1] > low + 0.01) & (edges[:, :-1] < high + BRACKET)
        through = np.ones(len(points), dtype=bool)
        for turn in np.exp(np.array([-1j, 1j]) * np.pi / COLUMNS):
            passes = self._reach[_column(offsets * turn)] > ranges[:, None]
            through &= (passes & below).any(axis=1) & (passes & above).any(axis=1)
        slopes = level + self.field.slopes[columns] * ranges[:, None]
        missed = (high[:, 0] > slopes[:, 0] + RESOLUTION) & (low[:, 0] <= slopes[:, 1])
        # A beam that is aimed well down would meet the floor, so silence there is a blind spot.
        missed &= (ranges >= self.field.nearest[columns]) & (low[:, 0] > level - BRACKET)
        return through, missed

    @cached_property
    def _reach(self) -> Array:
        """(COLUMNS, ROWS): how far the longest beam in each direction goes, seen from above."""
        rays = self.beams.ends - complex(*self.view.sensor[:2])
        lengths, reach = np.abs(rays), np.zeros(COLUMNS * ROWS)
        elevations = np.arctan2(self.beams.heights - self.view.sensor[2], lengths)
        rows = np.clip((elevations / np.pi + 0.5) * ROWS, 0, ROWS - 1).astype(np.intp)
        np.maximum.at(reach, _column(rays) * ROWS + rows, lengths)
        return reach.reshape(COLUMNS, ROWS)


def _column(offsets: Points) -> NDArray[np.intp]:
    columns: NDArray[np.intp] = (np.angle(offsets) * (COLUMNS / math.tau) + COLUMNS).astype(np.intp)
    return columns % COLUMNS
