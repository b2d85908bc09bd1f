"""The first corridor's two routes, and a pure-pursuit controller that knows nothing of people."""

import cmath
import math

import numpy as np

from rcp_planner.worlds.corridor.floor import DOOR, Points

LANE, BEND = 0.4, 0.8  # m: how far right of the middle the robot keeps; the radius of its turn
STATION, DESK = complex(-0.6, LANE), complex(DOOR, -2.7)  # in the corridor, and in the room
START_YAW = math.pi  # as it stands after coming back to the station
SPACING = 0.05  # m between the points of a route
CRUISE, TURN_RATE = 0.5, 1.5  # m/s, rad/s
LOOK_AHEAD, ARRIVED = 0.6, 0.2  # m
TURN_FROM, TURN_UNTIL = 1.2, 0.25  # rad of bearing, between which it turns on the spot
SIDEWAYS = 0.5  # m/s², which a robot that is faster than CRUISE keeps to in a bend


def route(outward: bool) -> Points:
    """(n,) points, SPACING apart, from the station to the desk or back."""
    quarter = BEND * np.exp(1j * np.linspace(0.0, math.pi / 2, 16))
    if outward:
        bend = complex(DOOR - BEND, -LANE - BEND) + quarter[::-1]
        corners = np.array([STATION, complex(1.4, -LANE), *bend, DESK])
    else:
        corners = np.array([DESK, *(complex(DOOR - BEND, LANE - BEND) + quarter), STATION])
    return evenly(corners)


def evenly(corners: Points) -> Points:
    """(n,) points, SPACING apart, along the straight lines between `corners`."""
    lengths = np.concatenate([[0.0], np.abs(np.diff(corners)).cumsum()])
    places = np.linspace(0.0, lengths[-1], round(lengths[-1] / SPACING) + 1)
    return np.asarray(np.interp(places, lengths, corners), dtype=np.complex128)


def parked(path: Points) -> tuple[complex, float]:
    """The position and yaw of a robot that has driven `path` to its end."""
    return complex(path[-1]), cmath.phase(path[-1] - path[-2])


class PathFollower:
    """Steers for a point LOOK_AHEAD along the path, and turns on the spot if that is far round."""

    def __init__(self, path: Points, cruise: float = CRUISE) -> None:
        """`cruise` is the speed on a straight, in m/s."""
        self._cruise, self._goal = cruise, complex(path[-1])
        self._path, self._index, self._turning = path, 0, False

    @property
    def remaining(self) -> Points:
        """The path from the point nearest the robot to the goal."""
        return self._path[self._index :]

    def arrived(self, position: complex) -> bool:
        """Whether the robot is at the goal."""
        return abs(self._goal - position) < ARRIVED

    def command(self, position: complex, yaw: float) -> tuple[float, float]:
        """(v, ω) in m/s and rad/s."""
        self._index = int(np.abs(self._path - position).argmin())
        ahead = min(self._index + round(LOOK_AHEAD / SPACING), len(self._path) - 1)
        distance, bearing = cmath.polar((self._path.item(ahead) - position) * cmath.rect(1.0, -yaw))
        self._turning = abs(bearing) > (TURN_UNTIL if self._turning else TURN_FROM)
        if self._turning:
            return 0.0, math.copysign(min(TURN_RATE, 3 * abs(bearing)), bearing)
        curvature = 2 * math.sin(bearing) / max(distance, ARRIVED)
        radius = 1 / max(abs(curvature), 1e-9)
        in_bend = min(max(CRUISE, math.sqrt(SIDEWAYS * radius)), TURN_RATE * radius)
        speed = min(self._cruise, abs(self._goal - position), in_bend)
        return float(speed), float(speed * curvature)
