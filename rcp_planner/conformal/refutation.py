"""What the explicit rule does once a step to a smaller radius has shown κ to be false."""

from dataclasses import dataclass, replace

from scipy.special import bdtrc

from rcp_planner.conformal.certificate import Certificate

PATIENCE = 10  # episodes before a second try, doubled with each failure


def too_many_misses(misses: int, count: int, alpha: float, level: float) -> bool:
    """Whether a miss rate of α gives so many misses or more with probability under `level`."""
    return misses > 0 and bool(bdtrc(misses - 1, count, alpha) <= level)


@dataclass(frozen=True)
class Refutation:
    """The radius `failed` did not cover, though κ and the scores under `held` promised it would.

    Left alone, the rule would widen, see the old scores, and take the same step again for ever.
    """

    failed: float  # metres
    held: float
    strikes: int = 0  # earlier failures
    episodes: int = 0  # since this one

    @staticmethod
    def of(certificate: Certificate | None, earlier: "Refutation | None") -> "Refutation | None":
        """After `certificate`'s radius has failed. Only a step down says anything about κ."""
        if certificate is None or (certificate.deployed_radius or 0.0) <= certificate.radius:
            return earlier
        strikes = 0 if earlier is None else earlier.strikes + 1
        return Refutation(certificate.radius, certificate.deployed_radius or 0.0, strikes)

    def after(self, radius: float, covered: bool) -> "Refutation | None":
        """After one more episode under `radius`. Covering where it once failed clears it."""
        cleared = covered and radius <= self.failed
        return None if cleared else replace(self, episodes=self.episodes + 1)

    def apply(self, certificate: Certificate) -> Certificate:
        """Keep the next radius at `held` or above for a while, and later claim nothing below it."""
        fact = f"κ was refuted by the step from {self.held:.3f} to {self.failed:.3f} m"
        certificate = replace(certificate, floor=self.held)
        if certificate.radius >= self.held:
            return certificate.warn(f"{fact}; rule: confirm needs no κ")
        if self.episodes < PATIENCE * 2**self.strikes:
            held = replace(certificate, radius=self.held)
            return held.warn(f"{fact}, so the radius goes no lower; rule: confirm needs no κ")
        return certificate.void(f"{fact}, and this is another try")
