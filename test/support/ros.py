"""Real processes and a real node to test them from. Importing this skips where ROS is absent."""

import contextlib
import gc
import math
import os
import signal
import subprocess
import sys
import threading
import time
from collections import defaultdict

import psutil
import pytest

pytest.importorskip("rclpy", reason="rclpy is not installed; use ./run pytest")
pytest.importorskip("rcp_planner.msg", reason="the messages are not built; use ./run pytest")

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import Point, Twist
from nav_msgs.msg import Odometry
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions
from std_srvs.srv import Trigger

from rcp_planner.graphs.isolation import claim_domain, local_environment, release_domain
from rcp_planner.msg import Agent, AgentArray, FilterStatus, Predictions, Radius, RolloutScore
from rcp_planner.nodes.convert import header, xyz
from rcp_planner.nodes.qos import best_effort, latched
from rcp_planner.perception.messages import read_stamp

PATIENCE = 60.0


def until(condition, what="a condition", patience=PATIENCE):
    deadline = time.monotonic() + patience
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.01)
    return result


class Run:
    """A command in a process group of its own, as a terminal would start it."""

    def __init__(self, command, log, environment):
        self._log, self._seen = log, set()
        with log.open("w") as stream:
            self.process = psutil.Popen(
                list(map(str, command)),
                stdin=subprocess.DEVNULL,
                stdout=stream,
                stderr=stream,
                env=environment,
                cwd=log.parent,
                start_new_session=True,
            )

    @property
    def output(self):
        return self._log.read_text()

    def children(self):
        with contextlib.suppress(psutil.NoSuchProcess):
            self._seen.update(self.process.children(recursive=True))
        return [child for child in self._seen if alive(child)]

    def node(self, name):
        def find():
            for child in self.children():
                with contextlib.suppress(psutil.NoSuchProcess):
                    if any(word.rpartition("/")[2] == name for word in child.cmdline()[:4]):
                        return child
            return None

        return until(find, f"the {name} process")

    def interrupt(self):
        self.children()
        os.killpg(self.process.pid, signal.SIGINT)

    def wait(self, patience=240.0):
        until(lambda: (self.children(), self.process.poll() is not None)[1], "its end", patience)
        return self.process.returncode

    def end(self):
        if self.process.poll() is None:
            self.interrupt()
            with contextlib.suppress(psutil.TimeoutExpired):
                self.process.wait(20)
        for process in [self.process, *self.children()]:
            with contextlib.suppress(psutil.NoSuchProcess):
                process.kill()
        print(self.output)


