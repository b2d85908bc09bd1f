"""A base that moves in an outside simulator, and is known only by the poses that it reports."""

import cmath
import math

from rcp_planner.arrays import Array
from rcp_planner.worlds.corridor.base import STICTION
from rcp_planner.worlds.corridor.controller import START_YAW, STATION


class MeasuredBase:
    """A `Base` that is taken to move evenly from each reported pose to the next.

    Its speeds come from the poses too. Gazebo's own twist is a mean over ten physics steps, by
    which a base would still be at rest after it has started, and moving after it has stopped.

    Attributes:
        command: the latest (v, ω), in m/s and rad/s, for the simulator.
    """

    def __init__(self) -> None:
        self.position, self.yaw, self.speed, self.turn_rate = STATION, START_YAW, 0.0, 0.0
        self.command = 0.0, 0.0
        self._latest: tuple[float, complex, float] | None = None
        self._velocity, self._turn_rate = 0j, 0.0

    def measure(self, time: float, position: Array, rotation: Array) -> None:
        """Take the (3,) position in metres and (3, 3) rotation at `time` seconds, world frame."""
        place, yaw = complex(*position[:2]), math.atan2(rotation[1, 0], rotation[0, 0])
        if self._latest is not None and (elapsed := time - self._latest[0]) > 0:
            turn = math.remainder(yaw - self._latest[2], math.tau)
            self._velocity, self._turn_rate = (place - self._latest[1]) / elapsed, turn / elapsed
            forward = (self._velocity * cmath.rect(1.0, turn / 2 - yaw)).real
            speed = math.copysign(abs(self._velocity), forward)  # sliding along a wall is moving
            self.speed, self.turn_rate = (v * (abs(v) > STICTION) for v in (speed, self._turn_rate))
        self._latest = time, place, yaw

    def go_to(self, time: float) -> None:
        """Take the pose at `time` seconds, which lies between the last two reports."""
        if self._latest is not None:
            latest, place, yaw = self._latest
            self.position = place + self._velocity * (time - latest)
            self.yaw = math.remainder(yaw + self._turn_rate * (time - latest), math.tau)

    def step(self, speed: float, turn_rate: float, dt: float) -> None:
        """Note the command. The motion over `dt` has been measured already."""
        self.command = float(speed), float(turn_rate)
