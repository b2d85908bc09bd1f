"""The figures of a calibration from recordings. No text from a recording is drawn in them."""

import io
from collections.abc import Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING

import numpy as np

from rcp_planner.arrays import Array
from rcp_planner.conformal.calibration import certify
from rcp_planner.conformal.certificate import Certificate
from rcp_planner.conformal.quantile import rollouts_needed
from rcp_planner.conformal.score import prediction_errors
from rcp_planner.conformal.settings import CalibrationSettings
from rcp_planner.recordings.exchangeability import Holdout
from rcp_planner.reports.page import COLOURS, Html, new_figure, tidy
from rcp_planner.scoring.rollout import Miss

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

BLUE, GREEN, RED = COLOURS[:3]
GREY = COLOURS[-1]


def tracks(paths: Sequence[Array], speeds: Array) -> "Figure":
    """Paths of (points, dim) metres from above and, if 3-D, from the side; and speeds in m/s."""
    figure = new_figure(10, 4.6)
    solid = [path for path in paths if path.shape[1] == 3 and np.ptp(path[:, 2])]
    grid = figure.add_gridspec(2 if solid else 1, 2, width_ratios=(2, 1))
    views = [(figure.add_subplot(grid[:, 0]), paths, 1)]
    views += [(figure.add_subplot(grid[0, 1]), solid, 2)] if solid else []
    for axes, shown, upright in views:
        for number, path in enumerate(shown):
            style = {"color": COLOURS[number % 6], "linewidth": 0.9, "alpha": 0.8, "markersize": 3}
            axes.plot(path[:, 0], path[:, upright], "-o", markevery=[0], **style)  # type: ignore[arg-type]
        axes.set(xlabel="x, m", ylabel="y, m" if upright == 1 else "height, m")
        tidy(axes)
    views[0][0].set_aspect("equal", adjustable="datalim")
    axes = figure.add_subplot(grid[-1, 1])
    top = max(2.5, 1.1 * float(np.percentile(speeds, 99.5)) if speeds.size else 0)
    axes.hist(speeds.clip(max=top), np.linspace(0, top, 31).tolist(), color=BLUE)
    axes.set(xlabel="speed, m/s", yticks=[])
    tidy(axes)
    return figure


def vector(figure: "Figure") -> Html:
    """The figure as inline SVG, which stays sharp when the reader zooms in on one track."""
    from matplotlib import rc_context

    stream = io.StringIO()
    with rc_context({"svg.hashsalt": "rcp_planner", "svg.fonttype": "path"}):
        figure.savefig(stream, format="svg", facecolor="white")
    text = stream.getvalue().partition("</metadata>")[2]
    width, height = 72 * figure.get_size_inches()
    size = f'viewBox="0 0 {width:g} {height:g}" style="max-width:{figure.get_figwidth() * 100:g}px"'
    return Html(f'<svg role="img" aria-label="The tracks and their speeds" {size}>{text}')


def distribution(scores: Sequence[float], c: Certificate) -> "Figure":
    """The histogram of the scores, and the radius against α, before any clipping at r_max."""
    figure = new_figure(10, 3.4)
    left = figure.add_subplot(111 if c.rule == "confirm" else 121)
    bins = np.linspace(0, max(*scores, 1e-3), int(np.clip(2 * np.sqrt(len(scores)), 10, 60)) + 1)
    left.hist(scores, bins=bins.tolist(), color=BLUE, edgecolor="white", linewidth=0.5)
    left.axvline(c.quantile, color=RED, label=f"quantile, {c.quantile:.3f} m")
    left.set(xlabel="score, m", ylabel="rollouts")
    if c.rule == "confirm":  # the radius was tested, not chosen by α
        left.axvline(c.radius, color=GREEN, label=f"radius, {c.radius:.3f} m")
    else:
        _radius_by_alpha(figure.add_subplot(122), scores, c)
    for axes in figure.axes:
        tidy(axes)
        axes.legend(frameon=False, loc="lower left", bbox_to_anchor=(0, 1))
    return figure


def _radius_by_alpha(axes: "Axes", scores: Sequence[float], c: Certificate) -> None:
    grid = np.union1d(np.geomspace(0.002, 0.5, 120), [c.alpha])
    alphas = [a for a in grid.tolist() if rollouts_needed(a, c.delta, c.method) <= len(scores)]
    fixed = asdict(
        CalibrationSettings(delta=c.delta, quantile=c.method, kappa=c.kappa, r_min=c.r_min)
    )
    radii = [
        certify(
            scores, CalibrationSettings(**fixed | {"alpha": a}), c.predictor, c.deployed_radius
        ).radius
        for a in alphas
    ]
    axes.plot(alphas, radii, color=BLUE, drawstyle="steps-post")
    axes.plot([c.alpha], [c.radius], "o", color=RED, label=f"this certificate, α = {c.alpha:g}")
    axes.set(xlabel="α, the share of rollouts that may miss", ylabel="radius, m")
    axes.set(xlim=(0, None), ylim=(0, None))


def history(scores: Sequence[float], holdout: Holdout | None) -> "Figure":
    """The scores in the order of time, and the later ones against the earlier ones' quantile."""
    figure = new_figure(10, 3)
    axes = figure.add_subplot()
    values, numbers = np.asarray(scores), np.arange(1, len(scores) + 1)
    if holdout is None:
        axes.plot(numbers, values, ".", color=BLUE)
    else:
        later, over = numbers > holdout.earlier, values > holdout.quantile
        for rows, style, colour, label in (
            (~later, ".", GREY, "earlier"),
            (later & ~over, ".", GREEN, "later, covered"),
            (later & over, "x", RED, "later, missed"),
        ):
            axes.plot(numbers[rows], values[rows], style, color=colour, label=label)
        span = (holdout.earlier + 0.5, len(scores))
        axes.plot(span, [holdout.quantile] * 2, color=BLUE, label="quantile of the earlier")
        axes.legend(frameon=False, ncol=4, loc="lower left", bbox_to_anchor=(0, 1))
    axes.set(xlabel="rollout", ylabel="score, m", ylim=(0, None))
    tidy(axes)
    return figure


def misses(worst: Sequence[Miss]) -> "Figure":
    """Each prediction beside the real path, from above, with the largest error marked."""
    rows = -(-len(worst) // 3)
    figure = new_figure(10, 3 * rows)
    for place, miss in enumerate(worst, start=1):
        axes = figure.add_subplot(rows, 3, place)
        errors = prediction_errors(miss.predicted, miss.actual)
        step = int(np.nanargmax(errors))
        gap = np.array([miss.predicted[step], miss.actual[step]])
        axes.plot(*miss.predicted.T[:2], "--.", color=BLUE, markersize=4, label="predicted")
        axes.plot(*miss.actual.T[:2], "-o", color=GREEN, markersize=3, label="actual")
        axes.plot(*gap.T[:2], color=RED, linewidth=2, label="largest error")
        axes.plot(*miss.predicted[0, :2], "s", color=GREY, label="start")
        height = f", {abs(gap[0, 2] - gap[1, 2]):.3f} m in z" if gap.shape[1] == 3 else ""
        axes.set_title(f"{place}: {errors[step]:.3f} m{height}", loc="left", fontsize=10)
        axes.set_aspect("equal", adjustable="datalim")
        axes.locator_params(nbins=5)
        tidy(axes)
        if place == 1:
            axes.legend(frameon=False, fontsize=8)
    return figure
