"""Ordinary cases in which `certified` must not be true unless its claim is."""

from dataclasses import replace

import numpy as np
import pytest
from support.loop import feed, new_loop

from rcp_planner import BadInput
from rcp_planner.scoring.flaws import CONTACT, FORGOTTEN, GAP, NOBODY, PARKED

RULES = pytest.mark.parametrize("rule", ["explicit", "confirm"])


@RULES
@pytest.mark.parametrize("flaw", ["aborted", "the agents' data has a gap", "it had no end marker"])
@pytest.mark.parametrize("share", [0.25, 0.9])
def test_rollouts_that_are_cut_off_before_they_go_badly_certify_nothing(rule, flaw, share):
    loop = new_loop(rule=rule, rollouts=60)
    for index in range(600):
        offer = feed(loop, [0.1], flaw=flaw if index % 20 < 20 * share else "")
        assert (offer.certified, offer.radius) == (False, 1.0)


def test_one_unfinished_rollout_takes_the_place_of_the_miss_that_the_rank_allows():
    scores = np.random.default_rng(0).permutation(np.linspace(0.01, 0.6, 60))
    whole, cut = new_loop(rollouts=60), new_loop(rollouts=60)
    feed(cut, [None], flaw="aborted")
    assert feed(whole, scores).certified
    assert feed(cut, scores).certified
    quantiles = (whole.state.certificate.quantile, cut.state.certificate.quantile)
    assert quantiles == pytest.approx((0.59, 0.6))


def changing_crowd(count, seed, memory=30):
    rng, crowd, keep = np.random.default_rng(seed), 0.0, np.exp(-1 / memory)
    for _ in range(count):
        crowd = keep * crowd + np.sqrt(1 - keep**2) * rng.normal()
        yield 0.2 * np.exp(0.35 * crowd + 0.05 * rng.normal())


@RULES
def test_windows_that_share_their_crowd_are_not_certified_and_the_spacing_grows(rule):
    loop = new_loop(rule=rule, window=10, rollouts=60, spacing=20)
    assert not any(feed(loop, [score]).certified for score in changing_crowd(200, 0))
    assert "spacing must be longer" in loop.state.offer.reason
    assert loop.spacing >= 60


@RULES
@pytest.mark.parametrize(("spacing", "counted"), [(0, 12), (10, 6), (30, 3), (31, 3), (50, 2)])
def test_spacing_is_the_least_time_between_counted_rollouts(rule, spacing, counted):
    loop = new_loop(rule=rule, window=10, spacing=spacing)
    feed(loop, [0.1] * 12)
    assert loop.progress == counted


@pytest.mark.parametrize("memory", [0.01, 30])
def test_back_to_back_windows_move_the_radius_as_ever_and_certify_only_on_the_users_word(memory):
    silent, vouched = (new_loop(window=10, spacing=spacing) for spacing in (None, 0))
    for score in changing_crowd(5 * 29, 0, memory):
        assert feed(silent, [score]).radius == feed(vouched, [score]).radius
        assert not silent.state.offer.certified
    assert (silent.state.offer.episode, vouched.state.offer.certified) == (5, True)
    assert "set spacing" in silent.state.offer.reason


def test_a_radius_from_back_to_back_windows_is_not_certified_by_approval():
    loop = new_loop(window=10, approve=True)
    feed(loop, [0.5] * 29)
    loop.approve()
    assert (loop.state.offer.radius, loop.state.offer.certified) == (pytest.approx(0.6), False)


def test_uncertified_steps_do_not_walk_over_a_cliff_again_and_again():
    loop, rng, over = new_loop(window=10, rollouts=60), np.random.default_rng(0), 0
    for _ in range(3000):
        over += (beyond := loop.state.offer.radius < 0.45)
        feed(loop, [0.6 if beyond and rng.random() < 0.3 else rng.uniform(0.1, 0.2)])
    assert over < 3000 / 5


@RULES
@pytest.mark.parametrize(
    ("spacing", "idle", "warned"), [(None, 0, True), (0, 0, False), (None, 30, False)]
)
def test_tasks_name_their_period_and_warn_if_they_came_in_a_rush(rule, spacing, idle, warned):
    loop = new_loop(rule=rule, spacing=spacing)
    while not feed(loop, [0.5]).certified:
        feed(loop, [None] * idle, flaw=PARKED)
    certificate = loop.state.certificate
    assert "only for a crowd like that of the" in certificate.reason
    assert ("set spacing" in certificate.summary) == warned


@RULES
def test_a_certificate_on_windows_claims_no_more_than_the_crowd_of_its_period(rule):
    loop = new_loop(rule=rule, window=10, rollouts=42, spacing=10)
    offer = feed(loop, [0.1] * 83)
    assert offer.certified
    assert offer.reason.endswith(
        "only for a crowd like that of the 14 minutes in which it was earned"
    )


