"""The barriers of one step, for all agents at once, as constraints on the ego's next velocity v′.

A barrier h is in metres and is not negative where the ego is safe. A step keeps it if

    h′ ≥ floor = (1 − γ) max(h, 0).

Arrays have a column per agent. d is the ego's position less the agent's, w the same for velocity,
and R the distance to keep. An agent's velocity is that of the predicted segment ahead of it.
"""

from functools import cache
from typing import Protocol

import numpy as np

from rcp_planner.arrays import Array
from rcp_planner.control.motion import Motion
from rcp_planner.control.qp import Vector

TINY = 1e-30  # m², so that an agent exactly on the ego gives a zero normal and not a NaN
EXIT_SPEED = 0.02  # m/s; an ego with inertia leaves a tube at this speed,
EXIT_TIME = 0.2  # s, plus its depth over this time


class Barrier(Protocol):
    """Every agent's barrier at one state."""

    nearest: float  # metres from the point to the nearest agent
    floor: Array  # (agents,), metres

    def slack(self, velocity: Vector) -> Array:
        """(agents,), m/s: not negative exactly where v′ = `velocity` keeps the true barrier."""

    def normals(self) -> Array:
        """(dim, agents) n at the last `slack`: any v″ with slack + n · (v″ − v′) ≥ 0 is safe."""

    def after(self, velocity: Vector) -> tuple[Array, Array | float]:
        """h′ in metres under v′ = `velocity`, and its slope along the normals in seconds."""


class OneStep:
    """The paper's barrier, h = |d| − R.

    Distance is convex, so |d′| ≥ n · d′ for every unit n: each linearisation is sound.
    """

    def __init__(self, motion: Motion, predicted: Array, dt: float, gamma: float) -> None:
        self._lag, self._keep = motion.lag, motion.keep
        self._ones = _ones(predicted.shape[2])
        now = np.subtract(motion.point, predicted[:, 0])
        distances = np.sqrt((now * now).dot(self._ones))
        self.nearest = distances.item(distances.argmin())
        self.floor = np.maximum(distances - motion.keep, 0.0) * (1 - gamma)
        self._least = self.floor + motion.keep
        self._next, self._start = predicted[:, 1], motion.point
        if motion.lag != dt:
            drift = dt - motion.lag
            self._start = [p + drift * motion.velocity[i] for i, p in enumerate(motion.point)]

    def slack(self, velocity: Vector) -> Array:
        lag, start = self._lag, self._start
        self._offsets = np.subtract(
            [start[i] + lag * v for i, v in enumerate(velocity)], self._next
        )
        self._distances: Array = np.sqrt((self._offsets * self._offsets).dot(self._ones) + TINY)
        slack: Array = (self._distances - self._least) / lag
        return slack

    def normals(self) -> Array:
        normals: Array = self._offsets.T / self._distances
        return normals

    def after(self, velocity: Vector) -> tuple[Array, float]:
        return self.slack(velocity) * self._lag + self.floor, self._lag


class Braking:
    """The distance that would be left after braking at `a` along the line of sight n:

        h = n · d − R − min(n · w, 0)² / 2a,    n = m / |m|,    m = d − λw.

    As n · d ≤ |d|, h ≥ 0 means outside the tube. The next m does not depend on the command, and h′
    rises with n′ · w′, so keeping the barrier is exactly a half-space: with g = floor + R − |m′|,

        n′ · w′ ≥ g / λ  if g ≥ 0,    aλ − √(a²λ² − 2ag)  otherwise.
    """

    def __init__(self, motion: Motion, predicted: Array, dt: float, gamma: float, a: float) -> None:
        agents, points, dim = predicted.shape
        lag = motion.lag
        self._lag, self._a = lag, a
        of_agents, of_ego, sums = _mixers(dim, min(points, 3), dt, lag)
        vectors = of_agents.dot(predicted[:, :3].reshape(agents, -1).T)
        vectors += of_ego.dot(motion.point + motion.velocity)[:, None]
        products = sums.dot(vectors[: 5 * dim] * vectors[5 * dim :])
        lengths = np.sqrt(products[:3] + TINY)  # |d|, |m|, |m′|
        self._distances = distances = lengths[0]
        self.nearest = distances.item(distances.argmin())
        room, next_length = lengths[1] - motion.keep, lengths[2]
        rate = products[3] / lengths[1]  # n · w
        h = room + rate * (lag - np.minimum(rate, 0.0) * (0.5 / a))
        self.floor = np.maximum(h, 0.0) * (1 - gamma)

        self._room = next_length - motion.keep
        g = self.floor - self._room
        # Both cases at once, and with no cancellation: 2g / (λ + √(λ² − 2 min(g, 0) / a)).
        self._rate = g / (np.sqrt(np.minimum(g, 0.0) * (-0.5 / a) + lag * lag / 4) + lag / 2)
        self._normals: Array = vectors[2 * dim : 3 * dim] / next_length
        self._agent_rate = products[4] / next_length
        self._need: Array = self._rate + self._agent_rate

    def ease_out(self, keep: float) -> None:
        """Ask for no more than a walk out of the tubes, of radius `keep`, that the ego is in."""
        depth = keep - self._distances
        gentle = np.where(depth > 0, EXIT_SPEED + depth / EXIT_TIME, np.inf)
        self._need = np.minimum(self._rate, gentle) + self._agent_rate

    def slack(self, velocity: Vector) -> Array:
        slack: Array = np.dot(velocity, self._normals) - self._need
        return slack

    def normals(self) -> Array:
        return self._normals

    def after(self, velocity: Vector) -> tuple[Array, Array]:
        rate = np.dot(velocity, self._normals) - self._agent_rate
        braking = np.minimum(rate, 0.0) / self._a
        return self._room + rate * (self._lag - braking / 2), self._lag - braking


@cache
def _ones(dim: int) -> Array:
    return np.ones(dim)


@cache
def _mixers(dim: int, points: int, dt: float, lag: float) -> tuple[Array, Array, Array]:
    """Matrices that give `Braking` its five dot products in four NumPy calls.

    The first takes an agent's (y₀, y₁, y₂) and the second the ego's (p, v) to the stacked vectors
    (d, m, m′, m, m′) and (d, m, m′, w, the agent's next velocity). The third sums over axes.
    """
    y0, y1, y2, p, v = np.eye(5)
    if points == 2:
        y2 = 2 * y1 - y0
    d, w, agent = p - y0, v - (y1 - y0) / dt, (y2 - y1) / dt
    m, m_next = d - lag * w, p + (dt - lag) * v - y1 + lag * agent
    mix, axes = np.array([d, m, m_next, m, m_next, d, m, m_next, w, agent]), np.eye(dim)
    sums = np.repeat(np.eye(5), dim, axis=1)
    return np.kron(mix[:, :points], axes), np.kron(mix[:, 3:], axes), sums
