"""PredictiveFilter's arguments, and its geometry against plain formulas."""

import math

import numpy as np
import pytest
from support.driving import BASE, CART, DIFFERENTIAL, NOBODY, Base, from_cart, make, walkers, wall

from rcp_planner import BadInput, PredictiveFilter
from rcp_planner.control.avoidance import AvoidanceSettings
from rcp_planner.control.footprint import Footprint, as_points
from rcp_planner.control.predictive.stopping import stop_distance, stop_time

SOMEONE = walkers((3, 0))(0)
GOOD = {"state": [0, 0, 0], "nominal": [0.5, 0], "predicted": SOMEONE, "radius": 0.2}


@pytest.mark.parametrize("avoidance", ["brake", "steer"])
@pytest.mark.parametrize(
    "fault",
    [
        *({name: None} for name in GOOD),
        {"state": [0, math.nan, 0]},
        {"nominal": [math.inf, 0]},
        {"previous": [math.nan, 0]},
        {"measured": [math.nan, 0]},
        {"predicted": SOMEONE * math.nan},
        {"radius": -0.1},
        {"radius": [0.2] * 30 + [math.nan]},
        {"obstacles": [[1, math.nan]]},
        {"elapsed": -1.0},
    ],
    ids=lambda fault: next(iter(fault)),
)
def test_a_missing_or_broken_value_is_a_stop(avoidance, fault):
    result = make(avoidance).step(**{"previous": [0.5, 0]} | GOOD | fault)
    assert (result.status, result.command.tolist()) == ("stopped", [0, 0])
    assert result.reason


@pytest.mark.parametrize(
    "fault",
    [
        {"state": [0, 0]},
        {"nominal": [1, 0, 0]},
        {"predicted": SOMEONE[0]},
        {"radius": [0.1, 0.2]},
        {"obstacles": [1, 2, 3]},
    ],
)
def test_a_wrong_shape_is_an_error_that_names_it(fault):
    with pytest.raises(BadInput, match=f"{next(iter(fault))}.* must"):
        make().step(**GOOD | fault)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"model": "double_integrator"}, "evade"),
        ({"dim": 3}, "evade"),
        ({"avoidance": "evade"}, "unknown avoidance"),
        ({"min_turning_radius": 1}, "unicycle"),
        ({"footprint": [0, 0, 1, 1, 2, 2]}, "one line"),
        ({"footprint": [1, 2, 3]}, "corners"),
        ({"footprint": 0}, "above 0"),
        ({"foot_print": 1}, "did you mean 'footprint'"),
    ],
)
def test_settings_that_cannot_work_are_refused(options, cause):
    with pytest.raises(BadInput, match=cause):
        PredictiveFilter(**options)


def test_evade_refuses_a_footprint_that_it_would_ignore():
    with pytest.raises(BadInput, match="brake or steer"):
        AvoidanceSettings(footprint=CART)


def test_a_footprint_may_be_written_as_nav2_writes_it():
    pairs = np.reshape(CART, (-1, 2)).tolist()
    for outline in (pairs, str(pairs), CART):
        assert AvoidanceSettings("brake", footprint=outline).footprint == tuple(CART)
    assert AvoidanceSettings("brake", footprint="0.3").footprint == (0.3,)


def test_the_three_shapes_of_radius_agree():
    near = walkers((1.3, 0.1), (5, 5))(0)
    results = [
        make().step([0, 0, 0], [0.8, 0], near, radius, [0.8, 0])
        for radius in (0.3, np.full(31, 0.3), np.full((2, 31), 0.3))
    ]
    assert len({(r.status, *r.command, r.clearance) for r in results}) == 1
    assert results[0].command[0] < 0.8
    assert (
        make().step([0, 0, 0], [0.8, 0], near, [[0.1] * 31, [2.0] * 31], [0.8, 0]).status
        == "passed"
    )


@pytest.mark.parametrize("nobody", [[], NOBODY, NOBODY[:, :2]])
def test_a_safe_command_passes_to_the_bit(nobody):
    result = make("steer").step([5, 5, 1], [0.4321, -0.1], nobody, 0.2, [0.43, -0.1])
    assert (result.status, result.command.tolist(), result.clearance) == (
        "passed",
        [0.4321, -0.1],
        math.inf,
    )


@pytest.mark.parametrize("avoidance", ["brake", "steer"])
def test_the_answer_does_not_depend_on_the_fixed_frame(avoidance):
    people, turn = (
        walkers((1.6, 0.3, -0.5, 0), (2, -2, 0, 1))(0),
        np.array([[0.6, 0.8], [-0.8, 0.6]]),
    )
    here = make(avoidance).step([0, 0, 0], [0.8, 0.1], people, 0.2, [0.7, 0.1])
    pose = [1e5, -300, math.atan2(0.8, 0.6)]
    there = make(avoidance).step(pose, [0.8, 0.1], people @ turn + pose[:2], 0.2, [0.7, 0.1])
    assert there.command == pytest.approx(here.command, abs=1e-6)
    assert here.command[0] < 0.75


def test_a_robot_that_is_already_too_fast_to_stop_claims_nothing():
    result = make().step([0, 0, 0], [0.8, 0], walkers((1.0, 0))(0), 0.2, previous=[0.8, 0])
    assert (result.status, result.command[0]) == ("best_effort", pytest.approx(0.75))


def test_very_many_points_stop_the_robot_as_few_do():
    few = wall((0.7, -1), (0.7, 1))
    many = np.repeat(few, 3000, axis=0) + np.random.default_rng(0).normal(
        0, 0.002, (len(few) * 3000, 2)
    )
    for points in (few, many):
        assert make().step([0, 0, 0], [0.8, 0], NOBODY, 0.2, [0.8, 0], points).command[0] < 0.8
        assert make().step([-1, 0, 0], [0.8, 0], NOBODY, 0.2, [0.8, 0], points).status == "passed"


def test_distances_from_a_polygon_match_those_from_a_box():
    points = np.random.default_rng(0).uniform(-2, 2, (500, 2))
    shuffled = [0.6, 0.3, -0.6, -0.3, 0, 0.1, -0.6, 0.3, 0.6, -0.3]  # and one corner inside
    inside = np.minimum((np.abs(points) - [0.6, 0.3]).max(axis=1), 0)
    assert Footprint(shuffled).distance(as_points(points)) == pytest.approx(
        from_cart(np.zeros(3), points) + inside
    )


@pytest.mark.parametrize(("options", "command"), [(DIFFERENTIAL, [0.8, 0]), (BASE, [0.8, 0.8, 0])])
def test_the_stop_time_and_distance_bound_a_late_bases_stop_closely(options, command):
    limits, base = PredictiveFilter(**options).settings, Base(15, (1, 1, 3))
    for _ in range(30):
        list(base.run(command))
    start, ticks = base.pose, 0
    for sent in [command] + [np.zeros(len(command))] * 40:
        ticks += sum(base.twist.any() for _ in base.run(sent))
    assert 0 <= stop_time(limits, 0.05) - ticks * 0.01 < 0.06
    assert 0 <= stop_distance(limits, 0.05) - math.dist(start[:2], base.pose[:2]) < 0.04
