"""What a user expects of a ground robot, situation by situation."""

import numpy as np
import pytest
from support.driving import (
    BASE,
    CART,
    DT,
    NOBODY,
    corridor,
    drive,
    from_cart,
    make,
    seek,
    walkers,
    wall,
)

from rcp_planner import ObstacleGrid, PredictiveFilter

both = pytest.mark.parametrize("avoidance", ["brake", "steer"])


def nearest(log, people):
    gaps = [people(k * DT)[:, 0] - pose[:2] for k, pose in enumerate(log.poses)]
    return np.linalg.norm(gaps, axis=-1).min()


@both
def test_a_parked_robot_stays_put_when_someone_walks_up(avoidance):
    log = drive(make(avoidance), [0, 0], walkers((3, 0.1, -1, 0)), 5)
    assert not log.commands.any()
    assert {(result.status, result.reason) for result in log.results} == {("passed", "")}


@both
@pytest.mark.parametrize("gap", [0.65, 1.0])
def test_someone_who_follows_changes_nothing(avoidance, gap):
    alone = drive(make(avoidance), [0.5, 0], walkers(), 6)
    followed = drive(make(avoidance), [0.5, 0], walkers((-gap - 0.12, 0, 0.5, 0)), 6)
    assert alone.path[-1, 0] == pytest.approx(2.9, abs=0.1)
    assert followed.path[-1] == pytest.approx(alone.path[-1], abs=0.02)


@both
def test_moving_away_from_inside_a_tube_is_allowed_and_claims_nothing(avoidance):
    log = drive(make(avoidance), [0.5, 0], walkers((-0.6, 0.2)), 2)
    assert (log.results[0].status, log.results[-1].status) == ("best_effort", "passed")
    assert log.path[-1, 0] > 0.8


@both
def test_a_round_robot_may_turn_away_from_its_recipient_but_not_while_touched(avoidance):
    assert drive(make(avoidance), [0, 1], walkers((0.7, 0)), 2, radius=0.4).turned > 90
    assert drive(make(avoidance), [0, 1], walkers((0.5, 0)), 2, radius=0.4).turned == 0


@both
def test_someone_who_passes_at_the_side_does_not_send_it_into_a_wall(avoidance):
    people = walkers((8, 0.9, -1.2, 0))
    log = drive(
        make(avoidance), seek((8, -0.1)), people, 13, obstacles=np.add(corridor(), [0, 0.2])
    )
    assert log.path[:, 1].min() > -1.0 + 0.3
    assert log.path[-1, 0] > 7.8


