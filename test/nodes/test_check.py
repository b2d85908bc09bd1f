"""From a running Nav2 robot to a filtered one: `check`, one edit and one launch."""

import json
import re
import shutil
import subprocess
import sys

from support.ros import until

import pytest
from support.nav2 import DELAY, NOISE, PERSON, Nav2Robot

from rcp_planner.graphs.parameter_file import read_parameters

pytestmark = pytest.mark.ros


def check(lab, *words):
    command = [sys.executable, "-m", "rcp_planner", "check", "--seconds", "3", *words]
    options = {"env": lab.environment, "cwd": lab.folder, "capture_output": True, "text": True}
    return subprocess.run(command, **options, timeout=240)


def test_check_one_edit_and_one_launch_filter_a_nav2_robot(lab):
    robot = lab.probe(Nav2Robot)
    first = check(lab)
    assert first.returncode == 0, first.stderr
    assert robot.commands == []
    assert re.search(r"scan +/scan .*\n.*Hz.*\n.*QoS best effort", first.stderr)
    assert "/docking_server publishes on /cmd_vel, after the filter" in first.stderr
    (lab.folder / "my_robot.yaml").write_text(first.stdout)
    values = read_parameters(lab.folder / "my_robot.yaml")
    assert (values["u_max"], values["v_reverse"], values["stamped"]) == ("0.4", "0.15", "true")
    assert float(values["position_noise"]) == pytest.approx(NOISE, rel=0.4)

    robot.cmd_vel_in_topic = re.search(r"cmd_vel_in_topic to (\w+)", first.stderr)[1]
    if shutil.which("ros2"):
        lab.start(*re.search(r"ros2 launch .*", first.stderr)[0].split())
    else:
        lab.up("robot", params="my_robot.yaml")
    robot.goal = True
    until(lambda: robot.x > 0.1, "the robot to set off")

    second = json.loads(check(lab, "params:=my_robot.yaml", "--json").stdout)
    assert second["ready"], second["findings"]
    topics = {topic["role"]: topic for topic in second["topics"]}
    assert topics["output"]["publishers"] == ["/safety_filter"]
    assert DELAY <= topics["tracker"]["delay"] < DELAY + 0.1
    assert abs(topics["odometry"]["clock_offset"] or 0) < 0.02

    def held(status):
        return status.status in ("modified", "best_effort") and abs(robot.speed) < 0.05

    robot.next("filter_status", held)
    assert 0.1 < robot.x < PERSON - 0.6