def alive(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


class Lab(contextlib.ExitStack):
    """One ROS domain on loopback. All that is started in it ends with it."""

    def __init__(self, folder):
        super().__init__()
        # A full collection of all that earlier tests left would silence the probes past a timeout.
        gc.freeze()
        self.callback(gc.unfreeze)
        self.folder, self.domain = folder, claim_domain()
        self.callback(release_domain, self.domain)
        self.environment = {**os.environ, **local_environment(self.domain)}
        self._count = 0

    def start(self, *command):
        self._count += 1
        run = Run(command, self.folder / f"process_{self._count}.log", self.environment)
        self.callback(run.end)
        return run

    def up(self, graph, **arguments):
        return self.start(
            sys.executable, "-m", "rcp_planner", "up", graph, *self.words(graph, arguments)
        )

    def words(self, graph, arguments):
        own = {"domain": self.domain} if graph in ("pedestrian", "quadrotor") else {}
        return [f"{name}:={value}" for name, value in {"out": "out", **own, **arguments}.items()]

    def node(self, name, *remappings, **parameters):
        words = [word for pair in parameters.items() for word in ("-p", "{}:={}".format(*pair))]
        words += [word for rule in remappings for word in ("-r", rule)]
        return self.start(sys.executable, "-m", "rcp_planner.nodes", name, "--ros-args", *words)

    def probe(self, kind=None, **options):
        probe = (kind or Probe)(self.domain, **options)
        self.callback(probe.close)
        probe.thread.start()
        return probe


class Probe:
    """A node that spins in a thread and keeps what it hears."""

    def __init__(self, domain, namespace="", keep=True, remap=()):
        self.context = rclpy.Context()
        rclpy.init(
            args=["--ros-args", *(word for rule in remap for word in ("-r", rule))],
            context=self.context,
            domain_id=domain,
            signal_handler_options=SignalHandlerOptions.NO,
        )
        self.node = rclpy.create_node("probe", context=self.context, namespace=namespace)
        self.heard, self._publishers, self._clients = defaultdict(list), {}, {}
        self._executor = SingleThreadedExecutor(context=self.context)
        self._executor.add_node(self.node)
        self._closing = False
        self.thread = threading.Thread(target=self._spin)
        if keep:
            self.listen(Radius, "radius", latched())
            self.listen(RolloutScore, "score")
            self.listen(FilterStatus, "filter_status")
            self.listen(DiagnosticArray, "/diagnostics")

    def _spin(self):
        while not self._closing:
            self._executor.spin_once(timeout_sec=0.05)

    def close(self):
        self._closing = True
        self.thread.join()
        self.node.destroy_node()
        self.context.try_shutdown()

    def now(self):
        return self.node.get_clock().now().nanoseconds

    def listen(self, kind, topic, qos=1000):
        self.node.create_subscription(kind, topic, self.heard[topic].append, qos)

    def publisher(self, kind, topic, qos=100, listeners=0):
        if topic not in self._publishers:
            self._publishers[topic] = self.node.create_publisher(kind, topic, qos)
        publisher = self._publishers[topic]
        until(lambda: publisher.get_subscription_count() >= listeners, f"listeners of {topic}")
        return publisher

    def next(self, topic, wanted=lambda message: True, since=None):
        """The first message from now on, or from index `since`, that is wanted."""
        heard = self.heard[topic]
        since = len(heard) if since is None else since
        try:
            return until(lambda: [m for m in heard[since:] if wanted(m)], topic)[0]
        except AssertionError as error:
            raise AssertionError(f"{error}; the last was {heard[-1:]}") from None

    def status(self, status, words="", since=None):
        return self.next("filter_status", lambda m: m.status == status and words in m.reason, since)

    def diagnostic(self, node, words):
        def fits(array):
            return array.status[0].name.endswith(node) and words in array.status[0].message

        return self.next("/diagnostics", fits).status[0]

    def call(self, service):
        if service not in self._clients:
            self._clients[service] = self.node.create_client(Trigger, service)
        until(self._clients[service].service_is_ready, service)
        future = self._clients[service].call_async(Trigger.Request())
        until(future.done, f"the answer of {service}")
        return future.result()


def agents_at(stamp, people, frame="odom"):
    agents = [Agent(id=name, position=Point(**xyz(place))) for name, place in people.items()]
    return AgentArray(header=header(stamp, frame), agents=agents)


class Robot(Probe):
    """Odometry, a tracker and a controller at 30 Hz, all best-effort.

    A topic in `silent` is not published, and `tamper[topic]` changes each of its messages.
    """

    def __init__(self, domain, command=Twist, topic="cmd_vel", **options):
        super().__init__(domain, **options)
        self._command, self._topic = command, topic
        self.last = {}  # when each input was last published
        self.reset()
        for kind, name in (
            (Odometry, "odom"),
            (AgentArray, "agents"),
            (command, f"{topic}_nominal"),
        ):
            self.publisher(kind, name, best_effort(1))
        if options.get("keep", True):
            self.listen(command, topic)
            self.listen(Predictions, "predictions")
        self.node.create_timer(1 / 30, self.tick)

    def reset(self):
        self.silent, self.tamper = set(), {}
        self.people, self.yaw, self.forward = {"far": (8.0, 8.0)}, 0.0, 0.5

    def tick(self):
        now = self.now()
        odometry = Odometry(header=header(now, "odom"), child_frame_id="base_link")
        turn = odometry.pose.pose.orientation
        turn.z, turn.w = math.sin(self.yaw / 2), math.cos(self.yaw / 2)
        nominal = self._command()
        if hasattr(nominal, "header"):
            nominal.header = header(now, "base_link")
        body(nominal).linear.x = self.forward
        messages = {
            "odom": odometry,
            "agents": agents_at(now, self.people),
            f"{self._topic}_nominal": nominal,
        }
        for topic, message in messages.items():
            if topic not in self.silent:
                self.tamper.get(topic, lambda message: None)(message)
                self._publishers[topic].publish(message)
                self.last[topic] = self.now()

    def catch_up(self, topic):
        """Wait until a whole round of this node has brought nothing more on `topic`."""
        count = None
        while count != (count := len(self.heard[topic])):
            for _ in range(2):
                until(lambda before=self.last["odom"]: self.last["odom"] != before, "a tick")

    def command(self):
        """A command that was sent after this call."""
        self.next(self._topic)
        return body(self.next(self._topic))


def body(command):
    return getattr(command, "twist", getattr(command, "accel", command))


def seconds_between(earlier, message):
    return (read_stamp(message.header) - earlier) / 1e9
