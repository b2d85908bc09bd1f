"""The horizon and the reach that a robot works out, and how it drives with them."""

import numpy as np
import pytest
from support.recordings import EPOCH, agent_array, header, message
from support.walkers import TICK

from rcp_planner import BadInput, PredictiveFilter
from rcp_planner.control.reasons import NO_LATENCY
from rcp_planner.perception.trackers import TrackerSettings
from rcp_planner.prediction.forecaster import Forecaster, PredictionSettings
from rcp_planner.prediction.types import Frame
from rcp_planner.robot.live_predictor import LivePredictor
from rcp_planner.robot.prediction_setup import robot_prediction
from rcp_planner.robot.settings import GuardSettings
from rcp_planner.scoring.scorer import Event, RolloutScorer

LIMITS = {"model": "unicycle", "u_max": 0.5, "w_max": 1.5, "a_max": 1.0, "w_accel_max": 3.0}
LIMITS |= {"d_min": 0.55, "avoidance": "brake"}
ROBOT = LIMITS | {"rule": "confirm", "predictor": "kalman", "acceleration_noise": 0.35}
ROBOT |= {"tube": "widening", "keep_lost": 1.0, "agent_speed": 2.0}
PERIOD = 0.04


def test_a_released_file_gets_what_it_got():
    assert robot_prediction({"model": "unicycle", "a_max": 0.1}) == PredictionSettings()


def test_the_horizon_covers_the_oldest_data_and_the_stop_and_the_reach_their_travel():
    settings = robot_prediction(ROBOT)  # 0.42 s old, 0.04 s held, 0.15 s late, 0.5 s of braking
    assert (settings.horizon, settings.reach) == (12, 1.1)  # 0.55 + 0.61 × 0.5 + 0.125 + 0.1 m
    faster = robot_prediction(ROBOT | {"u_max": 0.8, "footprint": [0.4]})
    assert (faster.horizon, faster.reach) == (15, 1.9)


def test_what_is_given_is_kept_and_only_the_confirm_rule_gets_a_reach():
    given = robot_prediction(ROBOT | {"horizon": 5, "reach": 3})
    assert (given.horizon, given.reach) == (5, 3)
    assert robot_prediction(ROBOT | {"rule": "explicit"}).reach is None


def test_approaches_are_scored_only_where_the_robot_stops_within_a_known_reach():
    robot = ROBOT | {"score": "approach"}
    assert robot_prediction(robot).robot_bounds == (0.5, 0.43, 0.55, 0.0)
    cart = robot | {"footprint": [0.4, 0.3, -0.4, 0.3, -0.4, -0.3, 0.4, -0.3]}
    assert robot_prediction(cart).robot_bounds == (0.5, 0.43, 0.55, 0.5)
    for change in ({"rule": "explicit"}, {"avoidance": "evade", "reach": 3}):
        assert robot_prediction(robot | change).approach is None


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        (ROBOT | {"reach": 0.9}, r"raise reach to 1\.1 m"),
        ({"model": "double_integrator", "reach": 5}, "set v_max"),
        (ROBOT | {"a_max": 0.001}, "raise dt"),
    ],
)
def test_settings_that_cannot_be_sound_are_refused(values, cause):
    with pytest.raises(BadInput, match=cause):
        robot_prediction(values)


def live(**values):
    return LivePredictor(TrackerSettings(), PredictionSettings(**values), GuardSettings(), 0)


@pytest.mark.parametrize(("latency", "age"), [(None, 0), (0.0, 0), (0.25, 250_000_000)])
def test_zero_stamps_need_a_declared_latency_which_is_used(latency, age):
    predictor = live(tracker_latency=latency)
    forecast = predictor.read("agents", agent_array(0, [(1, 0)]), EPOCH, 0)
    assert (forecast.stamp, forecast.unstamped) == (EPOCH - age, latency is None)
    assert predictor.warning == (NO_LATENCY if latency is None else "")


def test_a_real_stamp_is_taken_as_it_is():
    forecast = live(tracker_latency=0.25).read("agents", agent_array(EPOCH, []), EPOCH + TICK, 0)
    assert (forecast.stamp, forecast.unstamped) == (EPOCH, False)


