"""A folder outlives restarts, changes of settings, and the release that wrote it."""

import json
import shutil
from pathlib import Path

import pytest
from support.loop import VALUES, feed
from support.service import FEW, Service

from rcp_planner import BadInput, Certificate
from rcp_planner.robot.calibration.calibrator import Calibrator
from rcp_planner.robot.calibration.state_store import read_state
from rcp_planner.scoring import flaws

FORMATS = Path(__file__).parents[2] / "formats"
RULES = pytest.mark.parametrize("rule", ["explicit", "confirm"])
WINDOWS = FEW | {"window": 2.0, "spacing": 0}


def stored(tmp_path, name, **values):
    shutil.copytree(FORMATS / name, tmp_path, dirs_exist_ok=True)
    return Calibrator(VALUES | values, tmp_path)


def test_a_released_folder_resumes_whole_and_says_what_was_not_checked(tmp_path):
    calibrator = stored(tmp_path, "1/robot")
    state = calibrator.loop.state
    assert (state.offer.radius, state.certificate.basis) == (0.6, "transferred")
    assert [(r.score, r.flaw) for r in state.rollouts] == [(0.3, ""), (0.7, "aborted")]
    assert "version 0.1" in calibrator.diagnosis().text
    archived = "certificates/episode-000001.json"
    assert (tmp_path / archived).read_text() == (FORMATS / "1/robot" / archived).read_text()
    calibrator.close()
    assert Calibrator(VALUES, tmp_path).loop.state == state


@pytest.mark.parametrize(
    ("name", "values", "why"),
    [
        ("robot_aborted", {}, "left out 200 unfinished"),
        ("robot_windows", {"window": 10.0, "spacing": 0}, "back-to-back"),
    ],
)
def test_a_released_certificate_on_a_false_footing_keeps_its_radius_and_says_why(
    tmp_path, name, values, why
):
    calibrator = stored(tmp_path, f"1/{name}", **values)
    offer = calibrator.offer
    assert (offer.radius, offer.certified, why in offer.reason) == (0.6, False, True)
    assert not Certificate.load(tmp_path / "certificate.json").certified
    assert calibrator.loop.progress == 2
    assert feed(calibrator.loop, [0.5] * 27).certified


def test_a_released_folder_goes_over_to_confirm_with_its_radius_on_trial(tmp_path):
    calibrator = stored(tmp_path, "1/robot", rule="confirm")
    assert (calibrator.offer.radius, calibrator.offer.certified) == (0.6, False)
    feed(calibrator.loop, [0.5] * 42)
    assert (calibrator.certificate.radius, calibrator.certificate.basis) == (0.6, "confirmed")


def test_a_released_folder_is_not_for_another_avoidance_or_a_newer_setting(tmp_path):
    calibrator = stored(tmp_path, "1/robot", avoidance="brake", horizon=5)
    assert (calibrator.offer.certified, "avoidance" in calibrator.offer.reason) == (False, True)
    calibrator.close()
    with pytest.raises(BadInput, match="stable_ids"):
        stored(tmp_path, "1/robot", stable_ids=True)


def test_a_released_certificate_that_warned_of_its_coverage_is_not_adopted(tmp_path):
    warning = "a radius from the first 50 rollouts covers only 47% of the later ones"
    data = json.loads((FORMATS / "1/robot/certificate.json").read_text())
    (tmp_path / "c.json").write_text(json.dumps(data | {"warnings": [warning]}))
    calibrator = Calibrator(VALUES | {"certificate": str(tmp_path / "c.json")})
    assert (calibrator.offer.radius, calibrator.offer.certified) == (0.6, False)
    assert "47%" in calibrator.diagnosis().text


def test_a_certificates_warnings_are_on_diagnostics(tmp_path):
    service = Service(**WINDOWS)
    service.run(15)
    service.calibrator.certificate.warn("scores drift up").save(tmp_path / "c.json")
    diagnosis = Service(certificate=str(tmp_path / "c.json"), **WINDOWS).calibrator.diagnosis()
    assert (diagnosis.values["certified"], diagnosis.level) == (True, 1)
    assert "scores drift up" in diagnosis.text


