"""Straight-line predictors: ŷ(t) = y + v t."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from rcp_planner.arrays import NANOSECONDS, Array, nanoseconds
from rcp_planner.prediction.types import ANCHORED, RECEDING, Frame, PredictorSpec

MEMORY = nanoseconds(10.0)  # how long a predictor remembers an agent that it no longer sees


def extrapolate(positions: Array, velocities: Array, times: Array) -> Array:
    """(agents, dim) positions and velocities give (agents, len(times), dim) paths."""
    return positions[:, None, :] + velocities[:, None, :] * times[None, :, None]


class NominalVelocity:
    """The paper's predictor: everyone keeps one given velocity, whatever the ego does."""

    def __init__(self, velocity: Sequence[float], dt: float, horizon: int) -> None:
        """`velocity`: (dim,), m/s, fixed frame."""
        self._velocity = np.array([velocity], dtype=float)
        name = f"nominal_velocity({','.join(f'{part:.9g}' for part in velocity)})"
        self.spec = PredictorSpec(name, ANCHORED, dt, horizon, len(velocity))

    def predict(self, frame: Frame) -> Array:
        """(agents, horizon + 1, dim), metres."""
        return extrapolate(frame.positions, self._velocity, self.spec.times)


class ConstantVelocity:
    """Everyone keeps their velocity: the tracker's, or else their move over the last `dt`.

    An agent seen for less than that is predicted to stand still, and is scored on it.
    """

    def __init__(self, dt: float, horizon: int, dim: int, mode: str = RECEDING) -> None:
        self.spec = PredictorSpec("constant_velocity", mode, dt, horizon, dim)
        self._baseline = nanoseconds(0.75 * dt)  # under dt, to allow for jitter in the stamps
        self._history: dict[str, deque[tuple[int, Array]]] = {}

    def predict(self, frame: Frame) -> Array:
        """(agents, horizon + 1, dim), metres."""
        self._history = {
            agent: samples
            for agent, samples in self._history.items()
            if frame.stamp - samples[-1][0] <= max(MEMORY, 2 * self._baseline)
        }
        velocities = np.zeros_like(frame.positions)
        for row, (agent, position) in enumerate(zip(frame.ids, frame.positions, strict=True)):
            samples = self._history.setdefault(agent, deque())
            samples.append((frame.stamp, position))
            while frame.stamp - samples[min(1, len(samples) - 1)][0] >= self._baseline:
                samples.popleft()
            then, earlier = samples[0]
            if frame.stamp - then >= self._baseline:
                velocities[row] = (position - earlier) / ((frame.stamp - then) / NANOSECONDS)
        if frame.velocities is not None:
            velocities = np.where(np.isfinite(frame.velocities), frame.velocities, velocities)
        return extrapolate(frame.positions, velocities, self.spec.times)
