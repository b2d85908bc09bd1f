import numpy as np
import pytest
from support.walkers import forecasts, frames, hiding, rollouts

from rcp_planner.prediction.forecaster import Forecaster, PredictionSettings
from rcp_planner.prediction.kalman import FIRST_SPEED_DEVIATION, Kalman
from rcp_planner.prediction.types import Frame


def radii(people, ticks, **values):
    made = forecasts(frames(people, ticks), tube="widening", **values)
    return [forecast.tube_radii(1.0) for forecast in made]


def test_a_constant_tube_is_the_radius_for_young_and_lost_tracks_too():
    for forecast in forecasts(frames(hiding(3), 40)):
        assert forecast.tube_radii(0.7).tolist() == [[0.7] * 6]


def test_a_widening_tube_has_a_width_now_and_the_radius_at_the_horizon():
    (tube,) = radii(hiding(0), 20)[-1]
    assert (tube[0], tube[-1]) == pytest.approx((0.2, 1.0))
    assert (np.diff(tube) > 0).all()


def test_a_young_tracks_tube_narrows_and_a_lost_ones_grows():
    ends = [tubes[0, -1] for tubes in radii(hiding(4), 36)]
    assert (np.diff(ends[:7]) < 0).all()
    assert (np.diff(ends[30:35]) > 0).all()
    assert ends[6] == ends[30] == ends[35] == pytest.approx(1.0)


@pytest.mark.parametrize(("speed", "scored"), [(1.9, False), (2.5, True)])
def test_a_new_track_is_scored_on_what_exceeds_its_allowance(speed, scored):
    stream = frames(lambda t: {"a": (speed * t / 10, 0)}, 40)
    score = rollouts(stream, 2.0, tube="widening", agent_speed=2.0)[0].score
    assert score == pytest.approx(0.5 * (speed - 2.0) * scored, rel=0.1, abs=1e-9)


def test_an_id_that_jumps_is_young_again():
    ends = [t[0, -1] for t in radii(lambda t: {"a": (9 * (t >= 10), 0)}, 11)]
    assert ends[10] == ends[0] > ends[9]


def test_a_false_detection_is_not_avoided_for_as_long_as_a_lost_walker():
    counts = [len(t) for t in radii(lambda t: {} if t else {"x": (1, 0)}, 5, keep_lost=1.0)]
    assert counts == [1, 1, 0, 0, 0]
    assert [len(t) for t in radii(hiding(20), 43, keep_lost=1.0)][-3:] == [1, 0, 0]


def test_the_signature_holds_all_that_shapes_the_tubes_and_is_as_released_without_them():
    def signature(**values):
        return Forecaster(PredictionSettings(**values)).spec.signature

    assert signature() == "constant_velocity receding dt=0.1 horizon=5 dim=2"
    changes = [{}, {"tube_start": 0.3}, {"agent_speed": 2}, {"reach": 2}, {"reach": 3}]
    found = {signature(), signature(reach=2), *(signature(tube="widening", **c) for c in changes)}
    assert len(found) == 7


def test_kalman_equals_the_textbook_filter_at_uneven_rates():
    rng, predictor = np.random.default_rng(0), Kalman(0.1, 1, 2, 0.05, 0.7)
    mean, spread, stamp = np.zeros((2, 2)), np.diag([0.05**2, FIRST_SPEED_DEVIATION**2]), 0
    predictor.predict(Frame(0, ("a",), np.zeros((1, 2))))
    for milliseconds, seen in zip(rng.integers(10, 900, 40), rng.normal(size=(40, 2)), strict=True):
        h, stamp = milliseconds / 1000, stamp + int(milliseconds) * 10**6
        step = np.array([[1, h], [0, 1]])
        mean = step @ mean
        spread = step @ spread @ step.T + 0.49 * np.array([[h**3 / 3, h**2 / 2], [h**2 / 2, h]])
        gain = spread[:, :1] / (spread[0, 0] + 0.05**2)
        mean, spread = mean + gain * (seen - mean[0]), spread - gain * spread[0]
        (path,) = predictor.predict(Frame(stamp, ("a",), seen[None]))
        assert path == pytest.approx(np.array([mean[0], mean[0] + 0.1 * mean[1]]))
