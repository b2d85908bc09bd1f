"""How near the robot is to someone, and how fast it closes in. Points are x + iy, in metres."""

import cmath
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rcp_planner.control.footprint import Footprint
from rcp_planner.scoring.encounters.hindsight import NOISE, Pose


class Closing(NamedTuple):
    """The robot and one person, at one instant."""

    gap: float  # m beyond d_min
    speed: float  # m/s at which the robot's own motion shortens the gap


@dataclass(frozen=True)
class Yardstick:
    """What is too near and too fast, for one robot."""

    footprint: Footprint
    d_min: float  # m from the footprint to a person's centre
    margin: float  # m
    crawl: float  # m/s

    @property
    def touching(self) -> float:
        """Metres from the robot's origin, beyond which nobody is within `d_min`."""
        return self.footprint.reach + self.d_min

    def is_close_call(self, closing: Closing) -> bool:
        """Whether that is faster than a crawl, within the margin."""
        return closing.gap < self.margin and closing.speed > self.crawl + NOISE

    def is_contact(self, closing: Closing) -> bool:
        """Whether that is motion towards someone within `d_min`."""
        return closing.gap < 0 and closing.speed >= NOISE

    def fastest(self, pose: Pose) -> float:
        """The m/s of the footprint's fastest point. A round robot's turning does not count."""
        if self.footprint.round:
            return abs(pose.velocity)
        velocity = pose.velocity * cmath.rect(1.0, -pose.yaw)
        return float(np.abs(velocity + 1j * pose.turn_rate * self.footprint.corners).max())

    def measure(self, pose: Pose, place: complex) -> Closing:
        """For someone at `place`, in odometry's frame. A doubtful pose heads straight for them."""
        offset, footprint = place - pose.position, self.footprint
        if footprint.round:
            gap = abs(offset) - self.touching
            if pose.doubt or abs(offset) < 0.05:
                return Closing(gap, self.fastest(pose))
            return Closing(gap, (pose.velocity * offset.conjugate()).real / abs(offset))
        back = cmath.rect(1.0, -pose.yaw)
        offset, velocity, spin = offset * back, pose.velocity * back, 1j * pose.turn_rate
        later = offset - 1e-4 * (velocity + spin * offset)
        now, soon = footprint.distance(np.array([offset, later])).tolist()
        if pose.doubt or now < 1e-6:
            return Closing(now - self.d_min, self.fastest(pose))
        ways, speeds = offset - footprint.corners, velocity + spin * footprint.corners
        corners = ((speeds * ways.conj()).real / np.abs(ways))[np.abs(ways) < now + 0.02]
        return Closing(now - self.d_min, float(corners.max(initial=(now - soon) / 1e-4)))
