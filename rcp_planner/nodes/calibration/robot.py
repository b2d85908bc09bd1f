"""The calibrator on a robot: services, saved state, and the monitor's diagnostics."""

import itertools
import math
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from nav_msgs.msg import Odometry
from std_srvs.srv import Trigger

from rcp_planner.conformal.calibration import CalibrationSettings
from rcp_planner.conformal.episodes import RunSettings
from rcp_planner.errors import BadInput
from rcp_planner.msg import FilterStatus, RolloutEvent
from rcp_planner.nodes.base import ERROR, OK, WARN, GraphNode
from rcp_planner.nodes.calibration.live import LiveCalibrator
from rcp_planner.nodes.calibration.recorder import Recorder
from rcp_planner.nodes.convert import header
from rcp_planner.perception.messages import read_stamp
from rcp_planner.prediction.forecaster import PredictionSettings
from rcp_planner.prediction.types import Forecast
from rcp_planner.robot.calibration.assembly import make_robot_loop
from rcp_planner.robot.calibration.filter_history import FilterHistory
from rcp_planner.robot.calibration.loop import RESTARTED
from rcp_planner.robot.calibration.settings import ServiceSettings
from rcp_planner.robot.calibration.state_store import StateStore, state_folder
from rcp_planner.robot.command_guard import NOMINAL
from rcp_planner.scoring.rollout import Rollout
from rcp_planner.scoring.scorer import PATIENCE


