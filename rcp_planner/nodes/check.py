"""The listening half of `rcp-planner check`. It subscribes and reads parameters, and no more."""

import os
import signal
import sys
import time
from collections import defaultdict
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import rclpy
from lifecycle_msgs.srv import GetState
from rcl_interfaces.srv import GetParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import DurabilityPolicy, ReliabilityPolicy
from rclpy.serialization import deserialize_message
from rclpy.signals import SignalHandlerOptions
from rclpy.subscription import Subscription

from rcp_planner.check.analysis import analyse
from rcp_planner.check.capture import TWIST, TWIST_STAMPED, Capture, Endpoint, Sample, Topic
from rcp_planner.check.names import Values, is_wanted
from rcp_planner.check.proposing.nav2 import ASKED, MANAGED
from rcp_planner.files import read_json, write_json
from rcp_planner.nodes.any_type import message_class
from rcp_planner.nodes.qos import best_effort, latched

LOOK_EVERY = 0.2  # seconds between looks at the graph
SETTLED = 1.5  # seconds without a new endpoint, after which discovery is taken to be over
LONGEST_DISCOVERY = 15.0
FIRST_MESSAGES = 3.0  # seconds that a publisher and a parameter service are waited for
MAX_BYTES = 2**27  # of all messages; listening ends early there
NO_DEADLINE = 10**15  # nanoseconds; each middleware has its own number for never
_VALUES = {2: "integer_value", 3: "double_value", 4: "string_value", 8: "double_array_value"}


