"""Count encounters, close calls and contacts, a moment after they happen.

An *encounter* is one person, from when the robot moves towards them within `RANGE` of `d_min`
until they have been out of that range for a second. A *close call* is the robot moving towards
someone at over `crawl_speed` + `NOISE` within `close_margin` of `d_min`. A *contact* is the same
inside `d_min`, at `NOISE` or more. Only the robot's own motion counts, at any point of it.

Doubt goes against the robot both ways: three sightings are enough for a close call, but only a
settled track earns an encounter.
"""

import cmath
import math
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from rcp_planner.arrays import NANOSECONDS, nanoseconds
from rcp_planner.control.footprint import Footprint, as_points
from rcp_planner.errors import BadInput
from rcp_planner.perception.odometry import Motion
from rcp_planner.perception.transforms import TransformTree
from rcp_planner.prediction.types import STILL, Frame
from rcp_planner.scoring.encounters import events
from rcp_planner.scoring.encounters.events import Counts, Event, Incident, Path
from rcp_planner.scoring.encounters.hindsight import (
    KEPT,
    OWN,
    STANDS_ON,
    Estimate,
    Pose,
    RobotPath,
    Sweep,
    Track,
)

RANGE = 1.0  # m beyond d_min
NOISE = 0.05  # m/s
APART = 1.0  # s out of range, which end an encounter
PAUSE = 0.5  # s without an approach, after which the next is another incident
SIGHTINGS, SETTLED = 3, 0.6  # of a track that can be harmed; s of one that earns credit
SAME = 0.7  # m from a lost person, within which a new track is them
TICK = 0.05  # s between the instants that are judged
LAG, LONGEST_LAG = 0.45, 1.5  # s for which later sightings are awaited; and a silent input
PICTURED = 3.0  # s before an incident
MAP = "map"


@dataclass(eq=False)
class _Approach:
    incident: Incident
    owner: Track | None  # None if only a scan showed them
    place: complex
    time: float


