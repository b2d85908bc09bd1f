"""`up corridor`: the robot's three nodes and the simulator, as four processes over DDS."""

import json

from support.ros import until

import pytest
from sensor_msgs.msg import LaserScan

pytestmark = pytest.mark.ros


def test_the_robot_steers_on_the_scan_and_the_run_ends_with_a_report(lab):
    out, probe = lab.folder / "run", lab.probe()
    probe.listen(LaserScan, "scan")
    run = lab.up("corridor", out=out, duration=8, domain=lab.domain)
    assert len(probe.next("scan").ranges) == 720
    # A filter that lacked the scan would brake instead, and give that as its reason.
    probe.next("filter_status", lambda s: s.command[0] > 0.3 and s.agents and not s.reason)
    assert run.wait() == 0, run.output
    until(lambda: not run.children())
    steer = json.loads((out / "results.json").read_text())["ways"]["steer"]
    assert steer["trip_time"] == pytest.approx(6, abs=0.1) and steer["blocked"] < 5
    assert (steer["arrived"], steer["wall_contacts"], steer["basis"]) == (0, 0, "none")
    assert "did not finish 1 of 1 trips" in (out / "report.html").read_text()
    assert any((out / "robot").iterdir())
