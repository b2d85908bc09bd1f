"""The confirm rule, and false certificates, in studies and in the simulated graphs' loop."""

import json
from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
from scipy.stats import binom
from support.cliff import CLIFF, LEAP, SHY
from support.study import SMALL

from rcp_planner import BadInput
from rcp_planner.conformal.settings import RunSettings
from rcp_planner.reports.study_report import report
from rcp_planner.scoring.rollout import Rollout
from rcp_planner.study import results
from rcp_planner.study.batches import Job, run_job
from rcp_planner.study.graph.episodes import RunEpisodes
from rcp_planner.study.graph.rollout_schedule import RolloutSchedule
from rcp_planner.study.loop import Study
from rcp_planner.worlds.protocols import CALIBRATION
from rcp_planner.worlds.registry import load_scenario

pytestmark = pytest.mark.usefixtures("undrawn")

SCENE = "support.cliff:scenario"
SIZES = {"episodes": 10, "rollouts": 60, "evaluations": 300, "grid_radii": 2, "grid_rollouts": 1}


def study(folder, rule, **values):
    return Study(SCENE, {**SIZES, "rules": rule, **values}).run(folder)["rules"][rule]


def graph(rule, aborted=lambda index: False, **values):
    """What the calibrator of a simulated graph does, on the rollouts that its simulator makes."""
    scenario = load_scenario(SCENE, values)
    limits = {"r_min": scenario.r_min, "r_max": scenario.r_max, "kappa": scenario.kappa}
    run = RunEpisodes(scenario, {**SIZES, **limits, "rule": rule, **values})
    while len(run.records) < values.get("episodes", SIZES["episodes"]):
        offer, index = run.loop.state.offer, 0
        while run.loop.state.offer.episode == offer.episode:
            job = Job(SCENE, values, 0, offer.episode, CALIBRATION, offer.radius, range(0))
            batch = run_job(replace(job, indices=range(index, index + 1)))
            flaw = "aborted" if aborted(index) else ""
            rollout = Rollout(0, 1, float(batch.scores[0]), flaw, offer.radius, offer.episode)
            run.add(rollout, lambda _, batch=batch: batch)
            index += 1
    return run


def test_nothing_under_a_cliff_is_confirmed_and_the_radius_still_shrinks(tmp_path, monkeypatch):
    monkeypatch.setattr(results, "report", report)
    records = study(tmp_path, "confirm", episodes=14)
    assert {r["trial"] for r in records if r["radius"] < CLIFF} == {"given up"}
    held = [r for r in records if r["certified"]]
    assert CLIFF <= held[-1]["radius"] < 0.7 * held[0]["radius"]
    assert all(r["tube_coverage"] == 1 and "trial" not in r for r in held)
    page = (tmp_path / "report.html").read_text()
    assert "gave up its trial" in page and "is not certified" not in page
    stored = json.loads((tmp_path / "results.json").read_text())
    assert stored["overall_confidence"] == {"confirm": 0.95}


def test_a_trial_ends_at_the_first_rollout_that_confirms_it(tmp_path):
    def evidence(count):  # without a miss
        return np.mean([binom.pmf(0, count, p) / binom.pmf(0, count, 0.1) for p in (0, 0.02, 0.05)])

    trial, hold = study(tmp_path, "confirm", episodes=2)
    assert evidence(trial["rollouts"] - 1) < 2 / 0.05 <= evidence(trial["rollouts"])
    assert (trial["certified"], trial["trial"], trial["misses"]) == (False, "confirmed", 0)
    assert (hold["certified"], hold["rollouts"], hold["radius"]) == (True, 60, trial["radius"])


@pytest.mark.parametrize("rule", ["explicit", "implicit", "graph"])
def test_a_reaction_that_the_grid_misses_is_never_left_certified(tmp_path, rule):
    if rule == "graph":
        records = [record.to_dict() for record in graph("explicit", episodes=5).records]
    else:
        records = study(tmp_path, rule, beta=0.1)
    under = [r for r in records if r["radius"] < CLIFF]
    assert under and all(r["tube_coverage"] == pytest.approx(1 - SHY, abs=0.15) for r in under)
    assert all(not r["certified"] and r["reason"].startswith("refuted") for r in under)
    assert "rollouts under it missed" in under[0]["reason"]
    assert all("step down" in r["reason"] for r in under[1:])  # before they were even run


