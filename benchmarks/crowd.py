"""What the benchmarks of the nodes share: a robot in a crowd, on loopback, in its own process."""

import contextlib
import itertools
import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator

import numpy as np
import rclpy
from geometry_msgs.msg import Point
from nav_msgs.msg import Odometry
from rclpy.executors import ExternalShutdownException

from rcp_planner.graphs.isolation import claim_domain, local_environment
from rcp_planner.msg import Agent, AgentArray
from rcp_planner.nodes.convert import header, xyz

AGENTS, TRACKER_RATE, ODOMETRY_RATE = 50, 10, 30


@contextlib.contextmanager
def running(*command: str) -> Iterator[subprocess.Popen]:
    """A Python program, ended with Ctrl-C on the way out."""
    process = subprocess.Popen([sys.executable, *command], stderr=subprocess.DEVNULL)
    try:
        yield process
    finally:
        process.send_signal(signal.SIGINT)
        process.wait()


@contextlib.contextmanager
def robot_in_a_crowd(*arguments: str) -> Iterator[subprocess.Popen]:
    """`rcp-planner up robot`, fed by this file, in a ROS domain that this process joins."""
    os.environ.update(local_environment(claim_domain()))
    with tempfile.TemporaryDirectory() as out, running(__file__):
        up = ("-m", "rcp_planner", "up", "robot", f"out:={out}", "respawn:=false", *arguments)
        with running(*up) as graph:
            yield graph


def main() -> None:
    """The robot stands at the origin. One person stands just ahead; the rest come and go."""
    rclpy.init()
    node, rng, names = rclpy.create_node("crowd"), np.random.default_rng(0), itertools.count()
    odometry, tracker = (
        node.create_publisher(Odometry, "odom", 1),
        node.create_publisher(AgentArray, "agents", 1),
    )

    def newcomer() -> tuple[str, np.ndarray, np.ndarray]:
        side = rng.choice([-1, 1], 2)
        return (
            str(next(names)),
            side * [10, rng.uniform(2.5, 9)],
            np.array([-side[0] * rng.uniform(0.6, 1.6), 0]),
        )

    people = [newcomer() for _ in range(AGENTS - 1)]

    def track() -> None:
        people[:] = [
            (name, place + velocity / TRACKER_RATE, velocity) if abs(place[0]) <= 10 else newcomer()
            for name, place, velocity in people
        ]
        seen = [
            Agent(id=name, position=Point(**xyz(place + rng.normal(0, 0.01, 2))))
            for name, place, _ in people
        ]
        seen.append(Agent(id="ahead", position=Point(x=1.55, y=0.1)))
        tracker.publish(
            AgentArray(header=header(node.get_clock().now().nanoseconds, "odom"), agents=seen)
        )

    def locate() -> None:
        message = Odometry(header=header(node.get_clock().now().nanoseconds, "odom"))
        message.twist.twist.linear.x, message.twist.twist.angular.z = 0.01, 0.01
        odometry.publish(message)

    node.create_timer(1 / TRACKER_RATE, track)
    node.create_timer(1 / ODOMETRY_RATE, locate)
    with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(node)


if __name__ == "__main__":
    main()
