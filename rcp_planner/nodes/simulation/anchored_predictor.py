"""The predictor node in a simulated graph."""

from collections import deque

from rclpy.serialization import deserialize_message

from rcp_planner.msg import AgentArray, Predictions, RolloutEvent
from rcp_planner.nodes.base import GraphNode
from rcp_planner.nodes.convert import predictions_message
from rcp_planner.perception.messages import read_stamp
from rcp_planner.perception.serialised import read_header_stamp
from rcp_planner.perception.tracker_reader import TrackerReader
from rcp_planner.perception.trackers import TrackerSettings
from rcp_planner.prediction.types import Forecast
from rcp_planner.worlds.scenario import Scenario


class Anchored:
    """Predicts once, from the agents as they are at a rollout's start."""

    def __init__(self, node: GraphNode, scenario: Scenario) -> None:
        self._scenario = scenario
        self._intake = TrackerReader(TrackerSettings(), scenario.dim, live=True)
        self._start: int | None = None
        self._recent: deque[bytes] = deque(maxlen=100)  # they may overtake the start
        self._publisher = node.create_publisher(Predictions, "predictions", node.qos.stream)
        node.create_subscription(AgentArray, "agents", self._on_agents, node.qos.stream, raw=True)
        node.create_subscription(RolloutEvent, "rollout", self._on_event, node.qos.stream)

    def _on_agents(self, serialised: bytes) -> None:
        """Only the first of a rollout is ever decoded."""
        self._recent.append(serialised)
        self._predict()

    def _on_event(self, message: RolloutEvent) -> None:
        self._start = read_stamp(message.header) if message.kind == RolloutEvent.START else None
        self._predict()

    def _predict(self) -> None:
        if self._start is None:
            return
        data = next((m for m in reversed(self._recent) if read_header_stamp(m) <= self._start), b"")
        if not data or read_header_stamp(data) != self._start:
            return
        first = deserialize_message(data, AgentArray)
        if (frame := self._intake.read("agents", first, 0)) is not None:
            predictor, self._start = self._scenario.make_predictor(), None
            forecast = Forecast(frame.stamp, frame.ids, predictor.predict(frame), predictor.spec)
            self._publisher.publish(predictions_message(forecast, first.header.frame_id))