def test_a_run_that_ends_on_a_refuted_step_leaves_no_certificate_for_it():
    ends = [graph("explicit", episodes=count).certificate for count in (1, 3)]
    assert [(c.radius < CLIFF, c.certified) for c in ends] == [(True, True), (True, False)]


def test_a_graph_and_a_study_confirm_alike(tmp_path):
    keys = ("radius", "certified", "rollouts", "misses", "trial", "quantile", "next_radius")
    run = graph("confirm", episodes=7)
    for ours, theirs in zip(run.records, study(tmp_path, "confirm", episodes=7), strict=True):
        assert [getattr(ours, key) for key in keys] == [theirs.get(key) for key in keys]
    assert (run.certificate.basis, run.certificate.radius >= CLIFF) == ("confirmed", True)


@pytest.mark.parametrize("rule", ["explicit", "confirm"])
def test_aborted_rollouts_are_misses_in_a_graph(rule):
    run = graph(rule, aborted=lambda index: index % 3 == 1, episodes=1)
    assert not run.certificate.certified
    assert run.records[0].tube_coverage == pytest.approx(2 / 3, abs=0.1)
    assert "unfinished" in run.records[0].warnings[-1]


def test_an_infeasible_radius_is_not_certified_and_does_not_hold_up_the_trials(tmp_path):
    values = {"r_max": 6 * LEAP, "episodes": 4}
    run = graph("confirm", **values)
    for records in (
        [r.to_dict() for r in run.records],
        study(tmp_path, "confirm", kappa=0.3, **values),
    ):
        assert [r["certified"] for r in records] == [False, False, False, True]
        assert records[1]["reason"].startswith("infeasible")
    assert not graph("confirm", **values | {"episodes": 1}).certificate.certified


def test_confirm_resumes_to_the_same_bytes_and_leaves_the_other_rules_alone(tmp_path):
    folders = whole, broken, alone = [tmp_path / name for name in ("whole", "broken", "alone")]
    for folder in folders:
        folder.mkdir()
    values = {**SIZES, "rules": "explicit,confirm", "evaluations": 20}
    both = Study(SCENE, values).run(whole)

    def interrupt(rule, record):
        if record.trial == "given up":
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        Study(SCENE, values).run(broken, heard=interrupt)
    Study(SCENE, values).run(broken)
    assert (broken / "results.json").read_bytes() == (whole / "results.json").read_bytes()
    assert study(alone, "explicit", evaluations=20) == both["rules"]["explicit"]


def test_confirm_stops_on_a_hold_and_never_on_a_trial(tmp_path):
    records = study(tmp_path, "confirm", stop_radius=0.01, episodes=40, r_min=0.5)
    assert len(records) < 40
    assert (records[-1]["certified"], records[-1]["radius"]) == (True, pytest.approx(0.5, abs=0.06))


def test_rule_chooses_the_rule_and_confirm_runs_where_kappa_is_too_large(tmp_path):
    found = Study(SCENE, {**SMALL, "rule": "confirm", "kappa": 2}).run(tmp_path)["rules"]
    assert list(found) == ["confirm"]
    assert found["confirm"][2]["radius"] < found["confirm"][0]["radius"]


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"rule": "confirm", "rules": "naive"}, "give one"),
        ({"rule": "confirn"}, "confirm"),
        ({"rules": "confirm", "delta_decay": 0.9}, "drop delta_decay"),
        ({"spacing": 5}, "spacing"),
    ],
)
def test_a_setting_that_would_do_nothing_is_refused(values, words):
    with pytest.raises(BadInput, match=words):
        Study(SCENE, values)


@pytest.mark.parametrize("ends", [False, True])
def test_the_simulator_waits_for_both_the_score_and_the_radius_in_either_order(ends):
    news = [lambda s: s.hear_score(10, True), lambda s: s.hear_radius(int(ends), 20)]
    for first, second in permutations(news):
        schedule = RolloutSchedule(RunSettings(rollouts=1), open_ended=True)
        schedule.hear_radius(0, 0)
        schedule.begin(10)
        first(schedule)
        assert schedule.awaited
        second(schedule)
        assert (schedule.awaited, schedule.episode, schedule.index) == ("", ends, not ends)
