"""The simulator node of the corridor: a base, a scanner, a tracker and a controller."""

import json
import time
from dataclasses import asdict, replace
from typing import Any

from builtin_interfaces.msg import Time
from geometry_msgs import msg as geometry
from nav_msgs import msg as navigation
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan
from std_msgs.msg import Header

from rcp_planner.arrays import NANOSECONDS, nanoseconds
from rcp_planner.conformal.settings import RunSettings
from rcp_planner.control.avoidance import EVADE, AvoidanceSettings
from rcp_planner.errors import BadInput, RunFailed
from rcp_planner.files import output_folder
from rcp_planner.graphs.corridor import Nav2Settings
from rcp_planner.graphs.graph import SimulationSettings
from rcp_planner.graphs.names import NAV2
from rcp_planner.msg import Agent, AgentArray, FilterStatus, Radius
from rcp_planner.nodes.base import GraphNode
from rcp_planner.nodes.convert import forecast_topic, time_message
from rcp_planner.nodes.qos import latched
from rcp_planner.nodes.simulation.gazebo_base import GazeboBase
from rcp_planner.perception.messages import read_forecast
from rcp_planner.reports.corridor_report import write_results
from rcp_planner.robot.prediction_setup import robot_prediction
from rcp_planner.study.corridor.summary import as_text, table_of
from rcp_planner.worlds.corridor.base import Base
from rcp_planner.worlds.corridor.topics import AGENTS, CONTROL, NOMINAL, ODOM, PLAN, SCAN, Topics
from rcp_planner.worlds.corridor.world import STEP, Corridor, CorridorSettings, LengthSettings

EPOCH = 100 * NANOSECONDS
PATIENCE = 120.0  # seconds for the robot's nodes to start
KINDS = {
    ODOM: navigation.Odometry,
    SCAN: LaserScan,
    AGENTS: AgentArray,
    PLAN: navigation.Path,
    NOMINAL: geometry.Twist,
}
TYPES = vars(geometry) | {kind.__name__: kind for kind in (*KINDS.values(), Agent, Header, Time)}


def start(node: GraphNode) -> None:
    """Step the corridor in real time, and drive /clock. On a slow machine, time slows."""
    if node.settings(SimulationSettings).sim == "gazebo":
        _start_in_gazebo(node)
        return
    kind = Nav2Simulator if node.graph.name == NAV2 else CorridorSimulator
    simulator, clock = kind(node, EPOCH), node.create_publisher(Clock, "/clock", 1)

    def tick() -> None:
        ready = simulator.ready()  # the clock goes first, so that no stamp is ahead of it
        clock.publish(Clock(clock=time_message(simulator.topics.now + ready * nanoseconds(STEP))))
        if ready:
            simulator.advance()

    node.every(STEP, tick)


def _start_in_gazebo(node: GraphNode) -> None:
    """Step the corridor with Gazebo's clock, from whenever the robot's nodes are ready."""

    def tick(stamp: int) -> None:
        if simulator.ready():
            if not simulator.world.steps:
                simulator.begin(stamp - nanoseconds(STEP))
            simulator.advance()

    if (floor := node.settings(CorridorSettings).floor) != CorridorSettings.floor:
        raise BadInput(f"Gazebo has no world for the floor {floor}; leave out floor:= or sim:=")
    wheels = GazeboBase(node, tick)
    simulator = CorridorSimulator(node, EPOCH, wheels.base)
    node.on_close(wheels.stop)  # the last added goes first, so the robot waits out the report


