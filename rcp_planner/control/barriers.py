"""The barriers of one step, for all agents at once, as constraints on the ego's next velocity v′.

A barrier h is in metres and is not negative where the ego is safe. A step keeps it if

    h′ ≥ floor = (1 − γ) max(h, 0).

Arrays have a column per agent. d is the ego's position less the agent's, w the same for velocity,
and R the distance to keep. An agent's velocity is that of the predicted segment ahead of it.
"""

from functools import cache, lru_cache
from typing import Protocol

import numpy as np

from rcp_planner.arrays import Array
from rcp_planner.control.motion import Motion
from rcp_planner.control.qp import Vector

TINY = 1e-15  # m, so that an agent exactly on the ego gives a zero normal and not a NaN
EXIT_SPEED = 0.02  # m/s; an ego with inertia leaves a tube at this speed,
EXIT_TIME = 0.2  # s, plus its depth over this time
_ZERO = np.array(0.0)  # NumPy takes this quicker than a float


class Barrier(Protocol):
    """Every agent's barrier at one state."""

    nearest: float  # metres from the point to the nearest agent

    @property
    def floor(self) -> Array:
        """(agents,), metres."""

    def slack(self, velocity: Vector) -> Array:
        """(agents,), m/s: not negative exactly where v′ = `velocity` keeps the true barrier."""

    def normals(self) -> Array:
        """(dim, agents) n at the last `slack`: any v″ with slack + n · (v″ − v′) ≥ 0 is safe."""

    def normal(self, agent: int) -> Vector:
        """One column of `normals`."""

    def after(self, velocity: Vector) -> tuple[Array, Array | float]:
        """h′ in metres under v′ = `velocity`, and its slope along the normals in seconds."""


class OneStep:
    """The paper's barrier, h = |d| − R.

    Distance is convex, so |d′| ≥ n · d′ for every unit n: each linearisation is sound.
    """

    def __init__(self, motion: Motion, predicted: Array, dt: float) -> None:
        lag, keep, gamma = motion.lag, motion.keep, motion.gamma
        self._lag, self._keep = lag, keep
        self._ones = _ones(predicted.shape[2])
        now = np.array(motion.point) - predicted[:, 0]
        distances = np.sqrt((now * now).dot(self._ones))
        self.nearest = distances.item(distances.argmin())
        self._least: Array = np.maximum(distances, keep) * (1 - gamma) + gamma * keep
        start = motion.point
        if lag != dt:
            start = [p + (dt - lag) * motion.velocity[i] for i, p in enumerate(start)]
        self._start, self._next = start, predicted[:, 1]

    @property
    def floor(self) -> Array:
        return self._least - self._keep

    def slack(self, velocity: Vector) -> Array:
        lag, start = self._lag, self._start
        offsets = np.array([start[i] + lag * v for i, v in enumerate(velocity)]) - self._next
        self._offsets: Array = offsets
        self._distances: Array = np.sqrt((offsets * offsets).dot(self._ones))
        slack: Array = (self._distances - self._least) / lag
        return slack

    def normal(self, agent: int) -> Vector:
        distance = self._distances.item(agent) + TINY
        return [part / distance for part in self._offsets[agent].tolist()]

    def normals(self) -> Array:
        normals: Array = self._offsets.T / (self._distances + TINY)
        return normals

    def after(self, velocity: Vector) -> tuple[Array, float]:
        return self.slack(velocity) * self._lag + self.floor, self._lag


