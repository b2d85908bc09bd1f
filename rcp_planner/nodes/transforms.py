"""Fill a transform tree from TF's topics."""

from functools import partial

from rcp_planner.nodes.base import GraphNode
from rcp_planner.nodes.qos import best_effort, latched
from rcp_planner.perception.transforms import TransformTree


def transform_topics(node: GraphNode, name: str = "tf") -> tuple[str, ...]:
    """The global topic and, if it is another, the one in the node's namespace, as Nav2 has it."""
    same = node.resolve_topic_name(name) == node.resolve_topic_name(f"/{name}")
    return (f"/{name}",) if same else (f"/{name}", name)


def listen_to_transforms(node: GraphNode, tree: TransformTree) -> None:
    """Subscribe, if tf2_msgs is installed. Without it, all inputs must share one frame.

    A frame that comes on the namespace's topic is this robot's, whatever the global one says.
    """
    try:
        from tf2_msgs.msg import TFMessage
    except ImportError:
        node.get_logger().info("tf2_msgs is not installed, so all inputs must be in one frame")
        return
    for name, static, qos in (("tf", False, best_effort(100)), ("tf_static", True, latched(100))):
        for topic in transform_topics(node, name):
            add = partial(tree.add_serialised, static=static, own=topic == name)
            node.create_subscription(TFMessage, topic, add, qos, raw=True)
