"""The figures of counted close calls. No text from the robot is drawn in them."""

from collections import defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from rcp_planner.reports.claims import percent
from rcp_planner.reports.page import new_figure, tidy
from rcp_planner.reports.robot.figures import BLUE, GREY, ORANGE, RED, finished
from rcp_planner.robot.calibration.claim import Mark
from rcp_planner.scoring.encounters.events import CELL, Incident

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_LABELS = 25  # places on the map that get their incidents' numbers
KINDS = ((False, "close call", ORANGE, "o"), (True, "contact", RED, "X"))


def against_the_budget(
    course: Sequence[tuple[int, int]], share: float, slack: float | None
) -> "Figure":
    """Running totals of encounters and close calls, the budget and, with `slack`, the bound."""
    figure = new_figure(10, 3.0)
    axes = figure.add_subplot()
    encounters, calls = np.transpose([(0, 0), *course])
    span = np.array([0, max(1, encounters[-1])])
    axes.step(encounters, calls, where="post", color=RED, linewidth=2, label="close calls")
    axes.plot(encounters[-1], calls[-1], "o", color=RED, clip_on=False)
    axes.plot(span, share * span, color=BLUE, label=f"the budget, {percent(share)}")
    if slack is not None:
        axes.plot(span, share * span + slack, "--", color=GREY, label="the budget and its reserve")
    for axis in (axes.xaxis, axes.yaxis):
        axis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    axes.set(xlabel="encounters", ylabel="close calls so far", xlim=(0, 1.02 * span[1]))
    axes.set_ylim(0, max(1.0, axes.get_ylim()[1]))
    return finished(figure, axes)


def radius_and_speed(marks: Sequence[Mark], r_max: float, u_max: float) -> "Figure":
    """The radius in m and the top speed in m/s, over the time driven."""
    figure = new_figure(10, 4.2)
    above, below = figure.subplots(2, 1, sharex=True)
    unit, name = (1, "hours") if marks[-1].hours >= 2 else (60, "minutes")
    times = np.array([mark.hours for mark in marks]) * unit
    speeds = [u_max if mark.speed_limit is None else mark.speed_limit for mark in marks]
    over = np.array([mark.speed_limit is not None for mark in marks])
    for axes, values, top, label in (
        (above, [mark.radius for mark in marks], r_max, "radius, m"),
        (below, speeds, u_max, "top speed, m/s"),
    ):
        axes.step(times, values, where="post", color=BLUE, linewidth=2)
        axes.plot(times[-1], values[-1], "o", color=BLUE, clip_on=False)
        axes.axhline(top, color=GREY, linestyle="--", linewidth=1, label="the most that is set")
        if over.any():
            shade = {"color": ORANGE, "alpha": 0.2, "linewidth": 0, "label": "over budget"}
            axes.fill_between(times, 1.1 * top * over, step="post", **shade)
        axes.set(ylabel=label, ylim=(0, 1.1 * top))
    below.set(xlabel=f"{name} driven", xlim=(0, 1.02 * times[-1] or 1))
    tidy(below)
    return finished(figure, above)


def floor_map(visited: Sequence[Sequence[int]], numbered: dict[int, Incident]) -> "Figure":
    """The cells [i, j] in which the robot drove, and its place at each incident, in metres."""
    from matplotlib.collections import PolyCollection

    cells = np.reshape(visited, (-1, 2)) * CELL
    points = np.concatenate([cells, np.reshape([i.place for i in numbered.values()], (-1, 2))])
    low, high = points.min(axis=0) - 1.5, points.max(axis=0) + 1.5
    width, height = high - low
    figure = new_figure(10, float(np.clip(9 * height / width + 0.9, 3, 7)))
    axes = figure.add_subplot()
    square = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) * CELL / 2
    axes.add_collection(PolyCollection(list(cells[:, None] + square), color="#cfe3f1"))
    axes.plot([], [], "s", color="#cfe3f1", label="where it drove")
    for contact, label, colour, marker in KINDS:
        if places := [i.place for i in numbered.values() if i.contact == contact]:
            x, y = np.transpose(places)
            axes.plot(x, y, marker, color=colour, markersize=9, mec="white", label=label)
    spots = defaultdict[tuple[float, ...], list[int]](list)
    for number, incident in numbered.items():
        spots[tuple(np.round(np.array(incident.place) * 25 / max(width, height)))].append(number)
    for numbers in sorted(spots.values(), key=len, reverse=True)[:MOST_LABELS]:
        x, y = max((numbered[number].place for number in numbers), key=lambda place: place[1])
        text = ", ".join(map(str, numbers)) if len(numbers) < 4 else f"{len(numbers)} here"
        axes.annotate(text, (x, y), (0, 9), textcoords="offset points", ha="center", fontsize=9)
    axes.update_datalim([low, high])
    axes.set(xlabel="x, m", ylabel="y, m")
    axes.set_aspect("equal", adjustable="datalim")
    axes.ticklabel_format(useOffset=False)
    return finished(figure, axes)
