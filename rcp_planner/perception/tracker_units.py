"""Refuse positions that cannot be metres on the ground, and say what they are instead."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from rcp_planner.arrays import NANOSECONDS, Array, nanoseconds
from rcp_planner.errors import BadInput
from rcp_planner.perception.field_paths import each_field
from rcp_planner.perception.tracker_presets import PRESETS, TrackerFormat
from rcp_planner.prediction.types import Frame

CAMERA_RANGE = 300.0  # m; no camera measures depth so far, and 0.3 m in millimetres is as much
BOX_OFFSET = 10.0  # m, between the centre of a detection's box and its own pose
TOP_SPEED = 60.0  # m/s; a stroll in centimetres is faster, and a car is not
BASELINE = nanoseconds(0.2)  # over which a speed is measured
STRIKES = 5  # such speeds in a row; a jump of the map or a false detection gives one or two
SAMPLE = 9  # agents whose speed is measured
SPECK = 0.025  # m; all within 25 m of a sensor, divided by a thousand once too often
EXACT = 1e-4  # m; nearer than this is the very same place, as a robot is in its own frame
HUDDLED = nanoseconds(1.0)  # for which everyone is on one speck; a double detection is shorter
TOO_NEAR = (
    "the positions are not metres: millimetres may have been converted twice; mend the tracker's "
    "units, or multiply tracker_scale by 1000"
)


class NotMetres(BadInput):
    """A tracker's positions are in another unit, or on other axes, than they are read in."""


def is_optical(frame: str) -> bool:
    """Whether the name marks a frame with z forward and y down (REP 103)."""
    return "optical" in frame.lower()


def check_fixed_frame(frame: str, dim: int) -> None:
    """Raise NotMetres if dropping z in this frame would drop the distance."""
    if dim == 2 and is_optical(frame):
        raise NotMetres(
            f"the fixed frame {frame} is a camera's optical frame, where z is the depth, and dim 2 "
            "would drop it; set fixed_frame to a level frame that TF joins to it, or dim to 3"
        )


def without_depth(positions: Array) -> Any:
    """(agents,) bool: at the very origin, where a depth camera puts what it cannot measure."""
    return ~positions.any(axis=1)


def check_metres(
    layout: TrackerFormat, items: Sequence[Any], positions: Array, frame: str, topic: str
) -> None:
    """Raise NotMetres if the (agents, 3) `positions` of `items`, in `frame`, are no metres."""
    if layout.position == PRESETS["vision"].position:
        for item, position in zip(items, positions, strict=True):
            if position[2] == 0 and _far_from_its_pose(item, position):
                raise NotMetres(
                    f"bbox.center on {topic} is in pixels ({position[0]:g}, {position[1]:g}), and "
                    "the metres are in results[0].pose; set tracker to depthai"
                )
    if not (layout.camera or is_optical(frame)):
        return
    for x, y, z in positions[np.isfinite(positions).all(axis=1)].tolist():
        if is_optical(frame) and z == 0 and max(abs(x), abs(y)) > BOX_OFFSET:
            raise NotMetres(
                f"an agent on {topic} is at ({x:g}, {y:g}) with no depth in the optical frame "
                f"{frame}, so those are pixels; point tracker_position at its position in metres"
            )
        # A tracker that names its own frame may have moved the camera's points into a large map.
        if max(abs(x), abs(y), abs(z)) > CAMERA_RANGE and (is_optical(frame) or not layout.frame):
            raise NotMetres(
                f"an agent on {topic} is at ({x:g}, {y:g}, {z:g}) from the camera {frame}, which "
                "cannot be metres; for millimetres set tracker_scale to 0.001"
            )


def check_not_shrunk(positions: Array, frame: str, topic: str) -> None:
    """Raise NotMetres if all (agents, 3) `positions` are within a speck of a sensor's `frame`."""
    ranges = np.linalg.norm(positions, axis=1)
    if len(ranges) and EXACT < ranges.max() < SPECK:
        raise NotMetres(
            f"every agent on {topic} is within {1000 * ranges.max():.1f} mm of {frame}, so "
            f"{TOO_NEAR}"
        )


def _far_from_its_pose(detection: Any, centre: Array) -> bool:
    if not hasattr(detection, "results"):
        return False
    try:
        poses = each_field(detection, PRESETS["depthai"].position)
    except AttributeError:
        return False
    return any(p.z > 0 and np.hypot(p.x - centre[0], p.y - centre[1]) > BOX_OFFSET for p in poses)


class SpeedCheck:
    """Tells a smaller unit than the metre by how fast everyone seems to move.

    An agent's step is taken to whoever was nearest before, so ids do not matter. The verdict
    stands, as the unit is still wrong when people stand still.
    """

    def __init__(self) -> None:
        self._verdict = ""
        self.clear()

    def clear(self) -> None:
        """Forget the last positions."""
        self._before: Frame | None = None
        self._strikes = 0

    def check(self, frame: Frame) -> None:
        """Take a frame in the fixed frame. Raises NotMetres."""
        before = self._before
        if not frame.ids or (before is not None and frame.stamp < before.stamp):
            self.clear()
        elif before is None:
            self._before = frame
        elif frame.stamp - before.stamp >= BASELINE:
            steps = np.linalg.norm(frame.positions[:SAMPLE, None] - before.positions, axis=-1)
            speed = np.median(steps.min(axis=1)) * NANOSECONDS / (frame.stamp - before.stamp)
            self._before, self._strikes = frame, self._strikes + 1 if speed > TOP_SPEED else 0
            if self._strikes >= STRIKES and not self._verdict:
                self._verdict = (
                    f"the agents move {speed:.0f} units a second, so their positions cannot be "
                    "metres; set tracker_scale (0.001 for millimetres), or check tracker_position"
                )
        if self._verdict:
            raise NotMetres(self._verdict)


class SpreadCheck:
    """Tells positions that are a thousand times too small in the fixed frame itself.

    There they are all on one speck. A single agent proves nothing, as it may be the robot.
    """

    def __init__(self) -> None:
        self._since: int | None = None
        self._sound = False  # whether two agents have ever been apart

    def check(self, frame: Frame) -> None:
        """Take a frame in the fixed frame. Raises NotMetres."""
        if self._sound:
            return
        spread = np.ptp(frame.positions, axis=0).max() if frame.ids else 0.0
        self._sound = spread >= SPECK
        if not EXACT < spread < SPECK:
            self._since = None
            return
        self._since = min(self._since or frame.stamp, frame.stamp)
        if frame.stamp - self._since >= HUDDLED:
            raise NotMetres(
                f"all {len(frame.ids)} agents stay within {1000 * spread:.1f} mm of each other, so "
                f"{TOO_NEAR}"
            )
