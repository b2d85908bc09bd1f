"""The certificate that a set of scored rollouts earns."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from rcp_planner.conformal.calibration import CalibrationSettings, certify
from rcp_planner.conformal.certificate import Certificate
from rcp_planner.errors import BadInput, InsufficientData
from rcp_planner.prediction.types import PredictorSpec
from rcp_planner.scoring.rollout import Rollout, whole_scores

MOSTLY_UNCHECKED = 0.5


def certify_rollouts(
    rollouts: Sequence[Rollout],
    settings: CalibrationSettings,
    deployed: float | None = None,
    episode: int = 0,
) -> Certificate:
    """Certify on the whole rollouts, and count the others by their flaw.

    A rollout is never left out for having gone badly: a flawed one whose score had already passed
    the quantile of the whole ones is counted in, which can only raise the quantile.
    """
    scores = whole_scores(rollouts)
    flawed = [r for r in rollouts if r.flaw]
    predictors = {r.predictor for r in rollouts if not r.flaw and r.predictor is not None}
    if len(predictors) > 1:
        names = " and ".join(sorted(spec.signature for spec in predictors))
        raise BadInput(
            f"the rollouts come from different predictors, {names}; calibrate each alone"
        )
    predictor = next(iter(predictors), PredictorSpec("unknown", "unknown", 0.0, 0, 0))
    try:
        certificate = certify(scores, settings, predictor, deployed, episode=episode)
    except InsufficientData as error:
        counts = Counter(r.flaw for r in flawed)
        note = "; ".join(f"{count} more left out: {flaw}" for flaw, count in counts.items())
        raise InsufficientData(error.count, error.needed, error.alpha, error.delta, note) from None

    bar = certificate.quantile
    bad = [r.score for r in flawed if r.score is not None and r.score > bar]
    if bad:
        certificate = certify(scores + bad, settings, predictor, deployed, episode=episode).warn(
            f"{len(bad)} unfinished rollouts are counted in, as they had already gone badly"
        )
    unchecked = sum(r.unchecked for r in rollouts if not r.flaw)
    total = unchecked + sum(r.checked for r in rollouts if not r.flaw)
    if unchecked > MOSTLY_UNCHECKED * total:
        certificate = certificate.warn(
            f"{unchecked / total:.0%} of the predicted positions could not be checked, as their "
            "agents were out of view; the radius says nothing about those"
        )
    excluded = Counter(r.flaw for r in flawed if r.score is None or r.score <= bar)
    return replace(certificate, excluded=dict(excluded))
