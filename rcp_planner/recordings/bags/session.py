"""What this package's own nodes left in a bag: predictions, markers, radii and verdicts."""

import json
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from rcp_planner.conformal.certificate import Certificate
from rcp_planner.conformal.settings import BUDGET, CalibrationSettings
from rcp_planner.errors import BadInput
from rcp_planner.perception.messages import (
    MissingTubes,
    predictions_of,
    read_forecast,
    read_frame,
    read_time,
)
from rcp_planner.perception.transforms import frame_name
from rcp_planner.prediction.types import ANCHORED, Forecast, Frame, PredictorSpec
from rcp_planner.recordings.bags.bag import Bag
from rcp_planner.recordings.bags.definitions import Undecodable
from rcp_planner.recordings.bags.records import Damage, Record
from rcp_planner.scoring.flaws import FRAME_CHANGED
from rcp_planner.scoring.messages import read_deployment, read_event, read_settings
from rcp_planner.scoring.rollout import Rollout
from rcp_planner.scoring.scorer import Deployment, Event

KINDS = ("Predictions", "RolloutEvent", "Radius", "RolloutScore", "AgentArray")
SCORING = ("max_gap", "agent_speed", "keep_lost", "stable_ids")  # what the scorer itself needs
# No other recorded setting is used; above all not `predictor`, which may name a module.
RECORDED = (*CalibrationSettings.rules(), *SCORING, "window", "rollouts", "conditions")
AGREEMENT = 1e-9  # metres


