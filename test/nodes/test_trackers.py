"""Each tracker preset on the real predictor, with message types that rosidl generates here."""

import hashlib
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from support.ros import Robot

import pytest
from support.recordings import TRACKERS

from rcp_planner.perception.trackers import PRESETS

pytestmark = pytest.mark.ros

HERE = Path(__file__).parent
INCLUDES = HERE.parents[1] / "resource" / "wheel_includes.cmake"
DEPENDS = ("std_msgs", "geometry_msgs", "unique_identifier_msgs")
# One build serves all: the presets' own packages would take minutes. TF's type needs this name.
PACKAGE = "tf2_msgs"


def flat_name(name):
    return name.split("_")[0].title() + name.rpartition("/")[2]


def definitions():
    files = {"TFMessage": "geometry_msgs/TransformStamped[] transforms"}
    for name, text in TRACKERS.items():
        prefix = name.split("_")[0].title()
        files[flat_name(name)] = re.sub(r"^([A-Z]\w+)", rf"{prefix}\1", text, flags=re.MULTILINE)
    return files


@pytest.fixture(scope="module")
def generated(request):
    files = definitions()
    key = hashlib.sha256(f"{files}{sys.prefix}".encode()).hexdigest()[:12]
    prefix = request.config.cache.mkdir(f"tracker_messages_{key}")
    if not (prefix / "complete").exists():
        with tempfile.TemporaryDirectory() as folder:
            build(Path(folder), files, prefix)
    return prefix


def build(source, files, prefix):
    (source / "msg").mkdir()
    for name, text in files.items():
        (source / "msg" / f"{name}.msg").write_text(text + "\n")
    (source / "package.xml").write_text(
        f'<package format="3"><name>{PACKAGE}</name><version>0.0.0</version>'
        '<description>Test types</description><maintainer email="a@b.example">tests</maintainer>'
        "<license>Apache-2.0</license><member_of_group>rosidl_interface_packages</member_of_group>"
        "<export><build_type>ament_cmake</build_type></export></package>"
    )
    needed = ("ament_cmake", "rosidl_default_generators", *DEPENDS)
    (source / "CMakeLists.txt").write_text(
        f"cmake_minimum_required(VERSION 3.21)\nproject({PACKAGE})\n"
        + "".join(f"find_package({name} REQUIRED)\n" for name in needed)
        + f"rosidl_generate_interfaces({PACKAGE} {' '.join(f'msg/{name}.msg' for name in files)} "
        f"DEPENDENCIES {' '.join(DEPENDS)})\ninclude({INCLUDES})\nament_package()\n"
    )
    options = [f"-DCMAKE_INSTALL_PREFIX={prefix}", "-DPYTHON_INSTALL_DIR=python"]
    for step in (
        ["-S", ".", "-B", "build", f"-DPython3_EXECUTABLE={sys.executable}", *options],
        ["--build", "build", "--parallel", "2"],
        ["--install", "build"],
    ):
        subprocess.run(["cmake", *step], cwd=source, check=True)
    (prefix / "complete").touch()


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
