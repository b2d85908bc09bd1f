import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from rcp_planner import BadInput
from rcp_planner.arrays import nanoseconds
from rcp_planner.perception.odometry import Motion
from rcp_planner.prediction.linear import extrapolate
from rcp_planner.prediction.types import Forecast, PredictorSpec
from rcp_planner.robot.assembly import make_guard
from rcp_planner.robot.inputs import Command

NOW = nanoseconds(100)
DRONE = {"model": "double_integrator", "dim": 3, "u_max": 4}


def motion(position=(0, 0, 0), velocity=(0, 0, 0), yaw=0.0, yaw_rate=0.0):
    turn = Rotation.from_euler("z", yaw).as_matrix()
    return Motion("odom", np.array(position, float), turn, np.array(velocity, float), yaw_rate)


def feed(
    guard, now, ego=None, agents=(), velocity=0.0, command=(1.0, 0.0, 0.0), ages=(0, 0), dim=2
):
    spec = PredictorSpec("test", "receding", 0.1, 5, dim)
    points = np.array(agents, float).reshape(-1, dim)
    paths = extrapolate(points, np.zeros_like(points) + velocity, spec.times)
    guard.hear_motion(ego or motion(), now - nanoseconds(ages[0]), now, now)
    forecast = Forecast(
        now - nanoseconds(ages[1]), tuple(map(str, range(len(points)))), paths, spec
    )
    guard.hear_forecast(forecast, "odom", now)
    guard.hear_command(Command(command, 0.25), "", now, now)
    return guard.decide(now, now)


def new_guard(**values):
    return make_guard({"r_max": 1.0, **values})


def test_a_safe_command_leaves_as_it_came_whatever_the_heading():
    decision = feed(new_guard(), NOW, motion(yaw=0.7), [(9, 9)], command=(1.0, -1.0, 0.0))
    assert (decision.command, decision.result.status) == (Command((1.0, -1.0, 0.0), 0.25), "passed")


@pytest.mark.parametrize(("agent", "blocked"), [((0, 1.55), True), ((1.55, 0), False)])
def test_forward_is_the_bodys_forward(agent, blocked):
    decision = feed(new_guard(), NOW, motion(yaw=math.pi / 2), [agent])
    assert (decision.command.linear[0] < 0.5) == blocked


def test_old_inputs_are_carried_forward_to_now():
    ego = motion(velocity=(1, 0, 0))
    decision = feed(new_guard(), NOW, ego, [(4, 0)], (-2, 0), ages=(0.2, 0.3))
    assert decision.result.clearance == pytest.approx(4 - 0.2 - 0.6 - 1.5)


def test_dead_reckoning_follows_the_arc():
    later = motion(velocity=(1, 0, 0), yaw_rate=1.0).later(0.2)
    assert later.position[:2] == pytest.approx([math.sin(0.2), 1 - math.cos(0.2)], abs=1e-3)
    assert later.yaw == pytest.approx(0.2)


def test_it_stops_when_simulated_time_stands_still():
    guard = new_guard()
    feed(guard, NOW)
    assert guard.decide(NOW, NOW + nanoseconds(0.3)).result.status == "passed"
    assert "stale" in guard.decide(NOW, NOW + nanoseconds(0.45)).result.reason


def test_predictions_are_not_used_beyond_their_calibrated_horizon():
    decision = feed(new_guard(agents_timeout=5), NOW, ages=(0, 0.48))
    assert decision.command == Command()
    assert "horizon" in decision.result.reason


def test_a_command_in_a_fixed_frame_is_refused():
    with pytest.raises(BadInput, match="body frame"):
        new_guard().hear_command(Command(), "map", NOW, NOW)


def test_commands_that_come_quickly_do_not_beat_the_acceleration_limit():
    guard = new_guard(a_max=1.0)
    for tick in range(10):
        now = NOW + nanoseconds(0.04 * tick)
        feed(guard, now)
        speed = max(
            guard.decide(now + step, now, tick=False).command.linear[0] for step in range(9)
        )
    assert speed == pytest.approx(11 * 0.04)


@pytest.mark.parametrize("delayed", [False, True], ids=["silent", "a second late"])
def test_a_drone_without_odometry_brakes_and_hovers(delayed):
    guard, velocity, history = new_guard(**DRONE), np.array([2.0, -1.0, 0.5]), []
    turn = motion(yaw=1.0).rotation
    feed(guard, NOW, motion(velocity=velocity, yaw=1.0), command=(0.0, 0.0, 0.0), dim=3)
    for tick in range(1, 150):
        now = NOW + nanoseconds(0.04 * tick)
        history.append(velocity)
        if delayed and tick > 25:
            guard.hear_motion(motion(velocity=history[-25], yaw=1.0), now - 10**9, now, now)
        decision = guard.decide(now, now)
        velocity = velocity + turn @ decision.command.linear * 0.04
    assert decision.result.status == "stopped"
    assert np.abs(velocity).max() < 1e-6
    assert min(past @ history[0] for past in history) > -1e-9  # it never flew backwards


def test_after_a_brief_stop_a_base_that_still_moves_is_not_taken_to_be_at_rest():
    guard = new_guard(a_max=0.5)
    guard.stop(NOW, "one bad message")
    decision = feed(guard, NOW, motion(velocity=(1, 0, 0)), [(1.9, 0)])
    assert decision.result.status == "best_effort"  # it needs 1 m to brake, and has 0.4 m


def test_a_holonomic_base_that_spins_does_not_curve_into_a_tube():
    guard = new_guard(gamma=1.0)
    feed(guard, NOW, agents=[(0, 1.5)])
    guard.hear_command(Command((1.0, 0.0, 0.0), 4.0), "", NOW, NOW)
    x, y, _ = guard.decide(NOW, NOW).command.linear
    moved = complex(x, y) * (np.exp(4j * 0.04) - 1) / 4j
    assert abs(moved - 1.5j) >= 1.5 - 1e-5


@pytest.mark.parametrize(("frame", "turn"), [("odom", 0.5), ("map", 0.5), ("odom", 0.0)])
def test_a_turn_on_the_spot_may_be_stamped_with_a_fixed_frame_as_nav2s_docking_does(frame, turn):
    guard = new_guard(model="unicycle")
    feed(guard, NOW)
    guard.hear_command(Command(yaw=turn), frame, NOW, NOW)
    assert guard.decide(NOW, NOW).command == Command(yaw=turn)
    with pytest.raises(BadInput, match="body frame"):
        guard.hear_command(Command((0.1, 0.0, 0.0), turn), frame, NOW, NOW)


@pytest.mark.parametrize("timeout", [0.5, 5.0], ids=["too old", "past the horizon"])
def test_a_clock_that_is_behind_is_told_from_a_silence(timeout):
    guard, later = new_guard(agents_timeout=timeout), NOW + nanoseconds(0.18)
    feed(guard, NOW, ages=(0, 0.3))
    reason = guard.decide(later, later).result.reason
    assert "0.30 s old on arrival" in reason
    assert "clock is behind" in reason
    feed(guard, NOW)
    assert "clock" not in guard.decide(NOW + 10**9, NOW + 10**9).result.reason


@pytest.mark.parametrize("ages", [(0, 0), (0.3, 0), (0, 0.3)])
def test_a_decision_may_be_sent_only_while_all_its_inputs_are_within_their_timeout(ages):
    guard = new_guard()
    feed(guard, NOW, ages=ages)
    assert guard.deadline(NOW, NOW) == NOW + nanoseconds(0.5 - 0.04 - max(ages))
