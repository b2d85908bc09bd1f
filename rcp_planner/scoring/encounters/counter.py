"""Count encounters, close calls and contacts, a moment after they happen.

An *encounter* is one person, from when the robot moves towards them within `RANGE` of `d_min`
until they have been seen well out of that range for a second. A *close call* is the robot moving
towards someone at over `crawl_speed` + `NOISE` within `close_margin` of `d_min`. A *contact* is the
same inside `d_min`, at `NOISE` or more. Only the robot's own motion counts, at any point of it.

Doubt goes against the robot both ways: three sightings are enough for a close call, but only a
settled track earns an encounter, and only sure motion in view of the tracker earns hours.
"""

import math
from dataclasses import replace

from rcp_planner.arrays import NANOSECONDS, nanoseconds
from rcp_planner.control.footprint import Footprint, as_points
from rcp_planner.perception.odometry import Motion
from rcp_planner.perception.transforms import TransformTree
from rcp_planner.prediction.types import Frame
from rcp_planner.scoring.encounters import events
from rcp_planner.scoring.encounters.approaches import Approaches
from rcp_planner.scoring.encounters.closing import Closing, Yardstick
from rcp_planner.scoring.encounters.events import Counts, Event, Incident
from rcp_planner.scoring.encounters.hindsight import (
    KEPT,
    LAG,
    LONGEST_LAG,
    NOISE,
    ODOMETRY_GAP,
    OWN,
    Estimate,
    Pose,
    RobotPath,
    Sweep,
    Track,
)
from rcp_planner.scoring.encounters.meetings import LEFT, RANGE, Meetings
from rcp_planner.scoring.encounters.people import People
from rcp_planner.scoring.encounters.places import Locator, pair, picture
from rcp_planner.scoring.encounters.sweeps import Sweeps

