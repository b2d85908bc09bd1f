"""The part of a prediction's error that brings its agent nearer to the robot.

At a place x, the filter relies on the agent a being no nearer than the prediction p, less the
tube's radius. So the radius that it needed is

    approach = max over the places x that the robot can have reached of  |x − p| − |x − a|

which is at most the error |p − a|, and is zero for someone who only hangs back. Where the robot
cannot have come within `keep` of the agent, it relied on nothing.
"""

import math
import re
from dataclasses import astuple, dataclass

import numpy as np

from rcp_planner.arrays import Array
from rcp_planner.errors import BadInput

ERROR, APPROACH = "error", "approach"

_RING = np.exp(2j * np.pi * np.arange(48) / 48)
_NAME = re.compile(rf" {APPROACH}\(([^)]*)\)")


@dataclass(frozen=True)
class Approach:
    """Where a ground robot can get to while it relies on one forecast."""

    speed: float  # m/s, at most
    travel: float  # m, at most, until it has stopped
    keep: float  # m that it keeps between its outline and an agent
    body: float  # m from its origin to the farthest point of that outline

    def __post_init__(self) -> None:
        if not all(0 <= number < math.inf for number in astuple(self)):
            raise BadInput("robot_bounds must be finite and at least 0")

    @property
    def name(self) -> str:
        """For a predictor's signature, from which `named` gives it back exactly."""
        return f"{APPROACH}({','.join(map(repr, astuple(self)))})"

    @staticmethod
    def named(predictor: str) -> "Approach | None":
        """The one in a predictor's name, if it has one."""
        if (found := _NAME.search(predictor)) is None:
            return None
        try:
            return Approach(*map(float, found[1].split(",")))
        except (TypeError, ValueError):
            raise BadInput(f"the predictor's name is malformed: {found[0].strip()}") from None

    def errors(self, predicted: Array, actual: Array, robots: Array, dt: float) -> Array:
        """(rows, steps + 1) metres. Tubes that hold these hold between the steps too.

        Args:
            predicted, actual: (rows, steps + 1, 2), metres, `dt` seconds apart; NaN where unseen.
            robots: (rows, 2), where the robot was at step 0.
        """
        p, a = ((paths - robots[:, None]) @ np.array([1, 1j]) for paths in (predicted, actual))
        moves = np.pad(np.nan_to_num(np.abs(np.diff(a, axis=1))), ((0, 0), (1, 1)))
        stride = np.maximum(moves[:, :-1], moves[:, 1:])
        # A step answers for the time up to the next, so the robot's disc is that one's.
        discs = self.body + np.minimum(self.speed * dt * np.arange(1, p.shape[1] + 1), self.travel)
        gaps = np.abs(a) - discs - stride
        errors: Array = np.where(gaps > self.keep, 0.0, np.abs(p - a))

        rows, steps = np.nonzero((gaps > 0) & (gaps <= self.keep))
        disc, gap = discs[steps], gaps[rows, steps]
        rim = disc[:, None] * _RING  # the maximum over a disc that the agent is outside lies here
        nearer = np.abs(rim - p[rows, steps, None]) - np.abs(rim - a[rows, steps, None])
        # What the samples can miss, along the rim and between two steps, by the curvature of each.
        missed = (np.pi / len(_RING)) ** 2 * disc * (1 + disc / gap / 2)
        missed += stride[rows, steps] ** 2 / (8 * gap)
        errors[rows, steps] = np.clip(nearer.max(axis=1) + missed, 0.0, errors[rows, steps])
        return errors
