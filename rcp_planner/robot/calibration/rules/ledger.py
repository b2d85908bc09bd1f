"""What every rule works on: the episode's rollouts, and the radius in force."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace

from rcp_planner.conformal.certificate import NO_BASIS, Certificate
from rcp_planner.conformal.monitor import Monitor
from rcp_planner.conformal.settings import CalibrationSettings
from rcp_planner.robot.calibration.journal import tally
from rcp_planner.robot.calibration.state import LoopState
from rcp_planner.robot.radius_gate import RadiusUpdate
from rcp_planner.scoring.certification import with_circumstances
from rcp_planner.scoring.flaws import (
    CONTACT,
    SKIPPED_MISS,
    is_unfinished,
)
from rcp_planner.scoring.rollout import whole_scores
from rcp_planner.scoring.spacing import least_spacing, with_spacing


class Ledger:
    """The calibrator's state, with the ways in which a rule may change it."""

    def __init__(
        self,
        state: LoopState,
        calibration: CalibrationSettings,
        rollouts: int,
        approve: bool,
        window: float | None,
        vet: Callable[[Certificate], Certificate] | None,
    ) -> None:
        self.state, self.calibration, self.rollouts = state, calibration, rollouts
        self.window = window  # seconds; None where markers cut the rollouts
        self.needs_approval, self._vet = approve, vet or (lambda certificate: certificate)
        self.saved = True  # false while a restart would forget what is booked

    @property
    def flaws(self) -> Counter[str]:
        """This episode's other rollouts so far, by reason."""
        return self.state.excluded + Counter(r.flaw for r in self.state.rollouts if r.flaw)

    @property
    def spacing(self) -> float:
        """The least seconds between counted rollouts, as things stand."""
        least = least_spacing(self.calibration, self.window)
        return max(least, self.state.spacing.learned) if least else 0.0

    def exclude(self, reason: str, count: int = 1) -> None:
        """Count rollouts that have no usable score."""
        tally(self.state.excluded, reason, count)

    def deploy(self, certificate: Certificate, episode: int) -> None:
        """Put a certificate's radius in force."""
        self.put(RadiusUpdate.of(certificate, episode), certificate)

    def put(self, offer: RadiusUpdate, certificate: Certificate | None) -> None:
        """Put an offer in force. A new radius gets a new monitor."""
        state = self.state
        if state.monitor is not None and offer.radius != state.offer.radius:
            state.monitor = Monitor(state.monitor.alpha, state.monitor.level)
        state.offer, state.certificate, state.pending = offer, certificate, None
        basis = NO_BASIS if certificate is None else certificate.basis
        state.journal.note_change(offer.episode, offer.radius, basis, offer.reason)

    def drop_rollouts(self, reason: str) -> None:
        """Start the episode's count anew."""
        self.exclude(reason, len(self.state.rollouts))
        self.state.rollouts, self.state.lost, self.state.skipped = [], 0, []

    def alarm_cause(self, tubes: str) -> str:
        """What the monitor's alarm rests on, in words. `tubes` names those in force."""
        flaws, alpha = self.flaws, f"more than {self.calibration.alpha:.0%} of rollouts"
        others = Counter({f: n for f, n in flaws.items() if is_unfinished(f) or f == SKIPPED_MISS})
        if not others:
            return f"agents left {tubes} in {alpha}"
        commonest = CONTACT if CONTACT in others else others.most_common(1)[0][0]
        return (
            f"{alpha} had someone outside {tubes}, had a contact or were unfinished ({commonest})"
        )

    def describe(self, certificate: Certificate) -> Certificate:
        """Add what a certificate holds for, and vet it on the rollouts that earned it."""
        state = self.state
        excluded = dict(state.excluded + Counter(certificate.excluded))
        certificate = replace(self.stamped(certificate), excluded=excluded)
        certificate = with_circumstances(certificate, state.rollouts, state.conditions.get("d_min"))
        if state.monitor is not None:  # a simulation's rollouts are independent by construction
            scores, given = whole_scores(state.rollouts), self.calibration.spacing
            certificate, correlated = with_spacing(certificate, scores, given)
            if self.window is not None and self.spacing:
                state.spacing.adapt(self.spacing, self.window, correlated)
        return self._vet(certificate)

    def stamped(self, certificate: Certificate) -> Certificate:
        """Add this loop's own part to a certificate."""
        return replace(
            certificate,
            per="marker" if self.window is None else "window",
            window=self.window,
            episode=self.state.offer.episode,
            spacing=self.spacing,
            conditions=dict(self.state.conditions),
        )
