"""Under the installed Nav2. Where there is none, the mock in support/nav2.py stands in."""

import json
import shutil

from support.ros import Robot, until

import pytest
from geometry_msgs.msg import Twist
from nav_msgs.msg import OccupancyGrid

from rcp_planner.errors import BadInput
from rcp_planner.graphs.nav2 import stock_file
from rcp_planner.nodes.qos import latched

pytestmark = pytest.mark.ros
BRAKE = {"avoidance": "brake", "model": "unicycle", "a_max": 1.0, "u_max": 0.5, "rate": 10.0}
PATIENT = dict.fromkeys(("odom_timeout", "agents_timeout", "command_timeout"), 20.0)


def test_someone_who_stands_is_in_the_mask(lab):
    robot = lab.probe(Robot)
    robot.people, robot.forward = {"standing": (3.0, 2.0)}, 0.0
    lab.node("predictor", **BRAKE, **PATIENT)
    lab.node("safety_filter", **BRAKE, **PATIENT)
    robot.status("passed")
    robot.listen(OccupancyGrid, "people_mask", latched())
    mask = robot.next("people_mask", lambda m: max(m.data) > 0, since=0)
    info, middle = mask.info, mask.info.width * mask.info.resolution / 2
    assert (mask.header.frame_id, max(mask.data)) == ("odom", 90)
    assert info.origin.position.x + middle == pytest.approx(3.0, abs=0.06)


def test_a_filter_that_nobody_hears_says_so_in_the_terminal(lab):
    robot = lab.probe(Robot, keep=False)
    lab.node("predictor", **BRAKE)
    run = lab.node("safety_filter", "cmd_vel:=cmd_vel_filtered", **BRAKE)
    until(lambda: "nothing listens to /cmd_vel_filtered" in run.output, "the complaint")
    robot.listen(Twist, "cmd_vel_filtered")
    until(lambda: "stands though it is told to drive" in run.output, "a word on the base")


def test_nav2_drives_the_simulated_robot_through_the_filter(lab):
    try:
        stock_file()
    except BadInput:
        pytest.skip("Nav2 is not installed")
    if not shutil.which("ros2"):
        pytest.skip("ros2 launch is not installed")
    words = ["floor:=chat", "avoidance:=brake", "trips:=1", "out:=out", f"domain:={lab.domain}"]
    run = lab.start("ros2", "launch", "rcp_planner", "nav2.launch.py", *words)
    assert run.wait() == 0
    (found,) = json.loads((lab.folder / "out" / "results.json").read_text())["ways"].values()
    assert (found["arrived"], found["wall_contacts"]) == (1, 0)
    assert "past the filter" not in run.output and "nothing listens" not in run.output
