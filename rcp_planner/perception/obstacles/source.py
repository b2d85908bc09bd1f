"""What all sources of obstacle data share."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from rcp_planner.arrays import Array
from rcp_planner.control.footprint import Footprint, Points
from rcp_planner.control.obstacles import Mask
from rcp_planner.errors import BadInput
from rcp_planner.perception.obstacles.settings import ObstacleSettings
from rcp_planner.perception.obstacles.window import Window
from rcp_planner.perception.odometry import Motion
from rcp_planner.perception.transforms import Transform, TransformTree

_GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True, eq=False)
class Viewpoint:
    """Where the robot and a message's frame were at the message's stamp."""

    motion: Motion
    to_body: Transform  # from the message's frame
    sensor: Array  # (3,), body frame: where the beams begin

    @staticmethod
    def find(frame: str, stamp: int, motion: Motion, tree: TransformTree) -> "Viewpoint":
        """TF places the sensor on the robot, and odometry places the robot."""
        if not frame:
            raise BadInput("it names no frame")
        if frame in tree.ancestry(motion.frame):  # already in a fixed frame: look from the robot
            to_fixed, back = tree.lookup(motion.frame, frame, stamp), motion.rotation.T
            shift = back @ (to_fixed.translation - motion.position)
            return Viewpoint(motion, Transform(back @ to_fixed.rotation, shift), np.zeros(3))
        to_body = tree.lookup(motion.body, frame, stamp)
        return Viewpoint(motion, to_body, to_body.translation)

    @cached_property
    def position(self) -> complex:
        """The robot's, in the fixed frame."""
        return complex(*self.motion.position[:2])

    @cached_property
    def heading(self) -> complex:
        """The robot's, as a unit vector."""
        return complex(np.exp(1j * self.motion.yaw))

    @cached_property
    def window(self) -> Window:
        """The cells round the robot."""
        return Window.around(self.position)

    def to_fixed(self, points: Points) -> Points:
        """Body-frame points on the floor, in the fixed frame."""
        return self.position + self.heading * points


@dataclass(frozen=True, eq=False)
class Observation:
    """What one message says of a window's cells. A cell in neither mask was not seen."""

    occupied: Mask
    free: Mask
    # Metres above the body frame, unless all beams are level: the highest return in an occupied
    # cell, and the lowest beam through a free one.
    heights: Array | None = None


class Source(ABC):
    """Reads one kind of message."""

    type: ClassVar[str]  # as pkg/msg/Name
    remembered: ClassVar[bool] = True  # whether what a message does not cover stays as it was

    def __init__(self, settings: ObstacleSettings, body: Footprint) -> None:
        self.settings, self.body = settings, body

    @property
    def timeout(self) -> float:
        """The age in seconds at which a message is stale."""
        return self.settings.obstacle_timeout

    @abstractmethod
    def read(self, message: Any, view: Viewpoint) -> Observation:
        """What `message` shows of `view.window`. Raises BadInput if it is broken."""


def spread(count: int, most: int) -> NDArray[np.intp]:
    """At most `most` of `count` indices, evenly, but out of step with any rows or rings."""
    index = np.arange(min(count, most))
    if count <= most:
        return index
    picked: NDArray[np.intp] = ((index + index * _GOLDEN % 1) * (count / most)).astype(np.intp)
    return picked
