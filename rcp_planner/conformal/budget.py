"""The budget rule: one number, the caution x, answers to the close calls that really happen.

    each close call   x ← x + STEP
    each contact      x ← x + STEP, but not beyond the crawl
    each encounter    x ← max(ln r_min, x − STEP b)
    radius = min(r_max, eˣ)        top speed = max(crawl, u_max min(1, r_max / eˣ))

Take any stretch of time, in which n encounters and C close calls are counted. x starts it at
ln r_min or more, each encounter takes STEP b off at most, and nothing else lowers it. From
x̄ = ln(r_max u_max / crawl) on the robot crawls, and no new close call can begin. So, with m for the
close calls that are counted from the one that takes x to x̄ until the base has slowed,

    C ≤ b n + (x̄ − ln r_min) / STEP + m

whatever people do. m is 1 where they come one at a time, and nothing bounds it but how many people
the robot can meet at once, so `Stretch` measures what C − b n has really come to.

This is the conformal controller of Lekeufack, Angelopoulos, Bajcsy, Jordan and Malik
(arXiv:2310.05921), with the close call as its loss and the crawl as its safe decision.
"""

import math
from dataclasses import dataclass

from rcp_planner.errors import BadInput
from rcp_planner.settings import Settings, setting

STEP = 0.25
LEAST_RADIUS = 0.2  # m, in place of an r_min of 0, which has no logarithm
FIRST_SECONDS = 1.0  # unless r_start is set, the first radius is the way of so long at u_max
TILT = 1.0  # λ of the bound on the contact rate; at δ = 0.05 it is the best for four contacts


@dataclass(frozen=True)
class BudgetSettings(Settings):
    """What counts as a close call, and how many the robot may have."""

    close_call_budget: float = setting(
        0.02, "Budget: close calls allowed for each encounter.", low=0, high=1, strict=True
    )
    close_margin: float = setting(
        0.1, "Moving towards someone within this of d_min is a close call, m.", low=0, high=1
    )
    r_start: float | None = setting(
        None,
        "Budget: the first radius, m; else u_max × 1 s, within r_min and r_max.",
        low=0,
        strict=True,
    )


@dataclass(frozen=True)
class Budget:
    """The rule for one robot. Lengths are in m, and speeds in m/s."""

    share: float  # b
    r_min: float
    r_max: float
    u_max: float
    crawl: float

    def __post_init__(self) -> None:
        if not 0 < self.r_min <= self.r_max:
            raise BadInput(f"the budget rule needs an r_max of {self.r_min:g} m or more; raise it")

    @property
    def crawling(self) -> float:
        """x̄, the caution from which the robot crawls."""
        return math.log(self.r_max * max(1.0, self.u_max / self.crawl))

    @property
    def slack(self) -> float:
        """B: the close calls that any stretch may hold beyond its budget, with one under way."""
        return (self.crawling - math.log(self.r_min)) / STEP + 1

    @property
    def needed(self) -> int:
        """The encounters that pay for one close call, before which nothing is certified."""
        return math.ceil(1 / self.share - 1e-9)

    def start(self, radius: float) -> float:
        """The caution that gives `radius`, or the nearest that there is."""
        return math.log(min(max(radius, self.r_min), self.r_max))

    def after_encounter(self, caution: float) -> float:
        """The caution once an encounter is credited."""
        return max(math.log(self.r_min), caution - STEP * self.share)

    def after_close_call(self, caution: float) -> float:
        """The caution once a close call is charged. No cap applies, or the sum would not hold."""
        return caution + STEP

    def after_contact(self, caution: float) -> float:
        """The same for a contact, which can happen at a crawl too and must not pile up debt."""
        return max(caution, min(caution + STEP, self.crawling))

    def over(self, caution: float) -> bool:
        """Whether the widest radius is not enough, so that the robot must slow down."""
        return caution > math.log(self.r_max) + 1e-12

    def radius(self, caution: float) -> float:
        """The radius under a caution."""
        return self.r_max if self.over(caution) else min(self.r_max, math.exp(caution))

    def speed_limit(self, caution: float) -> float | None:
        """The top speed of any point of the robot; None while it is within its budget."""
        if not self.over(caution):
            return None
        if caution >= self.crawling:
            return self.crawl
        return max(self.crawl, self.u_max * self.r_max * math.exp(-caution))


@dataclass
class Stretch:
    """The most by which close calls have exceeded their budget, C − b n, in one stretch."""

    latest: float = 0.0  # of the stretches that end now
    worst: float = 0.0  # of all

    def add(self, excess: float) -> None:
        """Go on by 1 for a close call, or by −b for an encounter."""
        self.latest = max(0.0, self.latest + excess)
        self.worst = max(self.worst, self.latest)


def rate_bound(events: int, hours: float, delta: float) -> float | None:
    """Events an hour that a steady Poisson rate exceeds with chance δ, however often this is read.

    exp(μ t (1 − e^−λ) − λ k) is a martingale under the rate μ, so by Ville's inequality it stays
    below 1/δ for ever, but for a chance of δ. None before any driving.
    """
    if hours <= 0:
        return None
    return (TILT * events + math.log(1 / delta)) / (-math.expm1(-TILT) * hours)
