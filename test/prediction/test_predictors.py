import numpy as np
import pytest

from rcp_planner.arrays import nanoseconds
from rcp_planner.prediction.kalman import FIRST_SPEED_DEVIATION, Kalman
from rcp_planner.prediction.linear import ConstantVelocity, NominalVelocity
from rcp_planner.prediction.types import Frame, sample_paths


def one(time, position, velocity=None):
    velocities = None if velocity is None else np.array([velocity], dtype=float)
    return Frame(nanoseconds(time), ("a",), np.array([position], dtype=float), velocities)


def test_nominal_velocity_ignores_what_the_agent_does():
    path = NominalVelocity((-0.5, 0), 0.1, 50).predict(one(0, (4.8, 1), (9, 9)))[0]
    assert path[[0, -1]] == pytest.approx(np.array([[4.8, 1], [2.3, 1]]))


def test_constant_velocity_prefers_the_trackers_and_else_differences():
    predictor = ConstantVelocity(0.4, 2, 2)
    assert predictor.predict(one(0, (0, 0)))[0, -1] == pytest.approx([0, 0])
    assert predictor.predict(one(0.4, (0.4, 0), (np.nan,) * 2))[0, -1] == pytest.approx([1.2, 0])
    assert predictor.predict(one(0.8, (0.8, 0), (0, 1)))[0, -1] == pytest.approx([0.8, 0.8])


def test_a_fast_tracker_does_not_turn_noise_into_speed():
    predictor = ConstantVelocity(0.4, 1, 2)
    ends = [predictor.predict(one(i / 100, (0.01 * (i % 2), 0)))[0, 1, 0] for i in range(100)]
    assert max(map(abs, ends)) < 0.03


def test_kalman_equals_the_gaussian_posterior_worked_out_in_one_piece():
    rng, noise, drift = np.random.default_rng(0), 0.05, 0.7
    times = np.concatenate([[0], np.cumsum(rng.integers(50, 300, 12))]) / 1000
    measured = np.outer(times, [1.0, -0.5]) + rng.normal(0, noise, (13, 2))
    kalman = Kalman(0.1, 5, 2, noise, drift)
    for time, position in zip(times, measured, strict=True):
        path = kalman.predict(one(time, position))[0]

    def covariance(s, t):  # of integrated Brownian motion from an uncertain start
        low, high = np.minimum.outer(s, t), np.maximum.outer(s, t)
        start = noise**2 + FIRST_SPEED_DEVIATION**2 * np.outer(s, t)
        return start + drift**2 * low**2 * (3 * high - low) / 6

    seen = times[1:]
    weights = np.linalg.solve(
        covariance(seen, seen) + noise**2 * np.eye(12), measured[1:] - measured[0]
    )
    assert path == pytest.approx(
        measured[0] + covariance(times[-1] + kalman.spec.times, seen) @ weights
    )


def test_paths_are_read_between_and_beyond_their_steps():
    paths = np.array([[[0.0, 0], [1, 0], [1, 2]]])
    expected = np.array([[0.5, 0], [1, 1], [1, 4]])
    assert sample_paths(paths, 0.5, np.array([0.25, 0.75, 1.5]))[0] == pytest.approx(expected)
