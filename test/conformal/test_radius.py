import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

from rcp_planner import BadInput, explicit_update
from rcp_planner.conformal.score import rollout_scores

lengths = st.floats(0, 10)


def test_the_papers_first_quadrotor_step():
    assert explicit_update(8, 1.31, 0.6) == pytest.approx(3.82, abs=0.005)


@given(lengths, lengths, st.floats(0, 0.99))
def test_the_update_is_the_root_of_the_inequality(radius, quantile, kappa):
    root = brentq(lambda r: r - quantile - kappa * abs(r - radius), -1, 2000, xtol=1e-12)
    assert explicit_update(radius, quantile, kappa) == pytest.approx(root, abs=1e-8)


@pytest.mark.parametrize(
    "arguments", [(1, 1, -0.1), (1, 1, math.nan), (-1, 1, 0), (1, math.inf, 0)]
)
def test_bad_numbers_are_refused(arguments):
    with pytest.raises(BadInput):
        explicit_update(*arguments)


def test_kappa_of_one_points_to_the_implicit_rule():
    with pytest.raises(BadInput, match="implicit"):
        explicit_update(1, 1, 1)


def test_the_score_is_the_largest_error_over_time_and_agents():
    predicted, actual = np.random.default_rng(0).normal(size=(2, 4, 3, 6, 2))
    expected = [
        max(map(math.dist, ours.reshape(-1, 2), theirs.reshape(-1, 2)))
        for ours, theirs in zip(predicted, actual, strict=True)
    ]
    assert rollout_scores(predicted, actual) == pytest.approx(expected)
