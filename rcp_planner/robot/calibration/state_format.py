"""state.json: the loop's state as JSON. Older formats lack fields, which get defaults."""

from collections import Counter
from dataclasses import asdict
from typing import Any

from rcp_planner.conformal.certificate import NO_BASIS, Certificate
from rcp_planner.conformal.confirm import Trial
from rcp_planner.conformal.monitor import ALTERNATIVES, Monitor
from rcp_planner.conformal.refutation import Refutation
from rcp_planner.conformal.trials import Floor, TrialState
from rcp_planner.control.avoidance import EVADE
from rcp_planner.errors import BadInput
from rcp_planner.prediction.types import PredictorSpec
from rcp_planner.robot.calibration.claim import Claim
from rcp_planner.robot.calibration.journal import Change, Journal, Moment
from rcp_planner.robot.calibration.state import LoopState
from rcp_planner.robot.radius_gate import RadiusUpdate
from rcp_planner.scoring.flaws import is_unfinished
from rcp_planner.scoring.rollout import Outcome, Rollout
from rcp_planner.scoring.spacing import Spacing
from rcp_planner.stored import check_types

FORMAT = 3


def encode(state: LoopState) -> dict[str, Any]:
    """All of the state, ready for JSON."""
    trials, journal = state.trials, state.journal
    return {
        "offer": asdict(state.offer),
        "monitor": state.monitor and asdict(state.monitor),
        "certificate": state.certificate and state.certificate.to_dict(),
        "pending": state.pending and state.pending.to_dict(),
        "rollouts": [asdict(rollout) for rollout in state.rollouts],
        "excluded": state.excluded,
        "delta_spent": state.delta_spent,
        "running": state.running,
        "lost": state.lost,
        "skipped": state.skipped,
        "trials": trials and asdict(trials) | {"held": trials.held and trials.held.to_dict()},
        "refutation": state.refutation and asdict(state.refutation),
        "spacing": asdict(state.spacing),
        "conditions": state.conditions,
        "claim": state.claim and state.claim.to_dict(),
        "journal": vars(journal)
        | {key: list(map(vars, getattr(journal, key))) for key in ("radii", "worst", "closest")},
    }


def decode(data: dict[str, Any]) -> LoopState:
    """The inverse. Raises KeyError, TypeError or ValueError if `data` is damaged."""
    monitor = data["monitor"]
    state = LoopState(
        offer=RadiusUpdate(**data["offer"]),
        monitor=monitor and Monitor(**{**monitor, "stakes": tuple(monitor["stakes"])}),
        certificate=data["certificate"] and Certificate.from_dict(data["certificate"]),
        pending=data["pending"] and Certificate.from_dict(data["pending"]),
        rollouts=[_rollout(item) for item in data["rollouts"]],
        excluded=Counter({**data["excluded"]}),
        delta_spent=data["delta_spent"],
        running=data["running"],
    )
    if data["format"] == 1:
        _check(state)
        _migrate(state)
        return state
    state.lost, state.conditions = data["lost"], data["conditions"]
    state.skipped = data.get("skipped", [])
    state.trials = data["trials"] and _trials(data["trials"])
    state.refutation = data["refutation"] and Refutation(**data["refutation"])
    if data["format"] > 2:
        state.claim = data["claim"] and Claim.from_dict(data["claim"])
    state.spacing = Spacing(**data["spacing"])
    journal = data["journal"]
    state.journal = Journal(
        **journal
        | {"radii": [Change(**item) for item in journal["radii"]]}
        | {key: [Moment(**item) for item in journal[key]] for key in ("worst", "closest")}
        | {"flaws": Counter({**journal["flaws"]})}
    )
    _check(state)
    return state


def _migrate(state: LoopState) -> None:
    state.lost = sum(count for flaw, count in state.excluded.items() if is_unfinished(flaw))
    state.conditions = {"avoidance": EVADE}  # the only one that there was
    for rollout in state.rollouts:
        state.journal.note_rollout(rollout, None)
    state.journal.flaws += state.excluded
    offer, basis = state.offer, state.certificate.basis if state.certificate else NO_BASIS
    start = min((rollout.start for rollout in state.rollouts), default=0)
    state.journal.radii = [Change(start, offer.episode, offer.radius, basis, offer.reason)]


def _rollout(item: dict[str, Any]) -> Rollout:
    parts = dict(item)
    parts["predictor"] = item["predictor"] and PredictorSpec(**item["predictor"])
    parts["outcome"] = item.get("outcome") and Outcome(**item["outcome"])
    return Rollout(**parts)


def _trials(item: dict[str, Any]) -> TrialState:
    parts = dict(item)
    parts["trial"] = item["trial"] and Trial(**item["trial"])
    parts["held"] = item["held"] and Certificate.from_dict(item["held"])
    parts["floor"] = item["floor"] and Floor(**item["floor"])
    return TrialState(**parts)


def _check(state: LoopState) -> None:
    """Raise BadInput for what no calibrator can have written."""
    check_types(state, LoopState)
    offer, certificate, monitor = state.offer, state.certificate, state.monitor
    if offer.certified and not (
        certificate and certificate.certified and certificate.radius == offer.radius
    ):
        raise BadInput("the radius in force is not the one that was certified")
    specs = (each.predictor for each in (certificate, state.pending, *state.rollouts) if each)
    if any(spec and spec.signature != offer.predictor for spec in specs):
        raise BadInput("its parts are for different predictors")
    chances: list[float] = []
    amounts: list[Any] = [offer.radius, state.lost, state.spacing.learned, *state.skipped]
    amounts += [rollout.score for rollout in state.rollouts]
    amounts += [*state.excluded.values(), *state.journal.flaws.values()]
    if monitor is not None:
        if len(monitor.stakes) != len(ALTERNATIVES):
            raise BadInput(f"the monitor must have {len(ALTERNATIVES)} stakes")
        amounts += [monitor.count, *monitor.stakes]
        chances += [monitor.alpha, monitor.level]
    if (trials := state.trials) is not None:
        amounts += [trials.radius, trials.failures, *filter(None, trials.scores)]
        if (trial := trials.trial) is not None:
            amounts += [trial.misses, trial.count - trial.misses]
            chances += [trial.alpha, trial.level]
    if state.claim is not None:
        counts = state.claim.counts
        amounts += [counts.encounters, counts.close_calls, counts.contacts, counts.seconds]
        in_force = certificate.budget.get("caution") if certificate else None
        if in_force not in (None, state.claim.caution):
            raise BadInput("the caution is not the one that was certified")
    if any(amount is None or amount < 0 for amount in amounts):
        raise BadInput("each radius, score and count must be at least 0")
    if not all(0 < chance < 1 for chance in chances):
        raise BadInput("each level and alpha must lie between 0 and 1")
