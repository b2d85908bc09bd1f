"""Who earns credit, and who must not."""

import cmath
import math

import numpy as np
import pytest
from support.encounters import Scene, beside, cruising, during, frame, motion, stamp, through


def oncoming(time):
    return 8 - 1.3 * time + 0.9j


def test_a_passer_by_is_one_encounter_and_no_harm():
    assert Scene(tracked={"a": oncoming}).totals(9) == (1, 0, 0)


@pytest.mark.parametrize(("aside", "count"), [(1.45, 1), (1.6, 0)])
def test_the_range_is_a_metre_beyond_d_min(aside, count):
    assert Scene(tracked={"a": lambda t: 3 + aside * 1j}).totals(12)[0] == count


def test_two_abreast_are_two_and_a_doubled_track_is_one():
    assert Scene(tracked={"a": oncoming, "b": lambda t: oncoming(t) + 0.5j}).totals(9)[0] == 2
    assert Scene(tracked={"a": oncoming, "b": lambda t: oncoming(t) + 0.1j}).totals(9)[0] == 1


def test_someone_who_leaves_and_returns_is_met_twice():
    offset = through((0, 3), (2, 1), (3, 1), (5, 3), (6, 3), (8, 1))
    assert Scene(tracked={"a": beside(offset)}).totals(10)[0] == 2


@pytest.mark.parametrize("name", ["a", "b"], ids=["same id", "new id"])
@pytest.mark.parametrize("gap", [-0.3, 0.0, 0.4, 1.3, 3.0])
def test_someone_who_is_lost_and_found_in_range_is_met_once(name, gap):
    ahead = beside(lambda t: 1.2 + 0.1j)
    fast = lambda t: ahead(t) + 0.3 * t  # noqa: E731
    first, second = during(0, 3, fast), during(3 + gap, 99, fast)
    tracked = {"a": first, "b": second} if name == "b" else {"a": lambda t: first(t) or second(t)}
    assert Scene(lambda t: 0.8 * t + 0j, tracked).totals(10)[0] == 1


def test_an_id_that_changes_every_second_is_one_encounter():
    ahead = beside(lambda t: 1.2)
    tracked = {str(i): during(i, i + 1, ahead) for i in range(12)}
    assert Scene(tracked=tracked, noise=0.05).totals(12)[0] == 1


def test_a_follower_earns_nothing():
    assert Scene(tracked={"a": beside(lambda t: -0.6)}, noise=0.05).totals(20) == (0, 0, 0)


def test_a_parked_robot_counts_nothing_even_when_it_is_walked_into():
    scene = Scene(lambda t: 0j, {"a": oncoming, "b": through((0, 3), (3, 0.4), (6, 3))})
    assert (scene.totals(9), scene.counter.counts.seconds) == ((0, 0, 0), 0)


def test_a_stand_off_with_much_creeping_is_one_encounter():
    def shuffling(t):
        return complex(min(0.5 * t, 2) + 0.15 * math.sin(max(t - 4, 0)))

    assert Scene(shuffling, {"a": lambda t: 3 + 0j}, noise=0.05).totals(60) == (1, 0, 0)


@pytest.mark.parametrize("seed", range(3))
def test_noise_makes_no_more_of_someone_who_walks_ahead_at_the_edge_of_range(seed):
    assert Scene(tracked={"a": beside(lambda t: 1.6)}, noise=0.1, seed=seed).totals(60)[0] == 1


@pytest.mark.parametrize("frames", range(1, 6))
def test_brief_phantoms_earn_nothing(frames):
    ghosts = {str(t): during(t, t + frames / 10, cruising(t) + 1.2) for t in range(0, 20, 2)}
    assert Scene(tracked=ghosts).totals(20)[0] == 0


def test_a_lasting_phantom_earns_nothing_where_the_scan_sees_through_it():
    assert Scene(tracked={"a": oncoming}, scanned=[]).totals(7)[0] == 0
    assert Scene(tracked={"a": oncoming}, scanned=[oncoming]).totals(7)[0] == 1


def test_a_shape_that_never_moved_earns_nothing_but_can_be_run_into():
    assert Scene(tracked={"still-1": lambda t: 3 + 0.3j}).totals(10) == (0, 1, 1)


def test_jumps_of_odometry_do_not_make_one_person_many():
    def leaping(t):
        return cruising(t) + 5 * ((t + 0.025) // 2)

    assert Scene(leaping, {"a": lambda t: leaping(t) + 1.2}).totals(20) == (1, 0, 0)


def test_hours_are_those_of_motion_turning_included():
    scene = Scene(through((2, 0), (12, 5)), yaw=lambda t: min(max(t - 15, 0), 3))
    assert scene.until(25).counter.counts.seconds == pytest.approx(13, abs=0.2)


def test_no_hours_are_earned_while_the_tracker_is_silent():
    assert Scene().until(5).until(60, tracker=False).counter.counts.seconds < 7


@pytest.mark.parametrize(
    ("jitter", "twist", "speed", "share"),
    [(0.02, 0.0, 0.0, 0), (0.0, 0.3, 0.0, 0), (0.0, 0.0, 0.5, 1)],
    ids=["a pose that jitters", "a frozen message", "no twist"],
)
def test_hours_go_by_what_the_robot_surely_did(jitter, twist, speed, share):
    counter, rng = Scene().counter, np.random.default_rng(0)
    for time in np.arange(0, 60, 0.05).tolist():
        place = speed * time + cmath.rect(jitter, rng.uniform(0, math.tau))
        counter.hear_motion(motion(place, complex(twist)), stamp(time))
        counter.hear_frame(frame(time, {}))
    assert counter.counts.seconds / 60 == pytest.approx(share, abs=0.02)
