"""What predictors take and give."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from rcp_planner.arrays import Array, nanoseconds
from rcp_planner.prediction.tubes import Tubes

ANCHORED = "anchored"
RECEDING = "receding"
STILL = "still"  # begins the id of an agent that has a person's shape, but was never seen to move


@dataclass(frozen=True)
class PredictorSpec:
    """Which predictions a radius was calibrated for. It is valid for no others."""

    name: str  # with any parameters that change the predictions, their tubes or their scores
    mode: str  # anchored: once, at a rollout's start; receding: afresh at every frame
    dt: float  # seconds between predicted positions
    horizon: int  # steps
    dim: int

    @property
    def signature(self) -> str:
        """The spec as one line; equal specs give equal lines."""
        return f"{self.name} {self.mode} dt={self.dt:.9g} horizon={self.horizon} dim={self.dim}"

    @property
    def times(self) -> Array:
        """(horizon + 1,) seconds from a prediction's stamp to each of its steps."""
        return np.arange(self.horizon + 1, dtype=np.float64) * self.dt


@dataclass(frozen=True, eq=False)
class Frame:
    """Everyone seen at one instant, in the fixed frame. No rows means that nobody is there."""

    stamp: int  # nanoseconds
    ids: tuple[str, ...]
    positions: Array  # (agents, dim), metres
    velocities: Array | None = None  # (agents, dim), m/s; NaN rows where there is none
    robot: Array | None = None  # (dim,), metres: where the robot was then, if that is known
    unstamped: bool = False  # `stamp` is a time of arrival, and nobody has declared the latency


@dataclass(frozen=True, eq=False)
class Forecast:
    """One prediction for everyone, in the fixed frame."""

    stamp: int  # nanoseconds, of step 0
    ids: tuple[str, ...]  # unique, and stable from one forecast to the next
    positions: Array  # (agents, horizon + 1, dim), metres
    spec: PredictorSpec
    # (agents, dim), measured at `stamp`; NaN rows for lost agents. Receding forecasts carry it,
    # and it is the truth that earlier ones are scored against.
    observed: Array | None = None
    tubes: Tubes | None = None  # None if they are constant
    # An agent's prediction is scored if they come within `reach` metres of `robot`, (dim,), before
    # its horizon ends. If either is None, everyone's is.
    reach: float | None = None
    robot: Array | None = None
    unstamped: bool = False  # as in `Frame`; no radius is certified for such a forecast

    @property
    def end(self) -> int:
        """The stamp of the last step."""
        return self.stamp + self.spec.horizon * nanoseconds(self.spec.dt)

    def tube_radii(self, radius: float) -> Array:
        """(agents, horizon + 1) metres round the positions, allowances included."""
        return (self.tubes or Tubes.constant(*self.positions.shape[:2])).radii(radius)

    def tubes_at(self, radius: float, times: Array) -> tuple[Array, Array]:
        """(agents, m, dim) centres and (agents, m) radii at (m,) `times`, seconds after `stamp`."""
        radii = sample_paths(self.tube_radii(radius)[..., None], self.spec.dt, times)[..., 0]
        return sample_paths(self.positions, self.spec.dt, times), radii


class Predictor(Protocol):
    """Says where agents will go. One instance serves one stream of frames, in time order."""

    @property
    def spec(self) -> PredictorSpec:
        """What these predictions are."""

    def predict(self, frame: Frame) -> Array:
        """(agents, horizon + 1, dim), metres, in the order of `frame.ids`; step 0 is now."""


def sample_paths(paths: Array, dt: float, times: Array) -> Array:
    """Read (agents, steps + 1, dim) paths at `times`, (m,) seconds after step 0.

    Linear between steps, and along the first or last segment outside them. Gives (agents, m, dim).
    """
    place = times / dt
    before = np.minimum(np.maximum(place.astype(np.intp), 0), paths.shape[1] - 2)
    start = paths.take(before, axis=1)
    sampled: Array = start + (paths.take(before + 1, axis=1) - start) * (place - before)[:, None]
    return sampled
