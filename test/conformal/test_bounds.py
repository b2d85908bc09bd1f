import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binomtest

from rcp_planner import BadInput, conformal_quantile, explicit_update
from rcp_planner.conformal import bounds
from rcp_planner.conformal.quantile import conformal_rank


@given(st.floats(0, 0.33), st.floats(-1, 1), st.integers(0, 10**6))
def test_iterating_the_rule_stays_within_every_bound(kappa, lean, seed):
    resting, radius = 5.0, 9.0
    noise = np.random.default_rng(seed).uniform(-0.2, 0.2, 15)
    for error, bound in zip(noise, bounds.error_bounds(4.0, noise, kappa), strict=True):
        quantile = resting + lean * kappa * (radius - resting) + error
        before, radius = radius, explicit_update(radius, quantile, kappa)
        assert abs(radius - before) <= bounds.step_bound(before, quantile, kappa) + 1e-12
        assert abs(radius - resting) <= bound + 1e-12
        # The cost V(r) = 2r + sin r has slopes between 1 and 3.
        cost, first, best = (2 * r + np.sin(r) for r in (radius, 9.0, resting))
        assert abs(cost - best) <= bounds.cost_gap_bound(bound, 3.0) + 1e-9
        assert first - cost >= bounds.improvement_bound(4.0, bound, 1.0) - 1e-9


def test_error_bounds_are_the_papers_closed_form_and_tend_to_its_limit():
    found = bounds.error_bounds(2.0, [0.1] * 200, 0.2)
    assert found[2] == pytest.approx(0.5**3 * 2 + 1.25 * 0.1 * (1 - 0.5**3) / 0.5)
    assert found[-1] == pytest.approx(bounds.limiting_error(0.1, 0.2))


def test_no_limit_is_claimed_from_a_third_up():
    with pytest.raises(BadInput, match="1/3"):
        bounds.limiting_error(0.1, 1 / 3)


def test_quantile_error_bound_holds_and_is_not_vacuous():
    samples = np.random.default_rng(0).uniform(0, 2, (200, 300))
    errors = np.abs([conformal_quantile(scores) - 1.8 for scores in samples])
    bound = bounds.quantile_error_bound(300, conformal_rank(300), 0.1, 0.05, density=0.5)
    assert np.mean(errors > bound) <= 0.05
    assert bound < 3 * errors.max()


def test_confidence_is_spent_and_never_negative():
    assert bounds.overall_confidence([0.05, 0.025]) == pytest.approx(0.925)
    assert bounds.overall_confidence([0.05] * 30) == 0


@pytest.mark.parametrize("hits", [0, 1, 57, 60])
def test_share_interval_is_scipys_exact_one(hits):
    assert bounds.share_interval(hits / 60, 60) == pytest.approx(
        binomtest(hits, 60).proportion_ci()
    )


def test_quantile_interval_holds_the_truth_as_often_as_it_says():
    samples = np.random.default_rng(0).uniform(size=(2000, 100))
    low, high, _ = np.transpose([bounds.quantile_interval(scores, 0.9) for scores in samples])
    assert 0.94 <= np.mean((low <= 0.9) & (high >= 0.9)) <= 0.99
    assert bounds.quantile_interval(samples[0, :30], 0.9) is None
