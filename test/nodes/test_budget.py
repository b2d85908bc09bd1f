"""The budget rule on the real nodes."""

import json
import math
import sys

from support.ros import Robot, until

import pytest
import yaml
from diagnostic_msgs.msg import DiagnosticStatus

from rcp_planner.robot.radius_gate import UNCOUNTED, UNHEARD

pytestmark = pytest.mark.ros

# Two encounters certify it, and one close call puts it over budget.
VALUES = {"rule": "budget", "avoidance": "brake", "model": "unicycle", "u_max": 0.5, "d_min": 0.55}
VALUES |= {"close_call_budget": 0.5, "close_margin": 0.1, "r_min": 0.95, "r_start": 0.95}
VALUES |= {"r_max": 1.0, "rate": 10.0, "horizon": 20}


class Rolling(Robot):
    """Its odometry rolls on at `speed`, whatever is commanded. Two people keep near, or none."""

    def reset(self):
        super().reset()
        self.speed, self.near, self._x, self._then = 0.0, None, 0.0, self.now()
        self.tamper["odom"] = self._roll

    def tick(self):
        if (now := self.now()) - self._then < 0.09e9:  # 10 Hz spares a busy machine
            return
        self._x, self._then = self._x + self.speed * (now - self._then) / 1e9, now
        near = self.near
        self.people = {"a": (self._x + near, 0.0), "b": (self._x + 1, 0.9)} if near else {}
        super().tick()

    def _roll(self, message):
        message.pose.pose.position.x, message.twist.twist.linear.x = self._x, self.speed

    def figures(self, wanted=lambda figures: True):
        def read(message):
            return json.loads(message.certificate)["budget"]

        return read(self.next("radius", lambda message: wanted(read(message))))

    def drives_at(self, speed):
        self.next("cmd_vel", lambda command: command.linear.x == pytest.approx(speed))


def test_a_life_with_a_dead_calibrator_restarts_and_a_fresh_start(lab):
    def start(name):
        return lab.node(name, **VALUES, **({"out": "out"} if name == "calibrator" else {}))

    def kill(run):
        run.process.kill()
        run.wait()

    robot = lab.probe(Rolling)
    start("predictor"), start("safety_filter")
    assert not robot.status("modified", UNHEARD).certified
    robot.drives_at(0.1)
    calibrator = start("calibrator")
    robot.drives_at(0.5)

    robot.speed, robot.near = 0.12, 1.2
    robot.next("filter_status", lambda status: status.certified)
    kill(calibrator)
    lapsed = robot.next("filter_status", lambda status: UNCOUNTED in status.reason)
    assert (lapsed.certified, lapsed.radius) == (False, pytest.approx(0.95))
    calibrator = start("calibrator")
    robot.next("filter_status", lambda status: status.certified)

    robot.speed, robot.near = 0.3, 0.6
    robot.figures(lambda figures: figures["speed_limit"])
    robot.speed = 0.0
    robot.next("predictions")
    robot.near = None
    until(lambda: not json.loads((lab.folder / "out" / "state.json").read_text())["running"])
    before = robot.figures()
    assert before["speed_limit"] == pytest.approx(0.5 / math.exp(before["caution"]))
    status = robot.diagnostic("calibrator", "over budget")
    told = {pair.key: pair.value for pair in status.values}
    assert status.level == DiagnosticStatus.ERROR
    assert int(told["close calls"]) == before["close_calls"] >= 1
    assert int(told["encounters"]) == before["encounters"] >= 1
    assert float(told["contacts per hour bound"]) > float(told["contacts per hour"])

    kill(calibrator)
    dead = robot.now()
    robot.next("filter_status", lambda status: status.header.stamp.sec > dead / 1e9 + 5)
    assert robot.status("modified", "over budget").radius == 1.0
    robot.drives_at(before["speed_limit"])
    start("calibrator")
    assert robot.figures() == before

    assert "needs no rollouts" in robot.call("start_rollout").message
    assert robot.call("start_afresh").success
    robot.drives_at(0.5)
    claim = json.loads((lab.folder / "out" / "state.json").read_text())["claim"]
    (closed,) = claim["earlier"]
    assert (claim["number"], claim["counts"]["close_calls"]) == (2, 0)
    assert closed["last"]["close_calls"] == before["close_calls"]
    assert "operator" in closed["why"]


def test_it_is_refused_under_evade_by_the_launcher_and_by_the_node(lab):
    values = VALUES | {"avoidance": "evade"}
    (lab.folder / "robot.yaml").write_text(yaml.safe_dump({"/**": {"ros__parameters": values}}))
    launcher = lab.start(sys.executable, "-m", "rcp_planner", "up", "robot", "params:=robot.yaml")
    for run in (launcher, lab.node("calibrator", out="out", **values)):
        assert run.wait() == 2
        assert "evade may flee at any speed" in run.output
