"""`tracker.py [PRESET TYPE]` publishes a camera's pose on /tf_static, and one person seen by it."""

import contextlib
import importlib
import math
import sys
from operator import attrgetter

import rclpy
from geometry_msgs.msg import TransformStamped
from rclpy.executors import ExternalShutdownException
from tf2_msgs.msg import TFMessage

from rcp_planner.nodes.qos import best_effort, latched
from rcp_planner.perception.trackers import PRESETS


def load(name):
    return getattr(importlib.import_module(name.split("/")[0] + ".msg"), name.split("/")[-1])


def sighting(layout, kind):
    message = agent = kind()
    if layout.list:
        sequence = kind.get_fields_and_field_types()[layout.list]
        agent = load(sequence.removeprefix("sequence<").removesuffix(">"))()
        setattr(message, layout.list, [agent])
    position = attrgetter(layout.position)(agent)
    position.x, position.y, position.z = 2.0, 1.0, 0.7
    if layout.velocity:
        attrgetter(layout.velocity)(agent).x = 1.0
    if kind is TFMessage:
        agent.child_frame_id = "person"
    header = (agent if kind is TFMessage else message).header
    header.frame_id = "camera"
    return message, header


def main():
    rclpy.init()
    node = rclpy.create_node("tracker")
    camera = TransformStamped(child_frame_id="camera")
    camera.header.frame_id, camera.transform.translation.x = "odom", 1.0
    camera.transform.rotation.z = camera.transform.rotation.w = math.sqrt(0.5)
    node.create_publisher(TFMessage, "/tf_static", latched()).publish(
        TFMessage(transforms=[camera])
    )
    if sys.argv[1:]:
        kind = load(sys.argv[2])
        message, header = sighting(PRESETS[sys.argv[1]], kind)
        publisher = node.create_publisher(
            kind, "/tf" if kind is TFMessage else "people", best_effort(1)
        )

        def publish():
            header.stamp = node.get_clock().now().to_msg()
            publisher.publish(message)

        node.create_timer(0.05, publish)
    with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(node)


if __name__ == "__main__":
    main()
