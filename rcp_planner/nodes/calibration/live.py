"""What every live calibrator does: score what it hears, and publish scores and radii."""

import math
from dataclasses import asdict
from typing import Any

from rcp_planner.conformal.certificate import TRACKING
from rcp_planner.errors import BadInput
from rcp_planner.msg import Radius, RolloutEvent, RolloutScore
from rcp_planner.nodes.base import GraphNode
from rcp_planner.nodes.calibration.recorder import Recorder
from rcp_planner.nodes.convert import forecast_topic, header, radius_message, time_message
from rcp_planner.nodes.qos import latched
from rcp_planner.nodes.transforms import transform_topics
from rcp_planner.perception.messages import predictions_of, read_forecast, read_stamp
from rcp_planner.perception.tracker_reader import TrackerReader
from rcp_planner.perception.trackers import TrackerSettings
from rcp_planner.prediction.settings import PredictionSettings
from rcp_planner.prediction.types import ANCHORED, RECEDING, Forecast
from rcp_planner.robot.calibration.counted_with import counted_with
from rcp_planner.robot.calibration.loop import CalibrationLoop
from rcp_planner.robot.prediction_setup import robot_prediction
from rcp_planner.robot.radius_gate import RadiusUpdate
from rcp_planner.robot.settings import GuardSettings
from rcp_planner.scoring.messages import pack_settings, read_deployment, read_event
from rcp_planner.scoring.rollout import Rollout
from rcp_planner.scoring.scorer import RolloutScorer


class LiveCalibrator:
    """Joins the scorer and the loop to topics."""

    def __init__(
        self,
        node: GraphNode,
        loop: CalibrationLoop,
        recorder: Recorder,
        scorer: RolloutScorer | None = None,
    ) -> None:
        self.node, self.loop = node, loop
        simulated = node.scenario is not None
        prediction = (PredictionSettings.pick if simulated else robot_prediction)(node.values)
        self.scorer = scorer or RolloutScorer.from_settings(prediction, loop.window)
        self.radius = Radius()  # as last published
        self.offered: RadiusUpdate | None = None
        self.frame: str | None = None  # of the predictions
        self._settings = pack_settings(
            {
                **asdict(loop.calibration),
                "mode": ANCHORED if simulated else RECEDING,
                **{name: getattr(prediction, name) for name in TRACKING},
                "rollouts": loop.rollouts,
                "window": loop.window,
                "conditions": loop.state.conditions,
                **({} if simulated else _on_a_robot(node, prediction)),
            }
        )
        self._publish_radius = recorder.publisher(Radius, "radius", latched())
        self._publish_score = recorder.publisher(RolloutScore, "score", node.qos.stream)
        recorder.listen(*forecast_topic(prediction), self._on_predictions, node.qos.stream)
        recorder.listen(RolloutEvent, "rollout", self.on_event, node.qos.stream)

    def on_forecast(self, forecast: Forecast) -> None:
        """Take a sound prediction."""
        self.scorer.hear_forecast(forecast)
        self.settle()

    def on_event(self, message: RolloutEvent) -> None:
        """Take a marker. One without a stamp counts from the latest sighting."""
        if not read_stamp(message.header):
            message.header = header(self.stamp())
        try:
            self.scorer.hear_event(read_event(message))
        except BadInput as error:
            self.node.get_logger().warning(str(error))
        self.settle()

    def settle(self) -> None:
        """Book the rollouts that have finished."""
        for rollout in self.scorer.collect():
            self.book(rollout)

    def book(self, rollout: Rollout) -> None:
        """Enter a finished rollout in the loop."""
        self.announce(self.loop.add(rollout))

    def announce(self, rollout: Rollout) -> None:
        """Publish a booked rollout's score, and the radius if that has changed."""
        self._publish_score(
            RolloutScore(
                header=header(rollout.end),
                start=time_message(rollout.start),
                episode=rollout.episode or 0,
                radius=math.nan if rollout.radius is None else rollout.radius,
                score=math.nan if rollout.score is None else rollout.score,
                flaw=rollout.flaw,
            )
        )
        self.offer()

    def offer(self) -> None:
        """Latch the radius in force, unless it already is."""
        state = self.loop.state
        if state.offer != self.offered:
            self.offered = state.offer
            self.radius = radius_message(
                state.offer, state.certificate, self.stamp(), self._settings
            )
            self.scorer.hear_radius(read_deployment(self.radius))
            self._publish_radius(self.radius)

    def stamp(self) -> int:
        """The time by the data, which is the clock that rollouts are cut by."""
        return self.node.now() if self.scorer.now is None else self.scorer.now

    def _on_predictions(self, message: Any) -> None:
        try:
            forecast = read_forecast(message)
        except BadInput:
            return  # the filter names the fault; here it is a gap in the data
        self.frame = predictions_of(message).header.frame_id
        self.on_forecast(forecast)


def tracker_topics(node: GraphNode) -> list[str]:
    """Those on which the predictor hears the tracker, before any remapping."""
    topics = TrackerReader(TrackerSettings.pick(node.values), dim=2, live=True).topics
    return [name for t in topics for name in (transform_topics(node) if t == "/tf" else (t,))]


def _on_a_robot(node: GraphNode, prediction: PredictionSettings) -> dict[str, object]:
    counting = counted_with(node.values, node.resolve_topic_name)
    return {"tuning": _tuning(node, prediction), "counting": counting}


def _tuning(node: GraphNode, prediction: PredictionSettings) -> dict[str, object]:
    """The settings from a tracker's message to a forecast, where they are not the defaults."""
    groups = (TrackerSettings.pick(node.values), prediction)
    chosen = {k: v for g in groups for k, v in vars(g).items() if v != getattr(type(g), k)}
    agents = [node.resolve_topic_name(topic) for topic in tracker_topics(node)]
    chosen["twist_frame"] = GuardSettings.pick(node.values).twist_frame
    return chosen | {"agent_topics": agents, "odometry": node.resolve_topic_name("odom")}