class Session:
    """One robot's or one simulation's topics. In another system's bag it is empty.

    Attributes:
        topics: by the short name of their type. PredictedTubes stand in for their Predictions.
        settings: the calibrator's, as they first were.
        budgeted: whether any radius that has been heard was the budget rule's. Such a radius moves
            at each encounter, so no rollout is taken to have been made under it.
        spec: of the recorded predictions, if there are any.
        episodes: the calibrator's settings in each episode, once the records have been heard.
        certificates: the live calibrator's, by the episode that each was earned in.
        withdrawals: the monitor's reasons, by the episode that each began.
    """

    def __init__(self, bag: Bag, namespace: str | None) -> None:
        self._bag = bag
        found = {kind: bag.named(f"rcp_planner/msg/{kind}") for kind in KINDS}
        shaped = bag.named("rcp_planner/msg/PredictedTubes")  # which hold their predictions
        plain = [t for t in found["Predictions"] if _space(t) not in map(_space, shaped)]
        found["Predictions"] = [*plain, *shaped]
        spaces = {_space(topic) for kind in KINDS[:2] for topic in found[kind]}
        if namespace is not None:
            chosen = f"/{namespace.strip('/')}"
            if chosen not in spaces:
                raise BadInput(f"no robot is in {chosen}; there are: {', '.join(sorted(spaces))}")
        elif len(spaces) > 1 and any(len(found[kind]) > 1 for kind in KINDS[:2]):
            raise BadInput(f"it holds {' and '.join(sorted(spaces))}; choose with --bag-namespace")
        else:
            chosen = min(spaces, default="")
        self.topics: dict[str, str] = {}
        for kind, topics in found.items():
            own = [topic for topic in topics if _space(topic) == chosen]
            if len(own or topics) == 1 and (own or len(spaces) == 1 or kind in KINDS[:2]):
                self.topics[kind] = (own or topics)[0]
            elif len(own) > 1 and kind != "AgentArray":
                raise BadInput(f"{' and '.join(own)} both carry {kind}; record only one")
        for topic in self.topics.values():
            channel = bag.topics[topic].channel
            shipped = bag.type_of(replace(channel, definition="")).names()
            if lacking := shipped - bag.type_of(channel).names():
                raise BadInput(
                    f"{topic} lacks {min(lacking)}; read it with the release that wrote it"
                )
        self._kinds = {topic: kind for kind, topic in self.topics.items()}
        self.episodes: dict[int, dict[str, Any]] = {}
        self.certificates: dict[int, Certificate] = {}
        self.withdrawals: dict[int, str] = {}
        self._verdicts: dict[tuple[int, int], tuple[float, str]] = {}
        self._frame: str | None = None  # of the latest predictions
        self._dropped: Counter[str] = Counter()
        radii = (m if hasattr(m, "settings") else m.radius for m in self._peek(*KINDS[1:3]))
        self.settings = next(filter(None, map(_settings, radii)), {})
        self.spec = next(self._specs(), None)
        self.budgeted = False

    def wanted(self, predictions: bool) -> set[str]:
        """The topics to hear: with `predictions`, the recorded ones and their ground truth."""
        kinds = ["RolloutEvent", "Radius"]
        if predictions and self.spec:
            kinds += ["Predictions", "RolloutScore"]
            if self.spec.mode == ANCHORED:
                if "AgentArray" not in self.topics:
                    raise BadInput(
                        "anchored predictions are scored against `agents`, which it lacks"
                    )
                kinds.append("AgentArray")
        return {self.topics[kind] for kind in kinds if kind in self.topics}

    def hear(self, record: Record) -> Iterator[Forecast | Frame | Event | Deployment | Damage]:
        """What a record of a wanted topic means to the scorer."""
        kind = self._kinds[record.channel.topic]
        try:
            message = self._bag.decode(record)
        except Undecodable:
            self._dropped[f"a message on {record.channel.topic} could not be decoded"] += 1
            return
        if kind == "Radius" and _settings(message).get("rule") == BUDGET:
            self.budgeted = True
        elif kind == "Radius":
            self._note(message)
            yield read_deployment(message)
        elif kind == "RolloutEvent":
            self._note(message.radius)
            yield read_event(message)
        elif kind == "AgentArray":
            yield read_frame(message)
        elif kind == "RolloutScore":
            start = read_time(message.start)
            self._verdicts[start, message.episode] = message.score, message.flaw
        elif not predictions_of(message).fault:
            try:
                forecast = read_forecast(message)
            except BadInput as error:
                self._dropped[str(error)] += 1
                return
            frame = frame_name(predictions_of(message).header.frame_id)
            if self._frame not in (None, frame):  # as when odometry first names the fixed frame
                yield Damage(FRAME_CHANGED)
            self._frame = frame
            yield forecast

    def reconcile(self, rollout: Rollout) -> Rollout:
        """Keep a flaw that only the live calibrator could see, as it also heard the filter."""
        score, flaw = self._verdicts.get((rollout.start, rollout.episode or 0), (0.0, ""))
        if rollout.flaw or rollout.score is None:
            return rollout
        if flaw:
            return replace(rollout, flaw=flaw, score=rollout.score if score >= 0 else None)
        if score > rollout.score + AGREEMENT:
            self._dropped["a rollout scored worse live than in the bag, which lacks messages"] += 1
        return rollout

    def warnings(self) -> list[str]:
        """What was left out."""
        return [f"{count} times, {what}" for what, count in self._dropped.items()]

    def _peek(self, *kinds: str) -> Iterator[Any]:
        topics = [self.topics[kind] for kind in kinds if kind in self.topics]
        return (message for _, message in self._bag.messages(topics))

    def _specs(self) -> Iterator[PredictorSpec]:
        for message in self._peek("Predictions"):
            try:
                yield read_forecast(message).spec
            except MissingTubes:
                raise BadInput(
                    "its predictions have tubes of their own, which it lacks; record "
                    "predicted_tubes too"
                ) from None
            except BadInput:
                continue

    def _note(self, radius: Any) -> None:
        if settings := _settings(radius):
            self.episodes[radius.episode] = settings
        if radius.withdrawn:
            self.withdrawals[radius.episode] = radius.reason
        if radius.certificate:
            try:
                stored = json.loads(radius.certificate)
            except ValueError:
                raise BadInput("the certificate in a radius message is not JSON") from None
            certificate = Certificate.from_dict(stored, "the certificate in a radius message")
            if certificate.episode < radius.episode:  # not one that the robot started from
                self.certificates.setdefault(certificate.episode, certificate)


def _settings(radius: Any) -> dict[str, Any]:
    return {name: value for name, value in read_settings(radius).items() if name in RECORDED}


def _space(topic: str) -> str:
    return f"/{topic.rpartition('/')[0].strip('/')}"
