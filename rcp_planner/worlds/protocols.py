"""What a user's own world and nominal policy provide. `Predictor` is in `prediction.types`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from rcp_planner.arrays import Array
from rcp_planner.prediction.types import Predictor


@dataclass(frozen=True, eq=False)
class Snapshot:
    """A batch of rollouts at one instant, in the world frame."""

    ego: Array  # (rollouts, state), as `SafetyFilter.step` takes it
    agents: Array  # (rollouts, agents, dim), metres
    velocities: Array | None = None  # the agents', m/s, if a tracker would report them


class World(Protocol):
    """The ego's plant and the agents who react to it, for a batch of rollouts side by side."""

    def reset(self, rngs: Sequence[np.random.Generator], with_ego: bool = True) -> Snapshot:
        """Start a rollout per generator. Each draws from its own alone, whatever the ego does.

        Without the ego, the agents behave as if it were not there.
        """

    def step(self, commands: Array) -> Snapshot:
        """Advance one step under (rollouts, inputs) commands, as the filter gives them."""


class Policy(Protocol):
    """The nominal controller, whose commands go through the safety filter."""

    def prepare(self, radius: float, state: Array, predicted: Array) -> bool:
        """Get ready for a rollout from `state`; False if no plan keeps clear of the tubes.

        `predicted` is (agents, horizon + 1, dim). The commands that follow must depend on these
        arguments alone, not on earlier calls.
        """

    def command(self, step: int, state: Array) -> Array:
        """The (inputs,) nominal command at `step`."""


PredictorFactory = Callable[[], Predictor]


def rollout_rng(seed: int, episode: int, index: int, stream: int = 0) -> np.random.Generator:
    """One rollout's noise, the same on ROS and off it. Stream 0 is for calibration rollouts."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(stream, episode, index)))
