"""Chooses a twist for `brake` or `steer`, among those that pass the stop check."""

from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from rcp_planner.control.avoidance import AvoidanceSettings
from rcp_planner.control.footprint import Footprint, Points
from rcp_planner.control.predictive.braking import slower_and_slower
from rcp_planner.control.predictive.lag import Lag
from rcp_planner.control.predictive.plans import first_command
from rcp_planner.control.predictive.scene import Scene
from rcp_planner.control.predictive.steering import Ranking, Steering
from rcp_planner.control.predictive.stop_check import StopCheck, Verdict
from rcp_planner.control.predictive.twists import REST, Twist, TwistLimits, scaled, speed
from rcp_planner.control.settings import FilterSettings

# Going faster takes more room than going on, so that noise does not make the robot dither.
SPEEDING_UP = 0.1  # s for which the faster twist must be safe to hold
SETTING_OFF = 0.6  # s, likewise, for a robot that was held up
WALKING_OFF = 0.3  # m/s at which it must then be able to go
WAITING, SURE = 1.0, 0.4  # s: steer, once it has waited so long, wants a way open for so long
TRIED = 12  # of steer's best first legs, that are put to the stop check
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
        self.limits = TwistLimits(settings, avoidance.min_turning_radius)
        self.check = StopCheck(settings, self.limits, Footprint(avoidance.footprint), dt)
        self._steering = Steering(self.limits, self.check)
        self._dt, self._dodges = dt, avoidance.dodge
        self.reset(REST)

    def reset(self, twist: Twist) -> None:
        """Start afresh, with a base that has the given twist."""
        self.lag = Lag(self.limits, twist)
        self._doubt = "" if twist == REST else "the robot was already moving, on no checked stop"
        self._clock = 0.0
        self.idle()
        self._horizons: deque[tuple[float, float]] = deque()  # (when, s), rising in both

    def idle(self) -> None:
        """Note that the controller asks for no motion."""
        self._steering.reset()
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
        choice = self._brake(scene, target, previous, seconds, steers)
        # A turn on the spot and a differential drive's reversing are manoeuvres, not ways to go.
        if steers and (speed(target) if self.limits.holonomic else target[0]) > 0:
            walled = choice.hindrance in (Verdict.WALL, Verdict.UNSEEN)
            ranking = self._steering.rank(scene, target, previous, path, walled)
            if ranking is not None:
                hindrance = choice.hindrance if walled else Verdict.PERSON
                choice = self._steer(scene, ranking, target, previous, seconds, hindrance)
        self._doubt, self._held = choice.doubt, choice.twist == REST and bool(choice.hindrance)
        self._held_for = self._held_for + seconds if self._held else 0.0
        return choice

    def _brake(
        self, scene: Scene, target: Twist, previous: Twist, seconds: float, seen: bool
    ) -> Choice:
        twists = slower_and_slower(self.limits, previous, target, seconds)
        if self._held and previous == REST and target != REST:
            probe = scaled(target, min(1.0, WALKING_OFF / (speed(target) + 1e-12)))
            (verdict,) = self.check.judge([probe], [SETTING_OFF], scene, Lag(self.limits), seen)
            if verdict == Verdict.PERSON:
                return self._stop(previous, seconds, verdict)
        # What hinders the robot shows in a whole period's progress, however short this step is.
        judged = [self.limits.towards(previous, target, max(seconds, self._dt)), *twists]
        spare = [SPEEDING_UP * (speed(twist) > speed(previous) + 1e-3) for twist in judged]
        if judged[1:2] == judged[:1]:  # as a rule the robot may do as it is asked
            (verdict,) = self.check.judge(judged[:1], spare[:1], scene, self.lag, seen)
            if verdict <= Verdict.LEAVING:
                return Choice(judged[0], _doubt(judged[0], verdict))
        first, *verdicts = self.check.judge(judged, spare, scene, self.lag, seen)
        hindrance = first if first > Verdict.LEAVING else Verdict.CLEAR
        for twist, verdict in zip(twists, verdicts, strict=True):
            if verdict <= Verdict.LEAVING:
                return Choice(twist, _doubt(twist, verdict), hindrance)
        return self._stop(previous, seconds, hindrance)

    def _steer(
        self,
        scene: Scene,
        ranking: Ranking,
        target: Twist,
        previous: Twist,
        seconds: float,
        hindrance: Verdict,
    ) -> Choice:
        wishes = ranking.wishes[:TRIED]
        self._open_for = self._open_for + seconds if wishes and previous == REST else 0.0
        if self._held_for > WAITING and self._open_for < SURE and not any(ranking.dodges[:1]):
            wishes = []
        limits, dt = self.limits, self._dt
        twists = [first_command(limits, previous, wish, target[2], seconds, dt) for wish in wishes]
        verdicts: list[Verdict] = []
        for row, twist in enumerate(twists):
            if row == len(verdicts):  # the best passes as a rule, so it is judged alone
                batch = twists[row:] if row else twists[:1]
                verdicts += self.check.judge(batch, [0.0] * len(batch), scene, self.lag, True)
            if verdicts[row] <= Verdict.LEAVING:
                doubt = _doubt(twist, verdicts[row])
            elif verdicts[row] == Verdict.PERSON and self._dodges and ranking.dodges[row]:
                doubt = "dodging someone who would walk into the robot"
            else:
                continue
            self._steering.remember(wishes[row], scene)
            return Choice(twist, doubt, hindrance, ranking.paths[row])
        self._steering.remember(0j, scene)
        return replace(self._stop(previous, seconds, hindrance), plan=np.zeros(1, dtype=complex))

    def _stop(self, previous: Twist, seconds: float, hindrance: Verdict) -> Choice:
        """Go on with the stop that was last checked."""
        twist = self.limits.towards(previous, REST, seconds)
        rolling = twist != REST or self.lag.braking_time > seconds
        return Choice(twist, self._doubt if rolling else "", hindrance)


def _doubt(twist: Twist, verdict: Verdict) -> str:
    if verdict == Verdict.CLEAR:
        return ""
    return "moving away from someone near" if speed(twist) else "turning on the spot near someone"
