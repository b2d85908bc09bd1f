"""The robot's base: a differential drive whose wheels lag their commands."""

import cmath
import math
from typing import Protocol

from rcp_planner.worlds.corridor.floor import CORRIDOR_WALLS, ROBOT_RADIUS
from rcp_planner.worlds.corridor.walls import Walls

LAG = 0.1  # s, the time constant with which the wheels follow a command
ACCELERATION, TURN_ACCELERATION = 1.5, 5.0  # m/s² and rad/s², the most that the motors give
STICTION = 0.005  # m/s or rad/s, below which a base that is told to stop is at rest


class Base(Protocol):
    """What the corridor needs of a base. Another simulator's can stand in for the built-in one."""

    position: complex  # m, odometry frame
    yaw: float  # rad
    speed: float  # m/s forwards
    turn_rate: float  # rad/s

    def step(self, speed: float, turn_rate: float, dt: float) -> None:
        """Bring the attributes `dt` seconds on, under this command."""


class LaggingBase:
    """A disc on two wheels. Walls are solid, and it slides along one that it is driven into."""

    def __init__(self, position: complex, yaw: float, walls: Walls = CORRIDOR_WALLS) -> None:
        self._walls = walls
        self.position, self.yaw, self.speed, self.turn_rate = position, yaw, 0.0, 0.0

    def step(self, speed: float, turn_rate: float, dt: float) -> None:
        """Move by the mean of the velocities at the two ends of the step."""
        before = self.speed, self.turn_rate
        self.speed = _follow(self.speed, speed, ACCELERATION, dt)
        self.turn_rate = _follow(self.turn_rate, turn_rate, TURN_ACCELERATION, dt)
        turn = (before[1] + self.turn_rate) * dt / 2
        chord = cmath.rect((before[0] + self.speed) * dt / 2, self.yaw + turn / 2)
        self.position = self._walls.push_out(self.position + chord, ROBOT_RADIUS)
        self.yaw = math.remainder(self.yaw + turn, math.tau)


def _follow(value: float, command: float, limit: float, dt: float) -> float:
    change = (command - value) * -math.expm1(-dt / LAG)
    value += min(max(change, -limit * dt), limit * dt)
    return 0.0 if not command and abs(value) < STICTION else value
