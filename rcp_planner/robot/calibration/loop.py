"""The episodic loop as a state machine: rollouts in, radii out."""

from collections.abc import Callable
from dataclasses import replace

from rcp_planner.arrays import NANOSECONDS
from rcp_planner.conformal.certificate import Certificate
from rcp_planner.conformal.monitor import Monitor
from rcp_planner.conformal.quantile import conformal_rank
from rcp_planner.conformal.settings import CONFIRM, CalibrationSettings
from rcp_planner.errors import BadInput
from rcp_planner.prediction.types import PredictorSpec
from rcp_planner.robot.calibration.approval import speak_against
from rcp_planner.robot.calibration.rules import BudgetRule, ConfirmRule, ExplicitRule
from rcp_planner.robot.calibration.rules.ledger import Ledger
from rcp_planner.robot.calibration.settings import ServiceSettings
from rcp_planner.robot.calibration.state import LoopState
from rcp_planner.scoring.flaws import (
    BEFORE_ALARM,
    CONTACT,
    EARLIER_RADIUS,
    FOREIGN,
    FORGOTTEN,
    NO_TEST,
    OTHER_PREDICTOR,
    SPACED_OUT,
    UNCHECKED,
    is_unfinished,
)
from rcp_planner.scoring.rollout import Rollout
from rcp_planner.scoring.spacing import rollout_missed

# A task of another kind takes twice as long as any behind the certificate, and seconds more.
LONGER, MORE = 2.0, 5.0
FEWEST_LONG = 2


class CalibrationLoop(Ledger):
    """Books rollouts, watches the radius in force, and lets a rule choose the next.

    An episode lasts as long as one radius and one verdict on it are in force.
    """

    def __init__(
        self,
        state: LoopState,
        calibration: CalibrationSettings,
        rollouts: int,
        *,
        approve: bool = False,
        window: float | None = None,
        vet: Callable[[Certificate], Certificate] | None = None,
        spec: PredictorSpec | None = None,
        budget: Callable[[Ledger], BudgetRule] | None = None,
    ) -> None:
        """`rollouts` whole ones close an episode, or pass between the confirm rule's proposals.

        `vet` may add to each new certificate, or void it. The confirm rule needs `spec`.
        `budget` makes the budget rule, which then sets the radius, and no rollouts are booked.
        """
        if budget is None:
            conformal_rank(rollouts, calibration.alpha, calibration.delta, calibration.quantile)
        super().__init__(state, calibration, rollouts, approve, window, vet)
        confirms = calibration.rule == CONFIRM
        self.rule = ConfirmRule(self, spec) if confirms else ExplicitRule(self)
        self.budget = budget(self) if budget else None
        (self.budget or self.rule).begin()

    @property
    def progress(self) -> int:
        """This episode's whole rollouts so far; on trial, all that have counted."""
        return (self.budget or self.rule).progress[0]

    @property
    def needed(self) -> int:
        """What `progress` must reach, at the least, before the radius or its verdict changes."""
        return (self.budget or self.rule).progress[1]

    def add(self, rollout: Rollout) -> Rollout:
        """Book a rollout, which may change `state.offer`. Returns it as booked."""
        state, offer = self.state, self.state.offer
        if rollout.predictor is not None and rollout.predictor.signature != offer.predictor:
            rollout = replace(rollout, score=None, flaw=OTHER_PREDICTOR)
        elif (rollout.radius, rollout.episode) != (offer.radius, offer.episode):
            rollout = replace(rollout, score=None, flaw=EARLIER_RADIUS)
        elif rollout.score is None and not rollout.flaw:
            rollout = replace(rollout, flaw=UNCHECKED)
        booked = state.spacing.admit(rollout, self.spacing)
        self._book(booked, rollout.flaw)
        return booked

    def lose(self, reason: str) -> None:
        """Book an unfinished rollout of which nothing is known, whenever it began."""
        stamp, offer = self.state.journal.stamp, self.state.offer
        self._book(Rollout(stamp, stamp, None, reason, offer.radius, offer.episode), reason)

    def approve(self) -> None:
        """Deploy the radius that awaits approval, unless the rollouts since speak against it."""
        pending, monitor = self.state.pending, self.state.monitor
        if pending is None:
            raise BadInput("no radius awaits approval")
        level = ServiceSettings.false_alarm if monitor is None else monitor.level
        if speak_against(pending, self.rule.scores_since_proposal(), level):
            raise BadInput(
                f"the rollouts since have scored worse than those behind {pending.radius:.3f} "
                "m; wait for the next proposal"
            )
        self.rule.approve(pending)

    def distrust(self, flaw: str, why: str) -> None:
        """Keep the radius, drop the rollouts so far with `flaw`, and claim nothing from them."""
        state = self.state
        self.drop_rollouts(flaw)
        state.pending, state.offer = None, replace(state.offer, episode=state.offer.episode + 1)
        self.rule.doubt(why)

    def _book(self, rollout: Rollout, own_flaw: str) -> None:
        """`own_flaw`: what it had before spacing was applied."""
        state = self.state
        state.journal.note_rollout(rollout, state.conditions.get("d_min"))
        # Someone who was forgotten was in no tube, whatever the score says.
        missed = rollout_missed(rollout) or own_flaw in (CONTACT, FORGOTTEN)
        tests = own_flaw not in FOREIGN and (own_flaw not in NO_TEST or missed)
        self.rule.keep(rollout if rollout.worst is None else replace(rollout, worst=None))
        if not tests:
            return
        # A certificate takes the unfinished for misses, so its monitor must. Without one there is
        # nothing to withdraw, and they are passed over: they are never successes.
        unfinished = is_unfinished(own_flaw)
        missed |= unfinished and state.offer.certified
        if state.monitor is not None and (missed or not unfinished):
            state.monitor = state.monitor.renewed().observe(missed)
        alarmed = state.monitor is not None and state.monitor.alarmed
        counted = rollout.flaw not in SPACED_OUT
        self.rule.observe(None if unfinished else rollout.score, counted, alarmed)
        if alarmed and state.monitor is not None:
            state.monitor = Monitor(state.monitor.alpha, state.monitor.level)
            self.drop_rollouts(BEFORE_ALARM)
        self._check_length()

    def _check_length(self) -> None:
        """A score is a maximum over a rollout, so short ones say little about long ones."""
        state, certificate = self.state, self.state.certificate
        if self.window or state.monitor is None or certificate is None or not certificate.certified:
            return
        longest = certificate.longest or float("inf")
        limit = max(LONGER * longest, longest + MORE) * NANOSECONDS
        long = sum(r.end - r.start > limit for r in state.rollouts if not r.flaw)
        if long >= max(FEWEST_LONG, 2 * certificate.alpha * len(state.rollouts)):
            self.rule.doubt(
                f"its rollouts took {certificate.longest:.3g} s at most, and tasks now take over "
                f"{LONGER:g} times as long"
            )
