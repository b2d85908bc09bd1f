"""Every floor can be driven and walked, and its people notice and give way as people do."""

from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np
import pytest

from rcp_planner.worlds.corridor.floor import PERSON_RADIUS, ROBOT_RADIUS, Flow
from rcp_planner.worlds.corridor.floors.catalogue import FLOORS, floors_named
from rcp_planner.worlds.corridor.flows import FlowCrowd
from rcp_planner.worlds.corridor.people import PERIOD
from rcp_planner.worlds.corridor.sensors import TRACKER_RANGE
from rcp_planner.worlds.corridor.steppers import STEPPERS
from rcp_planner.worlds.corridor.trips import CLOSE, TOUCHING
from rcp_planner.worlds.corridor.walkers import ALERT, ON_THE_PHONE, Walker

NAMES = floors_named(["tuning", "held_back"])


def walks(floor, robot, seconds, scale=1.0, stepper="builtin"):
    """Each person's places, while the robot stands at `robot(time)`; and who is left at the end."""
    steer = partial(STEPPERS[stepper], walls=floor.walls)
    crowd, places = FlowCrowd(floor, scale, steer, np.random.default_rng(0)), {}
    for step in range(round(seconds / PERIOD)):
        crowd.decide(robot(step * PERIOD), 0j)
        for person in crowd.people:
            places.setdefault(person, []).append(person.position)
        crowd.move(PERIOD)
    return {person: np.array(walk) for person, walk in places.items()}, crowd.people


@pytest.mark.parametrize("name", NAMES)
def test_the_routes_join_and_clear_the_walls_and_whoever_always_stands(name):
    floor = FLOORS[name]
    out, back = floor.routes
    assert (out[0], out[-1]) == pytest.approx((back[-1], back[0]))
    for route in floor.routes:
        assert 10 <= np.abs(np.diff(route)).sum() <= 13.5
        assert floor.walls.distances(route).min() > ROBOT_RADIUS + 0.15
        assert all(np.abs(route - place).min() > CLOSE + 0.1 for place in floor.standing)
    legs = [leg for flow in floor.flows for leg in pairwise(flow.way)]
    assert [leg for leg in legs if floor.walls.free_share(*leg) < 1] == []


@pytest.mark.parametrize("name", NAMES)
def test_people_come_unseen_cross_no_wall_and_get_to_where_they_are_going(name):
    floor = FLOORS[name]
    robot = complex(floor.routes[0][20])
    places, left = walks(floor, lambda _: robot, 100)
    walkers = {person: walk for person, walk in places.items() if person.flow}
    for person, walk in walkers.items():
        assert abs(walk[0] - robot) >= TRACKER_RANGE or not floor.walls.in_sight(robot, walk[0])
        assert all(floor.walls.free_share(a, b) == 1 for a, b in pairwise(walk.tolist()))
        assert floor.walls.distances(walk[5:]).min(initial=1) > PERSON_RADIUS - 0.05
        length = np.abs(np.diff(person.flow.way)).sum()
        assert len(walk) * PERIOD < length / person.pace + 40
    gone = [abs(walk[-1] - p.flow.way[-1]) < 3.5 for p, walk in walkers.items() if p not in left]
    assert gone and np.mean(gone) >= 0.9


@pytest.mark.parametrize("stepper", STEPPERS)
def test_a_rush_from_both_sides_gets_through_the_door(stepper):
    if stepper == "orca":
        pytest.importorskip("pyrvo")
    places, _ = walks(FLOORS["door"], lambda _: 0.5j, 90, scale=3, stepper=stepper)
    through = [
        np.sign(walk[-1].real - 5.5) - np.sign(walk[0].real - 5.5) for walk in places.values()
    ]
    assert through.count(2) >= 8 and through.count(-2) >= 8
    assert max(map(len, places.values())) * PERIOD < 50


def test_people_wait_beside_a_door_that_the_robot_fills_and_go_on_when_it_has_left():
    floor, door = FLOORS["door"], FLOORS["door"].doors[0].centre
    places, _ = walks(floor, lambda time: door if time < 80 else 12 + 1.5j, 110)
    still = (
        np.concatenate([walk[1:][abs(np.diff(walk)) < 0.005] for walk in places.values()]) - door
    )
    waiting = still[abs(still) < 2.5]
    assert len(waiting) > 200 and np.mean(abs(waiting.imag) > 0.6) > 0.9
    assert any(
        (walk[0].real - door.real) * (walk[-1].real - door.real) < 0 for walk in places.values()
    )
    assert max(map(len, places.values())) * PERIOD < 60  # the others have turned back


def test_alert_people_walk_round_a_robot_that_stands_on_their_line():
    floor = replace(FLOORS["wide"], flows=(Flow((-9, 20), 12, spread=0.05, phones=0),))
    places, _ = walks(floor, lambda _: 5 + 0j, 70)
    assert sum(walk[-1].real > 6 for walk in places.values()) >= 6
    assert min(np.abs(walk - 5).min() for walk in places.values()) > TOUCHING


@pytest.mark.parametrize(
    ("robot", "attention", "noticed"),
    [
        (4 + 0j, ALERT, True),
        (4 + 0j, ON_THE_PHONE, False),
        (3 + 1.5j, ON_THE_PHONE, False),
        (2 + 1.5j, ON_THE_PHONE, True),
        (-1 + 1.5j, ALERT, False),
        (0.4 + 1.5j, ALERT, True),
        (5.9 + 1.5j, ALERT, False),
    ],
    ids=["ahead", "aside", "far for a phone", "near", "behind", "felt", "behind a wall"],
)
def test_the_robot_is_noticed_only_in_view_and_after_a_reaction_time(robot, attention, noticed):
    person = Walker(1, 1 + 1.5j, [], 1.3, 5, 1, 0, 0, None, attention=attention, reaction=0.45)
    aware = []
    for _ in range(10):
        person.look(robot, FLOORS["door"].walls)
        aware.append(person.aware)
    assert aware == [False] * 4 + [noticed] * 6
