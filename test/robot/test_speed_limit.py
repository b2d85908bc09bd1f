"""The budget rule's speed limit, from the offer to the command."""

import math
from dataclasses import replace

import numpy as np
import pytest
from support.budgeted import VALUES
from support.encounters import frame, motion, stamp

from rcp_planner.prediction.forecaster import Forecaster
from rcp_planner.robot.assembly import make_guard
from rcp_planner.robot.conditions import as_it_holds
from rcp_planner.robot.inputs import Command
from rcp_planner.robot.prediction_setup import robot_prediction
from rcp_planner.robot.radius_gate import UNCOUNTED, UNHEARD, RadiusGate, RadiusUpdate

WITHIN = RadiusUpdate(0.5, True, "within budget", "ours", lapses=True)
OVER = RadiusUpdate(1.8, False, "over budget", "ours", speed_limit=0.1, lapses=True)
CORNERS = np.array([0.6 + 0.3j, -0.6 + 0.3j, -0.6 - 0.3j, 0.6 - 0.3j])


def test_a_certificate_lapses_unless_it_is_repeated_and_the_radius_stays():
    gate = RadiusGate(1.8)
    for second in range(10):
        gate.hear_offer(WITHIN, stamp(second))
        gate.pass_time(stamp(second + 0.9))
        assert gate.offer.certified
    gate.pass_time(stamp(13.5))
    assert (gate.offer.radius, gate.offer.certified, gate.offer.reason) == (0.5, False, UNCOUNTED)
    gate.hear_offer(replace(WITHIN, lapses=False), stamp(14))
    gate.pass_time(stamp(1000))
    assert gate.offer.certified


def test_only_the_budget_rule_lifts_the_limit():
    gate = RadiusGate(1.8)
    gate.hear_predictor("theirs")
    gate.hear_offer(OVER, stamp(0))
    assert (gate.speed_limit, gate.refusal[:7]) == (0.1, "refused")
    gate.pass_time(stamp(1000))
    gate.hear_offer(RadiusUpdate(0.3))
    gate.hear_offer(as_it_holds(RadiusUpdate(0.3, True, "", "theirs"), "{", {"u_max": 1}))
    assert (gate.speed_limit, gate.offer.radius) == (0.1, 0.3)
    gate.hear_offer(WITHIN)
    assert gate.speed_limit == math.inf


@pytest.mark.parametrize("first", [WITHIN, RadiusUpdate(0.3)], ids=["calibrator", "by hand"])
def test_a_new_filter_crawls_until_its_first_radius(first):
    gate = RadiusGate(1.8)
    gate.await_offer(0.1)
    gate.hear_predictor("ours")
    gate.pass_time(stamp(100))
    assert (gate.speed_limit, gate.refusal) == (0.1, UNHEARD)
    gate.hear_offer(first)
    assert (gate.speed_limit, gate.refusal) == (math.inf, "")


@pytest.mark.parametrize(
    "values",
    [
        {},
        {"avoidance": "steer", "open_space": True, "dodge": True},
        {"model": "single_integrator"},
        {"suspended": True},
    ],
    ids=["brake", "steer and dodge", "holonomic", "suspended"],
)
def test_no_corner_is_faster_than_the_crawl_once_the_base_has_had_time_to_brake(values):
    outline = tuple(CORNERS.view(float).tolist())
    values = VALUES | {"footprint": outline, "d_min": 0.25} | values
    guard, forecaster = make_guard(values), Forecaster(robot_prediction(values))
    rng, place, yaw, sent, speeds = np.random.default_rng(0), 0j, 0.0, Command(), []
    if values.get("suspended"):
        guard.suspension.begin(stamp(0))
    for step in range(200):
        time, now = step / 20, stamp(step / 20)
        guard.gate.hear_offer(replace(WITHIN if step < 20 else OVER, predictor=""), now)
        velocity = complex(*sent.linear[:2]) * np.exp(1j * yaw)
        place, yaw = place + velocity / 20, yaw + sent.yaw / 20
        guard.hear_motion(motion(place, velocity, yaw, sent.yaw), now, now, now)
        guard.hear_forecast(forecaster.update(frame(time, {"a": 9 - 1.2 * time + 0j})), "odom", now)
        if step % 20 == 0:
            wish = Command((rng.uniform(0.3, 0.5), 0.3 * ("int" in values["model"]), 0.0), 0.5)
        guard.hear_command(wish, "", now, now, now)
        sent = guard.decide(now, now).command
        speeds.append(np.abs(complex(*sent.linear[:2]) + 1j * sent.yaw * CORNERS).max())
    assert speeds[19] > 0.12
    assert 0.05 < max(speeds[32:]) <= 0.1 + 1e-6
