"""The time of a simulated step on ROS, beside five bare rclpy nodes that pass the same messages.

    ./run python benchmarks/lockstep.py [--turns 30]

The bare nodes have the real ones' topics, types, sizes, QoS and executor. They compute and record
nothing, and publish the same message again with a new stamp. The two graphs take short turns, so
that both see the same load.
"""

import argparse
import contextlib
import itertools
import os
import signal
import tempfile
import time

import numpy as np
import psutil
import rclpy
from crowd import running
from nav_msgs.msg import Odometry
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.signals import SignalHandlerOptions
from rosgraph_msgs.msg import Clock

from rcp_planner.arrays import NANOSECONDS
from rcp_planner.graphs.isolation import claim_domain, local_environment
from rcp_planner.msg import AgentArray, FilterStatus, RolloutScore
from rcp_planner.nodes.convert import CommandFormat
from rcp_planner.nodes.main import WAKE, make_executor
from rcp_planner.nodes.qos import Profiles
from rcp_planner.nodes.simulation.messages import agents_message, odometry_message
from rcp_planner.worlds.registry import load_scenario
from rcp_planner.worlds.scenario import Scenario

QOS = Profiles.choose(lockstep=True).stream
TURN = 200  # steps that are timed in one turn
SETTLING = 0.05  # s after a thaw that are not timed


def ignore(message: object) -> None:
    pass


def simulator(node: Node, scenario: Scenario, commands: CommandFormat) -> None:
    snapshot = scenario.make_world().reset([np.random.default_rng(0)])
    odometry = odometry_message(snapshot.ego[0], scenario.dim, 0)
    agents, clock, steps = agents_message(snapshot, 0), Clock(), itertools.count(1)
    odometry.header.stamp = agents.header.stamp = stamp = clock.clock
    outputs = [
        (node.create_publisher(Odometry, "odom", QOS), odometry),
        (node.create_publisher(AgentArray, "agents", QOS), agents),
        (node.create_publisher(Clock, "/clock", 1), clock),
    ]
    scores = node.create_publisher(RolloutScore, "score", QOS)

    def step(_: object = None) -> None:
        count = next(steps)
        if count % scenario.steps == 0:
            scores.publish(RolloutScore())
        stamp.sec, stamp.nanosec = divmod(count * NANOSECONDS // 10, NANOSECONDS)
        for publisher, message in outputs:
            publisher.publish(message)

    node.create_subscription(commands.type, commands.topic, step, QOS)
    while node.count_subscribers("odom") < 3 or node.count_subscribers("agents") < 2:
        time.sleep(0.05)
    step()


def planner(node: Node, scenario: Scenario, commands: CommandFormat) -> None:
    publisher = node.create_publisher(commands.type, commands.nominal_topic, QOS)
    command = commands.type()

    def answer(odometry: Odometry) -> None:
        command.header = odometry.header
        publisher.publish(command)

    node.create_subscription(Odometry, "odom", answer, QOS)


def safety_filter(node: Node, scenario: Scenario, commands: CommandFormat) -> None:
    outputs = node.create_publisher(commands.type, commands.topic, QOS)
    statuses = node.create_publisher(FilterStatus, "filter_status", QOS)
    status = FilterStatus(
        status="passed", nominal=[0.0] * scenario.dim, command=[0.0] * scenario.dim
    )

    def answer(command: object) -> None:
        outputs.publish(command)
        statuses.publish(status)

    node.create_subscription(Odometry, "odom", ignore, QOS)
    node.create_subscription(commands.type, commands.nominal_topic, answer, QOS)


def predictor(node: Node, scenario: Scenario, commands: CommandFormat) -> None:
    node.create_subscription(AgentArray, "agents", ignore, QOS)


def calibrator(node: Node, scenario: Scenario, commands: CommandFormat) -> None:
    for kind, topic in (
        (AgentArray, "agents"),
        (Odometry, "odom"),
        (FilterStatus, "filter_status"),
    ):
        node.create_subscription(kind, topic, ignore, QOS)
    for topic in (commands.topic, commands.nominal_topic):  # ours never decodes these either
        node.create_subscription(commands.type, topic, ignore, QOS, raw=True)


ROLES = {role.__name__: role for role in (simulator, planner, safety_filter, predictor, calibrator)}


def play(role: str, scene: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    node = rclpy.create_node(role, parameter_overrides=[Parameter("use_sim_time", value=True)])
    scenario = load_scenario(scene, {})
    ROLES[role](node, scenario, CommandFormat.of(scenario))
    executor = make_executor()
    executor.add_node(node)
    while True:
        executor.spin_once(timeout_sec=WAKE)


class Graph:
    """A running graph in a ROS domain of its own, whose simulator is frozen between its turns."""

    def __init__(self, stack: contextlib.ExitStack, scene: str, bare: bool) -> None:
        domain, self._scores = claim_domain(), []
        os.environ.update(local_environment(domain))
        context = rclpy.Context()
        rclpy.init(context=context, domain_id=domain)
        node = rclpy.create_node("stopwatch", context=context, enable_rosout=False)
        node.create_subscription(RolloutScore, "score", self._hear, QOS)
        self._executor = SingleThreadedExecutor(context=context)
        self._executor.add_node(node)
        if bare:
            runs = [stack.enter_context(running(__file__, "--play", role, scene)) for role in ROLES]
            processes = [psutil.Process(run.pid) for run in runs]
            self._await(2)
        else:
            out = stack.enter_context(tempfile.TemporaryDirectory())
            words = "rollouts:=10000", f"out:={out}", f"domain:={domain}"
            run = stack.enter_context(running("-m", "rcp_planner", "up", scene, *words))
            self._await(2)
            processes = psutil.Process(run.pid).children()
        self._simulator = next(each for each in processes if "simulator" in each.cmdline())
        self._simulator.suspend()
        stack.callback(self._simulator.resume)

    def rollout_time(self, count: int) -> float:
        """The mean seconds from one score to the next, over `count` whole rollouts."""
        self._simulator.resume()
        resumed = time.perf_counter()
        while not self._scores or self._scores[-1] < resumed + SETTLING:
            self._await(1)
        self._await(count)
        self._simulator.suspend()
        return (self._scores[-1] - self._scores[-1 - count]) / count

    def _hear(self, _: RolloutScore) -> None:
        self._scores.append(time.perf_counter())

    def _await(self, count: int) -> None:
        wanted, deadline = len(self._scores) + count, time.monotonic() + 60
        while len(self._scores) < wanted:
            assert time.monotonic() < deadline, "the graph has stopped"
            self._executor.spin_once(timeout_sec=1.0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--turns", type=int, default=30)
    parser.add_argument("--play", nargs=2, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.play:
        play(*arguments.play)
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    print("| scene | bare nodes, µs | ours, µs | ours against bare | its quartiles |")
    print("|---" * 5 + "|")
    for scene in ("pedestrian", "quadrotor"):
        steps = load_scenario(scene, {}).steps
        with contextlib.ExitStack() as stack:
            graphs = [Graph(stack, scene, bare) for bare in (True, False)]
            turns = range(arguments.turns)
            times = np.array([[each.rollout_time(TURN // steps) for each in graphs] for _ in turns])
        bare, ours = np.median(times, axis=0) / steps * 1e6
        low, ratio, high = np.percentile(times[:, 1] / times[:, 0], [25, 50, 75])
        print(f"| {scene} | {bare:,.0f} | {ours:,.0f} | {ratio:.2f} | {low:.2f} to {high:.2f} |")


if __name__ == "__main__":
    main()
