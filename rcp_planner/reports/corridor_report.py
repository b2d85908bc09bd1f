"""The page and the files that a run in the corridor leaves."""

import base64
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from html import escape
from pathlib import Path

from rcp_planner.conformal.certificate import NO_BASIS
from rcp_planner.files import write_json, write_text
from rcp_planner.reports import corridor_figures as figures
from rcp_planner.reports.page import Html, folded, notice, page, picture, png, section, table, tag
from rcp_planner.study.corridor.service import Service
from rcp_planner.study.corridor.summary import Summary, table_of
from rcp_planner.worlds.corridor.trips import MOVING, PASSING, TOUCHING, Trip

FORMAT = 1
ANIMATED = 2  # ways, counted from the last
Ways = Mapping[str, Sequence[Trip]]
LEGEND = (
    f"Figures come from the true positions. A passing is someone coming within {PASSING:g} m, "
    f"and a contact is {TOUCHING:g} m or less between centres. The robot is moving above "
    f"{MOVING:g} m/s, and closing if it moves towards the person. The nearest approach is between "
    "centres while it moves. The trip and the time blocked are means over the trips."
)
PATHS = "The first trips. The robot stood at the orange dots and touched someone at the crosses."
PASSING_CAPTION = (
    "The closest meeting in the first trips, in real time. The robot is blue and people are green. "
    "Crosses are the tracker's late and noisy reports, and the predicted tubes are orange."
)


def write_results(
    folder: Path, ways: Ways, settings: Mapping[str, object], services: Mapping[str, Service]
) -> dict[str, object]:
    """Write report.html, paths.png and, last, results.json, whose content is returned."""
    header, *rows = table_of(ways)
    paths = figures.paths_figure(ways)
    content = [
        *map(notice, concerns(ways)),
        table(header, rows),
        tag("p", LEGEND),
        section("A passing", _passing(ways)),
        section("Paths", picture(paths, PATHS)),
        *(_service(way, service) for way, service in services.items()),
        folded("Settings", table((), sorted(settings.items()))),
    ]
    write_text(folder / "report.html", page("A delivery robot in a corridor", *content))
    (folder / "paths.png").write_bytes(png(paths))
    summaries = {way: asdict(Summary.of(trips)) for way, trips in ways.items()}
    results = {
        "format": FORMAT,
        "scene": "corridor",
        "settings": dict(settings),
        "ways": summaries,
        "services": {way: service.to_dict() for way, service in services.items()},
    }
    write_json(folder / "results.json", results)
    return results


def concerns(ways: Ways) -> list[str]:
    """What a reader of the table should not miss."""
    found = []
    for way, trips in ways.items():
        if lost := sum(not trip.arrived for trip in trips):
            found.append(f"{way} did not finish {lost} of {len(trips)} trips.")
        if any(NO_BASIS in trip.bases for trip in trips):
            found.append(f"{way} drove under a radius that is not certified.")
    return found


def _service(way: str, service: Service) -> Html:
    changes = [(f"{minute:.1f}", f"{r:.2f}", *rest) for minute, r, *rest in service.changes]
    ending = f"After {service.minutes:.0f} minutes: {service.verdict}"
    return section(
        f"How {way} came by its radius",
        table(("minute", "radius, m", "basis", "reason"), changes),
        tag("p", ending),
    )


def _passing(ways: Ways) -> Html:
    films = {way: figures.find_passing(ways[way]) for way in list(ways)[-ANIMATED:]}
    if not (films := {way: film for way, film in films.items() if film}):
        return tag("p", "Nobody met the robot in the corridor during the first trips.")
    name = next(iter(ways.values()))[0].floor
    data = base64.b64encode(figures.animation(films, name)).decode("ascii")
    image = Html(f'<img alt="{escape(PASSING_CAPTION)}" src="data:image/gif;base64,{data}">')
    return tag("figure", image, tag("figcaption", PASSING_CAPTION))
