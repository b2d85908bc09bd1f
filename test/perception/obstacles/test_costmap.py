import numpy as np
import pytest
from support.obstacles import Rig, costmap
from support.recordings import tf


def shown(*arguments, rig=None, **options):
    rig = rig or Rig(costmap_topic="costmap")
    rig.sense()
    rig.show(costmap(rig.now, *arguments, **options), "costmap")
    return rig


def test_lethal_is_a_wall_inflation_is_not_and_unknown_is_not_free():
    values = np.zeros((40, 60))
    values[:, 50], values[:, 45:50], values[30:, :20] = 100, 99, -1
    rig = shown(values, 0.1, -3 - 2j)
    found = [rig.at(p) for p in (2.05, 1.7, -2 + 1.5j, -2 - 1.5j, 2.5j)]
    assert found == ["wall", "free", "unseen", "free", "unseen"]


@pytest.mark.parametrize("resolution", [0.01, 0.05, 0.25])
def test_a_wall_one_cell_thick_in_a_turned_map_has_no_holes(resolution):
    rig, side = Rig(costmap_topic="costmap"), round(10 / resolution)
    values = np.zeros((side, side))
    values[:, round(6 / resolution)] = 100
    rig.guard.transforms.add(tf(0, "map", "odom", (30, 0, 0), 0.3), True)
    shown(values, resolution, 30 + (-5 - 5j) * np.exp(0.7j), 0.7, "map", rig=rig)
    axis = np.exp(0.4j)  # of the map's rows, in odom
    wall = (1 + resolution / 2 + 1j * np.linspace(-2, 2, 50)) * axis
    assert {rig.at(point) for point in wall} == {"wall"}
    assert np.abs((rig.grid.walls / axis).real - 1 - resolution / 2).max() < resolution / 2 + 0.04


def test_each_costmap_replaces_the_last():
    rig = shown(np.zeros((60, 60)), 0.1, -3 - 3j)
    assert rig.at(2) == "free"
    assert shown(np.zeros((20, 20)), 0.1, -1 - 1j, rig=rig).at(2) == "unseen"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((np.zeros((0, 0)), 0.1, 0j), "empty"),
        ((np.zeros((9, 9)), 0.0, 0j), "resolution"),
        ((np.zeros((9, 9)), 0.1, complex(np.nan)), "origin"),
        ((np.zeros((9, 9)), 0.1, 50 + 0j), "not on it"),
    ],
)
def test_a_broken_costmap_is_named(arguments, words):
    assert words in shown(*arguments).fault
