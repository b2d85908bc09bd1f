"""Where the wheels say that the robot is, which drifts away from where it is."""

import cmath
import math
from typing import TypeVar

import numpy as np

from rcp_planner.worlds.corridor.base import Base
from rcp_planner.worlds.corridor.walls import Points

Place = TypeVar("Place", complex, Points)
VEER = 0.5  # rad of false turn in a metre driven, at a drift of 1


class Odometry:
    """The odometry frame, which starts on the floor's and slips as the base moves.

    Distances and turns are each too long or too short by the share `drift`, and the heading veers
    to one side by VEER · `drift` in each metre. The three signs are drawn once.
    """

    def __init__(self, base: Base, drift: float, rng: np.random.Generator) -> None:
        self._base, self._drift = base, drift
        self._stretch, self._overturn, self._veer = (drift * rng.choice([-1, 1], 3)).tolist()
        self.reset()

    def reset(self) -> None:
        """Put the frame back on the floor's."""
        self._shift, self._turn, self._before = 0j, 1 + 0j, self._base.position

    @property
    def pose(self) -> tuple[complex, float]:
        """The base's position and yaw in the odometry frame, in metres and radians."""
        yaw = math.remainder(self._base.yaw + cmath.phase(self._turn), math.tau)
        return self.from_floor(self._base.position), yaw

    @property
    def rates(self) -> tuple[float, float]:
        """The speed and turn rate at which `pose` changes, in m/s and rad/s."""
        base = self._base
        return base.speed * (1 + self._stretch), base.turn_rate + self._slip()

    def update(self, dt: float) -> None:
        """Take in the base's motion over the last `dt` seconds."""
        if not self._drift:
            return
        here = self._base.position
        believed = self.from_floor(here + (here - self._before) * self._stretch)
        self._turn *= cmath.rect(1.0, self._slip() * dt)
        self._shift, self._before = believed - here * self._turn, here

    def from_floor(self, place: Place) -> Place:
        """A point of the floor, or an array of them, in the odometry frame as it lies now."""
        return place * self._turn + self._shift

    def to_floor(self, place: Place) -> Place:
        """The inverse of `from_floor`."""
        return (place - self._shift) / self._turn

    def _slip(self) -> float:
        return float(self._overturn * self._base.turn_rate + self._veer * VEER * self._base.speed)
