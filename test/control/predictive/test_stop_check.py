"""While people stay in their tubes, the robot is at rest whenever one is within d_min."""

import math

import numpy as np
import pytest
from support.driving import (
    BASE,
    CART,
    DIFFERENTIAL,
    DT,
    Base,
    corridor,
    drive,
    from_cart,
    in_body,
    wall,
)

from rcp_planner import PredictiveFilter
from rcp_planner.control.predictive import lag, stop_check
from rcp_planner.control.predictive.scene import Leeway

RADIUS, STEPS, AGE = 0.3, 30, 3  # predictions are AGE periods old when they are replaced
ROBOTS = {
    "differential": DIFFERENTIAL,
    "car": DIFFERENTIAL | {"min_turning_radius": 1.0},
    "cart": DIFFERENTIAL | {"footprint": CART, "d_min": 0.3},
    "holonomic": BASE,
    "holonomic cart": BASE | {"footprint": CART, "d_min": 0.3},
    "ideal": {"dt": DT, "u_max": 0.8, "d_min": 0.55, "model": "unicycle"},
}


def contacts(robot, avoidance, seed, **changes):
    """Sub-steps with someone within d_min of the robot while it moves, and while it is at rest.

    People close in from all round, and walk through the robot. Each prediction is as wrong as its
    tube allows, in the worst direction. The controller swerves and brakes at random, and the base
    obeys up to `reaction_time` late. Someone whom the robot leaves behind is not counted.
    """
    rng, options = np.random.default_rng(seed), ROBOTS[robot]
    safety = PredictiveFilter(
        **options | changes, avoidance=avoidance, open_space=True, dodge=False
    )
    late = rng.choice([0, 7, 15, 15]) if "a_max" in options else 0
    rates = [options.get(name, math.inf) for name in ("a_max", "a_max", "w_accel_max")]
    base, holonomic = Base(late, rates), "model" not in options
    bearings = np.exp(1j * rng.uniform(-2.2, 2.2, 5))
    velocities = -np.c_[bearings.real, bearings.imag] * rng.uniform(0.4, 1.5, (5, 1))
    meetings = rng.uniform([0.0, -0.6], [2.8, 0.6], (5, 2))
    starts = meetings - velocities * rng.uniform(3, 5, (5, 1))
    moving, resting, excused = 0, 0, np.zeros(5)
    walls = corridor(1.0) if seed % 2 else None  # with no room to go round
    for step in range(round(5 / DT)):
        if step % 12 == 0:
            nominal = [rng.uniform(0.6, 0.8), *rng.normal(0, 0.3, 1 + holonomic)]
        if step % AGE == 0:
            truth = (
                starts[:, None] + velocities[:, None] * (step + np.arange(STEPS + 1))[:, None] * DT
            )
            away = truth[:, :1] - base.pose[:2]
            radii = RADIUS * np.linspace(0.3, 1, STEPS + 1)
            predicted = truth + away / np.linalg.norm(away, axis=-1, keepdims=True) * radii[:, None]
        age, pause = step % AGE, step % 31 == 30
        result = safety.step(
            base.pose,
            np.multiply(nominal, not pause),
            predicted[:, age:],
            radii[age:],
            obstacles=walls,
        )
        if "moving away" in result.reason:
            way = [result.command[0], result.command[1] * holonomic]
            behind = in_body(base.pose, starts + velocities * step * DT) @ way < 0
            excused[behind] = step + 1 / DT  # until a stop from here would have ended
        for part, _ in enumerate(base.run(result.command), start=1):
            people = starts + velocities * (step + part / base.SUBSTEPS) * DT
            offsets = in_body(base.pose, people)
            gaps = from_cart(base.pose, people) if "footprint" in options else np.hypot(*offsets.T)
            near = gaps < options["d_min"]
            if not base.twist.any():
                resting += near.any()
            else:
                moving += (near & (excused <= step)).any()
    return moving, resting


@pytest.mark.parametrize("avoidance", ["brake", "steer"])
@pytest.mark.parametrize("robot", ROBOTS)
def test_no_contact_while_moving_even_when_cornered(robot, avoidance):
    counts = np.array([contacts(robot, avoidance, seed) for seed in range(8)])
    assert counts[:, 0].tolist() == [0] * 8
    assert counts[:, 1].any()  # people did reach the robot


def any_contact(**changes):
    return any(contacts("differential", "brake", seed, **changes)[0] for seed in range(8))


def test_it_finds_a_contact_if_the_check_forgets_the_bases_delay():
    assert any_contact(reaction_time=0.0)


def test_it_finds_a_contact_if_the_check_counts_on_harder_braking():
    assert any_contact(a_max=2.0)


def test_it_finds_a_contact_if_the_check_leaves_out_the_tubes(monkeypatch):
    judge = stop_check.StopCheck._among_people

    def blind(self, stops, scene, **options):
        scene.tubes.radii[:] = 0
        return judge(self, stops, scene, **options)

    monkeypatch.setattr(stop_check.StopCheck, "_among_people", blind)
    assert any_contact()


def test_a_base_that_still_rolls_from_a_zero_is_not_taken_to_be_at_rest(monkeypatch):
    def resumes():
        safety = PredictiveFilter(**DIFFERENTIAL)
        far, near = np.full((1, 31, 2), 9.0), np.tile([0.9, 0], (1, 31, 1))
        safety.step([0, 0, 0], [0.8, 0], far, 0.2, previous=[0.8, 0])
        safety.step([0.04, 0, 0], [0, 0], far, 0.2)
        return safety.step([0.08, 0, 0], [0.8, 0], near, 0.2).command.any()

    assert not resumes()
    monkeypatch.setattr(lag.Lag, "stray", lambda *_: (0.0, 0.0))
    assert resumes()


