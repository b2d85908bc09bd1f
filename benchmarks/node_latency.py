"""From a nominal command in to a command out: the filter node beside bare rclpy relays.

    ./run python benchmarks/node_latency.py [--commands 3000]

All are asked in turn in one run, at random moments, while the whole robot graph works on 50 agents.
"""

import argparse
import signal
import time

import numpy as np
import rclpy
from crowd import robot_in_a_crowd, running
from geometry_msgs.msg import Twist
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions

from rcp_planner.nodes.main import WAKE, make_executor

# Each case's name, the topic that answers, and the forward speed asked for.
CASES = {
    "relay, the single-threaded executor, as the filter has": ("spun", 0.5),
    "relay, the events executor": ("evented", 0.5),
    "filter, command passes": ("cmd_vel", -0.5),
    "filter, command is modified": ("cmd_vel", 0.5),
}


def relay(topic: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    node = rclpy.create_node(topic)
    node.create_subscription(
        Twist, f"{topic}_nominal", node.create_publisher(Twist, topic, 1).publish, 1
    )
    executor = SingleThreadedExecutor() if topic == "spun" else make_executor()
    executor.add_node(node)
    while True:
        executor.spin_once(timeout_sec=WAKE)


def measure(commands: int) -> dict[str, list[float]]:
    rclpy.init()
    node, executor, rng = rclpy.create_node("probe"), make_executor(), np.random.default_rng(0)
    executor.add_node(node)
    answers: dict[
        float, tuple[float, float]
    ] = {}  # the turn rate passes through, as a serial number

    def hear(message: Twist) -> None:
        answers.setdefault(message.angular.z, (time.perf_counter(), message.linear.x))

    publishers = {}
    for topic in {topic for topic, _ in CASES.values()}:
        publishers[topic] = node.create_publisher(Twist, f"{topic}_nominal", 1)
        node.create_subscription(Twist, topic, hear, 10)

    def ask(name: str) -> float:
        (topic, speed), message = CASES[name], Twist()
        message.linear.x, message.angular.z = speed, rng.uniform(0.1, 0.9)
        pause = time.perf_counter() + rng.uniform(0.002, 0.008)
        while (left := pause - time.perf_counter()) > 0:
            executor.spin_once(timeout_sec=left)
        sent = time.perf_counter()
        publishers[topic].publish(message)
        while message.angular.z not in answers:
            if time.perf_counter() > sent + 0.5:
                return np.inf
            executor.spin_once(timeout_sec=0.5)
        came, forward = answers.pop(message.angular.z)
        answers.clear()
        return came - sent if (forward != speed) == ("modified" in name) else np.inf

    deadline = time.monotonic() + 60
    while not all(np.isfinite(ask(name)) for name in list(CASES) * 50):
        assert time.monotonic() < deadline, "the nodes did not come up"
    times: dict[str, list[float]] = {name: [] for name in CASES}
    for name in rng.permutation(list(CASES) * commands):
        times[name].append(ask(name))
    return times


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--commands", type=int, default=3000)
    parser.add_argument("--relay", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.relay:
        relay(arguments.relay)
        return
    with (
        robot_in_a_crowd(),
        running(__file__, "--relay=spun"),
        running(__file__, "--relay=evented"),
    ):
        times = measure(arguments.commands)
    print("| round trip | median (µs) | 99th percentile (µs) | unanswered |\n|---|---|---|---|")
    for name, seconds in times.items():
        median, tail = np.quantile(seconds, [0.5, 0.99], method="higher") * 1e6
        print(f"| {name} | {median:.0f} | {tail:.0f} | {np.isinf(seconds).sum()} |")


if __name__ == "__main__":
    main()
