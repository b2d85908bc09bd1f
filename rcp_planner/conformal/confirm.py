"""A sequential test that a radius covers, from rollouts made under that very radius."""

import math
from dataclasses import dataclass, replace

ALTERNATIVES = (0.0, 0.2, 0.5)  # the miss rates hoped for, as shares of α
HOPELESS = 20.0  # likelihood ratio of a miss rate of 2α to one of α/2
LONGEST = 40.0  # in misses expected at a rate of α: 400 rollouts at α = 0.1
_LOG_CAP = 690.0  # keeps E a finite float


def trial_level(delta: float, failures: int) -> float:
    """δ / ((f + 1)(f + 2)) after f failed trials. Over all f these sum to δ.

    A trial of a radius that does not cover either fails, which raises f, or is a false
    confirmation. So up to the first false confirmation, each f sees at most one such trial, and
    the chance of any in a whole life is at most δ. Successes cost nothing. It takes that **every**
    trial which has seen data and is not confirmed raises f, whatever ended it.
    """
    return delta / ((failures + 1) * (failures + 2))


@dataclass(frozen=True)
class Trial:
    """After k = `misses` in n = `count` rollouts, the evidence that the miss rate is under α is

        E = mean over p in {0, α/5, α/2} of (p/α)ᵏ ((1−p)/(1−α))ⁿ⁻ᵏ

    While each rollout misses with probability α or more given the past, E is a non-negative
    supermartingale from 1, and by Ville's inequality it ever reaches 1/`level` with probability at
    most `level`.
    """

    alpha: float
    level: float
    count: int = 0
    misses: int = 0

    def observe(self, missed: bool) -> "Trial":
        """The trial after one more rollout."""
        return Trial(self.alpha, self.level, self.count + 1, self.misses + int(missed))

    def among(self, misses: int, count: int) -> "Trial":
        """The trial with at least its share of the `misses` in all `count`, counted or skipped.

        The rollouts that count need not be typical: after a lull, it is the first of an encounter.
        So all say how often the radius misses, and only the counted say how sure that is. More
        misses can only lower E, so the bound on a false confirmation stands.
        """
        share = -(-misses * self.count // max(1, count))  # rounded up
        return replace(self, misses=max(self.misses, share))

    @property
    def evidence(self) -> float:
        """E."""
        logs = (self._log_ratio(share * self.alpha, self.alpha) for share in ALTERNATIVES)
        return sum(math.exp(min(log, _LOG_CAP)) for log in logs) / len(ALTERNATIVES)

    @property
    def confirmed(self) -> bool:
        """Whether the evidence says that coverage is over 1−α."""
        return self.evidence * self.level >= 1

    @property
    def hopeless(self) -> bool:
        """Whether to give up. That costs time, and never validity."""
        bad = min(2 * self.alpha, (1 + self.alpha) / 2)
        poor = self._log_ratio(bad, self.alpha / 2) >= math.log(HOPELESS)
        return poor or self.count >= LONGEST / min(self.alpha, 0.1)

    @property
    def remaining(self) -> int:
        """The further rollouts that confirm, if none of them is a miss."""
        low, high = -1, 1
        while not replace(self, count=self.count + high).confirmed:
            low, high = high, 2 * high
        while high - low > 1:
            middle = (low + high) // 2
            enough = replace(self, count=self.count + middle).confirmed
            low, high = (low, middle) if enough else (middle, high)
        return high

    def _log_ratio(self, rate: float, other: float) -> float:
        if not rate and self.misses:
            return -math.inf
        missed = self.misses * math.log(rate / other) if self.misses else 0.0
        return missed + (self.count - self.misses) * (math.log1p(-rate) - math.log1p(-other))
