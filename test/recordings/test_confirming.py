"""`calibrate` under the confirm rule, and the false certificates that recordings could earn."""

import numpy as np
import pytest
from support.recordings import (
    EPOCH,
    FEW,
    TICK,
    crowd,
    header,
    message,
    radius_message,
    session,
    walks,
    write_bag,
)

from rcp_planner.errors import BadInput, InsufficientData
from rcp_planner.prediction.forecaster import Forecaster, PredictionSettings
from rcp_planner.prediction.types import Frame
from rcp_planner.recordings.calibrate import calibrate_recordings
from rcp_planner.robot.calibration.assembly import make_robot_loop
from rcp_planner.scoring import flaws
from rcp_planner.scoring.spacing import UNSPACED

CONFIRM = {"rule": "confirm", "window": 1.0, "spacing": 0}
RULES = pytest.mark.parametrize("rule", ["explicit", "confirm"])


def calibrate(*paths, **values):
    return calibrate_recordings(paths, values).certificate


def table(path, positions):
    rows = (f"{tick / 10:.1f},a,{x:.4f},{y:.4f}" for tick, (x, y) in enumerate(positions))
    path.write_text("\n".join(["time,id,x,y", *rows]) + "\n")
    return path


@pytest.fixture
def walk(tmp_path):
    return table(tmp_path / "walk.csv", walks(1, 620)[:, 0])


def test_a_recording_confirms_the_radius_that_it_was_made_under_and_starts_a_robot(walk, tmp_path):
    confirmed = calibrate(walk, radius=0.8, **CONFIRM)
    assert (confirmed.radius, confirmed.basis, confirmed.kappa) == (0.8, "confirmed", None)
    confirmed.save(tmp_path / "c.json")
    values = {"r_max": 1.0, "certificate": str(tmp_path / "c.json"), **CONFIRM}
    assert make_robot_loop(values)[0].state.offer.certified
    assert not make_robot_loop(values | {"keep_lost": 1.0})[0].state.offer.certified


def test_a_radius_that_misses_is_not_confirmed(walk):
    scores = calibrate_recordings([walk], {"window": 1.0}).scores
    radius = float(np.quantile(scores, 0.8))
    certificate = calibrate(walk, radius=radius, **CONFIRM)
    assert (certificate.basis, certificate.misses) == ("none", sum(s > radius for s in scores))


def test_a_good_start_does_not_confirm_a_radius_that_later_fails(tmp_path):
    path = walks(1, 700)[:, 0]
    path[500:, 1] += np.arange(200) // 5 % 2 * 0.4
    assert not calibrate(table(tmp_path / "t.csv", path), radius=0.8, **CONFIRM).certified


def test_confirm_needs_a_radius_and_spaces_windows_unless_told_not_to(walk):
    with pytest.raises(BadInput, match="give it as --radius"):
        calibrate(walk, **CONFIRM)
    with pytest.raises(InsufficientData, match=r"^1 rollout.*spacing.*need 42"):
        calibrate(walk, rule="confirm", window=1.0, radius=0.8)


def test_a_bag_of_ours_confirms_its_recorded_radius_across_episodes_and_no_other(tmp_path):
    bag = write_bag(tmp_path / "bag", session([(2.0, 4), (1.2, 3), (1.2, 4), (0.9, 1)])[0])
    certificate = calibrate(bag, rule="confirm")
    assert (certificate.radius, certificate.rollouts, certificate.basis) == (1.2, 7, "confirmed")
    with pytest.raises(BadInput, match=r"cannot confirm 1\.1 m"):
        calibrate(bag, rule="confirm", radius=1.1)


@RULES
def test_windows_that_share_their_crowd_are_not_certified(tmp_path, rule):
    noise = np.random.default_rng(0).normal(size=(1400, 2))
    wobble = 0.011 + 0.01 * np.sin(np.arange(1400) / 70)
    path = np.cumsum(0.07 + noise * wobble[:, None], axis=0)
    values = {"rule": rule, "window": 1.0, "radius": 1.0, "kappa": 0.25}
    values |= {"spacing": 2} if rule == "confirm" else {}
    certificate = calibrate(table(tmp_path / "t.csv", path), **values)
    assert (certificate.certified, "share their crowd" in certificate.reason) == (False, True)


def test_a_certificate_that_fails_on_later_data_is_not_certified(tmp_path):
    noise = np.random.default_rng(0).normal(size=(1000, 2))
    path = np.cumsum(0.07 + noise * np.repeat([0.005, 0.02], 500)[:, None], axis=0)
    certificate = calibrate(table(tmp_path / "t.csv", path), window=1.0, spacing=0)
    assert (certificate.certified, "covers only" in certificate.reason) == (False, True)


@RULES
def test_aborted_rollouts_in_a_bag_are_misses(tmp_path, rule):
    entries, _ = session([(2.0, 40)], rollouts=10)
    ends = [sent for topic, _, sent in entries if topic == "/rollout" and sent.kind == 1]
    for index, end in enumerate(ends):
        end.kind = 1 if index % 4 == 3 else 2
    certificate = calibrate(write_bag(tmp_path / "bag", entries), rule=rule)
    assert (certificate.certified, certificate.unfinished) == (False, 30)


