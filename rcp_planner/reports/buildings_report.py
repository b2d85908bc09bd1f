"""The page and the files that `study buildings` leaves."""

from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path

from rcp_planner.files import write_json, write_text
from rcp_planner.reports.corridor_figures import floor_figure
from rcp_planner.reports.page import Html, folded, notice, page, picture, png, section, table, tag
from rcp_planner.study.corridor.buildings import FREE, PICTURED, Lives
from rcp_planner.study.corridor.outcome import outcome_table, outcomes
from rcp_planner.study.corridor.shift import PATIENCE
from rcp_planner.worlds.corridor.floors.catalogue import FLOORS
from rcp_planner.worlds.corridor.trips import CLOSE, CLOSE_SPEED, CONTACT_SPEED, TOUCHING

FORMAT = 1
LEGEND = (
    f"Figures come from the true positions. A contact is the robot moving towards someone at "
    f"{CONTACT_SPEED:g} m/s or more within {TOUCHING:g} m between centres, and a close call is the "
    f"same above {CLOSE_SPEED:g} m/s within {CLOSE:g} m. The free time is that with no filter. "
    f"A trip is given up after {PATIENCE:g} s, and enters with that time. Brackets hold 95 % "
    "intervals. Stops and reversals of steering are means for a trip. The radius is the last one, "
    "from the floor with the least to that with the most."
)
PATHS = (
    f"The first {PICTURED} trips: the robot is blue, people are green, and it stood at the orange "
    "dots. The crosses are the contacts of all trips."
)


def write_results(folder: Path, lives: Lives, settings: Mapping[str, object]) -> dict[str, object]:
    """Write a PNG for each floor, report.html and, last, results.json, whose content is given."""
    floors = list(next(iter(lives.values()))[FREE])
    content = [*map(notice, concerns(lives)), _table(lives), tag("p", LEGEND)]
    for floor in floors:
        columns = [
            {f"{way}, {speed:g} m/s": trips[floor] for way, trips in ways.items()}
            for speed, ways in lives.items()
        ]
        paths = floor_figure(columns)
        (folder / f"{floor}.png").write_bytes(png(paths))
        about = tag("p", FLOORS[floor].about)
        content.append(section(floor, about, _table(lives, floor), picture(paths, PATHS)))
    content.append(folded("Settings", table((), sorted(settings.items()))))
    write_text(folder / "report.html", page("A delivery robot in buildings", *content))
    results = {
        "format": FORMAT,
        "scene": "buildings",
        "settings": dict(settings),
        "overall": _stored(lives),
        "floors": {floor: _stored(lives, floor) for floor in floors},
    }
    write_json(folder / "results.json", results)
    return results


def concerns(lives: Lives) -> list[str]:
    """Where trips were given up."""
    return [
        f"{way} at {speed:g} m/s gave up {lost} of {len(trips)} trips on the floor {floor}."
        for speed, ways in lives.items()
        for way, floors in ways.items()
        for floor, trips in floors.items()
        if (lost := sum(not trip.arrived for trip in trips))
    ]


def _table(lives: Lives, floor: str | None = None) -> Html:
    header, *rows = outcome_table(lives, floor)
    return table(header, rows)


def _stored(lives: Lives, floor: str | None = None) -> list[dict[str, object]]:
    found = outcomes(lives, floor).items()
    return [{"speed": speed, "way": way, **asdict(outcome)} for (speed, way), outcome in found]
