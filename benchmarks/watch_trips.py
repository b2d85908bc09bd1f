"""Draw the slowest trips and every contact of a run of `study buildings`, to see why they happen.

It takes the study's arguments, and drives the very trips that the study does.

python benchmarks/watch_trips.py "floors:=[door]" "ways:=[brake]" "speeds:=[0.5]" [--slowest 3]
"""

import argparse
import cmath
from dataclasses import asdict
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle

from rcp_planner.cli.study_buildings import read_arguments
from rcp_planner.files import output_folder
from rcp_planner.parallel import ParallelSettings, open_pool
from rcp_planner.reports.corridor_figures import ALARM, PERSON, ROBOT, draw_floor, view_of, walks_of
from rcp_planner.reports.page import COLOURS, new_figure, png, tidy
from rcp_planner.settings import parse_assignments
from rcp_planner.study.corridor.buildings import Life, drive_floor, plan_lives
from rcp_planner.worlds.corridor.floor import PERSON_RADIUS, ROBOT_RADIUS
from rcp_planner.worlds.corridor.trips import MOVING, TOUCHING, Moment, Trip

BEFORE = 5.0  # s for which people's paths are drawn


def picture(trip: Trip, time: float, title: str, speed: float) -> bytes:
    """A PNG of the trip, with the people of the last seconds before `time` on the scene's clock."""
    figure = new_figure(10.0, 7.0)
    plan, strip = figure.subplots(2, 1, height_ratios=(3, 1))
    draw_floor(plan, trip.floor, view_of(trip.floor))
    plan.set_title(title, loc="left")
    path = np.array([moment.robot for moment in trip.moments])
    speeds = [abs(moment.speed) for moment in trip.moments]
    dots = plan.scatter(path.real, path.imag, 9, speeds, cmap="plasma", vmin=0, vmax=speed)
    figure.colorbar(dots, ax=plan, label="m/s", shrink=0.6)
    _draw_people(plan, [m for m in trip.moments if time - BEFORE <= m.time <= time + 0.05])
    _draw_strip(strip, trip, time)
    return png(figure, dpi=90)


def _draw_people(axes: Axes, moments: list[Moment]) -> None:
    """Their paths, marked with the seconds still to go, and everyone as they stand at the end."""
    now = moments[-1]
    for walk in walks_of(moments).values():
        axes.plot(np.real(walk), np.imag(walk), color=PERSON, linewidth=1)
    for ago, moment in enumerate(moments[::-10][1:], start=1):
        marks = [
            (p, PERSON) for n, p in moment.people.items() if abs(p - now.people.get(n, 0)) > 0.3
        ]
        for place, colour in (*marks, (moment.robot, ROBOT)):
            axes.plot(place.real, place.imag, ".", color=colour)
            axes.text(place.real, place.imag + 0.07, f"−{ago}", color=colour, size=8, clip_on=True)
    for place in now.people.values():
        axes.add_patch(Circle((place.real, place.imag), PERSON_RADIUS, color=PERSON, alpha=0.5))
    axes.add_patch(Circle((now.robot.real, now.robot.imag), ROBOT_RADIUS, color=ROBOT, alpha=0.4))
    nose = np.array([now.robot, now.robot + cmath.rect(ROBOT_RADIUS, now.yaw)])
    axes.plot(nose.real, nose.imag, color=ROBOT)
    axes.plot(np.real(now.detections), np.imag(now.detections), "k+")


def _draw_strip(axes: Axes, trip: Trip, time: float) -> None:
    """Speed, the gap to the nearest person, the radius and the filter's status, over time."""
    moments, start = trip.moments, trip.moments[0].time
    times = np.array([m.time - start for m in moments])
    gaps = [min((abs(p - m.robot) for p in m.people.values()), default=np.inf) for m in moments]
    axes.plot(times, [m.speed for m in moments], color=ROBOT, label="speed, m/s")
    axes.plot(times, np.subtract(gaps, TOUCHING), color=PERSON, label="gap, m")
    if trip.radius is not None:
        axes.plot(times, [m.belief.radius for m in moments], "k:", label="radius, m")
    statuses = np.array([m.belief.status for m in moments])
    for status, colour in zip(sorted(set(statuses) - {""}), COLOURS[::-1], strict=False):
        shown = times[statuses == status]
        axes.plot(shown, np.full(len(shown), -0.25), "|", color=colour, label=status)
    for contact in trip.driven_contacts:
        axes.axvline(contact.time - start, color=ALARM)
    axes.axvline(time - start, color="black", linestyle="--", linewidth=0.8)
    axes.set(xlabel="s", ylim=(-0.35, 2.0))
    axes.legend(fontsize=8, loc="upper left", bbox_to_anchor=(1, 1))
    tidy(axes)


def slowest_time(trip: Trip) -> float:
    """The end of the BEFORE seconds in which the robot got least far, after it had set off."""
    first = next((i for i, m in enumerate(trip.moments) if abs(m.speed) > MOVING), 0)
    moments = trip.moments[first:]
    pairs = zip(moments, moments[round(10 * BEFORE) :], strict=False)
    ends = min(pairs, key=lambda pair: abs(pair[1].robot - pair[0].robot), default=moments)
    return ends[-1].time


def watch(life: Life, folder: Path, slowest: int) -> list[str]:
    """Drive one life, write its pictures, and give a line for each."""
    trips, lines = dict(enumerate(drive_floor(**asdict(life)), start=1)), []
    shown = [
        (
            number,
            slowest_time(trips[number]),
            "slow",
            "arrived" if trips[number].arrived else "lost",
        )
        for number in sorted(trips, key=lambda number: -trips[number].time)[:slowest]
    ]
    shown += [
        (number, contact.time, f"contact{place}", f"contact at {contact.speed:.2f} m/s")
        for number, trip in trips.items()
        for place, contact in enumerate(trip.driven_contacts, start=1)
    ]
    for number, time, kind, what in shown:
        file = folder / f"{life.floor}-{life.way}-{life.speed:g}-trip{number}-{kind}.png"
        title = f"{life.floor}, {life.way}, trip {number}: {trips[number].time:.1f} s, {what}"
        file.write_bytes(picture(trips[number], time, title, life.speed))
        lines.append(f"{file}  {title}")
    return lines


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("settings", nargs="*", metavar="name:=value")
    parser.add_argument("--slowest", type=int, default=1, help="trips to draw of each life")
    options = parser.parse_args()
    given = parse_assignments(options.settings)
    settings, values, _ = read_arguments(given)
    lives = plan_lives(settings, {way: values[way] for way in settings.ways})
    work = partial(watch, folder=output_folder(settings.out, "trips"), slowest=options.slowest)
    with open_pool(ParallelSettings.pick(given)) as pool:
        for lines in pool.map(work, lives):
            for line in lines:
                print(line, flush=True)


if __name__ == "__main__":
    main()
