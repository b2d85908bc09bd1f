"""The calibrator is really in the loop: it hears the robot, and the filter hears it."""

from rcp_planner.graphs.corridor import robot_values
from rcp_planner.study.corridor.service import serve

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
