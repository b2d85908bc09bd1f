"""Pictures of a floor: the robot's paths, and an animation of a passing."""

import cmath
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from rcp_planner.reports.page import COLOURS, new_figure
from rcp_planner.worlds.corridor import floor
from rcp_planner.worlds.corridor.floors.catalogue import FLOORS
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
    figure = new_figure(11.0 if columns > 1 else 8.0, rows * (3.2 if columns > 1 else 4.6))
    for place, (way, trips) in enumerate(ways.items(), start=1):
        axes = figure.add_subplot(rows, columns, place)
        _draw_paths(axes, way, trips)
        touched = [m.robot for t in trips for m in t.moments if _nearest(m, t) < TOUCHING]
        axes.plot(np.real(touched), np.imag(touched), "x", color=ALARM, markersize=6)
    return figure


def floor_figure(columns: Sequence[Mapping[str, Sequence[Trip]]]) -> "Figure":
    """One floor, once for each title in `columns`: filmed paths, and every contact driven into."""
    west, east, south, north = view_of(next(iter(columns[0].values()))[0].floor)
    rows, height = max(map(len, columns)), min(5.2 * (north - south) / (east - west), 3.2)
    figure = new_figure(5.2 * len(columns), rows * (height + 0.3), arranged=False)
    figure.subplots_adjust(0.01, 0.0, 0.99, 1 - 0.3 / figure.get_figheight(), 0.04, 0.3 / height)
    grid = figure.add_gridspec(rows, len(columns))
    for column, titled in enumerate(columns):
        for row, (title, trips) in enumerate(titled.items()):
            axes = figure.add_subplot(grid[row, column])
            _draw_paths(axes, title, trips)
            walks = [walk for trip in trips for walk in walks_of(trip.moments).values()]
            line = np.array([place for walk in walks for place in (*walk, complex("nan+nanj"))])
            axes.plot(line.real, line.imag, color=PERSON, linewidth=0.6, alpha=0.5, zorder=1)
            hit = [contact.robot for trip in trips for contact in trip.driven_contacts]
            axes.plot(np.real(hit), np.imag(hit), "x", color=ALARM, ms=7, mew=2, zorder=6)
    return figure


def walks_of(moments: Sequence[Moment]) -> dict[int, list[complex]]:
    """Each person's places, in the order of `moments`."""
    walks: dict[int, list[complex]] = {}
    for moment in moments:
        for number, place in moment.people.items():
            walks.setdefault(number, []).append(place)
    return walks


def view_of(name: str) -> tuple[float, float, float, float]:
    """West, east, south and north of the part of a floor in which the robot drives, in metres."""
    route = np.concatenate(FLOORS[name].routes)
    x, y = route.real, route.imag
    return x.min() - 1.4, x.max() + 1.4, y.min() - 2.3, y.max() + 2.3


def draw_floor(axes: "Axes", name: str, view: Sequence[float]) -> None:
    """The walls, rails and posts of the floor `name`, within a `view` as `view_of` gives one."""
    walls = FLOORS[name].walls
    for chains, width in ((walls.outlines, 2.0), (walls.rails, 0.6)):
        for chain in chains:
            axes.plot(np.real(chain), np.imag(chain), color=WALL, linewidth=width, zorder=4)
    posts = [place for place, _ in walls.posts]
    axes.plot(np.real(posts), np.imag(posts), ".", color=WALL, markersize=2, zorder=4)
    axes.set(xlim=view[:2], ylim=view[2:], aspect="equal")
    axes.set_axis_off()


def find_passing(trips: Sequence[Trip]) -> list[Moment]:
    """The moments round the closest meeting that was filmed whole; none if nobody was met."""
    found = [
        (_nearest(moment, trip), index, trip)
        for trip in trips
        for index, moment in enumerate(trip.moments)
        if BEFORE <= index < len(trip.moments) - AFTER and abs(moment.robot.imag) < floor.HALF_WIDTH
    ]
    distance, index, trip = min(found, key=lambda item: item[0], default=(PASSING, 0, Trip()))
    return trip.moments[index - BEFORE : index + AFTER] if distance < PASSING else []


def animation(passings: Mapping[str, Sequence[Moment]], name: str = "corridor") -> bytes:
    """A GIF in real time of the floor `name`, with a strip for each result of `find_passing`."""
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
        draw_floor(axes, name, (middle - VIEW / 2, middle + VIEW / 2, lows[row], 1.9))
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


def _nearest(moment: Moment, trip: Trip) -> float:
    walls = FLOORS[trip.floor].walls
    seen = (place for place in moment.people.values() if walls.in_sight(moment.robot, place))
    return min((abs(place - moment.robot) for place in seen), default=PASSING)


def _draw_paths(axes: "Axes", title: str, trips: Sequence[Trip]) -> None:
    """The floor, the robot's filmed paths, and where it stood."""
    name = trips[0].floor
    draw_floor(axes, name, view_of(name))
    axes.set_title(title, loc="left", fontsize=11, y=1.0)
    standing = FLOORS[name].standing
    axes.plot(np.real(standing), np.imag(standing), "o", color=PERSON, markersize=9)
    for trip in (trip for trip in trips if trip.moments):
        path = np.array([moment.robot for moment in trip.moments], dtype=complex)
        axes.plot(path.real, path.imag, color=ROBOT, linewidth=0.9, alpha=0.6)
        away = [m for m in trip.moments if abs(m.robot - path[0]) > 0.1]
        still = [m.robot for m in away if abs(m.speed) < MOVING]
        axes.plot(np.real(still), np.imag(still), ".", color=TUBE, markersize=6)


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
