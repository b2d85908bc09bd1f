"""The safety filter node: nominal commands in, safe ones out, and a stop in any doubt."""

import time
from collections.abc import Callable
from typing import Any

from nav_msgs.msg import Odometry

from rcp_planner.conformal.budget import BudgetSettings
from rcp_planner.conformal.settings import BUDGET, CalibrationSettings
from rcp_planner.control.avoidance import AvoidanceSettings
from rcp_planner.control.predictive_filter import PredictiveFilter
from rcp_planner.control.settings import FilterSettings
from rcp_planner.errors import BadInput
from rcp_planner.msg import Predictions, Radius, RolloutEvent
from rcp_planner.nodes.base import GraphNode
from rcp_planner.nodes.convert import BODY, CommandFormat, forecast_topic, read_radius_update
from rcp_planner.nodes.filter.costmap import KeepoutMask, TubeCloud
from rcp_planner.nodes.filter.output import FilterOutput
from rcp_planner.nodes.filter.services import offer_suspension
from rcp_planner.nodes.filter.surroundings import listen_to_obstacles, listen_to_path
from rcp_planner.nodes.qos import latched
from rcp_planner.nodes.transforms import listen_to_transforms
from rcp_planner.perception.messages import predictions_of, read_forecast, read_stamp
from rcp_planner.perception.obstacles.settings import ObstacleSettings
from rcp_planner.perception.odometry import read_motion
from rcp_planner.perception.transforms import frame_name
from rcp_planner.robot.assembly import guard_settings, make_guard
from rcp_planner.robot.calibration.settings import ServiceSettings
from rcp_planner.robot.conditions import as_it_holds, robot_conditions
from rcp_planner.robot.driving.pacing import Pacing
from rcp_planner.robot.driving.settings import DrivingSettings
from rcp_planner.robot.inputs import read_command
from rcp_planner.robot.prediction_setup import robot_prediction
from rcp_planner.robot.radius_gate import RadiusUpdate
from rcp_planner.robot.settings import GuardSettings

SHUTTING_DOWN = "the filter is shutting down"
HELD_UP = "the filter was held up until its inputs were stale"
LONGEST_BRAKING = 3.0  # seconds that a drone's last stop may take
HOVERING = 0.01  # m/s²; a smaller braking command means that it is at rest


def start(node: GraphNode) -> None:
    """Filter on a timer, or step by step where the simulator waits."""
    (SteppedFilter if node.lockstep else TimedFilter)(node)


class Filter:
    """Feeds the guard. A subclass says when it decides."""

    def __init__(self, node: GraphNode) -> None:
        node.settings(GuardSettings)
        node.settings(CalibrationSettings)
        if node.scenario is None:
            for group in (FilterSettings, AvoidanceSettings, DrivingSettings, ObstacleSettings):
                node.settings(group)
            node.settings(BudgetSettings)
        self.node, self.settings = node, guard_settings(node.values, node.scenario)
        self.guard = make_guard(node.values, node.scenario)
        self.driving = DrivingSettings.pick(node.values)
        self.format, layout = (
            CommandFormat(self.guard.accelerates, stamped)
            for stamped in self.driving.stamps(self.settings.stamped)
        )
        self.output = FilterOutput(node, self.guard, layout, self.format)
        self._conditions = robot_conditions(node.values) if node.scenario is None else {}
        budgeted = node.values.get("rule") == BUDGET
        if budgeted:
            self.guard.gate.await_offer(self.driving.crawl_speed)
        self._marked = ServiceSettings.pick(node.values).window is None and not budgeted
        # A scenario's prediction comes once a rollout, so it may not be lost.
        predictions = node.qos.stream if node.scenario else node.qos.latest
        forecasts = Predictions, "predictions"
        if node.scenario is None:
            forecasts = forecast_topic(robot_prediction(node.values))
        for kind, topic, callback, qos in (
            (Odometry, "odom", self.on_odometry, node.qos.latest),
            (*forecasts, self.on_predictions, predictions),
            (self.format.type, self.format.nominal_topic, self.on_nominal, node.qos.latest),
            (Radius, "radius", self.on_radius, latched()),
            (RolloutEvent, "rollout", self.on_event, node.qos.stream),
        ):
            self.listen(kind, topic, callback, qos)

    def listen(self, kind: Any, topic: str, callback: Callable[[Any], None], qos: Any) -> None:
        """Subscribe to one of the inputs."""
        self.node.listen(kind, topic, callback, qos)

    def now(self) -> int:
        """The time in nanoseconds."""
        return self.node.now()

    def arrival(self) -> tuple[int, int]:
        """When the message in hand came, by `now` and by the steady clock."""
        return self.node.arrival()

    def on_odometry(self, message: Odometry) -> None:
        """A stamp of zero, here and on a command, stands for the time of arrival."""
        now, steady = self.arrival()
        try:
            motion = read_motion(message, self.settings.twist_frame)
        except BadInput as error:
            self.guard.odometry.reject(str(error), steady)
        else:
            self.output.frame = message.child_frame_id or BODY
            self.guard.hear_motion(motion, read_stamp(message.header) or now, now, steady)

    def on_predictions(self, message: Any) -> None:
        """Take predictions, or the predictor's reason for having none."""
        now, steady = self.arrival()
        try:
            forecast = read_forecast(message)
            frame = frame_name(predictions_of(message).header.frame_id)
            self.guard.hear_forecast(forecast, frame, steady, now)
        except BadInput as error:
            self.guard.predictions.reject(str(error), steady)

    def on_nominal(self, message: Any) -> None:
        """Take the controller's command."""
        (now, steady), stamp, frame = self.arrival(), 0, ""
        if self.format.stamped:
            stamp, frame = read_stamp(message.header), frame_name(message.header.frame_id)
        try:
            command = read_command(self.format.body(message))
            self.guard.hear_command(command, frame, stamp or now, steady, now)
        except BadInput as error:
            self.guard.nominal.reject(str(error), steady)

    def on_radius(self, message: Radius) -> None:
        """Take the calibrator's offer."""
        self.guard.gate.hear_offer(self._offer(message), self.arrival()[1])

    def on_event(self, message: RolloutEvent) -> None:
        """Keep the radius fixed from a rollout's start to its end. Windows heed no markers."""
        if self._marked:
            running = message.kind == RolloutEvent.START
            self.guard.gate.hear_rollout(running, self._offer(message.radius))

    def _offer(self, message: Radius) -> RadiusUpdate:
        """A radius that was earned under other avoidance or limits is used, but not certified."""
        return as_it_holds(read_radius_update(message), message.certificate, self._conditions)


