"""People who follow a floor's flows, and know of the robot only once they have seen it."""

import cmath
import math
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from rcp_planner.worlds.corridor.floor import PERSON_RADIUS, ROBOT_RADIUS, Door, Floor, Flow
from rcp_planner.worlds.corridor.people import (
    PACE,
    PACE_SPREAD,
    PAUSES,
    PERIOD,
    SIGHT,
    STANDING,
    STEP_BACK,
    Crowd,
    Person,
    Stepper,
    interruption,
    stride,
)
from rcp_planner.worlds.corridor.sensors import TRACKER_RANGE
from rcp_planner.worlds.corridor.walls import Walls


@dataclass(frozen=True)
class Attention:
    """How soon someone notices the robot."""

    sight: float  # m
    half_view: float  # rad to each side of their heading
    reaction: tuple[float, float]  # s, least and most, from seeing it to acting on it


ALERT = Attention(SIGHT, math.radians(70), (0.4, 0.8))
ON_THE_PHONE = Attention(1.8, math.radians(40), (0.5, 0.9))
FELT = 0.7  # m between centres, within which they notice the robot on any side
MEMORY = 3.0  # s for which they allow for a robot that they no longer see
COURTEOUS = 0.5  # the share who leave a door to a robot that is not yet in it
PAUSING = 0.1  # the share who stop once on their way
SOLID = ROBOT_RADIUS + PERSON_RADIUS - 0.07  # m between centres, at which the robot shoves them
ELBOW = 0.35  # m from a wall, nearer than which nobody chooses to walk
LOOK_AHEAD, REACHED = 1.5, 0.45  # m: how far along their line they aim; how near a waypoint will do
NEAR_DOOR, IN_DOOR = 2.2, 0.95  # m from a door: they take their turn; the robot fills it
TURN_DUE = 3.0  # s of waiting at a door, after which those on the other side hold back
GIVE_UP = 15.0  # s without getting on, after which they go back to where they came from
# Where they may wait for a door, as metres before it + i · metres to one side.
_WAITING = [
    complex(x, side * y) for x, y in ((0.5, 1.2), (1.2, 1.2), (1.7, 0.7)) for side in (1, -1)
]


@dataclass(eq=False)
class Walker(Person):
    """A person on a flow."""

    attention: Attention = ALERT
    reaction: float = 0.0  # s
    courteous: bool = True
    flow: Flow | None = None
    passed: list[complex] = field(default_factory=list)  # the waypoints behind them
    spot: complex | None = None  # the waypoint at which they stay
    stay: float = 0.0  # s of that still to come
    watched: float = 0.0  # s since they first saw the robot
    unseen: float = math.inf  # s since they last saw it
    closest: float = math.inf  # m, the nearest that they have been to their next waypoint
    stalled: float = 0.0  # s since they last got nearer to it
    turn: tuple[Door, complex] | None = None  # the door that is theirs, and their direction
    queue: tuple[Door, complex] | None = None  # the same, of a door that they wait for
    waited: float = 0.0  # s in that queue

    @property
    def staying(self) -> bool:
        """Whether they stand at their spot."""
        return self.stay > 0 and self.passed[-1] == self.spot

    @property
    def heed(self) -> float:
        """Metres within which they avoid others. Whoever stays somewhere makes way for nobody."""
        return 0.0 if self.staying else super().heed

    def look(self, robot: complex, walls: Walls) -> None:
        """Bring `aware` on by one PERIOD."""
        offset = robot - self.position
        ahead = abs(cmath.phase(offset / self.heading)) < self.attention.half_view
        reach = self.attention.sight if ahead else FELT
        near = abs(offset) < (SIGHT if self.queue else reach)  # whoever waits looks round
        self.unseen = 0.0 if near and walls.in_sight(self.position, robot) else self.unseen + PERIOD
        self.watched = self.watched + PERIOD if self.unseen < MEMORY else 0.0
        self.aware = self.watched > self.reaction