class Braking:
    """The distance that would be left after τ seconds, then braking at a, on the line of sight:

        h = n · d − R − τs − s² / 2a,    s = max(−n · w, 0),    n = m / |m|,    m = d − λw.

    As n · d ≤ |d|, h ≥ 0 means outside the tube. The next m does not depend on the command, and h′
    rises with n′ · w′, so keeping the barrier is exactly a half-space:

        n′ · w′ ≥ max(b − √(b² − min(G, 0)), G / 2aλ),    G = 2a (floor + R − |m′|),  b = a (λ + τ).
    """

    def __init__(self, motion: Motion, predicted: Array, dt: float, a: float, tau: float) -> None:
        agents, points, dim = predicted.shape
        if points > 3:
            predicted, points = predicted[:, :3], 3
        lag, keep, gamma = motion.lag, motion.keep, motion.gamma
        self._lag, self._a, self._tau, self._keep = lag, a, tau, keep
        mix, sums, react, b, b_squared, opening = _constants(dim, points, dt, lag, gamma, a, tau)
        inputs = np.empty((agents, (points + 2) * dim + 1))
        inputs[:, : points * dim] = predicted.reshape(agents, -1)
        inputs[:, points * dim :] = [*motion.point, *motion.velocity, 1.0]
        vectors = mix.dot(inputs.T)
        half = len(vectors) // 2
        products = sums.dot(vectors[:half] * vectors[half:])
        lengths = np.sqrt(products[: dim + 4])
        along = products[dim + 4 :] / lengths[1:]
        self._distances = distances = lengths[0]
        self.nearest = distances.item(distances.argmin())

        closing = np.minimum(along[2], _ZERO)
        kept = np.maximum(along[1] - closing * (closing - react), 2 * a * (1 - gamma) * keep)
        self._next_length = next_length = lengths[1]  # 2a |m′|
        self._gap = gap = kept - next_length + 2 * a * gamma * keep  # G
        self._rate = rate = np.maximum(
            b - np.sqrt(b_squared - np.minimum(gap, _ZERO)), gap * opening
        )
        # Row 2 has served. It now takes the least n′ · v′, so that `slack` is a single product.
        np.add(rate, along[0], along[2])
        self._along: Array = along

    @property
    def floor(self) -> Array:
        floor: Array = np.maximum((self._gap + self._next_length) / (2 * self._a) - self._keep, 0.0)
        return floor

    def ease_out(self) -> None:
        """Ask for no more than a walk out of the tubes that the ego is in."""
        depth = self._keep - self._distances
        gentle = np.where(depth > 0, EXIT_SPEED + depth / EXIT_TIME, np.inf)
        self._along[2] = np.minimum(self._rate, gentle) + self._along[0]

    def slack(self, velocity: Vector) -> Array:
        slack: Array = np.array([-1.0, *velocity]).dot(self._along[2:])
        return slack

    def normal(self, agent: int) -> Vector:
        normal: Vector = self._along[3:, agent].tolist()
        return normal

    def normals(self) -> Array:
        return self._along[3:]

    def after(self, velocity: Vector) -> tuple[Array, Array]:
        rate = np.array(velocity).dot(self.normals()) - self._along[0]
        closing = np.maximum(-rate, _ZERO)
        room = self._next_length / (2 * self._a) - self._keep
        after = room + self._lag * rate - closing * (self._tau + closing / (2 * self._a))
        return after, self._lag + self._tau * (closing > 0) + closing / self._a


@cache
def _ones(dim: int) -> Array:
    return np.ones(dim)


@lru_cache(maxsize=64)
def _constants(
    dim: int, points: int, dt: float, lag: float, gamma: float, a: float, tau: float
) -> tuple[Array, ...]:
    """Two matrices that give `Braking` all of its dot products at once; then four scalars.

    A NumPy call costs more than the arithmetic for fifty agents, so the calls are few. Each factor
    below is linear in an agent's (y₀, y₁, y₂) and the ego's (p, v, 1). The first matrix
    stacks the left factors on the right ones, and the second sums their products into the rows

        |d|², |2a m′|², |m|² twice, |2a m′|² dim times,   which are rooted and, but for |d|, divide
        2a m′ · (the agent's next velocity),  2a (1 − γ) m · d,  √(1 − γ) m · w,  2a m′.
    """
    basis = np.eye(5 * dim + 1)
    (y0, y1, y2, p, v), one = basis[:-1].reshape(5, dim, -1), basis[-1:]
    if points == 2:
        y2 = 2 * y1 - y0
    d, w, agent = p - y0, v - (y1 - y0) / dt, (y2 - y1) / dt
    m, ahead = d - lag * w, 2 * a * (p + (dt - lag) * v - y1 + lag * agent)
    pairs = [(d, d), (m, m), (ahead, ahead), (m, 2 * a * (1 - gamma) * d)]
    pairs += [(m, np.sqrt(1 - gamma) * w), (ahead, agent)]
    pairs += [(axis[None], one) for axis in ahead] + [(TINY * one, TINY * one)]
    mix = np.concatenate([pair[side] for side in (0, 1) for pair in pairs])
    sums = np.repeat(np.eye(len(pairs)), [len(left) for left, _ in pairs], axis=1)
    sums[1:3, -1] = 1
    rows = [0, 2, 1, 1, *[2] * dim, 5, 3, 4, *range(6, 6 + dim)]
    mix = np.delete(mix, slice(points * dim, 3 * dim), axis=1)
    b = a * (lag + tau)
    numbers = 2 * a * tau * np.sqrt(1 - gamma), b, b * b, 1 / (2 * a * lag)
    return np.ascontiguousarray(mix), sums[rows], *map(np.array, numbers)
