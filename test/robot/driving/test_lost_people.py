import numpy as np
import pytest
from support.sensing import Robot, Scanner


def losing(way="brake", sensor=None, ahead=1.4):
    """A robot at speed, whose tracker loses someone who stands `ahead` of it."""
    robot = Robot(way, sensor, **({} if sensor or way == "brake" else OPEN))
    robot.people = {"a": complex(0.85 + ahead)}
    robot.run(2).tracked = False
    return robot


OPEN = {"open_space": True, "scan_topics": []}


def nearest(robot, place, faster=0.0):
    return min(abs(place - at) for at, speed in robot.track if speed > faster)


@pytest.mark.parametrize("way", ["brake", "steer"])
def test_with_no_sensor_it_keeps_clear_of_someone_whom_the_tracker_has_lost(way):
    robot = losing(way).run(3)
    robot.tracked = True
    assert nearest(robot.run(1), 2.25) > 0.6
    assert robot.position.real > 1.0


def test_with_no_sensor_it_waits_and_then_crawls_through_and_drives_on():
    robot = losing().run(4.5)
    assert (robot.position.real < 1.7, "lost from view" in robot.reason) == (True, True)
    robot.run(12)
    assert max(speed for at, speed in robot.track if 1.7 < at.real < 2.25) < 0.12
    assert (robot.position.real > 3, robot.speed) == (True, 0.5)


def test_it_waits_for_as_long_as_the_scanner_shows_them_and_no_longer():
    robot = losing(sensor=Scanner()).run(12)
    assert nearest(robot, 2.25) > 0.6
    robot.people = {}
    assert robot.run(4).position.real > 2.4


@pytest.mark.parametrize(("name", "place"), [("a", 2.3 + 2j), ("b", 2.4 + 0.7j)])
def test_it_goes_on_when_they_are_seen_elsewhere(name, place):
    robot = losing().run(1.5)
    robot.people, robot.tracked = {name: place}, True
    robot.run(1.2).people = {name: place + 1.2j}
    assert robot.run(2.8).position.real > 2.3


def test_someone_else_who_appears_does_not_release_it():
    robot = losing().run(1.5)
    robot.people, robot.tracked = {"b": 5 + 2j}, True
    assert robot.run(3).position.real < 1.7


@pytest.mark.parametrize("frames", [1, 3, 5])
def test_a_false_detection_costs_a_brief_slowing(frames):
    robot = Robot().run(2)
    robot.people = {"ghost": robot.position + 1.0}
    robot.run(0.1 * frames).people = {}
    assert robot.run(6 - 0.1 * frames).position.real > 3.85 - 0.9


def test_a_walker_who_goes_out_of_view_ahead_is_not_waited_for():
    robot = Robot()
    for x in np.arange(1.5, 4, 0.13):
        robot.people = {"a": complex(x)}
        robot.run(0.1)
    robot.people = {}
    assert min(speed for _, speed in robot.run(8).track[100:]) == 0.5
