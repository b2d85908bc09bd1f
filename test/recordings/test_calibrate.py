import shutil
import sys
from dataclasses import replace

import numpy as np
import pytest
from support.recordings import (
    EPOCH,
    FEW,
    SECOND,
    crowd,
    header,
    long_table,
    message,
    radius_message,
    session,
    walks,
    warnings_of,
    write_bag,
    write_humble,
)

from rcp_planner import conformal_quantile, explicit_update
from rcp_planner.errors import BadInput, InsufficientData
from rcp_planner.prediction.forecaster import Forecaster, PredictionSettings
from rcp_planner.prediction.types import Frame
from rcp_planner.recordings.calibrate import calibrate_recordings
from rcp_planner.recordings.exchangeability import hold_out, order_warnings
from rcp_planner.scoring.scorer import RolloutScorer


def calibrate(*paths, **values):
    """With no setting of its own, so that a bag's are used."""
    return calibrate_recordings(paths, values)


@pytest.mark.parametrize("write", [write_bag, write_humble])
def test_bag_of_ours_gives_its_last_complete_episode_under_its_own_settings(tmp_path, write):
    entries, scores = session([(2.0, 4), (1.2, 5), (0.9, 3)], space="/hall/robot")
    result = calibrate(write(tmp_path / "bag", entries))
    found, quantile = result.certificate, conformal_quantile(scores[1][:4], **FEW)
    assert result.scores == pytest.approx(scores[1][:4], abs=1e-12)
    assert found.radius == pytest.approx(explicit_update(1.2, quantile, 0.25), abs=1e-12)
    assert (found.certified, found.episode, found.per, found.warnings) == (True, 1, "marker", ())
    assert result.readings[0].unused == 8


def test_flags_override_the_bag_and_a_radius_chooses_its_episode(tmp_path):
    entries, scores = session([(2.0, 4), (1.2341, 4), (1.0, 4)], kappa_source="estimated")
    bag = write_bag(tmp_path / "bag", entries)
    result = calibrate(bag, radius=1.234, kappa=0.1)
    assert result.scores == pytest.approx(scores[1])
    assert (result.certificate.deployed_radius, result.certificate.kappa) == (1.2341, 0.1)
    assert result.certificate.kappa_source == "assumed"
    assert "though the bag records 1 m" in warnings_of(calibrate(bag, radius=3))
    with pytest.raises(InsufficientData):
        calibrate(bag, alpha=0.1)


def test_with_no_complete_episode_the_last_with_enough_is_used(tmp_path):
    entries, scores = session([(2.0, 4), (1.5, 3), (1.0, 1)], rollouts=60)
    result = calibrate(write_bag(tmp_path / "bag", entries))
    assert result.scores == pytest.approx(scores[1])
    assert "no episode is complete" in warnings_of(result)
    with pytest.raises(InsufficientData):
        calibrate(write_bag(tmp_path / "few", session([(2.0, 1), (1.0, 1)])[0]))


def test_bag_of_ours_cut_at_sixty_percent_gives_its_whole_rollouts(tmp_path):
    entries, (scores,) = session([(2.0, 60)], rollouts=60, alpha=0.1, delta=0.05)
    (file,) = write_bag(tmp_path / "bag", entries).glob("*.mcap")
    file.write_bytes(file.read_bytes()[: int(0.6 * file.stat().st_size)])
    result = calibrate(tmp_path / "bag")
    assert 33 <= len(result.scores) < 45
    assert result.scores == pytest.approx(scores[: len(result.scores)], abs=1e-12)
    assert "cut short" in warnings_of(result)
    assert "of 541 declared messages; lost: " in warnings_of(result)


def test_bag_whose_definitions_are_not_ours_is_refused_in_words(tmp_path):
    (file,) = write_bag(tmp_path / "bag", session([(2.0, 4)])[0]).glob("*.mcap")
    file.write_bytes(file.read_bytes().replace(b"bool withdrawn", b"bool cancelled"))
    with pytest.raises(BadInput, match=r"lacks rcp_planner/msg/Radius\.withdrawn"):
        calibrate(file)


def test_later_split_without_the_latched_radius_still_knows_it(tmp_path):
    entries = [entry for entry in session([(1.5, 4)])[0] if entry[0] != "/radius"]
    found = calibrate(write_bag(tmp_path / "bag", entries)).certificate
    assert (found.deployed_radius, found.kappa, found.alpha) == (1.5, 0.25, 0.5)


