"""Sensors as robots have them. Each test that wants a stop also wants the robot to get on."""

import numpy as np
import pytest
from rosbags.highlevel import AnyReader
from support.obstacles import CORRIDOR, Rig, cast, costmap, scan, scan_angles
from support.recordings import tf
from support.sensing import ROOM, Camera, Robot, Scanner, box

from rcp_planner.perception.obstacles import layer, sight

WAYS = pytest.mark.parametrize("way", ["brake", "steer"])
SPELLINGS = [np.inf, 0.0, np.nan, 65.533, 0.007]
ACROSS = [(3 - 1.5j, 3 + 1.5j)]


def filled(value):
    def tamper(message):
        message.ranges[:] = value
        return message

    return tamper


def aged(message):
    message.header.stamp.sec -= 3
    return message


@WAYS
@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (lambda message: None, "scan: stale"),
        (aged, "scan: stale"),
        *((filled(value), "scan: none of its ranges is an echo") for value in SPELLINGS[:3]),
    ],
    ids=["silent", "stale", "inf", "zero", "nan"],
)
def test_a_scanner_that_dies_stops_the_robot_until_it_is_back(way, fault, words):
    robot = Robot(way, Scanner())
    robot.walls += ACROSS
    working, robot.tamper = robot.run(2.6).tamper, fault
    assert robot.speed > 0.3
    robot.run(6)
    assert (robot.speed, robot.decisions[-1].result.status) == (0, "stopped")
    assert robot.position.real < 1.7
    assert words in robot.reason
    robot.tamper, robot.walls = working, ROOM
    assert robot.run(6).position.real > 3.5


@WAYS
def test_a_scanner_that_never_starts_is_named(way):
    robot = Robot(way, Scanner())
    robot.tamper = lambda message: None
    assert (robot.run(1).position, robot.reason) == (0, "scan: missing, nothing has arrived")


@WAYS
@pytest.mark.parametrize("nothing", SPELLINGS[:3])
def test_what_comes_within_range_min_stays_until_it_is_seen_to_have_gone(way, nothing):
    robot = Robot(way, Scanner(range_min=0.45, nothing=nothing))
    robot.walls += [(1.5 - 1.5j, 1.5 + 1.5j)]
    assert 0 < robot.run(9).gap(robot.walls) < 0.4
    robot.walls = ROOM
    assert robot.run(6).position.real > 2


@pytest.mark.parametrize("nothing", SPELLINGS)
@pytest.mark.parametrize("walls", [ROOM[:1], []], ids=["one wall", "an empty hall"])
def test_steer_drives_on_a_turtlebots_scanner_however_it_spells_no_echo(nothing, walls):
    robot = Robot("steer", Scanner(range_max=3.5, nothing=nothing, drops=0.05))
    robot.walls = walls
    assert robot.run(4).position.real > 1.7
    assert ("no echo yet" in robot.reason) == (not walls and nothing != np.inf)


def test_walls_that_pass_out_of_range_are_no_blindness():
    robot = Robot("steer", Scanner(range_max=3.5, nothing=0.0))
    robot.walls = [(-2 - 3j, -2 + 3j)]
    assert robot.run(6).position.real > 2.7


@WAYS
@pytest.mark.parametrize("height", [0.0, 0.5], ids=["on the floor", "well above it"])
def test_a_low_box_stays_when_it_drops_below_a_cameras_view(way, height):
    robot, free = (Robot(way, Camera(), height=height) for _ in range(2))
    robot.low = [side for y in (-1.2, -0.6, 0, 0.6, 1.2) for side in box(2.2 + 1j * y, 0.29)]
    assert 0 < robot.run(10).gap(robot.low) < 0.4
    assert free.run(6).position.real > 2.6


def test_a_low_box_that_is_taken_away_in_view_is_cleared():
    robot = Robot("brake", Camera())
    robot.low, drive, robot.wish = box(2 + 0j), robot.wish, lambda: (0.0, 0.0)
    assert len(robot.run(0.5).guard.obstacles(robot.now, robot.now)[0].walls)
    robot.low, robot.wish = [], drive
    assert robot.run(6).position.real > 2.6


def test_steer_on_one_camera_sets_off_after_a_wait_and_round_a_bend_but_not_backwards():
    robot = Robot("steer", Camera())
    robot.wish = lambda: (0.0, 0.0)
    robot.run(4).wish = lambda: (-0.2, 0.0)
    assert robot.run(4).position.real > -0.2
    robot.wish = lambda: (0.4, 0.2)
    assert robot.run(3).position.real > 0.8


def test_heights_count_from_base_footprint_and_a_doubtful_floor_is_named():
    def seen(*frames):
        rig = Rig()
        rig.guard.transforms.add(tf(0, "base_link", "laser", (0, 0, 0), rotation=tilt), True)
        for frame in frames:
            rig.guard.transforms.add(frame, True)
        rig.sense()
        rig.show(scan(rig.now, [1.5] * 90, 0.5, "laser"))  # a box, 0.3 m below the body frame
        return rig.at(1.47), rig.guard.warnings

    tilt = (0, np.sin(0.1), 0, np.cos(0.1))
    assert seen(tf(0, "base_footprint", "base_link", (0, 0, 0.5))) == ("wall", [])
    assert "0.30 m below the floor" in seen()[1][0]


