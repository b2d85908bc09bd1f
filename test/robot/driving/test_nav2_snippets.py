"""The settings that a released manual gave for Nav2, which users have copied."""

import numpy as np
import pytest
from support.obstacles import Rig

from rcp_planner.graphs.catalogue import find_graph
from rcp_planner.robot.driving.tube_points import HEIGHT, MARKED, RING

WIRING = {"remap": ["cmd_vel_nominal:=cmd_vel_smoothed", "cmd_vel:=cmd_vel_filtered"]}
WIRING |= {"stamped": True, "avoidance": "brake", "idle_timeout": 0.5, "model": "unicycle"}
WIRING |= {"u_max": 0.5, "v_reverse": 0.5, "w_max": 1.0, "a_max": 1.0, "w_accel_max": 3.0}
TUBES = {"max_obstacle_height": 2.0, "obstacle_max_range": 6.5, "raytrace_max_range": 7.5}


@pytest.mark.parametrize("avoidance", ["brake", "evade"])
def test_the_wiring_keeps_the_base_within_the_limits_of_nav2s_default_smoother(avoidance):
    find_graph("robot").check(WIRING, "parameter")
    unset = {"u_max": 1.0, "a_max": None, "w_max": None, "w_accel_max": None}
    rig, sent = Rig(**unset | WIRING | {"avoidance": avoidance, "r_max": 1.0}), []
    for people, asked in (([0.6 + 0j], (0.5, 0.0)), ([], (3.0, 4.0)), ([], (-3.0, 0.0))):
        rig.people = people
        for _ in range(40):
            rig.sense(0.04)
            sent.append(rig.ask(*asked).result.command)
    assert np.min(sent, axis=0)[0] == pytest.approx(-0.5)
    assert (np.abs(sent).max(axis=0) <= (0.5, 2.0)).all()
    assert (np.abs(np.diff(sent, axis=0)).max(axis=0) / 0.04 <= (2.5, 3.2)).all()


def test_the_costmap_layer_marks_the_tubes_and_not_the_ring_and_clears_further_than_it_marks():
    assert np.hypot(MARKED, HEIGHT) < TUBES["obstacle_max_range"] < TUBES["raytrace_max_range"]
    assert (TUBES["raytrace_max_range"] < RING, TUBES["max_obstacle_height"] > HEIGHT) == (1, 1)
