"""Paths with their tubes, from above and in three dimensions."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from rcp_planner.arrays import Array
from rcp_planner.conformal.score import prediction_errors
from rcp_planner.reports.page import COLOURS, new_figure, plain, tidy
from rcp_planner.study.record import Record
from rcp_planner.study.rollouts import Batch

if TYPE_CHECKING:
    from matplotlib.figure import Figure

EGO, INSIDE, OUTSIDE, TUBE, RIM = "#1c2430", COLOURS[0], COLOURS[2], "#dcecf8", "#8fb9dc"
COLUMNS, PANEL = 4, 2.35  # panels in a row; the width of one, inches
ZOOM = 2.0  # panels share a scale unless the widest view is more than this times the narrowest


def tubes_from_above(
    records: Sequence[Record], d_min: float, rules: Sequence[str] = ()
) -> "Figure":
    """A panel for each record, which must have a sample. `rules` names each in its title."""
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    boxes = np.array([_box(record, d_min)[:, :2] for record in records])
    whole = np.array([boxes[:, 0].min(axis=0), boxes[:, 1].max(axis=0)])
    size = whole[1] - whole[0]
    shares = ((boxes[:, 1] - boxes[:, 0]) / size).max(axis=1)
    wide = len(records) >= COLUMNS
    aspect = float(np.clip(size[1] / size[0], 0.4, 1.4))
    figure, places = _grid(len(records), aspect, 0.35 if wide else 0.75)
    for index, record in enumerate(records):
        axes = figure.add_axes(places[index])
        _from_above(axes, record, d_min)
        view = whole
        if shares.min() * ZOOM < 1:
            view = boxes[index].mean(axis=0) + np.outer([-0.5, 0.5], size * shares[index])
        axes.set(xlim=view[:, 0], ylim=view[:, 1], aspect="equal", xlabel="x, m")
        axes.set_ylabel("" if index % COLUMNS else "y, m")
        _title(axes, record, f"{plain(rules[index])}, " if rules else "")
        tidy(axes)
    key = [
        Line2D([], [], color=EGO, linewidth=2, label="ego"),
        Line2D([], [], color=EGO, linestyle=":", label="prediction"),
        Patch(facecolor=TUBE, edgecolor=RIM, label="tube"),
        Line2D([], [], color=INSIDE, label="agents"),
        Line2D([], [], color=OUTSIDE, label="agents, in a run that left a tube"),
        Line2D([], [], color=EGO, linestyle="--", linewidth=0.8, label="keep-out at closest pass"),
    ]
    figure.legend(handles=key, loc="lower center", ncol=6 if wide else 2, frameon=False, fontsize=9)
    return figure


def tubes_in_space(records: Sequence[Record]) -> "Figure":
    """One rollout of each record in 3-D, with the tubes' spheres at the ego's closest pass."""
    figure, places = _grid(len(records), 1.0, 0.0)
    turn, tilt = np.meshgrid(np.linspace(0, 2 * np.pi, 25), np.linspace(0, np.pi, 11))
    sphere = np.stack([np.cos(turn) * np.sin(tilt), np.sin(turn) * np.sin(tilt), np.cos(tilt)], -1)
    for index, record in enumerate(records):
        sample = _sample(record)
        axes: Any = figure.add_axes(places[index], projection="3d")
        step, due = _closest_pass(sample)
        for predicted, actual in zip(sample.predictions[0], sample.agents[0], strict=True):
            axes.plot(*predicted.T, color=EGO, linestyle=":", linewidth=0.8)
            axes.plot(*actual.T, "-o", color=INSIDE, linewidth=1.1, markersize=3, markevery=[step])
        for centre in due:
            surface = np.moveaxis(centre + record.radius * sphere, -1, 0)
            axes.plot_surface(*surface, color=RIM, alpha=0.1, linewidth=0, shade=False)
        axes.plot(
            *sample.ego[0, :, :3].T, "-o", color=EGO, linewidth=2, markevery=[step], zorder=99
        )
        low, high = _box(record, 0.0)
        axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), zlim=(low[2], high[2]))
        axes.set_box_aspect(high - low)
        for axis, name in zip((axes.xaxis, axes.yaxis, axes.zaxis), "xyz", strict=True):
            axis.get_major_locator().set_params(nbins=3)
            axis.set_label_text(name, fontsize=8)
            axis.labelpad = -5
        axes.tick_params(labelsize=8, pad=-2)
        _title(axes, record)
    return figure


def _sample(record: Record) -> Batch:
    assert record.sample is not None
    return record.sample


def _grid(count: int, aspect: float, foot: float) -> tuple["Figure", list[Any]]:
    """A figure and the places of `count` panels of this height per width, above `foot` inches."""
    columns, rows = min(count, COLUMNS), -(-count // COLUMNS)
    across, down = PANEL + 0.45, PANEL * aspect + 1.0
    width, height = max(4.6, columns * across + 0.4), rows * down + foot
    places: list[Any] = []
    for row, column in (divmod(index, COLUMNS) for index in range(count)):
        left, bottom = 0.7 + column * across, height - (row + 1) * down + 0.5
        places.append((left / width, bottom / height, PANEL / width, PANEL * aspect / height))
    return new_figure(width, height, arranged=False), places


def _title(axes: Any, record: Record, prefix: str = "") -> None:
    axes.set_title(
        f"{prefix}episode {record.episode}\n"
        f"radius {record.radius:.2f} m, coverage {record.tube_coverage:.0%}",
        fontsize=10,
        y=1.0,  # spares Matplotlib a slow search for the place
    )


def _from_above(axes: Any, record: Record, d_min: float) -> None:
    from matplotlib.collections import LineCollection, PolyCollection

    sample, radius = _sample(record), record.radius
    predicted = sample.predictions[0, ..., :2]
    turn = np.linspace(0, 2 * np.pi, 65)
    circle = np.stack([np.cos(turn), np.sin(turn)], axis=-1)
    discs = list(predicted.reshape(-1, 1, 2) + radius * circle)
    for colour, width in ((RIM, 1.6), (TUBE, 0.0)):  # the second hides all but the union's rim
        axes.add_collection(PolyCollection(discs, color=colour, linewidth=width), autolim=False)
    # Rollouts share a panel only if they share the tubes.
    shared = sample.issued is None and (sample.predictions == sample.predictions[0]).all()
    count = max(1, len(sample.scores) // len(predicted)) if shared else 1
    for paths, score in zip(sample.agents[:count, ..., :2], sample.scores, strict=False):
        colour, order = (INSIDE, 2) if score <= radius else (OUTSIDE, 3)
        lines = LineCollection(list(paths), color=colour, linewidth=0.7, alpha=0.7, zorder=order)
        axes.add_collection(lines, autolim=False)
    axes.add_collection(LineCollection(list(predicted), color=EGO, linestyle=":", linewidth=1.1))
    step, due = _closest_pass(sample)
    centre, path = due[0, :2], sample.ego[0, :, :2].T
    axes.plot(*(centre + (radius + d_min) * circle).T, "--", color=EGO, linewidth=0.8)
    axes.plot(*centre, "+", color=EGO)
    axes.plot(*path, "-o", color=EGO, linewidth=2, markersize=5, markevery=[step], zorder=4)
    for starts, colour in ((path[:, 0], EGO), (sample.agents[0, :, 0, :2].T, INSIDE)):
        axes.plot(*starts, "s", color=colour, markerfacecolor="white", markersize=5, zorder=5)


def _closest_pass(sample: Batch) -> tuple[int, Array]:
    """The step at which the first rollout's ego is nearest to a prediction, and where all are due.

    The (agents, dim) places come nearest first.
    """
    predicted, dim = sample.predictions[0], sample.agents.shape[-1]
    if sample.issued is None:
        steps = min(predicted.shape[1], sample.ego.shape[1])
        gaps = prediction_errors(predicted[:, :steps], sample.ego[0, :steps, :dim])
        step = int(gaps.min(axis=0).argmin())
        due = predicted[:, step]
    else:
        step, due = int(sample.issued[0]), predicted[:, 0]
    return step, due[prediction_errors(due, sample.ego[0, step, :dim]).argsort()]


def _box(record: Record, d_min: float) -> Array:
    """(2, dim): the corners of a box round the paths, the tubes and the keep-out circle."""
    sample, radius = _sample(record), record.radius
    dim = sample.agents.shape[-1]
    circle = _closest_pass(sample)[1][0] + (radius + d_min) * np.array([[-1], [1]])
    ego, predicted = sample.ego[0, :, :dim], sample.predictions[0].reshape(-1, dim)
    others = (sample.agents[0].reshape(-1, dim), predicted - radius, predicted + radius)
    # A receding predictor's agents may come from far away, so the view stays round the ego.
    view = others if sample.issued is None else (ego - 2, ego + 2)
    points = np.concatenate([ego, circle, *view])
    return np.array([points.min(axis=0) - 0.2, points.max(axis=0) + 0.2])
