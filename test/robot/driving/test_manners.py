"""The example files among scripted people, behind pure pursuit and with a noisy tracker."""

from itertools import pairwise

import numpy as np
import pytest
from support.sensing import Robot, Scanner

from rcp_planner.control import reasons
from rcp_planner.robot.radius_gate import RadiusUpdate

both = pytest.mark.parametrize("way", ["brake", "steer"])
HALL = [(-2 + 3j, 12 + 3j), (-2 - 3j, 12 - 3j), (12 - 3j, 12 + 3j)]
DOOR = [*HALL, (4 + 0.55j, 4 + 3j), (4 - 0.55j, 4 - 3j)]


def walk(*marks):
    """Someone's place at a time, from (s, place) marks."""
    times, places = zip(*marks, strict=True)
    return lambda time: complex(np.interp(time, times, places))


def stand(place):
    return lambda _: place


class Trip(Robot):
    """Along the x axis to `goal`. Its controller turns on the spot beyond `spin` radians."""

    def __init__(self, way, people, seconds, walls=HALL, radius=0.5, goal=11, spin=1.2, **more):
        super().__init__(way, Scanner(), **more)
        self.guard.gate.hear_offer(RadiusUpdate(radius, True, "", self.forecaster.spec.signature))
        self.walls, self.noise, self.log, self.spins = walls, 0.04, [], 0
        self.wish = lambda: self._pursue(goal, spin)
        for step in range(round(seconds * 10)):
            self.people = {str(k): who((step + 1) / 10) for k, who in enumerate(people)}
            self.guard.hear_path(np.array([[0.0, 0.0], [goal, 0.0]]), "odom", self.now)
            self.run(0.1)
            self.log.append((self.position, self.speed, self.yaw, self.turn, *self.people.values()))
        table = np.array(self.log).T
        self.places, (self.speeds, self.yaws, self.turns) = table[0], table[1:4].real
        offsets = (table[4:] - self.places) * np.exp(-1j * self.yaws)
        self.distances = np.abs(offsets)
        self.closing = self.speeds * offsets.real / self.distances

    def _pursue(self, goal, spin):
        carrot = (min(self.position.real + 0.6, goal) - self.position) * np.exp(-1j * self.yaw)
        if abs(goal - self.position) < 0.15:
            return 0.0, 0.0
        if abs(np.angle(carrot)) > spin:
            self.spins += 1
            return 0.0, 1.5 * np.sign(carrot.imag)
        speed = min(0.5, abs(goal - self.position))
        return speed, speed * 2 * carrot.imag / abs(carrot) ** 2

    @property
    def close_calls(self):
        return int(((self.distances < 0.65) & (self.closing > 0.15)).sum())

    @property
    def slowest(self):
        return self.speeds[10:].min()

    @property
    def reversals(self):
        return sum(a * b < 0 for a, b in pairwise(self.turns[np.abs(self.turns) > 0.2]))


@both
@pytest.mark.parametrize(
    "person",
    [
        walk((0, 8 + 0.85j), (8, -2.4 + 0.85j)),
        walk((0, -1 + 0j), (7, 2.5 + 0j)),
        walk((0, 1.3 + 0j), (7, 4.8 + 0j)),
        stand(2 + 0.9j),
    ],
    ids=["a passer-by", "behind", "ahead at its pace", "beside the lane"],
)
def test_it_keeps_its_speed_for_whoever_is_not_in_its_way(way, person):
    trip = Trip(way, [person], 7)
    assert trip.slowest > 0.4
    assert np.abs(trip.places.imag).max() < 0.25


def test_it_stops_for_a_walker_who_is_in_its_way():
    trip = Trip("brake", [walk((0, 8 + 0.3j), (8, -2.4 + 0.3j))], 7)
    assert (trip.slowest, trip.close_calls) == (0, 0)
    assert trip.speed == 0.5


@both
def test_under_the_widest_radius_it_sidles_past_someone_who_stands(way):
    narrow = [(-2 + 1.3j, 9 + 1.3j), (-2 - 0.42j, 9 - 0.42j)]
    trip = Trip(way, [stand(1.3 + 0.73j)], 12, narrow, radius=1.8)
    assert trip.position.real > 2
    assert trip.distances.min() > 0.65
    sidling = [d for d in trip.decisions if reasons.SIDLING in d.result.reason]
    assert {d.result.status for d in sidling} == {"best_effort"}
    assert max(d.command.linear[0] for d in sidling) <= 0.1 + 1e-9


@both
def test_it_gets_up_to_a_recipient_and_no_nearer_than_the_margin(way):
    assert Trip(way, [stand(2.6 + 0j)], 8, radius=1.8, goal=2).position.real > 1.8
    narrow = [(-2 + 0.6j, 9 + 0.6j), (-2 - 0.6j, 9 - 0.6j)]
    blocked = Trip(way, [stand(2 + 0j)], 9, narrow, radius=1.8)
    assert 0.63 < blocked.distances.min() < 0.8
    assert "blocked by someone" in blocked.reason


