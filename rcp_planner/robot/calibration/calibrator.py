"""All that a robot's calibrator decides, without ROS. Times are passed in, as nanoseconds."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from rcp_planner.arrays import nanoseconds
from rcp_planner.conformal.certificate import Certificate
from rcp_planner.control.avoidance import AvoidanceSettings
from rcp_planner.control.reasons import NO_LATENCY, weak_base
from rcp_planner.control.settings import FilterSettings
from rcp_planner.errors import BadInput
from rcp_planner.perception.odometry import Motion
from rcp_planner.perception.trackers import TrackerSettings
from rcp_planner.perception.transforms import TransformTree
from rcp_planner.prediction.types import Forecast
from rcp_planner.robot.assembly import Values
from rcp_planner.robot.calibration.assembly import make_robot_loop
from rcp_planner.robot.calibration.counting import Counting
from rcp_planner.robot.calibration.diagnosis import Diagnosis, diagnose
from rcp_planner.robot.calibration.resuming import resume
from rcp_planner.robot.calibration.settings import ServiceSettings
from rcp_planner.robot.calibration.state_store import StateStore
from rcp_planner.robot.prediction_setup import robot_prediction
from rcp_planner.robot.radius_gate import RadiusUpdate
from rcp_planner.scoring.conduct import Conduct
from rcp_planner.scoring.flaws import FRAME_CHANGED, UNSTAMPED, WEAK_BASE
from rcp_planner.scoring.rollout import Rollout
from rcp_planner.scoring.scorer import PATIENCE, Deployment, Event, RolloutScorer


class Calibrator:
    """Scores what the robot hears, and keeps the radius. Each change is saved before it is told.

    The methods that may finish rollouts return them as booked; look at `offer` after each.

    Attributes:
        interrupted: whether the saved state was in the middle of a rollout.
        transforms: to be filled where odometry is not in the predictions' frame.
    """

    def __init__(self, values: Values, folder: Path | None = None, now: int = 0) -> None:
        """`values`: the robot graph's. It resumes from `folder` and saves to it, if given one."""
        self.loop, settings = make_robot_loop(values, now)
        self._store = None if folder is None else StateStore(folder, settings)
        self.interrupted, self._unsaved = False, ""
        if self._store is not None:
            try:
                if (saved := self._store.load()) is not None:
                    self.interrupted = resume(self.loop, saved, now, self._store.changed)
                self._store.save(self.loop.state)
            except BaseException:
                self.close()
                raise
        service, prediction = ServiceSettings.pick(values), robot_prediction(values)
        self.scorer = RolloutScorer.from_settings(prediction, service.window)
        self.transforms = TransformTree(TrackerSettings.pick(values).tf_tolerance)
        avoidance = AvoidanceSettings.pick(values)
        self._conduct = Conduct(
            service.count_parked,
            service.window,
            avoidance.footprint,
            self.transforms,
            FilterSettings.pick(values).d_min,
            avoidance.predictive,
        )
        self._max_gap = nanoseconds(prediction.max_gap)
        self._unbooked = nanoseconds((service.window or 0) + prediction.dt * prediction.horizon)
        self._heard: int | None = None
        self._frame: str | None = None
        self._unstamped: int | None = None  # the latest forecast whose age nobody knows
        self._weak: int | None = None  # the latest status that doubts the base
        self._deployed: tuple[float, int] | None = None
        self._deploy(now)
        budget = self.loop.budget
        self.counting = None if budget is None else Counting(values, budget, self.transforms)

    @property
    def scan_topics(self) -> tuple[str, ...]:
        """Those that `hear_scan` takes."""
        return tuple(self.counting.witness.scanners) if self.counting else ()

    @property
    def offer(self) -> RadiusUpdate:
        """The radius in force."""
        return self.loop.state.offer

    @property
    def certificate(self) -> Certificate | None:
        """What is behind it."""
        return self.loop.state.certificate

    @property
    def following(self) -> bool:
        """Whether a marked rollout has ended, and its last predictions are still being checked."""
        return self.loop.window is None and self.scorer.following > 0

    def diagnosis(self) -> Diagnosis:
        """The radius, its basis, the progress to the next, and every warning."""
        return diagnose(self.loop, self._unsaved)

    def stamp(self, now: int) -> int:
        """The time by the data, which is the clock that rollouts are cut by."""
        return now if self.scorer.now is None else self.scorer.now

    def hear_status(self, stamp: int, status: Any) -> None:
        """Take a FilterStatus, or anything with its status, reason, radius, nominal and command."""
        if self.counting:
            self.counting.hear_status(stamp, status)
            return
        self._conduct.hear_status(stamp, status)
        if why := weak_base(status.reason):
            if self._weak is None or abs(stamp - self._weak) > PATIENCE or self.offer.certified:
                self._distrust(WEAK_BASE, why, stamp)
            self._weak = stamp

    def hear_motion(self, motion: Motion, stamp: int) -> None:
        """Take odometry."""
        (self.counting or self._conduct).hear_motion(motion, stamp)
        if self.counting and motion.velocity.any():  # a silent tracker does not end the count
            self.tick(stamp)

    def hear_scan(self, topic: str, message: Any, now: int) -> None:
        """Take a LaserScan on one of `scan_topics`."""
        if self.counting:
            self.counting.hear_scan(topic, message, now)

    def tick(self, now: int) -> None:
        """Under the budget rule, book what has been counted, and notice silent inputs."""
        if self.counting and self.counting.settle(now, self._unsaved):
            self._save()

    def start_afresh(self, now: int) -> None:
        """Begin a new claim at the first radius. Raises BadInput under another rule."""
        if self.counting is None:
            raise BadInput("only the budget rule keeps a claim; give the others a new `out`")
        self.counting.start_afresh(now, "an operator called start_afresh")
        self._save()

    def hear_forecast(self, forecast: Forecast, frame: str = "", steady: int = 0) -> list[Rollout]:
        """Take a prediction in the fixed frame `frame`. `steady` is by a clock that never stops."""
        if self.counting:
            self.counting.hear_forecast(forecast, frame)
            self.tick(forecast.stamp)
            return []
        if self._frame not in (None, frame):
            self.scorer.restart(FRAME_CHANGED)
        self._frame, self._heard = frame, steady
        if forecast.unstamped:
            if self._unstamped is None:
                self._distrust(UNSTAMPED, NO_LATENCY, forecast.stamp)
            self._unstamped = forecast.stamp
        for item in self._conduct.hear_forecast(forecast, frame):
            if isinstance(item, Forecast):
                self.scorer.hear_forecast(item)
            else:
                self.scorer.hear_frame(item)
        return self._settle()

    def hear_event(self, event: Event, now: int) -> list[Rollout]:
        """Take a marker. One without a stamp counts from the latest sighting."""
        if self.counting:
            return []
        if event.stamp > max(now, self.stamp(now)) + PATIENCE:
            self.scorer.mar("a marker was stamped in the future")  # and would be awaited for ever
            event = replace(event, stamp=0)
        event = replace(event, stamp=event.stamp or self.stamp(now))
        self.scorer.hear_event(event)
        return self._settle()

    def marker(self, kind: str, now: int, steady: int = 0) -> Event:
        """The event for a request to "start", "end" or "abort", to be given to `hear_event`.

        Raises:
            BadInput: with the reason why it cannot be done now.
        """
        if self.counting:
            raise BadInput("the budget rule counts encounters by itself, and needs no rollouts")
        silent = self._heard is None or steady - self._heard > self._max_gap
        if kind != "start":
            if not (self.scorer.running or (kind == "abort" and self.loop.window)):
                raise BadInput("no rollout is under way; call start_rollout first")
            if silent:
                self.scorer.mar("the agents' data has a gap")
        elif self.loop.window is not None:
            raise BadInput("windows cut the rollouts; leave the parameter window out to use this")
        elif self.scorer.running:
            raise BadInput("a rollout is under way; end or abort it first")
        elif silent:
            raise BadInput("no predictions are arriving; see filter_status for the cause")
        return Event(self.stamp(now), kind)

    def approve(self, now: int = 0) -> None:
        """Deploy the radius that awaits approval. Raises BadInput if that cannot be done now."""
        if self.scorer.running:
            raise BadInput("a rollout is under way; end it first")
        self.loop.state.journal.stamp = self.stamp(now)
        self.loop.approve()
        self._save()
        self._deploy(now)

    def close(self) -> None:
        """Let another calibrator use the folder."""
        if self._store is not None:
            self._store.close()

    def finish(self, now: int) -> None:
        """Count and save all that has been heard, before an orderly end."""
        if self.counting:
            self.counting.counter.finish()
            self.counting.settle(now, self._unsaved, ended=True)
            self._save()

    def _distrust(self, flaw: str, why: str, now: int) -> None:
        self.loop.distrust(flaw, why)
        self._save()
        self._deploy(now)

    def _settle(self) -> list[Rollout]:
        booked = [self.loop.add(self._judge(r)) for r in self.scorer.collect()]
        state, now = self.loop.state, self.stamp(0)
        # A restart now would cut a rollout off. While parked, it would cut off none that counts.
        if self.loop.window is None:
            running = self.scorer.running or self.following
        else:
            running = self._conduct.history.drove_since(now - self._unbooked)
        if booked or running != state.running:
            state.running = running
            self._save()
            self._deploy(now)
        return booked

    def _judge(self, rollout: Rollout) -> Rollout:
        if self._unstamped is not None and rollout.start <= self._unstamped:
            rollout = replace(rollout, score=None, flaw=UNSTAMPED)
        elif self._weak is not None and rollout.start <= self._weak:
            rollout = replace(rollout, score=None, flaw=WEAK_BASE)
        return self._conduct.judge(rollout)

    def _deploy(self, now: int) -> None:
        if (deployed := (self.offer.radius, self.offer.episode)) != self._deployed:
            self._deployed = deployed
            self.scorer.hear_radius(Deployment(self.stamp(now), *deployed))

    def _save(self) -> None:
        """A full disk is an error to show, but no reason to take the filter down."""
        if self._store is not None:
            try:
                self._store.save(self.loop.state)
                self._unsaved = ""
            except (BadInput, OSError) as error:
                self._unsaved = str(error)
            self.loop.saved = not self._unsaved
