"""The simulator node under `sim:=gazebo`: makes the agents react, and brings everyone back."""

import time
from functools import partial
from typing import Any

import numpy as np
from geometry_msgs.msg import Twist, Vector3
from nav_msgs.msg import Odometry

from rcp_planner.arrays import NANOSECONDS, Array, nanoseconds
from rcp_planner.errors import BadInput, RunFailed
from rcp_planner.graphs.gazebo import body_names, body_topics
from rcp_planner.msg import RolloutEvent
from rcp_planner.nodes.base import GraphNode
from rcp_planner.nodes.convert import xyz
from rcp_planner.nodes.simulation.scene_publisher import ScenePublisher
from rcp_planner.perception.messages import read_stamp
from rcp_planner.perception.odometry import Motion, read_motion
from rcp_planner.robot.settings import GuardSettings
from rcp_planner.study.graph.body_driver import BodyDriver
from rcp_planner.worlds.scenario import Scenario

LISTENERS = 3  # of `rollout`: the predictor, the planner and the filter, besides the calibrator


class GazeboSimulator:
    """Steps with the ego's odometry. Gazebo waits for nobody, and its bodies have no timeout."""

    def __init__(self, node: GraphNode, scenario: Scenario) -> None:
        self._node, self._scenario, self._driver = node, scenario, BodyDriver(scenario)
        self._scene = ScenePublisher(node, scenario, self._on_command, self._on_news)
        self._step = nanoseconds(scenario.dt)
        self._timeout = nanoseconds(GuardSettings.pick(node.values).command_timeout)
        self._names = body_names(len(self._driver.starts) - 1)
        self._bodies: dict[int, tuple[int, Motion]] = {}
        self._start: int | None = None  # of the rollout under way
        self._tick = self._commanded = self._planned = self._news = 0
        self._publishers = []
        for row, (odometry, twist) in enumerate(map(body_topics, self._names)):
            self._publishers.append(node.create_publisher(Twist, twist, node.qos.command))
            node.create_subscription(
                Odometry, odometry, partial(self._on_body, row), node.qos.latest
            )
        nominal = self._scene.format
        node.create_subscription(
            nominal.type, nominal.nominal_topic, self._on_plan, node.qos.latest
        )
        node.every(5.0, self._watch)
        node.on_close(self._last_stop)

    def _on_news(self) -> None:
        self._news = self._tick

    def _on_plan(self, message: Any) -> None:
        self._planned = read_stamp(message.header)

    def _on_command(self, command: Array, stamp: int) -> None:
        self._commanded = stamp
        if self._start is not None and stamp >= self._start:
            self._driver.drive(command, stamp)
            self._order([0])

    def _on_body(self, row: int, message: Odometry) -> None:
        stamp = read_stamp(message.header)
        try:
            self._bodies[row] = stamp, read_motion(message)
        except BadInput:
            return  # if it lasts, the body counts as silent
        if row == 0 and stamp < self._tick - self._timeout:
            raise RunFailed("Gazebo's time jumped back; start a new run after resetting the world")
        tick = stamp - stamp % self._step
        if row == 0 and tick > self._tick and len(self._bodies) == len(self._names):
            missed, self._tick = (tick - self._tick) // self._step - 1, tick
            self._act(tick, missed)
            self._order(range(len(self._names)))

    def _act(self, tick: int, missed: int) -> None:
        driver, scene = self._driver, self._scene
        stamps, motions = zip(*(self._bodies[row] for row in range(len(self._names))), strict=True)
        # The twist spikes on a teleport, so positions are carried on by the ordered velocities.
        ages = (tick - np.array(stamps)[:, None]) / NANOSECONDS
        positions = np.array([motion.position[: self._scenario.dim] for motion in motions])
        positions += driver.velocities * ages
        if (
            tick - min(min(stamps), self._commanded if self._start is not None else tick)
            > self._timeout
        ):
            self._end(RolloutEvent.ABORT, tick, reason="a body or the filter fell silent")
            return
        if self._start is None and driver.home(positions) and self._ready():
            self._start = tick
            driver.begin(scene.begin(tick))
        now = driver.observe(positions, tick) if self._start else driver.look(positions)
        scene.show(now, tick)
        if self._start is not None:
            if tick >= self._start + self._scenario.steps * self._step:
                self._end(RolloutEvent.END, tick)
            else:
                driver.react(now, missed if tick > self._start else 0)

    def _ready(self) -> bool:
        """Whether every node is listening, and the planner has answered since the last news."""
        return bool(
            not self._scene.schedule.awaited
            and self._planned > self._news + self._step
            and self._tick - self._commanded <= 2 * self._step
            and self._scene.events.get_subscription_count() > LISTENERS
        )

    def _end(self, kind: int, tick: int, **fields: str) -> None:
        self._driver.halt()
        if self._start is not None:
            self._start = None
            self._scene.mark(kind, tick, **fields)

    def _order(self, rows: Any) -> None:
        for row in rows:
            if row in self._bodies:
                axes = self._bodies[row][1].rotation[: self._scenario.dim]
                linear = self._driver.velocities[row] @ axes
                self._publishers[row].publish(Twist(linear=Vector3(**xyz(linear))))

    def _watch(self) -> None:
        for row, name in enumerate(self._names):
            if row not in self._bodies or self._tick - self._bodies[row][0] > self._timeout:
                topic = body_topics(name)[0]
                self._node.get_logger().warning(
                    f"waiting for {topic}; are Gazebo and its bridge up?"
                )

    def _last_stop(self) -> None:
        self._driver.halt()
        self._order(range(len(self._names)))
        time.sleep(0.1)  # for it to arrive
