"""The budget rule in a robot's calibrator: its verdict, and what it keeps across restarts."""

import json
import math

import numpy as np
import pytest
from support.budgeted import VALUES, Budgeted
from support.encounters import dart

from rcp_planner.control.reasons import WEAK_BASE
from rcp_planner.errors import BadInput
from rcp_planner.robot.calibration.assembly import check_robot
from rcp_planner.robot.calibration.calibrator import Calibrator
from rcp_planner.robot.calibration.claim import MOST_MARKS, Claim
from rcp_planner.robot.calibration.diagnosis import ERROR, OK, WARN
from rcp_planner.robot.calibration.state_store import read_state

CLOSE, TOUCH = 0.6, 0.45  # m between centres


@pytest.fixture
def saving(tmp_path):
    robot = Budgeted(tmp_path)
    yield robot
    robot.calibrator.close()


def test_it_is_certified_once_the_encounters_pay_for_one_close_call():
    robot = Budgeted()
    assert "3 of the first 4" in robot.meet(3).reason
    assert (robot.calibrator.offer.certified, robot.calibrator.diagnosis().level) == (False, WARN)
    assert robot.meet().radius == pytest.approx(0.8 * math.exp(-0.25))
    found = robot.calibrator.diagnosis()
    assert (found.level, found.values["basis"], found.values["encounters"]) == (OK, "budget", 4)
    assert "at most 0.25 n + 16.3" in found.text  # 16.23 must not be rounded down


def test_the_caution_is_the_sum_of_what_happened():
    robot, steps = Budgeted(), 0.0
    for nearest in np.random.default_rng(0).choice([1.0, 1.0, 1.0, 1.0, CLOSE, TOUCH], 12):
        robot.meet(nearest=nearest)
        steps += int(nearest < 0.65) + int(nearest < 0.55) - 0.25
        assert robot.figures["caution"] == pytest.approx(math.log(0.8) + steps / 4)
    assert min(robot.totals) > 0


def test_over_budget_it_slows_says_where_and_earns_its_way_back():
    robot = Budgeted()
    offer = robot.meet(5, CLOSE)
    assert (offer.radius, offer.certified) == (1.8, False)
    assert offer.speed_limit == pytest.approx(0.5 * 1.8 / (0.8 * math.exp(5 * 0.75 / 4)))
    x = robot.calibrator.loop.state.claim.counts.incidents[-1].place[0]
    assert offer.reason.startswith("over budget")
    assert f"({x:.1f}, 0.0) in odom" in offer.reason
    assert robot.calibrator.diagnosis().level == ERROR
    assert [robot.meet().certified for _ in range(3)] == [False, False, True]
    assert robot.calibrator.offer.speed_limit is None


def test_the_certificate_never_states_a_bound_that_the_counts_have_broken():
    robot = Budgeted(r_start=0.2, close_call_budget=0.02)
    robot.meet(13, CLOSE)
    assert robot.figures["slack"] == robot.calibrator.loop.budget.budget.slack
    robot.meet(2, CLOSE, bearings=(-0.9, 0, 0.9))
    assert robot.figures["slack"] == robot.figures["worst_stretch"] == pytest.approx(19 - 18 * 0.02)


@pytest.mark.parametrize("name", ["odometry", "predictions", "filter_status"])
def test_it_lapses_while_an_input_is_silent(name):
    robot = Budgeted()
    radius = robot.meet(4).radius
    robot.silent.add(name)
    offer = robot.run(2.5)
    assert (offer.certified, offer.radius) == (False, radius)
    assert offer.reason == f"nothing is counted without {name}"
    robot.silent.clear()
    assert robot.run(1).certified


def test_it_is_not_certified_without_the_scans_that_it_was_promised():
    assert Budgeted(scan_topics=("scan",)).meet(4).reason == "nothing is counted without scan"


