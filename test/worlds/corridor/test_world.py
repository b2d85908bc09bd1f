"""The scene is what its page says, and its referee counts what happens."""

from types import SimpleNamespace

import numpy as np
import pytest

from rcp_planner.perception.messages import read_frame
from rcp_planner.worlds.corridor import floor
from rcp_planner.worlds.corridor.base import LaggingBase
from rcp_planner.worlds.corridor.people import PERIOD, SEAT, Crowd, Person
from rcp_planner.worlds.corridor.steppers import STEPPERS
from rcp_planner.worlds.corridor.topics import AGENTS, NOMINAL, ODOM, PLAN, Topics
from rcp_planner.worlds.corridor.trips import TOUCHING, Referee, Ride, Trip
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


@pytest.mark.parametrize(
    ("distance", "speed", "close_calls", "contacts"),
    [(0.66, 0.5, 0, 0), (0.6, 0.16, 2, 0), (0.5, 0.14, 0, 2), (0.5, 0.04, 0, 0), (0.5, -0.5, 0, 0)],
)
def test_driving_at_someone_counts_again_only_after_a_lull(distance, speed, close_calls, contacts):
    referee, trip, person = Referee(), Trip(), SimpleNamespace(number=1, position=distance + 0j)
    for moving in [1] * 5 + [0] * 5 + [1] * 5 + [0] * 15 + [1] * 5:
        base = SimpleNamespace(position=0j, yaw=0.0, speed=speed * moving, turn_rate=0.0)
        referee.watch(trip, base, [person], 0.1)
    assert [call.time for call in trip.close_calls] == pytest.approx([0.1, 3.1][:close_calls])
    assert [hit.time for hit in trip.driven_contacts] == pytest.approx([0.1, 3.1][:contacts])


def test_stops_and_reversals_count_from_setting_off_and_past_a_dead_band():
    ride = Ride(trip := Trip())
    motion = [(0, -1), (0.5, 0.3), (0.5, -0.1), (0.5, 0.3), (0, 0), (0.03, 0), (0, 0), (0.5, -0.3)]
    for speed, turn_rate in motion:
        ride.sample(SimpleNamespace(yaw=0.0, speed=speed, turn_rate=turn_rate), 0.1)
    assert (trip.stops, trip.reversals) == (1, 1)


def test_the_jerk_of_a_swelling_speed_is_its_second_derivative():
    ride = Ride(trip := Trip())
    for time in np.arange(1, 629) * 0.01:
        ride.sample(SimpleNamespace(yaw=1.0, speed=1 - np.cos(time), turn_rate=0.0), 0.01)
    assert trip.squared_jerk == pytest.approx(np.pi, rel=0.01)


def test_all_in_the_odometry_frame_drifts_together():
    scene = CorridorSettings(people_per_minute=0, floor="chat", drift=0.1, tracker_noise=0)
    world, poses, errors, reckoned = Corridor(scene, 0), {}, [], 0j
    topics = Topics(world, 10**9, wanted=(ODOM, AGENTS, PLAN))
    while world.time < 22:
        world.step()
        here, turn = world.base.position, np.exp(1j * world.base.yaw)
        for topic, message in topics.due():
            if topic == NOMINAL:
                world.command(message.linear.x, message.angular.z)
            elif topic == ODOM:
                at, q = message.pose.pose.position, message.pose.pose.orientation
                believed, facing = complex(at.x, at.y), complex(q.w, q.z) ** 2
                reckoned += message.twist.twist.linear.x * facing * 2 * STEP
            elif topic == PLAN:
                goal = message.poses[-1].pose.position
                assert (complex(goal.x, goal.y) - believed) / facing == pytest.approx(
                    (11 - here) / turn
                )
            elif (frame := read_frame(message)).stamp in poses:
                origin, rotation, true = poses[frame.stamp]
                seen = true + (frame.positions @ [1, 1j, 0] - origin) * rotation
                errors += [np.abs(np.subtract(world.floor.standing, p)).min() for p in seen]
        if world.steps % 10 == 0:
            poses[topics.now] = believed, turn / facing, here
    assert abs(believed - here) > 1 and abs(reckoned - believed) < 0.1
    assert len(errors) > 300 and np.quantile(errors, 0.95) < 0.005
