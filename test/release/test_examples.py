"""The example files of a release keep their rule and their avoidance, and still drive."""

from pathlib import Path

import pytest

from rcp_planner.graphs.corridor import robot_values
from rcp_planner.graphs.plan import make_plan
from rcp_planner.study.corridor.onboard import Calibrating
from rcp_planner.study.corridor.shift import EPOCH, drive
from rcp_planner.worlds.corridor.world import Corridor, CorridorSettings

FILES = Path(__file__).parent / "0.2.0"
EXAMPLES = pytest.mark.parametrize(
    ("name", "way"), [("differential_drive.yaml", "brake"), ("steering.yaml", "steer")]
)


@EXAMPLES
def test_it_launches_under_confirm(name, way, tmp_path):
    plan = make_plan("robot", {"params": str(FILES / name), "out": str(tmp_path / "out")})
    for process in plan.processes:
        assert {'rule:="confirm"', f'avoidance:="{way}"', "window:=5.0"} <= set(process.arguments)


@EXAMPLES
def test_it_drives_among_people_with_r_max_on_trial(name, way):
    robot = Calibrating(robot_values(str(FILES / name), {"avoidance": way}), EPOCH)
    world, calibrator = Corridor(CorridorSettings(people_per_minute=15), 0), robot.calibrator
    drive(world, robot, lambda: calibrator.loop.progress > 0 or world.time > 90)
    certificate = calibrator.certificate
    assert (certificate.rule, certificate.radius, calibrator.loop.progress) == ("confirm", 1.8, 1)
    assert "on trial" in certificate.reason
