"""Pictures of the corridor: the robot's paths, and an animation of a passing."""

import cmath
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from rcp_planner.reports.page import COLOURS, new_figure
from rcp_planner.worlds.corridor import floor
from rcp_planner.worlds.corridor.trips import MOVING, PASSING, TOUCHING, Moment, Trip

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

ROBOT, PERSON, ALARM, _, TUBE, _, WALL = COLOURS
BEFORE, AFTER = 40, 25  # moments shown on each side of the nearest one, at ten a second
VIEW = 9.6  # m of the corridor in an animation


def paths_figure(ways: Mapping[str, Sequence[Trip]]) -> "Figure":
    """Each way's filmed trips, with the places where the robot stood and where it was touched."""
    columns = min(2, len(ways))
    rows = -(-len(ways) // columns)
    figure = new_figure(11.0 if columns > 1 else 8.0, rows * (2.4 if columns > 1 else 3.3))
    for place, (way, trips) in enumerate(ways.items(), start=1):
        axes = figure.add_subplot(rows, columns, place)
        _draw_floor(axes, -2.0, 11.0, -3.4)
        axes.set_title(way, loc="left", fontsize=11)
        for trip in trips:
            path = np.array([moment.robot for moment in trip.moments], dtype=complex)
            axes.plot(path.real, path.imag, color=ROBOT, linewidth=0.9, alpha=0.6)
            away = [m for m in trip.moments if abs(m.robot - path[0]) > 0.1]
            still = [m.robot for m in away if abs(m.speed) < MOVING]
            touched = [m.robot for m in trip.moments if _nearest(m) < TOUCHING]
            axes.plot(np.real(still), np.imag(still), ".", color=TUBE, markersize=6)
            axes.plot(np.real(touched), np.imag(touched), "x", color=ALARM, markersize=6)
    return figure


def find_passing(trips: Sequence[Trip]) -> list[Moment]:
    """The moments round the closest meeting that was filmed whole; none if nobody was met."""
    found = [
        (_nearest(moment), index, trip)
        for trip in trips
        for index, moment in enumerate(trip.moments)
        if BEFORE <= index < len(trip.moments) - AFTER and abs(moment.robot.imag) < floor.HALF_WIDTH
    ]
    distance, index, trip = min(found, key=lambda item: item[0], default=(PASSING, 0, Trip()))
    return trip.moments[index - BEFORE : index + AFTER] if distance < PASSING else []


def animation(passings: Mapping[str, Sequence[Moment]]) -> bytes:
    """A GIF in real time, with a strip for each of `passings`, as `find_passing` gives them."""
    from matplotlib.animation import PillowWriter

    lows = [min(m.robot.imag for m in moments) - 0.5 for moments in passings.values()]
    lows = [min(low, -1.7) for low in lows]
    heights = [(1.9 - low) * 8.0 / VIEW for low in lows]
    figure = new_figure(8.0, sum(heights), arranged=False)
    figure.subplots_adjust(0.0, 0.0, 1.0, 1.0, 0.0, 0.0)
    grid = figure.add_gridspec(len(lows), 1, height_ratios=heights)
    strips = []
    for row, (way, moments) in enumerate(passings.items()):
        axes, middle = figure.add_subplot(grid[row]), moments[BEFORE].robot.real
        _draw_floor(axes, middle - VIEW / 2, middle + VIEW / 2, lows[row], 1.9)
        strips.append((axes, way, moments))
    writer = PillowWriter(fps=10)
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "passing.gif")
        with writer.saving(figure, str(file), dpi=90):
            for index in range(BEFORE + AFTER):
                drawn = [_draw_moment(axes, way, film[: index + 1]) for axes, way, film in strips]
                writer.grab_frame(facecolor="white")
                for artist in (artist for artists in drawn for artist in artists):
                    artist.remove()
        return file.read_bytes()


def _nearest(moment: Moment) -> float:
    seen = (place for place in moment.people.values() if floor.in_sight(moment.robot, place))
    return min((abs(place - moment.robot) for place in seen), default=PASSING)


def _draw_floor(axes: "Axes", west: float, east: float, south: float, north: float = 1.4) -> None:
    for outline in floor.OUTLINES:
        axes.plot(np.real(outline), np.imag(outline), color=WALL, linewidth=2, zorder=4)
    axes.set(xlim=(west, east), ylim=(south, north), aspect="equal")
    axes.set_axis_off()


def _draw_moment(axes: "Axes", way: str, film: Sequence[Moment]) -> list[Any]:
    """Draw the last of `film`, with the robot's trail, and give what was added."""
    from matplotlib.patches import Circle

    def disc(centre: complex, radius: float, colour: str, layer: float) -> Any:
        patch = Circle((centre.real, centre.imag), radius, color=colour, lw=0, zorder=layer)
        return axes.add_patch(patch)

    now, belief = film[-1], film[-1].belief
    drawn = [disc(place, floor.PERSON_RADIUS, PERSON, 3) for place in now.people.values()]
    drawn.append(disc(now.robot, floor.ROBOT_RADIUS, ROBOT, 3))
    if belief.centres is not None and belief.radii is not None:
        for centres, radii in zip(belief.centres @ [1, 1j], belief.radii, strict=True):
            drawn += [disc(c, r, "#fae6b8", 1) for c, r in zip(centres, radii, strict=True)]
            drawn += axes.plot(centres.real, centres.imag, color=TUBE, linewidth=1.2, zorder=2)
    trail = np.array([moment.robot for moment in film])
    nose = np.array([now.robot, now.robot + cmath.rect(floor.ROBOT_RADIUS, now.yaw)])
    drawn += axes.plot(trail.real, trail.imag, color=ROBOT, linewidth=1.2, zorder=2)
    drawn += axes.plot(nose.real, nose.imag, color="white", linewidth=2, zorder=5)
    drawn += axes.plot(np.real(now.detections), np.imag(now.detections), "k+", zorder=5)
    label = f"{way}   {abs(now.speed):.2f} m/s   {belief.status}"
    drawn.append(axes.text(axes.get_xlim()[0] + 0.1, 1.42, label, fontsize=11))
    return drawn
