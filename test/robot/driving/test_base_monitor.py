import re

import pytest
from support.sensing import Robot
from support.service import FEW, STATUSES, Service

from rcp_planner.control.reasons import weak_base


def stop_and_go(robot, times=1):
    for _ in range(times):
        robot.wish = lambda: (0.5, 0.0)
        robot.run(2.5).wish = lambda: (0.0, 0.0)
        robot.run(3)
    return robot


@pytest.mark.parametrize(("delay", "braking"), [(0.44, 1.0), (0.14, 0.4), (0.36, 0.6), (0.6, 2.0)])
def test_a_base_that_is_worse_than_its_parameters_is_measured_and_not_certified(delay, braking):
    robot = stop_and_go(Robot(delay=delay, braking=braking))
    measured = [float(number) for number in re.findall(r"\d\.\d\d", weak_base(robot.reason))[:2]]
    assert measured[0] == pytest.approx(delay, abs=0.04)
    assert 0.8 * min(braking, 1.0) < measured[1] < 1.2 * braking  # more than a_max is played down
    assert not robot.guard.certified


@pytest.mark.parametrize(("delay", "braking"), [(0.14, 1.0), (0.0, 9.0), (0.1, 1.5)])
def test_a_base_that_meets_them_is_left_alone(delay, braking):
    robot = stop_and_go(Robot(delay=delay, braking=braking), 2)
    robot.people, robot.wish = {"a": robot.position + 2}, lambda: (0.5, 0.0)
    assert not any(weak_base(each.result.reason) for each in robot.run(5).decisions)
    assert robot.guard.certified


def test_it_shows_in_the_filters_own_braking_too():
    robot = Robot(braking=0.3)
    robot.people = {"a": 3 + 0j}
    assert "braked at 0.3" in robot.run(8).reason


def test_three_good_stops_end_the_warning_and_standing_does_not():
    robot = stop_and_go(Robot(braking=0.4)).run(10)
    robot.braking = 1.5
    assert not stop_and_go(robot, 2).guard.certified
    assert stop_and_go(robot).guard.certified


def test_being_pushed_is_not_held_against_its_brakes():
    robot = stop_and_go(Robot())
    for _ in range(50):
        robot.speed = 0.4
        robot.run(0.02)
    assert "does not follow" in robot.run(1).reason and not robot.guard.certified
    assert robot.run(30).guard.certified  # with no good stop since, which weak brakes would need


def test_the_calibrator_certifies_nothing_meanwhile(monkeypatch):
    warning = weak_base(stop_and_go(Robot(braking=0.4)).reason)
    monkeypatch.setitem(STATUSES, "weak", ("passed", warning, [0.5, 0], [0.5, 0]))
    service = Service(**FEW, rule="confirm", window=1.0, spacing=0, r_min=0.2, r_max=0.2)
    service.run(20)
    assert service.calibrator.offer.certified
    service.run(20, "weak", moves=True)
    assert not service.calibrator.offer.certified
    assert "braked at" in service.calibrator.offer.reason
    service.run(20)
    assert service.calibrator.offer.certified
