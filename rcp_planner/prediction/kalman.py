"""A constant-velocity Kalman filter for each agent, for noisy tracks."""

from dataclasses import dataclass

import numpy as np

from rcp_planner.arrays import NANOSECONDS, Array
from rcp_planner.prediction.linear import MEMORY, extrapolate
from rcp_planner.prediction.types import RECEDING, Frame, PredictorSpec

FIRST_SPEED_DEVIATION = 2.0  # m/s, of a new agent's velocity about its first guess


@dataclass(frozen=True)
class _Belief:
    """One agent's state. The axes are alike and independent, so they share a covariance."""

    stamp: int
    mean: Array  # (2, dim): position and velocity
    covariance: Array  # (2, 2)


class Kalman:
    """Estimates position and velocity from positions, then predicts a straight line.

    Over a step h:  F = [[1, h], [0, 1]],  Q = a² [[h³/3, h²/2], [h²/2, h]],  R = p²,  with
    p = `position_noise` in m and a = `acceleration_noise` in m/s^1.5. A tracker's own velocity is
    only the first guess, since it comes from the same positions.
    """

    def __init__(
        self, dt: float, horizon: int, dim: int, position_noise: float, acceleration_noise: float
    ) -> None:
        name = f"kalman({position_noise:.9g},{acceleration_noise:.9g})"
        self.spec = PredictorSpec(name, RECEDING, dt, horizon, dim)
        self._r, self._q = position_noise**2, acceleration_noise**2
        self._beliefs: dict[str, _Belief] = {}

    def predict(self, frame: Frame) -> Array:
        """(agents, horizon + 1, dim), metres; step 0 is the filtered position."""
        self._beliefs = {
            agent: old for agent, old in self._beliefs.items() if frame.stamp - old.stamp <= MEMORY
        }
        means = np.zeros((len(frame.ids), 2, self.spec.dim))
        means[:, 0] = frame.positions
        if frame.velocities is not None:
            means[:, 1] = np.nan_to_num(frame.velocities)
        for row, agent in enumerate(frame.ids):
            if agent in self._beliefs:
                belief = self._update(self._beliefs[agent], frame.stamp, frame.positions[row])
            else:
                spread = np.diag([self._r, FIRST_SPEED_DEVIATION**2])
                belief = _Belief(frame.stamp, means[row].copy(), spread)
            self._beliefs[agent], means[row] = belief, belief.mean
        return extrapolate(means[:, 0], means[:, 1], self.spec.times)

    def _update(self, belief: _Belief, stamp: int, position: Array) -> _Belief:
        h = (stamp - belief.stamp) / NANOSECONDS
        step = np.array([[1.0, h], [0.0, 1.0]])
        noise = self._q * np.array([[h**3 / 3, h**2 / 2], [h**2 / 2, h]])
        mean, covariance = step @ belief.mean, step @ belief.covariance @ step.T + noise
        gain = covariance[:, :1] / (covariance[0, 0] + self._r)
        return _Belief(stamp, mean + gain * (position - mean[0]), covariance - gain * covariance[0])
