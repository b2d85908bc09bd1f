"""The floor's geometry against brute force, and the tracker's faults against their stated rates."""

import numpy as np
import pytest

from rcp_planner.worlds.corridor import floor, sensors
from rcp_planner.worlds.corridor.floors.catalogue import FLOORS
from rcp_planner.worlds.corridor.people import Person
from rcp_planner.worlds.corridor.walls import Walls

WALL_POINTS = np.concatenate([np.linspace(a, b, int(abs(b - a) / 0.002)) for a, b in floor.WALLS])


def standing(position):
    return Person(1, position, [], 1.0, 5.0, 1.0, 0.0, 0.0, np.random.default_rng(0))


def test_the_distance_to_a_wall_is_that_to_the_nearest_of_many_points_on_them():
    rng = np.random.default_rng(0)
    points = rng.uniform(-3, 14, 300) + 1j * rng.uniform(-3, 1.2, 300)
    expected = [np.abs(WALL_POINTS - point).min() for point in points]
    assert floor.wall_distances(points) == pytest.approx(expected, abs=0.002)
    assert [abs(floor.nearest_wall(p) - p) for p in points] == pytest.approx(expected, abs=0.002)


def test_every_return_lies_on_a_wall_or_on_the_near_side_of_a_person():
    here, yaw, person = 8.5 + 0.3j, 0.7, standing(7.0 - 0.2j)
    ranges = sensors.scan(here, yaw, [person], np.random.default_rng(0))
    hit = np.isfinite(ranges)
    points = here + ranges[hit] * np.exp(1j * (yaw + sensors.ANGLES[hit]))
    on_person = np.abs(np.abs(points - person.position) - floor.PERSON_RADIUS) < 0.05
    assert (on_person | (floor.wall_distances(points) < 0.05)).all()
    width = 2 * np.arcsin(floor.PERSON_RADIUS / abs(person.position - here))
    assert on_person.sum() == pytest.approx(width / (2 * np.pi) * sensors.BEAMS, abs=1)
    assert (np.abs(points[on_person] - here) < abs(person.position - here)).all()
    assert points.imag.min() == pytest.approx(floor.ROOM_SOUTH, abs=0.05)  # through the doorway
    assert np.isposinf(ranges[~hit]).all() and not hit.all()  # along the corridor


def test_the_tracker_has_each_of_its_faults():
    tracker, person = sensors.Tracker(np.random.default_rng(0)), standing(3 + 0j)
    frames = [tracker.detect(0j, [person]) for _ in range(8000)]
    reports = [(name, place - 3) for frame in frames for name, place in frame.items()]
    true = [(name, error) for name, error in reports if abs(error) < 0.25]
    assert np.std([error.real for _, error in true]) == pytest.approx(0.05, rel=0.05)
    assert 1 - len(true) / len(frames) == pytest.approx(0.03, rel=0.3)
    assert len({name for name, _ in true}) / len(frames) == pytest.approx(0.005, rel=0.4)
    assert (len(reports) - len(true)) / len(frames) == pytest.approx(0.02, rel=0.3)


@pytest.mark.parametrize("place", [11 - 3j, -2 + 0j], ids=["behind a wall", "out of range"])
def test_the_tracker_does_not_see_everything(place):
    tracker = sensors.Tracker(np.random.default_rng(0))
    frames = [tracker.detect(11 + 0j, [standing(place)]) for _ in range(100)]
    assert not any(abs(seen - place) < 0.5 for frame in frames for seen in frame.values())


def returns(people, walls, legs=False, here=0j):
    ranges = sensors.scan(here, 0.0, people, np.random.default_rng(0), walls, legs)
    hit = np.isfinite(ranges)
    return here + ranges[hit] * np.exp(1j * sensors.ANGLES[hit])


def test_legs_are_two_small_arcs_that_swing_against_each_other():
    person, far = standing(-2 + 0j), Walls([(50, 50 + 1j)])
    person.velocity = 1.3 + 0j
    for person.gait, lead in ((0.0, 0.0), (np.pi / 2, 0.5), (-np.pi / 2, -0.5)):
        points = returns([person], far, legs=True)
        left, right = points[points.imag > 0], points[points.imag < 0]
        assert len(left) >= 5 and len(right) >= 5 and abs(points.imag).min() > 0.03
        assert left.real.mean() - right.real.mean() == pytest.approx(lead, abs=0.03)


def test_beams_pass_a_railing_and_hit_its_posts_only_now_and_then():
    walls, post = FLOORS["atrium"].walls, 5.05 - 1.4j
    scans = [returns([], walls, here=x + 0j) for x in np.linspace(1.5, 2.0, 60)]
    assert 0.15 < np.mean([np.abs(points - post).min() < 0.05 for points in scans]) < 0.7
    assert all((points.imag < -3.9).sum() > 100 for points in scans)
