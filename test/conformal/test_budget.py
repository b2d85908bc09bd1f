import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binom

from rcp_planner.conformal.budget import STEP, Budget, Stretch, rate_bound
from rcp_planner.errors import BadInput

EXAMPLE = Budget(0.02, 0.2, 1.8, 0.5, 0.1)
budgets = st.builds(
    Budget,
    st.floats(0.005, 0.5),
    st.floats(0.05, 0.5),
    st.floats(0.5, 3),
    st.floats(0.05, 2),
    st.floats(0.06, 0.3),
)
runs = st.lists(st.tuples(st.sampled_from("eck"), st.integers(1, 40)), max_size=30)


def worst_stretch(word, share):
    """By brute force, for a word of encounters e, close calls c and contacts k."""
    sums = np.cumsum([0, *({"e": -share, "c": 1, "k": 0}[letter] for letter in word)])
    return np.triu(sums[None] - sums[:, None]).max()


def test_the_worked_example():
    assert EXAMPLE.slack == pytest.approx(4 * math.log(1.8 * 0.5 / (0.2 * 0.1)) + 1)
    assert (EXAMPLE.needed, Budget(0.03, 0.2, 1, 1, 0.1).needed) == (50, 34)
    cautions = EXAMPLE.start(0.8) + STEP * np.array([0, 1, 3, 4, 9, 10])
    assert [round(EXAMPLE.radius(x), 2) for x in cautions] == [0.8, 1.03, 1.69, 1.8, 1.8, 1.8]
    limits = [limit and round(limit, 2) for limit in map(EXAMPLE.speed_limit, cautions)]
    assert limits == [None, None, None, 0.41, 0.12, 0.1]


@given(budgets, runs)
def test_the_caution_is_the_sum_of_its_steps_since_it_last_lay_on_the_floor(budget, runs):
    word = "".join(letter * count for letter, count in runs).replace("k", "")
    caution, moves = budget.start(0.6), {"e": budget.after_encounter, "c": budget.after_close_call}
    sums = np.cumsum([0, *(0.25 if letter == "c" else -0.25 * budget.share for letter in word)])
    expected = max(caution + sums[-1], math.log(budget.r_min) + sums[-1] - sums.min())
    for letter in word:
        caution = moves[letter](caution)
    assert caution == pytest.approx(expected, abs=1e-9)


@given(budgets, runs, st.integers(1, 4))
def test_no_order_of_events_beats_the_bound(budget, runs, at_once):
    """Close calls come `at_once` whenever the robot does not crawl, and contacts at any time."""
    caution, word, stretch = budget.start(0.0), "", Stretch()
    for letter in "".join(letter * count for letter, count in runs):
        if letter == "c" and budget.speed_limit(caution) == budget.crawl:
            continue
        move = {"e": budget.after_encounter, "c": budget.after_close_call}
        for _ in range(at_once if letter == "c" else 1):
            caution, word = move.get(letter, budget.after_contact)(caution), word + letter
            stretch.add({"e": -budget.share, "c": 1, "k": 0}[letter])
    assert stretch.worst == pytest.approx(worst_stretch(word, budget.share), abs=1e-9)
    assert stretch.worst <= budget.slack + at_once - 1 + 1e-9


def test_the_bound_is_nearly_reached():
    caution, calls = EXAMPLE.start(0.0), 0
    while EXAMPLE.speed_limit(caution) != EXAMPLE.crawl:
        caution, calls = EXAMPLE.after_close_call(caution), calls + 1
    assert EXAMPLE.slack - 1 < calls <= EXAMPLE.slack


@given(budgets, st.floats(-5, 1e6), st.floats(0, 3))
def test_more_caution_never_narrows_the_radius_or_raises_the_speed(budget, caution, more):
    limits = [budget.speed_limit(x) or math.inf for x in (caution, caution + more)]
    assert budget.crawl <= limits[1] <= limits[0]
    assert budget.radius(caution) <= budget.radius(caution + more) <= budget.r_max
    assert caution <= budget.after_contact(caution) <= max(caution, budget.crawling)


def test_a_largest_radius_below_the_least_is_refused():
    with pytest.raises(BadInput, match="r_max"):
        Budget(0.02, 0.2, 0.1, 0.5, 0.1)


@pytest.mark.parametrize("delta", [0.05, 0.3])
def test_the_rate_bound_holds_however_often_it_is_read(delta):
    """It is lowest just before an event, so each life is read at all of those moments."""
    lives, rate = 4000, 3.0
    hours = np.random.default_rng(0).exponential(1 / rate, (lives, 200)).cumsum(axis=1)
    events = np.array([rate_bound(count, 1.0, delta) for count in range(200)])
    failures = int((events / hours < rate).any(axis=1).sum())
    assert delta / 2 * lives < failures <= binom.isf(0.001, lives, delta)


def test_the_rate_bound_needs_driving_and_falls_with_it():
    assert rate_bound(0, 0.0, 0.05) is None
    assert rate_bound(2, 10.0, 0.05) == pytest.approx((2 + math.log(20)) / (1 - 1 / math.e) / 10)
