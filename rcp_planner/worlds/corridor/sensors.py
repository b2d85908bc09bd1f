"""A laser scanner at the robot's centre, and a people tracker with the faults of a real one."""

import cmath
import itertools
import math
from dataclasses import dataclass

import numpy as np

from rcp_planner.arrays import Array
from rcp_planner.worlds.corridor import floor
from rcp_planner.worlds.corridor.people import PACE, STANDING, Person
from rcp_planner.worlds.corridor.walls import Walls

BEAMS, RANGE_MIN, RANGE_MAX, RANGE_NOISE = 720, 0.1, 10.0, 0.01  # all round; m
ANGLES = np.linspace(-math.pi, math.pi, BEAMS, endpoint=False)
_BEAMS = np.exp(1j * ANGLES)
LEG_RADIUS, STANCE, SWING = 0.06, 0.1, 0.25  # m: a shin; how far aside it is, and at most ahead

TRACKER_RANGE, TRACKER_NOISE = 8.0, 0.05  # m; the noise is a standard deviation on each axis
# Chances in each frame, of which there are ten a second.
DROP_OUT, LONGEST_DROP_OUT = 0.01, 5  # that a person goes missing, for 1 to 5 frames
NEW_ID, NEW_ID_AFTER_GAP = 0.002, 0.3  # that their id changes, in view and on their return
FALSE_DETECTION, LONGEST_FALSE = 0.01, 3  # that someone is made up, for 1 to 3 frames


def scan(
    position: complex,
    yaw: float,
    people: list[Person],
    rng: np.random.Generator,
    walls: Walls = floor.CORRIDOR_WALLS,
    legs: bool = False,
) -> Array:
    """(BEAMS,) metres to the first thing at ANGLES from the heading; inf beyond RANGE_MAX.

    A person is one disc, or with `legs` two small ones that swing.
    """
    ranges = walls.cast(position, _BEAMS * cmath.rect(1.0, yaw))
    if legs:
        discs = [(leg, LEG_RADIUS) for person in people for leg in legs_of(person)]
    else:
        discs = [(person.position, floor.PERSON_RADIUS) for person in people]
    if discs := [*discs, *walls.posts]:
        centres, radii = zip(*discs, strict=True)
        _shorten(ranges, (np.array(centres) - position) * cmath.rect(1.0, -yaw), np.array(radii))
    ranges += RANGE_NOISE * rng.standard_normal(BEAMS)
    return np.where(ranges > RANGE_MAX, np.inf, np.where(ranges < RANGE_MIN, -np.inf, ranges))


def legs_of(person: Person) -> tuple[complex, complex]:
    """The centres of someone's shins. They stand side by side, and swing further with speed."""
    swing = min(SWING * math.sqrt(abs(person.velocity) / PACE), SWING) * math.sin(person.gait)
    offset = complex(swing * (abs(person.velocity) > STANDING), STANCE) * person.heading
    return person.position + offset, person.position - offset


def _shorten(ranges: Array, centres: floor.Points, radii: Array) -> None:
    """End the (BEAMS,) `ranges` at the discs with these (n,) `centres`, in the scanner's frame."""
    halves = np.arcsin(radii / np.maximum(np.abs(centres), radii)) * (BEAMS / math.tau)
    middles = (np.angle(centres) + math.pi) * (BEAMS / math.tau)
    firsts = np.ceil(middles - halves).astype(int)
    counts = np.floor(middles + halves).astype(int) + 1 - firsts
    disc = np.arange(len(radii)).repeat(counts)  # one entry for each beam that meets a disc
    beam = (np.arange(len(disc)) + (firsts + counts - counts.cumsum())[disc]) % BEAMS
    local = centres[disc] * _BEAMS[beam].conj()
    np.minimum.at(ranges, beam, local.real - np.sqrt(np.abs(radii[disc] ** 2 - local.imag**2)))


@dataclass
class _Track:
    name: str
    hidden: int = 0  # frames of a drop-out still to come
    missed: bool = False  # in the frame before


class Tracker:
    """Reports positions and ids, never velocities. It does not see through walls."""

    def __init__(
        self,
        rng: np.random.Generator,
        walls: Walls = floor.CORRIDOR_WALLS,
        noise: float = TRACKER_NOISE,
    ) -> None:
        self._walls, self._noise = walls, noise
        self._rng, self._names = rng, map(str, itertools.count(1))
        self._tracks: dict[int, _Track] = {}
        self._false: list[tuple[str, complex, int]] = []  # id, place, and frames left

    def detect(self, robot: complex, people: list[Person]) -> dict[str, complex]:
        """One frame: each id with its measured position."""
        rng, found, tracks = self._rng, {}, {}
        for person in people:
            track = tracks[person.number] = self._tracks.get(person.number) or _Track("")
            if not track.hidden and rng.random() < DROP_OUT:
                track.hidden = int(rng.integers(1, LONGEST_DROP_OUT + 1))
            near = abs(person.position - robot) < TRACKER_RANGE
            if track.hidden or not (near and self._walls.in_sight(robot, person.position)):
                track.hidden, track.missed = max(track.hidden - 1, 0), True
                continue
            if not track.name or rng.random() < (NEW_ID_AFTER_GAP if track.missed else NEW_ID):
                track.name = next(self._names)
            found[track.name], track.missed = person.position, False
        self._tracks = tracks
        if rng.random() < FALSE_DETECTION:
            frames = int(rng.integers(1, LONGEST_FALSE + 1))
            self._false.append((next(self._names), self._anywhere(robot), frames))
        found |= {name: place for name, place, _ in self._false}
        self._false = [(name, place, left - 1) for name, place, left in self._false if left > 1]
        return {
            name: place + self._noise * complex(*rng.standard_normal(2).tolist())
            for name, place in found.items()
        }

    def _anywhere(self, robot: complex) -> complex:
        """A place drawn evenly from the floor in view, but for where the robot itself stands."""
        while True:
            offset = complex(*self._rng.uniform(-TRACKER_RANGE, TRACKER_RANGE, 2))
            clear = floor.ROBOT_RADIUS + floor.PERSON_RADIUS < abs(offset) < TRACKER_RANGE
            if clear and self._walls.in_sight(robot, robot + offset):
                return robot + offset
