"""What the built-in worlds share: fixed starts, a batch of states, and noise per rollout."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from rcp_planner.arrays import Array
from rcp_planner.errors import BadInput
from rcp_planner.worlds.protocols import Snapshot

BLOCK = 64  # steps of noise that are drawn at once


class BatchedWorld(ABC):
    """A `World` and `Placeable` that needs only its dynamics, `advance`.

    Keep those elementwise, so that a rollout has the same bits in a batch of any size.
    """

    def __init__(self, ego: Array, agents: Array, velocities: Array | None = None) -> None:
        """Every rollout starts from this (state,) ego and these (agents, dim) agents."""
        self._start = (ego, agents, np.zeros_like(agents) if velocities is None else velocities)

    def reset(self, rngs: Sequence[np.random.Generator], with_ego: bool = True) -> Snapshot:
        """Start a rollout per generator."""
        self._rngs, self._with_ego, self._step = rngs, with_ego, 0
        self._now = Snapshot(*(np.repeat(part[None], len(rngs), axis=0) for part in self._start))
        return self._now

    def place(self, snapshot: Snapshot) -> None:
        """Overwrite the current state. Without velocities, the agents keep theirs."""
        now = self._now
        velocities = now.velocities if snapshot.velocities is None else snapshot.velocities
        parts = [np.array(p, dtype=float) for p in (snapshot.ego, snapshot.agents, velocities)]
        shapes = [now.ego.shape, now.agents.shape, now.agents.shape]
        if [p.shape for p in parts] != shapes or not all(np.isfinite(p).all() for p in parts):
            raise BadInput(f"a placed state must be finite and have the shapes {shapes}")
        self._now = Snapshot(*parts)

    def step(self, commands: Array) -> Snapshot:
        """Advance one step under (rollouts, inputs) commands."""
        if self._step % BLOCK == 0:
            shape = (BLOCK, *self._now.agents.shape[1:])
            self._noise = np.stack([rng.standard_normal(shape) for rng in self._rngs], axis=1)
        noise = self._noise[self._step % BLOCK]
        self._now = self.advance(self._now, commands, noise, self._with_ego)
        self._step += 1
        return self._now

    @abstractmethod
    def advance(self, now: Snapshot, commands: Array, noise: Array, with_ego: bool) -> Snapshot:
        """The next state. `noise` is standard normal, (rollouts, agents, dim)."""


def lengths(vectors: Array) -> Array:
    """(..., dim) vectors give their (..., 1) lengths."""
    result: Array = np.sqrt(np.add.reduce(vectors * vectors, axis=-1, keepdims=True))
    return result


def directions(vectors: Array, known: Array | None = None) -> Array:
    """(..., dim) vectors scaled to length 1, given any `known` lengths; zero stays zero."""
    return vectors / np.maximum(lengths(vectors) if known is None else known, 1e-12)


def limited(vectors: Array, most: float) -> Array:
    """(..., dim) vectors, shortened to the length `most` where they are longer."""
    return vectors * (most / np.maximum(lengths(vectors), most))
