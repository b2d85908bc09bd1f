"""What all sources of obstacle data share."""

from abc import ABC, abstractmethod
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Protocol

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

FOOTPRINT_FRAME = "base_footprint"  # on the floor under the robot, by REP 120
_GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True, eq=False)
class Viewpoint:
    """Where the robot and a message's frame were at the message's stamp."""

    motion: Motion
    to_body: Transform  # from the message's frame
    sensor: Array  # (3,), body frame: where the beams begin
    located: bool = True  # False for a message in a fixed frame, which does not say where that is
    floor: float | None = None  # its height in the body frame, m, if TF has it

    @staticmethod
    def find(frame: str, stamp: int, motion: Motion, tree: TransformTree) -> "Viewpoint":
        """TF places the sensor on the robot, and odometry places the robot."""
        if not frame:
            raise BadInput("it names no frame")
        floor = None
        if tree.ancestry(FOOTPRINT_FRAME)[-1] == tree.ancestry(motion.body)[-1]:
            with suppress(BadInput):
                floor = float(tree.lookup(motion.body, FOOTPRINT_FRAME, stamp).translation[2])
        if frame in tree.ancestry(motion.frame):  # already in a fixed frame: look from the robot
            to_fixed, back = tree.lookup(motion.frame, frame, stamp), motion.rotation.T
            shift = back @ (to_fixed.translation - motion.position)
            to_body = Transform(back @ to_fixed.rotation, shift)
            return Viewpoint(motion, to_body, np.zeros(3), False, floor)
        to_body = tree.lookup(motion.body, frame, stamp)
        return Viewpoint(motion, to_body, to_body.translation, True, floor)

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

    def from_sensor(self, points: Points) -> Points:
        """Fixed-frame points as offsets from the sensor, along the body's axes."""
        return (points - self.position) / self.heading - complex(*self.sensor[:2])


@dataclass(frozen=True, eq=False)
class Beams:
    """Straight beams from the sensor, in the body frame."""

    ends: Points  # (n,), seen from above
    heights: Array  # (n,), of the ends, m
    returned: Mask  # (n,): it ends on something, and not at the limit of the sensor's range


class Sight(Protocol):
    """One message's beams, held against what is remembered; see `sight.py`."""

    def judge(self, points: Points, spans: Array, others: Points) -> tuple[Mask, Mask]:
        """Which of `points` are seen through, and which are missed."""


@dataclass(frozen=True, eq=False)
class Observation:
    """What one message says of a window's cells. A cell in neither mask was not seen."""

    occupied: Mask
    free: Mask
    heights: Array | None = None  # (n,) of `returns`, m above the body frame
    returns: Points | None = None  # (n,) those in the occupied cells, fixed frame
    sight: Sight | None = None  # without it, a free cell is known to be empty
    bearings: Mask | None = None  # evenly round the sensor from the fixed frame's x: where it looks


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

    @property
    def warning(self) -> str:
        """What may be wrong with it, short of a fault; empty if nothing is."""
        return ""

    def forget(self) -> None:  # noqa: B027
        """Expect nothing from earlier messages, as the robot may have been put elsewhere."""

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
