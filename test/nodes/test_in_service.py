"""Calibrating on a robot, on the real nodes."""

import json
import time

from support.ros import Robot, agents_at, until

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.serialization import serialize_message

from rcp_planner import Certificate
from rcp_planner.cli.main import main
from rcp_planner.msg import AgentArray, Predictions, RolloutEvent
from rcp_planner.nodes.convert import header
from rcp_planner.recordings.bag_writer import BagWriter
from rcp_planner.scoring.flaws import PARKED, RESTARTED

pytestmark = pytest.mark.ros

FEW = {"alpha": 0.5, "delta": 0.2, "rollouts": 5}  # five allow for one miss


def rollout(robot, step=0.0, ending="end_rollout"):
    """A short rollout in which the one agent, who stood still, moves by `step`."""
    until(lambda: robot.call("start_rollout").success, "a rollout to start")
    for _ in range(2):
        for _ in range(6):
            robot.next("predictions")
        robot.people = {"far": (robot.people["far"][0] + step, 8.0)}
        step = 0.0
    answer = robot.call(ending)
    assert answer.success, answer.message
    return answer.message


def state(lab):
    return json.loads((lab.folder / "out" / "state.json").read_text())


def test_services_approval_and_kill_9(lab):
    robot, run = lab.probe(Robot), lab.up("robot", approve=True, **FEW)
    robot.status("passed")
    assert not robot.call("end_rollout").success
    assert "aborted" in rollout(robot, ending="abort_rollout")
    for _ in range(5):
        rollout(robot)
    robot.diagnostic("calibrator", "awaits approve_radius")
    assert robot.status("passed").radius == 1.0
    assert robot.call("approve_radius").success
    deployed = robot.next("filter_status", lambda status: status.certified).radius
    assert deployed == pytest.approx(0.6 / 1.6)
    assert Certificate.load(lab.folder / "out" / "certificate.json").excluded == {"aborted": 1}

    rollout(robot)
    assert "2 of 5" in rollout(robot)
    assert robot.call("start_rollout").success
    index = len(robot.heard["radius"])
    run.node("calibrator").kill()
    again = robot.next("radius", since=index)
    assert (again.radius, again.certified) == (deployed, True)
    assert (len(state(lab)["rollouts"]), state(lab)["excluded"]) == (2, {RESTARTED: 1})


def test_the_monitor_withdraws_the_certificate_when_people_change(lab):
    robot = lab.probe(Robot)
    lab.up("robot", window=0.2, spacing=0, alpha=0.1, delta=0.2, rollouts=16, kappa=0.0, r_min=0.05)
    assert robot.next("filter_status", lambda status: status.certified).radius == 0.05
    rng = np.random.default_rng(0)
    robot.tamper["agents"] = lambda m: setattr(m.agents[0].position, "x", 8 + rng.normal(0, 0.05))
    withdrawn = robot.next("radius", lambda radius: radius.withdrawn)
    assert (withdrawn.radius, withdrawn.certified) == (1.0, False)
    assert robot.diagnostic("calibrator", "withdrawn").level == DiagnosticStatus.ERROR
    assert robot.next("filter_status", lambda status: not status.certified).radius == 1.0


