"""Chooses a twist for `brake` or `steer`, among those that pass the stop check."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from rcp_planner.control import reasons
from rcp_planner.control.avoidance import AvoidanceSettings
from rcp_planner.control.footprint import Footprint, Points
from rcp_planner.control.predictive.braking import slower_and_slower
from rcp_planner.control.predictive.lag import Lag
from rcp_planner.control.predictive.pilot import CREEPING, Pilot
from rcp_planner.control.predictive.plans import first_command
from rcp_planner.control.predictive.scene import Scene
from rcp_planner.control.predictive.steering import Ranking, Steering
from rcp_planner.control.predictive.stop_check import EASING, StopCheck, Verdict
from rcp_planner.control.predictive.twists import REST, Twist, TwistLimits, scaled, speed
from rcp_planner.control.settings import FilterSettings

# Going faster takes more room than going on, so that noise does not make the robot dither.
SPEEDING_UP = 0.1  # s for which the faster twist must be safe to hold
SETTING_OFF = 0.6  # s, likewise, for a robot that was held up
WALKING_OFF = 0.3  # m/s at which it must then be able to go
WAITING, SURE = 1.0, 0.4  # s: steer, once it has waited so long, wants a way open for so long
FREE_HAND = 1.5  # s for which steer plans freely, once a lane has not been enough
LATE = 2.0  # periods; the allowance for the base's delay must take up any less
CAP_MEMORY = 1.0  # s; the horizon that is left rises and falls with each prediction's age


@dataclass(frozen=True, eq=False)
class Choice:
    """A twist, and what is known of it."""

    twist: Twist
    doubt: str = ""  # why nothing is claimed for it; empty if its stop is a checked one
    hindrance: Verdict = Verdict.CLEAR  # what kept the robot from doing as it was asked
    plan: Points | None = None


class Driver:
    """Keeps what one step must know of the steps before it."""

    def __init__(self, settings: FilterSettings, avoidance: AvoidanceSettings, dt: float) -> None:
        self.limits = TwistLimits(settings, avoidance.min_turning_radius, avoidance.v_sideways)
        self.check = StopCheck(settings, self.limits, Footprint(avoidance.footprint), dt)
        self._steering = Steering(self.limits, self.check)
        self._pilot = Pilot(self.limits, self.check)
        self._dt, self._dodges = dt, avoidance.dodge
        self.reset(REST)

    def reset(self, twist: Twist) -> None:
        """Start afresh, with a base that has the given twist."""
        self.lag = Lag(self.limits, twist)
        self._doubt = "" if twist == REST else "the robot was already moving, on no checked stop"
        self._clock = 0.0
        self.idle()
        self._horizons: deque[tuple[float, float]] = deque()  # (when, s), rising in both

    def advance(self, previous: Twist, seconds: float, measured: Twist | None) -> None:
        """The command `previous` has been in force for `seconds`."""
        self.lag.advance(previous, seconds, measured)
        if seconds > LATE * self._dt and previous != REST:
            self._doubt = "the last command was held for longer than was checked"

    def idle(self) -> None:
        """Note that the controller asks for no motion."""
        self._steering.reset()
        self._pilot.reset()
        self._free_hand = 0.0
        self._held, self._held_for, self._open_for = False, 0.0, 0.0

    def capped(self, twist: Twist, horizon: float, seconds: float) -> Twist:
        """The twist, slowed until its stop ends within the least `horizon` of late."""
        self._clock += seconds
        horizons = self._horizons
        while horizons and horizons[-1][1] >= horizon:
            horizons.pop()
        horizons.append((self._clock, horizon))
        while horizons[0][0] < self._clock - CAP_MEMORY:
            horizons.popleft()
        room = horizons[0][1] - self._dt - self.limits.delay
        needed = self.limits.braking_time(twist)
        if needed <= room + 1e-10:
            return twist
        return scaled(twist, room / needed) if room > 0 else REST

    def choose(
        self,
        scene: Scene,
        target: Twist,
        previous: Twist,
        seconds: float,
        steers: bool,
        path: Points | None,
    ) -> Choice:
        """The twist to send, `seconds` after `previous`, if the controller asks for `target`."""
        wish = self._pilot.wish(scene, target, path, steers, seconds)
        # What hinders the robot shows in a whole period's progress, however short this step is.
        onward = self.limits.onto_arc(previous, wish.twist, max(seconds, self._dt))
        (verdict,) = self._judge([onward], previous, scene, steers)
        walled, ranking = verdict in (Verdict.WALL, Verdict.UNSEEN), None
        self._free_hand = max(self._free_hand - seconds, 0.0)
        stuck = self._held_for > WAITING or (self._free_hand and previous[2] and not previous[0])
        if walled or stuck or (self._dodges and wish.threatened):
            self._free_hand = FREE_HAND
        # A turn on the spot and a differential drive's reversing are manoeuvres, not ways to go.
        least = 0.0 if self._steering.detours else CREEPING
        goes = speed(wish.twist) > 0 if self.limits.holonomic else wish.twist[0] > least
        if steers and goes and not wish.waits and (self._free_hand or not wish.by_lane):
            asked = target if speed(target) else wish.twist
            ranking = self._steering.rank(scene, asked, previous, path, walled, seconds)
        elif goes:  # a detour outlasts the controller's turns on the spot
            self._steering.reset()
        if ranking is None or (ranking.edge_on and not walled):
            choice = self._brake(scene, wish.twist, previous, seconds, steers, (onward, verdict))
            if wish.twist != target:
                hindrance = choice.hindrance or Verdict.PERSON
                choice = replace(choice, hindrance=hindrance, plan=wish.plan)
        else:
            hindrance = verdict if walled else Verdict.PERSON
            choice = self._steer(scene, ranking, target, previous, seconds, hindrance)
        self._doubt, self._held = choice.doubt, choice.twist == REST and bool(choice.hindrance)
        self._held_for = self._held_for + seconds if self._held else 0.0
        return choice

    def _judge(
        self, twists: list[Twist], previous: Twist, scene: Scene, seen: bool
    ) -> list[Verdict]:
        spare = [SPEEDING_UP * (speed(twist) > speed(previous) + 1e-3) for twist in twists]
        return self.check.judge(twists, spare, scene, self.lag, seen) if twists else []

    def _brake(
        self,
        scene: Scene,
        target: Twist,
        previous: Twist,
        seconds: float,
        seen: bool,
        judged: tuple[Twist, Verdict],
    ) -> Choice:
        sets_off = self._held and previous == REST and target != REST
        if sets_off and not self._may_set_off(scene, target):
            return self._stop(previous, seconds, Verdict.PERSON)
        onward, verdict = judged
        hindrance = verdict if verdict > Verdict.LEAVING else Verdict.CLEAR
        twists = slower_and_slower(self.limits, previous, target, seconds)
        if not hindrance and twists and math.dist(twists[0], onward) < 1e-6:
            return Choice(twists[0], _doubt(onward, verdict))
        for twist, verdict in zip(twists, self._judge(twists, previous, scene, seen), strict=True):
            if verdict <= Verdict.LEAVING:
                return Choice(twist, _doubt(twist, verdict), hindrance)
        return self._stop(previous, seconds, hindrance)

    def _may_set_off(self, scene: Scene, target: Twist) -> bool:
        """Whether people leave room to walk off. Past those who stand, a crawl will do."""
        probe = scaled(target, min(1.0, WALKING_OFF / (speed(target) + 1e-12)))
        if self.check.hindered_by_walkers(probe, SETTING_OFF, scene):
            return False
        if (leeway := scene.tubes.leeway) is None or not leeway.standing.any():
            return True
        crawl = scaled(probe, min(1.0, leeway.crawl / (self.limits.fastest_point(probe) + 1e-12)))
        (verdict,) = self.check.judge([crawl], [SETTING_OFF], scene, Lag(self.limits), False)
        return verdict != Verdict.PERSON

    def _steer(
        self,
        scene: Scene,
        ranking: Ranking,
        target: Twist,
        previous: Twist,
        seconds: float,
        hindrance: Verdict,
    ) -> Choice:
        wishes = ranking.wishes
        self._open_for = self._open_for + seconds if wishes and previous == REST else 0.0
        if self._held_for > WAITING and self._open_for < SURE and not any(ranking.dodges[:1]):
            wishes = []
        for row, twist, verdict in self._attempts(scene, wishes, target[2], previous, seconds):
            if verdict <= Verdict.LEAVING:
                doubt = _doubt(twist, verdict)
            elif (
                verdict == Verdict.PERSON and self._dodges and ranking.dodges[row] and speed(twist)
            ):
                doubt = "dodging someone who would walk into the robot"
            else:
                continue
            self._steering.remember(wishes[row], scene)
            return Choice(twist, doubt, hindrance, ranking.paths[row])
        self._steering.remember(0j, scene)
        return replace(self._stop(previous, seconds, hindrance), plan=np.zeros(1, dtype=complex))

    def _attempts(
        self, scene: Scene, wishes: list[complex], turn: float, previous: Twist, seconds: float
    ) -> Iterator[tuple[int, Twist, Verdict]]:
        """Each leg's first command with its verdict, worked out as they are asked for."""
        limits, stuck = self.limits, not speed(previous) and self._free_hand > 0
        for first, last in ((0, 1), (1, len(wishes))):  # the best passes as a rule
            legs = wishes[first:last]
            twists = [first_command(limits, previous, w, turn, seconds, self._dt) for w in legs]
            if twists:
                verdicts = self.check.judge(twists, [0.0] * len(twists), scene, self.lag, True)
                stuck |= first == 0 and verdicts[0] >= Verdict.WALL
                yield from zip(range(first, last), twists, verdicts, strict=True)
        if wishes and stuck and not limits.holonomic:  # too near to drive: turn away first
            spin = 0.0, 0.0, first_command(limits, previous, wishes[0], turn, seconds, self._dt)[2]
            for rate in (spin[2], math.copysign(min(abs(spin[2]), EASING), spin[2])):
                twist = limits.towards(previous, limits.allowed((0.0, 0.0, rate)), seconds)
                if twist[2]:
                    yield 0, twist, self.check.judge([twist], [0.0], scene, self.lag, True)[0]

    def _stop(self, previous: Twist, seconds: float, hindrance: Verdict) -> Choice:
        """Go on with the stop that was last checked."""
        twist = self.limits.towards(previous, REST, seconds)
        rolling = twist != REST or self.lag.braking_time > seconds
        return Choice(twist, self._doubt if rolling else "", hindrance)


def _doubt(twist: Twist, verdict: Verdict) -> str:
    if verdict == Verdict.CLEAR:
        return ""
    if verdict == Verdict.SIDLING:
        return reasons.SIDLING
    return reasons.LEAVING if speed(twist) else reasons.TURNING
