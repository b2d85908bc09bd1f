from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rcp_planner import InsufficientData
from rcp_planner.arrays import nanoseconds
from rcp_planner.conformal.settings import CalibrationSettings
from rcp_planner.prediction.forecaster import Forecaster, PredictionSettings
from rcp_planner.prediction.types import Forecast, Frame, PredictorSpec
from rcp_planner.scoring.certification import certify_rollouts
from rcp_planner.scoring.flaws import is_unfinished
from rcp_planner.scoring.rollout import Rollout
from rcp_planner.scoring.scorer import (
    ENDED,
    NOBODY,
    RADIUS_CHANGED,
    Deployment,
    Event,
    RolloutScorer,
)

RECEDING = PredictorSpec("still", "receding", 0.2, 3, 2)
ANCHORED = PredictorSpec("still", "anchored", 0.1, 10, 2)


def still(time, points, spec=RECEDING):
    """The forecast that everyone stays where they are."""
    points = np.array(points, dtype=float).reshape(-1, 2)
    paths = np.repeat(points[:, None], spec.horizon + 1, axis=1)
    observed = points if spec is RECEDING else None
    return Forecast(nanoseconds(time), tuple("abc"[: len(points)]), paths, spec, observed)


def walk(start, end):
    return [still(step / 10, [(step / 10, 0)]) for step in range(start * 10, end * 10 + 1)]


def play(messages, window=None):
    scorer, rollouts = RolloutScorer(1.0, window), []
    hear = {Forecast: scorer.hear_forecast, Frame: scorer.hear_frame, Event: scorer.hear_event}
    for message in messages:
        hear.get(type(message), scorer.hear_radius)(message)
        rollouts += scorer.collect()
    return rollouts + scorer.finish()