@pytest.mark.parametrize("footprint", [(), CART])
def test_what_passes_at_long_steps_is_clear_between_them_too(footprint):
    """Against brute force: one command, its stop at 1 ms, and people who cross at up to 3 m/s."""
    rng, dt, passed = np.random.default_rng(0), 0.25, 0
    options = DIFFERENTIAL | {"dt": dt, "footprint": footprint, "reaction_time": 0.0}
    for _ in range(400):
        v, w = rng.uniform([0.2, -1.5], [0.8, 1.5])
        start, velocity = rng.uniform([0, -2], [2.5, 2]), rng.uniform(-2.1, 2.1, 2)
        predicted = start + velocity * np.arange(7)[:, None] * dt
        result = PredictiveFilter(**options).step([0, 0, 0], [v, w], [predicted], 0.1, [v, w])
        if result.status == "passed":
            passed += 1
            braking = max(v, abs(w) / 3)
            times = np.arange(0, dt + braking, 0.001)
            scale = np.clip(1 - (times - dt) / braking, 0, 1)
            yaw = np.cumsum(w * scale) * 0.001
            robot = np.cumsum(v * scale * np.exp(1j * yaw)) * 0.001
            offsets = (complex(*start) + complex(*velocity) * times - robot) * np.exp(-1j * yaw)
            pairs = np.c_[offsets.real, offsets.imag]
            gaps = from_cart(np.zeros(3), pairs) if footprint else np.abs(offsets)
            assert gaps.min() >= 0.65 - 2e-3
    assert 100 < passed < 380


@pytest.mark.parametrize("avoidance", ["brake", "steer"])
def test_with_leeway_no_stop_comes_near_where_someone_is_now(avoidance):
    """Against brute force, along a path. Without the leeway, it counts on walkers to walk on."""
    rng, times, path = np.random.default_rng(0), np.arange(31)[:, None] * DT, [[0, 0], [9, 0]]
    nearest = {True: [], False: []}
    for _ in range(300):
        v, stands = rng.uniform(0.05, 0.8), rng.random() < 0.3
        place, velocity = rng.uniform([0.3, -0.9], [1.6, 0.9]), rng.uniform([0.5, -1], [2, 1])
        walk = [place + velocity * times * (not stands)]
        leeway = Leeway(
            np.array([complex(*place)]), np.array([stands]), np.array([False]), 0.1, 0.1
        )
        for given in (True, False):
            safety = PredictiveFilter(**DIFFERENTIAL, avoidance=avoidance, open_space=True)
            options = {"path": path, "leeway": leeway if given else None}
            result = safety.step([0, 0, 0], [0.8, 0], walk, 0.3, [v, 0], **options)
            speed, turn = result.command
            if speed > v - DT + 1e-6 and speed > 0:  # it is not just braking as hard as it can
                seconds = np.linspace(0, DT + 0.15 + speed / 2, 50)
                stop = speed * seconds * np.exp(0.5j * turn * seconds)
                gap = np.abs(stop - complex(*place)).min() - 0.55
                nearest[given].append(gap - (0.1 if stands and speed <= 0.1 else 0.3))
    assert len(nearest[True]) > 50 and min(nearest[True]) > -0.005
    assert min(nearest[False]) < -0.2


@pytest.mark.parametrize(
    ("dt", "a_max", "delay"), [(0.04, 1, 0.15), (0.1, 2, 0.1), (0.05, None, 0.3)]
)
@pytest.mark.parametrize("distance", [2.0, 2.013, 2.031])
def test_a_base_that_ramps_smoothly_and_late_rests_just_short_of_someone(
    dt, a_max, delay, distance
):
    safety = PredictiveFilter(dt=dt, a_max=a_max, reaction_time=delay)
    someone, line, x, v = np.tile([distance, 0], (1, 40, 1)), [0.0] * round(delay * 500), 0.0, 0.0
    for _ in range(round(5 / dt)):
        line += [safety.step([x, 0], [1, 0], someone, 0.0).command[0]] * round(dt * 500)
        for _ in range(round(dt * 500)):
            room = (a_max or math.inf) / 500
            change = min(room, max(-room, line.pop(0) - v))
            x, v = x + (v + (change / 2 if a_max else change)) / 500, v + change
    assert 0.5 <= distance - x < 0.65


def test_a_stop_that_begins_late_claims_nothing():
    safety, someone = PredictiveFilter(**DIFFERENTIAL), np.tile([1.3, 0], (1, 31, 1))
    assert safety.step([0, 0, 0], [0.8, 0], someone, 0.2, [0.8, 0]).status == "passed"
    late = safety.step([0.3, 0, 0], [0.8, 0], someone, 0.2, elapsed=0.25)
    assert (late.status, late.clearance > 0) == ("best_effort", True)


def test_a_point_under_the_robot_does_not_open_a_wall():
    points = np.vstack([wall((0.33, -1), (0.33, 1)), [[0, 0.15]]])
    safety = PredictiveFilter(**DIFFERENTIAL, footprint=0.3)
    assert drive(safety, [0.5, 0], lambda _: [], 2, obstacles=points).path[-1, 0] < 0.03