def test_verdicts_that_only_the_live_run_could_reach_are_kept(tmp_path):
    entries, (scores,) = session([(2.0, 5)])
    plain = calibrate(write_bag(tmp_path / "plain", entries)).certificate
    end = entries[-1][1]

    def then(name, certificate, **values):
        offer = radius_message(end, certificate.radius, 1, {}, certificate, **values)
        return calibrate(
            write_bag(tmp_path / name, [*entries, ("/radius", end, offer)])
        ).certificate

    assert then("same", plain) == plain
    assert then("infeasible", plain.void("no plan")) == plain.void("no plan")
    assert not then("alarm", plain, withdrawn=True, reason="withdrawn: misses").certified
    assert "live calibrator found" in then("other", replace(plain, quantile=9.0)).warnings[0]

    verdict = message("rcp_planner/msg/RolloutScore", start=header(EPOCH).stamp, flaw="it stopped")
    result = calibrate(write_bag(tmp_path / "flaw", [*entries, ("/score", end, verdict)]))
    assert [r.score for r in result.rollouts if not r.flaw] == pytest.approx(scores[1:])
    assert result.rollouts[0].flaw == "it stopped"


def test_receding_bag_equals_the_live_scores_and_loads_no_module_that_it_names(
    tmp_path, monkeypatch
):
    (tmp_path / "named_in_bag.py").write_text("")
    monkeypatch.syspath_prepend(tmp_path)
    name = "named_in_bag:Predictor"
    settings = {**FEW, "kappa": 0.2, "rollouts": 3, "window": 2.0, "predictor": name}
    entries = [("/radius", EPOCH, radius_message(EPOCH, 1.0, 0, settings))]
    forecaster, scorer = Forecaster(PredictionSettings(predictor="kalman")), RolloutScorer(1.0, 2.0)
    for (_, stamp, sent), at in zip(crowd(), walks(), strict=True):
        forecast = forecaster.update(Frame(stamp, tuple("012"), at))
        scorer.hear_forecast(forecast)
        kind = "rcp_planner/msg/Predictions"
        predictions = message(
            kind, header=header(stamp), predictor=name, mode="receding", dt=0.1, horizon=5, dim=2,
            ids=forecast.ids, positions=forecast.positions, observed=forecast.observed,
        )  # fmt: skip
        entries += [
            ("/agents", stamp, sent),
            ("/predictions", stamp, message(kind, header=header(stamp), fault="no odometry")),
            ("/predictions", stamp, predictions),
        ]
    bag = write_bag(tmp_path / "bag", entries)
    result = calibrate(bag)
    assert result.scores == [rollout.score for rollout in scorer.collect()]
    assert (result.certificate.window, result.certificate.deployed_radius) == (2.0, 1.0)
    anew = calibrate(bag, horizon=3).certificate
    assert (anew.predictor.name, anew.predictor.horizon) == ("constant_velocity", 3)
    assert anew.deployed_radius is None
    assert "named_in_bag" not in sys.modules


def test_tracks_of_our_bag_end_at_markers_and_keep_to_one_radius(tmp_path):
    bag = write_bag(tmp_path / "bag", session([(2.0, 4), (1.0, 3)])[0])
    result = calibrate(bag, per="track", dt=0.1, horizon=4)
    assert len(result.scores) == 6
    assert "made under 1.000 m" in warnings_of(result)


def test_two_robots_in_one_bag_must_be_chosen_between(tmp_path):
    (first, _), (second, scores) = (
        session([(2.0, 4)], space="/a"),
        session([(1.0, 4)], space="/b", seed=1),
    )
    bag = write_bag(tmp_path / "bag", sorted(first + second, key=lambda entry: entry[1]))
    with pytest.raises(BadInput, match="/a and /b; choose with --bag-namespace"):
        calibrate(bag)
    assert calibrate(bag, bag_namespace="b").scores == pytest.approx(scores[0])


