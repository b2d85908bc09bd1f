"""Silence when idle, suspension, and limits in ROS time, for each way to avoid."""

import numpy as np
import pytest
from support.obstacles import Rig

from rcp_planner.control.reasons import is_idle, is_suspended
from rcp_planner.errors import BadInput
from rcp_planner.robot.assembly import avoidance_warning, make_guard
from rcp_planner.robot.inputs import Command

WAYS = pytest.mark.parametrize("avoidance", ["evade", "brake", "steer"])
DRONE = {"model": "double_integrator", "dim": 3, "r_max": 1.0}


def new_rig(avoidance, **values):
    return Rig(avoidance=avoidance, open_space=avoidance == "steer", **values)


def asked(rig, ticks, *command):
    return [(rig.sense(0.04), rig.ask(*command))[1] for _ in range(ticks)]


def unasked(rig, ticks):
    return [(rig.sense(0.04), rig.guard.decide(rig.now, rig.now))[1] for _ in range(ticks)]


@WAYS
@pytest.mark.parametrize("seconds", [0.013, 0.02, 0.04, 0.06])
def test_the_ramp_is_the_same_however_much_ros_time_lies_between_ticks(avoidance, seconds):
    rig, speeds = new_rig(avoidance), []
    for _ in range(round(0.4 / seconds)):
        rig.sense(seconds)
        speeds.append(rig.ask().command.linear[0])
    ideal = 0.04 + seconds * np.arange(len(speeds))
    # Evade goes by whole periods: it rounds to the nearest, and answers from one further on.
    assert speeds == pytest.approx(ideal, abs=1.5 * 0.04 if avoidance == "evade" else 1e-6)


@WAYS
def test_a_jump_back_of_the_clock_does_not_freeze_the_ramp(avoidance):
    rig = new_rig(avoidance)
    asked(rig, 3)
    rig.now -= 50 * 10**9
    assert asked(rig, 14)[-1].command.linear[0] == 0.5


@WAYS
def test_after_a_goal_come_some_zeros_and_then_silence(avoidance):
    rig = new_rig(avoidance, idle_timeout=0.4)
    asked(rig, 5)
    asked(rig, 15, 0.0)
    after = unasked(rig, 40)
    sent = [decision for decision in after if not decision.silent]
    assert {decision.command for decision in sent} == {Command()}
    assert len(sent) == 10 + 10  # until the command is stale, and then the burst
    assert all(decision.idle and is_idle(decision.result.reason) for decision in after[10:])
    assert not asked(rig, 1)[0].silent


def test_a_controller_that_dies_under_way_is_an_error_for_as_long_as_the_zeros_last():
    rig = new_rig("brake", idle_timeout=0.4)
    asked(rig, 15)
    after = unasked(rig, 40)
    assert (after[10].command, after[10].idle, after[10].silent) == (Command(), False, False)
    assert after[10].result.reason.startswith("nominal command: stale")
    assert (after[-1].idle, after[-1].silent) == (True, True)


def test_however_long_the_filter_was_held_up_zeros_come_before_the_silence():
    rig = new_rig("brake", idle_timeout=0.4)
    asked(rig, 15)
    rig.sense(60)
    assert [decision.silent for decision in unasked(rig, 12)] == [False] * 10 + [True] * 2


def test_zeros_that_are_asked_for_broken_commands_and_no_idle_timeout_are_never_silent():
    rig = new_rig("brake", idle_timeout=0.1)
    decisions = asked(rig, 30, 0.0) + unasked(new_rig("brake"), 30)
    for _ in range(30):
        rig.guard.nominal.reject("the nominal command is not finite", rig.now)
        decisions += unasked(rig, 1)
    assert not any(decision.silent or decision.idle for decision in decisions)


def test_an_idle_robot_whose_sensors_have_died_stays_silent_but_is_not_well():
    rig = new_rig("brake", idle_timeout=0.1)
    unasked(rig, 9)
    decision = rig.guard.decide(rig.now + 10**9, rig.now + 10**9)
    assert (decision.silent, decision.idle) == (True, False)
    assert "odometry: stale" in decision.result.reason


@WAYS
def test_suspended_it_crawls_on_its_arc_at_once_and_avoids_again_when_the_time_is_up(avoidance):
    rig = new_rig(avoidance, suspend_time=1.0)
    asked(rig, 20, 0.5, 0.25)
    rig.guard.suspension.begin(rig.now)
    rig.people = [0.6 + 0j]
    decisions = asked(rig, 35, 0.5, 0.25)
    assert {is_suspended(decision.result.reason) for decision in decisions[:24]} == {True}
    assert max(decision.command.linear[0] for decision in decisions) <= 0.1 + 1e-9
    last = decisions[23]
    assert (last.command.linear[0], last.command.yaw) == pytest.approx((0.1, 0.05))
    assert (last.result.status, last.result.clearance) == ("best_effort", pytest.approx(-0.1))
    assert not is_suspended(decisions[24].result.reason)
    assert decisions[-1].command.linear[0] <= 0


