"""Stands where Gazebo and ros_gz_bridge would, and goes by their two files alone.

test_gazebo_bodies.py holds it and the real ones to the same behaviour. It has no contacts, and its
wheels never slip. Run at DOUBLE_SPEED times real time, it sends only every second message.
"""

import contextlib
import os
from collections import deque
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

WINDOW = 10  # physics steps over which the reported twist is averaged


class Body:
    """Twists are (vx, vy, vz, yaw rate) in the body frame. A command holds until the next."""

    def __init__(self, node, model, topics):
        pose = np.array(model.findtext("pose").split(), dtype=float)
        self.position, self.yaw = pose[:3], pose[5]
        self.flat = model.findtext("plugin/dimensions") != "3"
        self.wheeled = model.find("plugin/wheel_radius") is not None
        self.limits = np.full(4, np.inf)
        if self.wheeled:
            linear, angular = (
                float(model.findtext(f"plugin/max_{kind}_acceleration"))
                for kind in ("linear", "angular")
            )
            self.limits = np.array([linear, 0, 0, angular])
        else:
            self.position += [0.3, -0.2, 0]  # so that it must be brought home
        self.heard = self.taken = self.twist = np.zeros(4)
        self.recent = deque(maxlen=WINDOW)
        self.message = Odometry(child_frame_id=model.findtext("plugin/robot_base_frame"))
        self.frame = model.findtext("plugin/odom_frame")
        self.publisher = node.create_publisher(
            Odometry, topics[model.findtext("plugin/odom_topic")], 10
        )
        node.create_subscription(Twist, topics[model.findtext("plugin/topic")], self.hear, 10)

    def hear(self, twist):
        self.heard = np.array([twist.linear.x, twist.linear.y, twist.linear.z, twist.angular.z])

    def step(self, dt):
        self.twist = self.twist + (self.taken - self.twist).clip(
            -self.limits * dt, self.limits * dt
        )
        self.taken = self.heard  # it is read after one step, and acts in the next
        (forward, left, up, turn), cos, sin = self.twist, np.cos(self.yaw), np.sin(self.yaw)
        self.position += np.array([cos * forward - sin * left, sin * forward + cos * left, up]) * dt
        self.yaw += turn * dt
        self.recent.append(self.twist)

    def publish(self, stamp):
        dim, mean = 2 if self.flat else 3, np.mean(self.recent, axis=0)
        turn = Rotation.from_euler("z", self.yaw).as_quat().tolist()
        self.message.header = header(stamp, self.frame)
        self.message.pose.pose.position = Point(**xyz(self.position[:dim]))
        self.message.pose.pose.orientation = Quaternion(**dict(zip("xyzw", turn, strict=True)))
        self.message.twist.twist.linear = Vector3(**xyz(mean[:dim]))
        self.message.twist.twist.angular.z = float(mean[3])
        self.publisher.publish(self.message)


class World:
    def __init__(self, node, config, speed):
        rows = yaml.safe_load(config.read_text())
        topics = {row["gz_topic_name"]: row["ros_topic_name"] for row in rows}
        world = ElementTree.parse(str(config).replace("_bridge.yaml", ".sdf"))
        self.bodies = [Body(node, m, topics) for m in world.findall("world/model/plugin/..")]
        self.clock = node.create_publisher(Clock, topics["/clock"], 10)
        self.dt, self.stamp = float(world.findtext(".//max_step_size")), 0
        period = 1 / float(world.findtext(".//odom_publish_frequency"))
        self.stride = round(period / self.dt) * (2 if speed > 1 else 1)
        steady = rclpy.clock.Clock(clock_type=rclpy.clock.ClockType.STEADY_TIME)
        node.create_timer(self.stride * self.dt / speed, self.advance, clock=steady)

    def advance(self):
        self.stamp += self.stride * round(self.dt * 1e9)
        self.clock.publish(Clock(clock=time_message(self.stamp)))
        for body in self.bodies:  # Gazebo keeps no order; the ego first is the harder one
            for _ in range(self.stride):
                body.step(self.dt)
            body.publish(self.stamp)


def main():
    rclpy.init()
    node = rclpy.create_node("gazebo_double")
    config = Path(node.declare_parameter("config_file", "").value)
    World(node, config, float(os.environ.get("DOUBLE_SPEED", "1")))
    with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(node)


if __name__ == "__main__":
    main()