class TimedFilter(Filter):
    """A timer drives the output, so silence stops the robot. A new command is answered at once."""

    def __init__(self, node: GraphNode) -> None:
        super().__init__(node)
        self._listening = self._ticked = False
        period, guard = 1 / self.settings.rate, self.guard
        self._pacing = Pacing(period) if isinstance(guard.safety, PredictiveFilter) else None
        self._timers = [node.every(period, self._tick)]
        node.on_close(self._last_stop)
        if node.scenario is None:
            if node.get_parameter("use_sim_time").value:
                self._timers.append(node.create_timer(period, self._simulated_tick))
            listen_to_obstacles(node, guard)
            if guard.steers and self.driving.path_topic:
                listen_to_path(node, guard, self.driving.path_topic)
            offer_suspension(node, guard.suspension)
            TubeCloud(node, guard)
            KeepoutMask(node, guard)

    def on_nominal(self, message: Any) -> None:
        """Answer without waiting for the timer, which then has only the gaps to fill."""
        super().on_nominal(message)
        if tick := self._pacing is not None and self._pacing.due(self.now()):
            for timer in self._timers:
                timer.reset()
        self._act(tick, answer=True)

    def _simulated_tick(self) -> None:
        """Keep to `rate` in simulated time too, however fast that runs."""
        self._ticked = True
        self._act(tick=True)

    def _tick(self) -> None:
        if not self._ticked:
            self._act(tick=True)
        self._ticked = False

    def _act(self, tick: bool, answer: bool = False) -> None:
        steady, now = time.monotonic_ns(), self.now()
        try:
            decision = self.guard.decide(now, steady, tick)
        except Exception as error:  # a filter that dies leaves the base on its last command
            decision = self.guard.stop(now, f"the filter failed, with {error!r}")
        deadline = None if decision.motion is None else self.guard.deadline(now, steady)
        if (pacing := self._pacing) and tick:
            pacing.tick(now)
        if pacing and not answer and pacing.repeats(decision, now):
            self.output.report(decision, now)
        else:
            if not self.output.send(decision, now, deadline):
                decision = self.guard.stop(now := self.now(), HELD_UP)
                self.output.send(decision, now)
            if pacing:
                pacing.send(decision, now)
        if self.guard.needs_transforms and not self._listening:  # /tf is busy; spare it if we can
            self._listening = True
            listen_to_transforms(self.node, self.guard.transforms)

    def _last_stop(self) -> None:
        """Stop, and stay long enough for it to arrive and for a drone to finish braking."""
        period = 1 / self.settings.rate
        for count in range(round(LONGEST_BRAKING / period)):
            now = self.now()
            decision = self.guard.stop(now, SHUTTING_DOWN)
            self.output.send(decision, now)
            time.sleep(period)
            if count >= 1 and max(map(abs, decision.command.linear)) < HOVERING:
                break
        if any(decision.command.linear):  # a base may hold the last command for ever
            self.output.send(self.guard.rest(SHUTTING_DOWN), self.now())
            time.sleep(period)


class SteppedFilter(Filter):
    """Answers each step once, when all of its inputs have come, so a run repeats to the bit."""

    def __init__(self, node: GraphNode) -> None:
        super().__init__(node)
        self._start: RolloutEvent | None = None
        self._answered = 0

    def listen(self, kind: Any, topic: str, callback: Callable[[Any], None], qos: Any) -> None:
        """Those that come at every step are decoded the quick way."""
        from rcp_planner.nodes.simulation.decoding import decoding  # which a robot never loads

        quick = kind in (Odometry, self.format.type)
        self.node.listen(kind, topic, decoding(kind, callback) if quick else callback, qos, quick)

    def now(self) -> int:
        """The step's own stamp, which /clock may not have reached yet."""
        return self.guard.odometry.stamp

    def arrival(self) -> tuple[int, int]:
        """Nothing waits, as the simulator does."""
        return self.now(), time.monotonic_ns()

    def on_odometry(self, message: Odometry) -> None:
        """Take it at its own stamp."""
        self.guard.odometry.stamp = read_stamp(message.header)
        super().on_odometry(message)
        self._answer()

    def on_predictions(self, message: Any) -> None:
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
            self.output.send(guard.decide(now, steady=0), now)