def test_recordings_under_different_radii_or_guarantees_are_not_pooled(tmp_path):
    def bag(seed, radius, **recorded):
        return write_bag(tmp_path / str(seed), session([(radius, 4)], seed=seed, **recorded)[0])

    first = bag(0, 2.0)
    assert calibrate(first, bag(1, 2.0)).certificate.rollouts == 8
    with pytest.raises(BadInput, match="different radii, 2 m and 1 m"):
        calibrate(first, bag(2, 1.0))
    with pytest.raises(BadInput, match="different radii"):
        calibrate(first, tmp_path / "2", radius=2)
    with pytest.raises(BadInput, match="different kappa; pass --kappa"):
        calibrate(first, bag(3, 2.0, kappa=0.1))
    with pytest.raises(BadInput, match="cut differently"):
        calibrate(first, write_bag(tmp_path / "foreign", crowd(walks(samples=120))))


def test_same_recording_never_counts_twice(tmp_path):
    bag = write_bag(tmp_path / "bag", crowd())
    once = calibrate(bag, window=1, **FEW).certificate
    (tmp_path / "link").symlink_to(bag)
    copies = [
        bag,
        tmp_path / "link",
        bag / "bag.mcap",
        shutil.copytree(bag, tmp_path / "copy"),
        write_bag(tmp_path / "converted", crowd(), "sqlite3"),
        write_bag(tmp_path / "start", crowd()[:50]),
    ]
    for copy in copies:
        twice = calibrate(bag, copy, window=1, **FEW).certificate
        assert (twice.rollouts, twice.excluded) == (once.rollouts, once.excluded)
        assert "counted once" in twice.warnings[0]
    looped = crowd() + [(topic, logged + 9 * SECOND, sent) for topic, logged, sent in crowd()]
    twice = calibrate(write_bag(tmp_path / "loop", looped), window=1, **FEW)
    assert len([rollout for rollout in twice.rollouts if not rollout.flaw]) == once.rollouts
    shifted = calibrate(bag, write_bag(tmp_path / "end", crowd()[33:]), window=1, **FEW)
    assert "cover the same time" in warnings_of(shifted)

    text = long_table(walks(4, 11, step=0.4))
    (tmp_path / "a.csv").write_text(text)
    (tmp_path / "b.csv").write_text(text.replace(",", ";"), encoding="utf-16")
    assert calibrate(tmp_path / "a.csv", tmp_path / "b.csv", **FEW).certificate.rollouts == 4


@pytest.fixture
def many_bags(tmp_path):
    for seed in range(3):
        write_bag(
            tmp_path / f"bag{seed}", crowd(walks(seed=seed), start=EPOCH + seed * 99 * SECOND)
        )
    (tmp_path / "notes.txt").write_text("three runs")
    return tmp_path


def test_workers_change_nothing(many_bags):
    alone, shared = (calibrate(many_bags, window=1, workers=n, **FEW).to_dict() for n in (1, 2))
    assert alone == shared
    assert alone["rollouts"] == 21


def test_a_cluster_changes_nothing(many_bags):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=1, processes=False, **options) as cluster:
        shared = calibrate(many_bags, window=1, scheduler=cluster.scheduler_address, **FEW)
    assert shared.to_dict() == calibrate(many_bags, window=1, **FEW).to_dict()


def test_drift_and_serial_correlation_are_noticed_and_false_alarms_are_rare():
    rng = np.random.default_rng(0)
    alarms = sum(len(order_warnings(rng.exponential(size=60))) for _ in range(1000))
    assert 5 <= alarms <= 35  # two tests at 1 % each
    assert "drift up" in order_warnings(rng.random(100) + np.linspace(0, 1, 100))[0]
    assert "serially" in order_warnings(np.repeat(rng.random(40), 3))[-1]
    assert order_warnings([1.0] * 50) == []


def test_later_data_that_is_worse_is_reported(tmp_path):
    assert hold_out(range(38), 0.1, 0.05, "exact") is None
    holdout = hold_out([*range(29), *range(20, 40)], 0.1, 0.05, "exact")
    assert (holdout.earlier, holdout.quantile, holdout.coverage) == (29, 28, 0.45)
    paths = walks(80, 11, step=0.4) * np.repeat([1, 3], 40)[:, None]
    (tmp_path / "walk.csv").write_text(long_table(paths))
    found = warnings_of(calibrate(tmp_path / "walk.csv"))
    assert "scores drift up" in found
    assert "first 40 rollouts covers only" in found
