"""The controller's plan, for as long as the controller seems to be following it."""

import cmath
import math

import numpy as np

from rcp_planner.arrays import Array, nanoseconds
from rcp_planner.control.footprint import Points, as_pairs, as_points
from rcp_planner.perception.odometry import Motion
from rcp_planner.perception.transforms import MissingTransform, TransformTree
from rcp_planner.robot.inputs import Command

SPACING = 0.1  # m between the points that are kept
MOST_POINTS = 5000
AHEAD = 60  # points that the filter is given
CARROT = 10  # points ahead, to which the command is compared
ASTRAY = 1.5  # m; a robot farther from the path is not on it
FINAL_APPROACH = 4.5  # m before the goal, within which Nav2 may keep its plan and send no more
# Between the command and the way to the carrot. A dodge turns the robot away, so a path that was
# taken up is kept through more.
TAKEN_UP, GIVEN_UP = math.radians(50), math.radians(100)


class ControllerPath:
    """A path that is old, far off, or at odds with the command would mislead, and is not used.

    Attributes:
        state: in words, whether the path is in use and why not.
        needs_transforms: whether it is in another frame than odometry.
    """

    def __init__(self, timeout: float, tree: TransformTree) -> None:
        self._timeout, self._tree, self.needs_transforms = nanoseconds(timeout), tree, False
        self._frame, self._stamp, self._following, self._nearly_there = "", 0, False, False
        self.forget("none has arrived")

    def forget(self, why: str) -> None:
        """Drop the path."""
        self._points: Points = np.zeros(0, dtype=complex)
        self.state, self._following = why, False

    def hear(self, points: Array, frame: str, stamp: int) -> None:
        """Take (n, 2) points in a fixed `frame`, planned at `stamp` nanoseconds."""
        if len(points) < 2 or not frame or not np.abs(points).max() < 1e9:
            self.forget("it is empty, not finite, or names no frame")
            return
        corners = as_points(points)
        along = np.append(0.0, np.cumsum(np.abs(np.diff(corners))))
        end = min(along[-1], SPACING * MOST_POINTS)
        marks = np.linspace(0, end, max(2, round(end / SPACING) + 1))
        self._points = np.interp(marks, along, corners.real) + 1j * np.interp(
            marks, along, corners.imag
        )
        self._frame, self._stamp, self.state = frame, stamp, "not needed yet"

    def ahead(self, motion: Motion, command: Command, now: int) -> Array | None:
        """(n, 2) from the robot's place on the path onwards, in the frame of `motion`; or None."""
        spins = not any(command.linear)  # as a controller may, to get back from a detour
        if not len(self._points) or (spins and not (self._following and command.yaw)):
            return None
        if abs(now - self._stamp) > self._timeout and not (self._following and self._nearly_there):
            self.forget("it is stale")
            return None
        self.needs_transforms |= self._frame != motion.frame
        try:
            transform = self._tree.lookup(motion.frame, self._frame, now)
        except MissingTransform as error:
            return self._unused(str(error))
        turn, shift = complex(*transform.rotation[:2, 0]), complex(*transform.translation[:2])
        points = self._points * turn + shift
        offsets = points - complex(*motion.position[:2])
        heading = complex(*(motion.rotation @ ((1, 0, 0) if spins else command.chord()))[:2])
        # Where a path doubles back, the leg that counts is the one that runs the robot's way.
        against = (np.gradient(points) * heading.conjugate()).real < 0
        nearest = int(np.argmin(np.abs(offsets) + ASTRAY * against))
        if abs(offsets[nearest]) > ASTRAY:
            return self._unused("the robot is not on it")
        nearest = min(nearest, len(points) - 2)
        carrot = offsets[min(nearest + CARROT, len(points) - 1)]
        angle = abs(cmath.phase(carrot * heading.conjugate()))
        if angle > (GIVEN_UP if self._following else TAKEN_UP):
            return self._unused("the controller is heading elsewhere")
        self.state, self._following = "in use", True
        self._nearly_there = (len(points) - nearest) * SPACING < FINAL_APPROACH
        return as_pairs(points[nearest : nearest + AHEAD])

    def _unused(self, why: str) -> Array | None:
        self.state, self._following = why, False
        return None
