import cmath
import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from rcp_planner.worlds.corridor.measured_base import MeasuredBase


def measured(*poses):
    base = MeasuredBase()
    for time, place, yaw in poses:
        rotation = Rotation.from_euler("z", yaw).as_matrix()
        base.measure(time, np.array([place.real, place.imag, 0.0]), rotation)
        base.go_to(time)
    return base


@pytest.mark.parametrize("speed", [0.5, -0.5])
def test_lost_reports_are_filled_in_across_the_half_turn(speed):
    def on_arc(time, turn_rate=0.8):
        yaw = math.pi - 0.03 + turn_rate * time
        return time, 2 + 1j + cmath.rect(speed / turn_rate, yaw - math.pi / 2), yaw

    base = measured(on_arc(0.0), on_arc(0.1))
    assert (base.speed, base.turn_rate) == pytest.approx((speed, 0.8), abs=1e-3)
    for time, place, yaw in map(on_arc, (0.02, 0.06, 0.1)):
        base.go_to(time)
        assert base.position == pytest.approx(place, abs=1e-3)
        assert base.yaw == pytest.approx(math.remainder(yaw, math.tau))


def test_a_base_that_slides_sideways_is_not_at_rest():
    assert abs(measured((0.0, 0j, 0.0), (0.02, 0.004j, 0.0)).speed) == pytest.approx(0.2)


def test_the_solvers_jitter_is_rest_and_a_repeated_report_changes_nothing():
    still = measured((0.0, 0j, 0.0), (0.02, 1e-6 + 0j, 1e-6))
    assert (still.speed, still.turn_rate) == (0, 0)
    assert measured((0.0, 0j, 0.0), *[(0.02, 0.01 + 0j, 0.0)] * 2).speed == pytest.approx(0.5)
