"""Agents who drop out of view, trackers that stall, and rollouts that end too soon."""

import pytest
from support.walkers import CORNER, TICK, corner, forecasts, frames, hiding, rollouts

from rcp_planner.scoring import flaws
from rcp_planner.scoring.scorer import Event, RolloutScorer

both_tubes = pytest.mark.parametrize("tube", ["constant", "widening"])
TASK = [(10, "start"), (30, "end")]


def straight(tick):
    return 0.12 * tick, 0.0


def first(people, window=6.0, robot=None, **values):
    return rollouts(frames(people, 100, robot), window, **values)[0]


@both_tubes
@pytest.mark.parametrize(("hidden", "then"), [(9, "a"), (9, "b"), (20, "a")])
def test_a_walker_whom_the_filter_forgot_is_a_miss(tube, hidden, then):
    rollout = first(hiding(hidden, then, straight), tube=tube)
    assert rollout.flaw == flaws.FORGOTTEN
    assert flaws.is_unfinished(rollout.flaw)
    assert first(hiding(hidden, then, straight), tube=tube, keep_lost=2.1).flaw == ""


def test_a_walker_who_leaves_for_good_is_no_flaw():
    assert first(hiding(100, path=straight)).flaw == ""


@pytest.mark.parametrize(("robot", "flaw"), [((4.3, 1), flaws.FORGOTTEN), ((0.5, 1), "")])
def test_forgetting_someone_matters_only_within_reach(robot, flaw):
    assert first(hiding(9, path=straight), robot=robot, reach=1.2).flaw == flaw


@pytest.mark.parametrize(
    ("values", "flaw"),
    [
        ({"tube": "widening"}, ""),
        ({"tube": "widening", "reach": 1.2, "robot": (0.5, 1)}, flaws.FORGOTTEN),
        ({"tube": "constant"}, flaws.FORGOTTEN),
    ],
)
def test_a_tentative_track_may_be_let_go_unless_it_is_known_to_be_near(values, flaw):
    assert first(hiding(7, path=straight, at=1), **values).flaw == flaw


def test_a_window_waits_for_someone_who_is_hidden_as_it_ends():
    rollout = first(hiding(9, path=straight), window=3.7, horizon=1)
    assert rollout.flaw == flaws.FORGOTTEN


@both_tubes
@pytest.mark.parametrize("hidden", [4, 5])
def test_a_turn_behind_a_new_id_is_scored_as_under_the_old_one(tube, hidden):
    stream = [*frames(hiding(hidden, "b"), 40)]
    assert len(forecasts(stream, tube=tube)[31 + hidden].ids) == 1 + (hidden < 5)
    stable, renamed = first(hiding(hidden, "a"), tube=tube), first(hiding(hidden, "b"), tube=tube)
    assert renamed.worst.agent == "a#1"
    assert renamed.score == pytest.approx(stable.score)
    assert first(hiding(hidden, "b"), tube=tube, stable_ids=True).score < 0.7 * stable.score


def test_a_newcomer_too_far_away_to_be_the_missing_agent_is_someone_else():
    def people(tick):
        return {"a": straight(tick)} if tick <= 30 else {"b": (3.6, 5.0)} if tick > 34 else {}

    assert first(people, tube="widening").score == pytest.approx(0, abs=1e-9)


def test_a_newcomer_is_not_the_missing_agent_once_that_one_is_back():
    def people(tick):
        return hiding(5, path=straight)(tick) | ({"b": (3.6, 1.0)} if tick > 33 else {})

    rollout = first(people, tube="widening")
    assert (rollout.flaw, rollout.score) == ("", pytest.approx(0, abs=1e-9))


@both_tubes
def test_ending_a_task_at_the_first_sign_of_a_swerve_hides_nothing(tube):
    stream = [*frames(hiding(0), 60)]
    (ended,) = rollouts(stream, events=[(10, "start"), (31, "end")], tube=tube)
    assert (ended.flaw, ended.score) == ("", pytest.approx(CORNER[tube]))


def test_an_ended_task_is_followed_until_its_predictions_end():
    scorer, waiting = RolloutScorer(1.0), []
    scorer.hear_event(Event(0, "start"))
    scorer.hear_event(Event(10 * TICK, "end"))
    for forecast in forecasts(frames(hiding(0), 17)):
        scorer.hear_forecast(forecast)
        scorer.collect()
        waiting.append(scorer.following)
    assert waiting == [1] * 15 + [0] * 2


@pytest.mark.parametrize("stall", [27, 31])
def test_a_tracker_that_stalls_as_a_task_ends_makes_it_a_miss(stall):
    stream = frames(lambda t: None if stall < t < 60 else {"a": corner(t, stall)}, 80)
    assert rollouts(stream, events=TASK)[0].flaw == flaws.GAP


def test_a_tracker_that_stalls_as_a_window_ends_makes_it_a_miss():
    stream = frames(lambda t: None if 38 < t < 50 else {"a": corner(t, 38)}, 100)
    assert rollouts(stream, 4.0, horizon=1)[0].flaw == flaws.GAP


def test_a_tracker_that_stalls_for_good_before_the_end_marker_makes_a_miss():
    assert rollouts(frames(hiding(0), 23), events=TASK)[0].flaw == flaws.GAP


@pytest.mark.parametrize(("every", "flaw"), [(4, ""), (9, flaws.SKIPPED)])
def test_frames_further_apart_than_the_horizon_test_nothing(every, flaw):
    assert first(lambda t: None if t % every else {"a": straight(t)}).flaw == flaw


def test_an_abort_counts_as_a_miss_whatever_came_before_it():
    scorer = RolloutScorer(1.0)
    scorer.hear_event(Event(0, "start"))
    scorer.mar(flaws.RADIUS_CHANGED)
    scorer.hear_event(Event(TICK, "abort"))
    assert scorer.finish()[0].flaw == "aborted"


def test_a_seated_person_soon_stops_counting():
    found = [r.flaw for r in rollouts(frames(lambda t: {"a": (1, 1)}, 620), 10.0)]
    assert found == [""] * 3 + [flaws.BYSTANDERS] * 3 + [flaws.ENDED]
