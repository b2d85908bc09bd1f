"""A small TF buffer that works on live and on recorded messages, without tf2_ros."""

import math
from bisect import bisect_left
from contextlib import suppress
from dataclasses import dataclass, field
from operator import itemgetter
from typing import Any

import numpy as np

from rcp_planner.arrays import NANOSECONDS, Array, nanoseconds
from rcp_planner.errors import BadInput
from rcp_planner.perception.messages import read_stamp
from rcp_planner.perception.serialised import Pose, read_transforms

HISTORY = nanoseconds(10.0)
JUMP = nanoseconds(1.0)  # a stamp that goes back further is a stray, or the clock was reset
RESET = 3  # such stamps of one frame in a row mean that it was
LONGEST_GAP = nanoseconds(2.0)  # between two different transforms that are interpolated
MAX_SAMPLES = 4000  # of one frame
MAX_FRAMES = 4000

Quaternion = tuple[float, float, float, float]  # x, y, z, w
_Sample = tuple[int, tuple[float, float, float], Quaternion]
_stamp = itemgetter(0)


class MissingTransform(BadInput):
    """TF does not join two frames at the time asked for, or not yet."""


@dataclass(frozen=True, eq=False)
class Transform:
    """p′ = R p + t, from a source frame to a target frame."""

    rotation: Array  # (3, 3)
    translation: Array  # (3,), metres

    def points(self, points: Array) -> Array:
        """Move (n, 3) positions."""
        return points if self is IDENTITY else self.vectors(points) + self.translation

    def vectors(self, vectors: Array) -> Array:
        """Turn (n, 3) directions or velocities."""
        return vectors if self is IDENTITY else vectors @ self.rotation.T


IDENTITY = Transform(np.eye(3), np.zeros(3))


@dataclass
class _Edge:
    parent: str
    static: bool
    samples: list[_Sample]
    own: bool = False
    strays: list[_Sample] = field(default_factory=list)  # since the last stamp that was in time