def test_reach_counts_from_where_the_robot_was_at_the_trackers_stamp():
    predictor, now = live(reach=2.0), EPOCH + 2 * TICK
    odometry = message(
        "nav_msgs/msg/Odometry",
        header=header(now),
        pose__pose__position=(3, 1, 0),
        twist__twist__linear=(0.5, 0, 0),
    )
    predictor.hear_odometry(odometry, now, 0)
    forecast = predictor.read("agents", agent_array(EPOCH, []), now, 0)
    assert forecast.robot == pytest.approx([2.9, 1])
    later = now + 8 * TICK
    assert predictor.read("agents", agent_array(later, []), later, 8 * TICK).robot is None


def drive(people, radius, seconds, **changes):
    """Along x, behind a tracker 0.1 s late. Gives each step's (time, x, speed), and a rollout."""
    settings = robot_prediction(ROBOT | changes)
    safety, forecaster = PredictiveFilter(dt=PERIOD, **LIMITS), Forecaster(settings)
    scorer, log, x, speed, tick = RolloutScorer.from_settings(settings), [(0, 0, 0)], 0.0, 0.0, 0
    scorer.hear_event(Event(0, "start"))
    for now in np.arange(0.1, seconds, PERIOD):
        if now >= tick / 10 + 0.1 - 1e-9:
            seen, then = people(tick), np.interp(tick / 10, *np.array(log).T[:2])
            places = np.array([*seen.values()], dtype=float).reshape(-1, 2)
            frame = Frame(tick * TICK, tuple(seen), places, robot=np.array([then, 0]))
            forecast, tick = forecaster.update(frame), tick + 1
            scorer.hear_forecast(forecast)
        times = np.arange(now - forecast.stamp / 1e9, settings.horizon * settings.dt, PERIOD)
        speed = safety.step((x, 0, 0), (0.5, 0), *forecast.tubes_at(radius, times)).command[0]
        log.append((now, x, speed))
        x += speed * PERIOD
    scorer.hear_event(Event(forecast.stamp, "end"))
    return np.array(log), scorer.finish()[0]


def test_one_false_detection_in_the_way_only_slows_the_robot_briefly():
    log, _ = drive(lambda tick: {"x": (1.8, 0)} if tick == 20 else {}, 2.0, 4)
    speeds = log[log[:, 0] > 1, 2]
    assert 0.2 < speeds.min() < 0.5
    assert (speeds < 0.5).sum() * PERIOD < 0.5


def test_someone_who_passes_at_a_metre_costs_less_than_under_a_constant_tube():
    def lost_seconds(tube):
        log, _ = drive(lambda tick: {"a": (7 - 0.13 * tick, 1.0)}, 1.1, 7, tube=tube)
        return (1 - log[log[:, 0] > 1, 2] / 0.5).sum() * PERIOD

    assert 0 < lost_seconds("widening") < lost_seconds("constant") / 2


@pytest.mark.parametrize("score", ["error", "approach"])
def test_every_contact_while_moving_shows_in_the_rollout(score):
    """People cut in at random, hide and change ids. Under a small radius some are driven into."""
    covered = contacts = 0
    for seed in range(24):
        rng = np.random.default_rng(seed)
        turn, hide, hidden = rng.integers(12, 24), rng.integers(12, 24), rng.choice([0, 3, 12])
        steps = np.tile([-0.12, 0.0], (46, 1))
        steps[turn:, 1] = -rng.choice([0, 0.02, 0.1, 0.15])
        path = np.array([4.0, rng.uniform(0.6, 1.2)]) + steps.cumsum(axis=0)

        def people(tick, path=path, hide=hide, hidden=hidden, seed=seed):
            name = "a" if tick < hide or hidden > 9 or seed % 2 else "b"
            return {} if hide <= tick < hide + hidden else {name: path[tick]}

        log, rollout = drive(people, 0.4, 4.5, score=score)
        times, xs, speeds = log.T
        offsets = [np.interp(10 * times, range(46), axis) for axis in path.T]
        touched = (
            (np.hypot(offsets[0] - xs, offsets[1]) < 0.55) & (offsets[0] > xs) & (speeds > 0)
        ).any()
        held = not rollout.flaw and rollout.score <= 0.4
        assert not (held and touched), seed
        covered, contacts = covered + held, contacts + touched
    assert covered >= 3
    assert contacts >= 3
