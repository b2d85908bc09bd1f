"""The scene is what its page says, and its referee counts what happens."""

from types import SimpleNamespace

import numpy as np
import pytest

from rcp_planner.perception.messages import read_frame
from rcp_planner.worlds.corridor import floor
from rcp_planner.worlds.corridor.base import LaggingBase
from rcp_planner.worlds.corridor.people import PERIOD, SEAT, Crowd, Person
from rcp_planner.worlds.corridor.steppers import STEPPERS
from rcp_planner.worlds.corridor.topics import AGENTS, NOMINAL, Topics
from rcp_planner.worlds.corridor.trips import TOUCHING, Referee, Trip
from rcp_planner.worlds.corridor.world import STEP, Corridor, CorridorSettings

EMPTY = CorridorSettings(people_per_minute=0)


def test_a_trip_alone_takes_about_26_seconds_and_touches_nothing():
    world = Corridor(EMPTY, 0)
    topics = Topics(world, 10**9, wanted=())
    while len(world.trips) < 3:
        world.step()
        for topic, twist in topics.due():
            assert topic == NOMINAL
            world.command(twist.linear.x, twist.angular.z)
    for trip in world.trips[:2]:
        assert trip.arrived and trip.time == pytest.approx(26, abs=1)
        assert trip.wall_contacts == trip.passings == 0 and trip.blocked < 0.2


def test_a_wall_stops_the_base_and_counts_as_one_contact():
    world = Corridor(EMPTY, 0, LaggingBase(0j, np.pi / 2))
    while world.time < 6:
        world.command(0.3, 0.0)
        world.step()
    assert world.base.position.imag == pytest.approx(floor.HALF_WIDTH - floor.ROBOT_RADIUS)
    assert world.trips[0].wall_contacts == 1


def test_the_wheels_lag_and_the_base_stops_when_commands_cease():
    world, speeds = Corridor(EMPTY, 0), []
    world.command(0.1, 0.0)
    while world.time < 1.5:
        world.step()
        speeds.append(world.base.speed)
    assert speeds[round(0.1 / STEP) - 1] == pytest.approx(0.1 * (1 - np.exp(-1)))
    assert speeds[-1] == 0


def test_the_tracker_reports_at_10_hz_where_people_were_a_tenth_of_a_second_before():
    world, truth, errors, stamps = Corridor(CorridorSettings(people_per_minute=20), 0), {}, [], []
    topics = Topics(world, 10**9, wanted=(AGENTS,))
    while world.time < 20:
        world.step()
        truth[topics.now] = np.array([person.position for person in world.crowd.people])
        for frame in (read_frame(message) for topic, message in topics.due() if topic == AGENTS):
            stamps.append(frame.stamp)
            assert topics.now - frame.stamp == 10**8
            if frame.stamp in truth:
                errors += [
                    np.abs(truth[frame.stamp] - p).min() for p in frame.positions @ [1, 1j, 0]
                ]
    assert set(np.diff(stamps)) == {10**8}
    assert np.median(errors) == pytest.approx(0.05 * np.sqrt(2 * np.log(2)), rel=0.15)  # Rayleigh's


@pytest.mark.parametrize("name", STEPPERS)
def test_people_get_past_a_parked_robot_both_ways_without_touching_it(name):
    if name == "orca":
        pytest.importorskip("pyrvo")
    robot, crowd = 3 - 0.4j, Crowd(8, STEPPERS[name], np.random.default_rng(0))
    paths = {}
    for _ in range(round(240 / PERIOD)):
        crowd.decide(robot, 0j)
        crowd.move(PERIOD)
        for person in crowd.people:
            paths.setdefault(person.number, []).append(person.position)
    everywhere = np.concatenate(list(paths.values()))
    assert np.abs(everywhere - robot).min() > TOUCHING
    assert floor.wall_distances(everywhere).min() > 0.2
    assert max(map(len, paths.values())) * PERIOD < 60  # nobody is stuck
    crossings = [np.sign(p[-1].real - 3) - np.sign(p[0].real - 3) for p in paths.values()]
    assert crossings.count(2) >= 5 and crossings.count(-2) >= 5


@pytest.mark.parametrize(("speed", "moving", "closing"), [(0, 0, 0), (0.3, 1, 1), (-0.3, 1, 0)])
def test_a_long_touch_is_one_contact_of_the_right_kind(speed, moving, closing):
    referee, trip = Referee(), Trip()
    base = SimpleNamespace(position=0j, yaw=2.0, speed=speed, turn_rate=0.0)
    for distance in (3.0, 1.5, 0.54, 0.56, 0.5, 1.0):
        person = SimpleNamespace(number=1, position=distance * np.exp(2j))
        referee.watch(trip, base, [person], 0.1)
    assert (trip.passings, trip.contacts) == (1, 1)
    assert (trip.moving_contacts, trip.closing_contacts) == (moving, closing)
    assert trip.nearest == pytest.approx(0.5 if moving else np.inf)
    assert trip.blocked == pytest.approx(0.0 if moving else 0.6)


def test_someone_who_cannot_get_through_the_doorway_ends_up_leaving_it_free():
    robot, rng = 9 - 1.3j, np.random.default_rng(0)
    crowd = Crowd(0, STEPPERS["builtin"], rng)
    person = Person(1, 6 - 0.5j, [9 - 0.5j, 9.1 - 1.9j, SEAT], 1.3, 5, 1, 0, 0, rng)
    crowd.people, away = [person], 0.0
    for _ in range(round(60 / PERIOD)):
        crowd.decide(robot, 0j)
        crowd.move(PERIOD)
        away = away + PERIOD if abs(person.position - robot) > 2.5 else 0.0
        if away > 5:
            break
    assert away > 5 and person.position.imag > -floor.HALF_WIDTH
