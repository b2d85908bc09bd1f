"""The quick form of benchmarks/budget.py."""

import importlib
from functools import partial
from pathlib import Path

import pytest


@pytest.fixture
def bench(monkeypatch):
    monkeypatch.syspath_prepend(str(Path(__file__).parents[3] / "benchmarks"))
    return importlib.import_module("budget")


@pytest.mark.parametrize("crowd", range(4), ids=["hostile", "abreast", "minute", "hour"])
def test_a_crowd_beats_the_bound_only_without_the_slowing(bench, crowd):
    lives = partial(bench.lives, list(bench.CROWDS.values())[crowd], range(2), True, restarts=30)
    kept, broken = bench.against_bound(lives()), bench.against_bound(lives(slowing=False))
    assert (kept["over, counted"], kept["over, true"]) == (0, 0)
    assert kept["restarts"] > 0
    assert kept["worst true"] > bench.slack() / 2
    assert min(broken["over, counted"], broken["over, true"]) > 0


def test_the_real_filter_slows_at_doorways_and_is_never_certified_meanwhile(bench):
    (life,) = bench.lives(partial(bench.crowds.doorways, waves=10), [0], filtered=True)
    assert life.contacts
    assert not any(life.contacts)
    assert life.slowed_at <= 10


def test_harmless_passers_by_earn_a_certificate_that_stays(bench):
    (life,) = bench.lives(partial(bench.crowds.harmless, seconds=900), [0])
    assert life.certified_at <= 100
    assert sum(life.certified) >= 0.95 * len(life.certified)
    assert 0.95 * life.true.encounters <= life.counted.encounters <= life.true.encounters


def test_a_blind_robot_s_close_calls_are_found_on_a_floor(bench):
    found = bench.compare("side_doors", "none", {"tracker_noise": 0.05}, 0, 4)
    assert found["close call", "true"] > 2 * found["close call", "missed"]
    assert found["close call", "made up"] < found["close call", "true"]
    assert found["encounters"] == pytest.approx(found["people"], rel=0.2)
