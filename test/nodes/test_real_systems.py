"""Floods, stalls, remappings, namespaces and clocks, as they come on a robot with Nav2."""

import os
from importlib.util import find_spec

from support.ros import Robot, until

import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import Twist, TwistStamped
from support import stress

from rcp_planner.nodes.convert import header

pytestmark = pytest.mark.ros


class TestOneFilterBetweenTwoTypes:
    """The controller sends TwistStamped on `cmd_vel`, and the base takes Twist elsewhere."""

    @pytest.fixture(scope="class")
    @staticmethod
    def graph(module_lab):
        module_lab.node("predictor")
        remappings = ("cmd_vel_nominal:=cmd_vel", "cmd_vel:=base/cmd_vel")
        run = module_lab.node("safety_filter", *remappings, model="unicycle", stamped_nominal=True)
        robot = module_lab.probe(Robot, command=TwistStamped, remap=["cmd_vel_nominal:=cmd_vel"])
        robot.listen(Twist, "base/cmd_vel")
        return run, robot

    @pytest.fixture
    def robot(self, graph):
        graph[1].reset()
        graph[1].status("passed")
        return graph[1]

    def test_each_side_has_its_own_type_and_no_mismatch_is_made_up(self, robot):
        assert robot.next("base/cmd_vel", lambda m: m.linear.x).linear.x == 0.5
        robot.diagnostic("safety_filter", "passed")
        robot.diagnostic("safety_filter", "passed")
        assert robot.status("passed").reason == ""

    def test_a_mismatch_on_a_topic_whose_new_name_is_remapped_too_is_found(self, module_lab, robot):
        stranger = module_lab.probe(keep=False).node
        publisher = stranger.create_publisher(Twist, "cmd_vel", 1)
        status = robot.next("filter_status", lambda m: "must be" in m.reason)
        stranger.destroy_publisher(publisher)
        assert status.reason.startswith("/cmd_vel must be geometry_msgs/msg/TwistStamped")
        assert "stamped_nominal" in status.reason
        robot.next("filter_status", lambda m: not m.reason)

    def test_a_ground_robot_that_has_not_chosen_its_avoidance_is_warned(self, graph, robot):
        assert robot.diagnostic("safety_filter", "passed").level == DiagnosticStatus.WARN
        assert robot.diagnostic("safety_filter", "avoidance is unset")
        assert "[WARN]" in graph[0].output.splitlines()[0]

    def test_a_server_that_publishes_past_the_filter_is_named(self, robot):
        publisher = robot.node.create_publisher(Twist, "base/cmd_vel", 1)
        robot.diagnostic("safety_filter", "probe can command the base past the filter")
        robot.node.destroy_publisher(publisher)

    def test_a_turn_on_the_spot_that_is_stamped_with_odom_passes(self, robot):
        def turn(message):
            message.header.frame_id, message.twist.angular.z = "odom", 0.3

        robot.tamper["cmd_vel_nominal"] = turn
        robot.status("stopped", "body frame")
        robot.forward = 0.0
        assert robot.next("base/cmd_vel", lambda m: m.angular.z).angular.z == 0.3

    def test_a_tracker_whose_clock_is_behind_is_told_from_a_silent_one(self, robot):
        def lag(message):
            message.header = header(robot.now() - 450_000_000, "odom")

        robot.tamper["agents"] = lag
        assert "old on arrival" in robot.status("stopped", "clock is behind").reason


def test_after_a_stall_a_dead_controllers_queued_command_is_not_sent(lab):
    robot = lab.probe(Robot)
    lab.node("predictor")
    process = lab.node("safety_filter", avoidance="evade").process
    stalls = [stress.old_commands(robot, process, 0.7, 0.01 * phase) for phase in range(4)]
    assert set(stalls) <= {(0, 0), (0, 1)}  # nothing can recall one that was being sent


def test_a_flood_on_the_namespaces_own_tf_is_heard_and_does_not_hold_up_the_stop(lab, request):
    if find_spec("tf2_msgs") is None:
        prefix = request.getfixturevalue("generated")
        for name, folder in (("PYTHONPATH", "python"), ("LD_LIBRARY_PATH", "lib")):
            lab.environment[name] = f"{prefix / folder}{os.pathsep}{os.environ.get(name, '')}"
    robot = lab.probe(Robot, namespace="r1")
    for name in ("predictor", "safety_filter"):
        lab.node(name, "__ns:=/r1", fixed_frame="map", avoidance="brake")
    robot.status("stopped", "no transform")
    flood = stress.flood(lab, "/r1/tf")
    until(lambda: "Hz" in flood.output, "the flood")
    assert max(stress.stop_delay(robot) for _ in range(2)) <= 0.5 + 0.2
    assert list(robot.next("predictions", lambda m: m.ids).observed) == [18, 8]
