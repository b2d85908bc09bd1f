import numpy as np
import pytest

from rcp_planner import BadInput
from rcp_planner.conformal.sensitivity import Lipschitz, estimate_slopes


def test_analytic_beta_is_the_papers_sum_and_bounds_a_system_that_meets_its_constants():
    constants = Lipschitz(xx=1.02, xu=0.1, yy=0.97, yx=0.05, yu=0.01)
    ego = 0.1 * (1.02**30 - 1) / 0.02
    assert constants.beta(30) == pytest.approx((0.05 * ego + 0.01) * (1 - 0.97**30) / 0.03)
    x = y = 0.0
    for _ in range(30):
        x, y = 1.02 * x + 0.1, 0.97 * y + 0.05 * x + 0.01
    assert 0.5 * constants.beta(30) < y <= constants.beta(30)


def test_slopes_of_known_maps_are_found_in_the_rollout_that_reacts_most():
    radii, rng = [0.0, 1.0, 2.0], np.random.default_rng(0)
    noise, unit = rng.normal(size=(2, 3, 5, 2)), np.array([0.6, 0.8])
    commands = [np.tile(radius**2 * unit, (2, 4, 1)) for radius in radii]
    paths = [noise.copy() for _ in radii]
    for radius, path in zip(radii, paths, strict=True):
        path[1, 2, 3] += 0.25 * radius**2 * unit
    slopes = estimate_slopes(radii, commands, paths)
    assert slopes.local == pytest.approx((0.25, 0.75))
    assert (slopes.kappa, slopes.beta, slopes.planner) == pytest.approx((0.75, 0.25, 3.0))


def test_policy_that_ignores_the_radius_has_no_slope():
    slopes = estimate_slopes([0, 1], [np.ones((1, 4, 2))] * 2, [np.ones((1, 1, 5, 2))] * 2)
    assert (slopes.kappa, slopes.beta, slopes.planner) == (0, 0, 0)


@pytest.mark.parametrize(("radii", "value"), [([1.0], 0), ([1.0, 1.0], 0), ([0.0, 1.0], np.nan)])
def test_bad_grid_or_paths_are_refused(radii, value):
    with pytest.raises(BadInput):
        estimate_slopes(radii, [np.ones((1, 4, 2))] * 2, [np.full((1, 1, 5, 2), value)] * 2)