def test_suspended_it_still_keeps_its_limits_and_stops_on_a_fault():
    rig = new_rig("brake", v_reverse=0.0)
    rig.guard.suspension.begin(rig.now)
    assert asked(rig, 9, -0.5)[-1].command == Command()
    stop = rig.guard.decide(rig.now + 10**9, rig.now + 10**9).result
    assert (stop.status, is_suspended(stop.reason)) == ("stopped", True)


def test_a_crawl_that_avoided_nobody_is_not_repeated_as_safe_once_avoidance_resumes():
    rig = new_rig("brake")
    rig.people = [0.6 + 0j]
    rig.guard.suspension.begin(rig.now)
    assert asked(rig, 1)[0].command.linear[0] > 0
    rig.guard.suspension.end()
    rig.sense(0.01)
    result = rig.guard.decide(rig.now, rig.now, tick=False).result
    assert (result.status, result.clearance) == ("best_effort", pytest.approx(-0.1, abs=0.01))


def test_a_jump_back_of_the_clock_does_not_prolong_a_suspension():
    rig = new_rig("brake")
    rig.guard.suspension.begin(rig.now)
    rig.now -= 10**9
    assert not any(decision.suspended for decision in asked(rig, 50))


def test_a_drone_may_neither_fall_silent_nor_be_suspended():
    with pytest.raises(BadInput, match="hover"):
        make_guard({**DRONE, "idle_timeout": 1})
    for guard in (make_guard(DRONE), new_rig("brake", suspend_time=0).guard):
        with pytest.raises(BadInput, match="cannot be"):
            guard.suspension.begin(0)


@pytest.mark.parametrize(
    ("values", "warned"),
    [({}, True), ({"model": "unicycle"}, True), ({"avoidance": "evade"}, False), (DRONE, False)],
)
def test_only_a_ground_robot_that_has_not_chosen_is_warned(values, warned):
    assert bool(avoidance_warning(values)) == warned


@pytest.mark.parametrize("avoidance", ["brake", "steer"])
def test_a_base_that_is_taken_to_stop_dead_is_warned_of(avoidance):
    values = {"avoidance": avoidance, "reaction_time": 0.3}
    assert "a_max is unset" in avoidance_warning(values)
    assert not avoidance_warning(values | {"a_max": 1.0})


@pytest.mark.parametrize("apart", [0.0, 0.001, 0.039])
def test_commands_between_the_ticks_do_not_keep_a_held_up_robot_from_saying_blocked(apart):
    rig = new_rig("brake")
    rig.people = [0.75 + 0j]
    for _ in range(110):
        rig.sense(0.04 - apart)
        tick = rig.guard.decide(rig.now, rig.now)
        rig.position += tick.command.linear[0] * 0.04
        rig.sense(apart)
        rig.guard.hear_command(Command((0.5, 0.0, 0.0)), "", rig.now, rig.now)
        answer = rig.guard.decide(rig.now, rig.now, tick=False)
    assert "blocked" in tick.result.reason
    assert "blocked" in answer.result.reason


def test_a_zero_between_two_ticks_is_not_kept_waiting():
    rig = new_rig("brake")
    assert asked(rig, 5)[-1].result.status == "modified"
    rig.guard.hear_command(Command(), "", rig.now, rig.now)
    assert rig.guard.decide(rig.now, rig.now, tick=False).command == Command()


@pytest.mark.parametrize("avoidance", ["brake", "steer"])
def test_a_holonomic_base_slides_and_turns_as_asked_and_keeps_off_someone_beside_it(avoidance):
    holonomic = {"model": "single_integrator", "w_max": None, "w_accel_max": None}
    rig, command = new_rig(avoidance, **holonomic), Command((0.0, 0.4, 0.0), 0.1)

    def sent():
        for _ in range(20):
            rig.sense(0.04)
            rig.guard.hear_command(command, "", rig.now, rig.now)
            decision = rig.guard.decide(rig.now, rig.now)
        return decision.command

    rig.yaw, rig.people = np.pi / 2, [3 + 0j]
    assert sent() == command
    rig.people = [-0.72 + 0j]  # to its left
    assert sent().linear[1] < 0.1
