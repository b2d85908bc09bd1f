"""Go on from a saved state, under settings that may have changed since."""

from dataclasses import replace
from typing import Any

from rcp_planner.conformal.certificate import Certificate
from rcp_planner.robot.calibration.adoption import reviewed
from rcp_planner.robot.calibration.loop import CalibrationLoop
from rcp_planner.robot.calibration.state import LoopState
from rcp_planner.robot.conditions import differences
from rcp_planner.scoring.flaws import OTHER_SETTINGS, RESTARTED, TOO_SOON
from rcp_planner.scoring.spacing import Spacing, least_spacing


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
    if spacing := least_spacing(loop.calibration, loop.window):
        _space_out(loop, spacing)
    r_max = loop.calibration.r_max
    if r_max is not None and r_max > saved.offer.radius:
        loop.rule.widen(r_max)
    return interrupted


def _space_out(loop: CalibrationLoop, seconds: float) -> None:
    """Claim nothing from rollouts that were counted under a shorter spacing than `seconds`."""

    def too_close(certificate: Certificate | None) -> bool:
        return bool(certificate and certificate.certified and (certificate.spacing or 0) < seconds)

    state, spacing = loop.state, Spacing()
    kept = [r for r in state.rollouts if r.flaw or not spacing.admit(r, seconds).flaw]
    dropped, state.rollouts = len(state.rollouts) - len(kept), kept
    loop.exclude(TOO_SOON, dropped)
    if too_close(state.pending):
        state.pending = None
    trials = state.trials
    in_trial = trials is not None and trials.trial is not None and dropped > 0
    if in_trial or too_close(state.certificate) or too_close(trials.held if trials else None):
        loop.rule.doubt(f"its rollouts were under {seconds:g} s apart, which spacing now forbids")


def _brought_forward(certificate: Certificate, conditions: dict[str, Any]) -> Certificate:
    """One from version 0.1 names no conditions, but its folder has vouched for these."""
    return replace(reviewed(certificate), conditions=certificate.conditions or conditions)
