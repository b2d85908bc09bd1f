"""The tubes round predictions. The filter avoids them, and the score is measured in them.

    tube(τ) = radius × shape(τ) + allowance(τ)
    score   = max over τ of  (error(τ) − allowance(τ))₊ / shape(τ)

So an agent stays in their tube exactly if the score is at most the radius. The shape and the
allowances are fixed before calibration: a poor choice makes the tubes wide, but never untrue.
"""

from dataclasses import dataclass

import numpy as np

from rcp_planner.arrays import Array

CONSTANT, WIDENING = "constant", "widening"

GROWTH = 1.5  # random accelerations give an error that grows with this power of time
SETTLING = 0.6  # s for which a new track's velocity is in doubt
DRIFT = 0.2  # m/s: the allowance for each second that an agent has been lost
TENTATIVE = 0.25  # s for which a new track may be a false detection
GRACE = 0.15  # s for which such a track is still avoided once it is lost, on top of its age


@dataclass(frozen=True, eq=False)
class Tubes:
    """Each agent's tube at each step. Both arrays are (agents, horizon + 1)."""

    shape: Array  # above 0
    allowance: Array  # metres

    @staticmethod
    def constant(agents: int, points: int) -> "Tubes":
        """Tubes of the radius itself, for everyone and at every step."""
        return Tubes(np.ones((agents, points)), np.zeros((agents, points)))

    def radii(self, radius: float) -> Array:
        """The tubes' radii in metres, under a calibrated `radius`."""
        return radius * self.shape + self.allowance

    def scores(self, errors: Array) -> Array:
        """The least radius under which each of `errors`, in metres, lies in its tube."""
        scores: Array = np.maximum(errors - self.allowance, 0.0) / self.shape
        return scores


@dataclass(frozen=True)
class Widening:
    """Tubes that grow from `start` × radius now to the radius at the horizon.

    With a the time for which a track has been followed, and u the time since it was last seen:

        shape(τ)     = start + (1 − start) ((τ + u) / horizon)^GROWTH
        allowance(τ) = agent_speed (1 − a / SETTLING)₊² (τ + u) + DRIFT u

    `start` is above 0, because a tracker's noise is there from the first instant. A track of one
    frame has no velocity, so its tube holds everywhere that its agent could get to.
    """

    start: float
    agent_speed: float  # m/s

    @property
    def name(self) -> str:
        """All that shapes the tubes, for a predictor's signature."""
        numbers = (self.start, self.agent_speed, GROWTH, SETTLING, DRIFT, TENTATIVE, GRACE)
        return f"{WIDENING}({','.join(f'{number:.9g}' for number in numbers)})"

    def tubes(self, times: Array, followed: Array, unseen: Array) -> Tubes:
        """The tubes at (horizon + 1,) `times`, given each agent's a and u. All are in seconds."""
        lead = times + unseen[:, None]
        doubt = self.agent_speed * np.maximum(1 - followed / SETTLING, 0.0) ** 2
        return Tubes(
            self.start + (1 - self.start) * (lead / times[-1]) ** GROWTH,
            doubt[:, None] * lead + DRIFT * unseen[:, None],
        )
