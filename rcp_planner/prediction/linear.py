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
        self._memory, self._times = max(MEMORY, 2 * self._baseline), self.spec.times
        self._frames: deque[Frame] = deque()  # from the newest that is a baseline old
        self._older: dict[str, tuple[int, Array]] = {}  # each absent agent's last sample before it

    def predict(self, frame: Frame) -> Array:
        """(agents, horizon + 1, dim), metres."""
        frames, old = self._frames, frame.stamp - self._baseline
        while len(frames) > 1 and frames[1].stamp <= old:
            self._retire(frames.popleft(), frames[0], frame.stamp)
        frames.append(Frame(frame.stamp, frame.ids, frame.positions.copy()))
        then = frames[0]
        if not frame.stamp - self._memory <= then.stamp <= old:
            velocities = np.zeros_like(frame.positions)
        elif then.ids == frame.ids:
            velocities = (frame.positions - then.positions) / (
                (frame.stamp - then.stamp) / NANOSECONDS
            )
        else:
            velocities = self._velocities(frame, then)
        if frame.velocities is not None:
            velocities = np.where(np.isfinite(frame.velocities), frame.velocities, velocities)
        return extrapolate(frame.positions, velocities, self._times)

    def _retire(self, frame: Frame, successor: Frame, now: int) -> None:
        if frame.ids != successor.ids:
            staying, since = set(successor.ids), now - self._memory
            self._older = {a: sample for a, sample in self._older.items() if sample[0] >= since}
            for row, agent in enumerate(frame.ids):
                if agent not in staying:
                    self._older[agent] = frame.stamp, frame.positions[row]

    def _velocities(self, frame: Frame, then: Frame) -> Array:
        places = {agent: row for row, agent in enumerate(then.ids)}
        rows = [row for row, agent in enumerate(frame.ids) if agent in places]
        moves = frame.positions[rows] - then.positions[[places[frame.ids[row]] for row in rows]]
        velocities = np.zeros_like(frame.positions)
        velocities[rows] = moves / ((frame.stamp - then.stamp) / NANOSECONDS)
        for row, agent in enumerate(frame.ids):
            if agent not in places and agent in self._older:
                stamp, earlier = self._older[agent]
                if frame.stamp - stamp <= self._memory:
                    seconds = (frame.stamp - stamp) / NANOSECONDS
                    velocities[row] = (frame.positions[row] - earlier) / seconds
        return velocities
