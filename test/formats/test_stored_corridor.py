"""A ground robot's folder, its bag and its parameter files, as version 0.2.0 wrote them."""

import json
import shutil
from pathlib import Path

import pytest

from rcp_planner.cli.main import main
from rcp_planner.graphs.corridor import robot_values
from rcp_planner.robot.calibration.calibrator import Calibrator
from rcp_planner.robot.calibration.state_format import encode
from rcp_planner.robot.calibration.state_store import read_state

STORED = Path(__file__).parent / "2"
FILES = Path(__file__).parents[1] / "release" / "0.2.0"


def holds(now, then):
    """Whether all that was stored is still there. Later versions may add keys."""
    if isinstance(then, dict):
        return all(key in now and holds(now[key], value) for key, value in then.items())
    if isinstance(then, list):
        return len(now) == len(then) and all(map(holds, now, then))
    return now == then


def test_the_state_opens_whole():
    stored = json.loads((STORED / "corridor_robot" / "state.json").read_text())
    state, settings = read_state(STORED / "corridor_robot")
    again = json.loads(json.dumps({**encode(state), "settings": settings, "format": 2}))
    assert holds(again, stored)


def test_the_radius_stays_in_force_under_the_released_file(tmp_path):
    shutil.copytree(STORED / "corridor_robot", tmp_path, dirs_exist_ok=True)
    calibrator = Calibrator(robot_values(str(FILES / "differential_drive.yaml"), {}), tmp_path)
    assert (calibrator.offer.radius, calibrator.certificate.rule) == (1.8, "confirm")


@pytest.mark.parametrize(
    "words", [["inspect", "corridor_run/bag"], ["report", "corridor_robot", "--json"]]
)
def test_the_commands_read_it(words, tmp_path, capsys):
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    assert main([words[0], str(tmp_path / words[1]), *words[2:]]) == 0
    assert ("predicted_tubes" if words[0] == "inspect" else "1.8") in capsys.readouterr().out
