"""Floors that nothing is tuned on, so that they can show whether the defaults carry over."""

from rcp_planner.worlds.corridor.floor import Door, Floor, Flow
from rcp_planner.worlds.corridor.floors.parts import (
    both_ways,
    box,
    door_in,
    enter,
    leave,
    partition,
    path,
    posts,
    room,
    there_and_back,
)
from rcp_planner.worlds.corridor.walls import Walls


def _junction() -> Floor:
    first, second = door_in(3.5 + 1.5j, 1j, 1.2), door_in(7.5 + 1.5j, 1j, 1.2)
    outlines = [
        (-9 + 1.5j, *room(first), *room(second), 16 + 1.5j),
        (16 - 1.5j, 7.2 - 1.5j, 7.2 - 15j),
        (4.8 - 15j, 4.8 - 1.5j, -9 - 1.5j),
    ]
    return Floor(
        "A T-junction opposite two lifts, which let people out in threes.",
        Walls(outlines),
        (
            path(0.4j, 2.5 - 0.5j, 5.7 - 0.5j, 5.7 - 6.5j),
            path(5.7 - 6.5j, 6.4 - 4j, 6.4 + 0.4j, 0.4j),
        ),
        (
            Flow((*leave(first), 5.5 - 1.2j, 5.5 - 15j), 1.0, pace=1.2, group=3),
            Flow((*leave(second), 5.5 + 0.5j, -9 + 0.5j), 1.0, pace=1.2, group=3),
            Flow((6.5 - 15j, 6.5 - 1.5j, *enter(second)), 1.5),
            *both_ways(Flow((-9, 5, 16), 1.0, spread=0.5)),
        ),
        (first, second),
    )


def _canteen() -> Floor:
    tables = [box(place, 1.2, 1.2) for place in (1.5 - 2j, 5.2 - 2j, 1.5 + 2j, 8.6 + 4.6j, 9 - 1j)]
    pillars = [box(place, 0.6, 0.6) for place in (4.6 + 1.5j, 7.2 - 1.2j)]
    to_counter = (3.3 - 9j, 3.3 - 0.8j, 3.3 + 3.4j, 5.5 + 3.4j, 6.5 + 3.6j, 6.5 + 11j)
    return Floor(
        "A canteen with pillars and tables, in which people carry trays across the aisle.",
        Walls([box(5.5 + 1j, 30, 22), *pillars], tables, posts(tables, 0.65, 0.02)),
        there_and_back(0, 5.5, 8 + 2j, 11 + 2j),
        (
            *both_ways(Flow(to_counter, 2, pace=0.9, phones=0.4)),
            *both_ways(Flow((-9 + 0.4j, 5.8 + 0.1j, 8 + 0.8j, 20 + 0.6j), 1.5, pace=1.1)),
            Flow((20 + 3j, 11 + 3.1j, 8.6 + 2.75j, 7 + 3.2j, 7 + 11j), 1, pace=1.0, stay=(8, 20)),
        ),
        standing=(1.4 - 0.95j, 9.4 + 3.3j),
    )


def _ward() -> Floor:
    fire_door, bay = Door(3, 1, 1.2), door_in(5.8 - 3.8j, -1, 1.1)
    outlines = [
        (-9 + 1.3j, 8.2 + 1.3j, 8.2 - 15j),
        (5.8 - 15j, *room(bay), 5.8 - 1.3j, -9 - 1.3j),
        *partition(fire_door, 1.3),
    ]
    inward = (-9 - 0.5j, 0.5 - 0.6j, *fire_door.way_in, 6.3 - 0.6j, 6.5 - 2j)
    outward = (7.4 - 1.5j, 6.5 + 0.4j, *fire_door.way_in[::-1], 0.5 + 0.6j, -9 + 0.5j)
    return Floor(
        "An L-shaped ward with a fire door and a bay's door, hurrying staff and slow patients.",
        Walls(outlines),
        (path(0, 6.8, 6.8 - 5.8j), path(6.8 - 5.8j, 7.3 - 3.5j, 7.3, 0)),
        (
            Flow((*inward, *enter(bay)), 2.0, pace=1.5),
            Flow((*leave(bay), *outward), 2.0, pace=1.5),
            Flow((7.5 - 15j, 7.5 - 12j, *outward), 1.0),
            Flow((*leave(bay), 6.3 - 5.5j, 6.3 - 15j), 0.6, pace=0.5, phones=0),
        ),
        (fire_door, bay),
        standing=(7.8 - 6.1j,),
    )


HELD_BACK = {"junction": _junction(), "canteen": _canteen(), "ward": _ward()}
