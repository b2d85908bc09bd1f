"""Each tracker preset on the real predictor, with message types that rosidl generates here."""

import os
import sys
from pathlib import Path

from support.ros import Robot

import pytest
from geometry_msgs.msg import PointStamped
from support.generated import PACKAGE, flat_name
from support.recordings import TRACKERS

from rcp_planner.nodes.convert import header
from rcp_planner.perception.trackers import PRESETS

pytestmark = pytest.mark.ros

HERE = Path(__file__).parent


@pytest.fixture
def lab(lab, generated):
    for name, folder in (("PYTHONPATH", "python"), ("LD_LIBRARY_PATH", "lib")):
        lab.environment[name] = f"{generated / folder}{os.pathsep}{os.environ.get(name, '')}"
    return lab


def play(lab, *words):
    return lab.start(sys.executable, HERE.parent / "support" / "tracker.py", *words)


# The cameras' types nest too much to generate on each machine: see test_upstream_messages.py.
GENERATED = [name for name, preset in PRESETS.items() if preset.type in TRACKERS]
STANDARD = ["odometry", "pose_array", "pose_stamped", "tf"]


@pytest.mark.parametrize("name", sorted({*GENERATED, *STANDARD} - {"depthai"}))
def test_a_preset_is_read_into_the_odometry_frame(lab, name):
    kind = PRESETS[name].type
    kind = f"{PACKAGE}/msg/{flat_name(kind)}" if kind in TRACKERS else kind
    robot = lab.probe(Robot)
    robot.silent.add("agents")
    source = {"agent_frames": "[person]"} if name == "tf" else {"agent_topics": "[people]"}
    lab.node("predictor", tracker=name, tracker_type=kind, **source)
    play(lab, name, kind)
    # The tracker sees someone at (2, 1) from a camera that stands at (1, 0), turned to the left.
    found = robot.next("predictions", lambda m: m.ids and m.header.frame_id == "odom")
    assert list(found.observed) == pytest.approx([0, 2])
    if PRESETS[name].velocity:
        assert list(found.positions[-2:]) == pytest.approx([0, 2.5])


def test_the_filter_brings_odometry_into_the_fixed_frame_and_ignores_the_robot_itself(lab):
    robot = lab.probe(Robot)
    robot.people = {"robot": (0.0, 0.0), "ahead": (1.52, 0.0)}
    lab.up("robot", fixed_frame="camera", ego_id="robot")
    play(lab)
    status = robot.status("modified")
    assert (status.agents, status.clearance) == (1, pytest.approx(0.02))
    assert robot.heard["predictions"][-1].header.frame_id == "camera"


def test_an_empty_room_of_tf_frames_is_driven_in_only_while_the_tracker_lives(lab):
    robot = lab.probe(Robot)
    beat = robot.publisher(PointStamped, "tracked")
    alive = robot.node.create_timer(
        0.05, lambda: beat.publish(PointStamped(header=header(robot.now())))
    )
    lab.node("predictor", agent_frames="[body_*]", heartbeat_topic="tracked")
    assert robot.next("predictions", lambda m: not m.fault).ids == []
    alive.cancel()
    robot.next("predictions", lambda m: "nor an empty room on tracked" in m.fault)
