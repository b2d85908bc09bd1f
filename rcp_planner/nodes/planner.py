"""The planner node: a scenario's nominal policy, answering each odometry message."""

from nav_msgs.msg import Odometry

from rcp_planner.arrays import nanoseconds
from rcp_planner.errors import BadInput
from rcp_planner.msg import Predictions, Radius, RolloutEvent
from rcp_planner.nodes.base import GraphNode
from rcp_planner.nodes.convert import BODY, CommandFormat
from rcp_planner.nodes.qos import latched
from rcp_planner.nodes.simulation.decoding import decoding
from rcp_planner.perception.messages import read_forecast, read_stamp
from rcp_planner.perception.odometry import read_motion
from rcp_planner.prediction.types import Forecast
from rcp_planner.robot.inputs import Command
from rcp_planner.study.graph.rollout_buffer import ego_state
from rcp_planner.study.rollouts import prepared_policy
from rcp_planner.worlds.protocols import Policy
from rcp_planner.worlds.scenario import Scenario


def start(node: GraphNode) -> None:
    """Plan for the graph's scenario."""
    if node.scenario is None:
        raise BadInput("the planner drives a simulated ego; set graph to pedestrian or quadrotor")
    Planner(node, node.scenario)


class Planner:
    """In lock-step it plans on each rollout's own start and prediction.

    An outside simulator does not wait for a plan. There it plans once for each radius, on the
    scenario's start, and asks for rest between rollouts to show that it is ready.
    """

    def __init__(self, node: GraphNode, scenario: Scenario) -> None:
        self._node, self._scenario = node, scenario
        self._format = CommandFormat.of(scenario)
        self._policy: Policy | None = None
        self._event: RolloutEvent | None = None
        self._forecast: Forecast | None = None
        self._odometry: Odometry | None = None  # until it has been answered
        self._message = self._format.type()
        self._publisher = node.create_publisher(
            self._format.type, self._format.nominal_topic, node.qos.command
        )
        odometry = decoding(Odometry, self._on_odometry)
        node.create_subscription(Odometry, "odom", odometry, node.qos.latest, raw=True)
        node.create_subscription(Predictions, "predictions", self._on_predictions, node.qos.stream)
        node.create_subscription(RolloutEvent, "rollout", self._on_event, node.qos.stream)
        node.create_subscription(Radius, "radius", self._on_radius, latched())

    def _on_radius(self, message: Radius) -> None:
        if not self._node.lockstep:
            self._policy, _ = prepared_policy(self._scenario, message.radius)

    def _on_odometry(self, message: Odometry) -> None:
        self._odometry = message
        self._answer()

    def _on_predictions(self, message: Predictions) -> None:
        self._forecast = read_forecast(message)
        self._answer()

    def _on_event(self, message: RolloutEvent) -> None:
        self._event = message if message.kind == RolloutEvent.START else None
        self._answer()

    def _answer(self) -> None:
        if self._odometry is None:
            return
        stamp = read_stamp(self._odometry.header)
        state = ego_state(read_motion(self._odometry), self._scenario)
        begun = None if self._event is None else read_stamp(self._event.header)
        step = -1 if begun is None else (stamp - begun) // nanoseconds(self._scenario.dt)
        running = 0 <= step < self._scenario.steps
        if self._node.lockstep:
            if not (running and self._event and self._forecast and self._forecast.stamp == begun):
                return
            if step == 0:
                self._policy = self._scenario.make_policy()
                self._policy.prepare(self._event.radius.radius, state, self._forecast.positions)
        if self._policy is not None:
            command = Command.along(self._policy.command(step, state)) if running else Command()
            self._publisher.publish(self._format.fill(self._message, command, stamp, BODY))
            self._odometry = None