class TransformTree:
    """The last seconds of every frame's pose in its parent."""

    def __init__(self, tolerance: float = 0.0) -> None:
        """`tolerance`: for how many seconds the nearest transform stands in for a missing one."""
        self._tolerance = nanoseconds(tolerance)
        self._edges: dict[str, _Edge] = {}

    def add(self, message: Any, static: bool = False, own: bool = False) -> None:
        """Take a TFMessage. A transform that is not finite, or has no rotation, is ignored.

        Once a frame has come from the robot's `own` topic, it is taken from no other.
        """
        for item in message.transforms:
            parent, child = frame_name(item.header.frame_id), frame_name(item.child_frame_id)
            shift, turn = item.transform.translation, item.transform.rotation
            pose = shift.x, shift.y, shift.z, turn.x, turn.y, turn.z, turn.w
            self._take(read_stamp(item.header), parent, child, pose, static, own)

    def add_serialised(self, message: bytes, static: bool = False, own: bool = False) -> None:
        """As `add`, from a raw subscription. What is malformed is ignored."""
        with suppress(BadInput):
            for stamp, parent, child, pose in read_transforms(message):
                self._take(stamp, parent, child, pose, static, own)

    def clear(self) -> None:
        """Forget all that moves. Static transforms stay, as they are sent only once."""
        self._edges = {child: edge for child, edge in self._edges.items() if edge.static}

    def lookup(self, target: str, source: str, stamp: int) -> Transform:
        """What takes coordinates in `source` to `target` at `stamp`, in nanoseconds."""
        target, source = frame_name(target), frame_name(source)
        if target == source:
            return IDENTITY
        up, down = self.ancestry(source), self.ancestry(target)
        common = next((name for name in up if name in down), None)
        try:
            if common is None:
                raise MissingTransform("TF does not join them")
            rise, shift = self._chain(up[: up.index(common)], stamp)
            fall, origin = self._chain(down[: down.index(common)], stamp)
        except MissingTransform as error:
            raise MissingTransform(
                f"no transform from {source!r} to {target!r}: {error}; publish it, or set "
                "fixed_frame"
            ) from None
        return Transform(fall.T @ rise, fall.T @ (shift - origin))

    def ancestry(self, frame: str) -> list[str]:
        """`frame`, its parent and so on, up to the root or to where a cycle closes."""
        names = {frame: None}
        while frame in self._edges and (frame := self._edges[frame].parent) not in names:
            names[frame] = None
        return list(names)

    def _take(
        self, stamp: int, parent: str, child: str, pose: Pose, static: bool, own: bool
    ) -> None:
        x, y, z, *turn = pose
        rotation = _normalised(*turn)
        if rotation and math.isfinite(x + y + z) and parent and child not in ("", parent):
            self._insert(parent, child, static, own, (stamp, (x, y, z), rotation))

    def _insert(self, parent: str, child: str, static: bool, own: bool, sample: _Sample) -> None:
        if not own and child in self._edges and self._edges[child].own:
            return
        edge = self._edges.pop(child, None)  # put back last, so the longest unheard comes first
        if edge is None or static or edge.static or (edge.parent, edge.own) != (parent, own):
            edge = _Edge(parent, static, [], own)
        if len(self._edges) >= MAX_FRAMES:
            moving = (name for name, old in self._edges.items() if not old.static)
            del self._edges[next(moving, next(iter(self._edges)))]
        self._edges[child] = edge
        stray = bool(edge.samples) and sample[0] < edge.samples[-1][0] - JUMP
        if not stray:
            edge.strays.clear()
        samples = edge.strays if stray else edge.samples
        index = bisect_left(samples, sample[0], key=_stamp)
        repeated = index < len(samples) and samples[index][0] == sample[0]
        samples[index : index + repeated] = [sample]
        while len(samples) > MAX_SAMPLES or samples[-1][0] - samples[0][0] > HISTORY:
            del samples[0]
        if len(edge.strays) >= RESET:
            edge.samples, edge.strays = edge.strays, []

    def _chain(self, children: list[str], stamp: int) -> tuple[Array, Array]:
        rotation, translation = IDENTITY.rotation, IDENTITY.translation
        for child in children:
            shift, quaternion = self._pose(child, stamp)
            turn = rotation_matrix(quaternion)
            rotation, translation = turn @ rotation, turn @ translation + shift
        return rotation, translation

    def _pose(self, child: str, stamp: int) -> tuple[Any, Any]:
        edge = self._edges[child]
        samples = edge.samples
        # Until it is known whether the clock was reset, strays answer for their own time.
        if any(abs(stamp - stray[0]) <= min(self._tolerance, JUMP // 2) for stray in edge.strays):
            samples = edge.strays
        index = bisect_left(samples, stamp, key=_stamp)
        around = samples[max(0, index - 1) : index + 1]
        if len(around) == 2 and around[1][0] != stamp:
            (start, here, first), (end, there, second) = around
            if end - start <= LONGEST_GAP or (here, first) == (there, second):
                share = (stamp - start) / (end - start)
                return np.add(here, share * np.subtract(there, here)), _slerp(first, second, share)
        nearest = min(around, key=lambda sample: abs(sample[0] - stamp))
        if not edge.static and abs(nearest[0] - stamp) > self._tolerance:
            apart = abs(nearest[0] - stamp) / NANOSECONDS
            raise MissingTransform(f"the nearest one of {child!r} is {apart:.3g} s from the data")
        return nearest[1], nearest[2]


def frame_name(frame_id: str) -> str:
    """A frame's name without the leading slash that ROS 1 allowed."""
    return frame_id.lstrip("/")


def unit_quaternion(value: Any) -> Quaternion | None:
    """A Quaternion message, normalised; None if it is zero or not finite."""
    return _normalised(value.x, value.y, value.z, value.w)


def _normalised(x: float, y: float, z: float, w: float) -> Quaternion | None:
    norm = math.hypot(x, y, z, w)
    if not 1e-6 < norm < math.inf:
        return None
    return x / norm, y / norm, z / norm, w / norm


def rotation_matrix(quaternion: Quaternion) -> Array:
    """The (3, 3) matrix of a unit quaternion."""
    x, y, z, w = quaternion
    return np.array(
        [
            [1 - 2 * (y * y + z * z), 2 * (x * y - z * w), 2 * (x * z + y * w)],
            [2 * (x * y + z * w), 1 - 2 * (x * x + z * z), 2 * (y * z - x * w)],
            [2 * (x * z - y * w), 2 * (y * z + x * w), 1 - 2 * (x * x + y * y)],
        ]
    )


def _slerp(first: Quaternion, second: Quaternion, share: float) -> Array:
    """q = (sin((1−s)θ) q₀ + sin(sθ) q₁) / sin θ, the short way round."""
    cosine = float(np.dot(first, second))
    angle = max(math.acos(min(1.0, abs(cosine))), 1e-9)
    start = math.sin((1 - share) * angle) * np.array(first)
    end = math.copysign(math.sin(share * angle), cosine) * np.array(second)
    blend: Array = (start + end) / np.linalg.norm(start + end)
    return blend
