"""A constant-velocity Kalman filter for each agent, for noisy tracks."""

import numpy as np

from rcp_planner.arrays import NANOSECONDS, Array
from rcp_planner.prediction.linear import MEMORY, extrapolate
from rcp_planner.prediction.types import RECEDING, Frame, PredictorSpec

FIRST_SPEED_DEVIATION = 2.0  # m/s, of a new agent's velocity about its first guess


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
        self._times = self.spec.times
        # Each agent's stamp, covariance (xx, xv, vv) and mean. The axes are alike and independent,
        # so they share a covariance. The mean is (2, dim): position and velocity.
        self._beliefs: dict[str, tuple[int, float, float, float, Array]] = {}
        self._swept = 0

    def predict(self, frame: Frame) -> Array:
        """(agents, horizon + 1, dim), metres; step 0 is the filtered position."""
        now, beliefs = frame.stamp, self._beliefs
        if abs(now - self._swept) > MEMORY:
            beliefs = {agent: old for agent, old in beliefs.items() if now - old[0] <= MEMORY}
            self._beliefs, self._swept = beliefs, now
        guesses = np.zeros((len(frame.ids), 2, self.spec.dim))
        guesses[:, 0] = frame.positions
        if frame.velocities is not None:
            guesses[:, 1] = np.nan_to_num(frame.velocities)
        means, steps, spreads = [], [], []
        for row, agent in enumerate(frame.ids):
            old = beliefs.get(agent)
            if old is None or now - old[0] > MEMORY:
                means.append(guesses[row])
                steps.append((0.0, 0.0, 0.0))
                spreads.append((self._r, 0.0, FIRST_SPEED_DEVIATION**2))
            else:
                stamp, xx, xv, vv, mean = old
                h = (now - stamp) / NANOSECONDS
                xx += h * (2 * xv + h * (vv + self._q * h / 3))
                xv += h * (vv + self._q * h / 2)
                gain, pull = xx / (xx + self._r), xv / (xx + self._r)
                means.append(mean)
                steps.append((h, gain, pull))
                spreads.append((xx - gain * xx, xv - gain * xv, vv + self._q * h - pull * xv))
        state, table = np.array(means).reshape(guesses.shape), np.array(steps).reshape(-1, 3, 1)
        state[:, 0] += table[:, 0] * state[:, 1]
        state += table[:, 1:] * (frame.positions - state[:, 0])[:, None]
        for agent, spread, mean in zip(frame.ids, spreads, state, strict=True):
            beliefs[agent] = (now, *spread, mean)
        return extrapolate(state[:, 0], state[:, 1], self._times)
