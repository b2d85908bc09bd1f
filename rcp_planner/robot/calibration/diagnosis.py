"""What the calibrator says of itself on /diagnostics."""

import re
from dataclasses import dataclass

from rcp_planner.conformal.certificate import NO_BASIS, Certificate
from rcp_planner.conformal.settings import CONFIRM
from rcp_planner.robot.calibration.loop import CalibrationLoop
from rcp_planner.scoring.flaws import is_unfinished
from rcp_planner.scoring.outcomes import outcome_warnings, summarise

OK, WARN, ERROR = 0, 1, 2
FEWEST = 5  # rollouts of an episode, before they are remarked on


@dataclass(frozen=True)
class Diagnosis:
    """A level, a line of text, and figures by name."""

    level: int
    text: str
    values: dict[str, object]


def diagnose(loop: CalibrationLoop, unsaved: str = "") -> Diagnosis:
    """OK only for a certified radius with nothing to add. `unsaved`: why saving fails."""
    state, offer, certificate = loop.state, loop.state.offer, loop.state.certificate
    if certificate is not None and certificate.budget:
        return _of_budget(certificate, unsaved)
    notes = [] if state.pending is None else [f"{state.pending.radius:.3f} m awaits approve_radius"]
    trials = state.trials if loop.calibration.rule == CONFIRM else None
    if trials is not None and (trial := trials.trial) is not None and trial.count:
        notes.append(
            f"so far {trial.misses} of {trial.count} missed, and {trials.remaining} more without a "
            "miss would confirm it"
        )
    given = () if certificate is None else certificate.warnings
    # The note on convergence is about the rule's pace, and casts no doubt on the radius.
    warnings = [warning for warning in given if "convergence theorem" not in warning]
    # Of two that differ only in a percentage, the later is the one that holds.
    latest = {re.sub(r"\d+%", "", warning): warning for warning in warnings + _lately(loop)}
    notes += [f"warning: {warning}" for warning in latest.values()]
    level = OK if offer.certified and not notes else WARN
    if unsaved:
        notes.append(f"the state is not being saved: {unsaved}")
    verdict = "certified" if offer.certified else "not certified"
    values: dict[str, object] = {
        "radius": offer.radius,
        "certified": offer.certified,
        "basis": NO_BASIS if certificate is None else certificate.basis,
        **({"promise": certificate.promise} if certificate and certificate.promise else {}),
        "episode": offer.episode,
        "rollouts": loop.progress,
        "rollouts needed": loop.needed,
        "spacing": loop.spacing,
        "monitor evidence": state.monitor and state.monitor.evidence,
        "delta spent": state.delta_spent,
        "contacts": state.journal.contacts,
        **(
            {}
            if trials is None
            else {"failed trials": trials.failures, "last failure": trials.setback}
        ),
        **{f"left out: {reason}": count for reason, count in loop.flaws.items()},
    }
    text = "; ".join([f"radius {offer.radius:.3f} m, {verdict}: {offer.reason}", *notes])
    return Diagnosis(ERROR if offer.withdrawn or unsaved else level, text, values)


def _of_budget(certificate: Certificate, unsaved: str) -> Diagnosis:
    c, verdict = certificate, "certified" if certificate.certified else "not certified"
    values: dict[str, object] = {"radius": c.radius, "certified": c.certified, "basis": c.basis}
    values |= {name.replace("_", " "): value for name, value in c.budget.items()}
    level = ERROR if unsaved or c.budget["speed_limit"] is not None else OK if c.certified else WARN
    text = f"radius {c.radius:.3f} m, {verdict}: {c.reason}"
    return Diagnosis(level, f"{text}: {unsaved}" if unsaved else text, values)


def _lately(loop: CalibrationLoop) -> list[str]:
    """What this episode's rollouts show, before any certificate does."""
    state, settings = loop.state, loop.calibration
    count = len(state.rollouts) + state.lost
    if count < FEWEST:
        return []
    outcomes = summarise(state.rollouts, state.conditions.get("d_min", 0.0), settings.delta)
    warnings = outcome_warnings(outcomes, state.offer.radius)
    unfinished = state.lost + sum(is_unfinished(rollout.flaw) for rollout in state.rollouts)
    if unfinished > max(1, settings.alpha * count):
        reasons = (flaw for flaw, _ in loop.flaws.most_common() if is_unfinished(flaw))
        warnings.append(
            f"{unfinished} of the last {count} rollouts had a contact or were unfinished, and "
            f"count as misses ({next(reasons, 'for various reasons')})"
        )
    return warnings
