"""What one step knows of its surroundings, brought into the robot's body frame."""

import cmath
import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rcp_planner.arrays import Array
from rcp_planner.control.footprint import Points
from rcp_planner.control.obstacles import RESOLUTION, Mask, ObstacleGrid

MAX_POINTS = 200  # of walls near the robot; more are merged into cells
TREND = 0.3  # s: the last part of a prediction, whose velocity is taken to go on


@dataclass(frozen=True, eq=False)
class Leeway:
    """For a robot whose radius answers to close calls, and not to the errors of predictions.

    It does not count on anyone to walk on, and it may crawl inside the tube of someone who stands.
    """

    halts: Points  # (agents,) where each would be if they stopped dead
    standing: Mask  # (agents,) who has stood for a while
    tentative: Mask  # (agents,) who may yet be a false detection
    margin: float  # m beyond d_min that a crawl keeps from them
    crawl: float  # m/s, of any point of the robot

    def joined(self, places: Points, standing: Mask) -> "Leeway":
        """With further people, who have halted at `places`."""
        halts, standing = np.append(self.halts, places), np.append(self.standing, standing)
        tentative = np.append(self.tentative, np.zeros(len(places), dtype=bool))
        return replace(self, halts=halts, standing=standing, tentative=tentative)


@dataclass(frozen=True, eq=False)
class Tubes:
    """Where the agents may be, up to the end of the certified horizon."""

    centres: Points  # (agents, steps + 1)
    radii: Array  # (agents, steps + 1), metres
    dt: float  # seconds between steps
    leeway: Leeway | None = None

    @property
    def horizon(self) -> float:
        """Seconds for which the tubes are certified; infinite if there is nobody."""
        return (self.centres.shape[1] - 1) * self.dt if len(self.centres) else math.inf

    @cached_property
    def velocities(self) -> Points:
        """(agents,) m/s at the horizon."""
        back = min(self.centres.shape[1] - 1, max(1, round(TREND / self.dt)))
        velocities: Points = (self.centres[:, -1] - self.centres[:, -1 - back]) / (back * self.dt)
        return velocities

    def at(self, times: Array) -> tuple[Points, Array]:
        """(agents, m) centres and radii at (m,) `times`; beyond the horizon, straight on."""
        last = self.centres.shape[1] - 1
        place = np.minimum(times / self.dt, last)
        before = np.minimum(place.astype(np.intp), last - 1)
        share = place - before
        centres = self.centres[:, before] * (1 - share) + self.centres[:, before + 1] * share
        radii = self.radii[:, before] * (1 - share) + self.radii[:, before + 1] * share
        return centres + self.velocities[:, None] * (times - place * self.dt), radii

    def first(self, steps: int) -> tuple[Points, Array]:
        """(agents, steps + 1) centres and radii, `dt` apart."""
        if steps < self.centres.shape[1]:
            return self.centres[:, : steps + 1], self.radii[:, : steps + 1]
        return self.at(np.arange(steps + 1, dtype=np.float64) * self.dt)

    def avoided(self, steps: int) -> tuple[Points, Array, Mask]:
        """As `first`, with a further tube at each walker's halt; and whose tube may be entered."""
        centres, radii = self.first(steps)
        if self.leeway is None:
            return centres, radii, np.zeros(len(centres), dtype=bool)
        walking = ~self.leeway.standing
        halts = self.leeway.halts[walking, None].repeat(steps + 1, axis=1)
        standing = np.append(self.leeway.standing, np.zeros(len(halts), dtype=bool))
        return np.concatenate([centres, halts]), np.concatenate([radii, radii[walking]]), standing


class Scene:
    """The tubes and the walls, seen from the robot's pose."""

    def __init__(
        self,
        pose: tuple[float, float, float],
        centres: Points,
        radii: Array,
        dt: float,
        obstacles: ObstacleGrid | Points | None,
        leeway: Leeway | None = None,
    ) -> None:
        """`pose` is (x, y, yaw). It and all other places are in the fixed frame."""
        self.position, self.heading = complex(pose[0], pose[1]), cmath.exp(1j * pose[2])
        leeway = leeway and replace(leeway, halts=self.to_body(leeway.halts))
        self.tubes = Tubes(self.to_body(centres), radii, dt, leeway)
        self._obstacles = obstacles

    def to_body(self, points: Points) -> Points:
        """Fixed-frame points in the body frame."""
        return (points - self.position) * self.heading.conjugate()

    def to_fixed(self, points: Points) -> Points:
        """Body-frame points in the fixed frame."""
        return points * self.heading + self.position

    @cached_property
    def grid(self) -> ObstacleGrid | None:
        """The obstacles as a grid in the fixed frame; None if nothing is known of them."""
        if isinstance(self._obstacles, np.ndarray):
            return ObstacleGrid.of_points(self._obstacles, self.position)
        return self._obstacles

    def walls(self, within: float) -> tuple[Points, float]:
        """(n,) points of walls `within` metres, and how far from one the wall itself may be."""
        obstacles, blur = self._obstacles, 0.0
        if obstacles is None:
            return np.zeros(0, dtype=np.complex128), blur
        if isinstance(obstacles, ObstacleGrid):
            blur = obstacles.resolution / math.sqrt(2)
            obstacles = obstacles.walls
        near = obstacles[np.abs(obstacles - self.position) < within + blur]
        if len(near) > MAX_POINTS and blur < RESOLUTION / 2:
            cells = np.rint(near / RESOLUTION)
            cells = cells[np.append(True, cells[1:] != cells[:-1])]  # so that less is sorted
            near = np.unique(cells) * RESOLUTION
            blur += RESOLUTION / math.sqrt(2)
        return self.to_body(near), blur

    def frontier(self, within: float) -> Points | None:
        """(n,) points of the edge of unseen space `within` metres; None if there is no such."""
        if not isinstance(self._obstacles, ObstacleGrid):
            return None
        edge = self._obstacles.frontier
        return self.to_body(edge[np.abs(edge - self.position) < within])
