"""The simulator node: a scenario's world, in lock-step with the other nodes."""

import time

from rosgraph_msgs.msg import Clock

from rcp_planner.arrays import NANOSECONDS, Array, nanoseconds
from rcp_planner.errors import BadInput, RunFailed
from rcp_planner.graphs.graph import SimulationSettings
from rcp_planner.graphs.names import FLOOR_GRAPHS
from rcp_planner.msg import RolloutEvent
from rcp_planner.nodes.base import GraphNode
from rcp_planner.nodes.simulation.gazebo import GazeboSimulator
from rcp_planner.nodes.simulation.scene_publisher import ScenePublisher
from rcp_planner.worlds.protocols import Snapshot
from rcp_planner.worlds.scenario import Scenario

PATIENCE = 120.0  # seconds without an answer, after which the run is given up


def start(node: GraphNode) -> None:
    """Simulate the graph's scenario, or play it in Gazebo."""
    if node.graph.name in FLOOR_GRAPHS:
        from rcp_planner.nodes.simulation import corridor  # only this scene needs sensor_msgs

        corridor.start(node)
        return
    if node.scenario is None:
        raise BadInput("the simulator needs a scenario; set graph to pedestrian or quadrotor")
    (Simulator if node.lockstep else GazeboSimulator)(node, node.scenario)


class Simulator:
    """Takes a step when the filter has answered the one before, and drives /clock."""

    def __init__(self, node: GraphNode, scenario: Scenario) -> None:
        self._scenario, self._world = scenario, scenario.make_world()
        self._realtime = node.settings(SimulationSettings).realtime
        self._scene = ScenePublisher(node, scenario, self._on_command, self._begin)
        self._clock, self._time = node.create_publisher(Clock, "/clock", 1), Clock()
        self._stamp = NANOSECONDS  # a stamp of zero would mean "not set"
        self._left = 0  # steps, of the rollout under way
        self._shown, self._quiet = time.monotonic(), 0
        node.every(1.0, self._watch)

    def _begin(self) -> None:
        if not self._left and not self._scene.schedule.awaited:
            self._left = self._scenario.steps
            self._advance()
            self._show(self._world.reset([self._scene.begin(self._stamp)]))

    def _on_command(self, command: Array, stamp: int) -> None:
        if self._left and stamp == self._stamp:
            self._left -= 1
            self._advance()
            self._show(self._world.step(command[None]))
            if not self._left:
                self._scene.mark(RolloutEvent.END, self._stamp)

    def _advance(self) -> None:
        if self._realtime:
            due = self._shown + self._scenario.dt
            time.sleep(max(0.0, due - time.monotonic()))
            self._shown = max(due, time.monotonic() - self._scenario.dt)
        self._stamp += nanoseconds(self._scenario.dt)

    def _show(self, snapshot: Snapshot) -> None:
        self._quiet = 0
        self._scene.show(snapshot, self._stamp)
        self._time.clock.sec, self._time.clock.nanosec = divmod(self._stamp, NANOSECONDS)
        self._clock.publish(self._time)

    def _watch(self) -> None:
        self._quiet += 1  # counted in ticks, so that a suspended machine is not taken for a hang
        if self._quiet > PATIENCE:
            awaited = "the filter's command" if self._left else self._scene.schedule.awaited
            raise RunFailed(f"waited {PATIENCE:g} s for {awaited}; see the other nodes' messages")
