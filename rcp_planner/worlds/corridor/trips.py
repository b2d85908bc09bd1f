"""What really happened on each trip, measured on the true positions and not the tracker's."""

import cmath
import math
from dataclasses import dataclass, field

from rcp_planner.arrays import Array
from rcp_planner.worlds.corridor import floor
from rcp_planner.worlds.corridor.base import Base
from rcp_planner.worlds.corridor.people import Person

TOUCHING = floor.ROBOT_RADIUS + floor.PERSON_RADIUS  # m between centres
PASSING = 2.0  # m within which someone in sight has met the robot
MOVING, TURNING = 0.02, 0.1  # m/s and rad/s, above which the robot is not at rest
WALL_TOUCH, RELEASE = 0.002, 0.05  # m: a contact starts within the first, and ends past the second


@dataclass(frozen=True, eq=False)
class Belief:
    """What the robot's own software makes of the present."""

    status: str = ""
    radius: float | None = None  # m
    basis: str = ""  # of the radius's certificate
    centres: Array | None = None  # (agents, steps, 2) predictions, m
    radii: Array | None = None  # (agents, steps) of the tubes round them, m


@dataclass(frozen=True, eq=False)
class Moment:
    """One picture of a trip. Points are x + iy, in metres."""

    robot: complex
    yaw: float
    speed: float
    people: dict[int, complex]
    detections: tuple[complex, ...]
    belief: Belief


@dataclass(eq=False)
class Trip:
    """One way between the station and the desk, and the wait that follows it."""

    time: float = 0.0  # s under way
    arrived: bool = False
    passings: int = 0
    wall_contacts: int = 0
    contacts: int = 0  # with people
    moving_contacts: int = 0  # those during which the robot moved
    closing_contacts: int = 0  # those during which it moved towards the person
    nearest: float = math.inf  # m between centres, while the robot moved
    blocked: float = 0.0  # s at rest while under way
    radius: float | None = None  # m, the largest that was in force
    bases: set[str] = field(default_factory=set)  # of the radii in force
    moments: list[Moment] = field(default_factory=list)


class Referee:
    """Counts each passing and each contact once, however long it lasts."""

    def __init__(self) -> None:
        self._met: set[int] = set()
        self._touching: dict[int, tuple[bool, bool]] = {}  # counted as moving, and as closing
        self._on_wall = False

    def watch(self, trip: Trip, base: Base, people: list[Person], dt: float) -> None:
        """Enter in `trip` the `dt` seconds that have just passed."""
        here, moving = base.position, abs(base.speed) > MOVING
        if not trip.arrived:
            trip.time += dt
            trip.blocked += dt * (not moving and abs(base.turn_rate) < TURNING)
        gap = abs(here - floor.nearest_wall(here)) - floor.ROBOT_RADIUS
        trip.wall_contacts += gap < WALL_TOUCH and not self._on_wall
        self._on_wall = gap < (RELEASE if self._on_wall else WALL_TOUCH)
        for person in people:
            offset, number = person.position - here, person.number
            distance = abs(offset)
            if distance > PASSING or not floor.in_sight(here, person.position):
                continue
            if not trip.arrived and number not in self._met:
                self._met.add(number)
                trip.passings += 1
            if moving:
                trip.nearest = min(trip.nearest, distance)
            if distance < TOUCHING:
                towards = (cmath.rect(base.speed, -base.yaw) * offset).real > MOVING * distance
                self._touch(trip, number, moving, towards)
            elif distance > TOUCHING + RELEASE:
                self._touching.pop(number, None)

    def _touch(self, trip: Trip, number: int, moving: bool, closing: bool) -> None:
        trip.contacts += number not in self._touching
        moved, closed = self._touching.get(number, (False, False))
        trip.moving_contacts += moving and not moved
        trip.closing_contacts += closing and not closed
        self._touching[number] = moved or moving, closed or closing
