"""The calibrator on a robot: `robot.calibration.calibrator` joined to topics and services."""

import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from nav_msgs.msg import Odometry
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future
from sensor_msgs.msg import LaserScan
from std_srvs.srv import Trigger

from rcp_planner.arrays import nanoseconds
from rcp_planner.conformal.budget import BudgetSettings
from rcp_planner.conformal.settings import CalibrationSettings, RunSettings
from rcp_planner.errors import BadInput
from rcp_planner.msg import FilterStatus, RolloutEvent
from rcp_planner.nodes.base import ERROR, OK, WARN, GraphNode
from rcp_planner.nodes.calibration.live import LiveCalibrator
from rcp_planner.nodes.calibration.recorder import Recorder
from rcp_planner.nodes.convert import header
from rcp_planner.nodes.qos import best_effort
from rcp_planner.nodes.transforms import listen_to_transforms
from rcp_planner.perception.messages import read_stamp
from rcp_planner.perception.odometry import read_motion
from rcp_planner.perception.trackers import TrackerSettings
from rcp_planner.prediction.types import Forecast
from rcp_planner.robot.calibration.calibrator import Calibrator
from rcp_planner.robot.calibration.settings import ServiceSettings
from rcp_planner.robot.calibration.state_store import state_folder
from rcp_planner.robot.settings import GuardSettings
from rcp_planner.scoring.flaws import RESTARTED
from rcp_planner.scoring.messages import EVENT_KINDS, read_event
from rcp_planner.scoring.rollout import Rollout

LONGEST_ANSWER = nanoseconds(3.0)  # that a service waits for its rollout's score


