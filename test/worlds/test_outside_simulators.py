"""The scenarios on simulators written by others."""

import json
import runpy
import sys
from pathlib import Path

import numpy as np
import pytest

from rcp_planner import BadInput
from rcp_planner.cli.main import main
from rcp_planner.study.rollouts import run_rollouts
from rcp_planner.worlds import crazyflie, orca
from rcp_planner.worlds.protocols import rollout_rng
from rcp_planner.worlds.registry import load_scenario

NEEDS = {"orca": "pyrvo", "crazyflie": "rotorpy.vehicles.multirotor"}
LAG = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "plant_lag.py"))


@pytest.fixture(params=NEEDS)
def name(request):
    pytest.importorskip(NEEDS[request.param])
    return request.param


@pytest.fixture
def short(monkeypatch):
    """Scenes cut short, as the simulators are slow."""
    monkeypatch.setattr(orca, "STEPS", 60)
    monkeypatch.setattr(crazyflie, "STEPS", 6)
    monkeypatch.setattr(crazyflie, "_predictor", crazyflie._predictor.__wrapped__)


def rngs(*indices):
    return [rollout_rng(0, 0, index) for index in indices]


@pytest.mark.parametrize("scene", NEEDS)
def test_a_missing_simulator_is_named_with_its_extra(scene, monkeypatch):
    monkeypatch.setitem(sys.modules, NEEDS[scene], None)
    with pytest.raises(BadInput, match=rf"pip install (pyrvo|rotorpy), .*\[{scene}\]"):
        load_scenario(scene, {})


@pytest.mark.usefixtures("short")
def test_the_whole_loop_runs_and_shrinks_the_radius(name, tmp_path):
    sizes = "episodes:=2 rollouts:=2 evaluations:=1 alpha:=0.5 delta:=0.3"
    survey = "grid_radii:=2 grid_rollouts:=1 rules:=[explicit]"
    assert main(["study", name, f"out:={tmp_path}", *sizes.split(), *survey.split()]) == 0
    first, second = json.loads((tmp_path / "results.json").read_text())["rules"]["explicit"]
    assert 0 < first["quantile"] <= second["radius"] < first["radius"]
    assert second["safety_coverage"] == 1


@pytest.mark.usefixtures("short")
def test_a_rollout_does_not_depend_on_its_batch(name):
    scenario = load_scenario(name, {})
    both, alone = (run_rollouts(scenario, 0.4, rngs(*indices)) for indices in ((0, 1), (1,)))
    assert both.agents[1].tobytes() == alone.agents[0].tobytes()
    assert both.ego[1].tobytes() == alone.ego[0].tobytes()
    assert both.scores[0] != both.scores[1]


def test_the_allowance_covers_the_plants_lag_with_no_time_in_hand(name):
    least = LAG["least_clearance"](name, [(0.0, 0.0)], **LAG["BARE"])
    assert 0 <= least < 0.5


def test_a_crazyflie_enters_the_tube_without_the_allowance():
    pytest.importorskip(NEEDS["crazyflie"])
    bare = LAG["BARE"] | LAG["NO_ALLOWANCE"]
    assert LAG["least_clearance"]("crazyflie", [(0.0, 0.0)], **bare) < 0


def test_the_base_runs_on_by_its_allowance_after_a_stop_from_full_speed():
    state, wheels = np.zeros(3), np.array([orca.CRUISE, 0.0])
    for _ in range(50):
        state, wheels = orca.drive(state, wheels, np.zeros(2))
    assert state[0] == pytest.approx(orca.FILTER.tracking_error)


def test_the_crowd_gives_way_to_the_robot_who_gets_across():
    pytest.importorskip("pyrvo")
    scenario = load_scenario("orca", {})
    met, alone = (run_rollouts(scenario, 0.1, rngs(0, 1, 2), seen) for seen in (True, False))
    assert met.agents.shape[1] >= 10
    assert np.abs(met.agents - alone.agents).max() > 0.1
    assert met.distances.min() > orca.FILTER.d_min
    assert met.costs.max() < orca.STEPS * orca.DT
