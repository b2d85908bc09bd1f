"""What the filter must do to live with a planner, a smoother and a monitor."""

import numpy as np
import pytest
from support.sensing import Robot, Scanner

from rcp_planner.arrays import nanoseconds
from rcp_planner.control import reasons
from rcp_planner.perception.odometry import Motion
from rcp_planner.perception.transforms import TransformTree
from rcp_planner.robot.driving.base_monitor import BaseMonitor
from rcp_planner.robot.driving.controller_path import ControllerPath
from rcp_planner.robot.driving.keepout import RESOLUTION, Keepout
from rcp_planner.robot.inputs import Command, Input


def at(x, speed):
    return Motion("odom", np.array([x, 0.0, 0.0]), np.eye(3), np.array([speed, 0.0, 0.0]), 0.0)


def keepout_of(robot):
    motion, tubes = robot.guard.surroundings(robot.now, robot.now)
    return Keepout.of(tubes, complex(*motion.position[:2]), 0.55, robot.guard.safety.dt)


def past_someone(aside, rule):
    robot = Robot("brake", Scanner(), rule=rule, r_max=0.5)
    robot.walls, robot.people = [(-2 + 4j, 9 + 4j)], {"standing": 2 + 1j * aside}
    robot.wish = lambda: (0.0, 0.0)
    robot.run(2.5)
    keepout = keepout_of(robot)
    robot.wish = lambda: (0.5, 0.0)
    robot.run(6)
    return keepout, robot.position.real


@pytest.mark.parametrize("rule", ["budget", "confirm"])
def test_a_plan_round_the_costs_is_one_that_brake_drives_and_they_are_not_much_wider(rule):
    (room,) = past_someone(3, rule)[0].radii
    assert past_someone(room, rule)[1] > 2.8
    assert past_someone(room - 0.35, rule)[1] < 2.5


def test_the_mask_is_never_lethal_lies_on_those_who_stand_and_leaves_all_else_alone():
    keepout = Keepout(np.array([3 + 1j, -1 - 2j]), np.array([0.8, 1.0]))
    corner, cells = keepout.grid()
    rows, columns = np.indices(cells.shape)
    places = corner + (columns + 0.5 + 1j * (rows + 0.5)) * RESOLUTION
    depth = (keepout.radii - np.abs(places[..., None] - keepout.centres)).max(axis=2)
    assert set(cells[depth > 0]) == {90} and set(cells[depth < -0.21]) == {-1}
    assert 0 not in cells and (depth > 0).sum() * RESOLUTION**2 == pytest.approx(
        np.pi * 1.64, rel=0.02
    )
    assert keepout.like(Keepout(keepout.centres[::-1] + 0.05, keepout.radii[::-1]))
    assert not keepout.like(Keepout(keepout.centres[:1], keepout.radii[:1]))
    assert Keepout(keepout.centres[:0], keepout.radii[:0]).grid()[1].tolist() == [[-1]]


def test_a_walker_gets_no_cost():
    robot = Robot("brake", Scanner())
    robot.walls, robot.wish = [(-2 + 4j, 9 + 4j)], lambda: (0.0, 0.0)
    for step in range(25):
        robot.people = {"walker": 3 + 0.1j * step - 1j}
        robot.run(0.1)
    assert not len(keepout_of(robot).centres)


@pytest.mark.parametrize(
    ("sent", "speed", "bypassed", "unmoved"),
    [
        (0.09, lambda t: 0.5, True, False),
        (0.5, lambda t: 0.5, False, False),
        (0.0, lambda t: max(0.0, 0.5 - 0.2 * t), False, False),  # weak brakes have their own words
        (None, lambda t: 0.5, False, False),
        (0.5, lambda t: 0.0, False, True),
        (0.0, lambda t: 0.0, False, False),
    ],
)
def test_a_base_that_does_not_follow_is_named(sent, speed, bypassed, unmoved):
    monitor, x = BaseMonitor(0.15, 1.0), 0.0
    for t in np.arange(0, 4, 0.05):
        x += speed(t) * 0.05
        monitor.send(sent, nanoseconds(100 + t))
        monitor.hear(at(x, speed(t)), nanoseconds(100 + t))
    assert (bool(monitor.bypassed), bool(monitor.unmoved)) == (bypassed, unmoved)
    assert reasons.weak_base(monitor.bypassed) == monitor.bypassed  # so nothing is certified


@pytest.mark.parametrize(("late", "blamed"), [(0.0, False), (0.3, True)])
def test_a_smoother_that_repeats_a_stamp_is_not_blamed_on_the_clocks(late, blamed):
    nominal, stamp = Input("nominal command", 0.42, 0.1), nanoseconds(100 - late)
    for now in map(nanoseconds, np.arange(100, 101, 0.05)):
        nominal.hear(Command(), stamp, now, now)
    assert (nominal.silent(now, now), "clock" in nominal.lateness(now, now)) == (not blamed, blamed)


@pytest.mark.parametrize(("goal", "kept"), [(4.0, True), (9.0, False)])
def test_the_plan_is_kept_on_the_final_approach_where_nav2_sends_no_more(goal, kept):
    path, ahead = ControllerPath(5.0, TransformTree()), Command((0.5, 0.0, 0.0))
    path.hear(np.array([[0.0, 0.0], [goal, 0.0]]), "odom", 0)
    found = [path.ahead(at(t / 2, 0.5), ahead, nanoseconds(t)) is not None for t in range(7)]
    assert found == [True] * 6 + [kept]


def test_a_stamp_that_never_advances_is_no_silence():
    nominal = Input("nominal command", 0.42, 0.1)
    for now in map(nanoseconds, np.arange(100, 103, 0.05)):
        nominal.hear(Command(), nanoseconds(100), now, now)
    assert not nominal.silent(now, now) and "does not advance" in nominal.lateness(now, now)


@pytest.mark.parametrize(("pace", "always"), [(0.0, True), (0.18, False)])
def test_someone_very_slow_is_not_taken_to_stand_for_good(pace, always):
    robot, stands = Robot("brake", Scanner()), []
    robot.walls, robot.wish = [(-2 + 4j, 9 + 4j)], lambda: (0.0, 0.0)
    for step in range(60):
        robot.people = {"slow": 3 + 0.1j * pace * step}
        robot.run(0.1)
        stands.append(len(keepout_of(robot).centres))
    assert all(stands[20:]) == always
