"""Memory and gaps in the output of the robot graph, among 50 agents who come and go.

    ./run python benchmarks/soak.py [--minutes 10]

The calibrator cuts 2 s windows, so it saves its state and closes episodes all the while.
"""

import argparse
import time
from collections import Counter

import numpy as np
import psutil
import rclpy
from crowd import robot_in_a_crowd
from geometry_msgs.msg import Twist, Vector3

from rcp_planner.msg import FilterStatus, RolloutScore
from rcp_planner.robot.settings import TIMEOUT


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=int, default=10)
    minutes = parser.parse_args().minutes
    # This robot never moves, so its windows count only on our word.
    with robot_in_a_crowd("window:=2", "rollouts:=29", "count_parked:=true", "spacing:=0") as graph:
        rclpy.init()
        node, arrivals, statuses, scores = rclpy.create_node("probe"), [], [], []
        nominal = node.create_publisher(Twist, "cmd_vel_nominal", 1)
        node.create_timer(0.1, lambda: nominal.publish(Twist(linear=Vector3(x=0.5))))
        node.create_subscription(Twist, "cmd_vel", lambda _: arrivals.append(time.monotonic()), 100)
        node.create_subscription(
            FilterStatus, "filter_status", lambda m: statuses.append(m.status), 100
        )
        node.create_subscription(RolloutScore, "score", scores.append, 100)
        while not set(statuses[-1:]) - {"stopped"}:
            assert graph.poll() is None, "the graph ended"
            rclpy.spin_once(node, timeout_sec=1)
        del arrivals[:-1], statuses[:]
        nodes = {child.cmdline()[3]: child for child in psutil.Process(graph.pid).children()}
        print(f"| minute | {' | '.join(f'{name} (MB)' for name in nodes)} |")
        print("|---" * (len(nodes) + 1) + "|")
        began = time.monotonic()
        for minute in range(1, minutes + 1):
            while time.monotonic() < began + 60 * minute:
                rclpy.spin_once(node, timeout_sec=0.1)
            sizes = (f"{child.memory_info().rss / 1e6:.1f}" for child in nodes.values())
            print(f"| {minute} | {' | '.join(sizes)} |", flush=True)
        gap = np.diff([*arrivals, time.monotonic()]).max()
    print(f"\n{len(arrivals)} commands; longest gap {gap * 1e3:.0f} ms; timeout {TIMEOUT} s")
    print(f"{dict(Counter(statuses))}; {len(scores)} windows, {scores[-1].episode + 1} episodes")


if __name__ == "__main__":
    main()
