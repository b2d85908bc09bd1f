"""Results, a study's checkpoint and a robot's folder, as the release wrote them."""

import json
import shutil
from pathlib import Path

import pytest

from rcp_planner.robot.calibration.assembly import make_robot_loop
from rcp_planner.robot.calibration.state_store import StateStore
from rcp_planner.study.loop import Study
from rcp_planner.study.record import Record

STORED = Path(__file__).parent / "1"
STUDY = {"episodes": 3, "rollouts": 5, "evaluations": 2, "alpha": 0.3, "delta": 0.2}


def episodes(folder):
    return json.loads((folder / "results.json").read_text())["rules"]["explicit"]


@pytest.mark.parametrize("name", ["run", "study"])
def test_stored_results_open_whole(name):
    for stored in episodes(STORED / name):
        assert json.loads(json.dumps(Record.from_dict(stored).to_dict())).items() >= stored.items()


@pytest.mark.parametrize("digest", [{}, {"behaviour": "of other last bits"}])
def test_a_stored_checkpoint_resumes_to_the_stored_results(tmp_path, digest):
    stored = json.loads((STORED / "interrupted_study" / "checkpoint.json").read_text())
    stored["identity"] |= digest
    (tmp_path / "checkpoint.json").write_text(json.dumps(stored))
    Study("pedestrian", {**STUDY, "rules": "explicit"}).run(tmp_path)
    for now, then in zip(episodes(tmp_path), episodes(STORED / "study"), strict=True):
        for key in ("radius", "quantile", "cost", "tube_coverage", "certified"):
            assert now[key] == pytest.approx(then[key], abs=1e-6)


def test_a_stored_pending_radius_can_still_be_approved(tmp_path):
    shutil.copytree(STORED / "robot_pending", tmp_path, dirs_exist_ok=True)
    values = {"r_max": 1.0, "kappa": 0.6, "rollouts": 29, "approve": True}
    loop, settings = make_robot_loop(values)
    loop.state = StateStore(tmp_path, settings).load()
    assert (loop.state.offer.radius, len(loop.state.rollouts)) == (1.0, 3)
    loop.approve()
    assert loop.state.offer.radius == pytest.approx(0.61875)
