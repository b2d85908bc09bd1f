"""The settings that the manual gives for Nav2."""

import re
import textwrap
from pathlib import Path

import numpy as np
import pytest
import yaml
from support.obstacles import Rig

from rcp_planner.graphs.catalogue import find_graph
from rcp_planner.robot.driving.tube_points import HEIGHT, MARKED, RING

PAGE = (Path(__file__).parents[3] / "docs" / "driving.md").read_text()
WIRING, COSTMAP = (
    yaml.safe_load(textwrap.dedent(text)) for text in re.findall(r"```yaml\n(.*?)```", PAGE, re.S)
)


@pytest.mark.parametrize("avoidance", ["brake", "evade"])
def test_the_wiring_keeps_the_base_within_the_limits_of_nav2s_default_smoother(avoidance):
    values = WIRING["/**"]["ros__parameters"]
    find_graph("robot").check(values, "parameter")
    unset = {"u_max": 1.0, "a_max": None, "w_max": None, "w_accel_max": None}
    rig, sent = Rig(**unset | values | {"avoidance": avoidance, "r_max": 1.0}), []
    for people, asked in (([0.6 + 0j], (0.5, 0.0)), ([], (3.0, 4.0)), ([], (-3.0, 0.0))):
        rig.people = people
        for _ in range(40):
            rig.sense(0.04)
            sent.append(rig.ask(*asked).result.command)
    assert np.min(sent, axis=0)[0] == pytest.approx(-0.5)
    assert (np.abs(sent).max(axis=0) <= (0.5, 2.0)).all()
    assert (np.abs(np.diff(sent, axis=0)).max(axis=0) / 0.04 <= (2.5, 3.2)).all()


def test_the_costmap_layer_marks_the_tubes_and_not_the_ring_and_clears_further_than_it_marks():
    layer = COSTMAP["global_costmap"]["global_costmap"]["ros__parameters"]["tubes_layer"]
    source = layer[layer["observation_sources"]]
    assert np.hypot(MARKED, HEIGHT) < source["obstacle_max_range"] < source["raytrace_max_range"]
    assert (source["raytrace_max_range"] < RING, source["max_obstacle_height"] > HEIGHT) == (1, 1)
