"""Agents who drop out of view and come back, under their own id or a new one.

A tracker's new id must not hide an error, and the filter must not have forgotten someone who was
still there. Both show in the forecasts alone, so a robot and its bag give the same answer.
"""

import math
from dataclasses import dataclass

import numpy as np

from rcp_planner.arrays import NANOSECONDS, nanoseconds
from rcp_planner.prediction.tubes import TENTATIVE
from rcp_planner.prediction.types import Forecast, Frame

LONGEST = nanoseconds(3.0)  # out of view, after which even a known id counts as a new arrival


@dataclass(eq=False)
class Absence:
    """One agent's time out of view. Stamps are in nanoseconds, and positions in metres."""

    agent: str
    first: int  # their first sighting
    seen: int  # their last
    place: list[float]
    dropped: int | None = None  # the first forecast without them
    back: int | None = None  # their return
    heir: str = ""  # the id that they returned under
    back_at: tuple[float, ...] = ()

    @property
    def tentative(self) -> bool:
        """Whether they were seen so briefly that they might have been a false detection."""
        return self.seen - self.first < nanoseconds(TENTATIVE)


class Absences:
    """Follows who is missing.

    A newcomer is taken for a missing agent who could have got there at `agent_speed` within
    `max_gap`. If that is wrong, a score is too large, which is the safe side.

    Attributes:
        returns: the absences that have ended under a new id, or after the agent was dropped.
    """

    def __init__(self, max_gap: int, agent_speed: float, stable_ids: bool) -> None:
        """`max_gap` is in nanoseconds and `agent_speed` in m/s."""
        from scipy.optimize import linear_sum_assignment  # slow to import

        self._pair_up = linear_sum_assignment
        self._max_gap, self._speed, self._stable = max_gap, agent_speed, stable_ids
        self._missing: dict[str, Absence] = {}
        self._first: dict[str, int] = {}  # the first sighting of each agent in view
        self._carried: list[Absence] = []  # the missing who are still in the forecasts
        self._latest: tuple[Frame, list[bool]] = Frame(0, (), np.zeros((0, 2))), []  # who is hidden
        self.returns: list[Absence] = []

    def hear_frame(self, frame: Frame) -> None:
        """Take a later sighting, with unique ids and NaN rows for the lost."""
        hidden, last = np.isnan(frame.positions[:, 0]).tolist(), self._latest
        self._latest = frame, hidden
        if frame.ids == last[0].ids and hidden == last[1]:
            return
        before, frame = _in_view(*last), _in_view(frame, hidden)
        if frame.ids == before.ids:
            return
        then, now = set(before.ids), set(frame.ids)
        for row, agent in enumerate(before.ids):
            if agent not in now:
                place = before.positions[row].tolist()
                self._missing[agent] = Absence(agent, self._first.pop(agent), before.stamp, place)
                self._carried.append(self._missing[agent])
        oldest = frame.stamp - max(LONGEST, self._max_gap)
        self._missing = {agent: a for agent, a in self._missing.items() if a.seen >= oldest}
        newcomers = []
        for row, agent in enumerate(frame.ids):
            if agent in self._missing:
                self._end(self._missing.pop(agent), frame, row)
            elif agent not in then:
                newcomers.append(row)
                self._first[agent] = frame.stamp
        if newcomers:
            self._recognise(frame, newcomers)

    def hear_forecast(self, forecast: Forecast) -> None:
        """Take the forecast of the latest sighting, and note whom it has dropped."""
        if self._carried:
            predicted = set(forecast.ids)
            for absence in self._carried:
                if absence.back is None and absence.agent not in predicted:
                    absence.dropped = forecast.stamp
            self._carried = [
                a for a in self._carried if a.agent in predicted and a.agent in self._missing
            ]

    def awaited(self, until: int, now: int) -> bool:
        """Whether someone who went missing before `until` may still come back."""
        return any(now - self._max_gap < a.seen < until for a in self._missing.values())

    def forget(self, before: int) -> None:
        """Drop the returns before that stamp."""
        self.returns = [absence for absence in self.returns if (absence.back or 0) >= before]
        self._carried = [absence for absence in self._carried if absence.seen >= before]

    def _end(self, absence: Absence, frame: Frame, row: int) -> None:
        if absence in self.returns:  # someone else had been taken for them
            self.returns.remove(absence)
        absence.back, absence.heir = frame.stamp, frame.ids[row]
        self._first[absence.heir] = absence.first
        absence.back_at = tuple(frame.positions[row].tolist())
        if absence.heir != absence.agent or absence.dropped is not None:
            self.returns.append(absence)

    def _could_get(self, absence: Absence, stamp: int, point: list[float]) -> bool:
        return math.dist(absence.place, point) <= self._speed * (stamp - absence.seen) / NANOSECONDS

    def _recognise(self, frame: Frame, rows: list[int]) -> None:
        missing = [absence for absence in self._missing.values() if absence.back is None]
        points = frame.positions[rows].tolist()
        missing = [a for a in missing if any(self._could_get(a, frame.stamp, p) for p in points)]
        if not missing:
            return
        gaps = frame.stamp - np.array([absence.seen for absence in missing])
        places = np.array([absence.place for absence in missing])
        distances = np.linalg.norm(frame.positions[rows, None] - places, axis=-1)
        labels = np.array([_label(frame.ids[row]) for row in rows])[:, None]
        known = (labels == np.array([_label(a.agent) for a in missing])) & (labels != "")
        possible = known | ((gaps <= self._max_gap) & (not self._stable))
        possible &= distances <= self._speed * gaps / NANOSECONDS
        costs = np.where(possible, np.where(known, 0.0, distances), 1e12)
        for i, j in zip(*self._pair_up(costs), strict=True):
            if possible[i, j]:
                self._end(missing[j], frame, rows[i])


def _in_view(frame: Frame, hidden: list[bool]) -> Frame:
    if not any(hidden):
        return frame
    rows = [row for row, lost in enumerate(hidden) if not lost]
    return Frame(frame.stamp, tuple([frame.ids[row] for row in rows]), frame.positions[rows])


def _label(agent: str) -> str:
    """The tracker's own id, in a name that the `Associator` gave."""
    return agent.rpartition("#")[0]
