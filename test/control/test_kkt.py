import numpy as np
import pytest
from support.control import PLANNER, START, walker

from rcp_planner import BadInput
from rcp_planner.control.kkt import plan_sensitivity
from rcp_planner.control.planner import OpenLoopPlanner


@pytest.mark.parametrize(("u_max", "radius"), [(5.0, 0.78), (5.0, 2.0), (0.9, 1.0)])
def test_the_sensitivity_matches_finite_differences(u_max, radius):
    planner = OpenLoopPlanner(0.1, u_max, 0.8, PLANNER.goal)
    plan = planner.plan(START, walker(), radius)
    assert (np.abs(plan.commands).max() > u_max - 1e-6) == (u_max < 1)
    low, high = (planner.plan(START, walker(), radius + h, plan).commands for h in (-1e-3, 1e-3))
    expected = np.linalg.norm(high - low, axis=1).max() / 2e-3
    assert plan_sensitivity(planner, plan, walker(), radius) == pytest.approx(expected, rel=0.02)


def test_a_plan_that_touches_no_tube_does_not_depend_on_the_radius():
    assert plan_sensitivity(PLANNER, PLANNER.plan(START, walker(9), 1), walker(9), 1) == 0


@pytest.mark.parametrize(("planned", "asked"), [(2.5, 2.5), (1.0, 0.5), (1.0, 1.5)])
def test_an_infeasible_plan_or_one_for_another_radius_gives_no_number(planned, asked):
    with pytest.raises(BadInput, match="radius"):
        plan_sensitivity(PLANNER, PLANNER.plan(START, walker(), planned), walker(), asked)
