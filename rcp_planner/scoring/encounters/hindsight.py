"""Where the robot and the people were, judged afterwards. Times are seconds, and points x + iy."""

import cmath
import math
from bisect import bisect_left, bisect_right
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from rcp_planner.control.footprint import PERSON, Points
from rcp_planner.control.obstacles import Mask

KEPT = 6.0  # s
SMOOTHING = 0.32  # s on either side, over which a straight line is fitted to a track
ODOMETRY_GAP = 0.5  # s; across a longer one, nobody knows how the robot moved
TRACK_GAP = 0.25  # s from a sighting, beyond which a position is a guess
STANDING = 0.5  # m/s
WALKS_ON, STANDS_ON = 1.0, 5.0  # s for which someone who is lost is taken to go on as they were
STRAYING = 0.3  # m/s by which they may leave that guess, for a second at most
OWN = 0.45  # m from someone's centre, within which a return is theirs


class Pose(NamedTuple):
    """The robot at one instant, in odometry's frame."""

    position: complex
    yaw: float
    velocity: complex
    turn_rate: float
    doubt: float = 0.0  # m by which the position may be off; then the direction is unknown too


class RobotPath:
    """The last seconds of odometry."""

    def __init__(self) -> None:
        self.times: list[float] = []
        self.poses: list[Pose] = []

    def add(self, time: float, pose: Pose) -> None:
        """Take a pose that is later than all before."""
        self.times.append(time)
        self.poses.append(pose)
        if self.times[min(len(self.times) - 1, 50)] < time - 2 * KEPT:
            del self.times[:50], self.poses[:50]

    def at(self, time: float) -> Pose | None:
        """The pose at `time`; None before the first. A twist that hides motion is overruled."""
        pose = self._between(time)
        if pose is None or pose.doubt:
            return pose
        before, after = self._between(time - 0.2), self._between(min(time + 0.2, self.times[-1]))
        if before is None or after is None:
            return pose
        velocity = (after.position - before.position) / 0.4
        rate = math.remainder(after.yaw - before.yaw, math.tau) / 0.4
        if abs(velocity) > 0.12 + 2 * max(abs(p.velocity) for p in (before, pose, after)):
            pose = pose._replace(velocity=velocity)
        if abs(rate) > 0.2 + 2 * max(abs(p.turn_rate) for p in (before, pose, after)):
            pose = pose._replace(turn_rate=rate)
        return pose

    def _between(self, time: float) -> Pose | None:
        times, row = self.times, bisect_right(self.times, time + 1e-9)
        if not row:
            return None
        a, since = self.poses[row - 1], time - times[row - 1]
        if row == len(times):
            carried = min(since, 2 * ODOMETRY_GAP)
            doubt = abs(a.velocity) * min(since - ODOMETRY_GAP, 1.0) if since > ODOMETRY_GAP else 0
            return a._replace(position=a.position + a.velocity * carried, doubt=doubt)
        b, span = self.poses[row], times[row] - times[row - 1]
        share = since / span
        position = a.position + (b.position - a.position) * share
        yaw = a.yaw + math.remainder(b.yaw - a.yaw, math.tau) * share
        rate = a.turn_rate + (b.turn_rate - a.turn_rate) * share
        if span <= ODOMETRY_GAP:
            return Pose(position, yaw, a.velocity + (b.velocity - a.velocity) * share, rate)
        fastest = max(a.velocity, b.velocity, (b.position - a.position) / span, key=abs)
        return Pose(position, yaw, fastest, rate, abs(fastest) * min(since, span - since, 1.0))


class Estimate(NamedTuple):
    """Where someone was."""

    place: complex
    velocity: complex
    doubt: float = 0.0  # m by which they may be off, as they were not seen then


