"""A radius as the calibrator offers it, and the filter's choice among offers."""

import math
from dataclasses import dataclass, replace

from rcp_planner.arrays import nanoseconds
from rcp_planner.conformal.certificate import Certificate

LAPSE = nanoseconds(4.0)  # the calibrator repeats such a radius every second
UNCOUNTED = "the calibrator is silent, so no close calls are being counted"


@dataclass(frozen=True)
class RadiusUpdate:
    """The content of a Radius message that the filter acts on."""

    radius: float  # metres
    certified: bool = False
    reason: str = "r_max, assumed until the first calibration"
    predictor: str = ""  # a PredictorSpec's signature; empty for a radius set by hand
    episode: int = 0
    withdrawn: bool = False
    speed_limit: float | None = None  # m/s, of a robot that is over budget
    lapses: bool = False  # it is certified only while the calibrator keeps repeating it

    @staticmethod
    def of(certificate: Certificate, episode: int) -> "RadiusUpdate":
        """A certificate's radius, to be deployed in `episode`."""
        c = certificate
        offer = RadiusUpdate(c.radius, c.certified, c.reason, c.predictor.signature, episode)
        return offer.under(c)

    def under(self, certificate: Certificate) -> "RadiusUpdate":
        """With what the budget rule's certificate adds to a Radius message."""
        figures = certificate.budget
        return replace(self, speed_limit=figures.get("speed_limit"), lapses=bool(figures))


class RadiusGate:
    """Refuses unfit radii, and holds a fit one back until the rollout under way has ended.

    Attributes:
        offer: the radius in force.
        refusal: why the latest offer is not used; empty if it is.
    """

    def __init__(self, r_max: float) -> None:
        self.offer = self._fallback = RadiusUpdate(r_max)
        self.refusal = ""
        self._latest: RadiusUpdate | None = None
        self._predictor = ""
        self._episode = -1  # of the calibrator's latest offer
        self._in_rollout = False
        self._heard: int | None = None

    @property
    def speed_limit(self) -> float:
        """In m/s. It holds even if the radius that it came with is refused."""
        limit = None if self._latest is None else self._latest.speed_limit
        return math.inf if limit is None else max(limit, 0.0)

    def pass_time(self, steady: int) -> None:
        """Let a certificate lapse that has not been repeated. The radius and the limit stay."""
        self._heard = steady if self._heard is None else self._heard
        if steady - self._heard > LAPSE and self._latest and self._latest.lapses:
            self._latest = replace(self._latest, certified=False, lapses=False, reason=UNCOUNTED)
            self._settle()

    def hear_offer(self, offer: RadiusUpdate, steady: int | None = None) -> None:
        """Take a new radius, at `steady` nanoseconds. One with no predictor cannot be certified."""
        self._heard = steady
        self._episode = offer.episode if offer.predictor else self._episode
        self._latest = offer if offer.predictor else replace(offer, certified=False)
        self._settle()

    def hear_predictor(self, signature: str) -> None:
        """Say which predictions the filter is getting."""
        if signature != self._predictor:
            self._predictor = signature
            if self.offer.predictor not in ("", signature):
                self.offer = self._fallback
            self._settle()

    def hear_rollout(self, running: bool, repeated: RadiusUpdate | None = None) -> None:
        """Say that a rollout has started, or is over. A start also ends the one before.

        The radius that a start has `repeated` counts if it has overtaken the latched one.
        """
        self._in_rollout = False
        if repeated is not None and repeated.predictor and repeated.episode > self._episode:
            self.hear_offer(repeated)
        self._settle()
        self._in_rollout = running

    def _settle(self) -> None:
        offer = self._latest
        if offer is None:
            return
        if not 0 <= offer.radius < math.inf:
            self.refusal = f"refused the radius {offer.radius}: it must be finite and at least 0"
        elif self._predictor and offer.predictor not in ("", self._predictor):
            self.refusal = (
                f"refused a radius calibrated for {offer.predictor}: the predictions are "
                f"{self._predictor}"
            )
        else:
            self.refusal = ""
            if offer.withdrawn or not self._in_rollout or self.offer is self._fallback:
                self.offer = offer
            elif offer.radius > self.offer.radius or not offer.certified:
                self.offer = replace(self.offer, certified=False)
