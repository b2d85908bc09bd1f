import numpy as np
import pytest
from support.obstacles import START, Rig
from support.recordings import tf

from rcp_planner.robot.inputs import Command

STRAIGHT = [(-5, 0.2), (20, 0.2)]


def given(points, frame="odom", age=0.0, command=Command((0.5, 0.0, 0.0)), rig=None):  # noqa: B008
    rig = rig or Rig(open_space=True)
    rig.sense()
    rig.guard.hear_path(np.array(points, float).reshape(-1, 2), frame, rig.now - round(age * 1e9))
    return rig.guard.path.ahead(rig.guard.odometry.value, command, rig.now), rig.guard.path.state


def test_far_apart_waypoints_in_the_map_give_the_next_metres_in_odometrys_frame():
    rig = Rig(open_space=True)
    rig.guard.transforms.add(tf(START, "map", "odom", (10, 0, 0), np.pi / 2), True)
    path, state = given([(9.8, -5), (9.8, 20)], "map", rig=rig)
    assert state == "in use"
    assert path[[0, -1]] == pytest.approx(np.array([(0, 0.2), (5.9, 0.2)]))


def test_of_a_path_that_doubles_back_the_leg_that_runs_the_robots_way_counts():
    path, _ = given([(9, 0.1), (-3, 0.1), (-3, -0.4), (9, -0.4)])
    assert path[-1] == pytest.approx((5.9, -0.4), abs=0.06)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"points": STRAIGHT, "age": 6}, "stale"),
        ({"points": STRAIGHT, "age": -6}, "stale"),
        ({"points": [(0, 3), (9, 3)]}, "not on it"),
        ({"points": [(0, 0), (0, 9)]}, "heading elsewhere"),
        ({"points": STRAIGHT, "command": Command((-0.3, 0.0, 0.0))}, "heading elsewhere"),
        ({"points": [(-9, 0), (-0.5, 0)]}, "heading elsewhere"),
        ({"points": STRAIGHT, "frame": "map"}, "no transform"),
        ({"points": []}, "empty"),
        ({"points": [(0, 0), (np.nan, 0)]}, "not finite"),
    ],
)
def test_a_path_that_would_mislead_is_not_used(options, words):
    path, state = given(**options)
    assert path is None
    assert words in state


def test_a_path_ends_with_the_goal_that_it_was_for():
    rig = Rig(open_space=True)
    given(STRAIGHT, rig=rig)
    rig.ask()
    assert rig.guard.path.state == "in use"
    rig.sense(0.6)
    rig.guard.decide(rig.now, rig.now)
    rig.ask()
    assert "stopped since" in rig.guard.path.state
