"""From a live tracker's messages to forecasts in the robot's fixed frame."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

from rcp_planner.arrays import NANOSECONDS, Array, nanoseconds
from rcp_planner.errors import BadInput
from rcp_planner.perception.messages import read_stamp
from rcp_planner.perception.odometry import read_motion
from rcp_planner.perception.tracker_reader import TrackerReader
from rcp_planner.perception.trackers import TrackerSettings
from rcp_planner.perception.transforms import frame_name
from rcp_planner.prediction.forecaster import Forecaster, PredictionSettings
from rcp_planner.prediction.types import Forecast, Frame
from rcp_planner.robot.inputs import Input
from rcp_planner.robot.settings import GuardSettings

NO_LATENCY = (
    "the tracker's messages have no stamps, so no radius is certified; stamp them, or set "
    "tracker_latency"
)


class LivePredictor:
    """Predicts in `fixed_frame`, or else in odometry's frame. Times are as in `CommandGuard`."""

    def __init__(
        self,
        tracker: TrackerSettings,
        prediction: PredictionSettings,
        guard: GuardSettings,
        steady: int,
    ) -> None:
        self.intake = TrackerReader(tracker, prediction.dim, live=True)
        self._tracker, self._prediction = tracker, prediction
        self._forecaster = Forecaster(prediction)
        self._odometry: Input[Any] = Input("odometry", guard.odom_timeout, guard.future_tolerance)
        self._lifetime = nanoseconds(guard.lifetime(guard.agents_timeout))
        self._twist_frame = guard.twist_frame
        self._latency = nanoseconds(prediction.tracker_latency or 0.0)
        self._heard, self._ever, self._now = steady, False, 0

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

    def read(self, topic: str, message: Any, now: int, steady: int) -> Forecast | None:
        """The forecast after one of the tracker's messages, if it brings a new frame.

        Raises:
            BadInput: with the reason why the robot must stop.
        """
        if self._now - now > nanoseconds(self._prediction.max_gap):
            self._forget()
        self._now = now
        if self._tracker.ego_distance:
            self.intake.set_ego(self._robot(now, now, steady))
        try:
            frame = self.intake.read(topic, message, max(0, now - self._latency))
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
        return "; ".join(filter(None, (cause, self.intake.silence_hint)))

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
