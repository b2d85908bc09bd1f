"""A robot on an endless straight lane, under the real calibrator, among scripted people.

Without a filter it drives blindly at its speed limit. The radius then helps nobody, so this is the
rule's worst case. Points are x + iy in metres, and times are seconds.
"""

import json
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from types import SimpleNamespace

import numpy as np

from rcp_planner.arrays import nanoseconds
from rcp_planner.perception.odometry import Motion
from rcp_planner.prediction.forecaster import Forecaster
from rcp_planner.prediction.types import Forecast, Frame
from rcp_planner.robot.assembly import make_guard
from rcp_planner.robot.calibration.calibrator import Calibrator
from rcp_planner.robot.calibration.counting import Counting
from rcp_planner.robot.calibration.resuming import resume
from rcp_planner.robot.calibration.state_format import FORMAT, decode, encode
from rcp_planner.robot.inputs import Command
from rcp_planner.robot.prediction_setup import robot_prediction
from rcp_planner.worlds.corridor.floors.parts import box
from rcp_planner.worlds.corridor.sensors import Tracker
from rcp_planner.worlds.corridor.walls import Walls

FRAME = 0.1  # s between the tracker's frames, and their age on arrival
OUTAGE = 2.0  # s that a restart takes
OPEN = Walls([box(0, 1e7, 1e7)])
LEVEL = np.eye(3)


@dataclass
class Visitor:
    """Someone who is in view for `seconds`. `path` takes their age and the robot's x."""

    seconds: float
    path: Callable[[float, float], complex]
    number: int = 0
    born: float = 0.0
    position: complex = 0j
    met: bool = False
    close: bool = False
    touched: bool = False


@dataclass
class Tally:
    """Encounters and close calls, with the most that C − b n has been in any stretch."""

    share: float
    encounters: int = 0
    close_calls: int = 0
    worst: float = 0.0
    _least: float = 0.0

    def add(self, encounters: int = 0, close_calls: int = 0) -> None:
        """Encounters are entered first."""
        self.encounters += encounters
        self._least = min(self._least, self.close_calls - self.share * self.encounters)
        self.close_calls += close_calls
        self.worst = max(self.worst, self.close_calls - self.share * self.encounters - self._least)


@dataclass
class Record:
    """How a life went. `true` leaves out what happened while the calibrator was down."""

    true: Tally
    counted: Tally
    restarts: int = 0
    unwatched: int = 0  # true close calls while it was down
    contacts: list[bool] = field(default_factory=list)  # for each true one: was it certified?
    slowed_at: int | None = None  # true encounters until the first speed limit
    certified_at: int | None = None  # and until the first certificate
    certified: list[bool] = field(default_factory=list)  # at each frame since then


