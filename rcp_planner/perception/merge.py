"""Common frames from agents who each report on their own topic or TF frame."""

from bisect import bisect_left
from collections.abc import Sequence
from operator import itemgetter

import numpy as np

from rcp_planner.arrays import NANOSECONDS, Array, nanoseconds
from rcp_planner.perception.transforms import JUMP
from rcp_planner.prediction.types import Frame

MISSED_PERIODS = 2.5  # after which an agent who was not named in advance has left
EMPTY_PERIOD = nanoseconds(0.02)  # the least time between two frames of an empty room
_stamp = itemgetter(0)


class Unplaced:
    """Agents who keep reporting, but whose reports cannot be used. Times are those of receipt.

    The next frame of the others would end the stop that such a report causes, and leave its agent
    out. One bad report is forgiven, as is one bad list of agents.
    """

    def __init__(self, gap: float) -> None:
        """An agent who has not reported for `gap` seconds has left."""
        self._gap = nanoseconds(gap)
        self._faults: dict[str, tuple[int, str]] = {}  # when last, and why if it was not the first

    def fail(self, agent: str, now: int, why: str) -> None:
        """Take a report that could not be used."""
        self._expire(now)
        self._faults[agent] = now, why if agent in self._faults else ""

    def place(self, agent: str) -> None:
        """Take one that could."""
        self._faults.pop(agent, None)

    def cause(self, now: int) -> str:
        """Why someone is missing from the frames; empty if nobody is."""
        self._expire(now)
        return next((why for _, why in self._faults.values() if why), "")

    def _expire(self, now: int) -> None:
        faults = self._faults.items()
        self._faults = {agent: fault for agent, fault in faults if abs(now - fault[0]) <= self._gap}


class Merger:
    """Makes a frame for the latest instant that everyone has reported, once a round.

    Each position is measured at that instant or interpolated between two measurements round it.
    None is held or extrapolated, so frames come at the slowest agent's rate.
    """

    def __init__(self, expected: Sequence[str], gap: float) -> None:
        """`expected` agents are waited for, up to `gap` seconds; others may come and go."""
        self._expected, self._gap = tuple(expected), nanoseconds(gap)
        self.departures = 0  # times that an expected or a lagging agent was given up on
        self.clear()

    def clear(self) -> None:
        """Forget all samples."""
        self._samples: dict[str, list[tuple[int, Array]]] = {}
        self._heard: dict[str, int] = {}  # the newest stamp of anyone, when each last reported
        self._first: int | None = None
        self._newest = 0
        self._covered: int | None = None  # the newest stamp when the last frame was made
        self._quiet: dict[str, int] = {}  # the first heartbeat since each last reported
        self._doubted = False  # whether a report could not be used
        self._doubted_since: int | None = None  # the first heartbeat after the last such
        self._emptied = 0  # the stamp of the last frame of an empty room

    def add(self, agent: str, stamp: int, position: Array, velocity: Array) -> None:
        """Take one measurement: (dim,) arrays in the fixed frame. A late one is ignored."""
        self._quiet.pop(agent, None)
        if agent in self._samples and stamp <= (last := self._samples[agent][-1][0]):
            if last - stamp <= JUMP:
                return
            self.clear()
        if self._first is None:
            self._first = self._newest = stamp
        self._newest = self._heard[agent] = max(self._newest, stamp)
        samples = self._samples.setdefault(agent, [])
        samples.append((stamp, np.array([position, velocity])))
        while stamp - samples[0][0] > 2 * self._gap:
            del samples[0]

    def hear_fault(self) -> None:
        """Take a report that could not be used. Someone may be there, for the next `gap`."""
        self._doubted, self._doubted_since = True, None

    def heartbeat(self, stamp: int, dim: int) -> Frame | None:
        """Take a sign that the tracker is running. Gives a frame of nobody once all have left.

        Silence is timed by the heartbeats' own stamps, so the tracker's delay does not count.
        """
        self._quiet = {name: min(self._quiet.get(name, stamp), stamp) for name in self._samples}
        present = any(stamp - since <= self._patience(name) for name, since in self._quiet.items())
        if self._doubted:
            self._doubted_since = min(self._doubted_since or stamp, stamp)
            present |= stamp - self._doubted_since <= self._gap
        if present or self._expected or abs(stamp - self._emptied) < EMPTY_PERIOD:
            return None
        self.clear()
        self._emptied = stamp
        return Frame(stamp, (), np.empty((0, dim)), np.empty((0, dim)))

    def silent(self) -> str:
        """An expected agent that is silent, or any whose stamps lag too far; empty if none."""
        for agent in self._expected:
            last = self._samples[agent][-1][0] if agent in self._samples else self._first
            if last is not None and self._newest - last > self._gap:
                return f"{agent} has been silent for over {self._gap / NANOSECONDS:g} s"
        for agent, heard in self._heard.items():
            if self._newest - heard <= self._gap and self._lags(agent):
                return f"{agent}'s stamps are over {self._gap / NANOSECONDS:g} s behind the others'"
        return ""

    def frame(self) -> Frame | None:
        """The next frame, if everyone has reported since the one before."""
        for agent, heard in list(self._heard.items()):
            if self._newest - heard > self._patience(agent) or self._lags(agent):
                self.departures += agent in self._expected or self._lags(agent)
                del self._samples[agent], self._heard[agent]
        if self._first is None or not self._samples:
            return None
        stamp = min(samples[-1][0] for samples in self._samples.values())
        rows = {agent: self._at(samples, stamp) for agent, samples in self._samples.items()}
        seen = {agent: row for agent, row in sorted(rows.items()) if row is not None}
        starting = self._newest - self._first <= self._gap
        if any(name not in seen and (starting or name in rows) for name in self._expected):
            return None
        if self._covered is not None and stamp <= self._covered:
            return None
        self._covered = self._newest
        states = np.array(list(seen.values()))
        return Frame(stamp, tuple(seen), states[:, 0], states[:, 1])

    def _lags(self, agent: str) -> bool:
        return self._heard[agent] - self._samples[agent][-1][0] > self._gap

    def _patience(self, agent: str) -> float:
        samples = self._samples[agent]
        if agent in self._expected or len(samples) < 2:
            return self._gap
        period = (samples[-1][0] - samples[0][0]) / (len(samples) - 1)
        return min(self._gap, MISSED_PERIODS * period)

    def _at(self, samples: list[tuple[int, Array]], stamp: int) -> Array | None:
        index = bisect_left(samples, stamp, key=_stamp)
        end, after = samples[index]
        if end == stamp:
            return after
        if index == 0:
            return None
        start, before = samples[index - 1]
        return before + (after - before) * ((stamp - start) / (end - start))
