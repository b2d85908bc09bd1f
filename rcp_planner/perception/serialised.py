"""Paths and transforms, read straight from CDR, as a raw subscription gives it.

rclpy builds six Python objects for each pose or transform. A long plan or a busy /tf would then
take the time that a node needs for its other inputs.
"""

import struct
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rcp_planner.arrays import NANOSECONDS, Array
from rcp_planner.errors import BadInput

MOST_POSES = 5000  # the first so many: 250 m at Nav2's usual spacing
MOST_TRANSFORMS = 4000  # of one message
_UNPACK = [
    [struct.Struct(order + part).unpack_from for part in ("I", "iI", "7d")] for order in "><"
]

Pose = tuple[float, ...]  # x, y and z, and then a quaternion's x, y, z and w


@dataclass(frozen=True, eq=False)
class Route:
    """The positions of a nav_msgs/Path."""

    stamp: int  # nanoseconds
    frame: str
    points: Array  # (n, 2), metres


def read_header_stamp(serialised: bytes) -> int:
    """The stamp, in nanoseconds, of a whole message that begins with a header."""
    return _Reader(serialised).header()[0]


def read_path(serialised: bytes) -> Route:
    """A nav_msgs/Path. Raises BadInput if it is malformed."""
    reader, points = _Reader(serialised), []
    try:
        stamp, frame = reader.header()
        for _ in range(min(reader.count(), MOST_POSES)):
            reader.header()
            points.append(reader.pose()[:2])
    except struct.error:
        raise BadInput("the path is malformed") from None
    return Route(stamp, frame, np.reshape(points, (-1, 2)))


def read_transforms(serialised: bytes) -> Iterator[tuple[int, str, str, Pose]]:
    """The stamp, parent, child and pose of each of a TFMessage's transforms."""
    reader = _Reader(serialised)
    try:
        for _ in range(min(reader.count(), MOST_TRANSFORMS)):
            yield *reader.header(), reader.frame(), reader.pose()
    except struct.error:
        raise BadInput("the transforms are malformed") from None


class _Reader:
    """Each number lies at a multiple of its own size, counted from after the first four bytes."""

    def __init__(self, serialised: bytes) -> None:
        if serialised[:2] not in (b"\0\0", b"\0\1"):
            raise BadInput("the message is not in plain CDR")
        self._data, self._at = serialised[4:], 0
        self._count, self._time, self._pose = _UNPACK[serialised[1]]

    def count(self) -> int:
        at = (self._at + 3) & ~3
        self._at = at + 4
        count: int = self._count(self._data, at)[0]
        return count

    def frame(self) -> str:
        length, at = self.count(), self._at
        self._at = at + length
        return self._data[at : at + length].rstrip(b"\0").lstrip(b"/").decode(errors="replace")

    def header(self) -> tuple[int, str]:
        # It needs no padding, as it comes first, or follows a count or a pose.
        seconds, rest = self._time(self._data, self._at)
        self._at += 8
        return seconds * NANOSECONDS + rest, self.frame()

    def pose(self) -> Pose:
        at = (self._at + 7) & ~7
        self._at = at + 56
        return self._pose(self._data, at)