@RULES
@pytest.mark.parametrize("change", [{"rate": 10.0}, {"agents_timeout": 0.4}])
def test_a_restart_with_another_rate_or_timeout_is_not_certified(tmp_path, rule, change):
    service = Service(tmp_path, rule=rule, **WINDOWS)
    service.run(25)
    service.run(5, "idle")
    before = service.calibrator.offer
    assert service.restart().offer == before
    assert before.certified
    after = service.restart(**change).offer
    assert (after.radius, after.certified) == (before.radius, False)
    assert next(iter(change)) in after.reason
    service.run(25)
    assert service.calibrator.offer.certified


@RULES
def test_a_longer_spacing_takes_back_what_was_earned_under_a_shorter_one(tmp_path, rule):
    service = Service(tmp_path, rule=rule, r_min=1.0, **WINDOWS | {"spacing": 2})
    service.run(45)
    service.run(5, "idle")
    before = service.restart(spacing=1).offer
    assert before.certified
    after = service.restart(spacing=600).offer
    assert (after.radius, after.certified) == (before.radius, False)
    assert "under 600 s apart" in after.reason


@pytest.mark.parametrize(("rule", "left"), [("explicit", 1), ("confirm", 0)])
def test_rollouts_that_a_longer_spacing_forbids_earn_nothing(tmp_path, rule, left):
    service = Service(tmp_path, rule=rule, window=2.0, spacing=0)
    service.run(21)
    service.run(5, "idle")
    assert service.restart(spacing=600).loop.progress == left


def test_the_spacing_that_stands_in_for_none_holds_at_a_restart_and_an_adoption(tmp_path):
    service = Service(tmp_path, rule="confirm", r_min=1.0, **WINDOWS)
    service.run(25)
    service.run(5, "idle")
    assert service.calibrator.offer.certified
    unset = {"certificate": str(tmp_path / "certificate.json"), "spacing": None}
    for offer in (Calibrator(service.values | unset).offer, service.restart(spacing=None).offer):
        assert (offer.certified, "under 300 s apart" in offer.reason) == (False, True)


@RULES
def test_raising_r_max_keeps_the_scores_and_lowering_it_is_refused(tmp_path, rule):
    service = Service(tmp_path, rule=rule, window=2.0, spacing=0)
    service.run(21)
    service.run(5, "idle")
    progress = service.calibrator.loop.progress
    assert service.restart(r_max=2.0).loop.progress == progress > 9
    service.run(10)
    assert service.calibrator.loop.progress > progress
    with pytest.raises(BadInput, match=r"r_max = 2\.0"):
        service.restart(r_max=1.5)


def failed_at_r_max(tmp_path, rule):
    service = Service(tmp_path, rule=rule)
    while not feed(service.calibrator.loop, [1.3]).withdrawn:
        pass
    assert "raise r_max" in service.calibrator.diagnosis().text
    feed(service.calibrator.loop, [0.5] * 4)
    service.task()
    return service.restart(r_max=2.0)


def test_a_too_small_r_max_is_replaced_at_once_and_its_scores_go_along_by_kappa(tmp_path):
    calibrator = failed_at_r_max(tmp_path, "explicit")
    assert (calibrator.offer.radius, calibrator.offer.withdrawn) == (2.0, False)
    assert [r.score for r in calibrator.loop.state.rollouts] == pytest.approx([0.75] * 4)


def test_a_new_r_max_goes_on_trial_and_the_old_ones_failure_is_remembered(tmp_path):
    calibrator = failed_at_r_max(tmp_path, "confirm")
    assert (calibrator.offer.radius, calibrator.certificate.level) == (2.0, pytest.approx(0.05 / 6))


