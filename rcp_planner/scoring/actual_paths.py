"""Where the agents really were, at the instants that a forecast speaks of."""

from collections.abc import Sequence

import numpy as np

from rcp_planner.arrays import Array, nanoseconds
from rcp_planner.prediction.types import Forecast, Frame


def actual_paths(forecast: Forecast, frames: Sequence[Frame], max_gap: int) -> Array:
    """Interpolate each agent of `forecast` at each of its steps.

    Args:
        frames: in time order, with unique ids.
        max_gap: nanoseconds. Sightings further apart are not joined.

    Returns:
        The shape of `forecast.positions`, metres; NaN where the agent was not seen.
    """
    agents, points, dim = forecast.positions.shape
    count = len(frames)
    # One row of NaN at each end stands for "no sighting before" and "none after".
    seen = np.full((count + 2, agents, dim), np.nan)
    columns = {agent: column for column, agent in enumerate(forecast.ids)}
    for index, frame in enumerate(frames, start=1):
        if frame.ids == forecast.ids:
            seen[index] = frame.positions[:, :dim]
        else:
            rows = [row for row, agent in enumerate(frame.ids) if agent in columns]
            seen[index, [columns[frame.ids[row]] for row in rows]] = frame.positions[rows, :dim]
    stamps = np.array([0, *(frame.stamp - forecast.stamp for frame in frames), 0], dtype=np.int64)
    targets = np.arange(points, dtype=np.int64) * nanoseconds(forecast.spec.dt)

    valid, indices = np.isfinite(seen).all(axis=-1), np.arange(count + 2)[:, None]
    latest = np.maximum.accumulate(np.where(valid, indices, 0))
    earliest = np.minimum.accumulate(np.where(valid, indices, count + 1)[::-1])[::-1]
    before = latest[np.searchsorted(stamps[1:-1], targets, side="right")].T
    after = earliest[np.searchsorted(stamps[1:-1], targets, side="left") + 1].T

    span = stamps[after] - stamps[before]
    weight = (targets - stamps[before]) / np.maximum(span, 1)
    column = np.arange(agents)[:, None]
    start = seen[before, column]
    actual: Array = start + (seen[after, column] - start) * weight[..., None]
    actual[span > max_gap] = np.nan
    return actual
