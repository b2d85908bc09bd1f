"""What counts as driving, and what the robot's outcomes were."""

import pytest
from support.service import FEW, Service

from rcp_planner import BadInput, Certificate
from rcp_planner.scoring import flaws

RULES = pytest.mark.parametrize("rule", ["explicit", "confirm"])
WINDOWS = FEW | {"window": 2.0, "spacing": 0}


@RULES
def test_a_robot_that_drives_among_people_is_certified(rule):
    service = Service(rule=rule, **WINDOWS)
    service.run(25)
    certificate = service.calibrator.certificate
    assert certificate.basis == {"explicit": "transferred", "confirm": "confirmed"}[rule]
    assert certificate.period[1] - certificate.period[0] == certificate.rollouts * 2 * 10**9
    assert service.calibrator.diagnosis().level == 0


@RULES
@pytest.mark.parametrize(
    ("doing", "flaw"),
    [
        ("no odometry", flaws.NOT_DRIVING),
        ("stale", flaws.NOT_DRIVING),
        (None, flaws.NOT_DRIVING),
        ("idle", flaws.PARKED),
    ],
)
def test_stops_and_silence_are_not_driving(rule, doing, flaw):
    service = Service(rule=rule, **WINDOWS)
    assert {rollout.flaw for rollout in service.run(40, doing)} == {flaw}
    assert not service.calibrator.offer.certified


@RULES
def test_a_marked_task_in_which_the_robot_never_drove_does_not_count(rule):
    service = Service(rule=rule, **FEW)
    assert service.task(doing="no odometry").flaw == flaws.NOT_DRIVING
    assert service.task().flaw == ""
    assert service.calibrator.loop.progress == 1


def test_a_task_that_is_aborted_between_two_frames_is_unfinished():
    service = Service(**FEW)
    service.run(1)
    assert service.task(seconds=0, end="abort").flaw == "aborted"


def test_a_filter_that_dies_while_driving_vouches_for_nothing_after():
    service = Service(**WINDOWS)
    service.run(3)
    assert [r.flaw for r in service.run(7, None, moves=True)][:2] == [
        flaws.HALTING,
        flaws.NOT_DRIVING,
    ]


def test_a_robot_that_a_skipping_tracker_keeps_stopping_is_not_calibrated():
    service = Service(**WINDOWS)
    for _ in range(30):
        service.run(0.5)
        service.run(0.25, "stale")
    assert {rollout.flaw for rollout in service.booked} == {flaws.HALTING}


def test_a_base_that_ignores_its_commands_is_not_driving():
    service = Service(window=10.0)
    assert service.run(400, moves=False)[-1].flaw == flaws.BASE_STILL
    assert service.calibrator.loop.progress <= 2
    assert service.run(30)[-1].flaw == ""


@RULES
def test_a_base_that_is_off_does_not_begin_to_drive_when_people_block_it(rule):
    service = Service(rule=rule, alpha=0.3, delta=0.2, rollouts=5, window=10.0, spacing=0)
    service.run(40, moves=False)
    assert {rollout.flaw for rollout in service.run(100, "blocked")} == {flaws.BASE_STILL}


def swerve_in_a_task(doing):
    service = Service(**FEW)
    service.run(1)
    service.mark("start")
    service.run(2)
    service.run(1, doing)
    service.aside += 0.6
    service.run(1, doing)
    service.run(2)
    service.mark("end")
    return service.run(2)[-1] if service.calibrator.following else service.booked[-1]


def test_suspended_time_is_kept_out_of_a_task_which_still_counts():
    assert swerve_in_a_task("driving").score == pytest.approx(0.6)
    docking = swerve_in_a_task("suspended")
    assert (docking.flaw, docking.score) == ("", pytest.approx(0, abs=1e-6))