class Lane:
    """One life. The base obeys one step late, and changes speed at `a_max`."""

    def __init__(
        self,
        values: Mapping[str, object],
        seed: int,
        noise: float = 0.05,
        filtered: bool = False,
        slowing: bool = True,
        restarts: float = math.inf,
    ) -> None:
        """`noise`: the tracker's, m. `restarts`: the mean seconds of activity between them."""
        self.values, self.rng = {**values, "position_noise": noise}, np.random.default_rng(seed)
        self.time, self.x, self.speed, self.people = 100.0, 0.0, 0.0, []
        self._filtered, self._slowing, self._restarts = filtered, slowing, restarts
        self._tracker, self._seen = Tracker(self.rng, OPEN, noise), {}
        self.calibrator = Calibrator(self.values, now=self.now)
        self.budget = self.calibrator.loop.budget.budget
        self.yardstick = self.calibrator.counting.counter.yardstick
        self.record = Record(Tally(self.budget.share), Tally(self.budget.share))
        self._command, self._numbers, self._back, self._saved, self._on = 0.0, 0, 0.0, "", True
        self._boot()

    @property
    def now(self) -> int:
        """The stamp."""
        return nanoseconds(self.time)

    @property
    def limit(self) -> float:
        """The top speed in force, m/s."""
        return min(self._guard.gate.speed_limit, self.budget.u_max)

    def live(self, waves: Iterator[list[Visitor] | float]) -> Record:
        """Meet each wave of people in turn. A number is seconds that pass with nobody about."""
        self._run(1.0)
        for wave in waves:
            if isinstance(wave, float):
                self._run(1.3)
                self.time, self.x = self.time + wave, self.x + wave * self.speed
                self._seen = {}
                self._run(0.3)
                continue
            for visitor in wave:
                self._numbers += 1
                visitor.number, visitor.born = self._numbers, self.time
            self.people = wave
            self._run(max((visitor.seconds for visitor in wave), default=0.2))
        self._run(1.0)
        return self.record

    def _boot(self) -> None:
        self._guard = make_guard(self.values)
        self._guard.gate.await_offer(self.budget.crawl)
        self._forecaster = Forecaster(robot_prediction(self.values))

    def _run(self, seconds: float) -> None:
        for _ in range(math.ceil(seconds / FRAME)):
            self._restart()
            for part in range(steps := 2 if self._filtered else 1):
                self._move(FRAME / steps)
                self._sense(framing=part == steps - 1)
                self._decide()
            self._note()

    def _restart(self) -> None:
        """Kill the calibrator, half of the time with the whole robot, and bring it back later."""
        loop = self.calibrator.loop
        if not self._saved and self.rng.random() < FRAME / self._restarts:
            self._saved = json.dumps({"format": FORMAT, **encode(loop.state)})
            self._back, self._on = self.time + OUTAGE, self.rng.random() < 0.5
            self.record.restarts += 1
            if not self._on:
                self._boot()
        elif self._saved and self.time >= self._back:
            fresh = self.calibrator = Calibrator(self.values, now=self.now)
            resume(fresh.loop, decode(json.loads(self._saved)), self.now)
            fresh.counting = Counting(self.values, fresh.loop.budget, fresh.transforms)
            self._saved, self._on = "", True

    def _move(self, dt: float) -> None:
        most, before = dt * self._guard.safety.settings.a_max, self.speed
        self.speed += min(max(self._command - self.speed, -most), most)
        self.time, self.x = self.time + dt, self.x + dt * (before + self.speed) / 2
        self.people = [each for each in self.people if self.time - each.born < each.seconds]
        record, stick = self.record, self.yardstick
        for each in self.people:
            each.position = each.path(self.time - each.born, self.x)
            way = each.position - self.x
            gap, towards = abs(way) - stick.d_min, self.speed * way.real / abs(way)
            met = not each.met and gap < 1 and towards >= 0.05
            close = not each.close and gap < stick.margin and towards > stick.crawl + 0.05
            each.met, each.close = each.met or met, each.close or close
            if self._saved:
                record.unwatched += close
            elif met or close:
                record.true.add(met, close)
            if not each.touched and gap < 0 and towards >= 0.05:
                each.touched = True
                record.contacts.append(self._guard.gate.offer.certified)

    def _sense(self, framing: bool) -> None:
        now, guard, calibrator = self.now, self._guard, None if self._saved else self.calibrator
        motion = Motion("odom", np.array([self.x, 0, 0]), LEVEL, np.array([self.speed, 0, 0]), 0.0)
        if self._filtered:
            guard.hear_motion(motion, now, now, now)
        if calibrator:
            calibrator.hear_motion(motion, now)
        if not framing:
            return
        seen, self._seen = self._seen, self._tracker.detect(complex(self.x), self.people)
        places = np.array([(p.real, p.imag) for p in seen.values()]).reshape(-1, 2)
        stamp, names = now - nanoseconds(FRAME), tuple(seen)
        forecast = Forecast(stamp, names, places[:, None], self._forecaster.spec, places)
        if self._filtered:
            forecast = self._forecaster.update(Frame(stamp, names, places))
            guard.hear_forecast(forecast, "odom", now, now)
        if calibrator:
            calibrator.hear_forecast(forecast, "odom", now)

    def _decide(self) -> None:
        now, guard, reason = self.now, self._guard, ""
        if not self._saved:
            offer = self.calibrator.offer
            guard.gate.hear_offer(offer if self._slowing else replace(offer, speed_limit=None), now)
        self._command = self.limit * self._on
        if self._filtered and self._on:
            guard.hear_command(Command((self.budget.u_max, 0.0, 0.0)), "", now, now, now)
            decision = guard.decide(now, now)
            self._command, reason = decision.command.linear[0], decision.result.reason
        if not self._saved:
            status = SimpleNamespace(reason=reason, radius=guard.gate.offer.radius)
            self.calibrator.hear_status(now, status)

    def _note(self) -> None:
        record, offer = self.record, self._guard.gate.offer
        counts, tally = self.calibrator.loop.state.claim.counts, record.counted
        tally.add(counts.encounters - tally.encounters, counts.close_calls - tally.close_calls)
        if record.slowed_at is None and offer.speed_limit is not None:
            record.slowed_at = record.true.encounters
        if record.certified_at is None and offer.certified:
            record.certified_at = record.true.encounters
        if record.certified_at is not None:
            record.certified.append(offer.certified)
