"""Hold a batch of forecasts against what happened: the score, and what it rests on."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rcp_planner.arrays import Array
from rcp_planner.prediction.approach import Approach
from rcp_planner.prediction.tubes import Tubes
from rcp_planner.prediction.types import Forecast
from rcp_planner.scoring.absences import Absence
from rcp_planner.scoring.actual_paths import Integers, Sightings, step_stamps
from rcp_planner.scoring.rollout import Miss

Mask = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Comparison:
    """What a batch adds to its rollout. The first five are as in `Rollout`."""

    score: float | None
    worst: Miss | None
    agents: int
    checked: int
    unchecked: int
    scored: Mask  # (rows,): which agents of each forecast in turn were scored
    finite: bool  # whether all errors were


def compare(
    forecasts: Sequence[Forecast],
    sightings: Sightings,
    returns: Sequence[Absence],
    max_gap: int,
    until: int | None = None,
) -> Comparison:
    """Score forecasts of one spec in their tubes.

    Args:
        returns: of agents under new ids, which `sightings` must already continue.
        max_gap: nanoseconds. Sightings further apart are not joined.
        until: steps after this stamp are left out.
    """
    owners = np.repeat(np.arange(len(forecasts)), [len(forecast.ids) for forecast in forecasts])
    agents, times = sightings.codes(forecasts), step_stamps(forecasts)
    predicted = np.concatenate([forecast.positions for forecast in forecasts])
    actual = sightings.at(agents, times, owners, max_gap)
    due = np.ones(actual.shape[:2], dtype=bool) if until is None else (times <= until)[owners]
    actual[~due] = np.nan
    known = np.isfinite(actual[..., 0])

    scored = _in_reach(forecasts, owners, predicted, actual)
    for absence in returns:  # once they have a tube of their own, nothing rests on their ghost
        ghost = agents == sightings.code(absence.agent)
        scored &= ~(ghost & (times[owners, 0] >= (absence.back or 0)))
    known &= scored[:, None]
    checked = int(np.count_nonzero(known[:, 1:]))
    unchecked = int(np.count_nonzero(due[scored, 1:])) - checked
    counts = int(np.bincount(owners[scored]).max(initial=0)), checked, unchecked

    errors, tubes = _distances(predicted, actual), _tubes(forecasts)
    spec = forecasts[0].spec
    if spec.dim == 2 and (approach := Approach.named(spec.name)):
        robots = np.array([np.full(2, np.nan) if f.robot is None else f.robot for f in forecasts])
        rows = np.flatnonzero(scored & np.isfinite(robots[owners, 0]))
        errors[rows] = approach.errors(predicted[rows], actual[rows], robots[owners[rows]], spec.dt)
    scores = np.where(known, errors if tubes is None else tubes.scores(errors), -1.0)
    finite = bool(np.isfinite(scores).all())
    if not (known.any() and finite):
        return Comparison(None, None, *counts, scored, finite)
    row = int(scores.argmax()) // scores.shape[1]
    forecast = forecasts[owners[row]]
    miss = Miss(
        forecast.ids[row - int(np.searchsorted(owners, owners[row]))],
        predicted[row].copy(),
        actual[row].copy(),
        forecast.stamp,
        None if tubes is None else Tubes(tubes.shape[[row]], tubes.allowance[[row]]),
        forecast.robot,
    )
    return Comparison(float(scores[row].max()), miss, *counts, scored, finite)


def overlooked(absence: Absence, forecasts: Sequence[Forecast]) -> bool:
    """Whether any of the forecasts lacked someone who was still there, and within reach.

    Widening tubes let a tentative track go early. Without a reach to tell whether that mattered,
    the agent counts as first reported on their return.
    """
    if absence.dropped is None or absence.back is None:
        return False
    start, end = np.array(absence.place), np.array(absence.back_at)
    for forecast in forecasts:
        if absence.dropped <= forecast.stamp < absence.back:
            if forecast.reach is None:
                return forecast.tubes is None or not absence.tentative
            if forecast.robot is None:
                return True
            shares = (step_stamps([forecast]).T - absence.seen) / (absence.back - absence.seen)
            way = start + (end - start) * np.minimum(shares, 1.0)
            if _distances(way, forecast.robot).min() <= forecast.reach:
                return True
    return False


def _in_reach(
    forecasts: Sequence[Forecast], owners: Integers, predicted: Array, actual: Array
) -> Mask:
    """(rows,): who came within reach. Where an agent was not seen, their prediction stands in."""
    if all(forecast.reach is None for forecast in forecasts):
        return np.ones(len(owners), dtype=bool)
    anywhere = np.zeros(predicted.shape[2])
    robots = np.array([anywhere if f.robot is None else f.robot for f in forecasts])
    reach = np.array([np.inf if f.robot is None or f.reach is None else f.reach for f in forecasts])
    distances = _distances(np.where(np.isnan(actual), predicted, actual), robots[owners, None])
    near: Mask = ~(distances.min(axis=1) > reach[owners])
    return near


def _tubes(forecasts: Sequence[Forecast]) -> Tubes | None:
    if all(forecast.tubes is None for forecast in forecasts):
        return None
    each = [f.tubes or Tubes.constant(*f.positions.shape[:2]) for f in forecasts]
    return Tubes(
        np.concatenate([tubes.shape for tubes in each]),
        np.concatenate([tubes.allowance for tubes in each]),
    )


def _distances(a: Array, b: Array) -> Array:
    """`prediction_errors`, summed axis by axis, which is several times faster on long arrays."""
    squares = np.square(a - b)
    distances: Array = np.sqrt(sum(squares[..., axis] for axis in range(squares.shape[-1])))
    return distances
