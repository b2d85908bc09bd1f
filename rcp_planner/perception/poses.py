"""The robot's recent poses, to place a sensor's message at its own stamp."""

from collections import deque

import numpy as np

from rcp_planner.arrays import NANOSECONDS, nanoseconds
from rcp_planner.errors import BadInput
from rcp_planner.perception.odometry import Motion

POSES = 1000  # that are kept
NEAREST_POSE = nanoseconds(0.5)  # from a message's stamp
JUMP = 0.3  # m or rad between two odometry messages that the velocities do not account for


class Poses:
    """Odometry since it last jumped. Stamps are in nanoseconds."""

    def __init__(self) -> None:
        self._poses: deque[tuple[int, Motion]] = deque(maxlen=POSES)

    def hear(self, motion: Motion, stamp: int) -> bool:
        """Take odometry, and say whether it has jumped, so that all remembered places are wrong."""
        jumped = bool(self._poses) and _jumped(*self._poses[-1], stamp, motion)
        if jumped:
            self._poses.clear()
        self._poses.append((stamp, motion))
        return jumped

    def at(self, stamp: int) -> Motion:
        """The nearest pose in time, carried to `stamp`. Raises BadInput if none is near."""
        nearest = None
        for pose in reversed(self._poses):
            if nearest is None or abs(pose[0] - stamp) < abs(nearest[0] - stamp):
                nearest = pose
            if pose[0] <= stamp:
                break
        if nearest is None or abs(nearest[0] - stamp) > NEAREST_POSE:
            raise BadInput("there is no odometry from the time of its stamp")
        if nearest[0] == stamp:
            return nearest[1]
        return nearest[1].later((stamp - nearest[0]) / NANOSECONDS)


def _jumped(then: int, before: Motion, stamp: int, motion: Motion) -> bool:
    seconds = (stamp - then) / NANOSECONDS
    if motion.frame != before.frame or seconds < -NEAREST_POSE / NANOSECONDS:
        return True
    expected = before.later(seconds)
    turned = abs(np.angle(np.exp(1j * (motion.yaw - expected.yaw))))
    return bool(max(float(np.abs(motion.position - expected.position).max()), turned) > JUMP)
