"""The example for a robot with only a scanner, in closed loop on the simulator's floors."""

import pytest

from rcp_planner.files import share_path
from rcp_planner.graphs.corridor import robot_values
from rcp_planner.study.corridor.buildings import drive_floor

EXAMPLE = str(share_path("config", "examples", "laser_only.yaml"))
SCENE = {"legs": True, "drift": 0.02}


def trip(floor, way, **scene):
    robot = robot_values(EXAMPLE, {"avoidance": way}) if way != "none" else {}
    (made,) = drive_floor(floor, way, SCENE | scene | robot, 0, 1, 1.0)
    return made


@pytest.mark.parametrize("floor", ["door", "atrium"])
def test_a_door_and_furniture_hold_it_up_no_longer_than_walls_do(floor):
    ours, free = (trip(floor, way, people_per_minute=0) for way in ("steer", "none"))
    assert ours.arrived and not ours.wall_contacts
    assert ours.time < 1.1 * free.time
    assert not any(len(m.belief.centres) for m in ours.moments if m.belief.centres is not None)


def test_someone_who_has_always_stood_at_the_goal_is_known_and_approached_with_care():
    ours, free = (trip("recipient", way, people_per_minute=0) for way in ("brake", "none"))
    last = ours.moments[-1]
    assert ours.arrived and not ours.close_calls
    assert len(last.belief.centres) == 1
    assert ours.time > free.time
