import itertools

import numpy as np
import pytest

from rcp_planner.conformal.monitor import Monitor


def first_alarm(misses, level=0.05):
    monitor = Monitor(0.1, level)
    for count, missed in enumerate(misses, start=1):
        monitor = monitor.observe(missed)
        if monitor.alarmed:
            return count
    return None


@pytest.mark.parametrize("rate", [0.1, 0.03])
def test_expected_evidence_is_one_at_alpha_and_less_below_it(rate):
    expected = 0.0
    for misses in itertools.product([False, True], repeat=8):
        monitor = Monitor(0.1, 0.01)
        for missed in misses:
            monitor = monitor.observe(missed)
        expected += monitor.evidence * rate ** sum(misses) * (1 - rate) ** (8 - sum(misses))
    assert expected == pytest.approx(1) if rate == 0.1 else expected < 1


def test_false_alarms_stay_under_the_level_however_often_it_looks():
    streams = np.random.default_rng(0).random((300, 400)) < 0.1
    assert np.mean([first_alarm(stream) is not None for stream in streams]) <= 0.05


def test_a_long_good_past_does_not_hide_a_change():
    changed = np.random.default_rng(0).random(60) < 0.6
    assert 5000 < first_alarm([False] * 5000 + list(changed)) < 5060
