"""The figures of a robot's report. No text from the robot is drawn in them."""

from collections.abc import Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from rcp_planner.arrays import NANOSECONDS, Array
from rcp_planner.conformal.certificate import CONFIRMED, COUNTED, NO_BASIS, TRANSFERRED
from rcp_planner.reports.page import COLOURS, new_figure, tidy
from rcp_planner.robot.calibration.journal import Change, Moment, Points

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

BLUE, GREEN, RED, _, ORANGE, SKY, GREY = COLOURS
BASES = {  # label, colour, marker
    CONFIRMED: ("confirmed", GREEN, "o"),
    TRANSFERRED: ("rests on κ", BLUE, "s"),
    COUNTED: ("within budget", SKY, "D"),
    NO_BASIS: ("not certified", ORANGE, "X"),
}
CALENDAR = 10**9 * NANOSECONDS  # the year 2001: an earlier stamp is a simulator's
UNITS = ((86400, "days"), (3600, "hours"), (60, "minutes"), (1, "seconds"))


def on_one_clock(stamps: Sequence[int]) -> bool:
    """Whether they can go on one axis, which a restarted or a late-set clock rules out."""
    first, last = stamps[0], stamps[-1]
    ordered = all(earlier <= later for earlier, later in pairwise(stamps))
    return ordered and first < last and not first < CALENDAR <= last


def radius_history(changes: Sequence[Change], end: int | None) -> "Figure":
    """Each radius by its basis: over time up to the stamp `end` or, without one, by episode."""
    figure = new_figure(10, 3.2)
    axes = figure.add_subplot()
    if end is None:
        spans = [(float(change.episode), change.episode + 1.0) for change in changes]
        axes.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
        axes.set_xlabel("episode")
    else:
        seconds = (np.array([*(c.stamp for c in changes), end]) - changes[0].stamp) / NANOSECONDS
        unit, name = next((pair for pair in UNITS if seconds[-1] >= 2 * pair[0]), UNITS[-1])
        spans = list(pairwise((seconds / unit).tolist()))
        axes.set_xlabel(f"{name} since the first entry")
    for basis, (label, colour, marker) in BASES.items():
        own = [
            (*span, c.radius) for c, span in zip(changes, spans, strict=True) if c.basis == basis
        ]
        if own:
            starts, ends, radii = np.transpose(own)
            axes.bar(starts, radii, ends - starts, align="edge", color=colour, alpha=0.18)
            axes.hlines(radii, starts, ends, color=colour, linewidth=2)
            axes.plot(starts, radii, marker, color=colour, label=label, clip_on=False)
    axes.set(ylabel="radius, m", ylim=(0, 1.08 * max(0.01, *(c.radius for c in changes))))
    return finished(figure, axes)


def latest_scores(scores: Sequence[float | None], radius: float) -> "Figure":
    """Scores in metres, oldest first, against the radius. None is an unfinished rollout."""
    figure = new_figure(10, 2.8)
    axes = figure.add_subplot()
    values, numbers = np.array(scores, dtype=float), np.arange(1, len(scores) + 1)
    top = 1.1 * max(radius, 0.01, *(score or 0.0 for score in scores))
    for rows, marker, colour, label in (
        (values <= radius, "o", GREEN, "covered"),
        (values > radius, "X", RED, "missed"),
        (np.isnan(values), "^", GREY, "unfinished"),
    ):
        if rows.any():
            heights = np.nan_to_num(values[rows], nan=top)
            axes.plot(numbers[rows], heights, marker, color=colour, markersize=5, label=label)
    axes.axhline(radius, color=BLUE, label=f"radius, {radius:.3f} m")
    axes.xaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)  # type: ignore[call-arg]
    axes.set(xlabel="rollout", ylabel="score, m", ylim=(0, 1.05 * top))
    return finished(figure, axes)


def worst_moments(moments: Sequence[tuple[int, Moment]]) -> "Figure":
    """From above, each numbered moment's prediction, its tube, and where the agent went."""
    rows = -(-len(moments) // 3)
    figure = new_figure(10, 3.1 * rows + 0.4)
    for place, (number, moment) in enumerate(moments, start=1):
        axes = figure.add_subplot(rows, 3, place)
        _draw(axes, moment)
        under = "" if moment.radius is None else f", radius {moment.radius:.2f} m"
        axes.set_title(f"{number}: score {moment.score:.2f} m{under}", loc="left", fontsize=10)
        axes.set_aspect("equal", adjustable="datalim")
        axes.locator_params(nbins=4)
        axes.ticklabel_format(useOffset=False)
        tidy(axes)
    keys: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        keys.update(zip(labels, handles, strict=True))
    figure.suptitle(" ")  # makes room for the legend
    figure.legend(keys.values(), keys, loc="upper center", ncol=7, frameon=False, fontsize=9)
    return figure


def _draw(axes: "Axes", moment: Moment) -> None:
    from matplotlib.patches import Circle

    predicted, actual = _path(moment.predicted), _path(moment.actual)
    errors = np.linalg.norm(predicted - actual, axis=1)
    for centre, width in zip(predicted, moment.tube, strict=False):
        axes.add_patch(Circle(tuple(centre[:2]), width, color="#dceefa", linewidth=0, label="tube"))
    axes.plot(*predicted.T[:2], "--.", color=BLUE, markersize=5, label="predicted")
    axes.plot(*actual.T[:2], "-o", color=GREEN, markersize=3, label="actual")
    axes.plot(*predicted[0, :2], "s", color=GREY, label="start")
    if np.isfinite(errors).any():
        step = int(np.nanargmax(errors / np.maximum(moment.tube or 1.0, 1e-9)))
        gap = np.array([predicted[step], actual[step]])
        axes.plot(*gap.T[:2], color=RED, linewidth=2, label="worst error")
        if moment.tube:
            x, y = gap[0, :2]
            ring = Circle((x, y), moment.tube[step], color=SKY, fill=False, label="tube then")
            axes.add_patch(ring)
    if moment.robot is not None:
        axes.plot(*moment.robot[:2], "D", color="black", label="robot")


def _path(points: Points) -> Array:
    """(points, dim), with NaN where the agent was not seen."""
    dim = max((len(point) for point in points if point), default=2)
    return np.array([point or [np.nan] * dim for point in points], dtype=float)


def finished(figure: "Figure", axes: "Axes") -> "Figure":
    """The figure, with the legend of `axes` above them."""
    axes.legend(frameon=False, ncol=4, loc="lower left", bbox_to_anchor=(0, 1))
    tidy(axes)
    return figure
