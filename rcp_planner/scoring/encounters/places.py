"""Where an incident was: on the map, and in a small picture. Points are x + iy, in metres."""

import cmath
from contextlib import suppress

import numpy as np

from rcp_planner.arrays import NANOSECONDS, nanoseconds
from rcp_planner.errors import BadInput
from rcp_planner.perception.transforms import TransformTree
from rcp_planner.scoring.encounters.events import Path
from rcp_planner.scoring.encounters.hindsight import LAG, Pose, RobotPath, Track

MAP = "map"
PICTURED = 3.0  # s before an incident


class Locator:
    """Goes by the last transform that was known, as a localiser may fall silent for a while."""

    def __init__(self, transforms: TransformTree, frame: str) -> None:
        """`frame`: odometry's."""
        self._transforms, self.frame, self._asked = transforms, frame, 0
        self._map: tuple[complex, complex] | None = None  # the turn and shift that lead onto it

    def locate(self, place: complex, stamp: int) -> tuple[str, complex]:
        """A frame and the place in it: the map where TF has one, and else odometry's."""
        tree = self._transforms
        if abs(stamp - self._asked) > NANOSECONDS and MAP in tree.ancestry(self.frame):
            self._asked = stamp
            with suppress(BadInput):
                shift = tree.lookup(MAP, self.frame, stamp - nanoseconds(LAG))
                self._map = complex(*shift.rotation[:2, 0]), complex(*shift.translation[:2])
        if self._map is None:
            return self.frame, place
        return MAP, place * self._map[0] + self._map[1]


def picture(
    path: RobotPath, person: Track | complex, walls: list[complex], time: float, pose: Pose
) -> list[Path]:
    """The robot's way until `time`, the person's, and the walls, in the body frame at `pose`."""
    times, back = np.linspace(time - PICTURED, time, 13).tolist(), cmath.rect(1.0, -pose.yaw)
    robot = [each.position for each in map(path.at, times) if each]
    way = [e.place for e in map(person.at, times) if e] if isinstance(person, Track) else [person]
    return [[pair((p - pose.position) * back) for p in points] for points in (robot, way, walls)]


def pair(point: complex) -> list[float]:
    """[x, y], to the centimetre."""
    return [round(point.real, 2), round(point.imag, 2)]
