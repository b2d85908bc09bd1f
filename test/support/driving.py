"""A ground robot, its people and its walls, written apart from the filter that they test."""

import math
from collections import deque
from dataclasses import dataclass, field

import numpy as np

from rcp_planner import PredictiveFilter

DT = 0.05
BASE = {"dt": DT, "u_max": 0.8, "a_max": 1.0, "d_min": 0.55}
DIFFERENTIAL = {**BASE, "model": "unicycle", "w_max": 1.5, "w_accel_max": 3.0}
CART = [0.6, 0.3, -0.6, 0.3, -0.6, -0.3, 0.6, -0.3]
AHEAD = np.arange(31)[:, None] * DT
NOBODY = np.zeros((0, 31, 2))


def make(avoidance="brake", **options):
    return PredictiveFilter(**DIFFERENTIAL | options, avoidance=avoidance, open_space=True)


def walkers(*people):
    """The exact predictions at a time, of people given as (x, y) or (x, y, vx, vy)."""
    table = np.array([(*person, 0, 0)[:4] for person in people], dtype=float).reshape(-1, 4)
    return lambda time: table[:, None, :2] + table[:, None, 2:] * (time + AHEAD)


def wall(start, end):
    return np.linspace(start, end, round(math.dist(start, end) / 0.03) + 1)


def corridor(width=2.4):
    return np.vstack([wall((-2, side), (12, side)) for side in (-width / 2, width / 2)])


def seek(goal, speed=0.8):
    def controller(pose):
        east, north = goal[0] - pose[0], goal[1] - pose[1]
        turn, distance = (
            math.remainder(math.atan2(north, east) - pose[2], math.tau),
            math.hypot(east, north),
        )
        return (
            [min(speed, 2 * distance) * max(0, math.cos(turn)), 2 * turn]
            if distance > 0.1
            else [0, 0]
        )

    return controller


def moved(pose, twist, seconds):
    """Midpoint integration of a body twist."""
    yaw = pose[2] + twist[2] * seconds / 2
    cos, sin = math.cos(yaw), math.sin(yaw)
    way = [cos * twist[0] - sin * twist[1], sin * twist[0] + cos * twist[1], twist[2]]
    return pose + np.array(way) * seconds


class Base:
    """Obeys each command `delay` sub-steps late, as fast as its acceleration limits let it."""

    SUBSTEPS = 5

    def __init__(self, delay=0, rates=(math.inf,) * 3):
        self.pose, self.twist, self.rates = np.zeros(3), np.zeros(3), np.array(rates) * DT
        self._line = deque([np.zeros(3)] * delay)
        self._count = -delay

    def run(self, command):
        """Yield after each sub-step of one period."""
        twist = np.array([command[0], 0, command[1]] if len(command) == 2 else command, float)
        for _ in range(self.SUBSTEPS):
            self._line.append(twist)
            change = self._line.popleft() - self.twist
            if self._count % self.SUBSTEPS == 0:
                self.twist = self.twist + change / max(
                    1.0, np.abs(change / self.rates).max() - 1e-9
                )
                self.twist[np.abs(self.twist) < 1e-8] = 0
            self._count += 1
            self.pose = moved(self.pose, self.twist, DT / self.SUBSTEPS)
            yield


@dataclass
class Drive:
    poses: list = field(default_factory=list)
    results: list = field(default_factory=list)

    @property
    def path(self):
        return np.array(self.poses)

    @property
    def commands(self):
        return np.array([result.command for result in self.results])

    @property
    def turned(self):
        """Degrees, to and fro."""
        return math.degrees(np.abs(np.diff(self.path[:, 2])).sum())


def drive(safety, controller, people, seconds, radius=0.2, **options):
    """Drive an ideal base. `controller` is a function of the pose, or one fixed command."""
    base, log = Base(), Drive()
    for step in range(round(seconds / DT)):
        nominal = controller(base.pose) if callable(controller) else controller
        log.poses.append(base.pose)
        log.results.append(safety.step(base.pose, nominal, people(step * DT), radius, **options))
        deque(base.run(log.results[-1].command), maxlen=0)
    return log


def in_body(pose, points):
    cos, sin = math.cos(pose[2]), math.sin(pose[2])
    return (points - pose[:2]) @ np.array([[cos, -sin], [sin, cos]])


def from_cart(pose, points):
    """Distances from the outline of CART; 0 inside it."""
    return np.linalg.norm(np.maximum(np.abs(in_body(pose, points)) - [0.6, 0.3], 0), axis=-1)