class CorridorSimulator:
    """Publishes what a robot's drivers would, obeys `cmd_vel`, and reports on the trips."""

    published: tuple[str, ...] = tuple(KINDS)

    def __init__(self, node: GraphNode, epoch: int, base: Base | None = None) -> None:
        """`epoch` is the stamp of the first step. Another simulator's `base` may stand in."""
        self._node, self._length = node, node.settings(LengthSettings)
        self._scene, self._run = node.settings(CorridorSettings), RunSettings.pick(node.values)
        self._way = AvoidanceSettings.pick(node.values).avoidance or EVADE
        self._folder = output_folder(self._run.out, "corridor")
        self.world = Corridor(self._scene, self._run.seed, base)
        self._scan_only = node.values.get("tracker") == SCAN
        self.begin(epoch)
        self._publishers = {
            topic: node.create_publisher(KINDS[topic], topic, 10) for topic in self.published
        }
        predictions, self._predictions = forecast_topic(robot_prediction(node.values))
        for kind, topic, callback, qos in (
            (FilterStatus, "filter_status", self._on_status, node.qos.latest),
            (predictions, self._predictions, self._on_predictions, node.qos.latest),
            (Radius, "radius", self._on_radius, latched()),
        ):
            node.listen(kind, topic, callback, qos)
        if NOMINAL in self.published:
            node.listen(geometry.Twist, "cmd_vel", self._on_command, node.qos.latest)
        self._basis, self._started, self._told = "", time.monotonic(), 0
        node.on_close(self._report)  # so a run that is cut short has one too

    def begin(self, epoch: int) -> None:
        """Stamp the scene's start with `epoch`, in nanoseconds."""
        wanted = set(self.published) - ({AGENTS} if self._scan_only else set())
        self.topics = Topics(self.world, epoch, wanted, TYPES)

    def ready(self) -> bool:
        """Whether the robot's nodes have all been heard from, so that the scene can begin."""
        if self.world.steps:
            return True
        present = {
            "predictor": self._node.count_publishers(self._predictions)
            if self._scan_only
            else self._publishers[AGENTS].get_subscription_count(),
            "filter": self.world.belief.status,
            "calibrator": self._basis,
        }
        awaited = [name for name, there in present.items() if not there]
        if awaited and time.monotonic() - self._started > PATIENCE:
            raise RunFailed(f"waited {PATIENCE:g} s for the {awaited[0]}; see its messages above")
        return not awaited

    def advance(self) -> None:
        """Take one step and publish what is due. The last one ends the node."""
        world, log = self.world, self._node.get_logger()
        if self._node.finished:
            return
        world.step()
        for topic, message in self.topics.due():
            if topic in self._publishers:  # under Nav2 our own controller is not heard
                self._publishers[topic].publish(message)
        if len(world.trips) > self._told and world.follower is None:
            trip, self._told = world.trips[-1], self._told + 1
            notes = f", {trip.recoveries} recoveries" * bool(trip.recoveries)
            notes += "" if trip.arrived else ", given up"
            log.info(f"trip {self._told}: {trip.time:.1f} s, passing {trip.passings} people{notes}")
        if self._told >= self._length.trips or world.time >= self._length.duration:
            self._node.finished = True

    def _report(self) -> None:
        if not self.world.trips:
            return
        ways = {self._way: self.world.trips}
        shown = {k: v for k, v in self._node.values.items() if k in self._node.graph.arguments}
        write_results(self._folder, ways, shown | asdict(self._scene) | asdict(self._length), {})
        print(as_text(table_of(ways)), f"report: {self._folder / 'report.html'}", sep="\n")

    def _on_command(self, message: Any) -> None:
        twist = getattr(message, "twist", message)
        self.world.command(twist.linear.x, twist.angular.z)

    def _on_status(self, message: FilterStatus) -> None:
        basis = self._basis if message.certified else "none"
        belief = replace(self.world.belief, status=message.status, radius=message.radius)
        self.world.belief = replace(belief, basis=basis)

    def _on_radius(self, message: Radius) -> None:
        self._basis = json.loads(message.certificate or "{}").get("basis", "none")

    def _on_predictions(self, message: Any) -> None:
        belief = self.world.belief
        try:
            forecast = read_forecast(message)
        except BadInput:  # the filter stops for it, and its status says so
            self.world.belief = replace(belief, centres=None, radii=None)
        else:
            radii = forecast.tube_radii(belief.radius or 0.0)
            self.world.belief = replace(belief, centres=forecast.positions, radii=radii)


class Nav2Simulator(CorridorSimulator):
    """Leaves the driving to Nav2. Until that is active, the clock runs but the scene does not."""

    published = (ODOM, SCAN, AGENTS)

    def __init__(self, node: GraphNode, epoch: int) -> None:
        from rcp_planner.nodes.simulation.nav2 import Navigation  # which needs nav2_msgs

        super().__init__(node, epoch)
        self._filtered = node.settings(Nav2Settings).filtered
        self._way = self._way if self._filtered else "Nav2 alone"
        self._navigation, self._obeying = Navigation(node, self.world), False

    def ready(self) -> bool:
        """Always, as Nav2 needs time to pass in order to start."""
        return True

    def advance(self) -> None:
        """Take one step, or wait one."""
        if self.world.steps or self._all_there():
            super().advance()
        else:
            self.begin(self.topics.now + nanoseconds(STEP))
        if self.world.steps % CONTROL == 0:
            self._navigation.publish(self.topics.now)

    def _all_there(self) -> bool:
        node = self._node
        if not self._obeying and (senders := node.get_publishers_info_by_topic("cmd_vel")):
            kind = getattr(geometry, senders[0].topic_type.rpartition("/")[2])
            self._obeying = bool(node.listen(kind, "cmd_vel", self._on_command, node.qos.latest))
        there = self._navigation.active() and self._obeying
        if not there and time.monotonic() - self._started > PATIENCE:
            raise RunFailed(f"Nav2 is not active after {PATIENCE:g} s; see its messages above")
        return there and (not self._filtered or super().ready())
