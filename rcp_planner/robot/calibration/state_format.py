"""state.json: the loop's state as JSON. Format 1 lacks the later fields, which get defaults."""

from collections import Counter
from dataclasses import asdict
from typing import Any

from rcp_planner.conformal.certificate import NO_BASIS, Certificate
from rcp_planner.conformal.confirm import Trial
from rcp_planner.conformal.monitor import Monitor
from rcp_planner.conformal.radius import check_length
from rcp_planner.conformal.refutation import Refutation
from rcp_planner.conformal.trials import Floor, TrialState
from rcp_planner.control.avoidance import EVADE
from rcp_planner.errors import BadInput
from rcp_planner.prediction.types import PredictorSpec
from rcp_planner.robot.calibration.journal import Change, Journal, Moment
from rcp_planner.robot.calibration.state import LoopState
from rcp_planner.robot.radius_gate import RadiusUpdate
from rcp_planner.scoring.flaws import is_unfinished
from rcp_planner.scoring.rollout import Outcome, Rollout
from rcp_planner.scoring.spacing import Spacing

FORMAT = 2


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
        excluded=_counts(data["excluded"]),
        delta_spent=float(data["delta_spent"]),
        running=bool(data["running"]),
    )
    for length in (state.offer.radius, *(item["score"] for item in data["rollouts"])):
        check_length("each radius and score", length)
    if data["format"] == 1:
        _migrate(state)
        return state
    state.lost, state.conditions = _count(data["lost"]), dict(data["conditions"])
    state.skipped = list(data.get("skipped", ()))
    state.trials = data["trials"] and _trials(data["trials"])
    state.refutation = data["refutation"] and Refutation(**data["refutation"])
    state.spacing = Spacing(**data["spacing"])
    check_length("the spacing", state.spacing.learned)
    journal = data["journal"]
    state.journal = Journal(
        **journal
        | {"radii": [Change(**item) for item in journal["radii"]]}
        | {key: [Moment(**item) for item in journal[key]] for key in ("worst", "closest")}
        | {"flaws": _counts(journal["flaws"])}
    )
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
    trials = TrialState(**parts)
    for length in (trials.radius, *(score for score in trials.scores if score is not None)):
        check_length("each radius and score", length)
    _count(trials.failures)
    if (trial := trials.trial) is not None:
        _count(_count(trial.count) - _count(trial.misses))
        if not (0 < trial.level < 1 and 0 < trial.alpha < 1):
            raise BadInput("a trial's level and alpha must lie between 0 and 1")
    return trials


def _counts(item: dict[str, Any]) -> Counter[str]:
    return Counter({reason: _count(count) for reason, count in dict(item).items()})


def _count(value: object) -> int:
    if type(value) is not int or value < 0:
        raise BadInput(f"a count must be a whole number of at least 0, not {value!r}")
    return value
