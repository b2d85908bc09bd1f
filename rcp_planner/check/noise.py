"""A tracker's noise, from the people that it follows."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from rcp_planner.arrays import NANOSECONDS, Array
from rcp_planner.prediction.types import Forecast

LEAST_TRIPLES = 20
LONGEST_STEP = 0.5  # s; over a longer one, a person's own turns count as noise
NORMAL_MAD = 1.4826  # a normal variable's deviation over its median absolute value


def tracker_noise(forecasts: Sequence[Forecast]) -> float | None:
    """The standard deviation of a position on each axis, in metres; None if too few were seen.

    A position differs from the line between its two neighbours, which have weights a and 1 − a,
    by noise of variance σ² (1 + a² + (1 − a)²). The median of those differences is not moved by
    a few switched ids. Errors that persist from frame to frame do not show in it.
    """
    tracks: dict[str, list[tuple[int, Array]]] = defaultdict(list)
    for forecast in forecasts:
        observed = forecast.positions[:, 0] if forecast.observed is None else forecast.observed
        for name, position in zip(forecast.ids, observed, strict=True):
            if np.isfinite(position).all():
                tracks[name].append((forecast.stamp, position))
    found = [_residuals(track) for track in tracks.values() if len(track) > 2]
    if sum(map(len, found)) < LEAST_TRIPLES:
        return None
    return NORMAL_MAD * float(np.median(np.abs(np.concatenate(found))))


def _residuals(track: list[tuple[int, Array]]) -> Array:
    """(triples, dim) metres, each with the variance of one position."""
    steps = np.diff([stamp for stamp, _ in track]) / NANOSECONDS
    places = np.array([position for _, position in track])
    usable = (np.minimum(steps[:-1], steps[1:]) > 0) & (
        np.maximum(steps[:-1], steps[1:]) <= LONGEST_STEP
    )
    earlier = (steps[1:][usable] / (steps[:-1] + steps[1:])[usable])[:, None]
    between = earlier * places[:-2][usable] + (1 - earlier) * places[2:][usable]
    scaled: Array = (places[1:-1][usable] - between) / np.sqrt(1 + earlier**2 + (1 - earlier) ** 2)
    return scaled
