import json
from itertools import pairwise

import numpy as np
import pytest
from support import study as support
from support.study import SMALL, rngs

from rcp_planner import BadInput, InsufficientData, conformal_quantile, explicit_update
from rcp_planner.conformal.bounds import share_interval
from rcp_planner.study import batches
from rcp_planner.study.loop import Study
from rcp_planner.study.rollouts import run_rollouts
from rcp_planner.worlds.protocols import EVALUATION, rollout_rng

pytestmark = pytest.mark.usefixtures("undrawn")


def run(folder, name="pedestrian", **values):
    return Study(name, {**SMALL, "rules": "explicit", **values}).run(folder)["rules"]


def column(records, key):
    return [record[key] for record in records]


def holds(record, key):
    return share_interval(record[key], record["evaluations"])[1] >= 0.9


def test_pedestrian_study_gives_the_papers_picture(tmp_path):
    rules = Study("pedestrian", {"quantile": "hoeffding", "episodes": 6}).run(tmp_path)["rules"]
    for rule, first in (("explicit", 0.99), ("implicit", 1.21)):
        radii = column(rules[rule], "radius")
        assert [radii[0], radii[1], radii[5]] == pytest.approx([2, first, 0.78], abs=0.02)
        assert all(holds(record, "tube_coverage") for record in rules[rule])
        assert column(rules[rule], "certified") == [False] + [True] * 5
        assert column(rules[rule], "cost")[::5] == pytest.approx([0.0887, 0.0452], abs=5e-4)
    assert rules["naive"][1]["tube_coverage"] < 0.1 < 0.85 < rules["naive"][5]["tube_coverage"]
    for rule, resting in (("one_time", 0.54), ("split", 0.28)):
        assert rules[rule][5]["radius"] == pytest.approx(resting, abs=0.03)
        assert rules[rule][5]["tube_coverage"] < 0.15
    assert not any(r["certified"] for rule in ("naive", "one_time", "split") for r in rules[rule])


def test_quadrotor_study_shrinks_the_radius_and_owns_up_to_its_first_episodes(tmp_path):
    values = {"episodes": 5, "rules": "explicit", "grid_radii": 2, "show": "[4]"}
    records = Study("quadrotor", values).run(tmp_path)["rules"]["explicit"]
    assert records[0]["radius"] == 8 and records[-1]["radius"] < 1.5
    assert records[-1]["reward"] == -records[-1]["cost"] > records[0]["reward"] + 5
    assert all(holds(r, "tube_coverage") and holds(r, "safety_coverage") for r in records)
    assert records[0]["best_effort"] > 0.05
    assert not records[1]["certified"] and "infeasible" in records[1]["reason"]
    assert explicit_update(8, 1.31, 0.6) == pytest.approx(3.82, abs=0.005)


def test_other_starts_find_their_own_radius_and_kappa(tmp_path):
    values = {**SMALL, "rules": "explicit", "agent_start": "[4.8,4]", "rollouts": 300}
    results = Study("pedestrian", values).run(tmp_path)
    assert results["calibration"]["kappa_source"] == "estimated"
    assert 0.3 < results["rules"]["explicit"][-1]["radius"] < 0.65


def test_calibration_and_evaluation_use_their_own_rollouts(tmp_path):
    study = Study("pedestrian", {**SMALL, "rules": "explicit,naive", "evaluations": 200})
    record = study.run(tmp_path)["rules"]["naive"][2]
    scores = run_rollouts(study.scenario, record["radius"], rngs(30, episode=2)).scores
    assert record["quantile"] == record["next_radius"] == conformal_quantile(scores)
    others = [rollout_rng(0, 2, index, EVALUATION) for index in range(200)]
    low, high, _ = record["true_quantile"]
    assert {low, high} < set(run_rollouts(study.scenario, record["radius"], others).scores)


def test_kappa_too_small_for_the_scene_is_refuted(tmp_path):
    record = run(tmp_path, kappa=0.05)["explicit"][1]
    assert not record["certified"] and "refuted" in record["reason"]
    assert record["tube_coverage"] < 0.9