class FlowCrowd(Crowd):
    """The people of a floor's flows, at `scale` times their rates.

    When they are due depends on the seed alone. One who would appear in the robot's view, or on
    top of someone, comes as soon as that has passed.
    """

    def __init__(
        self, floor: Floor, scale: float, stepper: Stepper, rng: np.random.Generator
    ) -> None:
        super().__init__(0.0, stepper, rng)
        self.walls, self._floor, self._scale = floor.walls, floor, scale
        self._sources = {flow: _offshoot(rng) for flow in floor.flows or ()}
        self._due = {flow: self._gap(flow) for flow in self._sources}  # s from now
        self._backlog = dict.fromkeys(self._sources, 0)
        self._unplaced = list(floor.standing)
        self._crossings = {d.way_in[::s]: (d, s * d.inward) for d in floor.doors for s in (1, -1)}
        self._walkers: list[Walker] = []
        self._bearing = 0j  # the unit direction in which the robot last moved

    def decide(self, robot: complex, robot_velocity: complex) -> None:
        """Let people come and go, and choose their velocities for the next PERIOD."""
        if robot_velocity:
            self._bearing = robot_velocity / abs(robot_velocity)
        super().decide(robot, robot_velocity)

    def _gap(self, flow: Flow) -> float:
        rate = flow.per_minute * self._scale / 60
        return self._sources[flow].exponential(1 / rate) if rate else math.inf

    def _admit(self, robot: complex) -> None:
        self._walkers = [person for person in self.people if isinstance(person, Walker)]
        while self._unplaced:
            spot, rng = self._unplaced.pop(), _offshoot(self._rng)
            walker = self._add([spot, spot], PACE, ALERT, rng)
            walker.spot, walker.stay = spot, math.inf
        for flow in self._due:
            self._due[flow] -= PERIOD
            if self._due[flow] <= 0:
                self._due[flow] += self._gap(flow)
                self._backlog[flow] = min(self._backlog[flow] + flow.group, 2 * flow.group)
            if self._backlog[flow] and self._may_enter(flow, robot):
                self._backlog[flow] -= 1
                self._enter(flow)

    def _may_enter(self, flow: Flow, robot: complex) -> bool:
        start = flow.way[0]
        if abs(start - robot) < TRACKER_RANGE and self.walls.in_sight(robot, start):
            return False
        return not any(
            abs(other.position - start) < 1.0 + flow.spread or (other.stay and other.flow is flow)
            for other in self._walkers
        )

    def _enter(self, flow: Flow) -> None:
        rng = _offshoot(self._sources[flow])
        aside, haste = np.clip(rng.standard_normal(2), -2, 2).tolist()
        spot = flow.way[len(flow.way) // 2] if flow.stay else None
        way = [flow.way[0]]  # which `_may_enter` has found to be out of view
        for point, along in zip(flow.way[1:], np.gradient(flow.way)[1:].tolist(), strict=True):
            if point != spot and all(abs(point - d.centre) > 1.0 for d in self._floor.doors):
                point = self._beside(point, 1j * along / abs(along), aside * flow.spread)
            way.append(point)
        attention = ON_THE_PHONE if rng.random() < flow.phones else ALERT
        walker = self._add(way, flow.pace * (1 + haste * PACE_SPREAD / PACE), attention, rng)
        walker.flow, walker.heading = flow, (way[1] - way[0]) / abs(way[1] - way[0])
        walker.courteous = rng.random() < COURTEOUS
        if flow.stay:
            walker.spot, walker.stay = spot, rng.uniform(*flow.stay)
        elif rng.random() < PAUSING:
            length = float(np.abs(np.diff(way)).sum())
            walker.pause_at = rng.uniform(0.1, 0.9) * length / walker.pace
            walker.pause = rng.uniform(*PAUSES)

    def _add(
        self, way: list[complex], pace: float, attention: Attention, rng: np.random.Generator
    ) -> Walker:
        self.count += 1
        walker = Walker(
            self.count, way[0], way[1:], pace, SIGHT, rng.uniform(0.75, 1.05), 0.0, 0.0, rng
        )
        walker.attention, walker.reaction = attention, rng.uniform(*attention.reaction)
        walker.passed, walker.heading = way[:1], cmath.rect(1.0, rng.uniform(0.0, math.tau))
        self.people.append(walker)
        self._walkers.append(walker)
        return walker

    def _beside(self, point: complex, direction: complex, distance: float) -> complex:
        """`distance` from `point` along a unit `direction` or against it, or as walls allow."""
        if distance < 0:
            direction, distance = -direction, -distance
        reach = distance + ELBOW
        room = reach * self.walls.free_share(point, point + reach * direction) - ELBOW
        return point + max(room, 0.0) * direction

    def _wish(self, person: Person, robot: complex, robot_velocity: complex) -> complex:
        assert isinstance(person, Walker)
        if person.staying:
            person.stay = max(person.stay - PERIOD, 0.0)
            return _towards(person, person.passed[-1])
        person.look(robot, self.walls)
        self._progress(person, robot)
        if not person.waypoints:
            return 0j
        self._take_turns(person, robot, robot_velocity)
        if person.queue:
            return _towards(person, self._waiting_place(person, *person.queue, robot))
        if person.turn and person.pause_at >= 0:  # nobody stops for a pause in a doorway
            person.pause_at += PERIOD
        if abs(person.velocity) > person.pace / 3:  # a slow walker is not held up
            person.held = 0.0
        by_robot = person.aware and abs(robot - person.position) < LOOK_AHEAD
        halted = interruption(person, robot if by_robot else person.position + person.wish)
        return stride(person, self._aim(person, robot)) if halted is None else halted

    def _step_end(self, person: Person, velocity: complex, robot: complex) -> complex:
        end = person.position + velocity * PERIOD
        if 0 < (gap := abs(end - robot)) < SOLID:
            end = robot + (end - robot) * (SOLID / gap)
        step = end - person.position  # kept under their radius, so that it crosses no wall
        return person.position + step * min(1.0, 0.9 * PERSON_RADIUS / max(abs(step), 1e-9))

    def _progress(self, person: Walker, robot: complex) -> None:
        """Tick off a waypoint that they have reached, or turn them back if they get nowhere."""
        here, goal, following = person.position, person.waypoints[0], person.waypoints[1:2]
        distance = abs(goal - here)
        reached = distance < REACHED
        if not reached and distance < LOOK_AHEAD and goal != person.spot:
            beyond = ((here - goal) * (goal - person.passed[-1]).conjugate()).real > 0
            covered = abs(goal - robot) < 0.8 and (person.passed[-1], goal) not in self._crossings
            if beyond or covered or not following:
                reached = self.walls.free_share(here, (*following, goal)[0]) == 1
        person.stalled += PERIOD
        reached = reached and not person.queue
        if reached:
            person.passed.append(person.waypoints.pop(0))
        elif person.stalled > GIVE_UP:
            person.passed, person.waypoints = person.waypoints[::-1], person.passed[::-1]
            person.stay, reached = 0.0, True
        if reached or distance < person.closest - 0.3:
            person.closest = math.inf if reached else distance
            person.stalled, person.step_back = 0.0, STEP_BACK / 2

    def _take_turns(self, person: Walker, robot: complex, robot_velocity: complex) -> None:
        """Give them the door ahead, or queue them for it."""
        legs = pairwise([person.passed[-1], *person.waypoints[:3]])
        crossing = next((self._crossings[leg] for leg in legs if leg in self._crossings), None)
        reach = NEAR_DOOR + (person.queue is not None)
        if crossing is None or abs(crossing[0].centre - person.position) > reach:
            person.turn, person.queue, person.waited = None, None, 0.0
            return
        door, direction = crossing
        opposite = door, -direction
        taken = person.turn != crossing and any(
            other.turn == opposite
            or (other.queue == opposite and other.waited > max(person.waited, TURN_DUE))
            for other in self._walkers
        )
        if taken or (person.aware and _robot_first(person, *crossing, robot, robot_velocity)):
            person.turn, person.queue, person.waited = None, crossing, person.waited + PERIOD
            if person.waypoints[0] == door.way_in[direction == door.inward]:
                person.waypoints.insert(0, person.passed.pop())  # they will line up anew
        else:
            person.turn, person.queue = crossing, None

    def _waiting_place(
        self, person: Walker, door: Door, direction: complex, robot: complex
    ) -> complex:
        """The nearest free place beside the door that is out of the robot's way, or a way to it."""
        here, threshold = person.position, door.way_in[direction != door.inward]

        def cost(place: complex) -> float:
            local = (place - robot) * self._bearing.conjugate()
            in_the_way = person.aware and local.real > -0.5 and abs(local.imag) < 0.85
            own = abs(place - here)
            taken = any(abs(other.position - place) < min(own, 0.6) for other in self._walkers)
            return own + 5 * in_the_way + 3 * taken

        places = (self.walls.push_out(door.centre - direction * p, ELBOW) for p in _WAITING)
        free = [place for place in places if self.walls.free_share(threshold, place) == 1]
        place = min(free, key=cost, default=threshold)
        clear = ((here - door.centre) / direction).real < -ELBOW
        return place if clear and self.walls.free_share(here, place) == 1 else threshold

    def _aim(self, person: Walker, robot: complex) -> complex:
        """The point that they head for: along their line, and round whoever stands on it."""
        here, start, goal = person.position, person.passed[-1], person.waypoints[0]
        if self.walls.free_share(here, goal) < 1:  # they have been pushed round a corner
            if len(person.passed) > 1 and self.walls.free_share(here, start) < 1:
                person.waypoints.insert(0, person.passed.pop())
            return start
        length = abs(goal - start)
        forward = (goal - start) / length
        local = (here - start) / forward
        aim = start + forward * min(max(local.real, 0.0) + LOOK_AHEAD, length)
        others = [
            (other.position, 0.75)
            for other in self._walkers
            if abs(other.velocity) < STANDING and other is not person
        ]
        others += [(robot, person.berth)] * person.aware
        blockers = [
            (there.real, there.imag, place, berth)
            for place, berth in others
            if abs((there := (place - start) / forward).imag) < berth
            and local.real - 0.5 < there.real < min(local.real + SIGHT, length + 0.5)
            and self.walls.in_sight(here, place)
        ]
        if blockers:
            _, across, place, berth = min(blockers, key=lambda blocker: blocker[0])
            side = math.copysign(berth, local.imag - across)
            sides = [self._beside(place, 1j * forward, s) - place for s in (side, -side)]
            sides = [s for s in sides if all(abs(place + s - p) > 0.5 for p, _ in others)] or [0j]
            step = sides[0] if abs(sides[0]) > 0.65 else max(sides, key=abs)
            if step:
                aim = self._beside(aim, 1j * forward, across + (step / forward).imag)
        return aim if self.walls.free_share(here, aim) == 1 else goal


def _offshoot(rng: np.random.Generator) -> np.random.Generator:
    return np.random.default_rng(rng.integers(2**63))


def _towards(person: Person, place: complex) -> complex:
    """The velocity that brings someone to rest at `place`."""
    way = place - person.position
    return way * min(1.2, person.pace / max(abs(way), 1e-9))


def _robot_first(
    person: Walker, door: Door, direction: complex, robot: complex, velocity: complex
) -> bool:
    """Whether the robot is in the door ahead of someone, or they let it get there first."""
    to_door = door.centre - robot
    if abs(to_door) < IN_DOOR:
        return ((robot - person.position) / direction).real > 0
    speed = (velocity * to_door.conjugate()).real / abs(to_door)
    coming = abs(to_door) < NEAR_DOOR and speed >= max(0.9 * abs(velocity), STANDING)
    if not (coming and person.courteous):
        return False
    return (abs(to_door) - IN_DOOR) / speed < abs(door.centre - person.position) / person.pace