class RobotCalibrator(LiveCalibrator):
    """Converts, calls and publishes."""

    def __init__(self, node: GraphNode) -> None:
        node.settings(CalibrationSettings)
        service, run = node.settings(ServiceSettings), node.settings(RunSettings)
        folder = state_folder(run.out)
        self._core = core = Calibrator(node.values, folder, node.now())
        recorder = Recorder(node, None)
        if service.record:  # a robot that does not record loads nothing of it
            from rcp_planner.nodes.calibration.robot_recorder import RobotRecorder

            recorder = RobotRecorder(node, folder, service.record_limit)
        self._recorder = recorder
        super().__init__(node, core.loop, recorder, core.scorer)
        self._twist_frame = GuardSettings.pick(node.values).twist_frame
        self._sent: list[tuple[int, int]] = []  # own events, whose echo is still to come
        self._waiting: list[tuple[int, Any]] = []  # deadlines, and answers that await a score
        self._verdict = ""
        self._events = node.create_publisher(RolloutEvent, "rollout", node.qos.stream)
        recorder.listen(FilterStatus, "filter_status", self._on_status, node.qos.tracks)
        recorder.listen(Odometry, "odom", self._on_odometry, node.qos.tracks)
        if core.counting:
            node.settings(BudgetSettings)
            node.on_close(lambda: core.finish(node.now()))
        for topic in core.scan_topics:
            recorder.listen(LaserScan, topic, partial(self._on_scan, topic), best_effort(10))
        recorder.add_inputs()  # last, so that what is counted is recorded in the order it is heard
        if core.counting or TrackerSettings.pick(node.values).fixed_frame:
            listen_to_transforms(node, core.transforms)
        node.create_service(Trigger, "start_rollout", partial(_serve, self._start))
        node.create_service(Trigger, "approve_radius", partial(_serve, self._approve))
        node.create_service(Trigger, "start_afresh", partial(_serve, self._start_afresh))
        for kind in ("end", "abort"):  # in a group of their own, so that topics are heard meanwhile
            group = ReentrantCallbackGroup()
            node.create_service(Trigger, f"{kind}_rollout", self._ender(kind), callback_group=group)
        node.every(1.0, self._tick)
        self.offer()

    def on_forecast(self, forecast: Forecast) -> None:
        """Take it, and release the filter's radius if a new time or frame has ended the rollout."""
        running = self.scorer.running
        self._publish(self._core.hear_forecast(forecast, self.frame or "", time.monotonic_ns()))
        if running and not self.scorer.running:
            self._send(RolloutEvent.ABORT, reason="time jumped back, or the fixed frame changed")

    def on_event(self, message: RolloutEvent) -> None:
        """Take a marker, unless it is one of our own, which were taken as they were sent."""
        if _key(message) in self._sent:
            self._sent.remove(_key(message))
            return
        try:
            self._publish(self._core.hear_event(read_event(message), self.node.now()))
        except BadInput as error:
            self.node.get_logger().warning(str(error))

    def offer(self) -> None:
        """Latch the radius, and say so at once if it is new."""
        before = self.radius
        super().offer()
        gist = self.radius.episode, self.radius.certified
        if self.radius is not before and (
            not self._core.counting
            or gist != (before.episode, before.certified)
            or not before.predictor
        ):
            self.node.get_logger().info(self._diagnose())

    def _on_status(self, message: FilterStatus) -> None:
        self._core.hear_status(read_stamp(message.header), message)

    def _on_odometry(self, message: Odometry) -> None:
        with suppress(BadInput):  # the filter names the fault
            stamp = read_stamp(message.header) or self.node.now()
            self._core.hear_motion(read_motion(message, self._twist_frame), stamp)
        self.offer()

    def _on_scan(self, topic: str, message: LaserScan) -> None:
        self._core.hear_scan(topic, message, self.node.now())

    def _start_afresh(self) -> str:
        self._core.start_afresh(self.node.now())
        self.offer()
        return f"began a new claim, under a radius of {self.radius.radius:.3f} m"

    def _publish(self, booked: list[Rollout]) -> None:
        for rollout in booked:
            self._verdict = rollout.flaw or f"score {rollout.score:.3f} m"
            self.announce(rollout)
        self.offer()
        self._answer()

    def _mark(self, kind: str, **fields: Any) -> None:
        event = self._core.marker(kind, self.node.now(), time.monotonic_ns())
        self._verdict = "aborted" if kind == "abort" else "its score is still to come"
        self._send(EVENT_KINDS.index(kind), **fields)
        self._publish(self._core.hear_event(event, self.node.now()))

    def _start(self) -> str:
        self._mark("start", radius=self.radius)
        return f"started under a radius of {self.radius.radius:.3f} m"

    def _ender(self, kind: str) -> Callable[[Any, Any], Any]:
        """A service that answers once the rollout's last predictions have been checked."""

        async def end(request: Any, response: Any) -> Any:
            try:
                self._mark(kind)
            except BadInput as error:
                response.message = str(error)
                return response
            if self._core.following:
                scored = Future(executor=self.node.executor)
                self._waiting.append((time.monotonic_ns() + LONGEST_ANSWER, scored))
                await scored
            progress = f"{self.loop.progress} of {self.loop.needed} rollouts"
            response.message, response.success = f"{self._verdict}; {progress}", True
            return response

        return end

    def _answer(self) -> None:
        while self._waiting and (
            not self._core.following or self._waiting[0][0] < time.monotonic_ns()
        ):
            self._waiting.pop(0)[1].set_result(None)

    def _approve(self) -> str:
        self._core.approve(self.node.now())
        self.offer()
        return f"deployed a radius of {self.radius.radius:.3f} m"

    def _send(self, kind: int, **fields: Any) -> None:
        event = RolloutEvent(
            header=header(self.stamp()), kind=kind, index=self.loop.progress, **fields
        )
        self._sent = [*self._sent[-100:], _key(event)]
        self._events.publish(event)

    def _tick(self) -> None:
        if self._core.interrupted and self._events.get_subscription_count() > 1:
            self._core.interrupted = False  # the filter still holds its radius for the lost rollout
            if self.loop.window is None and not self.scorer.running:
                self._send(RolloutEvent.ABORT, reason=RESTARTED)
        if self._core.counting:  # the filter lets its certificate lapse unless it is repeated
            self._core.tick(self.node.now())
            self.offered = None
            self.offer()
        self._answer()
        self._diagnose()

    def _diagnose(self) -> str:
        found = self._core.diagnosis()
        level, text = found.level, found.text
        if fault := self._recorder.fault:
            level, text = max(level, 1), f"{text}; recording has stopped until a restart: {fault}"
        self.node.diagnose((OK, WARN, ERROR)[level], text, found.values)
        return text


def _key(event: RolloutEvent) -> tuple[int, int]:
    return read_stamp(event.header), event.kind


def _serve(action: Callable[[], str], request: Any, response: Any) -> Any:
    try:
        response.message, response.success = action(), True
    except BadInput as error:
        response.message = str(error)
    return response
