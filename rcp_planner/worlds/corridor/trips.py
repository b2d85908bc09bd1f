"""What really happened on each trip, measured on the true positions and not the tracker's."""

import cmath
import math
from dataclasses import dataclass, field

from rcp_planner.arrays import Array
from rcp_planner.worlds.corridor import floor
from rcp_planner.worlds.corridor.base import Base
from rcp_planner.worlds.corridor.people import Person
from rcp_planner.worlds.corridor.walls import Walls

TOUCHING = floor.ROBOT_RADIUS + floor.PERSON_RADIUS  # m between centres
PASSING = 2.0  # m within which someone in sight has met the robot
MOVING, TURNING = 0.02, 0.1  # m/s and rad/s, above which the robot is not at rest
WALL_TOUCH, RELEASE = 0.002, 0.05  # m: a contact starts within the first, and ends past the second
CLOSE = TOUCHING + 0.1  # m between centres, within which a close call can happen
CLOSE_SPEED, CONTACT_SPEED = 0.15, 0.05  # m/s towards someone, for a close call and for a contact
LULL = 1.0  # s without either, after which the next with the same person is another one
STEERING = 0.2  # rad/s, beyond which the robot steers left or right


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
    time: float = 0.0  # s since the scene began


@dataclass(frozen=True)
class Incident:
    """The start of a close call or of a contact."""

    time: float  # s since the scene began
    robot: complex  # m
    person: int  # their key in `Moment.people`
    speed: float  # m/s, of the robot towards them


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
    floor: str = "corridor"
    close_calls: list[Incident] = field(default_factory=list)  # over CLOSE_SPEED, within CLOSE
    driven_contacts: list[Incident] = field(default_factory=list)  # CONTACT_SPEED, within TOUCHING
    stops: int = 0  # times that it came to rest after setting off
    reversals: int = 0  # changes between steering left and right, after setting off
    squared_jerk: float = 0.0  # m²/s⁵, the integral over the time under way
    last_radius: float | None = None  # m, in force at the end
    recoveries: int = 0  # that Nav2 ran


class Referee:
    """Counts each passing and each contact once, however long it lasts."""

    def __init__(self, walls: Walls = floor.CORRIDOR_WALLS, time: float = 0.0) -> None:
        """It begins to watch `time` seconds into the scene."""
        self._walls, self._time = walls, time
        self._latest: dict[tuple[float, int], float] = {}  # of an incident, by range and person
        self._met: set[int] = set()
        self._touching: dict[int, tuple[bool, bool]] = {}  # counted as moving, and as closing
        self._on_wall = False

    def watch(self, trip: Trip, base: Base, people: list[Person], dt: float) -> None:
        """Enter in `trip` the `dt` seconds that have just passed."""
        self._time += dt
        here, moving = base.position, abs(base.speed) > MOVING
        if not trip.arrived:
            trip.time += dt
            trip.blocked += dt * (not moving and abs(base.turn_rate) < TURNING)
        gap = abs(here - self._walls.nearest(here)) - floor.ROBOT_RADIUS
        trip.wall_contacts += gap < WALL_TOUCH and not self._on_wall
        self._on_wall = gap < (RELEASE if self._on_wall else WALL_TOUCH)
        for person in people:
            offset, number = person.position - here, person.number
            distance = abs(offset)
            if distance > PASSING or not self._walls.in_sight(here, person.position):
                continue
            if not trip.arrived and number not in self._met:
                self._met.add(number)
                trip.passings += 1
            if moving:
                trip.nearest = min(trip.nearest, distance)
            towards = (cmath.rect(base.speed, -base.yaw) * offset).real / max(distance, 1e-9)
            if distance < CLOSE and towards > CLOSE_SPEED and self._begins(CLOSE, number):
                trip.close_calls.append(Incident(self._time, here, number, towards))
            if distance < TOUCHING:
                self._touch(trip, number, moving, towards > MOVING)
                if towards >= CONTACT_SPEED and self._begins(TOUCHING, number):
                    trip.driven_contacts.append(Incident(self._time, here, number, towards))
            elif distance > TOUCHING + RELEASE:
                self._touching.pop(number, None)

    def _begins(self, reach: float, number: int) -> bool:
        """Note that an incident within `reach` of this person goes on, and say if it is new."""
        before = self._latest.get((reach, number), -math.inf)
        self._latest[reach, number] = self._time
        return self._time - before > LULL

    def _touch(self, trip: Trip, number: int, moving: bool, closing: bool) -> None:
        trip.contacts += number not in self._touching
        moved, closed = self._touching.get(number, (False, False))
        trip.moving_contacts += moving and not moved
        trip.closing_contacts += closing and not closed
        self._touching[number] = moved or moving, closed or closing


class Ride:
    """Measures how smoothly one trip goes, from rest."""

    def __init__(self, trip: Trip) -> None:
        self._trip, self._rolling, self._set_off, self._side = trip, False, False, 0.0
        self._velocity = self._acceleration = 0j

    def sample(self, base: Base, dt: float) -> None:
        """Take the base's motion, `dt` seconds after the last sample."""
        trip, velocity = self._trip, cmath.rect(base.speed, base.yaw)
        acceleration = (velocity - self._velocity) / dt
        trip.squared_jerk += abs(acceleration - self._acceleration) ** 2 / dt
        self._velocity, self._acceleration = velocity, acceleration
        rolling = abs(base.speed) > (MOVING if self._rolling else CONTACT_SPEED)
        trip.stops += self._rolling and not rolling
        self._rolling, self._set_off = rolling, self._set_off or rolling
        if self._set_off and abs(base.turn_rate) > STEERING:
            trip.reversals += self._side * base.turn_rate < 0
            self._side = base.turn_rate