def test_a_rule_that_scores_the_tubes_never_enters_one():
    trip = Trip("brake", [stand(1.8 + 0.73j)], 8, radius=1.8, rule="confirm")
    assert trip.position.real < 1.3
    assert not any(reasons.SIDLING in d.result.reason for d in trip.decisions)


@pytest.mark.parametrize("spin", [1.2, 0.6], ids=["pure pursuit", "which turns on the spot"])
def test_steer_passes_someone_in_its_lane_on_one_side_and_at_speed(spin):
    trip = Trip("steer", [stand(3.5 + 0j)], 17, spin=spin)
    assert 0.7 < trip.distances.min() < 1.0
    assert (trip.slowest > 0.4, trip.reversals <= 2) == (True, True)
    assert trip.places.imag.max() < 0.1  # it keeps right
    assert abs(trip.position.imag) < 0.2
    assert trip.spins or spin > 1


def test_steer_steps_aside_for_someone_head_on_who_does_not():
    trip = Trip("steer", [walk((0, 11 + 0.1j), (10, -1 + 0.1j))], 9)
    assert trip.distances.min() > 0.65
    assert trip.position.real > 3.7


def test_a_turn_on_the_spot_is_obeyed_when_it_is_not_on_a_detour():
    trip = Trip("steer", [], 2)
    trip.wish = lambda: (0.0, 1.0)
    assert (trip.run(1).speed, trip.turn) == pytest.approx((0, 1))


def test_steer_does_not_change_lane_for_a_false_detection():
    trip = Trip("steer", [], 2)
    trip.people = {"ghost": trip.position + 2}
    trip.run(0.2).people = {}
    assert abs(trip.run(3).position.imag) < 0.01


@both
def test_it_lets_someone_through_a_door_first_and_then_goes(way):
    marks = (0, 14 + 0j), (8.5, 3.6 + 0j), (9.3, 3.0 + 0.8j), (14, -3 + 0.9j)
    trip = Trip(way, [walk(*marks)], 15, DOOR)
    assert trip.places[85].real < 3.0
    assert (trip.close_calls, trip.position.real > 4.6) == (0, True)
    assert way == "brake" or trip.places[85].imag < -0.2


@both
def test_it_does_not_wait_where_there_is_room_for_both(way):
    assert Trip(way, [walk((0, 14 + 1j), (14, -3 + 1j))], 10).slowest > 0.4


@both
def test_once_in_a_door_it_clears_it(way):
    trip = Trip(way, [walk((0, 10 + 0j), (7.5, 10 + 0j), (10.5, 6 + 0j), (11, 6 + 1j))], 9.7, DOOR)
    assert (trip.slowest > 0.4, trip.position.real > 4.5) == (True, True)


def test_it_does_not_wait_for_ever_at_a_door_that_nobody_comes_through():
    pacing = walk(*[(1.2 * k, (5.3 + 0.5j * (-1) ** k) + 1.0 * (k % 2)) for k in range(20)])
    assert Trip("brake", [pacing], 19, DOOR).position.real > 3.8


@pytest.mark.parametrize(
    ("far", "least", "most"), [(3, 0.25, 0.7), (0.55, -0.05, 0.05), (None, -0.05, 0.05)]
)
def test_steer_gives_a_doorway_a_berth_where_there_is_room(far, least, most):
    near = [(-2 - 0.55j, 4 - 0.55j), (5 - 0.55j, 12 - 0.55j), (3 - 3j, 6 - 3j)]
    near += [(4 - 0.55j, 5 - 0.55j)] if far is None else []
    across = (far or 3) * 1j
    trip = Trip("steer", [], 10, [*near, (-2 + across, 12 + across)])
    assert least < np.interp(4.2, trip.places.real, trip.places.imag) < most
    assert trip.slowest > 0.4


def test_steer_lets_a_controller_that_only_creeps_do_its_own_turning():
    trip = Trip("steer", [stand(1.4 + 0j)], 2, goal=0.1)
    trip.guard.hear_path(np.array([[0.0, 0.0], [9.0, 0.0]]), "odom", trip.now)
    trip.wish = lambda: (0.03, 0.6)
    trip.run(0.8)
    assert trip.turn == pytest.approx(0.6, abs=0.05)


@pytest.mark.parametrize(("asked", "kept"), [(0.1, 0.4), (0.0, 0.0)])
def test_steer_keeps_its_speed_in_a_lane_unless_the_controller_stops(asked, kept):
    trip = Trip("steer", [stand(3.5 + 0j)], 4.5)
    assert trip.position.imag < -0.2
    trip.wish = lambda: (asked, 0.0)
    trip.run(1.5)
    assert trip.speed == pytest.approx(kept, abs=0.01)


def test_steer_overrules_a_controller_for_one_detour_and_no_longer():
    trip = Trip("steer", [stand(x + 0j) for x in (3.5, 5.0, 6.5, 8.0, 9.5)], 4.5)
    trip.wish, speeds = lambda: (0.0, 1.0), []
    for _ in range(12):
        trip.guard.hear_path(np.array([[0.0, 0.0], [11.0, 0.0]]), "odom", trip.now)
        trip.run(1.0)
        speeds.append(trip.speed)
    assert (speeds[3], speeds[-1]) == (0.5, 0)
