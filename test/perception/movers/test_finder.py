"""Whatever moves is followed, furniture is not, and a person's shape that stands is marked."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from support.legs import DENSE, TURTLEBOT, Person, Room, Scanner, box, drive, finder, follow
from support.obstacles import scan

from rcp_planner.perception.movers.following import MOST_TRACKS
from rcp_planner.prediction.types import STILL

TABLE = [(corner, 0.025) for corner, _ in box(1 + 1.5j, 1.2 + 0.7j)]
RAILING = [(bar - 1j, 0.01) for bar in np.arange(-2, 3, 0.12)]


def ahead(t):
    return 0.5, 0.0


def misses(run, since=0.0):
    """For each scan from `since` s on, the m from the first person to the nearest who is found."""
    return np.array(
        [
            np.abs(np.array(list(found.values())) - sample.people[0]).min(initial=np.inf)
            for sample, found in run
            if sample.t >= since
        ]
    )


def names(run):
    return {name for _, found in run for name in found}


@pytest.mark.parametrize("scanner", [TURTLEBOT, Scanner(), Scanner(waist=True), DENSE])
@pytest.mark.parametrize(
    "walker", [Person(2.5 - 1.5j, 1j), Person(3.2 + 0.6j, -0.6), Person(0.8 + 0.2j, 1.1)]
)
def test_one_who_crosses_comes_or_goes_is_followed_under_one_id(scanner, walker):
    run = list(follow(drive(Room(people=[walker]), 2.6, scanner, ahead)))
    assert names(run) == {"1"}
    assert misses(run, 1.0).max() < 0.3
    assert np.median(misses(run, 1.0)) < 0.1


def test_the_velocity_is_the_walkers_and_not_the_robots():
    people = finder()
    for sample in drive(Room(people=[Person(3 - 2j, 1.2j)]), 3, twist=lambda t: (0.5, 0.3)):
        people.hear("scan", sample.message, sample.view, sample.stamp)
    assert people.people(sample.stamp).velocities.tolist() == [pytest.approx([0, 1.2], abs=0.2)]


def test_whoever_has_moved_stays_a_person_while_they_stand():
    run = list(follow(drive(Room(people=[Person(2 - 1.5j, 1j, end=1.6)]), 20, TURTLEBOT)))
    assert names(run) == {"1"}
    assert misses(run, 2.0).max() < 0.15


def test_one_who_has_stood_from_the_start_is_followed_once_they_set_off():
    run = list(follow(drive(Room(people=[Person(2 + 0j, 1j, begin=5)]), 7)))
    assert not names(run[:50])
    assert misses(run, 5.8).max() < 0.2


def test_one_who_keeps_abreast_of_the_robot_is_no_reflection():
    companion = Person(1j, 0.8)
    run = follow(drive(Room(people=[companion]), 6, twist=lambda t: (0.8, 0.0)))
    assert misses(run, 1.5).max() < 0.25


def test_a_walker_keeps_their_id_behind_a_pillar():
    room = Room(posts=[(1.5 + 0j, 0.2)], people=[Person(3 - 2j, 1j)])
    run = list(follow(drive(room, 4)))
    assert not all(sample.returns[0] for sample, _ in run)
    assert names(run) == {"1"}
    assert misses(run, 3.0).max() < 0.2


def test_a_track_does_not_stay_on_the_post_behind_which_its_person_went():
    walker = Person(2.3 - 2.875j, 1j, begin=3, end=5.875)  # and then has its feet together
    run = list(follow(drive(Room(posts=[(2 + 0j, 0.15)], people=[walker]), 9)))
    assert misses(run[45:55]).max() < 0.2
    assert not run[-1][0].returns[0]
    assert not run[-1][1]


@pytest.mark.parametrize("scanner", [TURTLEBOT, Scanner(1080, 15.0)])
@pytest.mark.parametrize("twist", [ahead, lambda t: (0.0, 1.5 * (t % 3 < 2))], ids=["on", "round"])
def test_furniture_a_railing_and_glass_are_nobody(scanner, twist):
    room = Room(posts=TABLE + RAILING, glass=[(-2 + 0.9j, 3 + 0.9j)])
    room.walls += box(2 - 1.8j, 0.45 + 0.45j, 0.7)
    assert not names(follow(drive(room, 7, scanner, twist, -1 + 0j), still=True))


def test_a_dark_wall_that_answers_in_patches_is_nobody():
    def patchy(sample):
        """Echoes come from up to 1.3 m, and from a patch that keeps ahead of those."""
        ranges = sample.message.ranges
        ranges[(ranges > 1.3) & ((ranges < 1.55) | (ranges > 2.0))] = np.inf
        return sample

    room = Room(walls=[(-9 + 1.1j, 9 + 1.1j)])
    assert not names(follow(map(patchy, drive(room, 8, TURTLEBOT, ahead))))


def test_a_cart_that_passes_with_its_flat_side_is_followed():
    def samples():
        for step, sample in enumerate(drive(Room(), 5)):
            cart = complex(step / 10 - 2.5, 1.5)
            (seen,) = drive(Room(box(0j, 14 + 10j) + box(cart, 0.55 + 0.4j)), 0.1, seed=step)
            yield replace(sample, message=seen.message, people=np.array([cart]))

    assert misses(follow(samples()), 1.0).max() < 0.4


@pytest.mark.parametrize(
    ("waist", "room"),
    [
        (False, Room(people=[Person(1.5 + 0.3j)])),
        (True, Room(people=[Person(1.5 + 0.3j)])),
        (False, Room([(-3 + 0.6j, 4 + 0.6j)], people=[Person(1.5 + 0.3j)])),
        (False, Room(people=[Person(1.5 + 0.3j), Person(1.5 - 0.35j)])),
    ],
    ids=["legs", "torso", "by a wall", "beside another"],
)
def test_one_who_has_never_moved_is_a_still_shape_and_no_track(waist, room):
    run = list(follow(drive(room, 2, Scanner(waist=waist), lambda t: (0.2, 0.0)), still=True))
    assert [name.startswith(STILL) for name in names(run)] == [True] * len(room.people)
    assert misses(run, 0.6).max() < 0.12


@pytest.mark.parametrize(
    "room",
    [
        Room(box(1.5 + 0j, 0.35 + 0.35j, 0.7)),
        Room([(1.5 + 0.55j, 1.5 + 3j), (1.5 - 0.55j, 1.5 - 3j)]),
        Room([(-3 + 0.9j, 4 + 0.9j)], posts=[(1.5 + 0.65j, 0.2)]),
        Room(posts=[(1.5 + 0j, 0.4)]),
    ],
    ids=["box", "door", "bin by a wall", "pillar"],
)
def test_ordinary_things_have_no_persons_shape(room):
    assert not names(follow(drive(room, 2, twist=lambda t: (0.2, 0.0)), still=True))


def test_an_old_scan_is_passed_over_and_a_reset_clock_gives_no_id_twice():
    samples, people = list(drive(Room(people=[Person(2 - 1j, 1j)]), 2)), finder()
    for expected in ("1", "2"):
        assert all(people.hear("scan", s.message, s.view, s.stamp) for s in samples)
        late = samples[-3]
        assert not people.hear("scan", late.message, late.view, late.stamp)
        assert people.people(samples[-1].stamp).ids == (expected,)


def test_a_walker_nearby_is_followed_among_more_things_than_there_are_tracks():
    turns = np.exp(2j * np.pi * np.arange(140) / 140)
    posts = [(turn * (5.5 + 1.0 * (n % 3)), 0.08) for n, turn in enumerate(turns)]
    room = Room([], posts)
    samples = list(drive(room, 0.2, Scanner(2880)))
    room.people = [Person(1.5 - 0.5j, 1j)]
    samples += list(drive(room, 1.0, Scanner(2880)))[2:]
    assert misses(follow(samples), 0.7).max() < 0.2


def test_noise_fills_neither_the_tracks_nor_the_memory():
    rng, people, used = np.random.default_rng(0), finder(), []
    for step, sample in enumerate(drive(Room([]), 12, Scanner(8, 5.0), lambda t: (2.0, 0.1))):
        ranges = np.repeat(rng.uniform(0.5, 8, 400), 50)
        people.hear("scan", scan(sample.stamp, ranges), sample.view, sample.stamp)
        assert len(people.people(sample.stamp).ids) <= MOST_TRACKS
        if step % 10 == 9:
            used.append(len(pickle.dumps(people)))
    assert max(used) < used[0] + 20_000
