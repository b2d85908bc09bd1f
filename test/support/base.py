"""A differential drive on simulated time, with a scanner, a tracker and a controller."""

import time
from array import array

from support.ros import Probe, agents_at, until

import numpy as np
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan
from support.obstacles import cast, scan_angles

from rcp_planner.msg import AgentArray, FilterStatus, Predictions
from rcp_planner.nodes.convert import header, time_message
from rcp_planner.nodes.qos import best_effort
from rcp_planner.perception.messages import read_stamp

ANGLES = scan_angles(360)
HALL = [(-50 + 6j, 50 + 6j), (-50 - 6j, 50 - 6j)]  # so that the scanner always has echoes


class Base(Probe):
    """Each of `ways` is the namespace of a filter. One of them drives, and the rest are idle.

    The test moves time on, and each step waits for the predictor and for the driving filter, so
    load changes little.
    """

    def __init__(self, domain, ways):
        super().__init__(domain, keep=False)
        self.time, self.way, self.ways = 50 * 10**9, ways[0], ways
        self._clock = self.publisher(Clock, "/clock", best_effort(1))
        for kind, topic in ((Odometry, "odom"), (AgentArray, "agents"), (LaserScan, "scan")):
            self.publisher(kind, topic, best_effort(1))
        self.listen(Predictions, "predictions")
        for way in ways:
            self.publisher(Twist, f"{way}/cmd_vel_nominal", best_effort(1))
            self.listen(Twist, f"{way}/cmd_vel")
            self.listen(FilterStatus, f"{way}/filter_status")
        self.position, self.yaw, self.twist = 0j, 0.0, (0.0, 0.0)
        self.people, self.walls, self.wish = {}, [], None

    def begin(self, way):
        """Stand at the origin, with nobody near and the filter `way` passing a zero command."""
        if way != self.way and self.statuses:  # or that filter would take the base for its own
            self.wish = None
            until(self._handed_over, f"{self.way} to fall silent")
        self.way, self.people, self.walls, self.wish = way, {}, [], lambda: (0.0, 0.0)
        self.position, self.yaw, self.twist = 0j, 0.0, (0.0, 0.0)

        def settled():
            status = self.step(0.1)
            ready = status and (status.status, status.reason, status.agents) == ("passed", "", 0)
            return ready and not any(status.command)

        until(settled, f"{way} to pass a zero")
        self.position, self.yaw = 0j, 0.0

    def _handed_over(self):
        count = len(self.commands)
        status = self.step(0.1, pause=0.1)
        return status.reason.startswith("idle") and len(self.commands) == count

    @property
    def commands(self):
        return self.heard[f"{self.way}/cmd_vel"]

    @property
    def statuses(self):
        return self.heard[f"{self.way}/filter_status"]

    def run(self, seconds, step=0.04, pause=0.0):
        """The status after each step. `pause`: the least real seconds that a step takes."""
        return [self.step(step, pause) for _ in range(round(seconds / step))]

    def step(self, seconds, pause=0.0):
        began = time.monotonic()
        self.time += round(seconds * 1e9)
        self.position += (
            self.twist[0] * seconds * np.exp(1j * (self.yaw + self.twist[1] * seconds / 2))
        )
        self.yaw += self.twist[1] * seconds
        self._clock.publish(Clock(clock=time_message(self.time)))
        self._sense()
        asked = None if self.wish is None else self.wish()
        if asked is not None:
            nominal = Twist()
            nominal.linear.x, nominal.angular.z = map(float, asked)
            self._publishers[f"{self.way}/cmd_vel_nominal"].publish(nominal)

        def answered():
            last = self.statuses[-1] if self.statuses else None
            on_time = last and read_stamp(last.header) == self.time
            predicted = [read_stamp(each.header) for each in self.heard["predictions"][-3:]]
            on_time = on_time and self.time in predicted
            return on_time and (asked is None or tuple(last.nominal) in (asked, ()))

        while time.monotonic() < began + (pause if answered() else 2.0):
            time.sleep(0.001)
        status = self.statuses[-1] if self.statuses else None
        self.twist = tuple(status.command) if status else (0.0, 0.0)
        return status

    def _sense(self):
        odometry = Odometry(header=header(self.time, "odom"), child_frame_id="base_link")
        pose, twist = odometry.pose.pose, odometry.twist.twist
        pose.position.x, pose.position.y = float(self.position.real), float(self.position.imag)
        pose.orientation.z, pose.orientation.w = (
            float(np.sin(self.yaw / 2)),
            float(np.cos(self.yaw / 2)),
        )
        twist.linear.x, twist.angular.z = self.twist
        self._publishers["odom"].publish(odometry)
        places = {name: (place.real, place.imag) for name, place in self.people.items()}
        self._publishers["agents"].publish(agents_at(self.time, places))
        if self.way == "steer" and self.walls is not None:
            directions = np.exp(1j * (self.yaw + ANGLES))
            solid = [place for name, place in self.people.items() if name != "ghost"]
            ranges = cast(self.position, directions, [*self.walls, *HALL], solid)
            scan = LaserScan(header=header(self.time, "base_link"), ranges=array("f", ranges))
            scan.angle_min, scan.angle_increment = -np.pi, 2 * np.pi / len(ANGLES)
            scan.range_min, scan.range_max = 0.1, 12.0
            self._publishers["scan"].publish(scan)

    def towards(self, goal):
        """Be a controller that follows the x axis to `goal`, and then asks for zero."""

        def wish():
            left = goal - self.position.real
            turn = float(np.angle((1.5 - 1j * self.position.imag) * np.exp(-1j * self.yaw)))
            return (min(0.5, 0.1 + float(left)), turn) if left > 0 else (0.0, 0.0)

        self.wish = wish
