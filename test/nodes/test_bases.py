"""Other bases, other message types and other clocks, on the real nodes."""

import time
from pathlib import Path

from support.ros import Robot, body, until

import pytest
from geometry_msgs.msg import AccelStamped, Twist, TwistStamped
from rosgraph_msgs.msg import Clock

from rcp_planner.nodes.convert import time_message

pytestmark = pytest.mark.ros

RELEASED = Path(__file__).parents[1] / "release"  # its example file, which evades


def test_a_stamped_differential_drive_ramps_up_and_never_slides(lab):
    robot = lab.probe(Robot, command=TwistStamped)
    run = lab.up("robot", params=RELEASED / "differential_drive.yaml", stamped=True)
    robot.status("passed")
    speeds = [m.twist.linear.x for m in robot.heard["cmd_vel"] if m.twist.linear.x]
    assert speeds[0] == pytest.approx(1.0 / 25)
    robot.people = {"ahead": (2.0, 0.1)}
    robot.next("cmd_vel", lambda m: m.twist.linear.x < 0.4 and m.twist.angular.z)
    assert not any(m.twist.linear.y for m in robot.heard["cmd_vel"])
    assert robot.heard["cmd_vel"][-1].header.frame_id == "base_link"
    robot.tamper["cmd_vel_nominal"] = lambda m: setattr(
        m.header.stamp, "sec", m.header.stamp.sec + 9
    )
    robot.status("stopped", "nominal command: stamped")
    run.interrupt()
    assert run.wait() == 0
    assert not run.children()


def test_a_mismatch_of_twist_types_is_named(lab):
    robot = lab.probe(Robot, command=TwistStamped)
    lab.up("robot")
    assert "stamped" in robot.status("stopped", "uses geometry_msgs/msg/TwistStamped").reason


def test_a_mismatch_of_qos_is_logged(lab):
    from rcp_planner.msg import Radius

    robot, run = lab.probe(Robot, keep=False), lab.node("safety_filter")
    robot.publisher(Radius, "radius")  # not latched
    until(lambda: "incompatible QoS" in run.output, "the warning")


@pytest.mark.parametrize(("twist_frame", "axis"), [("child", "x"), ("world", "y")])
def test_a_drone_brakes_along_its_true_velocity_and_then_hovers(lab, twist_frame, axis):
    robot = lab.probe(Robot, command=AccelStamped, topic="accel")
    robot.yaw, robot.forward, robot.silent = -1.5707963267948966, 0.0, {"agents"}
    robot.tamper["odom"] = lambda message: setattr(message.twist.twist.linear, "x", 1.5)
    run = lab.node(
        "safety_filter", model="double_integrator", dim=3, u_max=4.0, twist_frame=twist_frame
    )
    robot.status("stopped", "predictions")
    linear = robot.command().linear
    assert getattr(linear, axis) == pytest.approx(-4)
    assert abs(linear.x) + abs(linear.y) == pytest.approx(4)
    if twist_frame == "child":
        robot.silent.add("odom")
        robot.next("accel", lambda message: abs(body(message).linear.x) < 0.01)
    run.interrupt()
    assert run.wait() == 0
    until(lambda: robot.heard["accel"][-1].accel == AccelStamped().accel, "a last zero")


class SimulatedRobot(Robot):
    """Drives /clock, which starts far from the wall clock."""

    def __init__(self, domain):
        self.time, self.paused = 50 * 10**9, False
        super().__init__(domain)
        self._clock = self.publisher(Clock, "/clock")

    def now(self):
        return self.time

    def tick(self):
        if not self.paused:
            self.time += 10**9 // 30
            self._clock.publish(Clock(clock=time_message(self.time)))
            super().tick()


def test_on_simulated_time_a_pause_stops_it_and_a_jump_back_aborts_the_rollout(lab):
    robot = lab.probe(SimulatedRobot)
    lab.up("robot", use_sim_time=True)
    robot.status("passed")
    robot.paused = True
    robot.status("stopped", "stale")
    assert robot.command() == Twist()
    robot.paused = False
    until(lambda: robot.call("start_rollout").success)
    time.sleep(0.3)
    robot.time = 10**9
    assert "jumped back" in robot.next("score", since=0).flaw
    robot.status("passed")


@pytest.mark.parametrize(
    ("node", "parameters", "words"),
    [
        ("safety_filter", {"d_mim": 0.5}, "did you mean 'd_min'"),
        ("safety_filter", {"gamma": 2.0}, "gamma must be"),
        ("predictor", {"tracker_type": "absent_msgs/msg/X", "tracker": "people"}, "not installed"),
        ("calibrator", {"kappa": 1.0}, "implicit"),
    ],
)
def test_a_wrong_parameter_fails_at_start_up(lab, node, parameters, words):
    run = lab.node(node, **parameters)
    assert run.wait() == 2
    assert words in run.output
    assert "Traceback" not in run.output
