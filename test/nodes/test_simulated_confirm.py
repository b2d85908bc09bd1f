"""The confirm rule on the five nodes, over DDS."""

import json

import support.ros  # noqa: F401  skips where ROS is absent

import pytest

from rcp_planner import Certificate
from rcp_planner.cli.main import main
from rcp_planner.study.loop import Study

pytestmark = pytest.mark.ros

SIZES = {"rule": "confirm", "episodes": 4, "rollouts": 5, "seed": 3, "alpha": 0.3, "delta": 0.2}


def test_a_run_confirms_what_a_study_does_and_so_does_calibrate_on_its_bag(lab, capsys):
    run, out = lab.up("pedestrian", **SIZES), lab.folder / "out"
    assert run.wait() == 0, run.output
    live = json.loads((out / "results.json").read_text())["rules"]["confirm"]
    study = Study("pedestrian", {**SIZES, "evaluations": 1, "grid_radii": 2}).run(lab.folder)
    keys = ("radius", "certified", "rollouts", "misses", "trial", "quantile", "next_radius")
    for ours, theirs in zip(live, study["rules"]["confirm"], strict=True):
        assert [ours.get(key) for key in keys] == [theirs.get(key) for key in keys]
    assert [record["certified"] for record in live] == [False, True, False, True]

    certificate = Certificate.load(out / "certificate.json")
    assert (certificate.basis, certificate.radius) == ("confirmed", live[-1]["radius"])
    assert certificate.radius < 0.6 * live[0]["radius"]
    assert main(["calibrate", str(out / "bag"), "--json"]) == 0
    again = json.loads(capsys.readouterr().out)
    assert (again["basis"], again["radius"]) == ("confirmed", certificate.radius)
