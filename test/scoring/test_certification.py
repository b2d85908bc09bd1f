"""What a recording's rollouts may certify."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.recordings import long_table, walks

from rcp_planner.conformal.settings import CalibrationSettings
from rcp_planner.recordings.calibrate import calibrate_recordings
from rcp_planner.scoring import flaws
from rcp_planner.scoring.certification import certify_rollouts, confirm_rollouts
from rcp_planner.scoring.rollout import Rollout

SETTINGS = CalibrationSettings(kappa=0.25)


@pytest.fixture
def calibrate(tmp_path):
    (tmp_path / "walk.csv").write_text(long_table(walks(1, 620), time=lambda k: f"{k / 10}"))
    return lambda **values: (
        calibrate_recordings([tmp_path / "walk.csv"], {"window": 1.0, **values}).certificate
    )


def test_back_to_back_windows_back_a_robots_radius_only_on_the_users_word(calibrate):
    silent, vouched = (calibrate(radius=1.0, kappa=0.25, **more) for more in ({}, {"spacing": 0}))
    assert (silent.certified, "set spacing" in silent.reason) == (False, True)
    assert (vouched.basis, vouched.radius) == ("transferred", silent.radius)


def test_back_to_back_windows_still_describe_their_recording(calibrate):
    described = calibrate()
    assert (described.certified, described.basis) == (True, "none")
    assert "back-to-back windows within" in described.summary
    assert not described.in_service().certified


@pytest.mark.parametrize(
    ("bad", "certified", "quantile"), [(2, True, 0.2), (5, True, 0.9), (15, False, 0.9)]
)
def test_rollouts_that_spacing_skips_can_veto_a_certificate(bad, certified, quantile):
    skipped = [Rollout(0, 1, 0.9 if n < bad else 0.1, flaws.TOO_SOON) for n in range(50)]
    rollouts = [Rollout(0, 1, 0.2)] * 50 + skipped
    assert confirm_rollouts(rollouts, SETTINGS, 0.5, 0.025).certified == certified
    certificate = certify_rollouts(rollouts, SETTINGS, 1.0)
    assert (certificate.certified, certificate.quantile) == (certified, quantile)


@pytest.mark.parametrize(("every", "certified"), [(12, False), (100, True)])
def test_calm_counted_rollouts_confirm_only_what_the_skipped_bear_out(every, certified):
    """With one miss in 12 the share is under α, but 80 rollouts are too few to be sure of that."""
    rollouts = [
        Rollout(0, 1, 0.9 if n % every == 1 else 0.1, flaws.TOO_SOON * bool(n % 4))
        for n in range(320)
    ]
    assert confirm_rollouts(rollouts, SETTINGS, 0.5, 0.025).certified == certified


@given(st.lists(st.tuples(st.floats(0, 1), st.booleans()), max_size=100), st.integers(0, 99))
def test_whoever_picks_the_rollouts_to_halt_gains_nothing_by_it(more, seed):
    picks = [(score, False) for score in np.random.default_rng(seed).random(45)] + more
    whole = [Rollout(0, 1, score) for score, _ in picks]
    halted = [Rollout(0, 1, score, flaws.HALTING * halts) for score, halts in picks]
    assert certify_rollouts(halted, SETTINGS).quantile >= certify_rollouts(whole, SETTINGS).quantile
    trials = [confirm_rollouts(each, SETTINGS, 0.98, 0.025) for each in (halted, whole)]
    assert trials[0].misses == trials[1].misses
    assert trials[0].certified <= trials[1].certified
