"""Fill a transform tree from /tf and /tf_static."""

from functools import partial

from rcp_planner.nodes.base import GraphNode
from rcp_planner.nodes.qos import best_effort, latched
from rcp_planner.perception.transforms import TransformTree


def listen_to_transforms(node: GraphNode, tree: TransformTree) -> None:
    """Subscribe, if tf2_msgs is installed. Without it, all inputs must share one frame."""
    try:
        from tf2_msgs.msg import TFMessage
    except ImportError:
        node.get_logger().info("tf2_msgs is not installed, so all inputs must be in one frame")
        return
    node.create_subscription(TFMessage, "/tf", partial(tree.add, static=False), best_effort(100))
    node.create_subscription(TFMessage, "/tf_static", partial(tree.add, static=True), latched(100))
