"""The calibrator is really in the loop: it hears the robot, and the filter hears it."""

import math

from rcp_planner.graphs.corridor import robot_values
from rcp_planner.study.corridor.service import serve
from rcp_planner.study.corridor.shift import Shift, run_shift

QUICK = {"alpha": 0.4, "delta": 0.3, "spacing": 0.0, "window": 2.0, "rollouts": 100}


def served(r_max):
    values = robot_values(
        "", {"avoidance": "brake", "rule": "confirm", "r_max": r_max, "r_min": 0.01, **QUICK}
    )
    return serve(values | {"people_per_minute": 15}, seed=0, minutes=1.5)


def test_a_radius_that_covers_is_confirmed_and_the_trips_show_it():
    service = served(2.5)
    assert (service.radius, service.basis) == (2.5, "confirmed")
    assert [basis for _, _, basis, _ in service.changes] == ["none", "confirmed"]
    assert "none" in service.trips[0].bases and "confirmed" in service.trips[-1].bases


def test_a_radius_under_the_trackers_noise_is_not():
    service = served(0.05)
    assert service.basis == "none" and service.to_dict()["certificate"] is None
    assert any("given up" in reason for *_, reason in service.changes)


def test_the_trips_after_a_service_on_a_budget_go_on_with_its_claim():
    values = robot_values("", {"avoidance": "brake"}) | {"people_per_minute": 0}
    claim = serve(values, seed=0, minutes=0.02).claim
    claim.counts.encounters, claim.caution = 500, math.log(1.8 * 0.5 / 0.4)  # slowed to 0.4 m/s
    (trip,) = run_shift(Shift("brake", values, 1, 1, 1.8, "budget", claim=claim))
    assert (trip.arrived, trip.radius, set(trip.bases)) == (True, 1.8, {"none"})
    assert claim.counts.seconds < 2  # each shift has its own copy
