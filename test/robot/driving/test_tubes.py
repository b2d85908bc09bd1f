from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.obstacles import START, Rig
from support.recordings import tf

from rcp_planner.prediction.tubes import Tubes
from rcp_planner.robot.driving.tube_points import MARKED, RING, tube_points
from rcp_planner.robot.driving.tubes import TubesAhead
from rcp_planner.robot.radius_gate import RadiusUpdate

WAYS = pytest.mark.parametrize("avoidance", ["evade", "brake"])


def hear_instead(rig, frame="odom", **changes):
    forecast = replace(rig.guard.predictions.value[0], **changes)
    rig.guard.hear_forecast(forecast, frame, rig.now, rig.now)


@given(st.integers(0, 2**31), st.sampled_from([2, 3]))
def test_one_radius_for_all_holds_each_tube_and_is_no_nearer_to_the_robot(seed, dim):
    rng = np.random.default_rng(seed)
    tubes = TubesAhead(rng.normal(size=(6, 3, dim)), rng.uniform(0, 1, (6, 3)))
    robot = rng.normal(size=dim)
    centres, radius = tubes.as_one_radius(robot)
    assert (np.linalg.norm(centres - tubes.centres, axis=2) + tubes.radii <= radius + 1e-12).all()
    gaps = np.linalg.norm(tubes.centres[:, 0] - robot, axis=1) - tubes.radii[:, 0]
    assert np.linalg.norm(centres[:, 0] - robot, axis=1) - radius == pytest.approx(gaps)


@WAYS
def test_each_agent_has_the_tube_of_its_own_age_and_allowance(avoidance):
    rig = Rig(avoidance=avoidance, r_max=1.0)
    rig.people = [3 + 0j, 9j]
    rig.sense()
    shape = np.tile(np.linspace(0.25, 1, 16), (2, 1))
    tubes = Tubes(shape, np.array([[0.1], [2.0]]) * np.ones(16))
    hear_instead(rig, tubes=tubes, stamp=rig.now - 250_000_000)
    assert rig.ask().result.clearance == pytest.approx(3 - (0.25 + 2.5 * 0.05) - 0.1 - 0.5)


def test_brake_brings_agents_from_the_map_into_odometrys_frame():
    rig = Rig(avoidance="brake")
    rig.guard.transforms.add(tf(START, "map", "odom", (10, 0, 0), np.pi / 2), True)
    rig.people = [10 + 0.75j]
    rig.sense()
    hear_instead(rig, "map")
    assert rig.guard.surroundings(rig.now, rig.now)[1].centres[0, 0] == pytest.approx([0.75, 0])
    assert rig.ask().result.clearance == pytest.approx(0.05)


@WAYS
def test_no_radius_is_certified_for_a_tracker_of_unknown_latency(avoidance):
    rig = Rig(avoidance=avoidance)
    rig.sense()
    signature = rig.guard.predictions.value[0].spec.signature
    rig.guard.gate.hear_offer(RadiusUpdate(0.3, True, predictor=signature))
    assert rig.guard.certified
    hear_instead(rig, unstamped=True)
    assert not rig.guard.certified
    assert "tracker_latency" in rig.ask().result.reason


def test_the_costmaps_points_cover_a_widening_tube_and_a_ring_of_rays_crosses_each_of_them():
    rig = Rig()
    rig.position, rig.yaw = 5 + 5j, np.pi / 2
    rig.sense()
    centres = np.linspace([(5, 7), (5, 10.9)], [(3, 7), (5, 10.9)], 30, axis=1)
    tubes = TubesAhead(centres, np.tile(np.linspace(0.1, 0.5, 30), (2, 1)))
    x, y, _ = tube_points(rig.guard.odometry.value, tubes, 0.25).T
    points = x + 1j * y
    marks, ring = points[np.abs(points) < RING - 1], points[np.abs(points) > RING - 1]
    assert np.abs(marks).max() <= MARKED
    places = (2 - 0.3j, 2 - 0.45j, 2 + 2.7j, 2 + 2.85j, 2.5 + 1j, 2.7 + 1j)
    assert [np.abs(marks - place).min() < 0.03 for place in places] == [True, False] * 3
    assert np.diff(np.sort(np.angle(ring))).max() * MARKED < 0.025
