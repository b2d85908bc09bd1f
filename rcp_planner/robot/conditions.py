"""The settings, beside the predictor's signature, that a certificate holds for."""

import json
from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

from rcp_planner.conformal.budget import BudgetSettings
from rcp_planner.conformal.certificate import TRACKING, Certificate
from rcp_planner.conformal.settings import BUDGET
from rcp_planner.control.avoidance import BRAKE, EVADE, STEER, AvoidanceSettings
from rcp_planner.control.settings import FilterSettings
from rcp_planner.perception.trackers import TrackerSettings
from rcp_planner.prediction.settings import PredictionSettings
from rcp_planner.robot.calibration.settings import ServiceSettings
from rcp_planner.robot.driving.settings import DrivingSettings
from rcp_planner.robot.radius_gate import RadiusUpdate
from rcp_planner.robot.settings import GuardSettings

# These differ between robots that drive and see alike.
WIRING = (
    *("agent_topics", "agent_frames", "ego_id", "fixed_frame", "default_frame"),
    *("heartbeat_topic", "heartbeat_frame", "stamped", "twist_frame"),
)
# What a certificate that does not say is taken to have been made with.
UNSTATED = {"avoidance": EVADE, **{name: getattr(PredictionSettings, name) for name in TRACKING}}
# The edition of how `brake` and `steer` drive. Raise it whenever people would notice a change:
# they react to the robot, so what was earned under other manners must be earned again.
MANNERS, FIRST_MANNERS = 2, 1


def robot_conditions(values: Mapping[str, object]) -> dict[str, Any]:
    """A robot's, from its graph's values, as they are in JSON."""
    groups = (TrackerSettings, FilterSettings, AvoidanceSettings, GuardSettings)
    found = {name: value for group in groups for name, value in asdict(group.pick(values)).items()}
    prediction = PredictionSettings.pick(values)
    found |= {name: getattr(prediction, name) for name in TRACKING}
    found["avoidance"] = found["avoidance"] or EVADE
    if found["avoidance"] != EVADE:
        found["manners"] = MANNERS
    found["count_parked"] = ServiceSettings.pick(values).count_parked
    if values.get("rule") == BUDGET:
        found["close_margin"] = BudgetSettings.pick(values).close_margin
        found["crawl_speed"] = DrivingSettings.pick(values).crawl_speed
    return dict(json.loads(json.dumps({k: v for k, v in found.items() if k not in WIRING})))


def differences(made: Mapping[str, Any], now: Mapping[str, Any]) -> str:
    """The settings that both name and that differ, in words; empty if there are none."""
    if made.get("avoidance") in (BRAKE, STEER):
        made = {"manners": FIRST_MANNERS, **made}
    return ", and ".join(
        "another release's way of driving"
        if name == "manners"
        else f"{name} = {made[name]}, not {now[name]}"
        for name in made
        if name in now and made[name] != now[name]
    )


def mismatch(certificate: Certificate, conditions: Mapping[str, Any]) -> str:
    """Why it does not hold under `conditions`; empty if it does."""
    changed = differences(UNSTATED | certificate.conditions, conditions)
    return changed and f"the certificate was made with {changed}"


def as_it_holds(offer: RadiusUpdate, stored: str, conditions: Mapping[str, Any]) -> RadiusUpdate:
    """The offer for a filter with `conditions`, given the JSON of its certificate, if any.

    The sender may be a replay, or a calibrator that was started with other settings.
    """
    if not (stored and conditions):
        return offer
    try:
        certificate = Certificate.from_dict(json.loads(stored))
        offer, why = offer.under(certificate), mismatch(certificate, conditions)
    except (ValueError, RecursionError) as error:
        why = f"its certificate cannot be read: {error}"
    why *= offer.certified
    return replace(offer, certified=False, reason=why) if why else offer
