"""Trackers' streams at 10 Hz, written as functions of the tick."""

import numpy as np

from rcp_planner.prediction.forecaster import Forecaster, PredictionSettings
from rcp_planner.prediction.types import Frame
from rcp_planner.scoring.scorer import Event, RolloutScorer

TICK = 10**8
_SHARES = np.arange(6) / 5  # of the default horizon
CORNER = {  # the score of the prediction that is made at `corner`'s turn
    "constant": 0.6 * np.sqrt(2),
    "widening": (0.6 * np.sqrt(2) * _SHARES / (0.2 + 0.8 * _SHARES**1.5)).max(),
}


def frames(people, ticks, robot=None):
    """`people(tick)` gives each id's position, or None if the tracker sends nothing."""
    here = None if robot is None else np.array(robot, dtype=float)
    for tick in range(ticks):
        if (seen := people(tick)) is not None:
            places = np.array([*seen.values()], dtype=float).reshape(-1, 2)
            yield Frame(tick * TICK, tuple(seen), places, robot=here)


def forecasts(stream, **values):
    return [*map(Forecaster(PredictionSettings(**values)).update, stream)]


def rollouts(stream, window=None, events=(), **values):
    """As a live calibrator would get them. `events` are (tick, kind)."""
    scorer, done = RolloutScorer.from_settings(PredictionSettings(**values), window), []
    markers = [Event(tick * TICK, kind) for tick, kind in events]
    for item in sorted([*forecasts(stream, **values), *markers], key=lambda item: item.stamp):
        (scorer.hear_event if isinstance(item, Event) else scorer.hear_forecast)(item)
        done += scorer.collect()
    return done + scorer.finish()


def corner(tick, at=30):
    """Along x at 1.2 m/s, and from the tick `at` along y."""
    return 0.12 * min(tick, at), 0.12 * max(tick - at, 0)


def hiding(ticks, then="a", path=corner, at=30):
    """Someone who is hidden for `ticks` after the tick `at`, and comes back under the id `then`."""
    return lambda t: {} if at < t <= at + ticks else {"a" if t <= at else then: path(t)}