def test_a_spacing_that_the_robot_once_chose_itself_is_not_the_users_word():
    loop = new_loop(window=10)
    loop.state.spacing.learned = 60.0
    offer = feed(loop, [0.1] * 7 * 29)
    assert (offer.certified, "set spacing" in offer.reason) == (False, True)


def encounters(loop, count, worst):
    """Each is a calm window, five more of which one has the `worst` score, and a long lull."""
    for _ in range(count):
        feed(loop, [0.1, 0.1, 0.1, worst, 0.1, 0.1])
        yield feed(loop, [None] * 6, flaw=NOBODY)


def test_the_calm_first_windows_of_encounters_confirm_nothing():
    loop = new_loop(rule="confirm", window=10, spacing=60, false_alarm=1e-6)
    assert not any(offer.certified for offer in encounters(loop, 45, worst=1.2))
    assert "with those that spacing skipped" in loop.state.offer.reason


def test_the_calm_first_windows_of_encounters_do_not_set_the_radius():
    *_, offer = encounters(new_loop(window=10, spacing=60), 29, worst=0.5)
    assert (offer.certified, offer.radius) == (False, pytest.approx(0.6))
    assert "with those that spacing skipped" in offer.reason


def test_misses_just_under_alpha_among_the_skipped_keep_the_trial_going():
    loop = new_loop(rule="confirm", window=10, spacing=60, false_alarm=1e-6)
    for _ in range(30):
        for worst in (1.2, 0.1):  # one window in twelve
            assert not next(encounters(loop, 1, worst)).certified
    assert loop.progress == 60 < loop.needed


def test_misses_just_under_alpha_among_the_skipped_set_the_radius():
    loop = new_loop(window=10, spacing=60)
    for index in range(29):
        offer = next(encounters(loop, 1, 0.5 if index % 2 else 0.1))
    assert (offer.certified, offer.radius) == (True, pytest.approx(0.6))


@RULES
@pytest.mark.parametrize("flaw", [CONTACT, GAP])
def test_contacts_and_gaps_that_spacing_skips_are_misses_too(rule, flaw):
    loop = new_loop(rule=rule, window=10, spacing=60, false_alarm=1e-6)
    for _ in range(100):
        feed(loop, [0.1] * 3)
        feed(loop, [0.1], flaw=flaw)
        offer = feed(loop, [0.1] * 3)
        assert (offer.certified, offer.radius) == (False, 1.0)


@RULES
@pytest.mark.parametrize("flaw", [CONTACT, GAP, "aborted"])
@pytest.mark.parametrize("score", [0.1, None])
def test_a_certificate_does_not_outlast_rollouts_that_stop_finishing(rule, flaw, score):
    loop = new_loop(rule=rule, r_min=1.0)
    assert feed(loop, [0.1] * 42).certified
    for _ in range(12):
        feed(loop, [0.1])
        if (offer := feed(loop, [score], flaw=flaw)).withdrawn:
            break
    assert (offer.certified, offer.withdrawn, flaw in offer.reason) == (False, True, True)


@RULES
def test_approval_heeds_the_rollouts_that_spacing_skips(rule):
    loop = new_loop(rule=rule, window=10, spacing=60, approve=True)
    while loop.state.pending is None:
        feed(loop, [0.1])
    feed(loop, [0.9] * 3)
    with pytest.raises(BadInput, match="scored worse"):
        loop.approve()


def test_without_a_spacing_it_takes_hours_of_windows_to_confirm():
    loop = new_loop(rule="confirm", window=10)
    assert not feed(loop, [0.1] * 3 * 360).certified
    assert feed(loop, [0.1] * 200).certified


@RULES
def test_a_certificate_does_not_outlast_people_who_are_forgotten_again_and_again(rule):
    loop = new_loop(rule=rule, r_min=1.0)
    assert feed(loop, [0.1] * 42).certified
    for _ in range(12):
        feed(loop, [0.1])
        offer = feed(loop, [0.1], flaw=FORGOTTEN)
    assert (offer.certified, offer.withdrawn) == (False, True)


@RULES
def test_a_cliff_is_not_walked_over_again_and_again(rule):
    loop, rng, false = new_loop(rule=rule, rollouts=60), np.random.default_rng(0), set()
    for _ in range(3000):
        offer = loop.state.offer
        if offer.certified and offer.radius < 0.45:
            false.add(offer.episode)
        feed(loop, [0.6 if offer.radius < 0.45 and rng.random() < 0.3 else rng.uniform(0.1, 0.2)])
    # The explicit rule's first step over the edge rests on κ, and nothing could have warned of it.
    assert len(false) == {"explicit": 1, "confirm": 0}[rule]
    assert loop.state.offer.radius < 0.75


