import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rcp_planner import BadInput, explicit_update
from rcp_planner.conformal.implicit import TOLERANCE, implicit_update

GRID = np.linspace(0.2, 2.0, 19).tolist()


@given(st.floats(0.2, 2), st.floats(0, 2.5), st.floats(0, 0.9))
def test_linear_planner_gives_the_explicit_rule(deployed, quantile, kappa):
    found = implicit_update(quantile, kappa, lambda r: abs(r - deployed), [*GRID, deployed])
    wanted = max(0.2, explicit_update(deployed, quantile, kappa))
    if wanted > 2 + 1e-9:
        assert found == math.inf
    elif wanted < 2 - 1e-9:
        assert -1e-12 <= found - wanted <= 2 * TOLERANCE


@given(st.integers(0, 10**6), st.floats(0, 1.5))
def test_ragged_residual_gives_only_a_checked_radius_and_skips_no_grid_solution(seed, quantile):
    steps = np.random.default_rng(seed).uniform(-0.3, 1.5, 60)  # negative: infeasible
    asked = []

    def change(radius):
        asked.append(radius)
        value = steps[int(radius * 29)]
        return None if value < 0 else value

    def holds(radius):
        return change(radius) is not None and radius - quantile - change(radius) >= 0

    found = implicit_update(quantile, 1.0, change, GRID)
    assert found == math.inf or (found in asked and holds(found) and 0.2 <= found <= 2)
    assert not any(holds(radius) for radius in GRID if radius < found)


def test_first_of_two_stretches_of_solutions_is_taken():
    def change(radius):
        return 0.0 if 0.63 <= radius <= 0.75 or radius > 1.5 else 5.0

    assert implicit_update(0.3, 1.0, change, GRID) == pytest.approx(0.63, abs=2 * TOLERANCE)


def test_deployed_radius_survives_a_gain_too_steep_for_the_grid():
    found = implicit_update(0.5, 200.0, lambda r: abs(r - 1.234), [*GRID, 1.234])
    assert found == pytest.approx((0.5 + 200 * 1.234) / 201, abs=2 * TOLERANCE)


@pytest.mark.parametrize("change", [None, math.nan, math.inf, 3.0])
def test_no_solution_below_r_max_is_infinity(change):
    assert implicit_update(0.5, 1.0, lambda radius: change, GRID) == math.inf


@pytest.mark.parametrize(("quantile", "beta"), [(math.nan, 1), (-1, 1), (1, -1), (1, math.nan)])
def test_bad_numbers_are_refused(quantile, beta):
    with pytest.raises(BadInput):
        implicit_update(quantile, beta, abs, GRID)
