"""The safety filter node: nominal commands in, safe ones out, and a stop in any doubt."""

import time
from array import array
from typing import Any

from nav_msgs.msg import Odometry

from rcp_planner.arrays import NANOSECONDS
from rcp_planner.conformal.calibration import CalibrationSettings
from rcp_planner.control.safety_filter import BEST_EFFORT, STOPPED
from rcp_planner.control.settings import FilterSettings
from rcp_planner.errors import BadInput
from rcp_planner.msg import FilterStatus, Predictions, Radius, RolloutEvent
from rcp_planner.nodes.base import ERROR, OK, WARN, GraphNode
from rcp_planner.nodes.convert import BODY, CommandFormat, read_offer, type_name
from rcp_planner.nodes.markers import Markers
from rcp_planner.nodes.qos import latched
from rcp_planner.nodes.transforms import listen_to_transforms
from rcp_planner.recordings.messages import read_forecast, read_stamp
from rcp_planner.recordings.transforms import frame_name
from rcp_planner.service.assembly import guard_settings, make_guard
from rcp_planner.service.guard import Decision
from rcp_planner.service.inputs import read_command, read_motion
from rcp_planner.service.settings import GuardSettings, ServiceSettings

LONGEST_BRAKING = 3.0  # seconds that a drone's last stop may take
HOVERING = 0.01  # m/s²; a smaller braking command means that it is at rest


def start(node: GraphNode) -> None:
    """Filter on a timer, or step by step where the simulator waits."""
    (SteppedFilter if node.lockstep else TimedFilter)(node)


class Filter:
    """Feeds the guard and publishes what it decides."""

    def __init__(self, node: GraphNode) -> None:
        for group in (
            GuardSettings,
            CalibrationSettings,
            *(() if node.scenario else (FilterSettings,)),
        ):
            node.settings(group)
        self.node, self.settings = node, guard_settings(node.values, node.scenario)
        self.guard = make_guard(node.values, node.scenario)
        self.format = CommandFormat(self.guard.accelerates, self.settings.stamped)
        self.decision = self.guard.stop(0, "nothing has arrived")
        self._marked = ServiceSettings.pick(node.values).window is None
        self._message, self._status = self.format.type(), FilterStatus()
        self._body, self._mismatch, self._gist = BODY, "", ("", "")
        self._output = node.create_publisher(self.format.type, self.format.topic, node.qos.command)
        self._statuses = node.create_publisher(FilterStatus, "filter_status", node.qos.stream)
        for kind, topic, callback, qos in (
            (Odometry, "odom", self.on_odometry, node.qos.latest),
            (Predictions, "predictions", self.on_predictions, self.predictions_qos()),
            (self.format.type, self.format.nominal_topic, self.on_nominal, node.qos.latest),
            (Radius, "radius", self.on_radius, latched()),
            (RolloutEvent, "rollout", self.on_event, node.qos.stream),
        ):
            node.create_subscription(kind, topic, callback, qos)
        markers = Markers(node, self.guard)
        node.every(0.1, lambda: markers.publish(self.decision))
        node.every(1.0, self._check)

    def predictions_qos(self) -> Any:
        """An anchored prediction comes once, so it may not be lost."""
        return self.node.qos.stream if self.node.scenario else self.node.qos.latest

    def now(self) -> int:
        """The time in nanoseconds."""
        return self.node.now()

    def on_odometry(self, message: Odometry) -> None:
        """A stamp of zero, here and on a command, stands for the time of arrival."""
        now, steady = self.now(), time.monotonic_ns()
        try:
            motion = read_motion(message, self.settings.twist_frame)
        except BadInput as error:
            self.guard.odometry.reject(str(error), steady)
        else:
            self._body = message.child_frame_id or BODY
            self.guard.hear_motion(motion, read_stamp(message.header) or now, now, steady)

    def on_predictions(self, message: Predictions) -> None:
        """Take predictions, or the predictor's reason for having none."""
        steady = time.monotonic_ns()
        try:
            forecast = read_forecast(message)
            self.guard.hear_forecast(forecast, frame_name(message.header.frame_id), steady)
        except BadInput as error:
            self.guard.predictions.reject(str(error), steady)

    def on_nominal(self, message: Any) -> None:
        """Take the controller's command."""
        steady, stamp, frame = time.monotonic_ns(), 0, ""
        if self.format.stamped:
            stamp, frame = read_stamp(message.header), frame_name(message.header.frame_id)
        try:
            command = read_command(self.format.body(message))
            self.guard.hear_command(command, frame, stamp or self.now(), steady)
        except BadInput as error:
            self.guard.nominal.reject(str(error), steady)

    def on_radius(self, message: Radius) -> None:
        """Take the calibrator's offer."""
        self.guard.gate.hear_offer(read_offer(message))

    def on_event(self, message: RolloutEvent) -> None:
        """Keep the radius fixed from a rollout's start to its end. Windows heed no markers."""
        if self._marked:
            running = message.kind == RolloutEvent.START
            self.guard.gate.hear_rollout(running, read_offer(message.radius))

    def send(self, decision: Decision, now: int) -> None:
        """Publish the command first, and then what is to be said of it."""
        self._output.publish(self.format.fill(self._message, decision.command, now, self._body))
        self.decision, result, offer = decision, decision.result, self.guard.gate.offer
        status = self._status
        status.header.stamp.sec, status.header.stamp.nanosec = divmod(now, NANOSECONDS)
        status.status, status.clearance = result.status, float(result.clearance)
        status.reason = "; ".join(
            filter(None, (result.reason, self.guard.gate.refusal, self._mismatch))
        )
        status.radius, status.certified = float(offer.radius), offer.certified
        status.agents = 0 if decision.forecast is None else len(decision.forecast.ids)
        status.nominal, status.command = array("d", decision.nominal), array("d", result.command)
        self._statuses.publish(status)
        # The words before the first figure tell one cause from another.
        cause = result.reason.partition(",")[0].partition("stamped")[0] * (result.status == STOPPED)
        if (gist := (cause, self.guard.gate.refusal)) != self._gist:
            self._gist = gist
            if self.node.scenario is None:
                self.node.get_logger().info(f"{result.status}: {status.reason or 'moving again'}")
            self._diagnose()

    def _check(self) -> None:
        topics, kind = (self.format.nominal_topic, self.format.topic), type_name(self.format.type)
        found = "; ".join(filter(None, (self.node.mismatches(topic, kind) for topic in topics)))
        self._mismatch = found and f"{found}; see the parameter stamped"
        self._diagnose()

    def _diagnose(self) -> None:
        status, offer = self._status, self.guard.gate.offer
        doubtful = status.status == BEST_EFFORT or status.reason or not offer.certified
        reason = status.reason or ("" if offer.certified else "the radius is not certified")
        self.node.diagnose(
            ERROR if status.status == STOPPED else WARN if doubtful else OK,
            ": ".join(filter(None, (status.status, reason))),
            {key: getattr(status, key) for key in ("radius", "certified", "clearance", "agents")},
        )