@RULES
def test_the_monitor_is_as_quick_after_a_day_as_at_first(rule):
    delays = []
    for before in (60, 8640):
        loop = new_loop(rule=rule, r_min=0.5, rollouts=1000 if rule == "explicit" else 29)
        feed(loop, [0.1] * (before + 1000))
        misses = [0.6, 0.1] * 200
        delays.append(next(n for n, score in enumerate(misses) if feed(loop, [score]).withdrawn))
    assert delays[1] <= delays[0] + 4


@RULES
@pytest.mark.parametrize("flaw", ["", "aborted"])
def test_approval_is_refused_with_15_of_59_rollouts_beyond_the_radius(rule, flaw):
    loop = new_loop(rule=rule, approve=True, rollouts=60)
    while loop.state.pending is None:
        feed(loop, [0.1])
    for index in range(59):
        beyond = index % 4 == 2
        feed(loop, [0.9 if beyond and not flaw else 0.1], flaw=flaw if beyond else "")
    with pytest.raises(BadInput, match="scored worse"):
        loop.approve()


def earned(tmp_path, rule="explicit", change=None, seconds=10, **values):
    loop = new_loop(rule=rule, **values)
    while not feed(loop, [0.5], seconds).certified:
        pass
    replace(loop.state.certificate, **change or {}).save(tmp_path / "c.json")
    return str(tmp_path / "c.json")


@RULES
@pytest.mark.parametrize(
    ("other", "why"),
    [
        ({"keep_lost": 0.2}, "keep_lost = 0.2, not 0.5"),
        ({"rate": 10.0}, "rate = 10.0, not 25.0"),
        ({"agents_timeout": 0.3}, "agents_timeout"),
        ({"u_max": 0.3}, "u_max"),
        ({"tracker": "pose_array"}, "tracker"),
        (
            {"avoidance": "brake", "a_max": 1.0, "horizon": 5, "rule": "explicit"},
            "avoidance = brake",
        ),
    ],
)
def test_a_certificate_made_with_other_settings_keeps_its_radius_and_no_claim(
    tmp_path, rule, other, why
):
    path = earned(tmp_path, **{"rule": rule} | other)
    offer = new_loop(certificate=path, rule=rule).state.offer
    assert (offer.certified, why in offer.reason) == (False, True)
    assert offer.radius == pytest.approx(0.6 if other.get("rule", rule) == "explicit" else 1.0)


@RULES
def test_a_certificate_made_alike_stays_certified(tmp_path, rule):
    assert new_loop(certificate=earned(tmp_path, rule), rule=rule).state.offer.certified


def test_a_certificate_that_assumed_a_smaller_kappa_is_not_certified(tmp_path):
    offer = new_loop(certificate=earned(tmp_path, kappa=0.0)).state.offer
    assert (offer.radius, offer.certified, "κ = 0," in offer.reason) == (0.5, False, True)


def test_a_radius_that_rests_on_kappa_goes_on_trial_under_confirm(tmp_path):
    loop = new_loop(certificate=earned(tmp_path), rule="confirm")
    assert (loop.state.offer.radius, loop.state.offer.certified) == (pytest.approx(0.6), False)
    assert feed(loop, [0.7] * 3).radius == 1.0


@RULES
def test_a_certificate_on_clips_does_not_hold_for_tasks(tmp_path, rule):
    path = earned(tmp_path, rule, {"per": "file"})
    assert not new_loop(certificate=path, rule=rule).state.offer.certified


@RULES
def test_a_certificate_on_short_tasks_does_not_outlast_long_ones(tmp_path, rule):
    loop = new_loop(certificate=earned(tmp_path, rule, seconds=2), rule=rule)
    assert feed(loop, [0.1] * 3, seconds=3).certified
    offer = feed(loop, [0.1] * 2, seconds=60)
    assert (offer.certified, "2 s at most" in offer.reason) == (False, True)


@RULES
def test_a_task_whose_end_was_forgotten_does_not_vouch_for_long_ones(rule):
    loop = new_loop(rule=rule, rollouts=60, r_min=1.0)
    feed(loop, [0.1], seconds=3600, flaw="it had no end marker")
    while not feed(loop, [0.1], seconds=2).certified:
        pass
    assert not feed(loop, [0.1] * 2, seconds=60).certified


def test_approval_does_not_come_back_once_the_aborted_rollouts_are_cleared_away():
    loop = new_loop(approve=True)
    feed(loop, [0.1] * 29)
    feed(loop, [0.1] * 291, flaw="aborted")
    with pytest.raises(BadInput):
        loop.approve()


def test_no_kappa_holds_for_scores_with_a_reach():
    loop = new_loop(reach=3.0)
    feed(loop, [0.5] * 28, predictor=None)
    spec = new_loop(reach=3.0, rule="confirm").state.certificate.predictor
    offer = feed(loop, [0.5], predictor=spec)
    assert (offer.certified, "reach" in offer.reason) == (False, True)
