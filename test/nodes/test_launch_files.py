"""The launch files under upstream's `ros2 launch`."""

import json

from support.ros import Robot, until

import pytest
from geometry_msgs.msg import Twist

from rcp_planner import Certificate
from rcp_planner.graphs.catalogue import find_graph
from rcp_planner.graphs.names import GRAPHS

pytest.importorskip("launch_ros", reason="launch_ros is not installed; it is not on PyPI")
pytestmark = pytest.mark.ros

FEW = {"episodes": 2, "rollouts": 5, "alpha": 0.3, "delta": 0.2}


def launch(lab, graph, *options, **arguments):
    words = lab.words(graph, arguments)
    return lab.start("ros2", "launch", *options, "rcp_planner", f"{graph}.launch.py", *words)


@pytest.mark.parametrize("graph", GRAPHS)
def test_every_argument_is_declared(lab, graph):
    run = launch(lab, graph, "--show-args")
    assert run.wait() == 0
    assert all(f"'{name}'" in run.output for name in find_graph(graph).arguments)


@pytest.mark.parametrize("graph", ["pedestrian", "quadrotor"])
def test_a_run_ends_by_itself_with_the_results_of_up_and_replays(lab, graph):
    assert launch(lab, graph, out="a b", **FEW).wait() == 0
    assert lab.up(graph, **FEW).wait() == 0
    launched, plain = (
        json.loads((lab.folder / out / "results.json").read_text()) for out in ("a b", "out")
    )
    assert launched == plain
    assert launch(lab, "replay", bag="a b/bag", out="again", hold=0.1).wait() == 0
    live, again = (
        Certificate.load(lab.folder / out / "certificate.json") for out in ("a b", "again")
    )
    assert again.radius == pytest.approx(live.radius, abs=1e-9)


def test_a_misspelt_argument_fails(lab):
    run = launch(lab, "pedestrian", rolouts=30)
    assert run.wait() != 0
    assert "did you mean 'rollouts'" in run.output


@pytest.mark.parametrize("ending", ["a death", "ctrl-c"])
def test_a_run_that_is_cut_short_leaves_nothing_running(lab, ending):
    probe, run = lab.probe(), launch(lab, "pedestrian")
    probe.next("score")
    run.node("predictor").kill() if ending == "a death" else run.interrupt()
    code = run.wait()
    if ending == "a death":
        assert code != 0
        assert "the predictor node was killed" in run.output
    assert "Traceback" not in run.output
    assert not run.children()
    assert (lab.folder / "out" / "bag" / "metadata.yaml").exists()


def test_a_robot_takes_a_file_survives_a_dead_node_and_stops_on_ctrl_c(lab):
    (lab.folder / "my.yaml").write_text("safety_filter:\n  ros__parameters:\n    r_max: 0.8\n")
    robot = lab.probe(Robot, namespace="r2")
    run = launch(lab, "robot", params="my.yaml", namespace="r2")
    assert robot.status("passed").radius == 0.8
    run.node("predictor").kill()
    robot.status("stopped")
    robot.status("passed")
    run.interrupt()
    assert run.wait() == 0
    until(lambda: robot.heard["cmd_vel"][-1] == Twist(), "the last stop")
    assert "Traceback" not in run.output
    assert not run.children()


def test_the_corridor_drives_and_ends_with_its_report(lab):
    probe, run = lab.probe(), launch(lab, "corridor", duration=8, domain=lab.domain)
    probe.next("filter_status", lambda status: status.command[0] > 0.1)
    assert run.wait() == 0
    assert (lab.folder / "out" / "report.html").exists()
    assert "Traceback" not in run.output
    assert not run.children()