@pytest.mark.parametrize("window", [0.3, 4.0, 45.0])
def test_windows_match_brute_force_at_uneven_rates(window):
    rng = np.random.default_rng(0)
    times = np.cumsum(rng.integers(20, 280, 700)) / 1000
    tracks = np.cumsum(rng.normal(0, 0.1, (700, 3, 2)), axis=0)
    rollouts = [r for r in play(map(still, times, tracks), window) if not r.flaw]
    assert len(rollouts) == int((times[-1] - times[0] - 0.6) // window)
    for rollout in rollouts:
        errors = [
            np.hypot(
                *(
                    np.interp(time + RECEDING.times, times, tracks[:, agent, axis])
                    - now[agent, axis]
                    for axis in (0, 1)
                )
            ).max()
            for time, now in zip(times, tracks, strict=True)
            if rollout.start <= nanoseconds(time) < rollout.end
            for agent in range(3)
        ]
        assert rollout.score == pytest.approx(max(errors), abs=1e-9)


@given(st.permutations([0] * 11 + [1, 2, 2]))
def test_the_order_in_which_topics_arrive_changes_nothing(order):
    topics = [
        iter(
            [Frame(nanoseconds(1 + i / 10), ("a",), np.array([[i / 10, 0.0]])) for i in range(11)]
        ),
        iter([still(1, [(0, 0)], ANCHORED)]),
        iter([Event(nanoseconds(1), "start"), Event(nanoseconds(2), "end")]),
    ]
    (rollout,) = play(next(topics[index]) for index in order)
    assert (rollout.score, rollout.flaw, rollout.checked) == (1.0, "", 10)


def test_a_marked_rollout_ignores_what_happens_after_its_end():
    events = [Event(nanoseconds(1), "start"), Event(nanoseconds(3), "end")]
    (rollout,) = play([*walk(1, 3), still(3.1, [(50, 50)]), *events])
    assert rollout.score == pytest.approx(0.6)


def test_empty_windows_do_not_pass_for_perfect_predictions():
    rollouts = play([still(step / 10, []) for step in range(50)], window=2.0)
    assert [(r.flaw, r.score) for r in rollouts] == [(NOBODY, None)] * 2 + [(ENDED, None)]


def test_a_gap_is_never_interpolated_across():
    first, second, _ = play([*walk(0, 2), *walk(6, 9), *walk(9, 11)], window=4.0)
    assert "gap" in first.flaw
    assert (second.start, second.flaw) == (nanoseconds(6), "")


def test_a_stall_that_cuts_off_a_windows_last_predictions_mars_it():
    stalled = [*walk(0, 4), still(4.1, [(4.1, 0)]), *walk(6, 11)]
    assert is_unfinished(play(stalled, window=4.0)[0].flaw)
    assert not play([*walk(0, 5), *walk(7, 11)], window=4.0)[0].flaw


def test_a_task_that_the_recording_stops_in_is_unfinished():
    (rollout,) = play([Event(0, "start"), *walk(0, 2)])
    assert (is_unfinished(rollout.flaw), rollout.score) == (True, pytest.approx(0.6))


def test_a_jump_back_ends_the_rollout_and_keeps_what_it_had_scored():
    (rollout,) = play([Event(nanoseconds(10), "start"), *walk(10, 12), *walk(1, 2)])
    assert "jumped back" in rollout.flaw
    assert rollout.score == pytest.approx(0.6)


def test_a_radius_that_changes_inside_a_rollout_mars_it():
    old, new = Deployment(0, 1.0, 0), Deployment(nanoseconds(3), 0.5, 1)
    rollouts = play([old, *walk(0, 3), new, *walk(3, 7)], window=2.0)[:3]
    assert [(r.radius, r.flaw) for r in rollouts] == [(1.0, ""), (1.0, RADIUS_CHANGED), (0.5, "")]


def test_missing_markers_are_counted():
    kinds = ["end", "start", "start", "abort"]
    events = [Event(nanoseconds(time), kind) for time, kind in enumerate(kinds, start=1)]
    flaws = [rollout.flaw for rollout in play([*walk(0, 5), *events])]
    assert flaws == ["it had no start marker", "it had no end marker", "aborted"]


def test_an_agent_without_a_prediction_mars_an_anchored_rollout():
    frames = [Frame(nanoseconds(time), ("a", "new"), np.zeros((2, 2))) for time in (1, 1.5, 2)]
    events = [Event(nanoseconds(1), "start"), Event(nanoseconds(2), "end")]
    assert (
        play([*frames, still(1, [(0, 0)], ANCHORED), *events])[0].flaw
        == "an agent had no prediction"
    )


def test_an_aborted_rollout_that_went_badly_is_counted_in():
    whole = [Rollout(0, 1, score, predictor=RECEDING) for score in np.linspace(0.1, 0.5, 29)]
    aborted = [replace(whole[0], score=score, flaw="aborted") for score in (0.2, 3.0)]
    certificate = certify_rollouts(whole + aborted, CalibrationSettings())
    assert (certificate.quantile, certificate.rollouts) == (3.0, 30)
    assert certificate.excluded == {"aborted": 1}
    with pytest.raises(InsufficientData, match="2 more left out: aborted"):
        certify_rollouts(whole[1:] + aborted, CalibrationSettings())


@pytest.mark.parametrize("hidden", [2, 5, 8])
def test_a_turn_made_while_hidden_is_scored(hidden):
    forecaster, forecasts = Forecaster(PredictionSettings()), []
    for step in range(60):
        turned = step > 20
        place = np.array([[2.0, step / 10 - 2] if turned else [step / 10, 0.0]])
        rows = slice(0 if 20 < step <= 20 + hidden else 1)
        frame = Frame(
            nanoseconds(step / 10), ("a",)[rows], place[rows], np.eye(2)[[int(turned)]][rows]
        )
        forecasts.append(forecaster.update(frame))
    assert play(forecasts, window=5.0)[0].score >= 0.5 * np.sqrt(2) - 1e-9
