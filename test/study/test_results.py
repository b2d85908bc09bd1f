import base64
import json
import re
from dataclasses import replace

import numpy as np
import pytest
from support.study import SMALL, rngs, toy

from rcp_planner import BadInput
from rcp_planner.conformal.calibration import certify
from rcp_planner.conformal.settings import CalibrationSettings
from rcp_planner.reports.study_report import concerns
from rcp_planner.reports.tube_figures import tubes_from_above
from rcp_planner.study.loop import Study
from rcp_planner.study.results import (
    episode_line,
    episode_record,
    void_if_infeasible,
    write_results,
)
from rcp_planner.study.rollouts import Batch, run_rollouts
from rcp_planner.worlds.registry import load_scenario

SETTINGS = CalibrationSettings(kappa=0.6, r_max=8.0)


def certificate(scenario, scores, radius):
    return certify(list(scores), SETTINGS, scenario.make_predictor().spec, radius)


def heard_batch():
    """Four rollouts as a node would fill them in: one leaves its tube and two collide."""
    ego, agents = np.zeros((4, 13, 2)), np.ones((4, 2, 13, 2))
    agents[0, 1, 5], agents[1, 0, 12], agents[2, 0, 3] = [0.19, 0], [0, 0.1], [0.2, 0]
    scores, costs, escapes = np.array([[0.1, 0.5, 0.51, 0.2], [1, 2, 3, 6], [0, 0, 12, 0]])
    return Batch(ego, ego[:, 1:], agents, agents, scores, costs, escapes)


def test_record_counts_coverage_and_takes_certified_from_the_deployed_radius():
    issued = certificate(toy(), [0.3] * 29, 0.5)
    record = episode_record(toy(), heard_batch(), None, issued)
    assert (record.radius, record.quantile, record.cost) == (0.5, 0.3, 3.0)
    assert (record.tube_coverage, record.safety_coverage, record.best_effort) == (0.75, 0.5, 0.25)
    assert not record.certified and "not certified" in episode_line(record)
    assert episode_record(toy(), heard_batch(), issued, issued.void("clipped")).certified
    assert not episode_record(toy(), heard_batch(), issued.void("clipped"), issued).certified
    unplanned = replace(heard_batch(), feasible=np.array([1.0, 0, 1, 1]))
    assert "infeasible" in episode_record(toy(), unplanned, issued, issued).reason


def test_batches_without_the_optional_fields_join():
    joined = Batch.join([heard_batch(), heard_batch().head(1)])
    assert (joined.costs.tolist(), joined.feasible) == ([1, 2, 3, 6, 1], None)


def test_infeasible_radius_voids_its_certificate():
    scenario = load_scenario("pedestrian", {})
    assert void_if_infeasible(certificate(scenario, [2.0] * 29, 2.0), scenario).certified
    voided = void_if_infeasible(certificate(scenario, [2.5] * 29, 2.5), scenario)
    assert not voided.certified and "infeasible" in voided.reason


def test_concerns_name_low_coverage_and_best_effort_of_robust_rules_alone():
    issued = certificate(toy(), [0.3] * 29, 0.5)
    record = replace(episode_record(toy(), heard_batch(), issued, issued), episode=2)
    (only,) = concerns({"explicit": [record]}, SETTINGS, None)  # four rollouts prove nothing
    assert "best-effort steps in episode 2" in only
    record = replace(record, evaluations=400)
    assert "tube coverage under 0.9" in " ".join(concerns({"explicit": [record]}, SETTINGS, None))
    assert not list(concerns({"naive": [record]}, SETTINGS, None))


def test_one_episode_in_3d_gives_a_self_contained_page_that_keeps_text_as_text(tmp_path):
    scenario = replace(load_scenario("quadrotor", {}), name="<script>$x^$", steps=20)
    batch = run_rollouts(scenario, 8.0, rngs(29))
    rules = {
        "explicit": [episode_record(scenario, batch, None, certificate(scenario, batch.scores, 8))]
    }
    results = write_results(tmp_path, scenario, SETTINGS, rules)
    assert json.loads((tmp_path / "results.json").read_text())["rules"] == results["rules"]
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "<script" not in page and "&lt;script&gt;$x^$" in page
    sources = re.findall(r'(?:src|href)="([^"]*)"', page)
    pictures = [base64.b64decode(s.removeprefix("data:image/png;base64,")) for s in sources]
    assert [picture[:4] for picture in pictures] == [b"\x89PNG"] * 3
    assert "In 3-D" in page and "no episode of this run is certified" in page
    assert "bounds do not apply" in page


def test_receding_rollout_is_drawn_at_its_closest_pass():
    batch = run_rollouts(toy(), 0.3, rngs(1))
    record = episode_record(toy(), batch, None, certificate(toy(), [0.3] * 29, 0.3))
    keep_out = tubes_from_above([record], d_min=0.2).axes[0].lines[0].get_xydata()
    nearest = batch.agents[0, 0, batch.issued[0]]
    assert np.linalg.norm(keep_out - nearest, axis=1) == pytest.approx(0.5)


@pytest.mark.usefixtures("undrawn")
def test_results_are_not_overwritten(tmp_path):
    (tmp_path / "results.json").write_text("mine")
    with pytest.raises(BadInput, match="is kept"):
        Study("pedestrian", {**SMALL, "rules": "naive"}).run(tmp_path)
    assert (tmp_path / "results.json").read_text() == "mine"


def test_convergence_and_cost_bounds_are_shown_for_a_small_kappa(tmp_path):
    values = {**SMALL, "rules": "explicit", "r_min": 0.7, "kappa": 0.3, "evaluations": 300}
    Study("pedestrian", {**values, "show": "[0]"}).run(tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Convergence holds" in page and "distance from J*" in page
    assert "κ estimated, direct slope" in page and "does not hold" not in page
