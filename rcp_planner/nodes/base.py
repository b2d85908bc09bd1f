"""What every node has: checked parameters, timers that never pause, and diagnostics."""

import sys
import time
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from functools import partial
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.subscription import Subscription

from rcp_planner.graphs.catalogue import find_graph
from rcp_planner.graphs.graph import SimulationSettings
from rcp_planner.graphs.parameter_file import with_profile
from rcp_planner.graphs.qos_overrides import read_overrides
from rcp_planner.nodes.qos import Profiles, best_effort, overridden
from rcp_planner.robot.arrivals import Arrivals
from rcp_planner.settings import Rule, S

try:
    from rclpy.event_handler import PublisherEventCallbacks, SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import PublisherEventCallbacks, SubscriptionEventCallbacks

ROS_PARAMETERS = ("use_sim_time", "start_type_description_service", "qos_overrides.")
OK, WARN, ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR


class GraphNode(Node):
    """A node of the graph that its `graph` parameter names; run alone, it is a robot's.

    Attributes:
        values: the graph's settings, flat. Any of them is accepted, so one file serves all nodes.
        scenario: what is simulated, or None.
        lockstep: whether the simulator waits for every node at every step.
        finished: set it to end the process.
    """

    def __init__(self, name: str) -> None:
        super().__init__(name, automatically_declare_parameters_from_overrides=True)
        given = {key: each.value for key, each in self.get_parameters_by_prefix("").items()}
        self._overrides = read_overrides(given)
        given = {key: value for key, value in given.items() if not key.startswith(ROS_PARAMETERS)}
        for key in given:
            self.undeclare_parameter(key)
        self.graph = find_graph(str(given.pop("graph", "robot")))
        self._declare("graph", self.graph.name, Rule("The graph that this node is part of."))
        self.graph.check(given, "parameter")
        self.values = self.graph.config | with_profile(
            {k: v for k, v in given.items() if v is not None}
        )
        simulated = self.graph.simulated
        self.scenario = None
        if simulated:  # a robot loads nothing of the simulations
            from rcp_planner.worlds.registry import load_scenario

            self.scenario = load_scenario(self.graph.name, self.values)
        self.lockstep = simulated and SimulationSettings.pick(self.values).sim == "simple"
        self.qos = Profiles.choose(self.lockstep)
        self.finished = False
        self._closing = ExitStack()
        self._arrivals: Arrivals | None = None  # nothing can wait before the first `listen`
        self._arrived: int | None = None  # the message in hand, by the steady clock
        self._steady = Clock(clock_type=ClockType.STEADY_TIME)
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 10)

    def create_publisher(self, *arguments: Any, **options: Any) -> Any:
        """One without rclpy's own event handlers, each of which every spin would poll.

        All that they tell of is a mismatch, and the filter reports an unheard command itself.
        """
        options.setdefault("event_callbacks", PublisherEventCallbacks(use_default_callbacks=False))
        return super().create_publisher(*arguments, **options)

    def create_subscription(
        self, msg_type: Any, topic: str, callback: Any, qos_profile: Any, **more: Any
    ) -> Any:
        """Likewise, if it is best-effort and so matches every publisher."""
        if getattr(qos_profile, "reliability", None) == ReliabilityPolicy.BEST_EFFORT:
            quiet = SubscriptionEventCallbacks(use_default_callbacks=False)
            more.setdefault("event_callbacks", quiet)
        return super().create_subscription(msg_type, topic, callback, qos_profile, **more)

    def settings(self, group: type[S]) -> S:
        """Check a group's values, and declare them as read-only parameters."""
        settings = group.pick(self.values)
        for name, rule in group.rules().items():
            if name in self.graph.arguments and not self.has_parameter(name):
                self._declare(name, getattr(settings, name), rule)
        return settings

    def now(self) -> int:
        """The ROS time in nanoseconds."""
        return int(self.get_clock().now().nanoseconds)

    def listen(
        self, kind: Any, topic: str, callback: Callable[[Any], None], qos: Any, raw: bool = False
    ) -> Any:
        """Subscribe to an input that can go stale. In `callback`, `arrival` tells when it came."""
        qos = overridden(qos, self._overrides.get(self.resolve_topic_name(topic), {}))
        if self.lockstep:  # nothing waits, as the simulator does
            return self.create_subscription(kind, topic, callback, qos, raw=raw)
        arrivals = self._arrivals = self._arrivals or Arrivals(time.monotonic_ns())

        def dated(message: Any, info: Mapping[str, int]) -> None:
            sent, received = (info.get(f"{end}_timestamp") or 0 for end in ("source", "received"))
            steady, system = time.monotonic_ns(), time.time_ns()
            self._arrived = steady - arrivals.waited(topic, steady, system, sent, received)
            try:
                callback(message)
            finally:
                self._arrived = None

        handler: Callable[..., None] = dated
        if not hasattr(Subscription, "CallbackType"):  # Humble tells a callback no times
            handler = partial(dated, info={})
        return self.create_subscription(kind, topic, handler, qos, raw=raw)

    def listen_as_published(self, kind: Any, topic: str, callback: Callable[[Any], None]) -> None:
        """As `listen`, to the newest message, and reliably whenever all its publishers allow that.

        A large message goes in many fragments, and without repair one lost fragment loses it all.
        """
        subscription, reliable = self.listen(kind, topic, callback, best_effort(1)), False

        def match() -> None:
            nonlocal subscription, reliable
            offers = {
                end.qos_profile.reliability for end in self.get_publishers_info_by_topic(topic)
            }
            if offers and (offers == {ReliabilityPolicy.RELIABLE}) != reliable:
                reliable, old = not reliable, subscription
                subscription = self.listen(
                    kind, topic, callback, QoSProfile(depth=1) if reliable else best_effort(1)
                )
                self.destroy_subscription(old)

        if "reliability" not in self._overrides.get(self.resolve_topic_name(topic), {}):
            self.every(0.25, match)

    def arrival(self) -> tuple[int, int]:
        """When the message in hand came, in nanoseconds by the ROS and by the steady clock."""
        now, steady = self.now(), time.monotonic_ns()
        waited = 0 if self._arrived is None else steady - self._arrived
        return now - waited, steady - waited

    def pulse(self) -> None:
        """Note that the process is running, so that a stall can be told afterwards."""
        if self._arrivals:
            self._arrivals.pulse(time.monotonic_ns())

    def every(self, seconds: float, callback: Callable[[], None]) -> Any:
        """A timer on the steady clock, which goes on when simulated time stands still."""
        return self.create_timer(seconds, callback, clock=self._steady)

    def on_close(self, callback: Callable[[], object]) -> None:
        """Call back as the process ends, while it can still publish; the last added goes first."""
        self._closing.callback(callback)

    def close(self) -> None:
        """Run the `on_close` callbacks."""
        self._closing.close()

    def diagnose(self, level: bytes, message: str, values: Mapping[str, object]) -> None:
        """Publish this node's entry on /diagnostics."""
        status = DiagnosticStatus(
            level=level,
            name=f"rcp_planner: {self.get_fully_qualified_name()}",
            message=message,
            hardware_id=self.get_namespace(),
            values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
        )
        array = DiagnosticArray(status=[status])
        array.header.stamp = self.get_clock().now().to_msg()
        self._diagnostics.publish(array)

    def mismatches(self, topic: str, expected: str) -> str:
        """Name any other node that uses `topic` with another type than `expected`."""
        # These two remap a name themselves, so they must not be given one that is remapped.
        ends = self.get_publishers_info_by_topic(topic) + self.get_subscriptions_info_by_topic(
            topic
        )
        name = self.resolve_topic_name(topic)
        others = {
            f"{end.node_name} uses {end.topic_type}" for end in ends if end.topic_type != expected
        }
        return f"{name} must be {expected}, but {' and '.join(sorted(others))}" if others else ""

    def _declare(self, name: str, value: Any, rule: Rule) -> None:
        descriptor = ParameterDescriptor(
            description=rule.doc,
            additional_constraints=rule.range,
            read_only=True,
            dynamic_typing=value in (None, ()),
        )
        if type(value) is float and rule.range:
            low = -sys.float_info.max if rule.low is None else float(rule.low)
            high = sys.float_info.max if rule.high is None else float(rule.high)
            descriptor.floating_point_range = [FloatingPointRange(from_value=low, to_value=high)]
        elif type(value) is int and rule.low is not None:
            high = sys.maxsize if rule.high is None else rule.high
            descriptor.integer_range = [IntegerRange(from_value=int(rule.low), to_value=int(high))]
        value = (list(value) or None) if isinstance(value, tuple) else value
        self.declare_parameter(name, value, descriptor, ignore_override=True)
