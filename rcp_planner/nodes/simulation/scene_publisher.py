"""What both simulators do on topics: show the world, and mark and pace the rollouts."""

from collections.abc import Callable
from typing import Any

import numpy as np
from nav_msgs.msg import Odometry

from rcp_planner.arrays import Array
from rcp_planner.conformal.settings import CONFIRM, RunSettings
from rcp_planner.msg import AgentArray, Radius, RolloutEvent, RolloutScore
from rcp_planner.nodes.base import GraphNode
from rcp_planner.nodes.convert import CommandFormat, header
from rcp_planner.nodes.qos import latched
from rcp_planner.nodes.simulation.decoding import decoding
from rcp_planner.nodes.simulation.messages import agents_message, odometry_message
from rcp_planner.perception.messages import read_stamp, read_time
from rcp_planner.robot.inputs import read_command
from rcp_planner.study.graph.rollout_schedule import RolloutSchedule
from rcp_planner.worlds.protocols import Snapshot
from rcp_planner.worlds.scenario import Scenario


class ScenePublisher:
    """The simulator node's topics."""

    def __init__(
        self,
        node: GraphNode,
        scenario: Scenario,
        on_command: Callable[[Array, int], None],
        on_news: Callable[[], None],
    ) -> None:
        """`on_command` gets each filtered command and its stamp; `on_news` follows `schedule`."""
        confirms = node.values.get("rule") == CONFIRM
        self.schedule = RolloutSchedule(node.settings(RunSettings), open_ended=confirms)
        self.radius = Radius()
        self.format = CommandFormat.of(scenario)
        self._dim, self._on_command, self._on_news = scenario.dim, on_command, on_news
        self._ego: Odometry | None = None
        self._others: AgentArray | None = None
        self.odometry = node.create_publisher(Odometry, "odom", node.qos.stream)
        self.agents = node.create_publisher(AgentArray, "agents", node.qos.stream)
        self.events = node.create_publisher(RolloutEvent, "rollout", node.qos.stream)
        kind, topic = self.format.type, self.format.topic
        node.create_subscription(kind, topic, decoding(kind, self._hear), node.qos.latest, raw=True)
        node.create_subscription(Radius, "radius", self._on_radius, latched())
        node.create_subscription(RolloutScore, "score", self._on_score, node.qos.stream)

    def begin(self, stamp: int) -> np.random.Generator:
        """Mark the next rollout's start, and return its noise."""
        self.mark(RolloutEvent.START, stamp, radius=self.radius)
        return self.schedule.begin(stamp)

    def mark(self, kind: int, stamp: int, **fields: Any) -> None:
        """Publish an event of the current rollout."""
        event = RolloutEvent(header=header(stamp), kind=kind, index=self.schedule.index, **fields)
        self.events.publish(event)

    def show(self, snapshot: Snapshot, stamp: int) -> None:
        """Publish the state at `stamp`."""
        self._ego = odometry_message(snapshot.ego[0], self._dim, stamp, self._ego)
        self.odometry.publish(self._ego)
        self._others = agents_message(snapshot, stamp, self._others)
        self.agents.publish(self._others)

    def _hear(self, message: Any) -> None:
        command = read_command(self.format.body(message))
        self._on_command(np.array(command.linear[: self._dim]), read_stamp(message.header))

    def _on_radius(self, message: Radius) -> None:
        self.radius = message
        self.schedule.hear_radius(message.episode, read_stamp(message.header))
        self._on_news()

    def _on_score(self, message: RolloutScore) -> None:
        self.schedule.hear_score(read_time(message.start), not message.flaw)
        self._on_news()
