"""Doors and other places that are too narrow for two: let whoever comes through go first."""

import math

import numpy as np

from rcp_planner.control.footprint import PERSON
from rcp_planner.control.predictive.course import MARKS, Course
from rcp_planner.control.predictive.scene import Scene

LOOK = 14  # points of the course that are searched for an opening
ELBOW_ROOM = 0.25  # m beyond the widths of the robot and a person, which passing takes
SHORT, COMMITTED = 0.85, 0.5  # m from the robot's front: where it waits; where it has to go on
WALKING, HEADING = 0.4, 0.75  # m/s; the cosine by which someone heads for the opening
CLEARED = 0.4  # m from the opening, within which someone is in it
LINGER, PATIENCE = 0.4, 8.0  # s for which it waits on after they were last coming; and at most


class Openings:
    """Decides for one robot, and remembers for how long it has waited."""

    def __init__(self, half_width: float, front: float) -> None:
        """The robot's size in metres, from its origin."""
        self._narrow, self._front = 2 * (half_width + PERSON) + ELBOW_ROOM, front
        self.reset()

    def reset(self) -> None:
        """Forget the wait."""
        self._waited, self._quiet = 0.0, math.inf

    def halt(self, scene: Scene, course: Course, pace: float, seconds: float) -> float:
        """Metres along `course` at which to wait; infinite if the robot may go on at `pace` m/s."""
        tubes, self._quiet = scene.tubes, self._quiet + seconds
        places, velocities = tubes.centres[:, 0], tubes.velocities
        oncoming = (np.abs(velocities) > WALKING) & ((places * velocities.conj()).real < 0)
        row = self._opening(scene, course) if oncoming.any() or self._quiet < LINGER else None
        if row is None or MARKS[row] < self._front + COMMITTED:
            self._waited *= self._quiet < 2 * LINGER
            return math.inf
        ways = course.points[row] - places[oncoming]
        speeds, distances = np.abs(velocities[oncoming]), np.abs(ways)
        beyond = (ways * course.directions[row].conjugate()).real < CLEARED
        heads = (ways * velocities[oncoming].conj()).real > HEADING * speeds * distances
        first = distances * pace < MARKS[row] * speeds
        if (beyond & first & (heads | (distances < CLEARED))).any():
            self._quiet = 0.0
        self._waited = self._waited + seconds if self._quiet < 2 * LINGER else 0.0
        waits = self._quiet < LINGER and self._waited < PATIENCE
        return max(MARKS[row] - self._front - SHORT, 0.0) if waits else math.inf

    def _opening(self, scene: Scene, course: Course) -> int | None:
        """The first point of the course at which walls stand close on both sides."""
        walls, _ = scene.walls(MARKS[LOOK] + self._narrow)
        widths = course.sides(walls, LOOK).sum(axis=0)
        rows = np.flatnonzero((widths < self._narrow) & (MARKS[:LOOK] < course.length))
        return int(rows[0]) if len(rows) else None
