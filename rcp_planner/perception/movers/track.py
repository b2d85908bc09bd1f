"""One thing that is followed from scan to scan, and the evidence that it moves."""

import math
from dataclasses import dataclass
from typing import Protocol

ACCELERATION = 1.0  # m/s by which a velocity changes in a second
FIRST_SPEED = 1.2  # m/s: the deviation of a new track's velocity
TOP_SPEED = 4.0  # m/s
WHOLE, ONE_LEG = 0.05, 0.2  # m: the deviation of a sighting from the body's centre
LASTING = 0.15  # s for which one leg stays on the same side of it

WAYS = 0.2, 0.28, 0.7  # m that a track must go to be a mover, with no doubt, with one and with two
FAR, FAR_WAY = 4.0, 0.2  # m from the scanner; m more of that way for each metre beyond
STRAIGHT = 0.6  # of the length of its path, which that way must be
LEAP, HOP = 0.75, 0.92  # of that way in one step: that is a doubt; that is another thing
ABREAST = 0.3  # of that way, by which it must gain or lose on the scanner if it is beside it
SOLID = 0.6  # of its sightings, which must be solid

WALKING = 0.35  # m/s
PROVEN = 0.9  # m from its first sighting, after which a track is a person whatever its shape
ANKLE, SHIN, LEGS = 0.05, 0.09, 0.14  # m of girth
RESTING = 1.5  # s
GLINT = 0.14  # rad, over which glass or a railing answers
CREEPING = 0.1  # m/s
SUSPECT, TRUSTED = 0.8, 2.0  # s


@dataclass(frozen=True)
class Sighting:
    """One or two arcs, taken for a person. Points are x + iy in the fixed frame, in m."""

    centre: complex
    whole: bool  # both legs or a torso, as against one leg
    arrived: bool  # in space that was free
    solid: bool  # with enough returns side by side to be no bar, edge or speckle
    girth: float  # m across the beams that it stops
    cut: bool  # out of something longer
    returns: tuple[complex, ...]  # the middle one of each arc


class Outlook(Protocol):
    """What the present scan shows round a track."""

    @property
    def origin(self) -> complex:
        """Of its beams."""

    @property
    def velocity(self) -> complex:
        """The scanner's, m/s."""

    @property
    def swing(self) -> float:
        """Radians, as `FreeSpace.swing`."""

    def is_free(self, place: complex, slack: float) -> bool:
        """Whether beams pass through a place, and through all within `slack` metres beside it."""

    def is_settled(self, track: "Track") -> bool:
        """Whether most of a track's returns have been there for seconds."""

    def wall_under(self, track: "Track") -> complex:
        """The direction of the flat surface that a track's returns lie on; 0 if there is none."""

    def is_cluttered(self, track: "Track") -> bool:
        """Whether there are other returns near a track, which it may have hopped along."""


