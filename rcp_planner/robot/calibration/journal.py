"""A robot's life in a bounded size: its radii, its exclusions and its worst moments."""

import math
from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np

from rcp_planner.arrays import Array
from rcp_planner.prediction.tubes import Tubes
from rcp_planner.scoring.flaws import FOREIGN, NO_TEST
from rcp_planner.scoring.rollout import Rollout

MAX_REASONS = 100  # operators' own words for an abort are reasons too
MAX_RADII = 200
MAX_MOMENTS = 6
MAX_POINTS = 12  # of a path that is kept for drawing

Points = list[list[float] | None]  # metres in the fixed frame; None where the agent was not seen


@dataclass(frozen=True)
class Change:
    """A radius or a verdict that came into force at `stamp`, nanoseconds of ROS time."""

    stamp: int
    episode: int
    radius: float
    basis: str
    reason: str


@dataclass(frozen=True)
class Moment:
    """A rollout worth a look. Lengths are in metres."""

    start: int
    end: int
    radius: float | None
    score: float | None
    flaw: str
    nearest: float | None
    agent: str  # whose prediction gave the score
    predicted: Points
    actual: Points
    tube: list[float] = field(default_factory=list)  # its radius at each point of `predicted`
    robot: list[float] | None = None  # where that was when the prediction was made


@dataclass
class Journal:
    """What a report on the folder is made from."""

    radii: list[Change] = field(default_factory=list)  # the latest, oldest first
    whole: int = 0  # rollouts
    flaws: Counter[str] = field(default_factory=Counter)  # all other rollouts, by reason
    contacts: int = 0  # rollouts, counted or not, with a contact
    worst: list[Moment] = field(default_factory=list)  # by score, highest first
    closest: list[Moment] = field(default_factory=list)  # by approach, nearest first
    stamp: int = 0  # of the latest rollout's end, or of the start-up since

    def note_change(self, episode: int, radius: float, basis: str, reason: str) -> None:
        """Enter what is in force from now on."""
        change = Change(self.stamp, episode, radius, basis, reason)
        self.radii = [*self.radii[1 - MAX_RADII :], change]

    def note_rollout(self, rollout: Rollout, d_min: float | None) -> None:
        """Enter a rollout as it was booked."""
        self.stamp = rollout.end
        if rollout.flaw:
            tally(self.flaws, rollout.flaw)
        else:
            self.whole += 1
        nearest = rollout.outcome.nearest if rollout.outcome else None
        self.contacts += bool(rollout.outcome and rollout.outcome.touched(d_min or 0.0))
        if nearest is not None and (
            len(self.closest) < MAX_MOMENTS or nearest < (self.closest[-1].nearest or 0.0)
        ):
            moments = [*self.closest, _moment(rollout, nearest)]
            self.closest = sorted(moments, key=lambda m: m.nearest or 0.0)[:MAX_MOMENTS]
        bar = -1.0 if len(self.worst) < MAX_MOMENTS else self.worst[-1].score or 0.0
        if rollout.score is not None and rollout.score > bar:
            moments = [*self.worst, _moment(rollout, nearest)]
            self.worst = sorted(moments, key=lambda m: -(m.score or 0.0))[:MAX_MOMENTS]


def tally(counts: Counter[str], reason: str, count: int = 1) -> None:
    """Count under `reason`, or under "other" once there are too many reasons."""
    if count:
        known = reason in counts or reason in FOREIGN or reason in NO_TEST
        counts[reason if known or len(counts) < MAX_REASONS else "other"] += count


def _moment(rollout: Rollout, nearest: float | None) -> Moment:
    r, miss = rollout, rollout.worst
    moment = Moment(r.start, r.end, r.radius, r.score, r.flaw, nearest, "", [], [])
    if miss is None:
        return moment
    tube = np.zeros(0)
    if r.radius is not None:
        tubes = miss.tubes or Tubes.constant(1, len(miss.predicted))
        tube = _thinned(tubes.radii(r.radius)[0])
    return replace(
        moment,
        agent=miss.agent,
        predicted=_points(miss.predicted),
        actual=_points(miss.actual),
        tube=tube.tolist(),
        robot=None if miss.robot is None else _points(miss.robot[None])[0],
    )


def _thinned(path: Array) -> Array:
    return path[:: -math.ceil(len(path) / MAX_POINTS)][::-1].round(3)


def _points(path: Array) -> Points:
    return [row if math.isfinite(sum(row)) else None for row in _thinned(path).tolist()]
