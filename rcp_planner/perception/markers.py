"""Agents from a MarkerArray, which says what to draw and not who is there."""

from collections.abc import Sequence
from types import SimpleNamespace
from typing import Any

import numpy as np

from rcp_planner.arrays import Array
from rcp_planner.errors import BadInput
from rcp_planner.perception.transforms import rotation_matrix, unit_quaternion

DELETE, DELETE_ALL = 2, 3  # Marker.action
SOLIDS = (1, 2, 3, 10)  # Marker.type: a cube, a sphere, a cylinder, a mesh
LISTS = (6, 7, 8)  # of cubes, of spheres, of points


def drawn_markers(markers: Sequence[Any]) -> list[Any]:
    """The markers that an array leaves on an empty display."""
    shown: dict[tuple[str, int], list[Any]] = {}
    for marker in markers:
        if marker.action == DELETE_ALL:
            shown.clear()
        elif marker.action == DELETE:
            shown.pop((marker.ns, marker.id), None)
        else:  # a tracker that forgets to number its markers loses nobody
            shown.setdefault((marker.ns, marker.id), []).append(marker)
    return [marker for same in shown.values() for marker in same]


def marker_agents(markers: Sequence[Any], topic: str) -> list[Any]:
    """Each solid and each point of a list, with a marker's fields. A solid's id is `ns/id`.

    Raises:
        BadInput: if there are only labels, arrows and lines, which may be drawn round someone.
    """
    agents = []
    for marker in markers:
        if marker.type in SOLIDS:
            agents.append(_agent(marker, f"{marker.ns}/{marker.id}", marker.pose.position))
        elif marker.type in LISTS:
            agents += [_agent(marker, "", place) for place in _points(marker)]
    if markers and not any(marker.type in SOLIDS + LISTS for marker in markers):
        raise BadInput(
            f"the markers on {topic} are only text, arrows or lines, which place nobody; use the "
            "tracker's own topic, or name the namespace of its solids in agent_classes"
        )
    return agents


def distinct(positions: Array, rows: list[int]) -> list[int]:
    """`rows` without those on the same spot as an earlier one, such as a head above a body."""
    first: dict[tuple[float, ...], int] = {}
    for row in rows:
        first.setdefault(tuple(positions[row].round(3)), row)
    return list(first.values())


def _points(marker: Any) -> Array:
    """(points, 3), in the marker's frame. As in RViz, no orientation is no rotation."""
    points = np.array([(point.x, point.y, point.z) for point in marker.points]).reshape(-1, 3)
    turn = rotation_matrix(unit_quaternion(marker.pose.orientation) or (0.0, 0.0, 0.0, 1.0))
    origin = marker.pose.position
    placed: Array = points @ turn.T + (origin.x, origin.y, origin.z)
    return placed


def _agent(marker: Any, name: str, position: Any) -> Any:
    pose = SimpleNamespace(position=position, orientation=marker.pose.orientation)
    kept = {key: getattr(marker, key) for key in ("header", "ns", "text", "points")}
    return SimpleNamespace(id=name, pose=pose, **kept)