@dataclass(eq=False)
class Track:
    """One person's sightings, and what the counter has made of them."""

    name: str
    born: float
    times: list[float] = field(default_factory=list)
    places: list[complex] = field(default_factory=list)
    sightings: int = 0
    approached: float = -math.inf  # when the robot last moved towards them, in range
    met: float | None = None  # when they were last in range, while their encounter is open

    def add(self, time: float, place: complex) -> None:
        """Take a sighting that is later than all before."""
        self.times.append(time)
        self.places.append(place)
        self.sightings += 1
        if self.times[0] < time - KEPT and len(self.times) > 3:
            del self.times[0], self.places[0]

    def at(self, time: float) -> Estimate | None:
        """None before the first sighting, and once they have been lost for too long."""
        times, row = self.times, bisect_right(self.times, time + 1e-6)
        if not row:
            return None
        since = time - times[row - 1]
        if row < len(times):
            span, way = times[row] - times[row - 1], self.places[row] - self.places[row - 1]
            if span <= SMOOTHING:
                return self._fit(time)
            unseen = min(since, span - since, 1 + TRACK_GAP) - TRACK_GAP
            place = self.places[row - 1] + way * since / span
            return Estimate(place, way / span, STRAYING * max(0.0, unseen))
        place, velocity, _ = self._fit(times[-1], 2 * SMOOTHING)
        stands = abs(velocity) < STANDING
        if since > (STANDS_ON if stands and times[-1] - self.born > WALKS_ON else WALKS_ON):
            return None
        doubt = STRAYING * min(max(0.0, since - TRACK_GAP), 0.1 if stands else 1.0)
        return Estimate(
            place + velocity * min(since, TRACK_GAP if stands else since), velocity, doubt
        )

    def _fit(self, time: float, width: float = SMOOTHING) -> Estimate:
        """The least-squares line through the sightings round `time`, or the nearest two."""
        first, last = bisect_left(self.times, time - width), bisect_right(self.times, time + width)
        first = max(0, min(first, last - 2))
        times, places = self.times[first:last], self.places[first:last]
        middle, centre = sum(times) / len(times), sum(places) / len(places)
        spread = sum((t - middle) ** 2 for t in times)
        slope = sum((t - middle) * (p - centre) for t, p in zip(times, places, strict=True))
        velocity = slope / spread if spread else 0j
        return Estimate(centre + velocity * (time - middle), velocity)


@dataclass(frozen=True, eq=False)
class Sweep:
    """One scan, in odometry's frame."""

    origin: complex  # of the beams
    ends: Points  # (n,), in the scan's order
    returned: Mask  # (n,)
    moved: Mask  # (n,): it ends on something that was not there a moment before
    time: float = 0.0  # s; the counter fills it in

    def shows_empty(self, place: complex) -> bool:
        """Whether beams pass through `place`, and none ends near it."""
        if np.any(self.returned & (np.abs(self.ends - place) < OWN)):
            return False
        offset = place - self.origin
        along = (self.ends - self.origin) * cmath.rect(1.0, -cmath.phase(offset))
        return bool(np.any((along.real > abs(offset)) & (np.abs(along.imag) < 0.05 * along.real)))

    def movers(self) -> list[complex]:
        """The centres of the things that have moved, as if they were people."""
        points, centres = self.ends[self.moved], []
        if len(points) < 3:
            return []
        steps = np.abs(np.diff(points, append=points[0]))
        if (breaks := np.flatnonzero(steps > 0.35)).size:  # a scan's two ends may meet on someone
            points, breaks = np.roll(points, -1 - breaks[-1]), breaks + len(points) - breaks[-1]
        for group in np.split(points, breaks[:-1]):
            if len(group) >= 3:
                solid = np.abs(np.diff(group)).max() < 0.1  # a body, and not two legs
                depth = min(PERSON, 0.6 * abs(group[-1] - group[0])) if solid else 0.1
                bearing, nearest = group.mean() - self.origin, np.abs(group - self.origin).min()
                centres.append(complex(self.origin + bearing / abs(bearing) * (nearest + depth)))
        return centres