class TimedFilter(Filter):
    """A timer drives the output, so silence stops the robot. A new command is answered at once."""

    def __init__(self, node: GraphNode) -> None:
        super().__init__(node)
        self._listening = False
        node.every(1 / self.settings.rate, self._tick)
        node.on_close(self._last_stop)

    def on_nominal(self, message: Any) -> None:
        """Answer without waiting for the timer."""
        super().on_nominal(message)
        self._act(tick=False)

    def _tick(self) -> None:
        self._act(tick=True)
        if self.guard.needs_transforms and not self._listening:  # /tf is busy; spare it if we can
            self._listening = True
            listen_to_transforms(self.node, self.guard.transforms)

    def _act(self, tick: bool) -> None:
        now = self.now()
        try:
            decision = self.guard.decide(now, time.monotonic_ns(), tick)
        except Exception as error:  # a filter that dies leaves the base on its last command
            decision = self.guard.stop(now, f"the filter failed, with {error!r}")
        self.send(decision, now)

    def _last_stop(self) -> None:
        """Stop, and stay long enough for it to arrive and for a drone to finish braking."""
        period = 1 / self.settings.rate
        for count in range(round(LONGEST_BRAKING / period)):
            now = self.now()
            self.send(self.guard.stop(now, "the filter is shutting down"), now)
            time.sleep(period)
            if count >= 1 and max(map(abs, self.decision.command.linear)) < HOVERING:
                break
        if any(self.decision.command.linear):  # a base may hold the last command for ever
            self.send(self.guard.rest("the filter is shutting down"), self.now())
            time.sleep(period)


class SteppedFilter(Filter):
    """Answers each step once, when all of its inputs have come, so a run repeats to the bit."""

    def __init__(self, node: GraphNode) -> None:
        super().__init__(node)
        self._start: RolloutEvent | None = None
        self._answered = 0

    def now(self) -> int:
        """The step's own stamp, which /clock may not have reached yet."""
        return self.guard.odometry.stamp

    def on_odometry(self, message: Odometry) -> None:
        """Take it at its own stamp."""
        self.guard.odometry.stamp = read_stamp(message.header)
        super().on_odometry(message)
        self._answer()

    def on_predictions(self, message: Predictions) -> None:
        """Take them, and answer if they were the last thing missing."""
        super().on_predictions(message)
        self._answer()

    def on_nominal(self, message: Any) -> None:
        """Take it, and answer if it was the last thing missing."""
        super().on_nominal(message)
        self._answer()

    def on_event(self, message: RolloutEvent) -> None:
        """Take it, and answer if a start was the last thing missing."""
        super().on_event(message)
        if message.kind == RolloutEvent.START:
            self._start = message
            self.guard.forget_command()
            self._answer()

    def _answer(self) -> None:
        guard, now = self.guard, self.now()
        held = guard.predictions.value
        if self._start is None or held is None or not self._answered < now == guard.nominal.stamp:
            return
        if read_stamp(self._start.header) == held[0].stamp <= now < held[0].end:
            self._answered = now
            self.send(guard.decide(now, steady=0), now)
