"""Our launch files inside other people's, under upstream's `ros2 launch`."""

import json

from support.ros import Robot, until

import pytest
from geometry_msgs.msg import Twist

pytest.importorskip("launch_ros", reason="launch_ros is not installed; it is not on PyPI")
pytestmark = pytest.mark.ros

HEAD = """
import json
from pathlib import Path
from ament_index_python import get_package_share_directory
from launch import LaunchDescription
from launch.actions import *
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import PushRosNamespace, SetParameter, SetRemap

def include(path, **arguments):
    return IncludeLaunchDescription(str(path), launch_arguments=arguments.items())

def ours(**arguments):
    share = get_package_share_directory("rcp_planner")
    return include(Path(share, "launch", "robot.launch.py"), **arguments)

def note(context):
    Path("seen.json").write_text(json.dumps(context.launch_configurations))

def generate_launch_description():
    return LaunchDescription([
"""
FLEET = """
DeclareLaunchArgument("model", default_value="waffle"),
DeclareLaunchArgument("out", default_value="maps"),
SetParameter("autostart", True),
*(
    GroupAction([
        PushRosNamespace(name),
        SetRemap("cmd_vel", f"wheels_{name}"),
        SetEnvironmentVariable("ROBOT", name),
        ours(params="fleet.yaml", out=name),
    ])
    for name in ("r1", "r2")
),
include("later.launch.py"),
"""
LATER = 'DeclareLaunchArgument("namespace", default_value="own"), OpaqueFunction(function=note),'


def write(lab, name, actions):
    (lab.folder / f"{name}.launch.py").write_text(f"{HEAD}{actions}\n])\n")


def test_two_robots_keep_their_names_through_killed_filters(lab):
    radii = {"r1": 0.7, "r2": 0.9}
    sections = (f"/{name}/**:\n  ros__parameters:\n    r_max: {r}\n" for name, r in radii.items())
    (lab.folder / "fleet.yaml").write_text("".join(sections))
    write(lab, "fleet", FLEET)
    write(lab, "later", LATER)
    robots = {name: lab.probe(Robot, namespace=name) for name in radii}
    for name, robot in robots.items():
        robot.listen(Twist, f"wheels_{name}")
        robot.listen(Twist, "/cmd_vel")
    run = lab.start("ros2", "launch", "fleet.launch.py")
    assert {name: robot.status("passed").radius for name, robot in robots.items()} == radii

    def filters(name):
        found = (child for child in run.children() if child.environ().get("ROBOT") == name)
        return [child for child in found if "safety_filter" in "".join(child.cmdline()[:2])]

    for name in ("r1", "r2", "r1"):
        (old,) = filters(name)
        command = old.cmdline()
        old.kill()
        old.wait(20)
        (new,) = until(lambda name=name: filters(name), "the filter's return")
        assert robots[name].status("passed").radius == radii[name]
        robots[name].next(f"wheels_{name}", lambda twist: twist.linear.x > 0)
        assert new.cmdline() == command
    assert not any(robot.heard["cmd_vel"] or robot.heard["/cmd_vel"] for robot in robots.values())
    seen = json.loads((lab.folder / "seen.json").read_text())
    assert seen == {
        "model": "waffle",
        "out": "maps",
        "namespace": "own",
        "global_params": [["autostart", True]],
    }
    run.interrupt()
    assert run.wait() == 0
    assert not run.children()


@pytest.fixture
def started(tmp_path, monkeypatch):
    """Visit a parent as `ros2 launch` does, starting nothing; give what each graph was given."""
    import launch
    from launch.utilities import visit_all_entities_and_collect_futures

    from rcp_planner.graphs import launching

    given, make_plan = [], launching.make_plan
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(launching, "_action", lambda *_: launch.LaunchDescription())
    monkeypatch.setattr(launching, "make_plan", lambda n, v: (given.append(v), make_plan(n, v))[1])

    def start(actions, name="parent", **typed):
        path = tmp_path / f"{name}.launch.py"
        path.write_text(f"{HEAD}{actions}\n])\n")
        monkeypatch.setattr("sys.argv", ["ros2", "launch", str(path)])
        context = launch.LaunchContext(argv=[f"{key}:={value}" for key, value in typed.items()])
        top = launch.actions.IncludeLaunchDescription(str(path), launch_arguments=typed.items())
        visit_all_entities_and_collect_futures(top, context)
        return given, context.launch_configurations

    return start


def test_an_include_without_a_group_leaves_the_parent_as_it_was(started):
    given, left = started(
        """DeclareLaunchArgument("model", default_value="waffle"),
        ours(model="unicycle", d_min="0.8", namespace="a"), ours(namespace="b")"""
    )
    assert given == [{"model": "unicycle", "d_min": "0.8", "namespace": "a"}, {"namespace": "b"}]
    assert left == {"model": "waffle"}


def test_the_command_line_reaches_us_unless_another_file_declares_the_name(started):
    later = 'GroupAction([DeclareLaunchArgument("model")])'
    given, _ = started(f'ours(kappa="0.7"), ours(), {later}', model="waffle", kappa="0.8")
    assert given == [{"kappa": "0.7"}, {"kappa": "0.8"}]


def test_a_parent_that_shares_our_files_name_keeps_its_arguments(started):
    given, _ = started('DeclareLaunchArgument("map"), ours()', name="robot", map="hall.yaml")
    assert given == [{}]


@pytest.mark.parametrize(("parameter", "ours"), [("d_min", True), ("autostart", False)])
def test_a_parents_own_arguments_count_only_where_they_must_be_ours(
    started, tmp_path, parameter, ours
):
    (tmp_path / "p.yaml").write_text(f"/**:\n  ros__parameters:\n    {parameter}: 1\n")
    taken = {"use_sim_time": "true", "namespace": "r1", "r_max": "0.9"}
    own = {**taken, "params": "p.yaml", "rate": "100", "tracker": "bytetrack.yaml"}
    declared = "".join(
        f"DeclareLaunchArgument({k!r}, default_value={v!r})," for k, v in own.items()
    )
    given, left = started(f"{declared} ours()")
    assert given == [taken | ({"params": "p.yaml"} if ours else {})]
    assert left == own


def test_an_xml_parent_is_isolated_too(started, tmp_path):
    (tmp_path / "inner.launch.xml").write_text(
        """<launch><arg name="model" default="waffle"/>
        <group scoped="false"><push-ros-namespace namespace="r1"/>
        <include file="$(find-pkg-share rcp_planner)/launch/robot.launch.py">
        <arg name="kappa" value="0.7"/></include></group></launch>"""
    )
    given, left = started('include("inner.launch.xml")')
    assert given == [{"kappa": "0.7", "namespace": "r1"}]
    assert left == {"model": "waffle", "ros_namespace": "/r1"}


def test_a_file_that_builds_on_our_description_shares_all_its_arguments(started):
    describe = '__import__("rcp_planner.graphs.launching", fromlist=["describe"]).describe("robot")'
    given, left = started(f'DeclareLaunchArgument("kappa", default_value="0.7"), {describe}', a="1")
    assert given == [{"kappa": "0.7"}]
    assert left == {"kappa": "0.7", "a": "1"}
