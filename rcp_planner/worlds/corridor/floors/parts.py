"""The pieces that floors are drawn with. Points are x + iy, in metres."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from rcp_planner.worlds.corridor.controller import BEND, evenly
from rcp_planner.worlds.corridor.floor import THICKNESS, Door, Flow
from rcp_planner.worlds.corridor.walls import Chain, Points

WEST, EAST, LENGTH = -9.0, 20.0, 11.0  # m: a passage's open ends; a trip from x = 0 ends at LENGTH
ROOM_HALF_WIDTH, ROOM_DEPTH = 1.7, 2.8  # m
Posts = list[tuple[complex, float]]


def door_in(face: complex, inward: complex, width: float = 1.0) -> Door:
    """The door whose opening has its middle at `face`, on the outer face of a wall."""
    return Door(face + inward * THICKNESS / 2, inward, width)


def room(door: Door) -> Chain:
    """The outline from one jamb round a room to the other, for a wall that has it on its left."""
    jamb, near = door.width / 2, THICKNESS / 2
    half = [(-near, jamb), (near, jamb), (near, ROOM_HALF_WIDTH), (ROOM_DEPTH, ROOM_HALF_WIDTH)]
    points = [complex(x, y) for x, y in half] + [complex(x, -y) for x, y in half[::-1]]
    return tuple(door.centre + door.inward * point for point in points)


def enter(door: Door) -> Chain:
    """The way through a door to a far corner of its `room`."""
    return (*door.way_in, door.centre + door.inward * complex(ROOM_DEPTH - 0.5, 1.25))


def leave(door: Door) -> Chain:
    """The way out of a `room`, from its other far corner."""
    return (door.centre + door.inward * complex(ROOM_DEPTH - 0.5, -1.25), *door.way_in[::-1])


def passage(width: float, *doors: Door) -> list[Chain]:
    """The two walls of a corridor along the x axis, with a `room` behind each of `doors`."""
    ordered, half = sorted(doors, key=lambda door: door.centre.real), 0.5j * width
    north = [point for door in ordered if door.inward == 1j for point in room(door)]
    south = [point for door in ordered[::-1] if door.inward == -1j for point in room(door)]
    return [(WEST + half, *north, EAST + half), (EAST - half, *south, WEST - half)]


def partition(door: Door, reach: float) -> list[Chain]:
    """A wall across the way, on each side of `door`, that ends `reach` metres from its centre."""
    near, jamb = THICKNESS / 2, door.width / 2
    stub = [(-near, reach), (-near, jamb), (near, jamb), (near, reach)]
    return [
        tuple(door.centre + door.inward * complex(x, side * y) for x, y in stub) for side in (1, -1)
    ]


def box(centre: complex, length: float, width: float) -> Chain:
    """A closed rectangle, `length` along x and `width` along y."""
    corners = ((1, 1), (1, -1), (-1, -1), (-1, 1), (1, 1))
    return tuple(centre + complex(x * length, y * width) / 2 for x, y in corners)


def posts(rails: list[Chain], spacing: float, radius: float) -> Posts:
    """Posts of this `radius` at every corner of `rails`, and at most `spacing` apart between."""
    places = (
        complex(place)
        for rail in rails
        for a, b in pairwise(rail)
        for place in (*np.linspace(a, b, int(np.ceil(abs(b - a) / spacing)), endpoint=False), b)
    )
    return [(place, radius) for place in dict.fromkeys(places)]


def path(*corners: complex) -> Points:
    """(n,) points of a route for the robot, with each corner cut from BEND before it."""
    points, shares = [corners[0]], np.linspace(0.0, 1.0, 12)
    for before, corner, after in zip(corners, corners[1:], corners[2:], strict=False):
        start, end = ((p - corner) * min(0.5, BEND / abs(p - corner)) for p in (before, after))
        points += (corner + start * (1 - shares) ** 2 + end * shares**2).tolist()
    return evenly(np.array([*points, corners[-1]]))


def there_and_back(*corners: complex) -> tuple[Points, Points]:
    """Routes out and back over the same line."""
    return path(*corners), path(*corners[::-1])


def keeping_right(lane: float) -> tuple[Points, Points]:
    """Routes along a `passage`, each of which crosses to `lane` metres right of the middle."""
    out = path(1j * lane, 3.5 - 1j * lane, LENGTH - 1j * lane)
    return out, LENGTH - out


def both_ways(flow: Flow) -> tuple[Flow, Flow]:
    """`flow`, and its like over the same line in the other direction."""
    return flow, replace(flow, way=flow.way[::-1])


def through_traffic(lane: float, per_minute: float, pace: float = 1.3) -> tuple[Flow, Flow]:
    """A flow each way along a `passage`, `lane` metres right of the middle."""
    east = tuple(x - 1j * lane for x in (WEST, WEST + 3, EAST))
    return Flow(east, per_minute, pace), Flow(tuple(LENGTH - p for p in east), per_minute, pace)