def robot_bag(path, reason_at, swerve=0.0, rule="explicit", ahead=0.0):
    """Twelve seconds of a robot that drives along x, with its statuses and no live verdicts."""
    settings = {**FEW, "kappa": 0.25, "window": 1.0, "spacing": 0, "conditions": {"d_min": 0.5}}
    settings |= {"rule": rule}
    entries = [("/radius", EPOCH, radius_message(EPOCH, 1.0, 0, settings))]
    if rule == "budget":
        stamps = {EPOCH + 7 * step * TICK: 1 - step / 200 for step in range(1, 17)}
        entries += [("/radius", t, radius_message(t, r, 0, settings)) for t, r in stamps.items()]
    forecaster = Forecaster(PredictionSettings())
    for tick in range(121):
        stamp, reason = EPOCH + tick * TICK, reason_at(tick / 10)
        place = np.array([[tick / 20 + ahead, 0.4 * (not ahead) + swerve * (tick >= 60)]])
        forecast = forecaster.update(Frame(stamp, ("a",), place, np.array([[0.5, 0.0]])))
        sent = {
            "/odom": message(
                "nav_msgs/msg/Odometry",
                header=header(stamp),
                pose__pose__position=(tick / 20, 0, 0),
                twist__twist__linear=(0.5, 0, 0),
            ),
            "/filter_status": message(
                "rcp_planner/msg/FilterStatus",
                header=header(stamp),
                status="stopped" if "missing" in reason else "passed",
                reason=reason,
                radius=1.0,
                nominal=[] if "missing" in reason else [0.5, 0],
                command=[0.5, 0],
            ),
            "/predictions": message(
                "rcp_planner/msg/Predictions",
                header=header(stamp),
                predictor=forecast.spec.name,
                mode="receding",
                dt=0.1,
                horizon=5,
                dim=2,
                ids=forecast.ids,
                positions=forecast.positions,
                observed=forecast.observed,
            ),
        }
        entries += [(topic, stamp, each) for topic, each in sent.items()]
    return write_bag(path, sorted(entries, key=lambda entry: entry[1]))


def test_a_bag_of_a_robot_on_a_budget_measures_its_predictions_and_backs_no_radius(tmp_path):
    bag = robot_bag(tmp_path / "bag", lambda time: "", swerve=0.3, rule="budget")
    certificate = calibrate(bag)
    assert (certificate.rollouts, certificate.basis, certificate.kappa) == (11, "none", None)
    assert "rcp-planner audit" in certificate.summary
    for values in ({"rule": "confirm"}, {"radius": 1.0, "kappa": 0.25}):
        with pytest.raises(BadInput, match="backs no one radius"):
            calibrate(bag, **values)


def test_the_budget_rule_is_refused_before_any_recording_is_read():
    with pytest.raises(BadInput, match="rcp-planner audit"):
        calibrate("absent", rule="budget")


@RULES
def test_stops_in_a_bag_are_not_driving(tmp_path, rule):
    bag = robot_bag(tmp_path / "bag", lambda time: "odometry: missing")
    with pytest.raises(InsufficientData, match=flaws.NOT_DRIVING):
        calibrate(bag, rule=rule)
    assert "never drove" in calibrate(bag, rule=rule, count_parked=True).summary


@RULES
def test_a_bag_gives_outcomes_and_leaves_suspended_time_out(tmp_path, rule):
    bag = robot_bag(tmp_path / "bag", lambda time: "suspended" * (5 <= time < 7), swerve=0.45)
    certificate = calibrate(bag, rule=rule)
    assert (certificate.certified, certificate.excluded[flaws.SUSPENDED]) == (True, 2)
    assert certificate.quantile < 1e-6
    assert [certificate.outcomes[key] for key in ("contacts", "near", "measured")] == [0, 5, 9]


@RULES
def test_a_contact_in_a_bag_is_a_miss(tmp_path, rule):
    """Someone keeps their place 0.3 m before the robot, just as they are predicted to."""
    bag = robot_bag(tmp_path / "bag", lambda time: "", ahead=0.3)
    certificate = calibrate(bag, rule=rule)
    assert (certificate.outcomes["contacts"], certificate.unfinished) == (1, 1)
    assert "moved towards someone within d_min in 1 of" in certificate.summary


@RULES
def test_a_tracker_without_stamps_needs_a_declared_latency(tmp_path, rule):
    entries = crowd(walks(samples=121))
    for *_, sent in entries:
        sent.header = header(0)
    bag, values = write_bag(tmp_path / "bag", entries), {**CONFIRM, **FEW, "rule": rule}
    assert "--tracker-latency" in calibrate(bag, radius=1.0, kappa=0.1, **values).reason
    assert calibrate(bag, radius=1.0, kappa=0.1, tracker_latency=0.1, **values).certified


def test_back_to_back_windows_back_a_radius_only_on_the_users_word(walk):
    values = {"window": 1.0, "radius": 0.8, "kappa": 0.25}
    unsaid, vouched = calibrate(walk, **values), calibrate(walk, spacing=0, **values)
    assert (unsaid.certified, unsaid.reason, vouched.certified) == (False, UNSPACED, True)
    assert unsaid.radius == vouched.radius
