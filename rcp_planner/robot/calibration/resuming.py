"""Go on from a saved state, under settings that may have changed since."""

from dataclasses import replace
from typing import Any

from rcp_planner.conformal.certificate import Certificate
from rcp_planner.robot.calibration.adoption import reviewed
from rcp_planner.robot.calibration.loop import CalibrationLoop
from rcp_planner.robot.calibration.state import LoopState
from rcp_planner.robot.conditions import differences
from rcp_planner.scoring.flaws import OTHER_SETTINGS, RESTARTED


def resume(loop: CalibrationLoop, saved: LoopState, now: int) -> bool:
    """Put `saved` in a new loop at `now`, nanoseconds. Returns whether a rollout was cut off."""
    conditions, loop.state = loop.state.conditions, saved
    saved.journal.stamp = now or saved.journal.stamp
    pending = saved.pending and _brought_forward(saved.pending, conditions | saved.conditions)
    if (before := saved.certificate) is not None:
        certificate = _brought_forward(before, conditions | saved.conditions)
        if certificate != before:
            loop.put(
                replace(saved.offer, certified=certificate.certified, reason=certificate.reason),
                certificate,
            )
    saved.pending = pending

    changed, saved.conditions = differences(saved.conditions, conditions), conditions
    interrupted, saved.running = saved.running, False
    loop.rule.begin()
    if changed:
        loop.distrust(OTHER_SETTINGS, f"it was made with {changed}")
    elif interrupted:
        loop.lose(RESTARTED)
    r_max = loop.calibration.r_max
    if r_max is not None and r_max > saved.offer.radius:
        loop.rule.widen(r_max)
    return interrupted


def _brought_forward(certificate: Certificate, conditions: dict[str, Any]) -> Certificate:
    """One from version 0.1 names no conditions, but its folder has vouched for these."""
    return replace(reviewed(certificate), conditions=certificate.conditions or conditions)
