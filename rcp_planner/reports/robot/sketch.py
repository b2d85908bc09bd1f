"""A small drawing of one incident's last seconds, as SVG. It holds nothing but numbers."""

from collections.abc import Sequence

from rcp_planner.control.footprint import PERSON, Footprint, as_pairs, assumed_radius
from rcp_planner.reports.page import Html
from rcp_planner.reports.robot.figures import BLUE, GREEN, GREY
from rcp_planner.scoring.encounters.events import Incident

HALF = 220  # cm from the robot to each edge
Points = Sequence[Sequence[float]]


def sketch(incident: Incident, footprint: Footprint, d_min: float) -> Html:
    """From above, with the robot in the middle and facing up. Lengths are in metres."""
    parts = [_dots(incident.walls, GREY, 5), _trail(incident.robot, BLUE)]
    body = f'fill="{BLUE}" fill-opacity=".35" stroke="{BLUE}" stroke-width="2"'
    if footprint.round:
        parts.append(f'<circle r="{100 * (footprint.reach or assumed_radius(d_min)):.0f}" {body}/>')
    else:
        parts.append(f'<polygon points="{_listed(as_pairs(footprint.corners).tolist())}" {body}/>')
    parts += [f'<path d="M0-18l10 20h-20z" fill="{BLUE}"/>', _trail(incident.person, GREEN)]
    for x, y in map(_centimetres, incident.person[-1:]):
        person = f'fill="{GREEN}" fill-opacity=".35" stroke="{GREEN}" stroke-width="2"'
        parts.append(f'<circle cx="{x}" cy="{y}" r="{100 * PERSON:.0f}" {person}/>')
    parts.append(
        f'<path d="M{15 - HALF} {HALF - 15}h100" stroke="#000" stroke-width="3"/>'
        f'<text x="{45 - HALF}" y="{HALF - 24}" font-size="24">1 m</text>'
    )
    box = f"{-HALF} {-HALF} {2 * HALF} {2 * HALF}"
    label = "the robot and the person, from above"
    return Html(f'<svg viewBox="{box}" role="img" aria-label="{label}">{"".join(parts)}</svg>')


def _centimetres(point: Sequence[float]) -> tuple[int, int]:
    """From the body frame, x ahead and y to the left, to the drawing's, y down."""
    return round(-100 * point[1]), round(-100 * point[0])


def _listed(points: Points) -> str:
    return " ".join(f"{x},{y}" for x, y in map(_centimetres, points))


def _dots(points: Points, colour: str, width: int) -> str:
    path = "".join(f"M{x} {y}h0" for x, y in map(_centimetres, points))
    return f'<path d="{path}" stroke="{colour}" stroke-width="{width}" stroke-linecap="round"/>'


def _trail(points: Points, colour: str) -> str:
    line = f'<polyline points="{_listed(points)}" fill="none" stroke="{colour}" stroke-width="3"/>'
    return line + _dots(points, colour, 9)
