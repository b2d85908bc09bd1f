import numpy as np
import pytest
from support.control import PLANNER, START, walker

from rcp_planner import BadInput
from rcp_planner.control.models import advance
from rcp_planner.control.planner import OpenLoopPlanner
from rcp_planner.control.safety_filter import SafetyFilter


@pytest.mark.parametrize(("radius", "cost"), [(2.0, 0.0887), (0.78, 0.0452)])
def test_the_pedestrian_scene_has_its_known_cost(radius, cost):
    assert PLANNER.plan(START, walker(), radius).cost == pytest.approx(cost, abs=1e-4)


@pytest.mark.parametrize("y", [1.0, 0.5, 0.2])
@pytest.mark.parametrize("radius", [0.2, 0.78, 2.0])
def test_a_plan_rides_the_edge_and_passes_the_filter_to_the_bit(y, radius):
    predicted = walker(y)
    plan = PLANNER.plan(START, predicted, radius)
    safety, state = SafetyFilter("single_integrator", 2, 0.1, 5.0, 0.8, gamma=1.0), START
    assert plan.feasible
    assert 0 <= plan.clearance < 1e-5
    for step, command in enumerate(plan.commands):
        result = safety.step(state, command, predicted[:, step:], radius)
        assert (result.status, result.command.tobytes()) == ("passed", command.tobytes())
        state = advance("single_integrator", state, command, 0.1)
        assert (state == plan.states[step + 1]).all()


def test_the_cheaper_side_is_taken_and_a_tie_always_goes_right():
    assert PLANNER.plan(START, walker(0.3), 1.0).states[:, 1].max() > 2
    for radius in np.linspace(0.2, 2.0, 7):
        assert PLANNER.plan(START, walker(0.5), radius).states[:, 1].min() < -0.4


def test_a_warm_start_is_followed_and_a_useless_one_does_no_harm():
    cold = PLANNER.plan(START, walker(), 1.0)
    other_side = PLANNER.plan(START, walker(), 1.0, cold.commands * [1, -1])
    assert other_side.feasible
    assert other_side.cost > cold.cost
    warm = PLANNER.plan(START, walker(), 1.0, PLANNER.plan(START, walker(), 2.0))
    assert warm.commands == pytest.approx(cold.commands, abs=1e-4)
    collinear = PLANNER.plan(START, walker(0.5), 1.0)
    stuck = PLANNER.plan(START, walker(0.5), 1.0, np.zeros((50, 2)))
    assert stuck.cost == pytest.approx(collinear.cost)


def test_a_start_inside_a_tube_is_infeasible_and_the_plan_leads_out():
    plan = PLANNER.plan(START, walker(), 2.5)
    assert (plan.feasible, plan.reason) == (False, "the start is inside a tube")
    assert np.linalg.norm(plan.states - walker()[0], axis=1)[1:].min() >= 3.3


def test_an_ego_too_slow_to_get_out_of_the_way_is_told_so():
    plan = OpenLoopPlanner(0.1, 0.05, 0.8, [6.0, 0.5]).plan(START, walker(0.5), 1.0)
    assert not plan.feasible
    assert plan.clearance < 0
    assert np.abs(plan.commands).max() <= 0.05


@pytest.mark.parametrize("dim", [2, 3])
def test_plans_among_several_agents_keep_the_limit_and_the_true_constraint(dim):
    rng, goal = np.random.default_rng(dim), 6 * np.eye(dim)[0]
    for _ in range(4):
        starts = goal * rng.uniform(0.4, 0.8, (3, 1)) + rng.normal(scale=0.5, size=(3, dim))
        drift = rng.normal(scale=0.05, size=(3, 1, dim))
        predicted = starts[:, None] + drift * np.arange(21)[:, None]
        plan = OpenLoopPlanner(0.25, 1.4, 0.3, goal).plan(np.zeros(dim), predicted, 0.5)
        assert plan.feasible
        assert np.linalg.norm(plan.states - predicted, axis=-1).min() >= 0.8
        assert np.abs(plan.commands).max() <= 1.4
        assert np.linalg.norm(plan.states[-1] - goal) < 1


def test_with_nobody_near_the_plan_is_straight():
    plan = PLANNER.plan(START, np.zeros((0, 51, 2)), 1.0)
    assert plan.commands == pytest.approx(np.tile([4.2 / 5.01, 0], (50, 1)))


@pytest.mark.parametrize(
    "change",
    [
        {"start": [np.nan, 0]},
        {"predicted": np.zeros((51, 2))},
        {"radius": -1},
        {"warm_start": np.zeros((3, 2))},
    ],
)
def test_bad_input_is_refused_by_name(change):
    with pytest.raises(BadInput, match=next(iter(change))):
        PLANNER.plan(**{"start": START, "predicted": walker(), "radius": 1.0} | change)