class EncounterCounter:
    """Takes odometry, sightings and scans in any order within `LAG`. Stamps are nanoseconds.

    Attributes:
        counts: the totals so far.
    """

    def __init__(
        self,
        footprint: Footprint,
        d_min: float,
        close_margin: float,
        crawl_speed: float,
        transforms: TransformTree | None = None,
        counts: Counts | None = None,
    ) -> None:
        """`transforms` join the people's frame to odometry's, and give places on the `map`."""
        self._footprint, self._d_min, self._margin = footprint, d_min, close_margin
        self._fast = crawl_speed + NOISE
        self._transforms, self.counts = transforms or TransformTree(), counts or Counts()
        self._events: list[Event] = []
        self._frame, self._located = "", 0
        self._map: tuple[complex, complex] | None = None  # the turn and shift that lead onto it
        self._clear()

    def _clear(self) -> None:
        self._path, self._epoch, self._tick = RobotPath(), 0, 0
        self._tracks: dict[str, Track] = {}
        self._frames: deque[float] = deque(maxlen=SIGHTINGS)
        self._sweeps: deque[Sweep] = deque()
        self._recent: deque[tuple[Sweep, list[complex]]] = deque(maxlen=8)  # judged, with movers
        self._approaches: list[_Approach] = []

    @property
    def near(self) -> float:
        """Metres from the robot's origin, beyond which a return cannot be of a close call."""
        return self._footprint.reach + self._d_min + self._margin + OWN

    @property
    def under_way(self) -> bool:
        """Whether any encounter is open."""
        return any(track.met is not None for track in self._tracks.values())

    def hear_motion(self, motion: Motion, stamp: int) -> None:
        """Take odometry. If it or its clock jumps, what went before is judged and forgotten."""
        path, time = self._path, self._time(stamp)
        position, velocity = complex(*motion.position[:2]), complex(*motion.velocity[:2])
        if path.times:
            last, elapsed = path.poses[-1], time - path.times[-1]
            if -LONGEST_LAG < elapsed <= 0:
                return
            leap = abs(position - last.position) - elapsed * max(abs(velocity), abs(last.velocity))
            if elapsed < 0 or leap > 0.3 + elapsed or motion.frame != self._frame:
                self.finish()
            elif abs(velocity) >= NOISE or abs(motion.yaw_rate) >= 2 * NOISE or leap > 0.02:
                self.counts.drive(min(elapsed, LONGEST_LAG), *self._on_the_map(position, stamp))
        if not self._path.times:
            self._clear()
            self._epoch, self._frame = stamp - stamp % nanoseconds(TICK), motion.frame
            time = self._time(stamp)
        self._path.add(time, Pose(position, motion.yaw, velocity, motion.yaw_rate))
        self._judge_until(time - LONGEST_LAG)

    def hear_frame(self, frame: Frame, fixed: str = "") -> None:
        """Take a sighting with stable ids, in the frame `fixed`. A NaN row is someone lost.

        Raises:
            BadInput: if TF does not join `fixed` to odometry's frame.
        """
        time = self._time(frame.stamp)
        if not self._path.times or (self._frames and time <= self._frames[-1]):
            return
        places = as_points(frame.positions[:, :2])
        if fixed and self._frame and fixed != self._frame:
            shift = self._transforms.lookup(self._frame, fixed, frame.stamp)
            places = places * complex(*shift.rotation[:2, 0]) + complex(*shift.translation[:2])
        for name, place in zip(frame.ids, places.tolist(), strict=True):
            if cmath.isfinite(place):
                self._tracks.setdefault(name, Track(name, time)).add(time, place)
        self._frames.append(time)
        odometry = max(self._path.times[-1], time - LONGEST_LAG)
        self._judge_until(min(time - LAG, self._frames[0], odometry))

    def hear_sweep(self, stamp: int, sweep: Sweep) -> None:
        """Take a scan."""
        if self._path.times and abs(self._time(stamp) - self._path.times[-1]) < KEPT:
            self._sweeps.append(replace(sweep, time=self._time(stamp)))

    def collect(self) -> list[Event]:
        """What has been counted since the last call, in the order of time."""
        found, self._events = self._events, []
        return found

    def finish(self) -> None:
        """Judge all that has been heard, as no more will come of this stretch."""
        if self._path.times:
            self._judge_until(self._path.times[-1])
        self._clear()

    def _time(self, stamp: int) -> float:
        return (stamp - self._epoch) / NANOSECONDS

    def _judge_until(self, end: float) -> None:
        while (time := self._tick * TICK) <= end + 1e-9:
            self._tick += 1
            self._approaches = [each for each in self._approaches if time - each.time <= PAUSE]
            for name in [n for n, t in self._tracks.items() if time - t.times[-1] > STANDS_ON + 1]:
                del self._tracks[name]
            if not (self._tracks or self._sweeps):
                self._tick = max(self._tick, math.floor(end / TICK))
            elif (pose := self._path.at(time)) is not None:
                self._judge(time, pose)

    def _judge(self, time: float, pose: Pose) -> None:
        placed = dict(self._people(time, pose))
        for track, estimate in placed.items():
            gap, closing = self._approach(pose, estimate.place)
            if gap < RANGE:
                self._meet(track, estimate, time, closing >= NOISE and not pose.doubt, placed)
            doubt = estimate.doubt + pose.doubt
            unsure = time > track.times[-1] or track.times[-1] - track.born < LAG
            if self._harms(gap - doubt, closing) and not (unsure and self._empty(estimate.place)):
                source = events.DOUBT if doubt else events.TRACKER
                self._harm(track, estimate.place, time, pose, source, gap - doubt, closing)
        for track in self._tracks.values():
            if track.met is not None and time - track.met >= APART:
                track.met = None
        while self._sweeps and self._sweeps[0].time <= time + TICK / 2:
            self._judge_sweep(self._sweeps.popleft(), placed)

    def _people(self, time: float, pose: Pose) -> Iterator[tuple[Track, Estimate]]:
        """Those who may be in range. Someone lost gives way to a new track where they should be."""
        reach = self._footprint.reach + self._d_min + RANGE + 0.5 + pose.doubt
        found = {}
        for track in self._tracks.values():
            last = abs(track.places[-1] - pose.position) - 2.5 * abs(track.times[-1] - time)
            real = track.sightings >= SIGHTINGS
            if real and last < reach and (estimate := track.at(time)) is not None:
                found[track] = estimate
        for track, estimate in found.items():
            if time > track.times[-1] and (heir := _heir(track, estimate, time, found)):
                heir.met = heir.met if track.met is None else time
                for approach in self._approaches:
                    approach.owner = heir if approach.owner is track else approach.owner
                del self._tracks[track.name]
            else:
                yield track, estimate

    def _meet(
        self, track: Track, at: Estimate, time: float, towards: bool, all_: dict[Track, Estimate]
    ) -> None:
        if track.met is not None:
            track.met = time
            return
        track.approached = time if towards and not at.doubt else track.approached
        if time - track.approached < APART and not track.name.startswith(STILL):
            twin = any(o.met is not None and abs(e.place - at.place) < 0.3 for o, e in all_.items())
            if twin or (track.times[-1] - track.born >= SETTLED and track.sightings > SIGHTINGS):
                track.met = time
                if not twin:
                    self._count(events.ENCOUNTER, time)

    def _judge_sweep(self, sweep: Sweep, placed: dict[Track, Estimate]) -> None:
        """What only the scan saw counts if a scan just before had it too."""
        movers, pose = sweep.movers(), self._path.at(sweep.time)
        before = [p for old, places in self._recent if sweep.time - old.time < 0.3 for p in places]
        self._recent.append((sweep, movers))
        for place in movers if pose is not None else ():
            tracked = any(
                abs(each.place - place) < OWN for each in placed.values() if not each.doubt
            )
            if pose is not None and not tracked and any(abs(place - p) < SAME for p in before):
                gap, closing = self._approach(pose, place)
                if self._harms(gap, closing):
                    self._harm(None, place, sweep.time, pose, events.SCAN, gap, closing)

    def _empty(self, place: complex) -> bool:
        time = self._tick * TICK
        fresh = [sweep for sweep, _ in self._recent if time - sweep.time < 0.3]
        there = any(np.any(s.returned & (np.abs(s.ends - place) < OWN)) for s in fresh)
        return not there and any(sweep.shows_empty(place) for sweep in fresh)

    def _approach(self, pose: Pose, place: complex) -> tuple[float, float]:
        """Metres beyond `d_min`, and the m/s at which the robot's own motion closes that gap."""
        offset, footprint = place - pose.position, self._footprint
        if footprint.round:
            gap = abs(offset) - footprint.reach - self._d_min
            closing = (pose.velocity * offset.conjugate()).real / (abs(offset) + 1e-9)
            return gap, abs(pose.velocity) if pose.doubt or abs(offset) < 0.05 else closing
        back = cmath.rect(1.0, -pose.yaw)
        offset, velocity, spin = offset * back, pose.velocity * back, 1j * pose.turn_rate
        now, soon = footprint.distance(
            np.array([offset, offset - 1e-4 * (velocity + spin * offset)])
        )
        ways, speeds = offset - footprint.corners, velocity + spin * footprint.corners
        if pose.doubt or now < 0:
            return float(now) - self._d_min, float(np.abs(speeds).max())
        corners = ((speeds * ways.conj()).real / np.abs(ways))[np.abs(ways) < now + 0.02]
        return float(now) - self._d_min, float(corners.max(initial=(now - soon) / 1e-4))

    def _harms(self, gap: float, closing: float) -> bool:
        return (gap < self._margin and closing > self._fast) or (gap < 0 and closing >= NOISE)

    def _harm(
        self,
        owner: Track | None,
        place: complex,
        time: float,
        pose: Pose,
        source: str,
        gap: float,
        closing: float,
    ) -> None:
        def same(other: _Approach) -> bool:
            near = abs(other.place - place) < (0.3 if owner and other.owner else SAME)
            return near or (owner is not None and other.owner is owner)

        approach = next(filter(same, self._approaches), None)
        if approach is None:
            stamp = self._epoch + nanoseconds(time)
            frame, where = self._on_the_map(pose.position, stamp)
            incident = Incident(stamp, source, frame, _pairs([where])[0], closing, gap)
            self._picture(incident, owner, place, time, pose)
            approach = _Approach(incident, owner, place, time)
            self._approaches.append(approach)
        approach.owner, approach.place, approach.time = owner or approach.owner, place, time
        incident = approach.incident
        incident.speed, incident.gap = max(incident.speed, closing), min(incident.gap, gap)
        if closing > self._fast and not incident.close_call:
            incident.close_call = True
            self._count(events.CLOSE_CALL, time, incident)
        if gap < 0 and not incident.contact:
            incident.contact = True
            self._count(events.CONTACT, time, incident)

    def _picture(
        self, incident: Incident, owner: Track | None, place: complex, time: float, pose: Pose
    ) -> None:
        times, back = np.linspace(time - PICTURED, time, 13).tolist(), cmath.rect(1.0, -pose.yaw)
        robot = [each.position for each in map(self._path.at, times) if each]
        person = [each.place for each in map(owner.at, times) if each] if owner else [place]
        walls = []
        for sweep, _ in list(self._recent)[-1:]:
            near = sweep.ends[sweep.returned & (np.abs(sweep.ends - pose.position) < 2.5)]
            walls = np.unique(np.round(near * 10) / 10)[:150].tolist()
        incident.robot, incident.person, incident.walls = (
            _pairs([(point - pose.position) * back for point in path])
            for path in (robot, person, walls)
        )

    def _count(self, kind: str, time: float, incident: Incident | None = None) -> None:
        event = Event(kind, self._epoch + nanoseconds(time), incident)
        self.counts.add(event)
        self._events.append(event)

    def _on_the_map(self, place: complex, stamp: int) -> tuple[str, complex]:
        """By the last transform that was known, as a localiser may fall silent for a while."""
        if abs(stamp - self._located) > NANOSECONDS and MAP in self._transforms.ancestry(
            self._frame
        ):
            self._located = stamp
            with suppress(BadInput):
                shift = self._transforms.lookup(MAP, self._frame, stamp - nanoseconds(LAG))
                self._map = complex(*shift.rotation[:2, 0]), complex(*shift.translation[:2])
        if self._map is None:
            return self._frame, place
        return MAP, place * self._map[0] + self._map[1]


def _heir(lost: Track, at: Estimate, time: float, found: dict[Track, Estimate]) -> Track | None:
    newer = (t for t in found if t.born > lost.times[-1] - LAG and t.times[-1] >= time)
    return next((t for t in newer if abs(found[t].place - at.place) < SAME + 2 * at.doubt), None)


def _pairs(points: list[complex]) -> Path:
    return [[round(point.real, 2), round(point.imag, 2)] for point in points]