@RULES
def test_suspended_windows_do_not_count(rule):
    service = Service(rule=rule, count_parked=True, **WINDOWS)
    service.run(1)
    service.run(60, "suspended")
    assert {r.flaw for r in service.booked} == {flaws.PART_SUSPENDED, flaws.SUSPENDED}
    assert service.calibrator.loop.progress == 0


@RULES
def test_someone_too_close_beside_the_robot_is_no_contact_but_gets_a_warning(rule):
    service = Service(rule=rule, **WINDOWS)
    service.aside = 0.35
    service.run(1)
    while not service.calibrator.offer.certified:
        service.aside = min(2.0, service.aside + 0.1)
        service.run(0.5)
    outcomes = service.calibrator.certificate.outcomes
    assert (outcomes["contacts"], outcomes["near"]) == (0, 1)
    assert outcomes["nearest"] == pytest.approx(0.35)
    diagnosis = service.calibrator.diagnosis()
    assert (diagnosis.level, "within d_min" in diagnosis.text) == (1, True)


def test_someone_who_walks_up_to_a_robot_at_rest_is_no_contact():
    service = Service(**WINDOWS)
    service.aside = 0.1
    assert {r.outcome.nearest for r in service.run(6, "blocked")} == {None}


def test_the_nearest_approach_counts_from_the_footprint():
    outline = (0.6, 0.3, -0.6, 0.3, -0.6, -0.3, 0.6, -0.3)
    service = Service(avoidance="brake", footprint=outline, a_max=1.0, **WINDOWS)
    assert service.run(6)[0].outcome.nearest == pytest.approx(1.7)


@RULES
def test_a_radius_under_which_the_robot_is_mostly_blocked_gets_a_warning(rule):
    service = Service(rule=rule, **WINDOWS)
    while not service.calibrator.offer.certified:
        service.run(0.5)
        service.run(1.5, "blocked")
    assert "blocked or in best_effort for 7" in service.calibrator.certificate.summary


def test_a_trial_waits_for_an_operator_who_can_read_it_first(tmp_path):
    service = Service(tmp_path, rule="confirm", approve=True, **WINDOWS)
    service.run(60)
    assert (service.calibrator.offer.radius, service.calibrator.offer.certified) == (1.0, True)
    pending = Certificate.load(tmp_path / "pending.json")
    assert (pending.radius, pending.basis) == (pytest.approx(0.2), "none")
    service.restart().approve(service.now)
    offer = service.calibrator.offer
    assert (offer.radius, offer.certified) == (pending.radius, False)
    assert "on trial" in offer.reason
    assert not (tmp_path / "pending.json").exists()
    with pytest.raises(BadInput, match="no radius awaits"):
        service.calibrator.approve()


def test_a_restart_is_a_miss_while_driving_and_free_while_parked(tmp_path):
    service = Service(tmp_path, rule="confirm", window=2.0, spacing=0)
    service.run(9)
    service.run(9, "idle")
    before = service.calibrator.loop.state.trials.trial
    assert before.count > 0
    assert service.restart().loop.state.trials.trial == before
    service.run(1)
    assert service.restart().loop.state.trials.trial == before.observe(True)


def test_what_cannot_be_saved_does_not_confirm(tmp_path):
    (tmp_path / "out").mkdir()
    service = Service(tmp_path / "out", rule="confirm", **WINDOWS)
    (tmp_path / "out").rename(tmp_path / "gone")
    service.run(60)
    assert (service.calibrator.offer.certified, service.calibrator.diagnosis().level) == (False, 2)


def test_the_worst_moment_is_kept_with_its_paths_and_its_tube():
    service = Service(tube="widening", **WINDOWS)
    service.run(3)
    service.aside += 0.3
    service.run(5)
    worst = service.calibrator.loop.state.journal.worst[0]
    assert worst.score == max(rollout.score for rollout in service.booked)
    assert worst.actual[-1][1] - worst.predicted[-1][1] == pytest.approx(0.3)
    assert (len(worst.tube), worst.tube[0] < worst.tube[-1]) == (len(worst.predicted), True)