class Track:
    """A Kalman filter of constant velocity, with the same variances along x and y. Times are in s.

    Attributes:
        name: empty until it has been seen to move. From then on it is a person, even at rest.
        seen: the time of its last sighting, for which `position` and `velocity` hold.
        sure: that of its last solid one.
        stirred: that of its first sighting, or of its last in space that was free.
    """

    def __init__(self, sighting: Sighting, now: float, outlook: Outlook) -> None:
        self.name, self.born, self.seen, self.stirred = "", now, now, now
        self.position, self.velocity = sighting.centre, 0j
        self._variances = _noise(sighting, LASTING), 0.0, FIRST_SPEED**2  # position, both, velocity
        self._first, self._scanner, self._swing = sighting, outlook.origin, outlook.swing
        self._arrivals, self._sightings = int(sighting.arrived), 1
        self._wholes = int(sighting.whole)
        self._path = self._longest_step = self._farthest = 0.0  # m
        self._solidity, self._girth = float(sighting.solid), sighting.girth
        self._last, self._walked, self.sure = sighting, now, now
        self._suspected = self._trusted = 0.0  # s for which it was like a wall's echo, and unlike
        self._judged = now

    @property
    def birthplace(self) -> complex:
        """Of its first sighting."""
        return self._first.centre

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
        error, total = sighting.centre - self.at(now), position + _noise(sighting, elapsed)
        move = self.velocity * elapsed + error * (position / total)
        self.position += move
        self.velocity += error * (both / total)
        self.velocity /= max(1.0, abs(self.velocity) / TOP_SPEED)
        kept = 1 - position / total
        self._variances = position * kept, both * kept, velocity - both * both / total
        self.seen += elapsed
        self._path += abs(move)
        self._arrivals += sighting.arrived
        self._wholes += sighting.whole
        self._sightings += 1
        self.stirred = self.seen if sighting.arrived else self.stirred
        self._walked = self.seen if self.walks else self._walked
        self._longest_step = max(self._longest_step, abs(move))
        self._farthest = max(self._farthest, abs(self.position - self._first.centre))
        weight = max(1 / self._sightings, min(elapsed, 0.2))  # of about the last second
        self._solidity += (sighting.solid - self._solidity) * weight
        self._girth += (sighting.girth - self._girth) * weight
        self._last, self.sure = sighting, self.seen if sighting.solid else self.sure

    def has_moved(self, outlook: Outlook) -> bool:
        """Whether it has gone somewhere, and is not just seen differently.

        The arc of a fixture shifts as a shadow passes over it, but enters and leaves no free
        space. Dark and thin things do both as their echoes come and go, but get nowhere. Glass and
        railings give an echo where the beams meet them squarely, which keeps abreast of the robot.
        """
        way = self.position - self._first.centre
        if self._sightings < 3 or self._solidity < SOLID or not self._last.solid:
            return False
        if abs(way) < max(WAYS[0], STRAIGHT * self._path, self._longest_step / HOP):
            return False
        sight = self.position - outlook.origin
        slack = (outlook.swing - self._swing) * abs(sight)
        local = way * sight.conjugate() / (abs(sight) + 1e-9)  # along the beam, and across it
        length = math.hypot(local.real, max(abs(local.imag) - slack, 0.0))
        length -= FAR_WAY * max(abs(sight) - FAR, 0.0)
        beside = abs(local.real) < abs(local.imag)
        gain = abs(1 - ((outlook.origin - self._scanner) / way).real) if beside else 1.0
        if length < WAYS[0] or (gain < ABREAST and self._wholes < SOLID * self._sightings):
            return False
        arrived = self._arrivals >= max(2, self._sightings / 3)
        left = any(outlook.is_free(place, slack) for place in self._first.returns)
        doubts = (
            not arrived,
            not arrived and (beside or local.real < 0),  # only in its own shadow is that natural
            not left,
            gain < 2 * ABREAST,
            self._girth < LEGS,
            self._longest_step > LEAP * abs(way),
            self._last.cut,
            outlook.is_cluttered(self),
        )
        if not (arrived or left) or sum(doubts) >= len(WAYS) or length < WAYS[sum(doubts)]:
            return False
        return not (outlook.is_settled(self) or self._glints(outlook) or self._slides(outlook))

    def review(self, outlook: Outlook) -> None:
        """Weigh whether a person's track is on a wall or on glass after all. See `mistaken`.

        People who stand close together can look flat, and a cart is. So flatness counts only
        against a new track that goes no faster than the edge of the scanner's sight would.
        """
        elapsed, self._judged = min(self.seen - self._judged, SUSPECT / 3), self.seen
        new = self._trusted < TRUSTED and abs(self.velocity) < abs(outlook.velocity) + WALKING
        if self._glints(outlook) or (new and self._slides(outlook)):
            self._suspected += elapsed
        else:
            self._suspected = max(self._suspected - elapsed, 0.0)
            self._trusted += elapsed

    def _glints(self, outlook: Outlook) -> bool:
        """Whether it is one narrow arc that moves as the foot of a perpendicular does."""
        sight = self.position - outlook.origin
        if len(self._last.returns) > 1 or self._last.girth >= GLINT * abs(sight):
            return False
        foot = 1j * sight * (outlook.velocity / sight).imag
        return abs(foot) > CREEPING and abs(self.velocity - foot) < ABREAST * abs(foot)

    def _slides(self, outlook: Outlook) -> bool:
        """Whether it is a patch of a flat surface, and does not leave that."""
        wall = outlook.wall_under(self)
        return bool(wall) and abs((self.velocity / wall).imag) < WALKING

    @property
    def walks(self) -> bool:
        """Whether it did when it was last seen."""
        return abs(self.velocity) > WALKING

    @property
    def mistaken(self) -> bool:
        """Whether it has come to rest on something that is too thin for whoever it followed."""
        thinnest = ANKLE if self._farthest >= PROVEN else SHIN
        resting = self.seen - self._walked > RESTING
        return (resting and self._girth < thinnest) or self._suspected > SUSPECT

    def _ahead(self, seconds: float) -> tuple[float, float, float]:
        position, both, velocity = self._variances
        gained = ACCELERATION**2 * seconds
        return (
            position + seconds * (2 * both + seconds * (velocity + gained / 3)),
            both + seconds * (velocity + gained / 2),
            velocity + gained,
        )


def _noise(sighting: Sighting, elapsed: float) -> float:
    """A variance in m². One leg is off in the same way in quick scans, which so tell no more."""
    if sighting.whole:
        return WHOLE**2
    return ONE_LEG**2 * LASTING / min(max(elapsed, LASTING / 10), LASTING)
