"""What the filter says that it did, held against what a rollout is taken to be."""

from collections import deque
from dataclasses import dataclass, replace

from rcp_planner.arrays import nanoseconds
from rcp_planner.scoring.rollout import Rollout

GRACE = nanoseconds(0.5)  # for a new radius to reach the filter, at a rollout's start
HISTORY = 10_000  # changes of state
OTHER_RADIUS = "the filter was using another radius"
PARKED = "the robot was parked"


@dataclass
class _Spell:
    first: int
    last: int
    radius: float
    idle: bool


class FilterHistory:
    """Keeps the filter's recent states. A rollout from a time without any passes as it is."""

    def __init__(self, count_parked: bool) -> None:
        self._count_parked = count_parked
        self._spells: deque[_Spell] = deque(maxlen=HISTORY)

    def hear(self, stamp: int, radius: float, idle: bool) -> None:
        """Take a status. `idle`: the controller asks for nothing."""
        latest = self._spells[-1] if self._spells else None
        if latest is not None and stamp < latest.last:
            self._spells.clear()
        elif latest is not None and (latest.radius, latest.idle) == (radius, idle):
            latest.last = stamp
            return
        self._spells.append(_Spell(stamp, stamp, radius, idle))

    def judge(self, rollout: Rollout) -> Rollout:
        """Take the score from a rollout that was not made under the policy being calibrated."""
        during = [s for s in self._spells if s.first < rollout.end and s.last > rollout.start]
        if rollout.score is None or not during:
            return rollout
        if any(s.radius != rollout.radius and s.last > rollout.start + GRACE for s in during):
            return replace(rollout, score=None, flaw=rollout.flaw or OTHER_RADIUS)
        if not self._count_parked and all(spell.idle for spell in during):
            return replace(rollout, score=None, flaw=PARKED)
        return rollout
