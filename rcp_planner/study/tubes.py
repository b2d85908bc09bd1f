"""Paths with their tubes, from above and in three dimensions."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from rcp_planner.arrays import Array
from rcp_planner.study.page import COLOURS, new_figure, tidy
from rcp_planner.study.record import Record
from rcp_planner.study.rollouts import Batch

if TYPE_CHECKING:
    from matplotlib.figure import Figure

EGO, INSIDE, OUTSIDE, TUBE, RIM = "#1c2430", COLOURS[0], COLOURS[2], "#d7e9f7", "#8fb9dc"
COLUMNS = 4


def tubes_from_above(records: Sequence[Record], d_min: float) -> "Figure":
    """A panel for each record that has a sample, all on one scale."""
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    drawn = [(record, record.sample) for record in records if record.sample is not None]
    boxes = np.array([_box(sample, record.radius) for record, sample in drawn])
    low, high = boxes[:, 0, :2].min(axis=0), boxes[:, 1, :2].max(axis=0)
    width, height = high - low
    figure, grid = _grid(len(drawn), float(np.clip(height / width, 0.4, 1.4)), 1.05)
    for index, (record, sample) in enumerate(drawn):
        axes = figure.add_subplot(grid[index])
        _from_above(axes, sample, record.radius, d_min)
        axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal", xlabel="x, m")
        axes.set_ylabel("" if index % COLUMNS else "y, m")
        _title(axes, record)
        tidy(axes)
    key = [
        Line2D([], [], color=EGO, linewidth=2, label="ego"),
        Line2D([], [], color=EGO, linestyle=":", label="prediction"),
        Patch(facecolor=TUBE, edgecolor=RIM, label="tube"),
        Line2D([], [], color=INSIDE, label="agents"),
        Line2D([], [], color=OUTSIDE, label="agents, in a run that left a tube"),
        Line2D([], [], color=EGO, linestyle="--", linewidth=0.8, label="keep-out at closest pass"),
    ]
    footer = figure.add_subplot(grid[-1, :])
    footer.axis("off")
    footer.legend(handles=key, loc="center", ncol=min(6, 2 * len(drawn)), frameon=False, fontsize=9)
    return figure


def tubes_in_space(records: Sequence[Record]) -> "Figure":
    """One rollout of each record in 3-D, with the tubes' spheres at the ego's closest pass."""
    drawn = [(record, record.sample) for record in records if record.sample is not None]
    figure, grid = _grid(len(drawn), 1.0, 0.6)
    turn, tilt = np.meshgrid(np.linspace(0, 2 * np.pi, 25), np.linspace(0, np.pi, 13))
    sphere = np.stack([np.cos(turn) * np.sin(tilt), np.sin(turn) * np.sin(tilt), np.cos(tilt)], -1)
    for index, (record, sample) in enumerate(drawn):
        axes: Any = figure.add_subplot(grid[index], projection="3d")
        step = _closest_pass(sample)[1]
        for predicted, actual in zip(sample.predictions[0], sample.agents[0], strict=True):
            axes.plot(*predicted.T, color=EGO, linestyle=":", linewidth=0.8)
            axes.plot(*actual.T, color=INSIDE, linewidth=1.1)
            axes.plot(*actual[step : step + 1].T, "o", color=INSIDE, markersize=3)
            surface = np.moveaxis(predicted[step] + record.radius * sphere, -1, 0)
            axes.plot_surface(*surface, color=RIM, alpha=0.13, linewidth=0, shade=False)
        axes.plot(*sample.ego[0, :, :3].T, color=EGO, linewidth=2, marker="o", markevery=[step])
        low, high = _box(sample, record.radius)
        axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), zlim=(low[2], high[2]))
        axes.set_box_aspect(high - low)
        for axis, name in zip((axes.xaxis, axes.yaxis, axes.zaxis), "xyz", strict=True):
            axis.get_major_locator().set_params(nbins=3)
            axis.set_label_text(f"{name}, m", fontsize=8)
            axis.labelpad = -6
        axes.tick_params(labelsize=8, pad=-2)
        _title(axes, record)
    return figure


def _grid(count: int, aspect: float, extra: float) -> tuple["Figure", Any]:
    """A figure with room for `count` panels of this height per width, and a thin last row."""
    columns, rows = min(count, COLUMNS), -(-count // COLUMNS)
    figure = new_figure(max(5.0, 2.9 * columns), rows * (2.5 * aspect + extra) + 0.3)
    return figure, figure.add_gridspec(rows + 1, columns, height_ratios=[1] * rows + [0.04])


def _title(axes: Any, record: Record) -> None:
    axes.set_title(
        f"episode {record.episode}: radius {record.radius:.2f} m\n"
        f"tube coverage {record.tube_coverage:.0%}",
        fontsize=10,
    )


def _from_above(axes: Any, sample: Batch, radius: float, d_min: float) -> None:
    from matplotlib.collections import LineCollection, PatchCollection
    from matplotlib.patches import Circle

    predicted = sample.predictions[0, ..., :2]
    discs = [Circle((x, y), radius) for x, y in predicted.reshape(-1, 2)]
    axes.add_collection(PatchCollection(discs, facecolor=RIM, edgecolor=RIM, linewidth=1.4))
    axes.add_collection(PatchCollection(discs, facecolor=TUBE, linewidth=0))
    # Rollouts share a panel only if they share the tubes.
    anchored = _anchored(sample) and (sample.predictions == sample.predictions[0]).all()
    count = max(1, len(sample.scores) // len(predicted)) if anchored else 1
    for paths, score in zip(sample.agents[:count, ..., :2], sample.scores, strict=False):
        colour = INSIDE if score <= radius else OUTSIDE
        axes.add_collection(LineCollection(list(paths), color=colour, linewidth=0.7, alpha=0.6))
    axes.add_collection(LineCollection(list(predicted), color=EGO, linestyle=":", linewidth=1.1))
    agent, step = _closest_pass(sample)
    centre = predicted[agent, step]
    axes.add_patch(Circle(centre, radius + d_min, fill=False, linestyle="--", linewidth=0.8))
    axes.plot(*centre, "+", color=EGO)
    path = sample.ego[0, :, :2].T
    axes.plot(*path, color=EGO, linewidth=2, marker="o", markersize=5, markevery=[step])
    axes.plot(*path[:, 0], "s", color=EGO, markerfacecolor="white", markersize=5)
    axes.plot(*sample.agents[0, :, 0, :2].T, "s", color=INSIDE, mfc="white", markersize=5)


def _anchored(sample: Batch) -> bool:
    return bool(sample.predictions.shape[2] >= sample.agents.shape[2])


def _closest_pass(sample: Batch) -> tuple[int, int]:
    """The agent and step at which the first rollout's ego is nearest to a first prediction."""
    steps = min(sample.predictions.shape[2], sample.ego.shape[1])
    gaps = sample.predictions[0, :, :steps] - sample.ego[0, :steps, : sample.agents.shape[-1]]
    return divmod(int(np.linalg.norm(gaps, axis=-1).argmin()), int(steps))


def _box(sample: Batch, radius: float) -> Array:
    """(2, dim): the corners of a box round the paths and the tubes."""
    dim = sample.agents.shape[-1]
    predicted = sample.predictions[0].reshape(-1, dim)
    paths = (sample.ego[0, :, :dim], sample.agents[0].reshape(-1, dim))
    points = np.concatenate([*paths, predicted - radius, predicted + radius])
    return np.array([points.min(axis=0) - 0.3, points.max(axis=0) + 0.3])
