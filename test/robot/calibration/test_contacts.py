"""What the robot itself did to people, under the rules that calibrate on rollouts."""

import json
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from scipy.stats import binom

from rcp_planner.arrays import nanoseconds
from rcp_planner.perception.odometry import Motion
from rcp_planner.prediction.forecaster import Forecaster
from rcp_planner.prediction.types import Frame
from rcp_planner.robot.calibration.calibrator import Calibrator
from rcp_planner.robot.prediction_setup import robot_prediction

RULES = pytest.mark.parametrize("rule", ["explicit", "confirm"])
FEW = {"alpha": 0.3, "delta": 0.2, "rollouts": 5, "window": 4.0, "spacing": 0, "kappa": 0.1}
LIMITS = {"d_min": 0.55, "r_min": 1.8, "r_max": 1.8}
GROUND = FEW | LIMITS | {"avoidance": "brake", "model": "unicycle", "u_max": 0.5, "a_max": 1.0}
GROUND |= {"predictor": "kalman", "tube": "widening", "score": "approach"}
CONTACT = "the robot moved towards someone within d_min"


class Robot:
    """It drives along x or turns on the spot, whoever is there. Its tracker is exact, at 10 Hz."""

    def __init__(self, values, speed=0.5, turn=0.0):
        self.calibrator = Calibrator(values)
        self._forecaster = Forecaster(robot_prediction(values))
        self.speed, self.turn, self.ticks, self.booked, self.certified = speed, turn, 0, [], False

    def run(self, seconds, people, status=lambda time: ("passed", "")):
        """`people(time)`: each one's place by name, from where the robot is then."""
        c, dim = self.calibrator, self._forecaster.spec.dim
        for _ in range(round(seconds * 10)):
            time, self.ticks = self.ticks / 10, self.ticks + 1
            now, here = nanoseconds(100 + time), np.array([self.speed * time, 0, 0])
            turned = Rotation.from_euler("z", self.turn * time).as_matrix()
            c.hear_motion(
                Motion("odom", here, turned, np.array([self.speed, 0, 0]), self.turn), now
            )
            said = dict(zip(("status", "reason"), status(time), strict=True))
            twist = [self.speed, self.turn]
            fields = SimpleNamespace(radius=c.offer.radius, nominal=twist, command=twist, **said)
            c.hear_status(now, fields)
            seen = people(time)
            places = np.reshape(list(seen.values()), (-1, dim)) + here[:dim]
            forecast = self._forecaster.update(Frame(now, tuple(seen), places, robot=here[:dim]))
            self.booked += c.hear_forecast(forecast, "odom", now)
            self.certified |= c.offer.certified
        return self


def passing(time):
    """In each window, someone new comes the other way, 0.9 m aside."""
    return {f"p{time // 4}": (3.5 - 1.75 * (time % 4), 0.9)}


def stepping_out(time, at=2.0):
    """In each window, someone new crosses at 1.3 m/s from a door 0.5 m beside the lane."""
    since = (time - at) % 4
    return {f"d{(time - at) // 4}": (0.5 - 0.5 * since, 0.5 - 1.3 * since)} if since < 1.5 else {}


@RULES
def test_a_robot_that_runs_into_people_at_doorways_is_never_certified(rule):
    robot = Robot(GROUND | {"rule": rule}).run(60, stepping_out)
    scored = [rollout for rollout in robot.booked if rollout.score is not None]
    assert max(rollout.score for rollout in scored) < 1.8  # the allowance hides it all
    assert not robot.certified
    assert {rollout.flaw for rollout in scored} == {CONTACT}
    diagnosis = robot.calibrator.diagnosis()
    assert (diagnosis.level, diagnosis.values["contacts"]) == (2, len(robot.booked))
    assert "contact" in diagnosis.text


@RULES
def test_a_certificate_is_withdrawn_once_the_robot_begins_to_run_into_people(rule):
    robot = Robot(GROUND | {"rule": rule}).run(48, passing)
    assert robot.calibrator.offer.certified
    assert robot.run(48, stepping_out).calibrator.offer.withdrawn


@pytest.mark.parametrize("at", [3.8, 3.9, 4.0])
def test_a_contact_at_the_edge_of_a_window_counts_once_however_short_the_horizon(at):
    robot = Robot(FEW | LIMITS | {"tube": "widening", "horizon": 3})
    robot.run(13, lambda time: stepping_out(time, at) if at <= time < at + 4 else {})
    assert [rollout.flaw for rollout in robot.booked].count(CONTACT) == 1


def test_a_task_that_is_ended_just_before_a_contact_answers_for_it():
    robot = Robot(GROUND | {"window": None}).run(1, passing)
    for kind in ("start", "end"):
        now = robot.calibrator.stamp(0)
        robot.calibrator.hear_event(robot.calibrator.marker(kind, now, now), now)
        robot.run(0.9, passing)
        robot.run(3 * (kind == "end"), lambda time: stepping_out(time, 2.8))
    assert [rollout.flaw for rollout in robot.booked] == [CONTACT]


