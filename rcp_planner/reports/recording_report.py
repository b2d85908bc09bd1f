"""The certificate and the report of a calibration from recordings."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from rcp_planner.arrays import NANOSECONDS
from rcp_planner.conformal.certificate import Certificate
from rcp_planner.files import write_text
from rcp_planner.recordings.calibrate import Calibration
from rcp_planner.recordings.reading import Reading
from rcp_planner.recordings.understanding import MAX_PATHS, distinct, summary
from rcp_planner.reports import recording_figures as figures
from rcp_planner.reports.claims import covered, is_plain
from rcp_planner.reports.page import Html, bullets, notice, page, picture, section, table, tag
from rcp_planner.scoring.rollout import Rollout, whole_scores

WORST = 6  # rollouts that are drawn


def write_calibration(folder: Path, calibration: Calibration) -> None:
    """Write certificate.json and report.html. Neither may exist yet."""
    report = _report(calibration)
    calibration.certificate.save(folder / "certificate.json")
    write_text(folder / "report.html", report)


def facts(calibration: Calibration) -> list[tuple[str, str]]:
    """The outcome as labelled lines, for the terminal and the report."""
    c, readings = calibration.certificate, calibration.readings
    verdict = "certified" if c.certified else "NOT certified"
    most = max(rollout.agents for rollout in calibration.rollouts)
    crowd = f", with up to {most} agents at once" if most > 1 else ""
    lines = [
        ("radius", f"{_rounded_up(c.radius)} m, {verdict}: {c.reason}"),
        (
            "quantile",
            f"{c.quantile:.6f} m, rank {c.rank} ({c.method}, α = {c.alpha:g}, δ = {c.delta:g})",
        ),
        ("rollouts", f"{c.rollouts}, one per {_unit(c)}{crowd}"),
        ("agents", distinct(reading.agents for reading in readings)),
        *(line for line in summary([r.understood for r in readings]) if line[0] != "columns"),
        ("predictor", c.predictor.signature),
    ]
    if c.deployed_radius is not None:
        lines.append(("deployed", f"{c.deployed_radius:.3f} m, in episode {c.episode}"))
    lines += [("left out", f"{count}: {reason}") for reason, count in c.excluded.items()]
    if unused := sum(reading.unused for reading in readings):
        lines.append(("left out", f"{unused}: outside the episode that is used"))
    return lines


def _rounded_up(radius: float) -> str:
    """To the millimetre, so that a radius typed from the screen is never too small."""
    return f"{math.ceil(round(radius * 1000, 6)) / 1000:.3f}"


def _unit(c: Certificate) -> str:
    return f"window of {c.window:g} s" if c.window else {"marker": "marked run"}.get(c.per, c.per)


def _claim(c: Certificate) -> str:
    radius, alone = _rounded_up(c.radius), c.scope == "per_agent"
    if not c.certified:
        return f"The radius of {radius} m is not certified: {c.reason}."
    if is_plain(c.predictor):
        who = "one agent stays" if alone else "all agents stay"
        what = f"{who} within {radius} m of the predictions"
    else:
        who = "one agent" if alone else "everyone"
        what = f"at a radius of {radius} m, {covered(c.predictor, who)}"
    when = f"throughout a {_unit(c)}"
    if alone:
        when = f"for the {c.predictor.dt * c.predictor.horizon:g} s after it is first observed"
    basis = c.reason[:1].upper() + c.reason[1:] if c.rule == "confirm" else f"This is {c.reason}"
    return (
        f"With {100 * (1 - c.delta):g} % confidence, {what} {when} in at least "
        f"{100 * (1 - c.alpha):g} % of cases, if future rollouts are like these. {basis}."
    )


def _report(calibration: Calibration) -> str:
    c, scores = calibration.certificate, calibration.scores
    return page(
        "Calibration from recordings",
        notice(_claim(c), good=c.certified),
        table((), facts(calibration)),
        *([section("Warnings", bullets(c.warnings))] if c.warnings else []),
        *_tracks(calibration.readings),
        section(
            "Scores and radius",
            picture(
                figures.distribution(scores, c),
                "Each rollout's score, which is the least radius that would have covered it."
                if c.rule == "confirm"
                else "Left: each rollout's score, which is the least radius that would have "
                "covered it. Right: the radius that other values of α would give, as far as there "
                "are enough rollouts. Choose α beforehand.",
            ),
        ),
        section("Coverage on later data", *_later(calibration)),
        section("The worst rollouts", *_worst(calibration.readings)),
        section(
            "Recordings",
            table(("recording", "agents", "whole", "left out"), map(_row, calibration.readings)),
        ),
    )


def _tracks(readings: Sequence[Reading]) -> list[Html]:
    parts = [reading.understood for reading in readings]
    paths = [path for part in parts for path in part.paths]
    if not paths:
        return []
    paths = paths[:: math.ceil(len(paths) / MAX_PATHS)]
    start = " at the start of the recordings" if any(part.partial for part in parts) else ""
    caption = (
        f"{len(paths)} of the {sum(part.tracks for part in parts)} tracks{start}, as they were "
        "read, with a dot where each begins. The place should have its real shape and size, and "
        "people walk at about 1.3 m/s. Long straight lines, or a star round one point, show "
        "swapped ids or a placeholder; dots alone show things that are no agents."
    )
    speeds = np.concatenate([part.speeds for part in parts])
    drawing = figures.vector(figures.tracks(paths, speeds))
    return [section("The tracks", tag("figure", drawing, tag("figcaption", caption)))]


def _later(calibration: Calibration) -> list[Html]:
    holdout = calibration.holdout
    if holdout is None:
        text = "There are too few rollouts to calibrate on the earlier and check on the later."
    else:
        text = (
            f"The first {holdout.earlier} rollouts give a quantile of {holdout.quantile:.3f} m. It "
            f"covers {holdout.coverage:.1%} of the {holdout.later} later ones (95 % interval "
            f"{holdout.low:.1%} to {holdout.high:.1%}); the target is "
            f"{1 - calibration.certificate.alpha:.1%}."
        )
    caption = "Scores in the order of time. A trend or long runs speak against the guarantee."
    return [tag("p", text), picture(figures.history(calibration.scores, holdout), caption)]


def _worst(readings: Sequence[Reading]) -> list[Html]:
    entries: list[tuple[Rollout, str, float]] = []
    for reading in readings:
        rollouts = reading.episode.rollouts
        first = min((rollout.start for rollout in rollouts), default=0)
        entries += [
            (r, reading.name, (r.start - first) / NANOSECONDS)
            for r in rollouts
            if r.worst and r.score is not None
        ]
    entries = sorted(entries, key=lambda entry: -(entry[0].score or 0))[:WORST]
    rows = [
        (place, f"{r.score:.3f}", r.worst.agent if r.worst else "", name, f"{offset:.1f}", r.flaw)
        for place, (r, name, offset) in enumerate(entries, start=1)
    ]
    caption = (
        "The prediction that gave each its score, seen from above, in metres. A jump that nobody "
        "could walk points to a fault of the tracker or of the units."
    )
    return [
        picture(figures.misses([r.worst for r, _, _ in entries if r.worst]), caption),
        table(("", "score, m", "agent", "recording", "after the first rollout, s", "flaw"), rows),
    ]


def _row(reading: Reading) -> tuple[str, str, int, int]:
    whole = len(whole_scores(reading.episode.rollouts))
    return (
        reading.name,
        reading.agents,
        whole,
        len(reading.episode.rollouts) - whole + reading.unused,
    )
