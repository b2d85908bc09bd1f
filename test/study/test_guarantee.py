"""The quick form of benchmarks/guarantee.py."""

import runpy
from pathlib import Path

BENCHMARK = Path(__file__).resolve().parents[2] / "benchmarks" / "guarantee.py"


def test_robust_rules_miss_no_more_often_than_delta_and_the_baselines_fail_that_check():
    outcomes = list(runpy.run_path(str(BENCHMARK))["outcomes"](calibrations=20, truth=4000, seed=0))
    assert {(each.rule, each.consistent) for each in outcomes} == {
        ("explicit", True),
        ("implicit", True),
        ("naive", False),
        ("per_agent", False),
    }
