"""Several recordings as one sample: each rollout once, and only those that belong together."""

import json
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from rcp_planner.arrays import NANOSECONDS
from rcp_planner.conformal.certificate import TRACKING
from rcp_planner.conformal.settings import CalibrationSettings
from rcp_planner.errors import BadInput
from rcp_planner.prediction.settings import PredictionSettings
from rcp_planner.recordings.bags.conduct import recorded_conditions
from rcp_planner.recordings.episodes import same_radius
from rcp_planner.recordings.options import RecordingSettings, Values, flag
from rcp_planner.recordings.reading import Reading
from rcp_planner.scoring.flaws import TOO_SOON
from rcp_planner.scoring.rollout import Rollout
from rcp_planner.scoring.spacing import Spacing

WALL_CLOCK = 10**9 * NANOSECONDS  # stamps after 2001 are dates; earlier ones count from a start


def without_repeats(readings: Sequence[Reading]) -> tuple[list[Reading], list[str]]:
    """Drop rollouts that were seen before: in a copy, a conversion or a bag played in a loop."""
    seen: dict[object, str] = {}
    kept, warnings = [], []
    for reading in readings:
        fresh, originals = [], []
        for rollout in reading.episode.rollouts:
            mark = _fingerprint(rollout)
            if mark is not None and mark in seen:
                originals.append(seen[mark])
            else:
                seen[mark] = reading.name
                fresh.append(rollout)
        if originals:
            warnings.append(
                f"{reading.name} repeats {len(originals)} rollouts of {originals[0]}, which are "
                "counted once"
            )
        if not originals or any(rollout.score is not None for rollout in fresh):
            kept.append(replace(reading, episode=replace(reading.episode, rollouts=fresh)))
    return kept, warnings


def in_time_order(readings: Sequence[Reading]) -> tuple[list[Reading], list[str]]:
    """By date if all have one, else as given; and a warning if two cover the same time."""
    spans = {
        index: (min(r.start for r in rollouts), max(r.end for r in rollouts))
        for index, reading in enumerate(readings)
        if (rollouts := [r for r in reading.episode.rollouts if r.score is not None])
    }
    if any(start < WALL_CLOCK for start, _ in spans.values()):
        return list(readings), []
    order = sorted(range(len(readings)), key=lambda index: spans.get(index, (0, 0)))
    warnings = [
        f"{readings[a].name} and {readings[b].name} cover the same time; if they show the same "
        "agents, give only one"
        for a, b in pairwise(index for index in order if index in spans)
        if spans[b][0] < spans[a][1] and readings[a].per != "track"
    ]
    return [readings[index] for index in order], warnings[:1]


def check_alike(readings: Sequence[Reading], values: Values) -> None:
    """Raise BadInput unless all were cut alike, under one radius and for one guarantee."""
    first = readings[0]
    settings = CalibrationSettings.pick({**first.settings, **values})
    for other in readings[1:]:
        pair = f"{first.name} and {other.name}"
        if (first.per, first.window) != (other.per, other.window):
            raise BadInput(f"{pair} are cut differently by default; choose with --per or --window")
        if first.episode.radius != other.episode.radius:
            radii = " and ".join(_metres(reading.episode.radius) for reading in (first, other))
            raise BadInput(
                f"{pair} were made under different radii, {radii}, and agents react to the radius; "
                "calibrate each alone, or choose an episode that they share with --radius"
            )
        theirs = CalibrationSettings.pick({**other.settings, **values})
        for name in settings.rules():
            if getattr(settings, name) != getattr(theirs, name):
                raise BadInput(f"{pair} were recorded with different {name}; pass {flag(name)}")


def deployed_radius(
    reading: Reading, values: Values, kappa: float | None
) -> tuple[float | None, list[str]]:
    """The radius that the update starts from, if one is known, and any warning."""
    given, recorded = RecordingSettings.pick(values).radius, reading.episode.radius
    if given is not None:
        if recorded is None or same_radius(given, recorded):
            return given if recorded is None else recorded, []
        return given, [f"--radius {given:g} is used, though the bag records {_metres(recorded)}"]
    if recorded is not None and reading.deployed:
        unused = f"the recorded radius, {_metres(recorded)}, is not used without --kappa"
        return (None, [unused]) if kappa is None else (recorded, [])
    return None, ["--kappa is not used without --radius"] if "kappa" in values else []


def confirmed_radius(reading: Reading, values: Values) -> float:
    """The radius that a recording was made under: the only one that it can confirm."""
    given, recorded = RecordingSettings.pick(values).radius, reading.episode.radius
    if recorded is None:
        if given is None:
            raise BadInput("confirm tests the radius in force while recording; give it as --radius")
        return given
    if given is not None and not same_radius(given, recorded):
        raise BadInput(
            f"{reading.name} was made under {_metres(recorded)}, and cannot confirm {given:g} m; "
            "leave --radius out, or use --rule explicit"
        )
    return recorded


def spaced(readings: Sequence[Reading], seconds: float, anew: bool) -> list[Reading]:
    """Leave out rollouts that follow a counted one too soon. `anew`: undo the robot's choice."""
    spacing, kept = Spacing(), []
    for reading in readings:
        rollouts = reading.episode.rollouts
        if rollouts and rollouts[0].start < WALL_CLOCK:  # each has a clock of its own
            spacing = Spacing()
        if anew:
            rollouts = [replace(r, flaw="") if r.flaw == TOO_SOON else r for r in rollouts]
        rollouts = [spacing.admit(rollout, seconds) for rollout in rollouts]
        kept.append(replace(reading, episode=replace(reading.episode, rollouts=rollouts)))
    return kept


def conditions_of(reading: Reading, values: Values) -> dict[str, Any]:
    """The settings that its scores were made with, as far as they are known."""
    known = dict(recorded_conditions(reading.settings))
    if not (reading.deployed and reading.settings):  # predicted here, and not by the robot
        inherited = {k: v for k, v in (known | reading.settings).items() if k in TRACKING}
        made = PredictionSettings.pick(inherited)
        known |= {name: getattr(made, name) for name in TRACKING}
    given = {name: values[name] for name in {*known, *TRACKING} & values.keys()}
    return dict(json.loads(json.dumps(known | given)))


def _fingerprint(rollout: Rollout) -> object:
    if rollout.worst is None or rollout.score is None:
        return None
    path = rollout.worst.actual.round(5) + 0.0
    path[np.isnan(path)] = 0.0
    return round(rollout.start, -6), round(rollout.score, 5), path.tobytes()


def _metres(radius: float | None) -> str:
    return "an unknown one" if radius is None else f"{radius:.6g} m"