@pytest.mark.parametrize("rule", ["explicit", "implicit"])
def test_clipped_radius_is_not_certified(tmp_path, rule):
    record = run(tmp_path, rules=rule, r_max=0.5)[rule][1]
    assert (record["radius"], record["certified"]) == (0.5, False)
    assert record["reason"].startswith("clipped")


def test_per_agent_baseline_is_smaller_than_the_joint_quantile_and_uncertified(tmp_path):
    values = {"rules": "explicit,per_agent", "rollouts": 100, "episodes": 2}
    rules = run(tmp_path, agent_start="[5,6,5,7,5,8,5,9,5,10]", **values)
    assert rules["per_agent"][0]["quantile"] < rules["explicit"][0]["quantile"]
    assert not rules["per_agent"][1]["certified"] and "baseline" in rules["per_agent"][1]["reason"]


def test_schedules_set_each_episodes_rollouts_and_delta(tmp_path):
    values = {**SMALL, "rules": "explicit", "rollout_growth": 1.5, "delta_decay": 0.5}
    results = Study("pedestrian", values).run(tmp_path)
    assert column(results["rules"]["explicit"], "rollouts") == [30, 45, 68]
    assert column(results["rules"]["explicit"], "delta") == [0.05, 0.025, 0.0125]
    assert results["overall_confidence"] == {"explicit": pytest.approx(0.925)}


def test_schedule_that_runs_short_later_is_refused_at_once():
    with pytest.raises(InsufficientData, match=r"episode 1 .* need 36"):
        Study("pedestrian", {**SMALL, "delta_decay": 0.5})


@pytest.mark.parametrize(("radius", "policy"), [(0.05, None), (None, 0.05), (10, 0.05)])
def test_rule_stops_at_the_first_step_below_every_threshold(tmp_path, radius, policy):
    records = run(tmp_path, episodes=30, rollouts=200, stop_radius=radius, stop_policy=policy)
    small = [
        abs(r["next_radius"] - r["radius"]) < (radius or np.inf)
        and r["policy_change"] < (policy or np.inf)
        for r in records["explicit"]
    ]
    assert small == [False] * (len(small) - 1) + [True]
    assert all(a["next_radius"] == b["radius"] for a, b in pairwise(records["explicit"]))


def interrupt(folder, name, values, episode=1):
    def heard(rule, record):
        if record.episode == episode:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        Study(name, values).run(folder, heard=heard)
    assert [path.name for path in folder.iterdir()] == ["checkpoint.json"]


def test_interrupted_study_resumes_to_the_same_bytes_without_redoing_episodes(
    tmp_path, monkeypatch
):
    whole, broken = tmp_path / "whole", tmp_path / "broken"
    whole.mkdir(), broken.mkdir()
    Study("pedestrian", SMALL).run(whole)
    interrupt(broken, "pedestrian", SMALL)
    jobs, run_job = [], batches.run_job
    monkeypatch.setattr(batches, "run_job", lambda job: jobs.append(job) or run_job(job))
    Study("pedestrian", SMALL).run(broken)
    assert (broken / "results.json").read_bytes() == (whole / "results.json").read_bytes()
    assert {job.episode for job in jobs if job.stream == EVALUATION} == {2}
    assert not (broken / "checkpoint.json").exists()


def test_checkpoint_of_another_study_is_refused_and_kept(tmp_path, monkeypatch):
    name, values = "support.study:toy", {**SMALL, "rules": "naive", "kappa": 0}
    interrupt(tmp_path, name, values, episode=0)
    path = tmp_path / "checkpoint.json"
    stored = json.loads(path.read_text())

    def refused(message, **changes):
        before = path.read_bytes()
        with pytest.raises(BadInput, match=message):
            Study(name, {**values, **changes}).run(tmp_path)
        assert path.read_bytes() == before

    refused("seed = 0, not 1", seed=1)
    refused("d_min = 0.2, not 0.3", d_min=0.3)
    with monkeypatch.context() as edited:
        edited.setattr(support, "PACE", 0.5)
        refused("behaviour")
    for changes, message in (({"format": 2}, "upgrade"), ({"rules": {"naive": {}}}, "damaged")):
        path.write_text(json.dumps({**stored, **changes}))
        refused(message)
