"""The budget rule in service: `conformal.budget` joined to the counts and to the loop's offer."""

import math
from dataclasses import dataclass, field, replace

from rcp_planner.conformal.budget import Budget
from rcp_planner.conformal.certificate import Certificate
from rcp_planner.conformal.settings import BUDGET
from rcp_planner.prediction.types import PredictorSpec
from rcp_planner.robot.calibration.claim import Claim
from rcp_planner.robot.calibration.rules.ledger import Ledger
from rcp_planner.robot.radius_gate import RadiusUpdate
from rcp_planner.scoring.encounters.events import CLOSE_CALL, ENCOUNTER, Event

NAMED = 3  # places of close calls, in the reason of a robot that is over budget


@dataclass
class BudgetRule:
    """Acts on its loop's state. An episode lasts as long as one verdict of the counts.

    Attributes:
        lapse: which premise of the claim fails at present; empty if none does.
    """

    loop: Ledger
    budget: Budget
    margin: float  # m
    r_start: float  # m
    spec: PredictorSpec
    lapse: str = "nothing has been counted since the start"
    _verdict: tuple[int, bool, bool] | None = field(default=None, init=False)

    @property
    def claim(self) -> Claim:
        """The one in force."""
        state = self.loop.state
        if state.claim is None:
            state.claim = Claim(self.budget.start(self.r_start), state.journal.stamp, "the first")
        return state.claim

    @property
    def progress(self) -> tuple[int, int]:
        """The encounters so far, and those needed for a certificate."""
        return self.claim.counts.encounters, self.budget.needed

    def begin(self) -> None:
        """Take over a state."""
        self._verdict = None
        self.issue()

    def count(self, event: Event) -> None:
        """Move the caution for something that is in the claim's counts already."""
        budget, claim = self.budget, self.claim
        moves = {ENCOUNTER: budget.after_encounter, CLOSE_CALL: budget.after_close_call}
        claim.caution = moves.get(event.kind, budget.after_contact)(claim.caution)
        claim.stretch.add({ENCOUNTER: -budget.share, CLOSE_CALL: 1.0}.get(event.kind, 0.0))
        self.loop.state.journal.stamp = event.stamp

    def start_afresh(self, why: str, caution: float | None = None) -> None:
        """Close the claim and begin another, at `caution` or else at the first radius."""
        state = self.loop.state
        caution = self.budget.start(self.r_start) if caution is None else caution
        state.claim = self.claim.succeeded(caution, state.journal.stamp, why)
        self.issue()

    def issue(self) -> None:
        """Put in force what follows from the caution, the counts and `lapse`."""
        state, claim, budget = self.loop.state, self.claim, self.budget
        limit, enough = budget.speed_limit(claim.caution), self.progress[0] >= budget.needed
        before, self._verdict = self._verdict, (claim.number, enough, limit is None)
        doubts = [self._over(limit) if limit is not None else "", self.lapse]
        if not enough:
            doubts.append(f"{self.progress[0]} of the first {budget.needed} encounters are counted")
        certificate = self._certificate("; ".join(filter(None, doubts)), limit)
        episode = state.offer.episode + (before != self._verdict and bool(state.journal.radii))
        certificate = replace(certificate, episode=episode)
        offer = RadiusUpdate.of(certificate, episode)
        if before != self._verdict or offer.certified != state.offer.certified:
            self.loop.put(offer, certificate)
        state.offer, state.certificate = offer, certificate
        claim.note(state.journal.stamp, certificate.radius, limit)

    def _over(self, limit: float) -> str:
        counts = self.claim.counts
        latest = [i for i in counts.incidents[-NAMED:] if i.frame == counts.incidents[-1].frame]
        places = ", ".join(f"({each.place[0]:.1f}, {each.place[1]:.1f})" for each in latest)
        where = f", the latest at {places} in {latest[-1].frame}" if latest else ""
        return (
            f"over budget, and so slowed to {limit:.2f} m/s: {counts.close_calls} close calls in "
            f"{counts.encounters} encounters{where}"
        )

    def _certificate(self, doubt: str, limit: float | None) -> Certificate:
        claim, budget, settings = self.claim, self.budget, self.loop.calibration
        counts, radius = claim.counts, budget.radius(claim.caution)
        slack = max(budget.slack, claim.stretch.worst)  # which is more only if many came at once
        promise = (
            f"within budget: {counts.close_calls} close calls in {counts.encounters} encounters, "
            f"and any n in a row hold at most {budget.share:g} n + {math.ceil(10 * slack) / 10:.1f}"
        )
        figures = {
            "claim": claim.number,
            "close_call_budget": budget.share,
            "close_margin": self.margin,
            "slack": slack,
            "worst_stretch": claim.stretch.worst,
            "caution": claim.caution,
            "speed_limit": limit,
            "hours": counts.hours,
            "encounters": counts.encounters,
            "close_calls": counts.close_calls,
            "contacts": counts.contacts,
            "contacts_per_hour": counts.contacts / counts.hours if counts.hours else None,
            "contacts_per_hour_bound": counts.contact_bound(settings.delta),
        }
        return Certificate(
            radius=radius,
            certified=not doubt,
            reason=doubt or promise,
            rollouts=counts.encounters,
            rank=0,
            quantile=radius,
            alpha=budget.share,
            delta=settings.delta,
            method=BUDGET,
            rule=BUDGET,
            kappa=None,
            kappa_source=None,
            deployed_radius=radius,
            r_min=budget.r_min,
            r_max=budget.r_max,
            predictor=self.spec,
            per="encounter",
            unfinished=0,
            misses=counts.close_calls,
            period=(claim.began, max(claim.began, self.loop.state.journal.stamp)),
            conditions=dict(self.loop.state.conditions),
            budget=figures,
        )
