"""Where the agents really were, at the instants that forecasts speak of."""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from rcp_planner.arrays import NANOSECONDS, Array, nanoseconds
from rcp_planner.prediction.types import Forecast, Frame

Integers = NDArray[np.int64]

JITTER = 0.5  # m that a sighting may lie beyond what its agent's speed explains


class Sightings:
    """A stretch of frames as one table, so that many forecasts are looked up at once."""

    def __init__(self, frames: Sequence[Frame], dim: int) -> None:
        """`frames`: in time order, with unique ids; NaN rows are not sightings."""
        self._codes: dict[str, int] = defaultdict(itertools.count().__next__)
        self._stamps = np.array([frame.stamp for frame in frames], dtype=np.int64)
        agents = self.codes(frames)
        indices = np.repeat(np.arange(len(frames)), [len(frame.ids) for frame in frames])
        places = np.concatenate([np.zeros((0, dim)), *(f.positions[:, :dim] for f in frames)])
        seen = np.isfinite(places.sum(axis=1))
        self._set(agents[seen], indices[seen], places[seen])

    def code(self, agent: str) -> int:
        """The number that stands for an id."""
        return self._codes[agent]

    def codes(self, frames: Iterable[Frame | Forecast]) -> Integers:
        """The agent of each row of each frame, in order."""
        ids: tuple[str, ...] = ()
        parts = [np.zeros(0, dtype=np.int64)]
        for frame in frames:
            if frame.ids == ids:
                parts.append(parts[-1])
            else:
                ids = frame.ids
                parts.append(np.fromiter(map(self._codes.__getitem__, ids), np.int64, len(ids)))
        return np.concatenate(parts)

    def continue_as(self, successions: Iterable[tuple[str, str, int]]) -> None:
        """For each (agent, heir, stamp) in time order, the heir is that agent from then on."""
        agents, indices, places = self._agents, self._indices, self._places
        for agent, heir, stamp in reversed(list(successions)):
            rows = np.flatnonzero(agents == self.code(heir))
            rows = rows[self._stamps[indices[rows]] >= stamp]
            agents = np.append(agents, np.full(len(rows), self.code(agent)))
            indices, places = np.append(indices, indices[rows]), np.vstack([places, places[rows]])
        if agents is not self._agents:
            self._set(agents, indices, places)

    def stop_at_resets(self, after: int, speed: float) -> None:
        """Drop each agent from the first jump after that stamp that `speed`, m/s, cannot explain.

        Between two runs of a simulation, everyone is put back to their start.
        """
        stamps = self._stamps[self._indices]
        moves = np.linalg.norm(np.diff(self._places, axis=0), axis=1)
        jumps = moves > JITTER + speed * np.diff(stamps) / NANOSECONDS
        jumps &= (np.diff(self._agents) == 0) & (stamps[1:] > after)
        keep = np.ones(len(stamps), dtype=bool)
        for row in np.flatnonzero(jumps) + 1:
            keep[row:] &= self._agents[row:] != self._agents[row]
        self._set(self._agents[keep], self._indices[keep], self._places[keep])

    def at(self, agents: Integers, times: Integers, owners: Integers, max_gap: int) -> Array:
        """Interpolate each of (rows,) `agents` at `times[owners]`, (rows, points) nanoseconds.

        Gives (rows, points, dim) metres, NaN where no two sightings within `max_gap` lie round it.
        """
        if not len(self._keys):
            return np.full((len(agents), times.shape[1], self._places.shape[1]), np.nan)
        frames = (np.searchsorted(self._stamps, times, side="right") - 1)[owners]
        times, agents, stamps = times[owners], agents[:, None], self._stamps[self._indices]
        before = np.searchsorted(self._keys, agents * len(self._stamps) + frames, side="right") - 1
        since = times - stamps[before]
        after = np.minimum(before + (since > 0), len(stamps) - 1)
        span = stamps[after] - stamps[before]
        known = (self._agents[before] == agents) & (self._agents[after] == agents)
        known &= (since >= 0) & (since <= span) & (span <= max_gap)
        weight = np.where(known, since / np.maximum(span, 1), np.nan)
        start = self._places.take(before, axis=0)
        actual: Array = start + (self._places.take(after, axis=0) - start) * weight[..., None]
        return actual

    def _set(self, agents: Integers, indices: Integers, places: Array) -> None:
        keys = agents * len(self._stamps) + indices
        order = np.argsort(keys, kind="stable")
        self._keys, self._agents = keys[order], agents[order]
        self._indices, self._places = indices[order], places[order]


def step_stamps(forecasts: Sequence[Forecast]) -> Integers:
    """(forecasts, horizon + 1) nanoseconds: the stamp of each step of forecasts of one spec."""
    spec = forecasts[0].spec
    steps = np.arange(spec.horizon + 1, dtype=np.int64) * nanoseconds(spec.dt)
    return np.array([forecast.stamp for forecast in forecasts], dtype=np.int64)[:, None] + steps


def actual_paths(forecast: Forecast, frames: Sequence[Frame], max_gap: int) -> Array:
    """Interpolate each agent of `forecast` at each of its steps.

    Args:
        frames: in time order, with unique ids.
        max_gap: nanoseconds. Sightings further apart are not joined.

    Returns:
        The shape of `forecast.positions`, metres; NaN where the agent was not seen.
    """
    sightings = Sightings(frames, forecast.positions.shape[2])
    agents = sightings.codes([forecast])
    return sightings.at(agents, step_stamps([forecast]), np.zeros_like(agents), max_gap)
