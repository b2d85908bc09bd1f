"""The two checks on a scan that the filters are set beside."""

from types import SimpleNamespace

import numpy as np
import pytest

from rcp_planner.study.corridor.baselines import BASELINES, PADDED
from rcp_planner.study.corridor.shift import Shift, run_shift


def answer(way, wall, speed=0.5, turn_rate=0.0):
    """The command that leaves, with a wall across the way `wall` metres ahead."""
    angles = np.linspace(-1.2, 1.2, 481)
    scan = SimpleNamespace(angle_min=-1.2, angle_increment=0.005, ranges=wall / np.cos(angles))
    twist = SimpleNamespace(linear=SimpleNamespace(x=speed), angular=SimpleNamespace(z=turn_rate))
    driver = BASELINES[way]()
    driver.hear("scan", scan, 0)
    driver.hear("cmd_vel_nominal", twist, 0)
    return driver.decide(0)


def test_the_stop_box_is_all_or_nothing():
    assert answer("stop_box", 0.75) == (0.5, 0.0)
    assert answer("stop_box", 0.65) == (0.0, 0.0)
    assert answer("stop_box", 0.65, 0.0, 1.0) == (0.0, 1.0)


@pytest.mark.parametrize("gap", [0.02, 0.22, 0.42, 0.9])
def test_the_slow_down_leaves_its_look_ahead_before_a_collision(gap):
    speed, _ = answer("ttc", PADDED + gap)
    assert min(0.5, gap / 1.2) - 0.05 < speed <= min(0.5, gap / 1.2)


def test_the_slow_down_keeps_the_arc():
    speed, turn_rate = answer("ttc", 0.6, 0.5, 0.2)
    assert 0 < speed < 0.5 and turn_rate / speed == pytest.approx(0.4)


@pytest.mark.parametrize("way", ["stop_box", "ttc"])
def test_the_walls_alone_cost_a_baseline_no_time(way):
    free, checked = (run_shift(Shift(w, {"people_per_minute": 0}, 0, 2)) for w in ("none", way))
    assert [trip.time for trip in checked] == pytest.approx([trip.time for trip in free], abs=0.3)
