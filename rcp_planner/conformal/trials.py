"""The confirm rule as a state machine: scores in, certificates out.

    on trial ── E ≥ 1/level ──▶ held ── scores promise a tenth less ──▶ on trial
        └── given up ──▶ back to the held radius, or else to r_max

Scores that choose a radius are from before its trial, so they never enter its test.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from statistics import median

from rcp_planner.conformal.calibration import trial_certificate
from rcp_planner.conformal.certificate import Certificate
from rcp_planner.conformal.confirm import Trial, trial_level
from rcp_planner.conformal.dependence import unrepresentative, with_skipped
from rcp_planner.conformal.radius import explicit_update, project
from rcp_planner.conformal.settings import CalibrationSettings
from rcp_planner.errors import BadInput
from rcp_planner.prediction.types import PredictorSpec

AIM = 0.2  # the miss rate that a proposal aims at, as a share of α
WORTHWHILE = 0.9  # of the held radius: the largest that is worth a trial
CLEAR_OF = 1.15  # times a failed radius: the least that is tried next
CALMER = 0.8  # times the median score that proposed a failed radius: new evidence
MEMORY = 40.0  # scores kept, in misses expected at a rate of α: 400 at α = 0.1
MOST_DOUBLINGS = 8


@dataclass
class Floor:
    """No radius under `radius` is tried, until scores are calmer or `patience` more have come."""

    radius: float
    patience: int


@dataclass
class TrialState:
    """All of the rule that must survive a restart. Lengths are in metres."""

    radius: float  # in force
    trial: Trial | None = None  # of `radius`
    held: Certificate | None = None  # the last confirmed, unless it was withdrawn
    failures: int = 0  # over the whole life
    floor: Floor | None = None
    typical: float = 0.0  # the median score behind the latest trial
    scores: list[float | None] = field(default_factory=list)  # under `radius`; None if unfinished
    setback: str = ""  # why the latest trial failed, until one is confirmed
    wait: int = 0  # scores until the next proposal is considered
    seen: int = 0  # rollouts in the latest trial, counted or not
    beyond: int = 0  # misses among those

    @property
    def remaining(self) -> int:
        """The further counted rollouts that the trial takes, if none misses; 0 without a trial."""
        return max(1, self.trial.among(self.beyond, self.seen).remaining) if self.trial else 0


class Confirmer:
    """Each method that changes the radius in force, or its verdict, returns the new certificate."""

    def __init__(
        self,
        state: TrialState,
        settings: CalibrationSettings,
        predictor: PredictorSpec,
        hold: int,
        vet: Callable[[Certificate], Certificate] | None = None,
    ) -> None:
        """`hold` scores pass between proposals. `vet` may add to a confirmation, or void it."""
        if settings.r_max is None:
            raise BadInput("the confirm rule needs r_max, its first radius; set it")
        self.state, self._settings, self._r_max = state, settings, settings.r_max
        self._predictor, self._hold = predictor, hold
        self._vet = vet or (lambda certificate: certificate)
        self._memory = max(hold, round(MEMORY / min(settings.alpha, 0.1)))

    def start(self, radius: float) -> Certificate:
        """Put `radius` in force, on trial. A trial under way counts as failed."""
        state = self.state
        self._end_trial()
        if radius < state.radius:  # going back up after an alarm proposes nothing
            state.typical = self._median()
        self._move(radius)
        state.trial, state.seen, state.beyond = self._fresh_trial(), 0, 0
        certificate = self._certificate(state.trial, radius)
        if state.held is not None or not state.setback:
            return certificate
        return replace(certificate, reason=f"{certificate.reason}; before: {state.setback}")

    def hold(self, certificate: Certificate) -> None:
        """Put a radius in force that was confirmed elsewhere."""
        self._end_trial()
        self._move(certificate.radius)
        self.state.held, self.state.wait = certificate, self._hold

    def follows(self, certificate: Certificate) -> bool:
        """Whether this uncertified one is the machine's own: of a trial, or of a failed r_max."""
        return certificate.radius == self.state.radius and bool(
            self.state.trial or self.state.scores
        )

    def observe(self, score: float | None, counted: bool = True) -> Certificate | None:
        """Take a rollout made under `state.radius`.

        Args:
            score: metres; None for a contact or an unfinished rollout, which is a miss.
            counted: false for one that may choose a radius, or speak against it, but not confirm
                it. That must have been settled before it began.
        """
        state = self.state
        state.scores.append(score)
        del state.scores[: -self._memory]
        if state.trial is None:
            state.wait -= 1
            if state.floor is not None:
                state.floor.patience -= 1
            return None
        missed = score is None or score > state.radius
        state.seen, state.beyond = state.seen + 1, state.beyond + missed
        if not counted:
            return None
        trial = state.trial = state.trial.observe(missed)
        weighed = trial.among(state.beyond, state.seen)
        if trial.confirmed and (why := unrepresentative(state.beyond, state.seen, trial.alpha)):
            return self.give_up(why)
        if weighed.confirmed:
            certificate = self._vet(self._certificate(trial, state.radius))
            if not certificate.certified:
                return self.give_up(certificate.reason, floor=False)
            state.trial, state.held, state.wait = None, certificate, self._hold
            state.setback = ""
            return certificate
        if trial.hopeless:
            own = f"{trial.misses} of {trial.count} rollouts missed"
            return self.give_up(own if weighed == trial else with_skipped(state.beyond, state.seen))
        return None

    @property
    def due(self) -> bool:
        """Whether it is time to `propose`."""
        return self.state.trial is None and self.state.wait <= 0

    def propose(self) -> Certificate | None:
        """The trial that the scores so far call for, if any. `start` begins it."""
        state, s = self.state, self._settings
        state.wait = self._hold
        if state.held is None:  # r_max has failed
            recent = state.scores[-self._hold * 2 :]
            misses = sum(score is None or score > self._r_max for score in recent)
            promising = misses <= s.alpha / 2 * len(recent)
            return self._certificate(self._fresh_trial(), self._r_max) if promising else None
        if state.floor and (state.floor.patience <= 0 or self._median() < CALMER * state.typical):
            state.floor = None
        aim = self._aim()
        if aim is None or state.scores.count(None) > s.alpha / 2 * len(state.scores):
            return None
        least = max(s.r_min, state.floor.radius if state.floor else 0.0)
        radius = project(explicit_update(state.radius, aim, s.kappa or 0.0), least, s.r_max)
        if radius > WORTHWHILE * state.radius or radius == state.radius:
            return None
        return replace(self._certificate(self._fresh_trial(), radius), quantile=aim)

    def give_up(self, why: str, floor: bool = True) -> Certificate:
        """End the trial as failed, and go back to the held radius or else to r_max.

        `floor`: whether the radius itself was at fault, and not the way that it was tested.
        """
        state = self.state
        failed, trial = state.radius, state.trial or self._fresh_trial()
        self._end_trial()
        back = self._r_max if state.held is None else state.held.radius
        state.setback = f"{failed:.3f} m was given up: {why}"
        if failed < back and floor:
            wanted = max(CLEAR_OF * failed, self._aim() or 0.0)
            patience = self._memory * 2 ** min(state.failures, MOST_DOUBLINGS)
            state.floor = Floor(min(wanted, (failed + back) / 2), patience)
        state.wait = self._hold
        if state.held is not None:
            self._move(back)
            return state.held
        if failed < back or not floor:
            return self.start(back)
        state.setback = "; ".join(filter(None, (state.setback, self._advice())))
        return replace(self._certificate(trial, back), certified=False, reason=state.setback)

    def withdraw(self, why: str) -> Certificate:
        """Stop trusting the radius in force, be it on trial or held."""
        if self.state.trial is None:
            self.state.held = None
        return self.give_up(why)

    def _advice(self) -> str:
        scores, aim = self.state.scores, self._aim()
        if (unfinished := scores.count(None)) > self._settings.alpha / 2 * len(scores):
            return (
                f"{unfinished} of the last {len(scores)} had a contact or were unfinished, which "
                "no radius mends; for contacts, lower u_max, or brake or steer under rule: budget"
            )
        if aim is not None and aim > self._r_max:
            wanted = math.ceil(aim * 100) / 100
            return f"stop the robot and raise r_max: {wanted:.2f} m would cover the scores so far"
        return ""

    def _aim(self) -> float | None:
        """The score that a new one passes with probability α/5, or else the largest."""
        known = sorted(score for score in self.state.scores if score is not None)
        rank = math.ceil((len(known) + 1) * (1 - AIM * self._settings.alpha))
        return known[min(rank, len(known)) - 1] if known else None

    def _median(self) -> float:
        return median([score for score in self.state.scores if score is not None] or [0.0])

    def _fresh_trial(self) -> Trial:
        return Trial(self._settings.alpha, trial_level(self._settings.delta, self.state.failures))

    def _end_trial(self) -> None:
        trial, self.state.trial = self.state.trial, None
        self.state.failures += bool(trial and trial.count)

    def _move(self, radius: float) -> None:
        if radius != self.state.radius:
            self.state.radius, self.state.scores = radius, []

    def _certificate(self, trial: Trial, radius: float) -> Certificate:
        return trial_certificate(trial, radius, self._aim() or 0.0, self._settings, self._predictor)
