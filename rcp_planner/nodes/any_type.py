"""Subscribe to topics whose types are known only at run time."""

import importlib
from collections.abc import Callable
from typing import Any

from rcp_planner.errors import BadInput
from rcp_planner.nodes.base import GraphNode
from rcp_planner.nodes.qos import best_effort

LOOK_EVERY = 0.5  # seconds


def message_class(name: str) -> Any:
    """The class of `pkg/msg/Name`. Raises BadInput if its package is not installed."""
    package, _, kind = name.split("/")
    try:
        return getattr(importlib.import_module(f"{package}.msg"), kind)
    except (ImportError, AttributeError):
        raise BadInput(
            f"the tracker's type {name} is not installed; build {package} and source its workspace"
        ) from None


def listen_to_any(node: GraphNode, topic: str, callback: Callable[[Any], None]) -> None:
    """Hear the newest message on `topic`, with the type of its first publisher."""
    subscriptions: list[Any] = []

    def look() -> None:
        if subscriptions:
            return
        if ends := node.get_publishers_info_by_topic(
            node.resolve_topic_name(topic, only_expand=True)
        ):
            kind = message_class(ends[0].topic_type)
            subscriptions.append(node.create_subscription(kind, topic, callback, best_effort(1)))

    node.every(LOOK_EVERY, look)
