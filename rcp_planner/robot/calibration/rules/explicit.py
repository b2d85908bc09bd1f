"""The paper's rule in service: each episode's quantile and κ give the next radius."""

import math
from dataclasses import replace

from rcp_planner.conformal.certificate import Certificate
from rcp_planner.conformal.refutation import Refutation, too_many_misses
from rcp_planner.conformal.settings import EXPLICIT
from rcp_planner.robot.calibration.rules.ledger import Ledger
from rcp_planner.robot.radius_gate import RadiusUpdate
from rcp_planner.scoring.certification import certify_rollouts
from rcp_planner.scoring.flaws import (
    EARLIER_RADIUS,
    FOREIGN,
    NO_TEST,
    SKIPPED_MISS,
    TOO_FEW_WHOLE,
    TOO_SOON,
    is_unfinished,
)
from rcp_planner.scoring.rollout import Rollout, whole_scores

MAX_TRIES = 10  # scored rollouts for each whole one needed, after which an episode starts anew
MAX_SKIPPED = 2000  # scores kept of the rollouts that spacing skips


class ExplicitRule:
    """Acts on its loop's state."""

    def __init__(self, loop: Ledger) -> None:
        self._loop = loop

    @property
    def progress(self) -> tuple[int, int]:
        """The episode's whole rollouts, and how many close it."""
        return len(whole_scores(self._loop.state.rollouts)), self._loop.rollouts

    def begin(self) -> None:
        """Take over a state. A trial that the confirm rule left in it has failed."""
        state = self._loop.state
        if (trials := state.trials) is not None:
            trials.failures += bool(trials.trial and trials.trial.count)
            trials.trial, trials.held, trials.scores = None, None, []
        if state.pending is not None and state.pending.rule != EXPLICIT:
            state.pending = None

    def keep(self, rollout: Rollout) -> None:
        """File a rollout with the episode."""
        loop, state = self._loop, self._loop.state
        if rollout.score is not None and rollout.flaw == TOO_SOON:
            state.skipped.append(rollout.score)
            del state.skipped[:-MAX_SKIPPED]
        if rollout.score is None or rollout.flaw in FOREIGN:
            loop.exclude(rollout.flaw)
            state.lost += is_unfinished(rollout.flaw)
            return
        state.rollouts.append(rollout)
        idle = [r for r in state.rollouts if r.flaw in NO_TEST]
        if len(idle) > loop.rollouts:  # only the worst of these can ever count
            least = min(idle, key=lambda r: r.score or 0.0)
            state.rollouts.remove(least)
            loop.exclude(least.flaw)

    def observe(self, score: float | None, counted: bool, alarmed: bool) -> None:
        """Act on the rollout just kept."""
        loop = self._loop
        if alarmed:
            self._withdraw()
        elif self.progress[0] >= loop.rollouts:
            self._close_episode()
        elif len(loop.state.rollouts) > MAX_TRIES * loop.rollouts:
            loop.drop_rollouts(TOO_FEW_WHOLE)
            loop.state.pending = None  # the rollouts that speak against it are gone
            self.doubt("nearly all rollouts under it have been unfinished, or had a contact")

    def scores_since_proposal(self) -> list[float | None]:
        """This episode's, with None for the unfinished."""
        state = self._loop.state
        scored = (r for r in state.rollouts if r.flaw not in NO_TEST)
        return [
            *(None if r.flaw else r.score for r in scored),
            *state.skipped,
            *[None] * (state.lost + state.excluded[SKIPPED_MISS]),
        ]

    def approve(self, pending: Certificate) -> None:
        """Deploy it."""
        self._loop.drop_rollouts(EARLIER_RADIUS)
        self._loop.deploy(pending, self._loop.state.offer.episode + 1)

    def doubt(self, why: str) -> None:
        """Keep the radius and the episode, and claim nothing for it."""
        loop, state = self._loop, self._loop.state
        if state.certificate is not None and state.certificate.certified:
            pending = state.pending
            loop.deploy(state.certificate.void(why), state.offer.episode)
            state.pending = pending

    def widen(self, r_max: float) -> None:
        """Move from a too small r_max to the new one. The scores go along, at the price of κ."""
        loop, state, offer = self._loop, self._loop.state, self._loop.state.offer
        if not (offer.withdrawn or "clipped" in offer.reason):
            return
        reason = f"r_max was raised from {offer.radius:.3f} m, and is assumed until a calibration"
        cost, episode = (loop.calibration.kappa or 0.0) * (r_max - offer.radius), offer.episode + 1
        state.rollouts = [
            replace(r, score=(r.score or 0.0) + cost, radius=r_max, episode=episode)
            for r in state.rollouts
        ]
        state.skipped = [score + cost for score in state.skipped]
        self._assume(RadiusUpdate(r_max, False, reason, offer.predictor, episode))

    def _close_episode(self) -> None:
        loop, state, offer = self._loop, self._loop.state, self._loop.state.offer
        certificate = loop.describe(
            certify_rollouts(
                state.rollouts,
                loop.calibration,
                offer.radius,
                offer.episode,
                state.lost,
                [*state.skipped, *[math.inf] * state.excluded[SKIPPED_MISS]],
            )
        )
        if state.monitor is not None:  # a simulation tests κ by itself, on common noise
            certificate = self._test_kappa(certificate)
        state.clear_episode()
        state.delta_spent += certificate.delta
        if loop.needs_approval and certificate.radius < offer.radius:
            state.pending, state.offer = certificate, replace(offer, episode=offer.episode + 1)
        else:
            loop.deploy(certificate, offer.episode + 1)

    def _test_kappa(self, certificate: Certificate) -> Certificate:
        state, c = self._loop.state, certificate
        scores, radius = whole_scores(state.rollouts), state.offer.radius
        if too_many_misses(sum(s > radius for s in scores), len(scores), c.alpha, c.delta):
            self._refute()
        elif state.refutation is not None:
            state.refutation = state.refutation.after(radius, c.quantile <= radius)
        return c if state.refutation is None else state.refutation.apply(c)

    def _refute(self) -> None:
        state = self._loop.state
        if state.certificate is not None:  # certified or not, the same step must not come again
            state.refutation = Refutation.of(state.certificate, state.refutation)

    def _withdraw(self) -> None:
        loop, offer = self._loop, self._loop.state.offer
        self._refute()
        radius = max(offer.radius, loop.calibration.r_max or 0.0)
        reason = f"withdrawn: {loop.alarm_cause(f'tubes of {offer.radius:.3f} m')}"
        if radius == offer.radius:
            reason += ", and r_max allows no wider one; stop the robot and raise r_max"
        self._assume(RadiusUpdate(radius, False, reason, offer.predictor, offer.episode + 1, True))

    def _assume(self, offer: RadiusUpdate) -> None:
        c = self._loop.state.certificate
        void = c and replace(c, certified=False, reason=offer.reason, radius=offer.radius)
        self._loop.put(offer, void)
