"""Subscriptions and publishers whose messages also go into a bag."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rclpy.qos import QoSProfile
from rclpy.serialization import deserialize_message, serialize_message

from rcp_planner.nodes.base import GraphNode
from rcp_planner.nodes.convert import type_name
from rcp_planner.nodes.qos import latched

if TYPE_CHECKING:
    from rcp_planner.recordings.bag_writer import BagWriter


class Recorder:
    """Writes messages in the order that this node handles them, so a replay meets them likewise."""

    def __init__(
        self, node: GraphNode, bag: Path | None, now: Callable[[], int] | None = None
    ) -> None:
        """Without a `bag`, nothing is recorded. `now` gives log times in place of the ROS clock."""
        self._node, self._now = node, now or node.now
        self._bag: BagWriter | None = None
        self.active = bag is not None
        self._topics: set[str] = set()
        if bag is not None:
            from rcp_planner.recordings import bag_writer

            self._bag = bag_writer.BagWriter(bag)
        node.on_close(self.close)

    @property
    def fault(self) -> str:
        """Why recording has stopped; empty if it has not."""
        return ""

    def add_inputs(self) -> None:
        """Record the graph's inputs that this node has no other use for. Here there are none."""

    def close(self) -> None:
        """Finish the bag."""
        if self._bag is not None:
            self._bag.close()

    def listen(
        self,
        kind: Any,
        topic: str,
        callback: Callable[[Any], None] | None,
        qos: QoSProfile,
        raw: bool = False,
    ) -> None:
        """Subscribe. Without a `callback`, the topic is only recorded, unless it already is."""
        if not self.active or self._node.resolve_topic_name(topic) in self._topics:
            if callback is not None:
                self._node.create_subscription(kind, topic, callback, qos, raw=raw)
            return
        write = self._declare(kind, topic, qos)

        def hear(data: bytes) -> None:
            write(data)
            if callback is not None:
                callback(data if raw else deserialize_message(data, kind))

        self._node.create_subscription(kind, topic, hear, qos, raw=True)

    def publisher(self, kind: Any, topic: str, qos: QoSProfile) -> Callable[[Any], None]:
        """A function that publishes a message."""
        publish: Callable[[Any], None] = self._node.create_publisher(kind, topic, qos).publish
        if not self.active:
            return publish
        write = self._declare(kind, topic, qos)

        def send(message: Any) -> None:
            write(serialize_message(message))
            publish(message)

        return send

    def _declare(self, kind: Any, topic: str, qos: QoSProfile) -> Callable[[bytes], None]:
        name = self._node.resolve_topic_name(topic)
        self._topics.add(name)
        return self._writer(kind, name, qos)

    def _writer(self, kind: Any, name: str, qos: QoSProfile) -> Callable[[bytes], None]:
        bag = self._bag
        assert bag is not None
        bag.add_topic(name, type_name(kind), latched=qos == latched())
        return lambda data: bag.write(name, self._now(), data)
