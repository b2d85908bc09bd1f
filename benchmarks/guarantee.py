"""Test the guarantee itself: how often does a calibration leave the next episode under-covered?

    python benchmarks/guarantee.py [--calibrations 500] [--truth 100000] [--seed 0]

Each calibration has rollouts of its own and goes through the update that a study uses. It fails if
its radius r has true coverage under 1−α, whether or not it was certified. That is when r < T(r),
the true quantile under the policy for r. In these scenes T's slope is under 1, so it is when r is
below the fixed point r* = T(r*), which is found on `--truth` further rollouts.
"""

import argparse
import sys
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.stats import binom

from rcp_planner.conformal.calibration import ROBUST_RULES
from rcp_planner.study.batches import MOST, Job, run_job
from rcp_planner.study.gains import Probe, calibration_settings, choose_beta
from rcp_planner.study.rules import Updater
from rcp_planner.worlds.protocols import CALIBRATION, EVALUATION
from rcp_planner.worlds.registry import load_scenario

SIGNIFICANCE = 0.01


@dataclass(frozen=True)
class Case:
    title: str
    agent_start: tuple[float, ...] | None
    deployed: float | None  # None is r*, where the robust rules add next to nothing
    rollouts: int
    baseline: str | None  # which must fail the check


CROWD = tuple(part for lane in range(5) for part in (5.0, 6.0 + lane))
CASES = (
    Case("one pedestrian, from 2.0 m", None, 2.0, 60, "naive"),
    Case("one pedestrian, from r*", None, None, 60, None),
    Case("five pedestrians far off, from r*", CROWD, None, 200, "per_agent"),
)


@dataclass(frozen=True)
class Outcome:
    case: Case
    rule: str
    resting: float
    radii: np.ndarray
    delta: float

    @property
    def failures(self) -> int:
        return int(np.sum(self.radii < self.resting))

    @property
    def chance(self) -> float:
        """Of this many failures or more, if each calibration failed with probability δ."""
        return float(binom.sf(self.failures - 1, len(self.radii), self.delta))

    @property
    def consistent(self) -> bool:
        return self.chance >= SIGNIFICANCE


def resting_radius(values: dict, level: float, count: int, seed: int) -> float:
    """r* = T(r*): roughly on a few rollouts, and then by secant steps on all of them."""

    def excess(radius: float, count: int) -> float:
        parts = (range(at, min(count, at + MOST)) for at in range(0, count, MOST))
        jobs = (Job("pedestrian", values, seed, 0, EVALUATION, radius, part) for part in parts)
        scores = np.concatenate([run_job(job).scores for job in jobs])
        return float(np.quantile(scores, level)) - radius

    radius = 1.0
    for _ in range(4):
        radius += excess(radius, 500)
    slope = (excess(radius + 0.05, 500) - excess(radius, 500)) / 0.05
    for _ in range(2):
        radius -= excess(radius, count) / slope
    return radius


def outcomes(calibrations: int, truth: int, seed: int) -> Iterator[Outcome]:
    """Every case, under the robust rules and the case's baseline."""
    resting = {}
    for case in CASES:
        values = {"agent_start": case.agent_start, "seed": seed}
        scenario = load_scenario("pedestrian", values)
        probe = Probe(scenario, values)
        settings = calibration_settings(scenario, values, probe)
        updater = Updater(probe, *choose_beta(scenario, None, probe))
        if case.agent_start not in resting:
            resting[case.agent_start] = resting_radius(values, 1 - settings.alpha, truth, seed)
        deployed = case.deployed or resting[case.agent_start]
        radii = {rule: [] for rule in (*ROBUST_RULES, case.baseline) if rule}
        for episode in range(calibrations):
            job = Job(
                "pedestrian", values, seed, episode, CALIBRATION, deployed, range(case.rollouts)
            )
            scores = run_job(job).agent_scores
            for rule, found in radii.items():
                found.append(updater.update(rule, scores, settings, deployed, episode).radius)
        for rule, found in radii.items():
            yield Outcome(case, rule, resting[case.agent_start], np.array(found), settings.delta)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--calibrations", type=int, default=500)
    parser.add_argument("--truth", type=int, default=100_000)
    parser.add_argument("--seed", type=int, default=0)
    print("| scene | n | r*, m | rule | median radius, m | under-covered | p | consistent with δ |")
    print("|---" * 8 + "|")
    surprises = 0
    for each in outcomes(**vars(parser.parse_args())):
        count = len(each.radii)
        print(
            f"| {each.case.title} | {each.case.rollouts} | {each.resting:.3f} | {each.rule} "
            f"| {np.median(each.radii):.3f} | {each.failures} of {count} "
            f"({100 * each.failures / count:.1f} %) | {each.chance:.2f} "
            f"| {'yes' if each.consistent else 'no'} |",
            flush=True,
        )
        surprises += each.consistent != (each.rule in ROBUST_RULES)
    return 1 if surprises else 0


if __name__ == "__main__":
    sys.exit(main())
