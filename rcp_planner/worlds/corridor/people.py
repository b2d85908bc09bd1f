"""Who walks where, and how fast. A `Stepper` then keeps them from walking into each other."""

import cmath
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rcp_planner.worlds.corridor import floor
from rcp_planner.worlds.corridor.walls import Walls

PERIOD = 0.1  # s between a person's decisions
PACE, PACE_SPREAD, PACES = 1.3, 0.2, (0.7, 1.8)  # m/s: the mean, its deviation, and its range
PAUSING, PAUSES = 0.2, (2.0, 6.0)  # the share who stop once on their way, and for how long, s
DISTRACTED, SIGHT, SHORT_SIGHT = 0.15, 5.0, 2.0  # the share who look only SHORT_SIGHT m ahead
ROOM_USERS = 0.15  # the share who come out of the room or go into it
SWAY, RELAXATION = 0.06, 0.5  # m/s of wander in the wished velocity; s in which a wish changes
OUTERMOST = floor.HALF_WIDTH - 0.35  # m from the middle: nobody chooses to walk nearer a wall
PATIENCE, STEP_BACK = 2.0, 2.5  # s of being held up, after which someone first gives way so long
STANDING = 0.2  # m/s
CADENCE = 0.9  # strides a second at PACE, each of two steps; it goes with the root of the speed
SEAT = complex(12.8, -4.8)  # where the room's people start and end
_THRESHOLD = complex(floor.DOOR, -0.5), complex(floor.DOOR + 0.1, -1.9)  # either side of the door


@dataclass(eq=False)
class Person:
    """One person. Positions are in metres and velocities in m/s, as x + iy."""

    number: int
    position: complex
    waypoints: list[complex]
    pace: float
    sight: float  # m
    berth: float  # m between centres at which they would like to pass the robot
    pause_at: float  # s of walking before their pause
    pause: float  # s of it still to come
    rng: np.random.Generator
    velocity: complex = 0j
    wish: complex = 0j  # the velocity that they would have if they were alone
    sway: complex = 0j
    held: float = 0.0  # s for which they have got nowhere
    yielding: float = 0.0  # s for which they will go on giving way, in the direction `retreat`
    retreat: complex = 0j
    step_back: float = STEP_BACK  # s for which they will give way next time; it doubles
    aware: bool = True  # of the robot
    heading: complex = 1 + 0j  # the unit direction in which they face
    gait: float = 0.0  # rad, the phase of their stride

    @property
    def heed(self) -> float:
        """Metres within which they avoid others. Someone who has stopped for a pause does not."""
        return 0.0 if self.pause_at < 0 < self.pause and abs(self.wish) < STANDING else self.sight


# The people's next velocities, from the people and the robot's position and velocity.
Stepper = Callable[[list[Person], complex, complex], list[complex]]


class Crowd:
    """People arrive at random, `per_minute` on average, and leave at the end of their way.

    Who comes when depends on the seed alone, whatever the robot does.

    Attributes:
        count: the number of the last person who came.
    """

    walls: Walls = floor.CORRIDOR_WALLS

    def __init__(self, per_minute: float, stepper: Stepper, rng: np.random.Generator) -> None:
        self.people: list[Person] = []
        self._rate, self._stepper, self._rng, self.count = per_minute / 60, stepper, rng, 0
        self._wait = self._interval()

    def decide(self, robot: complex, robot_velocity: complex) -> None:
        """Let people come and go, and choose their velocities for the next PERIOD."""
        self._admit(robot)
        for person in self.people:
            wish = self._wish(person, robot, robot_velocity)
            person.wish += (wish - person.wish) * (PERIOD / RELAXATION)
        self.people = [person for person in self.people if person.waypoints]
        if self.people:
            chosen = self._stepper(self.people, robot, robot_velocity)
            for person, velocity in zip(self.people, chosen, strict=True):
                end = self._step_end(person, velocity, robot + robot_velocity * PERIOD)
                end = self.walls.push_out(end, floor.PERSON_RADIUS)
                person.velocity = (end - person.position) / PERIOD
                if (speed := abs(person.velocity)) > STANDING:
                    person.heading = person.velocity / speed
                    person.gait += math.tau * CADENCE * math.sqrt(speed / PACE) * PERIOD

    def move(self, dt: float) -> None:
        """Walk on for `dt` seconds."""
        for person in self.people:
            person.position += person.velocity * dt

    def _admit(self, robot: complex) -> None:
        self._wait -= PERIOD
        if self._wait <= 0:
            self._wait += self._interval()
            self.count += 1
            self.people.append(_newcomer(self.count, self._rng))

    def _wish(self, person: Person, robot: complex, robot_velocity: complex) -> complex:
        """The velocity that someone is after. This also moves their plans on by one PERIOD."""
        halted = interruption(person, robot)
        return stride(person, _aim(person, robot)) if halted is None else halted

    def _step_end(self, person: Person, velocity: complex, robot: complex) -> complex:
        """Where `velocity` takes someone in a PERIOD, walls apart, if the robot gets to `robot`."""
        return person.position + velocity * PERIOD

    def _interval(self) -> float:
        """Seconds to the next arrival. Half a second is the least, so that nobody overlaps."""
        return 0.5 + self._rng.exponential(1 / self._rate - 0.5) if self._rate else math.inf


