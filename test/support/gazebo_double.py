"""Stands where Gazebo and ros_gz_bridge would, and goes by their two files alone.

As they are documented to, it takes each Twist in the body frame with no timeout, reports each pose
in the world and each twist in the body frame, and never waits. It is no physics simulator.
"""

import contextlib
import os
from functools import partial
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import rclpy
import yaml
from geometry_msgs.msg import Point, Quaternion, Twist, Vector3
from nav_msgs.msg import Odometry
from rclpy.executors import ExternalShutdownException
from rosgraph_msgs.msg import Clock
from scipy.spatial.transform import Rotation

from rcp_planner.nodes.convert import header, time_message, xyz

STEP = 0.05


class Body:
    def __init__(self, node, model, topics):
        pose = np.array(model.findtext("pose").split(), dtype=float)
        self.flat = model.findtext("plugin/dimensions") != "3"
        self.position = pose[:3] + np.array([0.3, -0.2, 0])  # so that it must be brought home
        turn = Rotation.from_euler("xyz", pose[3:])
        self.axes, self.velocity = turn.as_matrix(), np.zeros(3)
        self.message = Odometry(child_frame_id=model.findtext("plugin/robot_base_frame"))
        self.message.pose.pose.orientation = Quaternion(
            **dict(zip("xyzw", turn.as_quat().tolist(), strict=True))
        )
        self.frame = model.findtext("plugin/odom_frame")
        self.publisher = node.create_publisher(
            Odometry, topics[model.findtext("plugin/odom_topic")], 10
        )
        node.create_subscription(Twist, topics[model.findtext("plugin/topic")], self.hear, 1)

    def hear(self, twist):
        self.velocity = np.array([twist.linear.x, twist.linear.y, twist.linear.z])

    def step(self, stamp):
        self.position += self.axes @ self.velocity * STEP
        self.message.header = header(stamp, self.frame)
        self.message.pose.pose.position = Point(**xyz(self.position[: 2 if self.flat else 3]))
        self.message.twist.twist.linear = Vector3(**xyz(self.velocity))
        self.publisher.publish(self.message)


def step(clock, bodies, stamps):
    stamp = next(stamps)
    clock.publish(Clock(clock=time_message(stamp)))
    for body in reversed(bodies):
        body.step(stamp)


def main():
    rclpy.init()
    node = rclpy.create_node("gazebo_double")
    config = Path(node.declare_parameter("config_file", "").value)
    topics = {
        row["gz_topic_name"]: row["ros_topic_name"] for row in yaml.safe_load(config.read_text())
    }
    world = ElementTree.parse(str(config).replace("_bridge.yaml", ".sdf"))
    bodies = [Body(node, model, topics) for model in world.findall("world/model/plugin/..")]
    clock = node.create_publisher(Clock, topics["/clock"], 10)
    stamps = iter(range(round(STEP * 1e9), 10**15, round(STEP * 1e9)))
    steady = rclpy.clock.Clock(clock_type=rclpy.clock.ClockType.STEADY_TIME)
    period = STEP / float(os.environ["DOUBLE_SPEED"])
    node.create_timer(period, partial(step, clock, bodies, stamps), clock=steady)
    with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(node)


if __name__ == "__main__":
    main()
