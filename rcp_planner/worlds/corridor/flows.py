"""The people of a floor's flows: when they come, and how they find their way."""

import cmath
import math

import numpy as np

from rcp_planner.worlds.corridor.doorways import Doorways
from rcp_planner.worlds.corridor.floor import PERSON_RADIUS, ROBOT_RADIUS, Floor, Flow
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
from rcp_planner.worlds.corridor.walkers import ALERT, ELBOW, ON_THE_PHONE, Attention, Walker

COURTEOUS = 0.5  # the share who leave a door to a robot that is not yet in it
PAUSING = 0.1  # the share who stop once on their way
SOLID = ROBOT_RADIUS + PERSON_RADIUS - 0.07  # m between centres, at which the robot shoves them
LOOK_AHEAD, REACHED = 1.5, 0.45  # m: how far along their line they aim; how near a waypoint will do
GIVE_UP = 15.0  # s without getting on, after which they go back to where they came from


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
        self._doors = Doorways(floor)
        self._walkers: list[Walker] = []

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
        self._doors.take_turns(person, self._walkers, robot, robot_velocity)
        if person.queue:
            place = self._doors.waiting_place(person, self._walkers, *person.queue, robot)
            return _towards(person, place)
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
            covered = (
                abs(goal - robot) < 0.8 and (person.passed[-1], goal) not in self._doors.crossings
            )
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
