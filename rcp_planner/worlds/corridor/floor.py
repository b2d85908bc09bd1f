"""What a floor is made of, and the first one: a corridor along x with a room to its south.

Points are complex numbers x + iy, in metres, in the floor's frame. That is the odometry frame
unless odometry drifts.
"""

from dataclasses import dataclass

from rcp_planner.arrays import Array
from rcp_planner.control.footprint import PERSON
from rcp_planner.worlds.corridor.walls import Chain, Walls
from rcp_planner.worlds.corridor.walls import Points as Points

HALF_WIDTH, WEST, EAST = 1.2, -10.0, 19.0  # the corridor's ends are open
DOOR, DOOR_WIDTH, THICKNESS = 9.0, 1.2, 0.15  # x of the doorway's middle, its width, its depth
ROOM_WEST, ROOM_EAST, ROOM_SOUTH = 7.0, 13.5, -5.5
ROBOT_RADIUS, PERSON_RADIUS = 0.3, PERSON

_LEFT, _RIGHT, _INNER = DOOR - DOOR_WIDTH / 2, DOOR + DOOR_WIDTH / 2, -HALF_WIDTH - THICKNESS
# The walls' faces. The floor lies to the right of each chain.
OUTLINES: tuple[tuple[complex, ...], ...] = (
    (complex(WEST, HALF_WIDTH), complex(EAST, HALF_WIDTH)),
    (
        complex(EAST, -HALF_WIDTH),
        complex(_RIGHT, -HALF_WIDTH),
        complex(_RIGHT, _INNER),
        complex(ROOM_EAST, _INNER),
        complex(ROOM_EAST, ROOM_SOUTH),
        complex(ROOM_WEST, ROOM_SOUTH),
        complex(ROOM_WEST, _INNER),
        complex(_LEFT, _INNER),
        complex(_LEFT, -HALF_WIDTH),
        complex(WEST, -HALF_WIDTH),
    ),
)
CORRIDOR_WALLS = Walls(OUTLINES)
WALLS = CORRIDOR_WALLS.segments
THRESHOLD = 0.65  # m before and behind a door, between which people walk straight through it


@dataclass(frozen=True)
class Door:
    """An opening that people take in turns."""

    centre: complex  # midway between the jambs, and between the wall's faces
    inward: complex  # the unit direction through it, into the room if it has one
    width: float = 1.0  # m

    @property
    def way_in(self) -> Chain:
        """The two points by which a `Flow` passes it in the direction `inward`."""
        return self.centre - THRESHOLD * self.inward, self.centre + THRESHOLD * self.inward


@dataclass(frozen=True, eq=False)
class Flow:
    """People who come at random and walk one way, from its first point to its last."""

    way: Chain
    per_minute: float  # arrivals
    pace: float = 1.3  # m/s, the mean
    spread: float = 0.25  # m, the deviation of a person's own line from `way`, away from doors
    phones: float = 0.3  # the share who look at their phones
    group: int = 1  # people in each arrival, one behind the other
    stay: tuple[float, float] | None = None  # s, least and most, at the way's middle point


@dataclass(frozen=True, eq=False)
class Floor:
    """A place to drive in, and its people."""

    about: str
    walls: Walls
    routes: tuple[Points, Points]  # (n,) each: the robot's path out, and its path back
    flows: tuple[Flow, ...] | None  # None for the first corridor's people, who always see the robot
    doors: tuple[Door, ...] = ()
    standing: Chain = ()  # where someone stands all the time


def nearest_wall(point: complex) -> complex:
    """`Walls.nearest`, in the first corridor."""
    return CORRIDOR_WALLS.nearest(point)


def wall_distances(points: Points) -> Array:
    """`Walls.distances`, in the first corridor."""
    return CORRIDOR_WALLS.distances(points)


def push_out(point: complex, radius: float) -> complex:
    """`Walls.push_out`, in the first corridor."""
    return CORRIDOR_WALLS.push_out(point, radius)


def cast(origin: complex, directions: Points) -> Array:
    """`Walls.cast`, in the first corridor."""
    return CORRIDOR_WALLS.cast(origin, directions)


def in_sight(origin: complex, point: complex) -> bool:
    """`Walls.in_sight`, in the first corridor."""
    return CORRIDOR_WALLS.in_sight(origin, point)
