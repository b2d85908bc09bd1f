"""nav_msgs/Path, read from its serialised form.

rclpy builds six Python objects for each pose, so a long plan would hold the filter up for several
of its periods. Only the positions are wanted.
"""

import struct
from dataclasses import dataclass

import numpy as np

from rcp_planner.arrays import NANOSECONDS, Array
from rcp_planner.errors import BadInput
from rcp_planner.perception.transforms import frame_name

MOST_POSES = 5000  # the first so many: 250 m at Nav2's usual spacing
_POSE = 56  # bytes: a position and a quaternion


@dataclass(frozen=True, eq=False)
class Route:
    """The positions of a Path."""

    stamp: int  # nanoseconds
    frame: str
    points: Array  # (n, 2), metres


def read_path(serialised: bytes) -> Route:
    """A Path in plain CDR, as a raw subscription gives it."""
    if serialised[:2] not in (b"\0\0", b"\0\1"):
        raise BadInput("the path is not in plain CDR")
    order, data = "<" if serialised[1] else ">", memoryview(serialised)[4:]
    header, place = (
        struct.Struct(f"{order}iII").unpack_from,
        struct.Struct(f"{order}dd").unpack_from,
    )
    try:
        seconds, rest, length = header(data)
        frame = bytes(data[12 : 12 + length]).rstrip(b"\0").decode()
        at = (12 + length + 3) & ~3
        (count,) = struct.unpack_from(f"{order}I", data, at)
        at, points = at + 4, []
        for _ in range(min(count, MOST_POSES)):
            at = (at + 12 + header(data, at)[2] + 7) & ~7  # past the pose's own header
            points.append(place(data, at))
            at += _POSE
    except (struct.error, UnicodeDecodeError):
        raise BadInput("the path is malformed") from None
    return Route(seconds * NANOSECONDS + rest, frame_name(frame), np.reshape(points, (-1, 2)))