def _newcomer(number: int, source: np.random.Generator) -> Person:
    rng = np.random.default_rng(source.integers(2**63))
    eastward = rng.random() < 0.5
    keep_right = float(np.clip(rng.normal(0.45, 0.3), -OUTERMOST, OUTERMOST))
    lane = 1j * (-keep_right if eastward else keep_right)
    start, end = (floor.WEST, floor.EAST) if eastward else (floor.EAST, floor.WEST)
    way, side = [start + lane, end + lane], 1.0 if eastward else -1.0
    if (draw := rng.random()) < ROOM_USERS / 2:
        way = [way[0], floor.DOOR - 1.5 * side + lane, *_THRESHOLD, SEAT]
    elif draw < ROOM_USERS:
        way = [SEAT, *_THRESHOLD[::-1], floor.DOOR + 1.5 * side + lane, way[1]]
    pace = float(np.clip(rng.normal(PACE, PACE_SPREAD), *PACES))
    length = float(np.abs(np.diff(way)).sum())
    velocity = (way[1] - way[0]) / abs(way[1] - way[0]) * pace * (way[0] != SEAT)
    return Person(
        number,
        way[0],
        way[1:],
        pace,
        sight=SHORT_SIGHT if rng.random() < DISTRACTED else SIGHT,
        berth=rng.uniform(0.75, 1.05),
        pause_at=rng.uniform(0.1, 0.9) * length / pace,
        pause=rng.uniform(*PAUSES) if rng.random() < PAUSING else 0.0,
        rng=rng,
        velocity=velocity,
        wish=velocity,
    )


def interruption(person: Person, obstacle: complex) -> complex | None:
    """The velocity of someone who pauses, or backs away from `obstacle`; None if they walk on.

    Call it once in each PERIOD.
    """
    person.pause_at -= PERIOD
    if person.pause_at < 0 < person.pause:
        person.pause -= PERIOD
        return 0j
    if person.yielding > 0:
        person.yielding -= PERIOD
        return person.retreat
    person.held = person.held + PERIOD if abs(person.velocity) < STANDING else 0.0
    if person.held > PATIENCE:
        turn = person.rng.choice([-1, 1]) * person.rng.uniform(0.4, 1.2)
        person.retreat = cmath.rect(0.7, cmath.phase(person.position - obstacle) + turn)
        person.held, person.yielding = 0.0, person.step_back
        person.step_back *= 2
    return None


def stride(person: Person, aim: complex) -> complex:
    """The velocity towards `aim` at someone's own pace, with their sway."""
    kick = complex(*person.rng.standard_normal(2).tolist()) * SWAY * math.sqrt(2 * PERIOD)
    person.sway += kick - person.sway * PERIOD
    way = aim - person.position
    return way / max(abs(way), 1e-9) * person.pace + person.sway


def _aim(person: Person, robot: complex) -> complex:
    """The point that someone heads for: along their lane, or through the doorway."""
    here, goal = person.position, person.waypoints[0]
    in_corridor, along = abs(here.imag) < floor.HALF_WIDTH, goal.real - here.real
    lane_goal = goal not in (*_THRESHOLD, SEAT)
    near_enough = 1.3 if abs(goal - robot) < 0.8 else 0.5  # the robot may be standing on it
    if abs(along if lane_goal and in_corridor else goal - here) < near_enough:
        person.waypoints.pop(0)
    if not floor.in_sight(here, goal):  # they have been pushed to the wrong side of the wall
        door = complex(floor.DOOR, -floor.HALF_WIDTH)
        return _THRESHOLD[in_corridor] if abs(here - door) < 0.8 else _THRESHOLD[not in_corridor]
    if not (lane_goal and in_corridor):
        return goal
    lane, forward = goal.imag, math.copysign(1.0, along)
    meeting = -0.5 < (robot.real - here.real) * forward < person.sight
    if meeting and abs(robot.imag) < floor.HALF_WIDTH:
        side = math.copysign(1.0, here.imag - robot.imag)
        if OUTERMOST - side * robot.imag < 0.7:  # too narrow between the robot and that wall
            side = -side
        lane = side * min(max(side * lane, side * robot.imag + person.berth), OUTERMOST)
    return complex(here.real + 1.5 * forward, lane)
