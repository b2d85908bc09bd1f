"""From an episode's scores to a certificate: the one update that nodes, bags and studies share."""

from collections.abc import Callable, Sequence

from rcp_planner.conformal.certificate import Certificate
from rcp_planner.conformal.confirm import Trial
from rcp_planner.conformal.quantile import conformal_quantile, conformal_rank
from rcp_planner.conformal.radius import check_length, explicit_update, project
from rcp_planner.conformal.settings import BUDGET, CONFIRM, KAPPA_SOURCES, CalibrationSettings
from rcp_planner.errors import BadInput
from rcp_planner.prediction.types import PredictorSpec

ROBUST_RULES = ("explicit", "implicit")
NO_SCORES = (
    "the budget rule sets the radius of a ground robot as it drives, and none from scores; use "
    "rule explicit or confirm here. `rcp-planner audit` counts a bag's close calls, and "
    "`rcp-planner study buildings` simulates the rule"
)


def certify(
    scores: Sequence[float],
    settings: CalibrationSettings,
    predictor: PredictorSpec,
    deployed: float | None = None,
    *,
    rule: str = "explicit",
    update: Callable[[float], float] | None = None,
    episode: int = 0,
    rank: int | None = None,
) -> Certificate:
    """Take the quantile of `scores` and choose the next radius.

    Args:
        scores: (n,), metres, one per rollout, all made under one radius.
        deployed: that radius. If it is unknown, the next radius is the quantile.
        rule, update: another rule than the explicit one, by name and as a function from the
            quantile to the radius that it asks for (infinity if it has none below `r_max`).
        rank: of the quantile, from 1, where unfinished rollouts call for more than the usual one.
    """
    if settings.rule == BUDGET:
        raise BadInput(NO_SCORES)
    quantile = conformal_quantile(scores, settings.alpha, settings.delta, settings.quantile)
    usual = conformal_rank(len(scores), settings.alpha, settings.delta, settings.quantile)
    rank = max(usual, rank or 0)
    if rank > usual:
        quantile = float(sorted(scores)[rank - 1])
    if deployed is not None:
        check_length("radius", deployed)
    kappa = settings.kappa
    if update is not None:
        wanted, basis = update(quantile), "valid if the bound on the agents' reaction holds"
    elif deployed is None:
        rule, wanted, kappa = "quantile", quantile, None
        basis = "valid for the recorded policy alone, as no deployed radius is known"
    elif kappa is None:
        raise BadInput("a deployed radius needs kappa, the agents' reaction to a change; give both")
    else:
        wanted = explicit_update(deployed, quantile, kappa)
        basis = f"valid if κ = {kappa:g} holds, which {KAPPA_SOURCES[settings.kappa_source]}"

    certificate = Certificate(
        radius=project(wanted, settings.r_min, settings.r_max),
        certified=True,
        reason=basis,
        rollouts=len(scores),
        rank=rank,
        quantile=quantile,
        alpha=settings.alpha,
        delta=settings.delta,
        method=settings.quantile,
        rule=rule,
        kappa=kappa,
        kappa_source=None if kappa is None else settings.kappa_source,
        deployed_radius=deployed,
        r_min=settings.r_min,
        r_max=settings.r_max,
        predictor=predictor,
        episode=episode,
        unfinished=0,
    )
    check_length("the next radius", certificate.radius)
    if rule not in (*ROBUST_RULES, "quantile"):
        certificate = certificate.void(f"the {rule} rule is a baseline with no guarantee")
    if deployed is not None and " reach(" in predictor.name:
        certificate = certificate.void("no κ holds for scores with a reach; use rule: confirm")
    if wanted > certificate.radius:
        certificate = certificate.void(
            f"clipped: the rule asks for {wanted:.3f} m, more than r_max = {settings.r_max:g} m"
        )
    if rule == "explicit" and kappa is not None and kappa >= 1 / 3:
        certificate = certificate.warn(
            "κ ≥ 1/3, so the convergence theorem does not apply; the coverage guarantee does"
        )
    return certificate


def trial_certificate(
    trial: Trial,
    radius: float,
    quantile: float,
    settings: CalibrationSettings,
    predictor: PredictorSpec,
) -> Certificate:
    """What a `trial` of `radius` has shown so far. `quantile` is only for the record."""
    if trial.confirmed:
        covered = trial.count - trial.misses
        reason = f"confirmed, without κ: {covered} of {trial.count} rollouts under it were covered"
    else:
        reason = f"on trial: it takes {trial.remaining} or more rollouts under it to confirm it"
    return Certificate(
        radius=radius,
        certified=trial.confirmed,
        reason=reason,
        rollouts=trial.count,
        rank=trial.count - trial.misses,
        quantile=quantile,
        alpha=settings.alpha,
        delta=settings.delta,
        method=settings.quantile,
        rule=CONFIRM,
        kappa=None,
        kappa_source=None,
        deployed_radius=radius,
        r_min=settings.r_min,
        r_max=settings.r_max,
        predictor=predictor,
        unfinished=0,
        misses=trial.misses,
        evidence=trial.evidence,
        level=trial.level,
    )
