"""The floors on which the defaults are chosen."""

from rcp_planner.worlds.corridor.floor import Door, Floor, Flow
from rcp_planner.worlds.corridor.floors.parts import (
    EAST,
    LENGTH,
    WEST,
    both_ways,
    box,
    door_in,
    enter,
    keeping_right,
    leave,
    partition,
    passage,
    path,
    posts,
    there_and_back,
    through_traffic,
)
from rcp_planner.worlds.corridor.walls import Chain, Walls

RECIPIENT = 0.8  # m from the end of a route to the centre of the person who waits there


def _wide() -> Floor:
    about = "A corridor 3.2 m wide, with traffic both ways."
    return Floor(about, Walls(passage(3.2)), keeping_right(0.6), through_traffic(0.5, 5))


def _narrow() -> Floor:
    about = "A corridor 1.7 m wide, with traffic both ways."
    return Floor(about, Walls(passage(1.7)), keeping_right(0.3), through_traffic(0.3, 3))


def _door() -> Floor:
    door = Door(LENGTH / 2, 1, 1.1)
    east = (WEST - 1.2j, 2.5 - 1.2j, *door.way_in, 8.5 - 1.2j, EAST - 1.2j)
    west = (EAST + 1.2j, 8.5 + 1.2j, *door.way_in[::-1], 2.5 + 1.2j, WEST + 1.2j)
    return Floor(
        "A door 1.1 m wide across the robot's way, with traffic both ways.",
        Walls(passage(4.4) + partition(door, 2.2)),
        there_and_back(0, LENGTH),
        (Flow(east, 4), Flow(west, 4)),
        (door,),
    )


def _side_doors() -> Floor:
    a, b, c = (door_in(x - 1.1j, -1j) for x in (2.8, 6.3, 9.8))
    d, e, f = (door_in(x + 1.1j, 1j) for x in (1.2, 4.7, 8.2))
    visits = ((a, e), (b, a), (c, b), (d, e), (e, f), (f, b))
    return Floor(
        "People step out of six side doors, 0.55 m from the robot's lane, to go to another.",
        Walls(passage(2.2, a, b, c, d, e, f)),
        keeping_right(0.55),
        tuple(Flow((*leave(start), *enter(end)), 2.5) for start, end in visits),
        (a, b, c, d, e, f),
    )


def _corner() -> Floor:
    inner, outer = 4.9 + 1.1j, 7.1 - 1.1j
    north = (WEST - 0.3j, WEST + 3 - 0.3j, 4.2 + 0.2j, 5.5 + 0.6j, 5.9 + 2.5j, 6.3 + 15j)
    west = (5.6 + 15j, 5.6 + 12j, 5.5 + 1.3j, 4.7 + 0.5j, WEST + 0.4j)
    return Floor(
        "A blind right-angled corner in a corridor 2.2 m wide, which people cut.",
        Walls([(WEST + 1.1j, inner, 4.9 + 15j), (7.1 + 15j, outer, WEST - 1.1j)]),
        (
            path(0.4j, 2.5 - 0.3j, 6.3 - 0.3j, 6.3 + 6j),
            path(6.3 + 6j, 5.6 + 3.5j, 5.6 + 0.4j, 0.4j),
        ),
        (Flow(north, 4), Flow(west, 4)),
    )


def _hall() -> Floor:
    ways = [(3 - 9j, 3.5, 4 + 9j), (10 - 9j, 7, 5 + 9j), (-3 - 9j, 5.5, 14 + 9j)]
    return Floor(
        "An open hall, in which people cross the robot's way from both sides.",
        Walls([box(LENGTH / 2, 22, 20)]),
        there_and_back(0, LENGTH),
        tuple(flow for way in ways for flow in both_ways(Flow(way, 2.5, spread=0.8))),
    )


def _chat() -> Floor:
    near = (WEST - 0.7j, 5.5 - 0.3j, 7.2 - 0.7j, 8.7 - 0.3j, EAST - 0.3j)
    in_lane = (EAST + 0.5j, 10 + 0.6j, 5.3 + 0.45j, 4.3 - 0.1j, WEST - 0.1j)
    return Floor(
        "People stand and chat: always 0.9 m beside the lane, and at times 0.7 or 0.45 m.",
        Walls(passage(3.8)),
        there_and_back(0, LENGTH),
        (
            Flow(near, 1.0, stay=(10, 25)),
            Flow(in_lane, 0.8, stay=(5, 12)),
            *through_traffic(0.3, 1),
        ),
        standing=(2.6 + 0.9j, 3.3 + 1.3j, 5.3 + 1.3j, 7.2 - 1.45j, 8.0 - 0.9j),
    )


def _overtakers() -> Floor:
    about = "Brisk walkers come up in the robot's own lane, pass it, and cut back in."
    return Floor(about, Walls(passage(2.6)), keeping_right(0.6), through_traffic(0.6, 5, 1.65))


def _slow_walker() -> Floor:
    a, b = door_in(1.5 - 1.3j, -1j), door_in(9.5 - 1.3j, -1j)
    c, d = door_in(9.5 + 1.3j, 1j), door_in(1.5 + 1.3j, 1j)
    slow = ((*leave(a), *enter(b)), (*leave(c), *enter(d)))
    return Floor(
        "Someone walks ahead in the robot's lane, at 0.35 m/s.",
        Walls(passage(2.6, a, b, c, d)),
        keeping_right(0.6),
        (*(Flow(way, 2.5, pace=0.35, phones=0) for way in slow), *through_traffic(0.1, 0.7)),
        (a, b, c, d),
    )


def _recipient() -> Floor:
    return Floor(
        f"A recipient stands {RECIPIENT:g} m beyond each end of the route.",
        Walls(passage(3.6)),
        there_and_back(0, LENGTH),
        through_traffic(1.0, 2),
        standing=(-RECIPIENT, LENGTH + RECIPIENT),
    )


def _atrium() -> Floor:
    railing: list[Chain] = [(-2 - 4j, -2 - 1.4j, 13 - 1.4j, 13 - 4j)]
    tables = [box(x + 2.3j, 1.2, 0.6) for x in (1.5, 6.2, 9.8)]
    pillars = [box(x + 1.2j, 0.5, 0.5) for x in (3.4, 7.4)]
    behind = (4.3 + 9j, 4.3 + 1.4j, 5.2 + 0.2j, 9 - 0.3j, EAST - 0.3j)
    return Floor(
        "A gallery between a railing and pillars, with tables beyond them.",
        Walls(
            [box(LENGTH / 2 + 3j, 31, 14), *pillars],
            railing + tables,
            posts(railing, 0.15, 0.006) + posts(tables, 0.65, 0.02),
        ),
        keeping_right(0.25),
        (*through_traffic(0.3, 2), *both_ways(Flow(behind, 1.5))),
    )


TUNING = {
    "wide": _wide(),
    "narrow": _narrow(),
    "door": _door(),
    "side_doors": _side_doors(),
    "corner": _corner(),
    "hall": _hall(),
    "chat": _chat(),
    "overtakers": _overtakers(),
    "slow_walker": _slow_walker(),
    "recipient": _recipient(),
    "atrium": _atrium(),
}
