import subprocess
from shutil import which
from xml.etree import ElementTree

import numpy as np
import pytest

from rcp_planner.graphs import gazebo
from rcp_planner.worlds.corridor import base, controller, floor, world

WORLD = ElementTree.parse(gazebo.world_file("corridor"))
EGO = WORLD.find("world/model[@name='ego']")


def numbers(element, path):
    return np.array(element.findtext(path).split(), dtype=float)


def test_the_world_is_valid_sdf_and_downloads_nothing():
    assert not WORLD.findall(".//include") + WORLD.findall(".//uri")
    if (tool := which("ign") or which("gz")) is None:
        pytest.skip("neither ign nor gz is installed (apt install ignition-tools libsdformat-dev)")
    command = [tool, "sdf", "-k", gazebo.world_file("corridor")]
    check = subprocess.run(command, capture_output=True, text=True)
    assert (check.stdout.strip(), "Error" in check.stderr) == ("Valid.", False)


def test_the_walls_that_stop_the_base_are_those_that_its_scanner_sees():
    links = WORLD.findall("world/model[@name='walls']/link")
    centres = np.array([numbers(link, "pose")[:2] for link in links])
    halves = np.array([numbers(link, "collision/geometry/box/size")[:2] / 2 for link in links])
    directions = np.exp(2j * np.pi * (np.arange(360) + 0.37) / 360)
    rays = np.column_stack([directions.real, directions.imag])[:, None]
    for origin in (*controller.route(outward=True)[::10], 15 + 0j, 12 - 4j):
        sides = [(centres + s * halves - [origin.real, origin.imag]) / rays for s in (-1, 1)]
        enter, leave = np.minimum(*sides).max(axis=-1), np.maximum(*sides).min(axis=-1)
        ranges = np.where((enter > 0) & (enter <= leave), enter, np.inf).min(axis=1)
        assert ranges == pytest.approx(floor.cast(origin, directions))


def test_the_base_is_the_scenes_own():
    x, y, *_, yaw = numbers(EGO, "pose")
    assert (complex(x, y), yaw) == pytest.approx((controller.STATION, controller.START_YAW))
    assert numbers(EGO, ".//collision[@name='body']//radius") == floor.ROBOT_RADIUS
    assert numbers(EGO, "plugin/odom_publish_frequency") == 1 / world.STEP
    for kind, limit in (("linear", base.ACCELERATION), ("angular", base.TURN_ACCELERATION)):
        assert numbers(EGO, f"plugin/max_{kind}_acceleration") == limit
        assert numbers(EGO, f"plugin/min_{kind}_acceleration") == -limit
