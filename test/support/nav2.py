"""A robot that is wired as Nav2's bringup wires one, under the same node and topic names."""

import math

from support.ros import Probe

import numpy as np
import rclpy
from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import LaserScan
from visualization_msgs.msg import Marker, MarkerArray

from rcp_planner.nodes.convert import header

SMOOTHER = {
    "max_velocity": [0.4, 0.0, 1.9],
    "min_velocity": [-0.15, 0.0, -1.9],
    "max_accel": [2.5, 0.0, 3.2],
    "max_decel": [-2.5, 0.0, -3.2],
}
PERSON, NOISE, DELAY = 3.0, 0.03, 0.08  # m ahead of the start, m, s


class Nav2Robot(Probe):
    """velocity_smoother > cmd_vel_smoothed > collision_monitor > cmd_vel > base.

    It is parked until `goal` is set, and then drives at someone who stands on its path.
    """

    def __init__(self, domain):
        super().__init__(domain)
        self.x, self.speed, self.goal, self.commands = 0.0, 0.0, False, []
        self._rng, self._moved, self._commanded = np.random.default_rng(0), self.now(), 0
        smoother = self._add("velocity_smoother", **SMOOTHER)
        self._add("local_costmap", "local_costmap", robot_radius=0.3, footprint="[]")
        base, tracker = self._add("base"), self._add("tracker")
        self._monitor = self._add("collision_monitor")
        self._out = self._monitor.create_publisher(TwistStamped, "cmd_vel", 1)
        self._in, self.cmd_vel_in_topic = None, "cmd_vel_smoothed"
        self._docking = self._add("docking_server").create_publisher(TwistStamped, "cmd_vel", 1)
        self._smoothed = smoother.create_publisher(TwistStamped, "cmd_vel_smoothed", 1)
        base.create_subscription(TwistStamped, "cmd_vel", self._obey, 1)
        self._odometry = base.create_publisher(Odometry, "odometry/filtered", 10)
        self._scan = base.create_publisher(LaserScan, "scan", qos_profile_sensor_data)
        self._people = tracker.create_publisher(MarkerArray, "people_markers", 10)
        self.node.create_timer(0.05, self._drive)
        self.node.create_timer(0.1, self._sense)

    def _add(self, name, namespace="", **parameters):
        node = rclpy.create_node(name, context=self.context, namespace=namespace)
        for key, value in parameters.items():
            node.declare_parameter(key, value)
        self._executor.add_node(node)
        return node

    def _obey(self, command):
        self.commands.append(command)
        self.speed, self._commanded = command.twist.linear.x, self.now()

    def _drive(self):
        if self._in is None or self._in.topic != self.cmd_vel_in_topic:
            if self._in is not None:
                self._monitor.destroy_subscription(self._in)
            topic = self.cmd_vel_in_topic
            self._in = self._monitor.create_subscription(TwistStamped, topic, self._out.publish, 1)
        now = self.now()
        self.speed *= now - self._commanded < 0.5e9
        self.x, self._moved = self.x + self.speed * (now - self._moved) / 1e9, now
        odometry = Odometry(header=header(now, "odom"), child_frame_id="base_link")
        odometry.pose.pose.position.x, odometry.twist.twist.linear.x = self.x, self.speed
        self._odometry.publish(odometry)
        if self.goal:
            command = TwistStamped(header=header(now, "base_link"))
            command.twist.linear.x = SMOOTHER["max_velocity"][0]
            self._smoothed.publish(command)

    def _sense(self):
        now = self.now()
        self._scan.publish(LaserScan(header=header(now, "base_link"), ranges=[math.inf] * 8))
        people = []
        for number, place in enumerate([(PERSON, 0), (6, 6), (-6, 6), (6, -6)]):
            marker = Marker(header=header(now - int(DELAY * 1e9), "odom"), id=number)
            marker.type, at = Marker.CYLINDER, marker.pose.position
            at.x, at.y = (place + self._rng.normal(0, NOISE, 2)).tolist()
            people.append(marker)
        self._people.publish(MarkerArray(markers=people))
