import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation
from support.obstacles import CORRIDOR, Rig, cast, scan, scan_angles
from support.recordings import tf

ANGLES = scan_angles()
AHEAD = np.abs(ANGLES) < 0.2


def mounted(shift, **angles):
    rig = Rig()
    turn = Rotation.from_euler("xyz", [angles.get(name, 0) for name in ("roll", "pitch", "yaw")])
    rig.guard.transforms.add(tf(0, "base_link", "laser", shift, rotation=(*turn.as_quat(),)), True)
    rig.sense()
    return rig, turn


@settings(max_examples=20)
@given(st.integers(0, 2**31), st.sampled_from([360, 1080, 30_000]))
def test_free_cells_are_those_that_a_straight_line_from_the_scanner_reaches(seed, beams):
    rng, rig = np.random.default_rng(seed), Rig()
    rig.position, rig.yaw = complex(*rng.uniform(-500, 500, 2)), rng.uniform(-3, 3)
    middles = rng.uniform(1.3, 3, 4) * np.exp(1j * rng.uniform(0, 7, 4))
    halves = 0.8j * middles / np.abs(middles) * np.exp(1j * rng.uniform(-0.7, 0.7, 4))
    walls = list(zip(rig.position + middles - halves, rig.position + middles + halves, strict=True))
    grid = rig.look(walls, beams=beams)

    points = rng.uniform(0.5, 3.3, 2000) * np.exp(1j * rng.uniform(0, 7, 2000))
    around = points[:, None] + 0.12 * np.exp(2j * np.pi * np.arange(12) / 12)
    visible = cast(rig.position, around / np.abs(around), walls) > np.abs(around)
    free = grid.is_free(rig.position + points)
    assert free[visible.all(axis=1)].mean() > 0.995
    assert not free[~visible.any(axis=1)].any()
    on_walls = np.concatenate([np.linspace(*wall, 400) for wall in walls])
    assert np.abs(grid.walls[:, None] - on_walls).min(axis=1).max() < 0.04


@pytest.mark.parametrize(
    ("value", "near", "far"),
    [
        (np.inf, "free", "free"),
        (np.nan, "free", "free"),
        (0.0, "free", "free"),
        (0.55, "free", "free"),
        (13.0, "free", "free"),
        (-np.inf, "wall", "unseen"),
    ],
    ids=["no return", "invalid", "zero", "below range_min", "above range_max", "too near"],
)
def test_no_echo_is_free_however_it_is_spelt(value, near, far):
    rig = Rig()
    rig.sense()
    rig.show(scan(rig.now, np.where(AHEAD, value, 3.0), range_min=0.6))
    assert (rig.at(0.6), rig.at(2), rig.at(2j), rig.at(3j)) == (near, far, "free", "wall")


def test_no_return_is_free_only_to_the_scanners_range_and_only_if_it_can_be_trusted():
    rig, wary = Rig(), Rig(inf_is_free=False)
    for each in (rig, wary):
        each.sense()
        each.show(scan(each.now, np.where(AHEAD, np.inf, 1.5), range_max=2.0))
    assert (rig.at(1.8), rig.at(2.0) != "wall", rig.at(2.2)) == ("free", True, "unseen")
    assert wary.at(1.8) == "unseen"


def test_a_scanner_upside_down_does_not_mirror_the_room():
    rig, _ = mounted((0.2, 0.0, 0.05), roll=np.pi, yaw=0.5)
    rig.show(scan(rig.now, cast(0.2, np.exp(1j * (0.5 - ANGLES)), CORRIDOR), frame="laser"))
    assert [rig.at(p) for p in (1 + 1.21j, 1 - 0.81j, 1 + 0.81j)] == ["wall", "wall", "free"]


def test_a_scanner_that_turns_clockwise_does_not_either():
    rig = Rig()
    rig.sense()
    ranges = cast(0, np.exp(-1j * ANGLES), CORRIDOR)
    rig.show(scan(rig.now, ranges, angle_min=np.pi, angle_increment=-2 * np.pi / 1080))
    assert [rig.at(p) for p in (1 + 1.21j, 1 - 0.81j, 1 + 0.81j)] == ["wall", "wall", "free"]


def test_a_tilted_scanner_takes_the_floor_for_no_wall_and_sees_nothing_past_it():
    rig, turn = mounted((0.0, 0.0, 0.5), pitch=np.arctan(0.25))
    angles = scan_angles(400, 2.0)
    beams = turn.apply(np.stack([np.cos(angles), np.sin(angles), 0 * angles], axis=1))
    box = cast(0, np.exp(1j * np.arctan2(beams[:, 1], beams[:, 0])), [(1 + 0.4j, 1 + 0.9j)])
    ranges = np.minimum(-0.5 / beams[:, 2], box / np.hypot(beams[:, 0], beams[:, 1]))
    rig.show(scan(rig.now, ranges, 2.0, frame="laser"))
    assert [rig.at(p) for p in (1 + 0.6j, 1.8, 2.3)] == ["wall", "free", "unseen"]
    assert rig.grid.walls.real.max() < 1.1


def test_the_robots_own_mast_is_no_wall_and_hides_what_is_behind_it():
    rig = Rig(footprint=[0.6, 0.3, -0.6, 0.3, -0.6, -0.3, 0.6, -0.3])
    rig.sense()
    rig.show(scan(rig.now, np.where(AHEAD, 0.5, 3.0)))
    assert (rig.at(0.5), rig.at(2), rig.at(2j)) == ("free", "unseen", "free")


def test_a_scan_is_placed_where_the_robot_was_at_each_beam():
    rig = Rig()
    rig.twist = (0.0, 1.5)
    for tick in range(6):
        rig.yaw = 0.15 * tick
        rig.sense()
    yaws = 0.15 * 2.5 + 0.15 * np.arange(1080) / 1080  # a sweep of 0.1 s that began 0.25 s ago
    ranges = cast(0, np.exp(1j * (ANGLES + yaws)), CORRIDOR)
    grid = rig.show(scan(rig.now - 250_000_000, ranges, time_increment=0.1 / 1080))
    assert np.minimum(abs(grid.walls.imag - 1.21), abs(grid.walls.imag + 0.81)).max() < 0.04


@pytest.mark.parametrize(
    ("ranges", "fields", "words"),
    [
        ([], {}, "none of its ranges"),
        ([np.nan] * 90, {}, "none of its ranges"),
        ([0.12] * 90, {}, "footprint"),
        ([2.0] * 90, {"angle_increment": 0.0}, "angles"),
        ([2.0] * 90, {"angle_min": np.nan}, "angles"),
        ([2.0] * 90, {"range_max": 0.0}, "range limits"),
        ([2.0] * 90, {"frame": ""}, "no frame"),
        ([2.0] * 90, {"frame": "laser"}, "no transform from 'laser' to 'base_link'"),
    ],
)
def test_a_broken_scan_ends_the_trust_in_the_one_before(ranges, fields, words):
    rig = Rig()
    assert rig.look(CORRIDOR) is not None
    assert rig.show(scan(rig.now, ranges, **fields)) is None
    assert rig.fault.startswith("scan: ")
    assert words in rig.fault
    assert rig.look(CORRIDOR) is not None
