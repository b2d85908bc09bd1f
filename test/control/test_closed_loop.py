"""Whole runs through the filter."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from support.control import DT, EGOS, RADIUS, at_rest, backend, drive, make, paths  # noqa: F401

from rcp_planner.control.models import advance

cross = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "crossings.py"))["cross"]


@pytest.mark.parametrize("speed", [0.0, 0.5])
@pytest.mark.parametrize("name", EGOS)
def test_an_exact_head_on_meeting_is_passed_on_the_right(name, speed):
    safety = make(name)
    ahead = np.eye(safety.dim)[0]
    states, results = drive(safety, 7 * ahead, [4 * ahead], -speed * ahead, steps=300)
    assert len(results) < 300
    assert {result.status for result in results} == {"passed", "modified"}
    assert min(result.clearance for result in results) >= 0
    assert states[np.abs(states[:, 1]).argmax(), 1] < 0


def test_a_vertical_head_on_meeting_is_passed_too():
    up = np.array([0.0, 0.0, 1.0])
    _, results = drive(make("double_3d"), 7 * up, [4 * up], -0.5 * up, steps=300)
    assert len(results) < 300
    assert min(result.clearance for result in results) >= 0


def test_a_goal_inside_a_tube_is_waited_for_without_chatter():
    _, results = drive(make("single"), np.array([2.7, 0.0]), [[3.0, 0.0]], steps=400)
    assert max(np.abs(result.command).max() for result in results[-20:]) < 0.01


@pytest.mark.parametrize("name", ["single_a_max", "unicycle_a_max", "double"])
def test_only_the_braking_barrier_stops_a_heavy_base_in_time(name):
    def least(barrier):
        safety = make(name, a_max=0.3, gamma=0.5, barrier=barrier)
        wall = [[5.0, y] for y in np.arange(-3, 3.1, 0.5)]
        _, results = drive(safety, np.array([9.0, 0.0]), wall, steps=200)
        return min(result.clearance for result in results)

    assert least("braking") >= 0 > least("one_step")


@pytest.mark.parametrize("name", EGOS)
def test_an_ego_that_starts_deep_inside_several_tubes_gets_out(name):
    safety = make(name)
    agents = np.random.default_rng(0).uniform(-0.5, 2.0, (5, safety.dim))
    _, results = drive(safety, np.full(safety.dim, 30.0), agents, steps=300, radius=4.0)
    outside = [result.clearance > -1e-9 for result in results]
    assert results[0].clearance < -3
    assert all(outside[outside.index(True) :])


@pytest.mark.parametrize("name", ["single", "double"])
def test_a_parked_ego_steps_aside_and_is_not_pushed_along(name):
    safety = make(name)
    state = at_rest(safety)
    for step in range(300):
        result = safety.step(
            state, safety.stop(state), paths([[2, 0]], [-0.5, 0], step * DT), RADIUS
        )
        assert result.clearance >= 0
        state = advance(safety.settings.model, state, result.command, DT)
    assert np.linalg.norm(state[:2]) < 3


@pytest.mark.usefixtures("backend")
@pytest.mark.parametrize("dim", [2, 3])
def test_a_double_integrator_crosses_five_agents_without_entering_a_tube(dim):
    runs = [cross(seed, dim) for seed in range(40)]
    assert min(run.clearance for run in runs) >= 0
    assert np.mean([np.isfinite(run.time) for run in runs]) >= 0.95


def test_the_papers_barrier_enters_tubes_in_the_same_crossings():
    assert all(cross(seed, 3, barrier="one_step", gamma=0.5).clearance < 0 for seed in range(5))