def bend(order, late, **values):
    """How far off the walls are drawn, after turning to and fro with a scanner so timed."""
    rig, angles, shares = Rig(**values), scan_angles(360), np.arange(360) / 360
    seconds = 0.2 * ((shares if order > 0 else 1 - shares) - late)
    for tick in range(36):
        rig.twist = 0.0, (0.0, 1.2, -1.2)[tick // 6 % 3]
        rig.yaw += rig.twist[1] * 0.1
        rig.sense()
        rays = np.exp(1j * (rig.yaw + angles + rig.twist[1] * seconds))
        message = scan(rig.now, cast(0, rays, ROOM), time_increment=0.2 / 360)
        rig.show(message)
    rig.guard.walls._layers["scan"].clear()
    walls = rig.show(message).walls
    return np.minimum(abs(abs(walls.imag) - 1.5), abs(walls.real + 2)).max()


@pytest.mark.parametrize(("order", "late"), [(1, 0), (1, 1), (-1, 0), (-1, 1), (1, None)])
def test_walls_are_straight_whichever_way_the_scanner_turns_and_whenever_it_stamps(order, late):
    if late is None:
        assert bend(order, 0, deskew=False) > 0.15
    else:
        assert bend(order, late) < 0.04


@pytest.mark.parametrize("alive", [True, False])
def test_a_costmap_that_marks_nothing_new_is_warned_of(alive):
    rig, rng = Rig(costmap_topic="map"), np.random.default_rng(0)
    for _ in range(40):
        rig.position += 0.05
        rig.sense()
        values = np.zeros((60, 200))
        values[55 + alive * rng.integers(0, 2, 200), np.arange(200)] = 100
        rig.show(costmap(rig.now, values, 0.05, -3 - 1.5j), "map")
    assert ("its sensor may have died" in rig.ask().result.reason) != alive


def touches(seed):
    """Whether a robot with a random scanner touches a random thing, and whether it gets near."""
    rng = np.random.default_rng(seed)
    view = rng.choice([2 * np.pi, 1.5 * np.pi, np.pi, 1.5])
    scanner = Scanner(
        range_min=rng.choice([0.05, 0.15, 0.45, 0.6]),
        range_max=rng.choice([3.5, 12]),
        nothing=rng.choice(SPELLINGS),
        view=view,
        mount=complex(rng.uniform(-0.1, 0.28), rng.uniform(-0.05, 0.05)),
        flipped=rng.random() < 0.3,
        drops=rng.choice([0, 0.05, 0.3]),
    )
    robot = Robot(rng.choice(["brake", "steer"]), scanner, seed)
    thing = box(
        complex(rng.uniform(1.2, 1.8), rng.uniform(-0.3, 0.3)), rng.choice([0.02, 0.1, 0.3])
    )
    robot.walls += thing
    silence = rng.uniform(1, 4) + np.array([0, rng.choice([0, 0.3, 1.5])])
    robot.tamper = lambda m: None if silence[0] < len(robot.track) * 0.02 < silence[1] else m
    return robot.run(7).gap(thing) <= 0, robot.position.real > 0.3


def test_nothing_that_was_once_seen_is_touched():
    results = np.array([touches(seed) for seed in range(30)])
    assert not results[:, 0].any()
    assert results[:, 1].all()


def test_that_property_fails_if_no_echo_clears_what_is_too_near(monkeypatch):
    monkeypatch.setattr(sight, "BLIND_MARGIN", -9.0)
    monkeypatch.setattr(layer, "MISSED", 0)
    assert any(touches(seed)[0] for seed in range(30))


@pytest.mark.parametrize(
    "name",
    ["demo_stationary_simple_environment", "positive_1", "positive_3", "positive_5", "negative_2"],
)
def test_real_scans_are_never_blind_and_their_error_codes_are_no_obstacles(shared_data, name):
    with AnyReader([shared_data / "scans" / f"{name}.bag"]) as bag:
        for connection in bag.connections:
            rig = Rig()  # with the scanner on a boom, so that the footprint hides nothing
            rig.guard.transforms.add(tf(0, "base_link", "laser", (0.6, 0, 0.2)), True)
            for _, _, data in list(bag.messages([connection]))[:450]:
                message = bag.deserialize(data, connection.msgtype)
                rig.sense()
                message.header = scan(rig.now, [], frame="laser").header
                grid = rig.show(message)
                assert rig.fault == ""
                assert np.abs(grid.walls - 0.6).min() > 0.05
            assert len(grid.walls) > 30


def test_a_dropped_beam_frees_nothing_behind_its_wall():
    rig = Rig()
    rig.sense()
    ranges = cast(0, np.exp(1j * scan_angles(360)), CORRIDOR)
    ranges[269:271] = 0.0
    rig.show(scan(rig.now, ranges))
    assert (rig.at(0.01 + 0.8j), rig.at(0.01 + 2.5j)) == ("free", "unseen")
