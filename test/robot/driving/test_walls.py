import numpy as np
import pytest
from support.obstacles import CORRIDOR, Rig, scan

from rcp_planner.control.predictive_filter import BLIND
from rcp_planner.errors import BadInput
from rcp_planner.robot.assembly import obstacle_sources


def drive(rig, seconds, walls=CORRIDOR, view=2 * np.pi, forward=0.5):
    """The robot follows its commands exactly, and its controller steers back to y = 0."""
    track = []
    for _ in range(round(seconds / 0.05)):
        rig.sense(0.05) if walls is None else rig.look(walls, view, 360, seconds=0.05)
        wish = np.angle((1.5 - 1j * rig.position.imag) * np.exp(-1j * rig.yaw))
        decision = rig.ask(forward, wish)
        rig.twist = decision.command.linear[0], decision.command.yaw
        rig.yaw += rig.twist[1] * 0.05
        rig.position += rig.twist[0] * 0.05 * np.exp(1j * rig.yaw)
        track.append(rig.position)
    return np.array(track), decision


@pytest.mark.parametrize("view", [np.pi, 2 * np.pi], ids=["half a circle", "all round"])
def test_steer_passes_someone_whom_the_scanner_sees_too(view):
    rig = Rig(rate=20, d_min=0.5, r_max=0.1)
    rig.people = [2.0 - 0.2j]
    track, _ = drive(rig, 8, view=view)
    assert track[-1].real > 3
    assert np.abs(track - rig.people[0]).min() >= 0.6
    assert 0.4 < track.imag.max() < 1.21 - 0.25


def test_without_a_fresh_scan_steer_can_be_told_to_brake_on_its_path_and_says_why():
    rig = Rig(rate=20, stop_when_blind=False)
    rig.people = [2.5 + 0.0j]
    rig.look(CORRIDOR)
    rig.sense(0.6)
    track, decision = drive(rig, 9, walls=None)
    assert not track.imag.any()
    assert 1.3 < track[-1].real < 1.8
    assert BLIND in decision.result.reason
    assert "scan: stale" in decision.result.reason


def test_steer_does_not_reverse_into_space_that_its_scanner_has_not_seen():
    track, decision = drive(Rig(rate=20), 5, view=np.pi, forward=-0.3)
    assert track.real.min() > -0.2
    assert "no sensor has seen" in decision.result.reason


def test_brake_stops_for_a_wall_if_it_has_a_scan_and_says_when_it_has_none():
    rig = Rig(rate=20, avoidance="brake", scan_topics=["scan"], stop_when_blind=False)
    track, _ = drive(rig, 5, walls=[(1.5 - 2j, 1.5 + 2j)])
    assert 1.0 < track[-1].real < 1.25
    rig.sense(0.6)
    assert "walls are not seen" in rig.ask().result.reason


@pytest.mark.parametrize(
    ("shift", "words"), [(-2, "clock is behind"), (2, "in the future")], ids=["past", "future"]
)
def test_a_scan_from_another_time_is_never_used(shift, words):
    rig = Rig()
    rig.look(CORRIDOR)
    assert rig.show(scan(rig.now + shift * 10**9, [2.0] * 360)) is None
    assert words in rig.fault
    rig.sense(2)
    assert rig.grid is None


def test_when_odometry_jumps_nothing_remembered_is_used():
    rig = Rig()
    rig.look(CORRIDOR)
    rig.position = 1 + 0j
    rig.sense()
    assert "odometry jumped" in rig.fault
    rig.look([], np.pi)
    assert rig.at(0) == "unseen"


@pytest.mark.parametrize(
    ("values", "topics"),
    [
        ({"avoidance": "steer"}, ["scan"]),
        ({"avoidance": "steer", "open_space": True}, []),
        (
            {"avoidance": "steer", "costmap_topic": "map", "cloud_topics": "[a, b]"},
            ["a", "b", "map"],
        ),
        ({"avoidance": "brake"}, []),
        ({}, []),
    ],
)
def test_only_steer_listens_to_scan_unasked(values, topics):
    assert list(obstacle_sources(values)) == topics


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"avoidance": "evade", "scan_topics": ["scan"]}, "evade does not see walls"),
        ({"open_space": True, "scan_topics": ["scan"]}, "leave one out"),
        ({"scan_topics": ["a"], "cloud_topics": ["a"]}, "once"),
        ({"min_obstacle_height": 3}, "below max_obstacle_height"),
    ],
)
def test_settings_that_would_leave_a_sensor_unused_are_refused(values, words):
    with pytest.raises(BadInput, match=words):
        Rig(**values)