class RobotCalibrator(LiveCalibrator):
    """Saves each change before it tells anyone of it."""

    def __init__(self, node: GraphNode) -> None:
        node.settings(CalibrationSettings)
        service, run = node.settings(ServiceSettings), node.settings(RunSettings)
        loop, basis = make_robot_loop(node.values)
        folder = state_folder(run.out)
        self._store = StateStore(folder, basis)
        loop.state = self._store.load() or loop.state
        self._interrupted, loop.state.running = loop.state.running, False
        loop.exclude(RESTARTED, int(self._interrupted))
        self._store.save(loop.state)

        bags = (folder / (f"bag_{count}" if count else "bag") for count in itertools.count())
        bag = next(path for path in bags if not path.exists()) if service.record else None
        recorder = Recorder(node, bag)
        super().__init__(node, loop, recorder)
        self._max_gap = PredictionSettings.pick(node.values).max_gap
        self._heard = -math.inf
        self._history = FilterHistory(service.count_parked or service.window is None)
        self._sent: list[tuple[int, int]] = []  # own events, whose echo is still to come
        self._verdict = self._unsaved = ""
        self._events = node.create_publisher(RolloutEvent, "rollout", node.qos.stream)
        recorder.listen(FilterStatus, "filter_status", self._on_status, node.qos.latest)
        recorder.listen(Odometry, "odom", None, node.qos.tracks)
        actions: dict[str, Callable[[], str]] = {
            "start_rollout": self._start,
            "end_rollout": partial(self._end, RolloutEvent.END),
            "abort_rollout": partial(self._end, RolloutEvent.ABORT),
            "approve_radius": self._approve,
        }
        for name, action in actions.items():
            node.create_service(Trigger, name, partial(_serve, action))
        node.every(1.0, self._tick)
        self.offer()

    def on_forecast(self, forecast: Forecast) -> None:
        """Take it, and release the filter's radius if a jump in time has ended the rollout."""
        self._heard, running = time.monotonic(), self.scorer.running
        super().on_forecast(forecast)
        if running and not self.scorer.running:
            self._send(RolloutEvent.ABORT, reason="time jumped back")

    def on_event(self, message: RolloutEvent) -> None:
        """Take a marker, unless it is one of our own, which were taken as they were sent."""
        if _key(message) in self._sent:
            self._sent.remove(_key(message))
            return
        if read_stamp(message.header) > max(self.node.now(), self.stamp()) + PATIENCE:
            self.scorer.mar("a marker was stamped in the future")  # and would be awaited for ever
            message.header = header(self.stamp())
        super().on_event(message)

    def settle(self) -> None:
        """Book what has finished, and note on disk whether a rollout is under way."""
        state = self.loop.state
        running = self.scorer.running or None not in (self.loop.window, self.scorer.now)
        changed, state.running = state.running != running, running
        super().settle()
        if changed:
            self._save()

    def book(self, rollout: Rollout) -> None:
        """Enter it, as the filter's own account bears it out."""
        super().book(self._history.judge(rollout))

    def announce(self, rollout: Rollout) -> None:
        """Save, and then publish."""
        self._save()
        self._verdict = rollout.flaw or f"score {rollout.score:.3f} m"
        super().announce(rollout)

    def offer(self) -> None:
        """Latch the radius, and say so at once if it is new."""
        before = self.radius
        super().offer()
        if self.radius is not before:
            self.node.get_logger().info(self._diagnose())

    def _on_status(self, message: FilterStatus) -> None:
        asked = message.nominal
        idle = not any(asked) if asked else message.reason.startswith(NOMINAL)
        self._history.hear(read_stamp(message.header), message.radius, idle)

    def _save(self) -> None:
        """A full disk is an error to show, but no reason to take the filter down."""
        try:
            self._store.save(self.loop.state)
            self._unsaved = ""
        except (BadInput, OSError) as error:
            self._unsaved = f"; the state is not being saved: {error}"

    def _start(self) -> str:
        if self.loop.window is not None:
            raise BadInput("windows cut the rollouts; leave the parameter window out to use this")
        if self.scorer.running:
            raise BadInput("a rollout is under way; end or abort it first")
        if time.monotonic() - self._heard > self._max_gap:
            raise BadInput("no predictions are arriving; see filter_status for the cause")
        super().on_event(self._send(RolloutEvent.START, radius=self.radius))
        return f"started under a radius of {self.radius.radius:.3f} m"

    def _end(self, kind: int) -> str:
        if not (self.scorer.running or (kind == RolloutEvent.ABORT and self.loop.window)):
            raise BadInput("no rollout is under way; call start_rollout first")
        if time.monotonic() - self._heard > self._max_gap:
            self.scorer.mar("the agents' data has a gap")
        self._verdict = "it will be counted as not whole"
        super().on_event(self._send(kind))
        return f"{self._verdict}; {self.loop.progress} of {self.loop.rollouts} rollouts"

    def _approve(self) -> str:
        if self.scorer.running:
            raise BadInput("a rollout is under way; end it first")
        self.loop.approve()
        self._save()
        self.offer()
        return f"deployed a radius of {self.radius.radius:.3f} m"

    def _send(self, kind: int, **fields: Any) -> RolloutEvent:
        event = RolloutEvent(
            header=header(self.stamp()), kind=kind, index=self.loop.progress, **fields
        )
        self._sent = [*self._sent[-100:], _key(event)]
        self._events.publish(event)
        return event

    def _tick(self) -> None:
        if self._interrupted and self._events.get_subscription_count() > 1:
            self._interrupted = False  # the filter still holds its radius for the lost rollout
            if not self.loop.state.running:
                self._send(RolloutEvent.ABORT, reason=RESTARTED)
        self._diagnose()

    def _diagnose(self) -> str:
        state, offer = self.loop.state, self.loop.state.offer
        verdict = "certified" if offer.certified else "not certified"
        text = f"radius {offer.radius:.3f} m, {verdict}: {offer.reason}"
        if state.pending is not None:
            text += f"; {state.pending.radius:.3f} m awaits approve_radius"
        values = {
            "radius": offer.radius,
            "certified": offer.certified,
            "episode": offer.episode,
            "rollouts": self.loop.progress,
            "rollouts needed": self.loop.rollouts,
            "monitor evidence": state.monitor and state.monitor.evidence,
            "delta spent": state.delta_spent,
            **{f"left out: {reason}": count for reason, count in self.loop.flaws.items()},
        }
        sound = offer.certified and state.pending is None
        level = ERROR if offer.withdrawn or self._unsaved else OK if sound else WARN
        self.node.diagnose(level, text + self._unsaved, values)
        return text


def _key(event: RolloutEvent) -> tuple[int, int]:
    return read_stamp(event.header), event.kind


def _serve(action: Callable[[], str], request: Any, response: Any) -> Any:
    try:
        response.message, response.success = action(), True
    except BadInput as error:
        response.message = str(error)
    return response
