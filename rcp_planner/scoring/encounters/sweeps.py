"""The scans of the last moments, as evidence for and against people. Times are seconds."""

import math
from bisect import insort
from collections import deque
from collections.abc import Iterator

import numpy as np

from rcp_planner.scoring.encounters.hindsight import OWN, SAME, Sweep

FRESH = 0.3  # s for which a scan speaks of the present
MOST_WAITING = 1000


class Sweeps:
    """Scans wait here until their instant is judged. Points are x + iy in odometry's frame."""

    def __init__(self) -> None:
        self._waiting: list[Sweep] = []
        self._recent: deque[tuple[Sweep, list[complex]]] = deque(maxlen=8)  # with their movers

    @property
    def first(self) -> float:
        """The time of the next that waits; infinite if none does."""
        return self._waiting[0].time if self._waiting else math.inf

    def add(self, sweep: Sweep) -> None:
        """Take a scan, in any order."""
        insort(self._waiting, sweep, key=lambda each: each.time)
        del self._waiting[:-MOST_WAITING]

    def movers(self, until: float) -> Iterator[tuple[float, complex]]:
        """Use up the scans until then: when and where something was new in two of them in a row."""
        while self._waiting and self._waiting[0].time <= until:
            sweep = self._waiting.pop(0)
            before = [p for old, new in self._recent if sweep.time - old.time < FRESH for p in new]
            self._recent.append((sweep, places := sweep.movers()))
            yield from ((sweep.time, p) for p in places if any(abs(p - q) < SAME for q in before))

    def show_empty(self, place: complex, time: float) -> bool:
        """Whether a scan just before `time` saw through `place`, and none saw anything there."""
        fresh = [sweep for sweep, _ in self._recent if time - sweep.time < FRESH]
        there = any(np.any(s.returned & (np.abs(s.ends - place) < OWN)) for s in fresh)
        return not there and any(sweep.shows_empty(place) for sweep in fresh)

    def outline(self, centre: complex) -> list[complex]:
        """A few of the last scan's returns round `centre`, for a picture."""
        if not self._recent:
            return []
        sweep = self._recent[-1][0]
        near = sweep.ends[sweep.returned & (np.abs(sweep.ends - centre) < 2.5)]
        return list(np.unique(np.round(near * 10) / 10)[:150].tolist())
