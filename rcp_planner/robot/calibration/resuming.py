"""Go on from a saved state, under settings that may have changed since."""

from dataclasses import replace
from typing import Any

from rcp_planner.conformal.certificate import Certificate
from rcp_planner.conformal.trials import TrialState
from rcp_planner.robot.calibration.adoption import reviewed
from rcp_planner.robot.calibration.loop import CalibrationLoop
from rcp_planner.robot.calibration.rules import BudgetRule
from rcp_planner.robot.calibration.state import LoopState
from rcp_planner.robot.conditions import differences
from rcp_planner.scoring.encounters.events import CLOSE_CALL, Event
from rcp_planner.scoring.flaws import OTHER_SETTINGS, RESTARTED, TOO_SOON
from rcp_planner.scoring.spacing import Spacing, least_spacing


def resume(loop: CalibrationLoop, saved: LoopState, now: int, changed: str = "") -> bool:
    """Put `saved` in a new loop at `now`, nanoseconds. Returns whether a rollout was cut off.

    `changed`: the settings that differ from those that it was saved with, in words.
    """
    budgeted = saved.certificate is not None and bool(saved.certificate.budget)
    if (loop.budget is not None) != budgeted:
        _change_rule(loop, saved, now)
        return False
    if loop.budget is not None:
        _resume_claim(loop.budget, saved, now, changed)
        return False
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


def _resume_claim(rule: BudgetRule, saved: LoopState, now: int, changed: str) -> None:
    """Go on counting. Under other settings the caution stays, but the claim is a new one."""
    conditions, rule.loop.state = rule.loop.state.conditions, saved
    saved.journal.stamp = now or saved.journal.stamp
    if saved.running:  # someone was near, and what happened then was never judged
        saved.running = False
        rule.claim.counts.add(lost := Event(CLOSE_CALL, saved.journal.stamp))
        rule.count(lost)
    bounds = (part for part in changed.split(", and ") if not part.startswith("first radius"))
    changed = differences(saved.conditions, conditions) or ", and ".join(bounds)
    saved.conditions = conditions
    if changed:
        caution = min(max(rule.claim.caution, rule.budget.start(0.0)), rule.budget.crawling)
        rule.start_afresh(f"the claim before was made with {changed}", caution)
    else:
        rule.begin()


def _change_rule(loop: CalibrationLoop, saved: LoopState, now: int) -> None:
    """To or from the budget rule. The life's record and its spent δ stay, and all else is new."""
    state = loop.state
    state.journal, state.claim, state.delta_spent = saved.journal, saved.claim, saved.delta_spent
    state.journal.stamp = now or saved.journal.stamp
    failures = saved.trials.failures + bool(saved.trials.trial) if saved.trials else 0
    state.trials = TrialState(state.offer.radius, failures=failures)
    state.offer, state.certificate = replace(state.offer, episode=saved.offer.episode), None
    if loop.budget is None:
        loop.put(replace(state.offer, episode=saved.offer.episode + 1), None)
        loop.rule.begin()
    elif state.claim is None:
        loop.budget.begin()
    else:
        loop.budget.start_afresh("another rule was in force meanwhile")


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
