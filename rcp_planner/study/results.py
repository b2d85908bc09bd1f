"""One episode's record, and the files that a run leaves. `up` and `study` share them."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from rcp_planner.conformal.bounds import overall_confidence, quantile_interval
from rcp_planner.conformal.certificate import Certificate
from rcp_planner.conformal.settings import CONFIRM, CalibrationSettings
from rcp_planner.errors import BadInput
from rcp_planner.files import read_json, write_json, write_text
from rcp_planner.reports.study_report import report
from rcp_planner.study.gains import Probe
from rcp_planner.study.record import Findings, Record
from rcp_planner.study.rollouts import Batch, prepared_policy
from rcp_planner.study.settings import GUARANTEED
from rcp_planner.worlds.scenario import Scenario

FORMAT = 1
DRAWN = 30  # rollouts of an episode that are kept for the report
ASSUMED = "the first radius is assumed to be safe, not calibrated"


def void_if_infeasible(certificate: Certificate, scenario: Scenario) -> Certificate:
    """Withdraw the guarantee if the policy has no plan that keeps clear at the new radius."""
    _, feasible = prepared_policy(scenario, certificate.radius)
    if feasible:
        return certificate
    return certificate.void(_infeasible(certificate.radius))


def vet(certificate: Certificate, probe: Probe) -> Certificate:
    """Withdraw the guarantee if the new radius is infeasible, or the step to it is refuted."""
    return probe.audit(void_if_infeasible(certificate, probe.scenario))


def _infeasible(radius: float) -> str:
    return f"infeasible: no plan keeps clear of tubes of {radius:.3f} m"


def episode_record(
    scenario: Scenario, batch: Batch, in_force: Certificate | None, issued: Certificate
) -> Record:
    """Sum up an episode.

    Args:
        batch: rollouts made in it, on which cost and coverage are measured.
        in_force: the certificate of the radius that it deployed; None in episode 0.
        issued: the certificate calibrated at its end, which names that radius.
    """
    radius, count = issued.deployed_radius, len(batch.scores)
    if radius is None:
        raise BadInput("an episode's certificate must name the radius that was deployed")
    if in_force is not None and in_force.certified and not batch.planned:
        in_force = in_force.void(_infeasible(radius))
    cost = float(batch.costs.mean())
    return Record(
        episode=issued.episode,
        radius=radius,
        quantile=issued.quantile,
        cost=cost,
        tube_coverage=float(np.mean(batch.scores <= radius)),
        safety_coverage=float(np.mean(batch.distances.min(axis=1) >= scenario.filter.d_min)),
        certified=in_force is not None and in_force.certified,
        reason=ASSUMED if in_force is None else in_force.reason,
        warnings=() if in_force is None else in_force.warnings,
        reward=0.0 - cost if scenario.rewarded else None,
        cost_error=float(batch.costs.std() / np.sqrt(max(1, count - 1))),
        best_effort=float(batch.best_effort.mean() / scenario.steps),
        evaluations=count,
        true_quantile=quantile_interval(batch.scores, 1 - issued.alpha),
        rollouts=issued.rollouts,
        rank=issued.rank,
        delta=issued.delta,
        next_radius=issued.radius,
        sample=batch.head(DRAWN),
    )


def episode_line(record: Record) -> str:
    """The record in one line, for a terminal."""
    worth = f"cost {record.cost:.4f}" if record.reward is None else f"reward {record.reward:5.2f}"
    escaping = f"  best effort {record.best_effort:.1%}" if record.best_effort else ""
    verdict = "certified" if record.certified else "not certified"
    if record.trial is not None:
        verdict = f"on trial: {record.trial}, {record.misses} of {record.rollouts} missed"
    return (
        f"episode {record.episode:2}  radius {record.radius:.3f} m  "
        f"quantile {record.quantile:.3f} m  {worth}  tube {record.tube_coverage:.3f}  "
        f"safe {record.safety_coverage:.3f}  {verdict}{escaping}"
    )


def write_results(
    folder: Path,
    scenario: Scenario,
    settings: CalibrationSettings,
    rules: Mapping[str, Sequence[Record]],
    findings: Findings | None = None,
) -> dict[str, Any]:
    """Write results.json and report.html, neither over an existing file, and return the former.

    `rules` has one or more records for each rule. `findings` is what a study adds; without it, the
    report says that coverage was measured on the calibration rollouts.
    """
    results: dict[str, Any] = {
        "format": FORMAT,
        "scenario": scenario.name,
        "calibration": {k: v for k, v in asdict(settings).items() if k not in ("rule", "spacing")},
        "rules": {rule: [record.to_dict() for record in rules[rule]] for rule in rules},
        "overall_confidence": {
            rule: overall_confidence(
                [settings.delta] if rule == CONFIRM else [each.delta for each in rules[rule][:-1]]
            )
            for rule in rules
            if rule in GUARANTEED
        },
    }
    if findings is not None:
        results["study"] = asdict(findings)
    page = report(scenario, settings, rules, findings)
    write_json(folder / "results.json", results)
    write_text(folder / "report.html", page)
    stored: dict[str, Any] = read_json(folder / "results.json")
    return stored