def test_it_lapses_when_sightings_come_too_late_to_be_judged():
    robot = Budgeted()
    robot.latency = 1.8
    assert "do not come in time" in robot.run(4).reason


def test_it_lapses_under_a_weak_base_or_a_filter_that_keeps_an_earlier_radius():
    robot = Budgeted()
    earlier = robot.meet(3).radius
    assert robot.meet().certified
    robot.status = {"radius": earlier}
    assert [robot.run(2).certified for _ in range(2)] == [True, False]
    robot.status = {"reason": f"{WEAK_BASE}: by far"}
    assert robot.run(0.2).reason == f"{WEAK_BASE}: by far"


@pytest.mark.parametrize(("speed", "turn_rate", "told"), [(0.3, 0, 0), (0.5, 0, 1), (0, 1, 1)])
def test_it_says_so_if_any_point_of_the_base_ignores_the_limit(speed, turn_rate, told):
    square = (0.4, 0.4, -0.4, 0.4, -0.4, -0.4, 0.4, -0.4)
    robot = Budgeted(r_start=1.8, footprint=square, d_min=0.15)
    assert 0.3 < robot.meet(2, CLOSE).speed_limit < 0.4
    robot.speed, robot.turn_rate = speed, turn_rate
    assert ("does not keep to the speed limit" in robot.run(4).reason) == told


def test_it_lapses_while_the_counts_cannot_be_saved(tmp_path):
    (folder := tmp_path / "out").mkdir()
    robot = Budgeted(folder)
    robot.meet(4)
    folder.rename(tmp_path / "gone")
    assert "not being saved" in robot.meet().reason
    (tmp_path / "gone").rename(folder)
    assert robot.meet().certified
    robot.calibrator.close()


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"avoidance": "evade"}, "evade may flee at any speed"),
        ({"avoidance": None}, "evade may flee at any speed"),
        ({"approve": True}, "approve"),
        ({"r_start": 2.0}, "r_start must lie"),
        ({"crawl_speed": 0.05}, "crawl for ever"),
        ({"close_call_budget": 0}, "close_call_budget"),
        ({"close_call_budget": 2}, "close_call_budget"),
    ],
)
def test_what_it_cannot_hold_for_is_refused_with_the_reason(values, words):
    with pytest.raises(BadInput, match=words):
        check_robot(VALUES | values)


def test_a_restart_keeps_the_claim_and_the_limit_and_certifies_nothing_until_it_counts(saving):
    saving.meet(5, CLOSE)
    saving.run(2)
    before, limit = saving.figures, saving.calibrator.offer.speed_limit
    assert saving.restart(r_start=0.3, alpha=0.2).offer.speed_limit == limit
    assert saving.figures == before
    saving.run(1)
    assert saving.meet(3).certified
    assert not saving.restart().offer.certified
    assert saving.run(1).certified


@pytest.mark.parametrize(("speed", "charged"), [(0.5, 1), (0.1, 0)])
def test_a_crash_that_may_hide_a_close_call_is_charged_as_one_once(saving, speed, charged):
    saving.speed = speed
    saving.run(1)
    saving.run(0.3, [lambda t: CLOSE + 0j])  # seen late, and not judged yet
    assert saving.totals == (0, 0, 0)
    for _ in range(2):
        saving.restart()
        assert saving.totals == (0, charged, 0)
        assert saving.figures["caution"] == pytest.approx(math.log(0.8) + 0.25 * charged)


@pytest.mark.parametrize(("nearest", "calls"), [(CLOSE, 1), (1.0, 0)])
def test_an_orderly_end_judges_what_is_left_and_charges_no_more(saving, nearest, calls):
    saving.run(1)
    saving.run(0.3, [lambda t: nearest + 0j])
    saving.calibrator.finish(saving.now)
    saving.restart()
    assert saving.totals[1] == calls


def test_someone_who_is_near_through_restarts_is_met_once(saving):
    for _ in range(3):
        saving.run(2, [lambda t: 1.2 + 0j])
        saving.calibrator.finish(saving.now)
        saving.restart()
    assert saving.totals == (1, 0, 0)


