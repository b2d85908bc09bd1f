import math
from fractions import Fraction

import numpy as np
import pytest

from rcp_planner.conformal.confirm import Trial, trial_level
from rcp_planner.conformal.settings import CalibrationSettings
from rcp_planner.conformal.trials import Confirmer, TrialState
from rcp_planner.prediction.types import PredictorSpec

SPEC = PredictorSpec("constant_velocity", "receding", 0.1, 5, 2)


def chance_of_confirming(rate, alpha, level, longest=600):
    """Exactly, over every path of misses, with no giving up."""
    alive, confirmed = np.array([1.0]), 0.0
    for count in range(1, longest):
        alive = np.convolve(alive, [1 - rate, rate])
        for misses in range(count + 1):
            if not Trial(alpha, level, count, misses).confirmed:
                break
            confirmed, alive[misses] = confirmed + alive[misses], 0.0
    return confirmed


@pytest.mark.parametrize(("count", "misses"), [(0, 0), (34, 0), (65, 1), (200, 9), (12, 12)])
def test_the_evidence_is_the_formula(count, misses):
    alpha = Fraction(1, 10)
    terms = (
        (p / alpha) ** misses * ((1 - p) / (1 - alpha)) ** (count - misses)
        for p in (Fraction(0), alpha / 5, alpha / 2)
    )
    assert Trial(0.1, 0.05, count, misses).evidence == pytest.approx(float(sum(terms) / 3))


@pytest.mark.parametrize(("alpha", "level"), [(0.1, 0.025), (0.3, 0.1)])
def test_a_miss_rate_of_alpha_is_confirmed_no_more_often_than_the_level(alpha, level):
    assert level / 2 < chance_of_confirming(alpha, alpha, level, 300) <= level
    assert chance_of_confirming(alpha / 5, alpha, level, 300) > 0.99


def test_the_levels_of_a_whole_life_sum_to_delta():
    assert 0.0499 < math.fsum(trial_level(0.05, failures) for failures in range(10**4)) < 0.05


def test_remaining_is_the_first_count_that_confirms():
    assert Trial(0.1, 0.05).remaining == 34
    for trial in (Trial(0.1, 0.025), Trial(0.1, 0.001, 50, 4), Trial(0.5, 0.1, 3, 1)):
        more = trial.remaining
        assert Trial(trial.alpha, trial.level, trial.count + more, trial.misses).confirmed
        assert not Trial(trial.alpha, trial.level, trial.count + more - 1, trial.misses).confirmed


def machine(**values):
    made = Confirmer(TrialState(1.0), CalibrationSettings(r_max=1.0, **values), SPEC, hold=30)
    made.start(1.0)
    return made


def until_change(confirmer, score):
    return next(c for _ in range(1000) if (c := confirmer.observe(score)))


def proposal(confirmer, score):
    while not confirmer.due:
        confirmer.observe(score)
    return confirmer.propose()


def test_scores_that_chose_a_radius_or_were_not_counted_do_not_test_it():
    confirmer = machine(kappa=0.25)
    assert until_change(confirmer, 0.5).basis == "confirmed"
    assert proposal(confirmer, 0.5).radius == pytest.approx(0.6)
    assert confirmer.start(0.6).basis == "none"
    assert not any(confirmer.observe(0.5, counted=False) for _ in range(100))
    confirmed = until_change(confirmer, 0.5)
    assert (confirmed.rollouts, confirmed.level) == (Trial(0.1, 0.025).remaining, 0.025)


@pytest.mark.parametrize("end", ["hopeless", "alarm", "replaced"])
def test_whatever_ends_a_trial_spends_delta(end):
    confirmer = machine()
    confirmer.observe(2.0)
    if end == "hopeless":
        until_change(confirmer, None)
    elif end == "alarm":
        confirmer.withdraw("an alarm")
    assert confirmer.start(1.0).level == pytest.approx(0.05 / 6)


def test_a_failed_radius_is_a_floor_until_the_scores_are_calmer():
    confirmer = machine()
    held = until_change(confirmer, 0.3)
    confirmer.start(proposal(confirmer, 0.3).radius)
    assert until_change(confirmer, 0.5) == held
    assert proposal(confirmer, 0.3).radius == 0.5
    assert [proposal(confirmer, 0.1).radius for _ in range(2)][-1] == pytest.approx(0.3)


def test_less_than_a_tenth_is_not_worth_a_trial():
    confirmer = machine()
    until_change(confirmer, 0.91)
    assert proposal(confirmer, 0.91) is None


def test_a_failed_r_max_says_what_would_do_and_is_retried_only_on_better_scores():
    confirmer = machine()
    assert "raise r_max: 1.24 m" in until_change(confirmer, 1.234).reason
    assert proposal(confirmer, 1.234) is None
    assert [proposal(confirmer, 0.5) for _ in range(2)][-1].radius == 1.0
    assert "raise r_max" in confirmer.start(1.0).reason
    assert confirmer.state.failures == 1


def test_a_withdrawn_radius_is_not_fallen_back_on():
    confirmer = machine()
    until_change(confirmer, 0.3)
    confirmer.start(0.3)
    until_change(confirmer, 0.3)
    after = confirmer.withdraw("an alarm")
    assert (after.radius, after.certified, confirmer.state.held) == (1.0, False, None)


def test_a_withdrawn_radius_is_not_proposed_again_on_the_scores_that_first_proposed_it():
    confirmer = machine()
    until_change(confirmer, 0.3)
    confirmer.start(0.3)
    until_change(confirmer, 0.3)
    for _ in range(100):
        confirmer.observe(0.5)
    confirmer.withdraw("an alarm")
    until_change(confirmer, 0.3)
    assert proposal(confirmer, 0.3).radius == 0.5
