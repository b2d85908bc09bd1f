"""The confirm rule in service: `conformal.trials` joined to the loop's episodes."""

from dataclasses import replace

from rcp_planner.conformal.certificate import CONFIRMED, Certificate
from rcp_planner.conformal.settings import CONFIRM
from rcp_planner.conformal.trials import Confirmer, TrialState
from rcp_planner.errors import BadInput
from rcp_planner.prediction.types import PredictorSpec
from rcp_planner.robot.calibration.rules.ledger import Ledger
from rcp_planner.robot.radius_gate import RadiusUpdate
from rcp_planner.scoring.certification import counts_under
from rcp_planner.scoring.flaws import is_unfinished
from rcp_planner.scoring.rollout import Rollout


class ConfirmRule:
    """Acts on its loop's state. A trial is one episode, and the time that it is held another."""

    def __init__(self, loop: Ledger, spec: PredictorSpec | None) -> None:
        if spec is None:
            raise BadInput("the confirm rule needs `spec`, the predictions that it is for")
        self._loop, self._spec = loop, spec
        self._confirmer: Confirmer | None = None

    @property
    def progress(self) -> tuple[int, int]:
        """The rollouts so far and the least needed: to confirm, or else for the next proposal."""
        trials, hold = self._machine.state, self._loop.rollouts
        if trials.trial is None:
            return max(0, hold - trials.wait), hold
        return trials.trial.count, trials.trial.count + trials.remaining

    def begin(self) -> None:
        """Take over a state. A radius in it that was not confirmed goes on trial."""
        loop, state, machine = self._loop, self._loop.state, self._machine
        trials, certificate = machine.state, state.certificate
        if certificate is not None and certificate.basis == CONFIRMED:
            if trials.held != certificate:  # from another life: it is held as it is
                machine.hold(certificate)
        elif certificate is None or certificate.rule != CONFIRM or not machine.follows(certificate):
            trials.held, trials.radius = None, state.offer.radius
            trials.scores = [r.score for r in state.rollouts if not r.flaw]
            trial = machine.start(state.offer.radius)
            if certificate is not None and not certificate.certified:
                trial = replace(trial, reason=f"{trial.reason}; before: {certificate.reason}")
            state.clear_episode()
            loop.deploy(loop.stamped(trial), state.offer.episode + bool(state.journal.radii))

    def keep(self, rollout: Rollout) -> None:
        """File a rollout with the episode. Outside a trial, only the latest are of use."""
        loop, state = self._loop, self._loop.state
        if not counts_under(rollout, state.offer.radius) or rollout.score is None:
            loop.exclude(rollout.flaw)
            state.lost += is_unfinished(rollout.flaw)
            return
        state.rollouts.append(rollout)
        if self._machine.state.trial is None:
            del state.rollouts[: -loop.rollouts]

    def observe(self, score: float | None, counted: bool, alarmed: bool) -> None:
        """Act on the rollout just kept."""
        loop, state, machine = self._loop, self._loop.state, self._machine
        # What is not saved must not help: a restart would forget the misses among it.
        helps = loop.saved or score is None or score > state.offer.radius
        changed = machine.observe(score, counted and helps and not alarmed)
        if alarmed:
            held = machine.state.trial is None
            changed = machine.withdraw(loop.alarm_cause("its tubes"))
            if held:
                changed = replace(changed, reason=f"withdrawn: {changed.reason}")
        if changed is not None:
            self._deploy(changed, at_once=alarmed)
        elif machine.due:
            self._consider(machine.propose())

    def scores_since_proposal(self) -> list[float | None]:
        """With None for the unfinished."""
        trials = self._machine.state
        return trials.scores[max(0, len(trials.scores) - self.progress[0]) :]

    def approve(self, pending: Certificate) -> None:
        """Put it on trial."""
        self._deploy(self._machine.start(pending.radius))

    def doubt(self, why: str) -> None:
        """Keep the radius, forget all that was shown of it, and put it on trial again."""
        machine = self._machine
        machine.state.held, machine.state.floor, machine.state.scores = None, None, []
        trial = machine.start(self._loop.state.offer.radius)
        self._deploy(replace(trial, reason=f"{trial.reason}; before: {why}"))

    def widen(self, r_max: float) -> None:
        """Try the new r_max at once, if the old one has failed."""
        machine = self._machine
        if machine.state.trial is None and machine.state.held is None:
            self._deploy(machine.start(r_max))

    @property
    def _machine(self) -> Confirmer:
        loop, state = self._loop, self._loop.state
        state.trials = state.trials or TrialState(state.offer.radius)
        if self._confirmer is None or self._confirmer.state is not state.trials:  # it was loaded
            self._confirmer = Confirmer(
                state.trials, loop.calibration, self._spec, loop.rollouts, self._describe
            )
        return self._confirmer

    def _describe(self, certificate: Certificate) -> Certificate:
        state = self._loop.state
        unfinished = state.lost + sum(is_unfinished(r.flaw) for r in state.rollouts)
        return self._loop.describe(replace(certificate, unfinished=unfinished))

    def _consider(self, proposal: Certificate | None) -> None:
        loop, state = self._loop, self._loop.state
        if proposal is None:
            state.pending = None
        elif not loop.needs_approval or proposal.radius >= state.offer.radius:
            self.approve(proposal)
        elif state.pending is None or proposal.radius > state.pending.radius:
            # An operator who has read one proposal never approves a smaller one unseen.
            reason = f"proposed by {len(self._machine.state.scores)} scores; once {proposal.reason}"
            state.pending = loop.stamped(replace(proposal, reason=reason))

    def _deploy(self, certificate: Certificate, at_once: bool = False) -> None:
        loop, state, trials = self._loop, self._loop.state, self._machine.state
        if not certificate.certified:
            certificate = loop.stamped(certificate)
        # With nothing confirmed to fall back on, a failure is an error until one is.
        failed = at_once or state.offer.withdrawn or trials.trial is None
        offer = RadiusUpdate.of(certificate, state.offer.episode + 1)
        state.clear_episode()
        state.delta_spent = loop.calibration.delta * (1 - 1 / (trials.failures + 2))
        loop.put(replace(offer, withdrawn=failed and not certificate.certified), certificate)
