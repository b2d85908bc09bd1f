"""The certificate that a set of scored rollouts earns."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from rcp_planner.arrays import NANOSECONDS
from rcp_planner.conformal.calibration import certify, trial_certificate
from rcp_planner.conformal.certificate import Certificate
from rcp_planner.conformal.confirm import Trial
from rcp_planner.conformal.dependence import unrepresentative, with_skipped
from rcp_planner.conformal.quantile import conformal_quantile, conformal_rank
from rcp_planner.conformal.settings import CalibrationSettings
from rcp_planner.errors import BadInput, InsufficientData
from rcp_planner.prediction.types import PredictorSpec
from rcp_planner.scoring.flaws import (
    CONTACT,
    FOREIGN,
    NO_TEST,
    SKIPPED_MISS,
    TOO_SOON,
    is_unfinished,
)
from rcp_planner.scoring.outcomes import outcome_warnings, summarise
from rcp_planner.scoring.rollout import Rollout, whole_scores

MOSTLY_UNCHECKED = 0.5


def certify_rollouts(
    rollouts: Sequence[Rollout],
    settings: CalibrationSettings,
    deployed: float | None = None,
    episode: int = 0,
    lost: int = 0,
    skipped: Sequence[float] = (),
) -> Certificate:
    """Certify on the whole rollouts by the explicit rule, and count the others by their flaw.

    A rollout is never left out for having gone badly. One that is unfinished or had a contact is
    taken to be worse than all others, so it uses up one of the misses that the rank allows; with
    more of them than that, nothing is certified. `lost` counts such ones that are not among
    `rollouts`, and `skipped` has the scores of others that began too soon, infinite for such a
    miss. Of all rollouts, counted or skipped, no larger a share may lie beyond the quantile than
    the rank allows of the counted.
    """
    scores, predictor = whole_scores(rollouts), predictor_of(rollouts)
    level = (settings.alpha, settings.delta, settings.quantile)
    flawed = [r for r in rollouts if r.flaw]
    try:
        bar = conformal_quantile(scores, *level)
    except InsufficientData as error:
        raise with_exclusions(error, flawed) from None

    bad = [r for r in flawed if r.flaw not in FOREIGN and (r.score or 0.0) > bar]
    finished = sorted(scores + [r.score or 0.0 for r in bad if r.flaw in NO_TEST])
    known = sorted(scores + [r.score or 0.0 for r in bad])
    unfinished = lost + sum(is_unfinished(r.flaw) for r in flawed)
    usual = conformal_rank(len(finished), *level)
    allowed = len(finished) - usual
    quantile = finished[usual + unfinished - 1] if unfinished <= allowed else known[-1]
    rank = known.index(quantile) + 1
    issue = partial(certify, settings=settings, predictor=predictor, deployed=deployed)
    certificate = issue(known, episode=episode, rank=rank)
    doubt, touched = "", sum(r.flaw == CONTACT for r in flawed)
    if skipped := [*skipped, *_skipped(rollouts)]:
        everyone = sorted([*finished, *skipped, *[math.inf] * unfinished])
        least = everyone[-1 - allowed * len(everyone) // (len(finished) + unfinished)]
        if least == math.inf:
            least = max(filter(math.isfinite, everyone))
            tally = with_skipped(everyone.count(math.inf), len(everyone))
            doubt = f"{tally}, by a contact or by being unfinished, and the rank allows for fewer"
        certificate = issue([max(score, least) for score in known], episode=episode, rank=rank)
        beyond = sum(score > quantile for score in everyone)
        if why := unrepresentative(beyond, len(everyone), settings.alpha):
            certificate = certificate.void(
                f"at the counted rollouts' quantile {why}, so the radius comes from them all"
            )
    if unfinished > allowed:
        room = f"and {len(finished)} whole ones allow for {allowed}"
        doubt = (
            f"{unfinished} rollouts had a contact or were unfinished, {room}"
            if touched
            else f"{unfinished} unfinished rollouts may all have been misses, {room}; let rollouts "
            "finish, or collect more of them"
        )
    if doubt:
        radius = max(certificate.radius, min(deployed or 0.0, settings.r_max or math.inf))
        certificate = replace(certificate, radius=radius).void(doubt)
    if bad:
        certificate = certificate.warn(
            f"{len(bad)} unfinished rollouts are counted in, as they had already gone badly"
        )
    counted_in = set(map(id, bad))
    excluded = Counter(r.flaw for r in flawed if id(r) not in counted_in)
    certificate = replace(certificate, excluded=dict(excluded), unfinished=unfinished)
    return certificate.warn(*_unchecked(rollouts))


def confirm_rollouts(
    rollouts: Sequence[Rollout], settings: CalibrationSettings, radius: float, level: float
) -> Certificate:
    """Test the `radius` that they were made under at `level`, in the order of time.

    Raises:
        InsufficientData: if so few could not confirm it even without a miss.
    """
    counted = [r for r in rollouts if counts_under(r, radius)]
    needed = Trial(settings.alpha, level).remaining
    left_out = [r for r in rollouts if not counts_under(r, radius)]
    if len(counted) < needed:
        error = InsufficientData(len(counted), needed, settings.alpha, settings.delta)
        raise with_exclusions(error, left_out)
    trials, seen, beyond, passed = [Trial(settings.alpha, level)], 0, 0, False
    for rollout in rollouts:
        if counts_under(rollout, radius):
            missed = is_unfinished(rollout.flaw) or (rollout.score or 0.0) > radius
            seen, beyond = seen + 1, beyond + missed
            trials.append(trials[-1].observe(missed))
            passed = passed or trials[-1].among(beyond, seen).confirmed
        for score in _skipped([rollout]):
            seen, beyond = seen + 1, beyond + (score > radius)
    best, last = max(trials, key=lambda trial: trial.evidence), trials[-1]
    worst = max(r.score or 0.0 for r in counted)
    certificate = trial_certificate(last, radius, worst, settings, predictor_of(rollouts))
    tally = f"{last.misses} of {last.count} rollouts under it missed"
    if best.confirmed and last.misses <= settings.alpha * last.count:  # as a robot would hold it
        reason = f"confirmed, without κ: {tally}"
        certificate = replace(certificate, certified=True, reason=reason, evidence=best.evidence)
        if not passed or unrepresentative(beyond, seen, settings.alpha):
            certificate = certificate.void(f"not confirmed: {with_skipped(beyond, seen)}")
    else:
        hope = "" if last.hopeless else f"; {last.remaining} more without a miss would confirm it"
        certificate = replace(certificate, certified=False, reason=f"not confirmed: {tally}{hope}")
    return replace(
        certificate,
        excluded=dict(Counter(r.flaw for r in left_out)),
        unfinished=sum(is_unfinished(r.flaw) for r in counted),
    ).warn(*_unchecked(rollouts))


def counts_under(rollout: Rollout, radius: float) -> bool:
    """Whether it enters a trial of `radius`."""
    if rollout.flaw in NO_TEST:
        return (rollout.score or 0.0) > radius
    return is_unfinished(rollout.flaw) or (not rollout.flaw and rollout.score is not None)


def with_circumstances(
    certificate: Certificate, rollouts: Sequence[Rollout], d_min: float | None
) -> Certificate:
    """Add when the counted ones of `rollouts` were made, and how they went for the robot."""
    counted = [r for r in rollouts if not r.flaw or is_unfinished(r.flaw)]
    if not counted:
        return certificate
    outcomes = {} if d_min is None else summarise(counted, d_min, certificate.delta)
    return replace(
        certificate,
        period=(min(r.start for r in counted), max(r.end for r in counted)),
        longest=max((r.end - r.start for r in counted if not r.flaw), default=0) / NANOSECONDS,
        outcomes=outcomes,
    ).warn(*outcome_warnings(outcomes, certificate.deployed_radius))


def predictor_of(rollouts: Sequence[Rollout]) -> PredictorSpec:
    """The one that all the whole rollouts share."""
    predictors = {r.predictor for r in rollouts if not r.flaw and r.predictor is not None}
    if len(predictors) > 1:
        names = " and ".join(sorted(spec.signature for spec in predictors))
        raise BadInput(
            f"the rollouts come from different predictors, {names}; calibrate each alone"
        )
    return next(iter(predictors), PredictorSpec("unknown", "unknown", 0.0, 0, 0))


def with_exclusions(error: InsufficientData, left_out: Sequence[Rollout]) -> InsufficientData:
    """The error, with the reasons why there are not more rollouts."""
    counts = Counter(r.flaw for r in left_out)
    note = "; ".join(f"{count} more left out: {flaw}" for flaw, count in counts.items())
    return InsufficientData(error.count, error.needed, error.alpha, error.delta, note)


def _skipped(rollouts: Sequence[Rollout]) -> list[float]:
    """The scores of those that began too soon; infinite for a contact, and for the unfinished."""
    scores = [r.score for r in rollouts if r.flaw == TOO_SOON and r.score is not None]
    return scores + [math.inf for r in rollouts if r.flaw == SKIPPED_MISS]


def _unchecked(rollouts: Sequence[Rollout]) -> list[str]:
    unchecked = sum(r.unchecked for r in rollouts if not r.flaw)
    total = unchecked + sum(r.checked for r in rollouts if not r.flaw)
    if unchecked <= MOSTLY_UNCHECKED * total:
        return []
    return [
        f"{unchecked / total:.0%} of the predicted positions could not be checked, as their "
        "agents were out of view; the radius says nothing about those"
    ]