@RULES
def test_a_rare_contact_is_a_miss_with_an_exact_bound_and_a_warning(rule):
    robot = Robot(GROUND | {"rule": rule, "rollouts": 12}).run(4, stepping_out)
    while not robot.certified and robot.ticks < 2000:
        robot.run(4, passing)
    certificate = robot.calibrator.certificate
    outcomes = certificate.outcomes
    assert (certificate.certified, certificate.unfinished, outcomes["contacts"]) == (True, 1, 1)
    assert binom.cdf(1, outcomes["measured"], outcomes["contact_bound"]) == pytest.approx(0.2)
    assert "moved towards someone within d_min in 1 of" in certificate.summary


@RULES
@pytest.mark.parametrize(
    ("footprint", "contacts"), [((0.6, 0.3, -0.6, 0.3, -0.6, -0.3, 0.6, -0.3), 1), ((0.3,), 0)]
)
def test_a_corner_that_swings_into_someone_is_a_contact(rule, footprint, contacts):
    values = GROUND | {"rule": rule, "footprint": footprint, "d_min": 0.25}
    robot = Robot(values, speed=0.0, turn=0.4).run(6, lambda time: {"a": (0.0, 0.8)})
    assert robot.calibrator.diagnosis().values["contacts"] == contacts
    assert robot.booked[0].flaw == CONTACT * contacts


@pytest.mark.parametrize(("height", "flaw"), [(0.1, CONTACT), (1.0, "")])
def test_a_drone_touches_what_it_flies_into_and_not_what_it_flies_over(height, flaw):
    robot = Robot(FEW | LIMITS | {"dim": 3})
    assert robot.run(5, lambda time: {"a": (1 - time / 2, 0, -height)}).booked[0].flaw == flaw


def test_a_contact_while_avoidance_is_suspended_is_not_the_radiuss():
    robot = Robot(GROUND).run(
        6, stepping_out, lambda time: ("modified", "suspended" * (1.5 < time < 3.8))
    )
    assert robot.booked[0].outcome.contacts == 0


def follower(time):
    return {"f": (-1.2, 0.0)}


def renamed_follower(time):
    return {f"f{time // 6}": (-1.2, 0.0)}


@RULES
@pytest.mark.parametrize("people", [follower, renamed_follower])
def test_someone_who_follows_the_robot_earns_it_nothing(rule, people):
    robot = Robot(GROUND | {"rule": rule}).run(45, people)
    assert all(rollout.score is not None for rollout in robot.booked)
    assert (robot.certified, robot.calibrator.loop.progress) == (False, 0)


def test_with_a_follower_only_the_windows_in_which_someone_is_met_count():
    def people(time):
        met = passing(time) if time // 4 % 4 == 0 else {}
        return follower(time) | met

    robot = Robot(GROUND | {"rule": "confirm"}).run(50, people)
    assert (robot.certified, robot.calibrator.loop.progress) == (False, 3)


def test_someone_who_walks_along_with_the_robot_counts_for_half_a_minute():
    values = GROUND | {"rule": "confirm", "alpha": 0.1, "rollouts": 30}
    robot = Robot(values).run(60, lambda time: {"a": (0.2, 0.8)})
    assert (len(robot.booked), robot.calibrator.loop.progress) == (14, 8)


def test_a_follower_still_tests_a_robot_that_evades():
    assert Robot(FEW | LIMITS).run(45, follower).certified


@RULES
@pytest.mark.parametrize(
    ("reason", "kind"),
    [
        ("moving away from someone near", "leaving"),
        ("turning on the spot near someone", "leaving"),
        ("crawling past someone who stands", "sidling"),
        ("braking inside a tube", "best_effort"),
    ],
)
def test_harmless_steps_are_counted_apart_from_real_best_efforts(rule, reason, kind):
    robot = Robot(GROUND | {"rule": rule}).run(40, passing, lambda time: ("best_effort", reason))
    certificate = robot.calibrator.certificate
    outcomes = certificate.outcomes
    spent = {key: outcomes[key] for key in ("leaving", "sidling", "best_effort") if outcomes[key]}
    assert spent == {kind: outcomes["driving"]}
    assert ("in best_effort for 100%" in certificate.summary) == (kind == "best_effort")
    assert ("inside the tubes of people who stood" in certificate.promise) == (kind == "sidling")


@RULES
def test_a_certificate_states_its_promise_only_while_it_holds(rule):
    robot = Robot(GROUND | {"rule": rule})
    assert "promise" not in robot.calibrator.diagnosis().values
    certificate = robot.run(40, passing).calibrator.certificate
    promise = json.loads(json.dumps(certificate.to_dict()))["promise"]
    assert "in 70% of rollouts or more, the robot never moves towards anyone" in promise
    assert ("not the count of contacts" in promise) == (rule == "explicit")
    assert robot.calibrator.diagnosis().values["promise"] == promise
    assert "promise" not in certificate.void("withdrawn").to_dict()


def test_where_contacts_cannot_be_counted_nothing_is_promised_of_them():
    robot = Robot(GROUND | {"rule": "confirm"})
    robot.calibrator.hear_motion = lambda motion, stamp: None  # its odometry never arrives
    certificate = robot.run(40, passing).calibrator.certificate
    assert (certificate.promise, "contacts were not counted" in certificate.summary) == ("", True)