def test_a_bag_played_to_the_nodes_gives_what_calibrate_gives_and_starts_a_robot(lab, capsys):
    rng, bag = np.random.default_rng(0), BagWriter(lab.folder / "walk")
    bag.add_topic("/agents", "rcp_planner/msg/AgentArray")
    stamps = 10**18 + np.cumsum(rng.integers(80, 120, 310)) * 10**6
    places = np.cumsum(rng.normal([0.05, 0], 0.01, (310, 3, 2)), axis=0) + np.outer(
        [0, 3, 6], [0, 1]
    )
    messages = [
        agents_at(int(stamp), dict(zip("abc", now, strict=True)))
        for stamp, now in zip(stamps, places, strict=True)
    ]
    for stamp, message in zip(stamps.tolist(), messages, strict=True):
        bag.write("/agents", stamp, serialize_message(message))
    bag.close()
    options = ["--per", "window", "--window", "1", "--radius", "1", "--kappa", "0.6", "--json"]
    options += ["--spacing", "0"]
    assert (
        main(["calibrate", str(lab.folder / "walk"), "--out", str(lab.folder / "c"), *options]) == 0
    )
    offline = json.loads(capsys.readouterr().out)

    parked = {"window": 1, "spacing": 0, "count_parked": True}  # there is no robot
    probe, run = lab.probe(), lab.up("robot", rollouts=offline["rollouts"], record=True, **parked)
    probe.listen(Predictions, "predictions")
    probe.next("radius", since=0)
    probe.next("predictions")
    agents = probe.publisher(AgentArray, "agents", listeners=1)
    until(lambda: probe.node.count_subscribers("predictions") == 3)
    time.sleep(1)  # best-effort endpoints give no sign that the other side has matched too
    for message in messages:
        index = len(probe.heard["predictions"])
        agents.publish(message)
        probe.next("predictions", lambda m: not m.fault, since=index)
    live = probe.next("radius", lambda radius: radius.certified, since=0)
    assert live.radius == pytest.approx(offline["radius"], abs=1e-9)
    run.interrupt()
    assert run.wait() == 0

    assert main(["calibrate", str(lab.folder / "out" / "bag"), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["radius"] == pytest.approx(live.radius, abs=1e-9)
    lab.up("robot", certificate=lab.folder / "c" / "certificate.json", window=1, out="next")
    assert (
        probe.next("filter_status", lambda m: m.certified and "shutting" not in m.reason).radius
        == offline["radius"]
    )


def test_a_parked_robot_does_not_calibrate(lab):
    robot = lab.probe(Robot)
    robot.silent.add("cmd_vel_nominal")
    lab.up("robot", window=0.3)
    robot.next("score", lambda score: score.flaw == PARKED)
    robot.silent.clear()
    robot.next("score", lambda score: not score.flaw)


def test_a_future_marker_or_a_failing_disk_does_not_stop_calibration(lab):
    robot, run = lab.probe(Robot), lab.up("robot")
    robot.status("passed")
    until(lambda: robot.call("start_rollout").success, "a rollout to start")
    until(lambda: [m.status for m in robot.heard["filter_status"][-25:]] == ["passed"] * 25)
    late = RolloutEvent(header=header(robot.now() + 10**12), kind=RolloutEvent.END)
    robot.publisher(RolloutEvent, "rollout", listeners=2).publish(late)
    assert "future" in robot.next("score", since=0).flaw
    (lab.folder / "out").rename(lab.folder / "gone")
    assert "1 of 60" in rollout(robot)
    assert robot.diagnostic("calibrator", "not being saved").level == DiagnosticStatus.ERROR
    assert "died" not in run.output


def test_a_radius_is_confirmed_on_trial_after_approval_and_outlives_kill_9(lab):
    robot = lab.probe(Robot)
    robot.tamper["odom"] = lambda m: setattr(m.pose.pose.position, "y", time.monotonic() % 0.5)
    run = lab.up("robot", rule="confirm", window=0.2, spacing=0, approve=True, kappa=0.25, **FEW)
    assert robot.next("filter_status", lambda status: status.certified).radius == 1.0
    robot.diagnostic("calibrator", "awaits approve_radius")
    pending = Certificate.load(lab.folder / "out" / "pending.json")
    index = len(robot.heard["radius"])
    assert robot.call("approve_radius").success
    trial = robot.next("radius", since=index)
    assert (trial.radius, trial.certified, trial.reason[:8]) == (pending.radius, False, "on trial")
    held = robot.next("radius", lambda radius: radius.certified, since=index)
    assert (held.radius, json.loads(held.certificate)["basis"]) == (pending.radius, "confirmed")
    index = len(robot.heard["radius"])
    run.node("calibrator").kill()
    assert robot.next("radius", since=index).certificate == held.certificate