@pytest.mark.parametrize(
    "change",
    [{"close_margin": 0.05}, {"close_call_budget": 0.5}, {"u_max": 1.0}, {"scan_topics": ("s",)}],
    ids=lambda change: next(iter(change)),
)
def test_other_settings_begin_a_new_claim_at_the_same_caution(saving, change):
    saving.meet(5, CLOSE)
    saving.run(0.3, [dart(0, CLOSE)])
    caution = saving.figures["caution"] + 0.25
    claim = saving.restart(**change).loop.state.claim
    assert (claim.number, saving.totals, claim.caution) == (2, (0, 0, 0), caution)
    assert claim.earlier[0].last.close_calls == 6
    assert claim.why.startswith("the claim before was made with")


def test_starting_afresh_is_recorded(saving):
    saving.meet(5, CLOSE)
    saving.calibrator.start_afresh(saving.now)
    offer = saving.restart().offer
    assert (offer.radius, offer.speed_limit, offer.certified) == (pytest.approx(0.8), None, False)
    claim = read_state(saving.folder)[0].claim
    (closed,) = claim.earlier
    assert (claim.number, claim.began, saving.totals) == (2, saving.now, (0, 0, 0))
    assert (closed.why, closed.last.close_calls) == ("an operator called start_afresh", 5)
    assert closed.last.hours * 3600 == pytest.approx(22, abs=0.3)


def test_a_spell_under_another_rule_closes_the_claim(saving):
    saving.meet(5, CLOSE)
    other = saving.restart(rule="confirm")
    assert (other.offer.radius, other.offer.speed_limit) == (1.8, None)
    with pytest.raises(BadInput, match="only the budget rule"):
        other.start_afresh(saving.now)
    claim = saving.restart(rule="budget").loop.state.claim
    assert (claim.number, claim.earlier[0].last.close_calls) == (2, 5)


def test_an_orderly_end_leaves_the_verdict_as_it_was(saving):
    saving.meet(4)
    saving.calibrator.finish(saving.now)
    assert read_state(saving.folder)[0].certificate.certified


def test_its_certificate_gives_another_robot_a_radius_and_no_more(saving):
    saving.restart(reach=2.0)
    saving.meet(5, CLOSE)
    given = saving.values | {"certificate": str(saving.folder / "certificate.json")}
    for rule in ("budget", "confirm"):
        other = Calibrator(given | {"rule": rule})
        assert (other.offer.radius, other.offer.certified) == (pytest.approx(1.8), False)
        assert (other.offer.speed_limit, other.offer.lapses) == (None, rule == "budget")


@pytest.mark.parametrize(
    "damage",
    [
        lambda state: state.update(claim=None),
        lambda state: state["claim"].update(caution=-1.0),
        lambda state: state["claim"].update(caution="0.5"),
        lambda state: state["claim"]["counts"].update(close_calls=0),
        lambda state: state["claim"]["counts"].update(seconds=-1),
        lambda state: state["claim"].pop("stretch"),
    ],
)
def test_a_damaged_claim_is_refused_and_not_begun_again(saving, damage):
    saving.meet(1, CLOSE)
    state = json.loads((path := saving.folder / "state.json").read_text())
    damage(state)
    path.write_text(json.dumps(state))
    with pytest.raises(BadInput, match="damaged"):
        saving.restart()


def test_the_history_stays_small_and_keeps_both_ends():
    claim = Claim(0.0, 0, "the first")
    for step in range(3000):
        claim.counts.encounters, claim.counts.close_calls = step, step // 3
        claim.note(step, 1.0, None)
    stamps = [mark.stamp for mark in claim.marks]
    assert (stamps[0], stamps[-1], stamps) == (0, 2999, sorted(stamps))
    assert MOST_MARKS / 2 <= len(stamps) <= MOST_MARKS
