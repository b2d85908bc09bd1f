"""The quick form of benchmarks/lives.py."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest

lives = SimpleNamespace(**runpy.run_path(str(Path(__file__).parents[3] / "benchmarks/lives.py")))


def consistent(found):
    assert sum(bool(life.certified) for life in found) > len(found) / 2
    return lives.false_lives(found)[1] >= 0.01


@pytest.mark.parametrize("scene", ["SMOOTH", "CLIFF"])
def test_lives_are_seldom_told_anything_false_and_the_radius_shrinks(scene):
    found = lives.confirm_lives(getattr(lives, scene), 20, 600)
    assert consistent(found)
    assert sum(life.radius < 0.7 for life in found) > 15


def test_a_miss_rate_just_above_alpha_passes_only_while_delta_is_spent():
    with lives.impatient():
        assert consistent(lives.confirm_lives(lives.MARGINAL, 60, 2000))
        with lives.without_spending():
            assert not consistent(lives.confirm_lives(lives.MARGINAL, 60, 2000))


def test_a_slowly_changing_crowd_passes_only_with_spacing():
    scene = lives.CHANGING[30]
    assert consistent(lives.confirm_lives(scene, 20, 600, spacing=1790.0, every=60))
    assert consistent(lives.confirm_lives(scene, 20, 600, None, lives.UNSET_STRIDE))
    assert not consistent(lives.confirm_lives(scene, 20, 600, spacing=0.0))


@pytest.mark.parametrize("together", [False, True])
def test_the_calm_first_windows_of_encounters_pass_only_if_the_rest_are_not_weighed(together):
    assert lives.false_lives(lives.encounter_lives(together, 40, 100))[1] >= 0.01
    with lives.without_weighing():
        assert lives.false_lives(lives.encounter_lives(together, 40, 100))[1] < 0.01
