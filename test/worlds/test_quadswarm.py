"""The scenario on QuadSwarm. Put a clone of it on PYTHONPATH to run the tests that fly."""

import json
import runpy
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from rcp_planner import BadInput
from rcp_planner.cli.main import main
from rcp_planner.study.rollouts import run_rollouts
from rcp_planner.worlds import quadrotor, quadswarm
from rcp_planner.worlds.protocols import rollout_rng
from rcp_planner.worlds.quadswarm_drone import Drone, MotorNoise, simulator
from rcp_planner.worlds.registry import load_scenario

DYNAMICS = "gym_art.quadrotor_multi.quadrotor_dynamics"
NEAR = {"agent_start": "[-2.5,0.3,2,2,2,2]"}


@pytest.fixture
def installed(monkeypatch):
    """QuadSwarm, with the scene cut short."""
    pytest.importorskip(DYNAMICS)
    monkeypatch.setattr(quadswarm, "STEPS", 10)
    quadswarm._predictor.cache_clear()


@pytest.fixture
def piloted(installed, monkeypatch):
    def scenario(policy):
        monkeypatch.setitem(sys.modules, "pilot", SimpleNamespace(act=policy))
        return load_scenario("quadswarm", {**NEAR, "agent_policy": "pilot:act"})

    return scenario


def rngs(*indices):
    return [rollout_rng(0, 0, index) for index in indices]


def test_a_missing_install_is_named_with_its_fix(monkeypatch, tmp_path, capsys):
    monkeypatch.setitem(sys.modules, DYNAMICS, None)
    assert main(["study", "quadswarm", f"out:={tmp_path / 'run'}"]) == 2
    said = capsys.readouterr().err
    assert "quad-swarm-rl" in said and "PYTHONPATH" in said and "pip install numba" in said
    assert "pip install gym_art" not in said
    assert not (tmp_path / "run").exists()


def test_agents_see_themselves_from_their_goals_and_the_others_from_themselves():
    states = np.repeat([[1.0], [10.0], [100.0]], 18, axis=1)
    own, others = quadswarm.observe(states, np.array([[1.0, 2, 3], [4, 5, 6]]))
    assert own[:, :4].tolist() == [[9, 8, 7, 10], [96, 95, 94, 100]]
    assert others.shape == (2, 2, 6)
    assert others[..., 5].tolist() == [[-9, 90], [-99, -90]]
    assert states[1, 0] == 10


@pytest.mark.usefixtures("installed")
def test_the_motor_noise_is_quadswarms_own(monkeypatch):
    utilities = simulator("quad_utils")
    monkeypatch.setattr(utilities, "nr", SimpleNamespace(randn=rngs(0)[0].standard_normal))
    theirs, ours = utilities.OUNoise(4, sigma=0.01), MotorNoise(0.15, 0.01, *rngs(0))
    for _ in range(20):
        assert ours.noise() == pytest.approx(theirs.noise())


@pytest.mark.usefixtures("installed")
def test_a_drone_reaches_the_acceleration_asked_for_even_below_the_floor():
    drone, wanted, speeds = Drone(*rngs(0)), np.array([2.0, -1.0, -0.5]), []
    for _ in range(300):
        drone.accelerate(wanted)
        speeds.append(drone.state[3:6])
    assert np.abs(speeds[4][:2]).max() < 0.02  # it has to tilt first
    assert (speeds[-1] - speeds[99]) / 2 == pytest.approx(wanted, abs=0.25)
    assert drone.state[2] < -1


@pytest.mark.usefixtures("installed")
def test_the_lagging_drone_keeps_out_of_a_tube():
    def plant(name):
        world = quadswarm.QuadSwarmWorld(np.zeros(3), np.full((1, 3), 50.0), None)
        world.reset(rngs(0))
        return lambda state, command: world.step(command[None]).ego[0]

    lag = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "plant_lag.py"))
    least_clearance = lag["least_clearance"]
    scene = SimpleNamespace(
        FILTER=quadswarm.FILTER, GOAL=np.zeros(3), DT=quadrotor.DT, CRUISE=quadrotor.EGO_SPEED
    )
    least_clearance.__globals__.update(plant=plant, WORLDS={"quadswarm": scene})
    assert 0 <= least_clearance("quadswarm", [(0.0, 0.0), (0.4, 0.5)]) < 0.5


@pytest.mark.usefixtures("installed")
def test_a_rollout_does_not_depend_on_its_batch():
    scenario = load_scenario("quadswarm", NEAR)
    both, alone = (run_rollouts(scenario, 0.2, rngs(*indices)) for indices in ((0, 1), (1,)))
    assert both.agents[1].tobytes() == alone.agents[0].tobytes()
    assert both.ego[1].tobytes() == alone.ego[0].tobytes()
    assert both.scores[0] != both.scores[1]


@pytest.mark.usefixtures("installed")
def test_the_ego_moves_the_agents_but_not_their_noise():
    scenario = load_scenario("quadswarm", NEAR)

    def paths(with_ego):
        return [run_rollouts(scenario, r, rngs(0), with_ego).agents for r in (0.1, 3.0)]

    assert np.array_equal(*paths(False))
    assert not np.array_equal(*paths(True))


@pytest.mark.usefixtures("installed")
def test_the_papers_kappa_is_for_the_default_scene_alone():
    assert load_scenario("quadswarm", {}).kappa == 0.6
    for change in (NEAR, {"tracking_error": "0"}, {"agent_policy": "operator:add"}):
        assert load_scenario("quadswarm", change).kappa is None


@pytest.mark.usefixtures("installed")
def test_the_loop_shrinks_the_radius_and_prints_nothing_but_json(tmp_path, capsys):
    sizes = "episodes:=2 rollouts:=2 evaluations:=1 alpha:=0.5 delta:=0.3 grid_radii:=2"
    before = sys.modules.get("tensorflow")
    assert main(["study", "quadswarm", f"out:={tmp_path}", *sizes.split(), "--json"]) == 0
    first, second = json.loads(capsys.readouterr().out)["rules"]["explicit"]
    assert 0 < first["quantile"] <= second["radius"] < first["radius"]
    assert sys.modules.get("tensorflow") is before


def test_a_users_policy_commands_the_agents_motors(piloted):
    neighbours = set()

    def act(own, others):
        neighbours.add(others.shape[1])
        return np.repeat([[-1.0], [2 / 1.9 - 1]], 4, axis=1)  # off, and a hover

    paths = run_rollouts(piloted(act), 0.1, rngs(0)).agents[0]
    fall, hover = paths[:, 0, 2] - paths[:, -1, 2]
    assert 0.9 < fall < 9.81 * 0.5**2 / 2  # the motors take a moment to stop
    assert abs(hover) < 0.05
    assert neighbours == {1, 2}  # the rehearsal is without the ego


@pytest.mark.parametrize("answer", [None, "up", np.zeros(4), np.full((2, 4), np.nan)])
def test_a_policys_bad_answer_is_refused(piloted, answer):
    with pytest.raises(BadInput, match=r"agent_policy must return \(2, 4\) finite"):
        run_rollouts(piloted(lambda own, others: answer), 0.1, rngs(0))


@pytest.mark.parametrize("policy", [3, lambda own: own])
def test_a_policy_that_cannot_be_called_is_refused(piloted, policy):
    with pytest.raises(BadInput, match="must take two arguments"):
        piloted(policy).make_world()
