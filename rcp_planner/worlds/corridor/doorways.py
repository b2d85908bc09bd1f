"""How people take turns at a door, with each other and with the robot."""

from itertools import pairwise

from rcp_planner.worlds.corridor.floor import Door, Floor
from rcp_planner.worlds.corridor.people import (
    PERIOD,
    STANDING,
)
from rcp_planner.worlds.corridor.walkers import ELBOW, Walker

NEAR_DOOR, IN_DOOR = 2.2, 0.95  # m from a door: they take their turn; the robot fills it
TURN_DUE = 3.0  # s of waiting at a door, after which those on the other side hold back
# Where they may wait for a door, as metres before it + i · metres to one side.
_WAITING = [
    complex(x, side * y) for x, y in ((0.5, 1.2), (1.2, 1.2), (1.7, 0.7)) for side in (1, -1)
]


class Doorways:
    """A floor's doors. Each is passed in one direction at a time.

    Attributes:
        crossings: the door and the unit direction, for each pair of waypoints that leads through.
    """

    def __init__(self, floor: Floor) -> None:
        self._walls = floor.walls
        self.crossings = {d.way_in[::s]: (d, s * d.inward) for d in floor.doors for s in (1, -1)}
        self._bearing = 0j  # the unit direction in which the robot last moved

    def take_turns(
        self, person: Walker, others: list[Walker], robot: complex, robot_velocity: complex
    ) -> None:
        """Give them the door ahead, or queue them for it."""
        if robot_velocity:
            self._bearing = robot_velocity / abs(robot_velocity)
        legs = pairwise([person.passed[-1], *person.waypoints[:3]])
        crossing = next((self.crossings[leg] for leg in legs if leg in self.crossings), None)
        reach = NEAR_DOOR + (person.queue is not None)
        if crossing is None or abs(crossing[0].centre - person.position) > reach:
            person.turn, person.queue, person.waited = None, None, 0.0
            return
        door, direction = crossing
        opposite = door, -direction
        taken = person.turn != crossing and any(
            other.turn == opposite
            or (other.queue == opposite and other.waited > max(person.waited, TURN_DUE))
            for other in others
        )
        if taken or (person.aware and _robot_first(person, *crossing, robot, robot_velocity)):
            person.turn, person.queue, person.waited = None, crossing, person.waited + PERIOD
            if person.waypoints[0] == door.way_in[direction == door.inward]:
                person.waypoints.insert(0, person.passed.pop())  # they will line up anew
        else:
            person.turn, person.queue = crossing, None

    def waiting_place(
        self, person: Walker, others: list[Walker], door: Door, direction: complex, robot: complex
    ) -> complex:
        """The nearest free place beside the door that is out of the robot's way, or a way to it."""
        here, threshold = person.position, door.way_in[direction != door.inward]

        def cost(place: complex) -> float:
            local = (place - robot) * self._bearing.conjugate()
            in_the_way = person.aware and local.real > -0.5 and abs(local.imag) < 0.85
            own = abs(place - here)
            taken = any(abs(other.position - place) < min(own, 0.6) for other in others)
            return own + 5 * in_the_way + 3 * taken

        places = (self._walls.push_out(door.centre - direction * p, ELBOW) for p in _WAITING)
        free = [place for place in places if self._walls.free_share(threshold, place) == 1]
        place = min(free, key=cost, default=threshold)
        clear = ((here - door.centre) / direction).real < -ELBOW
        return place if clear and self._walls.free_share(here, place) == 1 else threshold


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
