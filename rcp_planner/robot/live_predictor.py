"""From a live tracker's messages, or from laser scans, to forecasts in the robot's fixed frame."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from rcp_planner.arrays import NANOSECONDS, Array, nanoseconds
from rcp_planner.control.reasons import NO_LATENCY
from rcp_planner.errors import BadInput
from rcp_planner.perception.messages import read_stamp
from rcp_planner.perception.obstacles.scan import Scan
from rcp_planner.perception.odometry import read_motion
from rcp_planner.perception.tracker_presets import SCAN_TRACKER
from rcp_planner.perception.tracker_reader import TrackerReader
from rcp_planner.perception.trackers import TrackerSettings
from rcp_planner.perception.transforms import frame_name
from rcp_planner.prediction.forecaster import Forecaster
from rcp_planner.prediction.settings import PredictionSettings
from rcp_planner.prediction.types import Forecast, Frame
from rcp_planner.robot.assembly import scanners
from rcp_planner.robot.inputs import Input
from rcp_planner.robot.prediction_setup import robot_prediction
from rcp_planner.robot.scan_intake import ScanIntake, joined, movers
from rcp_planner.robot.settings import GuardSettings


class LivePredictor:
    """Predicts in `fixed_frame`, or else in odometry's frame. Times are as in `CommandGuard`.

    Attributes:
        topics: what `read` takes, each with its type as pkg/msg/Name. A heartbeat is not listed.
        found: the people in the scans at the last forecast's stamp, if scans are read.
    """

    def __init__(
        self,
        tracker: TrackerSettings,
        prediction: PredictionSettings,
        guard: GuardSettings,
        steady: int,
        scans: Mapping[str, Scan] | None = None,
    ) -> None:
        """`scans`: what reads each scanner's topic, if `tracker.scans`. `of` works them out."""
        import scipy.optimize  # noqa: F401  # now, and not when two people first need telling apart

        self.intake = TrackerReader(tracker, prediction.dim, live=True)
        self._outside = tracker.tracker != SCAN_TRACKER
        self.topics = dict.fromkeys(self.intake.topics * self._outside, self.intake.format.type)
        self.found: Frame | None = None
        self._scans = None
        if tracker.scans:
            if not scans or prediction.dim != 2:
                raise BadInput("finding people in a scan needs scan_topics, and dim 2")
            self._scans = ScanIntake(scans, self.intake.transforms, guard)
            self.topics |= dict.fromkeys(scans, Scan.type)
        self._tracker, self._prediction = tracker, prediction
        self._forecaster = Forecaster(prediction)
        self._odometry: Input[Any] = Input("odometry", guard.odom_timeout, guard.future_tolerance)
        self._lifetime = nanoseconds(guard.lifetime(guard.agents_timeout))
        self._twist_frame = guard.twist_frame
        self._latency = nanoseconds(prediction.tracker_latency or 0.0)
        self._heard, self._ever, self._now = steady, False, 0

    @staticmethod
    def of(values: Mapping[str, object], steady: int) -> "LivePredictor":
        """A robot's, from its graph's values."""
        tracker, guard = TrackerSettings.pick(values), GuardSettings.pick(values)
        scans = scanners(values) if tracker.scans else {}
        return LivePredictor(tracker, robot_prediction(values), guard, steady, scans)

    @property
    def warning(self) -> str:
        """What keeps these predictions from being certified; empty if nothing does."""
        undeclared = self.intake.unstamped and self._prediction.tracker_latency is None
        return NO_LATENCY if undeclared else ""

    def hear_odometry(self, message: Any, now: int, steady: int) -> None:
        """Take the robot's Odometry, for its frame and for telling it from the agents."""
        self._odometry.hear(message, read_stamp(message.header) or now, steady)
        frame = self._tracker.fixed_frame or frame_name(message.header.frame_id)
        if frame and frame != self.intake.fixed_frame:
            self.intake.fixed_frame = frame
            self._forget()
        if self._scans is not None:
            self._scans.hear_odometry(message, now, steady)

    def read(self, topic: str, message: Any, now: int, steady: int) -> Forecast | None:
        """The forecast after a message on one of `topics`, if it brings a new frame.

        Raises:
            BadInput: with the reason why the robot must stop.
        """
        if self._now - now > nanoseconds(self._prediction.max_gap):
            self._forget()
        self._now = now
        if self._tracker.ego_distance:
            self.intake.set_ego(self._robot(now, now, steady))
        try:
            frame = self._frame(topic, message, now, steady)
            forecast = None if frame is None else self._predict(frame, now, steady)
        except BadInput:
            self._heard, self._ever = steady, True  # the cause is not silence
            raise
        if forecast is not None:
            self._heard, self._ever = steady, True
        return forecast

    def silence(self, steady: int) -> str:
        """The cause of a stop if the tracker has said nothing new for too long; else empty."""
        if steady - self._heard <= self._lifetime:
            return ""
        cause = "agents: missing, nothing has arrived"
        if self._ever:
            cause = f"agents: stale, no new stamp for {(steady - self._heard) / NANOSECONDS:.2f} s"
        scanners = "" if self._outside else f"no new scan on {', '.join(self.topics)}"
        return "; ".join(filter(None, (cause, scanners or self.intake.silence_hint)))

    def _frame(self, topic: str, message: Any, now: int, steady: int) -> Frame | None:
        """An outside tracker sets the stamps, as the scan's tracks can be read at any."""
        scans, outside = self._scans, None
        if scans is not None and topic in scans.topics:
            if self._outside:
                with suppress(BadInput):  # the tracker's next frame reports it
                    scans.hear(topic, message, now, steady)
                return None
            stamp = scans.hear(topic, message, now, steady)
        else:
            outside = self.intake.read(topic, message, max(0, now - self._latency))
            stamp = None if outside is None else outside.stamp
        if scans is None or stamp is None:
            return outside
        scanned = scans.people(stamp, self.intake.fixed_frame, now, steady)
        self.found = movers(scanned)
        return scanned if outside is None else joined(outside, scanned)

    def _predict(self, frame: Frame, now: int, steady: int) -> Forecast | None:
        robot = None if self._prediction.reach is None else self._robot(frame.stamp, now, steady)
        return self._forecaster.update(replace(frame, robot=robot, unstamped=bool(self.warning)))

    def _robot(self, stamp: int, now: int, steady: int) -> Array | None:
        """(dim,) the robot's position at `stamp` in the fixed frame; None if it is not known."""
        with suppress(BadInput):
            motion = read_motion(self._odometry.get(now, steady), self._twist_frame)
            motion = motion.later((stamp - self._odometry.stamp) / NANOSECONDS)
            fixed = self.intake.fixed_frame
            transform = self.intake.transforms.lookup(fixed, motion.frame or fixed, stamp)
            return motion.moved(transform, fixed).position[: self._prediction.dim]
        return None

    def _forget(self) -> None:
        self.intake.clear()
        self._forecaster = Forecaster(self._prediction)
