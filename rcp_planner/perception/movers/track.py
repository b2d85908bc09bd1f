"""One thing that is followed from scan to scan, and the evidence that it moves."""

import math
from collections.abc import Callable
from dataclasses import dataclass

ACCELERATION = 1.0  # m/s by which a velocity changes in a second
FIRST_SPEED = 1.2  # m/s: the deviation of a new track's velocity
TOP_SPEED = 4.0  # m/s
WHOLE, ONE_LEG = 0.05, 0.16  # m: the deviation of a sighting from the body's centre

SHORT_WAY = 0.2  # m that a track must go, if it both left free space behind and entered some
LONG_WAY = 0.45  # m, if it did only one, as someone who walks along a beam does
STRAIGHT = 0.6  # of the length of its path, which that way must be
ABREAST = 0.3  # of that way, by which it must gain or lose on the scanner if it is beside it


@dataclass(frozen=True)
class Sighting:
    """One or two arcs, taken for a person. Points are x + iy in the fixed frame, in m."""

    centre: complex
    whole: bool  # both legs or a torso, as against one leg
    arrived: bool  # in space that was free
    returns: tuple[complex, ...]  # the middle one of each arc


class Track:
    """A Kalman filter of constant velocity, with the same variances along x and y. Times are in s.

    Attributes:
        name: empty until it has been seen to move. From then on it is a person, even at rest.
        seen: the time of its last sighting, for which `position` and `velocity` hold.
    """

    def __init__(self, sighting: Sighting, now: float, scanner: complex) -> None:
        self.name, self.born, self.seen = "", now, now
        self.position, self.velocity = sighting.centre, 0j
        self._variances = _noise(sighting), 0.0, FIRST_SPEED**2  # position, both, velocity
        self._first, self._scanner = sighting, scanner
        self._arrivals, self._sightings, self._path = int(sighting.arrived), 1, 0.0

    def at(self, now: float) -> complex:
        """Where it is expected."""
        return self.position + self.velocity * (now - self.seen)

    def doubt(self, now: float) -> float:
        """The deviation of that, m."""
        return math.sqrt(self._ahead(max(now - self.seen, 0.0))[0])

    def update(self, sighting: Sighting, now: float) -> None:
        """Take a sighting, which may be another scanner's and a little older than the last."""
        elapsed = max(now - self.seen, 0.0)
        position, both, velocity = self._ahead(elapsed)
        error, total = sighting.centre - self.at(now), position + _noise(sighting)
        move = self.velocity * elapsed + error * (position / total)
        self.position += move
        self.velocity += error * (both / total)
        self.velocity /= max(1.0, abs(self.velocity) / TOP_SPEED)
        kept = 1 - position / total
        self._variances = position * kept, both * kept, velocity - both * both / total
        self.seen += elapsed
        self._path += abs(move)
        self._arrivals += sighting.arrived
        self._sightings += 1

    def has_moved(self, scanner: complex, is_free: Callable[[complex], bool]) -> bool:
        """Whether it has gone somewhere, and is not just seen differently.

        The arc of a fixture shifts as a shadow passes over it, but enters and leaves no free
        space. Dark and thin things do both as their echoes come and go, but get nowhere. Glass and
        railings give an echo where the beams meet them squarely, which keeps abreast of the robot.
        """
        way = self.position - self._first.centre
        length = abs(way)
        if self._sightings < 3 or length < max(SHORT_WAY, STRAIGHT * self._path):
            return False
        sight = (self.position - scanner) / way
        gain = 1 - ((scanner - self._scanner) / way).real
        if abs(gain) < ABREAST and abs(sight.real) < abs(sight.imag):
            return False
        arrived = self._arrivals >= max(2, self._sightings / 3)
        signs = arrived + any(map(is_free, self._first.returns))
        return signs == 2 or (signs == 1 and length >= LONG_WAY)

    def _ahead(self, seconds: float) -> tuple[float, float, float]:
        position, both, velocity = self._variances
        gained = ACCELERATION**2 * seconds
        return (
            position + seconds * (2 * both + seconds * (velocity + gained / 3)),
            both + seconds * (velocity + gained / 2),
            velocity + gained,
        )


def _noise(sighting: Sighting) -> float:
    return (WHOLE if sighting.whole else ONE_LEG) ** 2
