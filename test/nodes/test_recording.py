"""`record:=true` on the real nodes, and tuning on the bag that it leaves."""

import json
import os
import sys
from pathlib import Path

from support.ros import Robot, until

import numpy as np
import pytest
from rosbags.highlevel import AnyReader
from support.generated import PACKAGE, flat_name

from rcp_planner.cli.main import main
from rcp_planner.perception.trackers import PRESETS

pytestmark = pytest.mark.ros

TRACKER = Path(__file__).parents[1] / "support" / "tracker.py"
BRAKING = {"avoidance": "brake", "a_max": 2, "rule": "confirm", "tube": "widening", "reach": 5}


def score(horizon, tube="constant", **others):
    """Of someone who stands, and is predicted to walk at 1 m/s."""
    lead = 0.1 * np.arange(horizon + 1)
    return max(lead / (1 if tube == "constant" else 0.2 + 0.8 * (lead / lead[-1]) ** 1.5))


@pytest.mark.parametrize("values", [{}, BRAKING], ids=["evading", "braking"])
def test_a_bag_is_tuned_on_where_the_trackers_type_is_not_installed(lab, generated, capsys, values):
    for name, folder in (("PYTHONPATH", "python"), ("LD_LIBRARY_PATH", "lib")):
        lab.environment[name] = f"{generated / folder}{os.pathsep}{os.environ.get(name, '')}"
    kind, out = f"{PACKAGE}/msg/{flat_name(PRESETS['people'].type)}", lab.folder / "out"
    robot = lab.probe(Robot, remap=["odom:=wheels"])
    robot.silent.add("agents")
    tracker = {"tracker": "people", "tracker_type": kind, "remap": "[agents:=people,odom:=wheels]"}
    windows = {"window": 0.3, "spacing": 0, "count_parked": True, "horizon": 5}
    run = lab.up("robot", record=True, **windows, **tracker, **values)
    # Someone stands at (0, 2), as seen from a camera, and is said to walk at 1 m/s.
    lab.start(sys.executable, TRACKER, "people", kind)
    until(lambda: sum(not score.flaw for score in robot.heard["score"]) >= 12, "twelve windows")
    assert main(["report", str(out), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["whole"] >= 12
    run.interrupt()
    assert run.wait() == 0

    with AnyReader([out / "bag"]) as reader:  # given no type store, it relies on the bag's
        last = {c.topic: reader.deserialize(data, c.msgtype) for c, _, data in reader.messages()}
    assert last["/people"].people[0].position.x == 2.0
    assert last["/tf_static"].transforms[0].child_frame_id == "camera"
    assert last["/cmd_vel_nominal"].linear.x == 0.5
    forecasts = "/predicted_tubes" if values else "/predictions"
    assert {"/wheels", "/cmd_vel", "/filter_status", forecasts, "/radius"} <= last.keys()

    def calibrate(*words):
        few = ["--alpha", "0.5", "--delta", "0.3", "--json"]
        assert main(["calibrate", str(out / "bag"), *few, *words]) == 0
        return json.loads(capsys.readouterr().out)

    assert calibrate()["quantile"] == pytest.approx(score(5, **values))
    tuned = calibrate("--horizon", "9")
    assert tuned["quantile"] == pytest.approx(score(9, **values))
    assert tuned["recordings"][0]["agents"] == "/people in the frame odom"


@pytest.mark.parametrize("tracker", ["rcp_planner", "scan"])
def test_an_audit_of_a_robots_own_bag_gives_its_calibrators_counts(lab, capsys, tracker):
    out, crowd = lab.folder / "run", {"people_per_minute": 40, "close_margin": 0.9}
    own = {"out": out, "duration": 6, "domain": lab.domain}
    run = lab.up("corridor", tracker=tracker, record=True, **crowd, **own)
    assert run.wait() == 0, run.output
    until(lambda: not run.children())
    assert main(["audit", str(out / "robot" / "bag"), "--json", "--out", str(out / "audit")]) == 0
    found = json.loads(capsys.readouterr().out)
    live = json.loads((out / "robot" / "certificate.json").read_text())["budget"]
    names = ("encounters", "close_calls", "contacts")
    assert [found["seen"][name] for name in names] == [live[name] for name in names]
    assert found["hours"] == pytest.approx(live["hours"]) and live["hours"] > 0
    assert (found["inputs"]["scans"], found["settings"]["close_margin"]) == ("/scan", 0.9)