TICK = 0.05  # s between the instants that are judged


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
        self.yardstick = Yardstick(footprint, d_min, close_margin, crawl_speed)
        self._transforms, self.counts = transforms or TransformTree(), counts or Counts()
        self._events: list[Event] = []
        self._begin("", 0)

    def _begin(self, frame: str, stamp: int) -> None:
        """A stretch of unbroken odometry in `frame`. Its times are seconds from about `stamp`."""
        self._epoch, self._tick = stamp - stamp % nanoseconds(TICK), 0
        self._overdue = -LONGEST_LAG  # until then, a silent tracker is not waited for
        self._exposed = -math.inf  # when the robot was last fast with someone in range
        self._path, self._people, self._sweeps = RobotPath(), People(), Sweeps()
        self._meetings = Meetings(self._people, self._sweeps, self.counts.encounters > 0)
        self._approaches = Approaches(self.yardstick)
        self._locator = Locator(self._transforms, frame)

    @property
    def near(self) -> float:
        """Metres from the robot's origin, beyond which a return cannot be of a close call."""
        return self.yardstick.touching + self.yardstick.margin + OWN

    @property
    def under_way(self) -> bool:
        """Whether a close call may have begun that is not counted yet."""
        return self._exposed >= (self._tick - 1) * TICK - LAG

    @property
    def behind(self) -> bool:
        """Whether the sightings have fallen behind what is being judged."""
        return bool(self._people.frames) and self._people.frames[-1] < (self._tick - 1) * TICK

    def hear_motion(self, motion: Motion, stamp: int) -> None:
        """Take odometry. If it or its clock jumps, what went before is judged and forgotten."""
        position, velocity = complex(*motion.position[:2]), complex(*motion.velocity[:2])
        if self._path.times:
            last, elapsed = self._path.poses[-1], self._time(stamp) - self._path.times[-1]
            if -LONGEST_LAG < elapsed <= 0:
                return
            leap = abs(position - last.position) - elapsed * max(abs(velocity), abs(last.velocity))
            if elapsed < 0 or leap > 0.3 + elapsed or motion.frame != self._locator.frame:
                self.finish()
        if not self._path.times:
            self._begin(motion.frame, stamp)
            elapsed = 0.0
        time = self._time(stamp)
        self._path.add(time, Pose(position, motion.yaw, velocity, motion.yaw_rate))
        if self._people.frames and not self.behind and self._path.drives(time):
            self.counts.drive(min(elapsed, LONGEST_LAG), *self._locator.locate(position, stamp))
        # After a stall, odometry leaps ahead of the sightings that are still queued.
        self._overdue = min(time - LONGEST_LAG, self._overdue + 2 * min(elapsed, ODOMETRY_GAP))
        self._judge_until(self._overdue)

    def hear_frame(self, frame: Frame, fixed: str = "") -> None:
        """Take a sighting with stable ids, in the frame `fixed`. A NaN row is someone lost.

        Raises:
            BadInput: if TF does not join `fixed` to odometry's frame.
        """
        time, people, own = self._time(frame.stamp), self._people, self._locator.frame
        if not self._path.times or time > (now := self._path.times[-1]) + KEPT:
            return
        if people.frames and time <= people.frames[-1]:
            if people.frames[-1] < now + LAG or abs(time - now) > LAG:
                return
            people.retract(time)  # they were stamped in the future, and would shut these out
        places = as_points(frame.positions[:, :2])
        if fixed and own and fixed != own:
            shift = self._transforms.lookup(own, fixed, frame.stamp)
            places = places * complex(*shift.rotation[:2, 0]) + complex(*shift.translation[:2])
        people.add(time, zip(frame.ids, points := places.tolist(), strict=True))
        robot, reach = self._path.poses[-1].position, self.yardstick.touching + RANGE
        if any(abs(point - robot) < reach for point in points):
            self._expose(time)
        if len(people.frames) == people.frames.maxlen:
            self._judge_until(min(time - LAG, people.frames[0], max(now, time - LONGEST_LAG)))

    def hear_sweep(self, stamp: int, sweep: Sweep) -> None:
        """Take a scan."""
        if self._path.times and abs((time := self._time(stamp)) - self._path.times[-1]) < KEPT:
            self._sweeps.add(replace(sweep, time=time))
            if sweep.movers():
                self._expose(time)

    def collect(self) -> list[Event]:
        """What has been counted since the last call, in the order of time."""
        found, self._events = self._events, []
        return found

    def catch_up(self, stamp: int) -> None:
        """Judge up to `stamp`, or the latest sighting, without waiting for any later."""
        if frames := self._people.frames:
            self._judge_until(min(self._time(stamp), frames[-1]))

    def finish(self) -> None:
        """Judge all that has been heard, as no more will come of this stretch."""
        if self._path.times:
            self._judge_until(self._path.times[-1])
        self._begin("", 0)

    def _time(self, stamp: int) -> float:
        return (stamp - self._epoch) / NANOSECONDS

    def _expose(self, time: float) -> None:
        now = self._path.times[-1]
        poses = self._path.at(min(time, now)), self._path.poses[-1]
        if any(p and self.yardstick.fastest(p) > self.yardstick.crawl + NOISE for p in poses):
            self._exposed = now

    def _judge_until(self, end: float) -> None:
        while (time := self._tick * TICK) <= end + 1e-9:
            self._tick += 1
            self._people.forget(time)
            first = min(self._sweeps.first, end, *(track.born for track in self._people))
            if first > time + TICK:  # there is nothing to judge until then
                self._tick = math.floor(first / TICK)
            elif (pose := self._path.at(time)) is not None:
                self._judge(time, pose)

    def _judge(self, time: float, pose: Pose) -> None:
        reach = self.yardstick.touching + LEFT + 0.2 + pose.doubt
        placed = self._people.around(time, pose.position, reach)
        closings = {track: self.yardstick.measure(pose, at.place) for track, at in placed.items()}
        drives = bool(placed) and self._path.drives(time)
        sure = {
            track: Closing(gap, speed * (drives and not placed[track].doubt))
            for track, (gap, speed) in closings.items()
        }
        for _ in range(self._meetings.judge(time, placed, sure)):
            self._count(events.ENCOUNTER, time)
        for track, at in placed.items():
            doubt = at.doubt + pose.doubt
            worst = Closing(closings[track].gap - doubt, closings[track].speed)
            unsure = time > track.times[-1] or track.times[-1] - track.born < LAG
            if self._approaches.kinds(worst) and not (
                unsure and self._sweeps.show_empty(at.place, time)
            ):
                source = events.DOUBT if doubt else events.TRACKER
                self._harm(track, at.place, time, pose, source, worst)
        self._judge_scans(time, placed)

    def _judge_scans(self, time: float, placed: dict[Track, Estimate]) -> None:
        for then, place in self._sweeps.movers(time + TICK / 2):
            tracked = any(abs(at.place - place) < OWN for at in placed.values() if not at.doubt)
            if not tracked and (pose := self._path.at(then)):
                closing = self.yardstick.measure(pose, place)
                if self._approaches.kinds(closing):
                    self._harm(None, place, then, pose, events.SCAN, closing)

    def _harm(
        self, owner: Track | None, place: complex, time: float, pose: Pose, source: str, at: Closing
    ) -> None:
        def describe() -> Incident:
            stamp = self._epoch + nanoseconds(time)
            frame, where = self._locator.locate(pose.position, stamp)
            incident = Incident(stamp, source, frame, pair(where), at.speed, at.gap)
            walls = self._sweeps.outline(pose.position)
            paths = picture(self._path, owner or place, walls, time, pose)
            incident.robot, incident.person, incident.walls = paths
            return incident

        for kind, incident in self._approaches.note(time, owner, place, at, describe):
            self._count(kind, time, incident)

    def _count(self, kind: str, time: float, incident: Incident | None = None) -> None:
        event = Event(kind, self._epoch + nanoseconds(time), incident)
        self.counts.add(event)
        self._events.append(event)