@both
def test_it_waits_still_before_someone_in_a_doorway_and_says_blocked(avoidance):
    jambs = [wall((4, side * 0.5), (4, side * 1.2)) for side in (-1, 1)]
    rng = np.random.default_rng(0)

    def noisy(time):
        return walkers((*rng.normal([4, 0], 0.03), *rng.normal(0, 0.06, 2)))(0)

    log = drive(make(avoidance), seek((8, 0)), noisy, 25, obstacles=np.vstack([corridor(), *jambs]))
    late = log.path[len(log.path) // 2 :]
    assert np.ptp(late, axis=0).max() < 0.02
    assert log.turned < 60
    assert "blocked" in log.results[-1].reason
    assert not any("blocked" in result.reason for result in log.results[: round(5 / DT)])


@both
def test_it_goes_on_and_stops_saying_blocked_once_the_way_is_free(avoidance):
    there, gone = walkers((2, 0)), walkers()
    walls = corridor(1.2)
    log = drive(
        make(avoidance), seek((5, 0)), lambda t: (there if t < 8 else gone)(t), 16, obstacles=walls
    )
    assert "blocked" in log.results[round(7.9 / DT)].reason
    assert log.results[round(9 / DT)].reason == ""
    assert log.path[-1, 0] > 4.5


@pytest.mark.parametrize(
    "options", [{}, {"min_turning_radius": 1.2}, {"footprint": CART, "d_min": 0.3}]
)
def test_steer_passes_someone_who_stands_in_a_hall_and_brake_waits(options):
    people = walkers((4, 0))
    steered, braked = (
        drive(make(a, **options), seek((9, 0)), people, 13) for a in ("steer", "brake")
    )
    assert steered.path[-1, 0] > 8
    assert np.abs(steered.path[:, 1]).max() > 0.8
    assert "best_effort" not in {result.status for result in steered.results}
    assert steered.turned < 150
    assert braked.path[-1, 0] < 3.3
    assert not braked.path[:, 1:].any()


@pytest.mark.parametrize(("shift", "side"), [(0.0, -1), (0.6, 1), (-0.6, -1)])
def test_steer_keeps_right_unless_the_room_is_on_the_left(shift, side):
    walls = np.add(corridor(2.8), [0, shift])
    log = drive(make("steer"), seek((9, 0), 0.5), walkers((2.5, 0)), 9, obstacles=walls)
    assert (side * log.path[:, 1]).max() > 0.75
    assert log.path[-1, 0] > 3.5


def test_steer_passes_with_a_holonomic_base_that_never_goes_faster_than_asked():
    safety = PredictiveFilter(**BASE, avoidance="steer", open_space=True)
    people = walkers((7, 0.05, -1, 0))
    log = drive(safety, [0.6, 0, 0], people, 9)
    assert nearest(log, people) > 0.75
    assert log.path[-1, 0] > 4.3
    assert np.linalg.norm(log.commands, axis=1).max() <= 0.6 + 1e-9


def test_a_dodge_is_best_effort_and_can_be_turned_off():
    people, walls = walkers((2.6, 0.1, -1.5, 0)), corridor(3.0)
    bold, meek = (
        drive(make("steer", dodge=d), seek((8, 0)), people, 3, 0.4, obstacles=walls)
        for d in (True, False)
    )
    assert nearest(bold, people) > nearest(meek, people) + 0.1
    assert any("dodging" in r.reason and r.status == "best_effort" for r in bold.results)
    assert not any("dodging" in r.reason for r in meek.results)


@both
def test_one_false_detection_is_at_most_a_brief_slowing(avoidance):
    def ghost(time):
        return walkers((2.0, 0.05))(0) if abs(time - 2) < 0.06 else NOBODY

    alone, log = (drive(make(avoidance), [0.8, 0], people, 4) for people in (walkers(), ghost))
    assert log.commands[20:, 0].min() > 0.6
    assert log.path[-1, 0] > alone.path[-1, 0] - 0.05
    assert not drive(make(avoidance), [0, 0], ghost, 3).commands.any()


@both
@pytest.mark.parametrize("nominal", [(0.8, 0.8), (2.0, -2.0), (0.3, 3.0), (-0.4, 0.2)])
def test_limits_keep_the_arc(avoidance, nominal):
    commands = drive(make(avoidance), nominal, walkers(), 2).commands
    assert commands[:, 1] / commands[:, 0] == pytest.approx(nominal[1] / nominal[0])
    assert (np.abs(np.diff(commands, axis=0, prepend=0)) <= np.array([1, 3]) * DT + 1e-9).all()
    assert (np.abs(commands) <= [0.8, 1.5]).all()
    assert abs(commands[-1, 0] / nominal[0]) == pytest.approx(
        min(1, 0.8 / abs(nominal[0]), 1.5 / abs(nominal[1]))
    )


def test_brake_slows_for_someone_on_the_arc_without_leaving_it():
    log = drive(make(), [0.8, 0.4], walkers((2, 2)), 8)
    assert np.hypot(log.path[:, 0], log.path[:, 1] - 2) == pytest.approx(2, abs=1e-3)
    assert not log.commands[-1].any()


@both
def test_a_zero_command_at_full_speed_is_zero_at_once(avoidance):
    result = make(avoidance).step([0, 0, 0], [0, 0], NOBODY, 0.2, previous=[0.8, 0.5])
    assert (result.status, result.command.tolist()) == ("passed", [0, 0])


@both
@pytest.mark.parametrize("nominal", [(0.6, 0.5), (0, 1)])
def test_no_corner_of_a_cart_goes_into_a_wall(avoidance, nominal):
    walls = corridor(1.2)
    log = drive(make(avoidance, footprint=CART, d_min=0.3), nominal, walkers(), 5, obstacles=walls)
    assert min(from_cart(pose, walls).min() for pose in log.poses) > 0.01
    assert log.turned > 5


@both
def test_a_car_is_never_asked_for_a_tighter_turn_than_it_has(avoidance):
    safety = make(avoidance, min_turning_radius=1.5)
    commands = drive(safety, seek((6, 3)), walkers((3, 1), (7, 2, -0.8, 0)), 10).commands
    assert (np.abs(commands[:, 1]) * 1.5 <= np.abs(commands[:, 0]) + 1e-9).all()
    assert np.abs(commands[:, 1]).max() > 0.3
    safety.reset()
    spin = safety.step([0, 0, 0], [0, 1], NOBODY, 0.2)
    assert not spin.command.any()
    assert "min_turning_radius" in spin.reason


def test_steer_never_goes_where_no_sensor_has_looked():
    x, y = np.meshgrid(*[np.arange(200) * 0.05 - 2.975] * 2, indexing="ij")
    free = (np.abs(y) < 0.6) & (x > -0.5) & (x < 5)
    grid = ObstacleGrid(np.array([-3.0, -3.0]), 0.05, np.zeros_like(free), free)
    round_someone = drive(make("steer"), seek((8, 0)), walkers((3, 0)), 10, obstacles=grid)
    onward = drive(make("steer"), [0.8, 0], walkers(), 12, obstacles=grid)
    for log in (round_someone, onward):
        assert np.abs(log.path[:, 1]).max() < 0.6 - 0.27
    assert round_someone.path[-1, 0] < 2.3
    assert 4 < onward.path[-1, 0] < 5 - 0.27
    assert "no sensor has seen" in onward.results[-1].reason


def test_steer_without_obstacle_data_brakes_and_says_so():
    safety = PredictiveFilter(**BASE, avoidance="steer")
    log = drive(safety, [0.8, 0, 0], walkers((3, 0)), 6)
    assert not log.path[:, 1].any()
    assert all("braking in place of steering" in result.reason for result in log.results)


def test_steer_follows_the_controllers_path_round_a_corner():
    path = np.vstack([wall((0, 0), (1, 0)), wall((1, 0), (1, 6))])
    beyond = walkers((2.8, 0))(0)  # in the way of the bare command, but not of the path
    bare, told = (
        make("steer").step([0, 0, 0], [0.8, 0], beyond, 0.2, [0.8, 0], path=p) for p in (None, path)
    )
    assert (bare.status, told.status) == ("modified", "passed")


def test_a_short_horizon_caps_the_speed_and_says_so():
    far = walkers((30, 0))
    log = drive(make(), [0.8, 0], lambda time: far(time)[:, :13], 2)
    assert log.commands[-1, 0] == pytest.approx(0.6 - DT - 0.15)  # a stop from it takes 0.6 s
    assert "raise horizon" in log.results[-1].reason


def test_blocked_comes_however_short_the_steps_are():
    safety, someone = make(), walkers((0.76, 0))(0)
    for elapsed in [0.0, 0.001, 0.1] * 35:
        result = safety.step([0, 0, 0], [0.8, 0], someone, 0.2, elapsed=elapsed)
    assert "blocked" in result.reason


def test_steer_turns_away_from_a_wall_that_it_stands_against():
    jamb = wall((0.36, -1), (0.36, 0.05))  # as near as it stops to a wall in a grid
    log = drive(make("steer"), seek((3, 1.5), 0.5), walkers(), 8, obstacles=jamb)
    assert log.path[-1, 0] > 2
    assert min(np.linalg.norm(jamb - pose[:2], axis=1).min() for pose in log.poses) > 0.3
