import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binomtest

from rcp_planner import BadInput, InsufficientData, RcpError, conformal_quantile
from rcp_planner.conformal.quantile import conformal_rank, rollouts_needed

levels = st.integers(1, 60).map(lambda percent: percent / 100 + 1e-4)


def rank_in_exact_arithmetic(count, alpha, delta):
    miss, total = Fraction(alpha), Fraction(0)
    for covered in range(count):
        total += math.comb(count, covered) * (1 - miss) ** covered * miss ** (count - covered)
        if total >= 1 - Fraction(delta):
            return covered + 1
    return None


@given(st.integers(0, 120), levels, levels)
def test_exact_rank_equals_a_sum_of_fractions(count, alpha, delta):
    expected = rank_in_exact_arithmetic(count, alpha, delta)
    if expected is None:
        with pytest.raises(InsufficientData):
            conformal_rank(count, alpha, delta)
    else:
        assert conformal_rank(count, alpha, delta) == expected


@pytest.mark.parametrize(
    ("count", "exact", "hoeffding"), [(150, 142, 150), (200, 188, 198), (1000, 916, 939)]
)
def test_known_ranks(count, exact, hoeffding):
    scores = np.random.default_rng(0).permutation(count) + 1.0
    assert conformal_quantile(scores) == exact
    assert conformal_quantile(scores, method="hoeffding") == hoeffding


@pytest.mark.parametrize(("method", "needed"), [("exact", 29), ("hoeffding", 150)])
def test_too_few_rollouts_never_fall_back_to_the_largest_score(method, needed):
    with pytest.raises(InsufficientData, match=f"need {needed}") as raised:
        conformal_quantile(np.ones(needed - 1), method=method)
    assert raised.value.needed == needed
    assert conformal_quantile(np.arange(needed), method=method) == needed - 1


@given(levels, levels, st.integers(0, 500))
def test_exact_rank_is_never_above_hoeffdings(alpha, delta, extra):
    count = rollouts_needed(alpha, delta, "hoeffding") + extra
    assert conformal_rank(count, alpha, delta) <= conformal_rank(count, alpha, delta, "hoeffding")


def test_coverage_falls_short_in_at_most_delta_of_calibrations():
    draws = np.random.default_rng(0).random((4000, 60))  # a uniform score is its own coverage
    short = sum(conformal_quantile(scores) < 0.9 for scores in draws)
    assert binomtest(short, len(draws), 0.05, alternative="greater").pvalue > 0.01
    one_rank_lower = np.sort(draws)[:, conformal_rank(60) - 2]
    assert (one_rank_lower < 0.9).mean() > short / len(draws)


@pytest.mark.parametrize("score", [math.nan, math.inf, -0.1])
def test_a_bad_score_is_refused(score):
    with pytest.raises(BadInput, match="score 40"):
        conformal_quantile([1.0] * 40 + [score])


@pytest.mark.parametrize(
    "options",
    [
        {"alpha": 0},
        {"alpha": 1},
        {"alpha": math.nan},
        {"delta": -1},
        {"delta": "x"},
        {"method": "?"},
    ],
)
def test_a_bad_level_or_method_is_named(options):
    with pytest.raises(RcpError, match=next(iter(options))):
        conformal_quantile(np.ones(200), **options)
