"""The predictor node: `agents` or scans in, `predictions` and `predicted_tubes` out."""

import time
from functools import partial
from typing import Any

from nav_msgs.msg import Odometry

from rcp_planner.errors import BadInput
from rcp_planner.msg import PredictedTubes, Predictions
from rcp_planner.nodes.any_type import listen_to_any, message_class
from rcp_planner.nodes.base import ERROR, OK, WARN, GraphNode
from rcp_planner.nodes.convert import forecast_topic, header, predictions_message, tubes_message
from rcp_planner.nodes.scan_agents import ScanAgents
from rcp_planner.nodes.transforms import listen_to_transforms, transform_topics
from rcp_planner.perception.trackers import TrackerSettings
from rcp_planner.prediction.settings import PredictionSettings
from rcp_planner.robot.live_predictor import LivePredictor
from rcp_planner.robot.prediction_setup import robot_prediction
from rcp_planner.robot.settings import GuardSettings


def start(node: GraphNode) -> None:
    """Predict afresh on a robot, and once a rollout in a simulation."""
    if node.scenario is None:
        Receding(node)
    else:
        from rcp_planner.nodes.simulation.anchored_predictor import Anchored

        Anchored(node, node.scenario)


class Receding:
    """Predicts on each of the tracker's messages. Where it cannot, it publishes why."""

    def __init__(self, node: GraphNode) -> None:
        self._node, guard = node, GuardSettings.pick(node.values)
        prediction = robot_prediction(node.values)
        derived = ("horizon", "reach", "score", "robot_bounds")
        node.values |= {name: getattr(prediction, name) for name in derived}
        node.settings(PredictionSettings)
        tracker = node.settings(TrackerSettings)
        self._predictor = LivePredictor.of(node.values, time.monotonic_ns())
        self._found = ScanAgents(node) if tracker.scans else None
        self._fault = self._mismatch = ""
        self._publisher = node.create_publisher(Predictions, "predictions", node.qos.stream)
        self._tubes = None
        if prediction.shaped:
            self._tubes = node.create_publisher(*forecast_topic(prediction), node.qos.stream)
        intake = self._predictor.intake
        for topic, kind in self._predictor.topics.items():
            hear = partial(self._on_agents, topic)
            qos = node.qos.tracks if topic in intake.topics else node.qos.latest
            for name in transform_topics(node) if topic == "/tf" else (topic,):
                node.listen(message_class(kind), name, hear, qos)
        if beat := tracker.heartbeat_topic:
            listen_to_any(node, beat, partial(self._on_agents, beat))
        node.listen(Odometry, "odom", self._on_odometry, node.qos.latest)
        listen_to_transforms(node, intake.transforms)
        node.every(2 / guard.rate, self._watch)
        node.every(1.0, self._diagnose)

    def _on_odometry(self, message: Odometry) -> None:
        self._predictor.hear_odometry(message, *self._node.arrival())

    def _on_agents(self, topic: str, message: Any) -> None:
        try:
            forecast = self._predictor.read(topic, message, *self._node.arrival())
        except BadInput as error:
            self._report(f"agents: {error}")
        except Exception as error:  # a user's predictor may raise anything; the robot must stop
            self._report(f"agents: the predictor failed with {error!r}")
        else:
            if forecast is not None:
                self._fault = ""
                predictions = predictions_message(forecast, self._predictor.intake.fixed_frame)
                if self._tubes is not None:
                    self._tubes.publish(tubes_message(forecast, predictions))
                self._publisher.publish(predictions)
                if self._found is not None and self._predictor.found is not None:
                    self._found.publish(self._predictor.found, predictions.header)

    def _watch(self) -> None:
        if silence := self._predictor.silence(time.monotonic_ns()):
            self._report("; ".join(filter(None, (silence, self._mismatch))))

    def _report(self, fault: str) -> None:
        self._fault = fault
        predictions = Predictions(header=header(self._node.now()), fault=fault)
        if self._tubes is not None:
            self._tubes.publish(PredictedTubes(predictions=predictions))
        self._publisher.publish(predictions)

    def _diagnose(self) -> None:
        intake = self._predictor.intake
        found = (self._node.mismatches(*each) for each in self._predictor.topics.items())
        self._mismatch = "; ".join(filter(None, found))
        warning = "; ".join(filter(None, (self._predictor.warning, *intake.warnings)))
        level = ERROR if self._fault else WARN if warning else OK
        text = self._fault or warning or "predicting"
        values = {"frame": intake.fixed_frame, "left out": dict(intake.filter.ignored)}
        self._node.diagnose(level, text, values)
