"""The parts of a page that a robot's report and an audit share: what was counted, and where."""

from collections.abc import Iterator

from rcp_planner.control.footprint import Footprint
from rcp_planner.recordings.audit.result import Criteria
from rcp_planner.reports.claims import Facts, several
from rcp_planner.reports.page import Html, folded, picture, section, table, tag
from rcp_planner.reports.robot.count_figures import floor_map
from rcp_planner.reports.robot.sketch import sketch
from rcp_planner.reports.robot.wording import when
from rcp_planner.scoring.encounters.events import DOUBT, MOST_CELLS, SCAN, Counts, Incident
from rcp_planner.scoring.encounters.hindsight import NOISE
from rcp_planner.scoring.encounters.meetings import RANGE

SHOWN = 12  # pictures, before the rest are folded away
SOURCES = {SCAN: "Only the scan showed them.", DOUBT: "Data were missing, so this is a guess."}


def facts_table(facts: Facts) -> Html:
    """Each name in bold, beside its value."""
    return table((), [(tag("nobr", tag("b", name)), text) for name, text in facts])


def definitions(criteria: Criteria) -> Facts:
    """The three counts in words, with this robot's figures."""
    c = criteria
    origin = "outline" if c.footprint else "centre"
    return [
        (
            "encounter",
            f"The robot drives towards someone who is within {c.d_min + RANGE:.3g} m. Each person "
            "counts once, until they have gone.",
        ),
        (
            "close call",
            f"It drives towards them at over {c.crawl_speed + NOISE:.3g} m/s, within "
            f"{c.d_min + c.close_margin:.3g} m.",
        ),
        (
            "contact",
            f"It drives towards them at {NOISE:g} m/s or more, within {c.d_min:.3g} m. That is "
            "near enough to touch, though no touch is measured. Most contacts are close calls too.",
        ),
        (
            "distances",
            f"From the robot's {origin} to the person's centre. Someone who walks into a robot "
            "that stands is not counted.",
        ),
    ]


def incident_sections(counts: Counts, criteria: Criteria, none: str) -> Iterator[Html]:
    """The map, and each incident. `none` is what to say if nothing was counted."""
    numbered = dict(enumerate(counts.incidents, start=1))
    yield section("Where they were", *_map(counts, numbered))
    yield section("Each close call and contact", *_each(counts, numbered, criteria, none))


def _map(counts: Counts, numbered: dict[int, Incident]) -> Iterator[Html]:
    frame = counts.frame if counts.visited or not numbered else counts.incidents[-1].frame
    here = {number: each for number, each in numbered.items() if each.frame == frame}
    if not (counts.visited or here):
        yield tag("p", "No driving has been recorded.")
        return
    caption = f"The robot's place each time, in the frame {frame}. The numbers are those below."
    if frame != "map":
        caption += (
            " That is odometry's frame, which drifts, and starts anew with the base: places from "
            "different runs may not line up. With a frame named map in TF, they would."
        )
    if len(here) < len(numbered):
        caption += f" Left off, as they are in another frame: {len(numbered) - len(here)}."
    if len(counts.visited) >= MOST_CELLS:
        caption += " Only the ground that it covered first is shaded."
    yield picture(floor_map(counts.visited, here), caption)


def _each(
    counts: Counts, numbered: dict[int, Incident], criteria: Criteria, none: str
) -> Iterator[Html]:
    calls = counts.close_calls - sum(each.close_call for each in counts.incidents)
    contacts = counts.contacts - sum(each.contact for each in counts.incidents)
    if calls or contacts:
        yield tag(
            "p",
            f"Counted, but not listed: {several(calls, 'close call')} and "
            f"{several(contacts, 'contact')}. Only the latest are kept, and a calibrator that dies "
            "with someone near is charged a close call of which nothing is known.",
        )
    elif not numbered:
        yield tag("p", none)
    latest, footprint = list(reversed(numbered.items())), Footprint(criteria.footprint)
    cards = [
        tag("figure", sketch(each, footprint, criteria.d_min), _caption(number, each))
        for number, each in latest
        if each.robot
    ]
    if cards:
        yield tag(
            "p",
            "The latest come first. Each shows the three seconds before, from above: the robot in "
            "blue and facing up, the person in green, and what the scanner saw in grey. The dots "
            "of a path are a quarter of a second apart.",
        )
        yield tag("div", *cards[:SHOWN], css="cards")
    if more := cards[SHOWN:]:
        yield folded(f"{len(more)} earlier", tag("div", *more, css="cards"))
    if rows := [(_caption(number, each, "span"),) for number, each in latest if not each.robot]:
        yield folded(f"{len(rows)} whose pictures are no longer kept", table((), rows))


def _caption(number: int, incident: Incident, element: str = "figcaption") -> Html:
    x, y = incident.place
    how = "inside" if incident.gap < 0 else "short of"
    return tag(
        element,
        tag("b", f"{number}. {'Contact' if incident.contact else 'Close call'}"),
        ", ",
        tag("nobr", when(incident.stamp)),
        f", at ({x:.1f},\u00a0{y:.1f}). Up to {incident.speed:.2f} m/s towards them, and "
        f"{abs(100 * incident.gap):.0f} cm {how} touching distance. ",
        SOURCES.get(incident.source, ""),
    )
