"""`tracker: scan` over DDS: the example file on a robot, and the corridor."""

import json

from support.ros import Robot

import numpy as np
import pytest
from sensor_msgs.msg import LaserScan
from support.legs import Person, Room
from support.obstacles import scan_angles
from visualization_msgs.msg import Marker, MarkerArray

from rcp_planner.files import share_path
from rcp_planner.msg import AgentArray
from rcp_planner.nodes.convert import header
from rcp_planner.nodes.qos import best_effort
from rcp_planner.perception.messages import read_stamp

pytestmark = pytest.mark.ros

ANGLES = scan_angles(720)


def walker(stamp):
    """Round the robot at 1 m/s, 2.5 m away, so that it does not matter when the nodes start."""
    turn = np.exp(1j * (stamp % 10**13) / 2.5e9)
    return Person(2.5 * turn, facing=turn)


class Scanning(Robot):
    def __init__(self, domain):
        super().__init__(domain)
        self.silent.add("agents")
        self.publisher(LaserScan, "scan", best_effort(1))
        self.listen(AgentArray, "scan_agents", best_effort(100))
        self.listen(MarkerArray, "scan_agents_markers")
        self.node.create_timer(0.1, self.sweep)

    def sweep(self):
        now = self.now()
        ranges, _ = Room(people=[walker(now)]).ranges(0, 0j, np.exp(1j * ANGLES), False)
        sent = LaserScan(header=header(now, "base_link"), ranges=ranges.tolist(), range_max=12.0)
        sent.angle_min, sent.angle_increment = float(ANGLES[0]), float(ANGLES[1] - ANGLES[0])
        if "scan" not in self.silent:
            self.publisher(LaserScan, "scan").publish(sent)


def test_the_example_publishes_whom_it_finds_and_stops_without_scans_or_odometry(lab):
    robot = lab.probe(Scanning)
    lab.up("robot", params=share_path("config", "examples", "laser_only.yaml"))
    found = robot.next("scan_agents", lambda m: m.agents)
    (agent,), truth = found.agents, walker(read_stamp(found.header)).start
    assert (found.header.frame_id, agent.has_velocity) == ("odom", True)
    assert abs(complex(agent.position.x, agent.position.y) - truth) < 0.2
    drawn = robot.next("scan_agents_markers", lambda m: m.markers[1:]).markers
    assert (drawn[0].action, drawn[1].type) == (Marker.DELETEALL, Marker.CYLINDER)
    for topic, cause in (("scan", "no new scan on scan"), ("odom", "odometry: stale")):
        robot.next("filter_status", lambda s: s.command[0] > 0 and s.agents)
        robot.silent.add(topic)
        robot.next("predictions", lambda m, cause=cause: cause in m.fault)
        assert not any(robot.status("stopped", topic).command)
        robot.silent.remove(topic)


def test_the_corridor_runs_with_no_tracker(lab):
    out, probe = lab.folder / "run", lab.probe()
    probe.listen(AgentArray, "agents", best_effort(10))
    probe.listen(AgentArray, "scan_agents", best_effort(100))
    run = lab.up("corridor", tracker="scan", legs=True, out=out, duration=5, domain=lab.domain)
    assert run.wait() == 0, run.output
    assert any(status.command[0] > 0.3 for status in probe.heard["filter_status"])
    assert any(sent.agents for sent in probe.heard["scan_agents"])
    assert not probe.heard["agents"]
    assert json.loads((out / "results.json").read_text())["ways"]["steer"]["wall_contacts"] == 0
