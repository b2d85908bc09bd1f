"""The five nodes as five processes, over DDS."""

import json
import signal
from types import SimpleNamespace

from support.ros import Probe, Robot, seconds_between, until

import numpy as np
import pytest
from rosbags.highlevel import AnyReader

from rcp_planner import Certificate
from rcp_planner.cli.main import main
from rcp_planner.graphs.names import NODES
from rcp_planner.perception.messages import read_stamp
from rcp_planner.study.rollouts import run_rollouts
from rcp_planner.worlds.protocols import rollout_rng
from rcp_planner.worlds.registry import load_scenario

pytestmark = pytest.mark.ros

SIZES = {
    "pedestrian": {"episodes": 2, "rollouts": 29, "seed": 3},
    "quadrotor": {"episodes": 3, "rollouts": 5, "seed": 3, "alpha": 0.3, "delta": 0.2},
}


def read_bag(path, topic):
    with AnyReader([path]) as reader:  # given no type store, it relies on the bag's definitions
        wanted = [connection for connection in reader.connections if connection.topic == topic]
        assert wanted
        return [reader.deserialize(data, c.msgtype) for c, _, data in reader.messages(wanted)]


@pytest.fixture(scope="module", params=SIZES)
def finished(request, module_lab):
    name, out = request.param, module_lab.folder / request.param
    run = module_lab.up(name, out=out, **SIZES[name])
    assert len({run.node(node).pid for node in NODES}) == 5
    assert run.wait() == 0, run.output
    assert not run.children()
    episodes = json.loads((out / "results.json").read_text())["rules"]["explicit"]
    certificate = Certificate.load(out / "certificate.json")
    return SimpleNamespace(name=name, out=out, run=run, episodes=episodes, certificate=certificate)


def test_the_radius_and_the_cost_fall(finished):
    first, last = finished.episodes[0], finished.episodes[-1]
    assert (
        len(finished.episodes)
        == finished.run.output.count("episode ")
        == SIZES[finished.name]["episodes"]
    )
    assert finished.certificate.radius < last["radius"] < first["radius"]
    assert last["cost"] < first["cost"]
    assert (first["certified"], last["certified"]) == (False, True)
    assert "<svg" in (page := (finished.out / "report.html").read_text()) or "data:image" in page


def test_scores_and_costs_over_ros_equal_those_without_it(finished):
    scenario, size = load_scenario(finished.name, {}), SIZES[finished.name]
    heard = read_bag(finished.out / "bag", "/score")
    for episode, record in enumerate(finished.episodes):
        rngs = [rollout_rng(size["seed"], episode, index) for index in range(size["rollouts"])]
        batch = run_rollouts(scenario, record["radius"], rngs)
        assert [m.score for m in heard if m.episode == episode] == batch.scores.tolist()
        assert record["cost"] == pytest.approx(batch.costs.mean(), abs=1e-12)
        assert record["best_effort"] == pytest.approx(batch.best_effort.mean() / scenario.steps)


def test_the_bag_is_compressed_and_its_log_times_follow_the_stamps(finished):
    with AnyReader([finished.out / "bag"]) as reader:
        size, lags = 0, []
        for connection, logged, data in reader.messages():
            size += len(data)
            if connection.topic == "/odom":
                lags.append(
                    logged - read_stamp(reader.deserialize(data, connection.msgtype).header)
                )
    assert (finished.out / "bag" / "bag.mcap").stat().st_size < size / 2
    assert max(map(abs, lags[1:])) <= 0.2e9


def test_calibrate_repeats_the_live_result_from_the_bag(finished, capsys):
    assert main(["calibrate", str(finished.out / "bag"), "--json"]) == 0
    again, live = json.loads(capsys.readouterr().out), finished.certificate
    assert (again["quantile"], again["radius"]) == pytest.approx(
        (live.quantile, live.radius), abs=1e-9
    )
    assert (again["rank"], again["certified"]) == (live.rank, live.certified)


def test_replay_latches_the_same_radius_for_a_late_listener(finished, lab):
    run = lab.up("replay", bag=finished.out / "bag", hold=0)
    until(lambda: "report:" in run.output, "the calibration")
    radius = lab.probe().next("radius", since=0)
    assert radius.radius == pytest.approx(finished.certificate.radius, abs=1e-9)
    run.interrupt()
    assert run.wait() == 0
    assert Certificate.load(lab.folder / "out" / "certificate.json").radius == radius.radius


def test_each_start_repeats_the_radius_in_force(finished):
    starts = [m for m in read_bag(finished.out / "bag", "/rollout") if m.kind == m.START]
    radii = [record["radius"] for record in finished.episodes]
    assert [m.radius.radius for m in starts] == np.repeat(
        radii, SIZES[finished.name]["rollouts"]
    ).tolist()


def test_replay_ends_by_itself_and_passes_on_too_little_data(finished, lab):
    assert lab.up("replay", bag=finished.out / "bag", hold=0.1).wait() == 0
    short = lab.up("replay", bag=finished.out / "bag", alpha=0.01, out="short")
    assert short.wait() == 3


def test_a_node_that_dies_ends_the_run_and_is_named(lab):
    probe, run = lab.probe(), lab.up("pedestrian")
    probe.next("score")
    run.node("planner").kill()
    assert run.wait() == 1
    assert "the planner node was killed" in run.output
    assert not run.children()
    assert not (lab.folder / "out" / "certificate.json").exists()


@pytest.mark.parametrize("moment", ["starting", "running"])
def test_ctrl_c_leaves_no_traceback_no_orphan_and_a_readable_bag(lab, moment):
    probe, run = lab.probe(), lab.up("pedestrian")
    run.node("calibrator") if moment == "starting" else probe.next("score")
    run.interrupt()
    assert run.wait() == 128 + signal.SIGINT
    assert "Traceback" not in run.output
    assert not run.children()
    if moment == "running":
        assert read_bag(lab.folder / "out" / "bag", "/score")


def test_no_node_outlives_a_launcher_that_is_killed(lab):
    probe, run = lab.probe(), lab.up("pedestrian")
    probe.next("score")
    assert len(run.children()) == 5
    run.process.kill()
    until(lambda: not run.children(), "the nodes to end")


def test_realtime_never_runs_ahead_of_the_wall_clock(lab):
    probe = lab.probe(Probe)
    lab.environment["RCP_PLANNER_EXECUTOR"] = "single_threaded"  # the only one in Humble
    lab.up("pedestrian", realtime=True)
    probe.next("filter_status")
    wall, first = probe.now(), probe.next("filter_status")
    probe.next(
        "filter_status", lambda status: seconds_between(0, status) > seconds_between(0, first) + 2
    )
    assert probe.now() - wall > 1.5e9


def test_a_filter_that_starts_late_gets_the_radius(lab):
    robot = lab.probe(Robot)
    lab.node("calibrator", r_max=0.7, out="state")
    robot.next("radius", since=0)
    lab.node("safety_filter")
    assert robot.next("filter_status", lambda status: status.radius != 1.0).radius == 0.7
