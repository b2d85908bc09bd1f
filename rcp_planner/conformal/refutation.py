"""What the explicit rule does once a step to a smaller radius has shown κ to be false."""

from dataclasses import dataclass, replace

from scipy.special import bdtrc

from rcp_planner.conformal.certificate import Certificate
from rcp_planner.conformal.trials import WORTHWHILE

REST = 2  # episodes before a try halfway down
PATIENCE = 10  # episodes before a try beyond the failed radius, doubled with each failure


def too_many_misses(misses: int, count: int, alpha: float, level: float) -> bool:
    """Whether a miss rate of α gives so many misses or more with probability under `level`."""
    return misses > 0 and bool(bdtrc(misses - 1, count, alpha) <= level)


@dataclass(frozen=True)
class Refutation:
    """The radius `failed` did not cover, though κ and the scores under `held` promised it would.

    Left alone, the rule would widen, see the old scores, and take the same step again for ever.
    Instead it feels its way down from `held` by halves, and claims nothing for those steps.
    """

    failed: float  # metres
    held: float
    strikes: int = 0  # earlier failures
    episodes: int = 0  # since either radius last changed

    @staticmethod
    def of(certificate: Certificate, earlier: "Refutation | None") -> "Refutation | None":
        """After `certificate`'s radius has failed. Only a step down says anything about κ."""
        failed, held = certificate.radius, certificate.deployed_radius or 0.0
        if held <= failed:
            return earlier
        if earlier is None:
            return Refutation(failed, held)
        if failed < earlier.held:
            failed, held = max(failed, earlier.failed), earlier.held
        return Refutation(failed, held, earlier.strikes + 1)

    def after(self, radius: float, covered: bool) -> "Refutation | None":
        """After one more episode under `radius`. Covering where it once failed clears it."""
        if covered and radius < self.held:
            return None if radius <= self.failed else replace(self, held=radius, episodes=0)
        return replace(self, episodes=self.episodes + 1)

    def apply(self, certificate: Certificate) -> Certificate:
        """Limit the next radius. Below `held` it is not certified."""
        fact = f"κ was refuted by a step down to {self.failed:.3f} m"
        radius = max(certificate.radius, self._least())
        if WORTHWHILE * self.held < radius < self.held:
            radius = self.held
        certificate = replace(certificate, radius=radius, floor=self.held)
        if radius < self.held:
            return certificate.void(f"{fact}, so a step below {self.held:.3f} m is only a try")
        return certificate.warn(f"{fact}; rule: confirm needs no κ")

    def _least(self) -> float:
        if self.episodes >= PATIENCE * 2**self.strikes:
            return 0.0
        return (self.failed + self.held) / 2 if self.episodes >= REST else self.held
