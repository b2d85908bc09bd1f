"""What a user's own world and nominal policy provide. `Predictor` is in `prediction.types`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np

from rcp_planner.arrays import Array

# Independent streams of noise, for `rollout_rng`.
CALIBRATION, EVALUATION, SENSITIVITY, WITHOUT_EGO, PREDICTION = range(5)


@dataclass(frozen=True, eq=False)
class Snapshot:
    """A batch of rollouts at one instant, in the world frame."""

    ego: Array  # (rollouts, state), as `SafetyFilter.step` takes it
    agents: Array  # (rollouts, agents, dim), metres
    velocities: Array | None = None  # the agents', m/s, if a tracker would report them


@runtime_checkable
class World(Protocol):
    """The ego's plant and the agents who react to it, for a batch of rollouts side by side."""

    def reset(self, rngs: Sequence[np.random.Generator], with_ego: bool = True) -> Snapshot:
        """Start a rollout per generator. Each draws from its own alone, whatever the ego does.

        Without the ego, the agents behave as if it were not there.
        """

    def step(self, commands: Array) -> Snapshot:
        """Advance one step under (rollouts, inputs) commands, as the filter gives them."""


@runtime_checkable
class Placeable(Protocol):
    """A world whose bodies another simulator may move. Worlds need not offer it."""

    def place(self, snapshot: Snapshot) -> None:
        """Overwrite the current state with a measured one; the next `step` starts from it."""


@runtime_checkable
class Policy(Protocol):
    """The nominal controller, whose commands go through the safety filter."""

    def prepare(self, radius: float, state: Array, predicted: Array) -> bool:
        """Get ready for a rollout from `state`; False if no plan keeps clear of the tubes.

        `predicted` is (agents, horizon + 1, dim). The commands that follow must depend on these
        arguments alone, not on earlier calls.
        """

    def command(self, step: int, state: Array) -> Array:
        """The (inputs,) nominal command at `step`. Rollouts that start alike share one policy."""


def agent_ids(count: int) -> tuple[str, ...]:
    """The ids of a world's agents, in the order of `Snapshot.agents`."""
    return tuple(str(index) for index in range(count))


def rollout_rng(
    seed: int, episode: int, index: int, stream: int = CALIBRATION
) -> np.random.Generator:
    """One rollout's noise, the same on ROS and off it."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(stream, episode, index)))