def test_a_change_of_rule_does_not_wipe_a_trial_that_was_going_badly(tmp_path):
    service = Service(tmp_path, rule="confirm")
    service.task(end="abort")
    service.restart(rule="explicit")
    assert service.restart(rule="confirm").certificate.level == pytest.approx(0.05 / 6)


@RULES
def test_unstamped_tracks_take_the_certificate_away_and_earn_none(rule):
    service = Service(rule=rule, **WINDOWS)
    service.run(25)
    service.unstamped = True
    service.run(0.25)
    offer = service.calibrator.offer
    assert (offer.certified, "tracker_latency" in offer.reason) == (False, True)
    assert service.run(60)[-1].flaw == flaws.UNSTAMPED
    assert service.calibrator.offer == offer


@RULES
def test_an_hour_beside_one_seated_person_certifies_nothing(rule):
    service = Service(rule=rule, window=10.0, spacing=0)
    assert service.run(600, pace=0.0)[-1].flaw == flaws.BYSTANDERS
    assert (service.calibrator.loop.progress, service.calibrator.offer.certified) == (3, False)


@RULES
def test_the_state_stays_small_and_comes_back_equal(tmp_path, rule):
    service = Service(tmp_path, rule=rule, r_min=0.2)
    for index in range(300):
        feed(service.calibrator.loop, [0.1] * 29)
        feed(service.calibrator.loop, [None], flaw=f"aborted: reason {index}")
    service.task()
    assert (tmp_path / "state.json").stat().st_size < 100_000
    assert read_state(tmp_path)[0] == service.calibrator.loop.state


def test_format_2_opens_in_the_middle_of_a_trial(tmp_path):
    saved = read_state(FORMATS / "2/robot")[1]
    calibrator = stored(tmp_path, "2/robot", **saved | {"predictor": "constant_velocity"})
    trials = calibrator.loop.state.trials
    assert (trials.held.radius, trials.radius, trials.trial.count) == (1.0, pytest.approx(0.2), 3)
    assert [change.basis for change in calibrator.loop.state.journal.radii] == [
        "none",
        "confirmed",
        "none",
    ]


@pytest.mark.parametrize(
    "damage",
    [{"failures": -1}, {"radius": "1"}, {"trial": {"alpha": 0.3, "level": 5}}, {"held": 1}],
)
def test_a_damaged_trial_is_refused(tmp_path, damage):
    data = json.loads((FORMATS / "2/robot/state.json").read_text())
    (tmp_path / "state.json").write_text(json.dumps(data | {"trials": data["trials"] | damage}))
    with pytest.raises(BadInput, match="damaged"):
        read_state(tmp_path)


@pytest.mark.parametrize("name", ["1/robot", "2/robot"])
@pytest.mark.parametrize(
    ("key", "damage"),
    [
        ("offer", {"certified": "false"}),
        ("offer", {"certified": True, "radius": 0.3}),
        ("offer", {"episode": "1"}),
        ("offer", {"predictor": "kalman"}),
        ("monitor", {"level": "0.01"}),
        ("monitor", {"stakes": [float("nan")] * 4}),
        ("monitor", {"stakes": []}),
        ("monitor", None),
        ("running", "false"),
        ("settings", {"delta": None}),
    ],
)
def test_a_state_that_no_calibrator_wrote_is_refused(tmp_path, name, key, damage):
    data = json.loads((FORMATS / name / "state.json").read_text())
    data[key] = data[key] | damage if isinstance(damage, dict) else damage
    (tmp_path / "state.json").write_text(json.dumps(data))
    with pytest.raises(BadInput, match="damaged"):
        read_state(tmp_path)


def test_r_max_may_rise_after_a_tool_has_written_it_without_its_point(tmp_path):
    text = (FORMATS / "1/robot/state.json").read_text()
    (tmp_path / "state.json").write_text(text.replace('"r_max": 1.0', '"r_max": 1'))
    assert Calibrator(VALUES | {"r_max": 2.0}, tmp_path).offer.radius == 0.6
