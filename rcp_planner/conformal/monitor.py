"""An anytime-valid test that rollouts leave their tubes more often than α."""

from dataclasses import dataclass, replace

# The miss rates tested against, as shares of the way from α to 1.
ALTERNATIVES = (0.1, 0.25, 0.5, 0.9)
RENEWAL = 500  # rollouts under one radius, after which a robot stakes afresh


@dataclass(frozen=True)
class Monitor:
    """Bets on misses, from every possible change point at once.

    For each alternative p, with xₜ = 1 for a miss and wₜ = 1 / (t (t + 1)):

        Sₜ(p) = (Sₜ₋₁(p) + wₜ) · (p/α)^xₜ · ((1−p)/(1−α))^(1−xₜ)
        Eₜ = mean over p of Sₜ(p) + 1/(t + 1)

    The weights sum to 1, and the last term is the weight not yet placed. While each rollout misses
    with probability at most α given the past, E is a non-negative supermartingale from 1. By
    Ville's inequality it ever reaches 1/`level` with probability at most `level`.
    """

    alpha: float
    level: float
    count: int = 0
    stakes: tuple[float, ...] = (0.0,) * len(ALTERNATIVES)

    def observe(self, missed: bool) -> "Monitor":
        """The monitor after one more rollout."""
        count = self.count + 1
        weight = 1 / (count * (count + 1))
        stakes = tuple(
            (stake + weight) * (1 + share * (1 / self.alpha - 1) if missed else 1 - share)
            for stake, share in zip(self.stakes, ALTERNATIVES, strict=True)
        )
        return Monitor(self.alpha, self.level, count, stakes)

    def renewed(self) -> "Monitor":
        """The monitor with a fresh stake, if the old one has grown too small to catch a change.

        The evidence so far is kept. Each stake adds at most `level` to the chance of a false alarm.
        """
        return replace(self, count=0) if self.count >= RENEWAL else self

    @property
    def evidence(self) -> float:
        """E, the evidence against coverage."""
        return sum(self.stakes) / len(self.stakes) + 1 / (self.count + 1)

    @property
    def alarmed(self) -> bool:
        """Whether the evidence says that coverage is under 1−α."""
        return self.evidence * self.level >= 1