class Listener:
    """Keeps messages undecoded while it listens, so that it hardly delays their arrival."""

    def __init__(self, values: Values) -> None:
        self._wanted = cache(partial(is_wanted, values=values))
        self._node = rclpy.create_node(
            f"rcp_planner_check_{os.getpid()}", enable_rosout=False, start_parameter_services=False
        )
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(self._node)
        self._topics: dict[str, Topic] = {}
        self._classes: dict[str, Any] = {}  # of the topics that were subscribed to
        self._unreadable: dict[str, str] = {}
        self._heard: dict[str, list[Sample]] = defaultdict(list)
        self._clients: dict[str, Any] = {}
        self._answers: dict[tuple[str, str], Any] = {}  # futures, by node and parameter
        self._lifecycles: dict[str, Any] = {}  # clients, by node
        self._states: dict[str, Any] = {}  # futures, by node
        self._bytes, self._changed = 0, time.monotonic()

    def capture(self, seconds: float) -> Capture:
        """Wait for discovery, and then listen for `seconds`."""
        self._spin(LONGEST_DISCOVERY, lambda: time.monotonic() - self._changed > SETTLED)
        self._spin(FIRST_MESSAGES, self._all_have_spoken)
        start, self._bytes = time.time_ns(), 0
        for name, samples in self._heard.items():
            if not name.endswith("tf_static"):
                del samples[:-1]
        self._spin(seconds, lambda: self._bytes > MAX_BYTES)
        end = time.time_ns()
        self._spin(FIRST_MESSAGES, self._all_have_answered)
        for name, topic in self._topics.items():
            topic.unreadable = self._unreadable.get(name, "")
            try:
                topic.samples = [
                    self._decode(name, s) for s in self._heard[name] if s.received <= end
                ]
            except RuntimeError:
                topic.unreadable = f"its sender has another version of {topic.type}"
        answered = {node: state.result() for node, state in self._states.items() if state.done()}
        states = {node: answer.current_state.label for node, answer in answered.items()}
        where = f"ROS domain {os.environ.get('ROS_DOMAIN_ID') or 0}"
        return Capture(where, True, start, end, self._topics, self._parameters(), [], states)

    def close(self) -> None:
        """Leave the graph."""
        self._executor.shutdown()
        self._node.destroy_node()

    def _decode(self, name: str, sample: Sample) -> Sample:
        return sample._replace(message=deserialize_message(sample.message, self._classes[name]))

    def _spin(self, seconds: float, enough: Callable[[], bool]) -> None:
        deadline = time.monotonic() + seconds
        while True:
            self._look()
            if enough() or time.monotonic() >= deadline:
                return
            pause = min(deadline, time.monotonic() + LOOK_EVERY)
            while (left := pause - time.monotonic()) > 0:
                self._executor.spin_once(timeout_sec=left)

    def _look(self) -> None:
        node = self._node
        for name, kinds in node.get_topic_names_and_types():
            topic = Topic(name, kinds[0])
            if any(self._wanted(name, kind) for kind in kinds):
                publishers = self._endpoints(node.get_publishers_info_by_topic(name))
                subscribers = self._endpoints(node.get_subscriptions_info_by_topic(name))
                kind = next((end.type for end in publishers), kinds[0])
                topic = Topic(name, kind, publishers, subscribers)
            if name in self._classes:  # it keeps the type that it is heard in
                topic.type = self._topics[name].type
                topic.publishers = topic.publishers or self._topics[name].publishers
            if topic != self._topics.get(name):
                self._topics[name], self._changed = topic, time.monotonic()
            if topic.publishers and name not in self._classes and name not in self._unreadable:
                self._subscribe(topic)
        for name, namespace in node.get_node_names_and_namespaces():
            full = f"{namespace.rstrip('/')}/{name}"
            if name in ASKED:
                self._ask(full, ASKED[name])
            if name in MANAGED:
                self._ask_state(full)

    def _endpoints(self, infos: list[Any]) -> tuple[Endpoint, ...]:
        found = (
            Endpoint(
                f"{info.node_namespace.rstrip('/')}/{info.node_name}",
                info.topic_type,
                info.qos_profile.reliability != ReliabilityPolicy.BEST_EFFORT,
                info.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL,
                0 < info.qos_profile.deadline.nanoseconds < NO_DEADLINE,
            )
            for info in infos
            if info.node_name != self._node.get_name()
        )
        return tuple(sorted(found, key=lambda end: (end.node, end.type)))

    def _subscribe(self, topic: Topic) -> None:
        samples = self._heard[topic.name]

        def hear(data: bytes, info: Any) -> None:
            self._bytes += len(data)
            received = info.get("received_timestamp") or time.time_ns()
            samples.append(Sample(received, data, info.get("source_timestamp") or None))

        # Humble's rclpy does not pass a message's times on.
        callback = hear if hasattr(Subscription, "CallbackType") else lambda data: hear(data, {})
        qos = latched(100) if topic.leaf == "tf_static" else best_effort(500)
        try:
            kind = message_class(topic.type)
            self._node.create_subscription(kind, topic.name, callback, qos, raw=True)
        except (ValueError, ImportError):
            self._unreadable[topic.name] = f"{topic.type} is not installed; source its workspace"
        else:
            self._classes[topic.name] = kind

    def _ask(self, node: str, names: tuple[str, ...]) -> None:
        """One call for each, as rclcpp answers nothing if any name in a call is undeclared."""
        if node not in self._clients:
            self._clients[node] = self._node.create_client(GetParameters, f"{node}/get_parameters")
        for name in names if self._clients[node].service_is_ready() else ():
            if (node, name) not in self._answers:
                request = GetParameters.Request(names=[name])
                self._answers[node, name] = self._clients[node].call_async(request)

    def _ask_state(self, node: str) -> None:
        if node not in self._lifecycles:
            self._lifecycles[node] = self._node.create_client(GetState, f"{node}/get_state")
        if node not in self._states and self._lifecycles[node].service_is_ready():
            self._states[node] = self._lifecycles[node].call_async(GetState.Request())

    def _all_have_spoken(self) -> bool:
        commands = (TWIST, TWIST_STAMPED)  # a controller without a goal is silent
        return all(self._heard[n] or self._topics[n].type in commands for n in self._classes)

    def _all_have_answered(self) -> bool:
        asked = {node for node, _ in self._answers}
        answers = (*self._answers.values(), *self._states.values())
        return asked == self._clients.keys() and all(answer.done() for answer in answers)

    def _parameters(self) -> dict[str, dict[str, Any]]:
        found: dict[str, dict[str, Any]] = defaultdict(dict)
        for (node, name), answer in self._answers.items():
            for value in answer.result().values if answer.done() else ():
                if part := _VALUES.get(value.type):
                    held = getattr(value, part)
                    found[node][name] = list(held) if "array" in part else held
        return dict(found)


def main(path: Path) -> None:
    """Replace the request in the file at `path` with the report."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    request = read_json(path)
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    listener = Listener(request["values"])
    try:
        capture = listener.capture(request["seconds"])
    finally:
        listener.close()
        rclpy.try_shutdown()
    report = analyse(capture, request["values"], request["from_file"], request.get("nav2", ""))
    write_json(path, report, replace=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
