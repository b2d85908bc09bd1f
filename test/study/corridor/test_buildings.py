"""Lives on the floors, and the figures that are made of them."""

import numpy as np
import pytest

from rcp_planner.errors import BadInput
from rcp_planner.graphs.corridor import robot_values
from rcp_planner.study.corridor import buildings
from rcp_planner.study.corridor.buildings import drive_floor
from rcp_planner.study.corridor.outcome import Outcome, poisson_interval, time_ratio
from rcp_planner.study.corridor.service import check_unattended
from rcp_planner.worlds.corridor.floors.catalogue import FLOORS
from rcp_planner.worlds.corridor.trips import CLOSE, TOUCHING, Incident, Trip

EMPTY = {"people_per_minute": 0}


@pytest.mark.parametrize("floor", FLOORS)
def test_with_no_traffic_the_fast_stop_box_never_stops(floor):
    for trip in drive_floor(floor, "stop_box", EMPTY, 0, 2, speed=1.2):
        assert trip.arrived and trip.time < 16 and trip.stops == trip.wall_contacts == 0
        assert trip.reversals <= 2 and trip.nearest > CLOSE
        assert max(moment.speed for moment in trip.moments) == pytest.approx(1.2, abs=0.01)


def test_no_filter_hits_people_at_the_side_doors_at_the_times_that_are_noted():
    trips = drive_floor("side_doors", "none", {"people_per_minute": 16}, 0, 10, speed=1.2)
    contacts = [(trip, contact) for trip in trips for contact in trip.driven_contacts]
    assert contacts
    for trip, contact in contacts:
        moment = min(trip.moments, key=lambda moment: abs(moment.time - contact.time))
        assert abs(moment.people[contact.person] - moment.robot) < TOUCHING + 0.15


def test_a_trip_that_is_given_up_counts_and_the_next_starts_at_its_goal(monkeypatch):
    monkeypatch.setattr(buildings, "PATIENCE", 8.0)
    trips = drive_floor("chat", "none", {}, 0, 3)
    assert [(trip.arrived, round(trip.time)) for trip in trips] == [(False, 8)] * 3
    assert [trip.moments[0].robot for trip in trips] == pytest.approx([0, 11, 0])
    assert not trips[0].moments[-1].people.keys() & trips[1].moments[0].people.keys()
    assert trips[1].moments[0].time > trips[0].moments[-1].time


def test_a_filter_drives_at_the_speed_under_a_fixed_radius_or_its_calibrators():
    values = robot_values("", {"avoidance": "brake"}) | EMPTY
    (fixed,) = drive_floor("wide", "brake", values | {"radius": 0.33}, 0, 1, speed=1.2)
    (cold,) = drive_floor("wide", "brake", values, 0, 1, speed=1.2)
    assert fixed.last_radius == 0.33 and cold.last_radius > 0.33
    assert max(moment.speed for moment in fixed.moments) > 1.1
    with pytest.raises(BadInput, match="robot_values"):
        drive_floor("wide", "steer", values, 0, 1)


def test_the_budget_rule_needs_no_window():
    check_unattended({"rule": "budget"})
    with pytest.raises(BadInput, match="window"):
        check_unattended({"rule": "confirm"})


@pytest.mark.parametrize(("count", "interval"), [(0, (0, 3.689)), (10, (4.795, 18.390))])
def test_the_poisson_interval_is_that_of_the_tables(count, interval):
    assert poisson_interval(count) == pytest.approx(interval, abs=0.001)


def test_the_interval_of_the_time_holds_the_true_ratio_nineteen_times_in_twenty():
    rng, held = np.random.default_rng(0), []
    for _ in range(600):
        free = {name: [Trip(time)] * 20 for name, time in (("short", 10.0), ("long", 30.0))}
        own = {
            name: [Trip(trip.time + rng.normal(delay, 1)) for trip in free[name]]
            for name, delay in (("short", 7), ("long", 1))
        }
        low, high = time_ratio(own, free)[1]
        held.append(low < 1.2 < high)
    assert np.mean(held) == pytest.approx(0.95, abs=0.03)


def test_an_outcome_counts_what_was_driven_into_and_the_last_radius_of_each_life():
    hit = Trip(30.0, True, contacts=3, driven_contacts=[Incident(1.0, 0j, 1, 0.3)], last_radius=0.9)
    lost = Trip(120.0, squared_jerk=1200.0, stops=4, last_radius=0.4)
    free = {name: [Trip(25.0)] * 2 for name in "ab"}
    outcome = Outcome.of({"a": [hit, lost], "b": [lost, hit]}, free)
    assert (outcome.arrived, outcome.contacts, outcome.summary.contacts) == (2, 2, 6)
    assert (outcome.time_ratio, outcome.stops, outcome.last_radius) == (3, 2, (0.4, 0.9))
    assert outcome.jerk == pytest.approx(8**0.5)
