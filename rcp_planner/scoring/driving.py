"""What the filter says that it did, held against what a rollout is taken to be."""

from collections import Counter, deque
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from rcp_planner.arrays import NANOSECONDS, nanoseconds
from rcp_planner.control import reasons
from rcp_planner.control.reasons import is_idle, is_leaving, is_suspended
from rcp_planner.perception.odometry import Motion
from rcp_planner.scoring import flaws
from rcp_planner.scoring.rollout import Outcome, Rollout

GRACE = nanoseconds(0.5)  # for a new radius to reach the filter, at a rollout's start
SILENCE = nanoseconds(1.0)  # between statuses, beyond which nobody vouches for the time between
HISTORY = 100_000  # changes of state
HALTING = 0.2  # of the time that it was asked to drive: the most that a fault may stop the robot
UNHEEDED = nanoseconds(20.0)  # of commands to move, after which a base at rest is taken to be off
CRAWL, SHIFT = 0.02, 0.02  # the least command (m/s, rad/s), and the least motion (m, rad)

DRIVING, BLOCKED, BEST_EFFORT = "driving", "blocked", "best_effort"
IDLE, STOPPED, SUSPENDED, BASE_STILL = "idle", "stopped", "suspended", "base still"
LEAVING, SIDLING = "leaving", "sidling"
ON_THE_WAY = (DRIVING, BLOCKED, BEST_EFFORT, LEAVING, SIDLING)


@dataclass
class _Spell:
    first: int
    last: int
    radius: float
    state: str


class FilterHistory:
    """Keeps the filter's recent states. Time without a status is never driving.

    Attributes:
        state: the latest, as one of this module's names for them.
    """

    def __init__(self, count_parked: bool, windows: bool = False) -> None:
        """`count_parked`: take rollouts without driving too. `windows`: they are cut by time."""
        self._count_parked, self._windows = count_parked, windows
        self._spells: deque[_Spell] = deque(maxlen=HISTORY)
        self._pose: Motion | None = None
        self._unheeded = 0
        self.state = STOPPED

    def hear_status(self, stamp: int, status: Any) -> None:
        """Take a FilterStatus, or anything with its fields."""
        asked = len(status.nominal) > 0
        if is_suspended(status.reason):
            state = SUSPENDED
        elif is_idle(status.reason) or (asked and not any(status.nominal)):
            state = IDLE
        elif "blocked" in status.reason:
            state = BLOCKED
        elif status.status != STOPPED and reasons.SIDLING in status.reason:
            state = SIDLING
        elif status.status == BEST_EFFORT and is_leaving(status.reason):
            state = LEAVING
        elif status.status in (STOPPED, BEST_EFFORT):
            state = status.status
        else:
            state = DRIVING
        if state in ON_THE_WAY and self._pose is not None:
            if self._spells and max(map(abs, status.command), default=0.0) > CRAWL:
                self._unheeded += min(max(0, stamp - self._spells[-1].last), SILENCE)
            state = BASE_STILL if self._unheeded > UNHEEDED else state
        self._note(stamp, status.radius, state)

    def hear(self, stamp: int, radius: float, idle: bool) -> None:
        """Take a status in short. `idle`: the controller asks for nothing."""
        self._note(stamp, radius, IDLE if idle else DRIVING)

    def hear_motion(self, motion: Motion) -> None:
        """Take odometry, which shows whether the base does as it is told."""
        pose = self._pose
        if (
            pose is None
            or max(
                np.abs(motion.position - pose.position).max(),
                np.abs(motion.rotation - pose.rotation).max(),
            )
            > SHIFT
        ):
            self._pose, self._unheeded = motion, 0

    def drove_since(self, stamp: int) -> bool:
        """Whether any status from `stamp` on shows driving."""
        for spell in reversed(self._spells):
            if spell.last < stamp:
                break
            if spell.state in ON_THE_WAY:
                return True
        return False

    def suspended_at(self, stamp: int) -> bool:
        """Whether the filter had said, just before `stamp`, that avoidance was switched off."""
        spell = next((spell for spell in reversed(self._spells) if spell.first <= stamp), None)
        return spell is not None and spell.state == SUSPENDED and stamp - spell.last <= SILENCE

    def judge(self, rollout: Rollout) -> Rollout:
        """Add the outcome, and a flaw if it was not made under the policy being calibrated.

        Ask in the order of time: what came before the rollout is forgotten.
        """
        while len(self._spells) > 1 and self._spells[1].first <= rollout.start:
            self._spells.popleft()
        time = self._times(rollout)
        driving = sum(time[state] for state in ON_THE_WAY)
        seconds = {state: time[state] / NANOSECONDS for state in ON_THE_WAY}
        outcome = Outcome(
            driving=driving / NANOSECONDS,
            blocked=seconds[BLOCKED],
            best_effort=seconds[BEST_EFFORT],
            leaving=seconds[LEAVING],
            sidling=seconds[SIDLING],
        )
        rollout = replace(rollout, outcome=outcome)
        if rollout.flaw in flaws.FOREIGN or rollout.flaw in (flaws.RADIUS_CHANGED, flaws.JUMPED):
            return rollout
        during = (s for s in self._spells if s.first < rollout.end and s.last > rollout.start)
        other = (s.radius != rollout.radius and s.last > rollout.start + GRACE for s in during)
        if rollout.radius is not None and any(other):
            return replace(rollout, score=None, flaw=flaws.OTHER_RADIUS)
        unheard = not self._spells or self._spells[0].first >= rollout.end
        unheard |= rollout.start == rollout.end
        if unheard and not self._windows and flaws.is_unfinished(rollout.flaw):
            return rollout  # no status can speak for this task: it may have been driven
        if not driving and time[SUSPENDED]:
            return replace(rollout, score=None, flaw=flaws.SUSPENDED)
        if not driving and not self._count_parked:
            flaw = flaws.PARKED if time[IDLE] > time[STOPPED] else flaws.NOT_DRIVING
            return replace(rollout, score=None, flaw=flaws.BASE_STILL if time[BASE_STILL] else flaw)
        if self._windows and time[SUSPENDED]:
            return replace(rollout, flaw=rollout.flaw or flaws.PART_SUSPENDED)
        halted = time[STOPPED] + time[BASE_STILL]
        if driving and halted > HALTING * (driving + halted):
            return replace(rollout, flaw=rollout.flaw or flaws.HALTING)
        return rollout

    def _note(self, stamp: int, radius: float, state: str) -> None:
        self.state = state
        latest = self._spells[-1] if self._spells else None
        if latest is not None and stamp < latest.last:
            if latest.last - stamp <= SILENCE:
                return
            self._spells.clear()  # the clock was reset
        elif (
            latest is not None
            and stamp - latest.last <= SILENCE
            and (latest.radius, latest.state) == (radius, state)
        ):
            latest.last = stamp
            return
        self._spells.append(_Spell(stamp, stamp, radius, state))

    def _times(self, rollout: Rollout) -> Counter[str]:
        """Nanoseconds in each state. Silence is a stop, unless the filter had said it was idle."""
        time: Counter[str] = Counter()

        def add(state: str, first: int, last: int) -> None:
            time[state] += max(0, min(last, rollout.end) - max(first, rollout.start))

        for spell, following in pairwise([*self._spells, None]):
            if spell is None or spell.first >= rollout.end:
                break
            until = rollout.end if following is None else following.first
            vouched = following is not None and until - spell.last <= SILENCE
            add(spell.state, spell.first, spell.last)
            add(spell.state if vouched or spell.state == IDLE else STOPPED, spell.last, until)
        time[STOPPED] += rollout.end - rollout.start - time.total()
        return time
