"""A bag's odometry and scans in the order of their stamps, with the TF that places the scanners."""

import heapq
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from rcp_planner.arrays import nanoseconds
from rcp_planner.errors import BadInput
from rcp_planner.perception.messages import read_stamp
from rcp_planner.perception.obstacles.scan import Scan
from rcp_planner.perception.obstacles.source import Viewpoint
from rcp_planner.perception.odometry import Motion, read_motion
from rcp_planner.perception.poses import Poses
from rcp_planner.perception.tracker_frames import header_frame, header_of
from rcp_planner.perception.tracker_presets import PRESETS
from rcp_planner.perception.trackers import TrackerSettings
from rcp_planner.perception.transforms import IDENTITY, JUMP, TransformTree, frame_name
from rcp_planner.recordings.bags.bag import Bag, progress
from rcp_planner.recordings.bags.discovery import _match as match_topics
from rcp_planner.recordings.bags.feed import FIRST_LOOK, tf_topics
from rcp_planner.recordings.bags.feed import _nearest as nearest_topics
from rcp_planner.recordings.bags.records import Record

ODOMETRY = PRESETS["odometry"].type
WAIT = nanoseconds(2.0)  # of log time, for messages that are stamped earlier but logged later
MOST_WAITING, MOST_CAUSES = 5000, 20


class Moved(NamedTuple):
    """One odometry message. Stamps are in nanoseconds."""

    stamp: int
    motion: Motion
    jumped: bool  # so that all remembered places are wrong
    logged: int


class Scanned(NamedTuple):
    """One LaserScan, and where it was taken from."""

    stamp: int
    topic: str
    message: Any
    view: Viewpoint
    logged: int


class Heard(NamedTuple):
    """A message of another topic. Its log time stands in for a stamp that it lacks."""

    stamp: int
    topic: str
    message: Any
    logged: int


_Waiting = tuple[tuple[int, ...], Heard]  # after its place in the order


class Sensors:
    """Streams a bag in bounded memory. One without odometry is taken for a robot that stands.

    Attributes:
        scans: the topics that are read; none if the bag has no LaserScan.
        odometry: its topic; empty if there is none.
        transforms: TF, as far as `WAIT` beyond the last event.
        mounts: what places the scanners on the robot; `transforms`, unless TF does not.
        unplaced: why the scanner's place is a guess; empty if it is not.
        losses: how often each cause kept a message from being used.
    """

    def __init__(
        self,
        bag: Bag,
        scans: Sequence[str] | None = (),
        odometry: str = "",
        *,
        twist_frame: str = "child",
        tf_tolerance: float = TrackerSettings.tf_tolerance,
        scanner_pose: Sequence[float] = (),
    ) -> None:
        """Topics that are not named are chosen. Raises BadInput if that cannot be done.

        Args:
            scans: None reads none.
            scanner_pose: x and y in m and yaw in rad of the one scanner, in the body frame. It
                takes the place of TF.
        """
        self._bag, self._warnings, self._twist_frame = bag, list[str](), twist_frame
        self.scans = [] if scans is None else _of_type(bag, scans, Scan.type)
        self.odometry = self._choose_odometry(odometry, min(self.scans, key=len, default="/"))
        if not scans:
            self.scans = self._without_other_robots(self.scans)
        self._tf = nearest_topics(tf_topics(bag), min(self.scans, key=len, default=self.odometry))
        self.transforms = self.mounts = TransformTree(tf_tolerance)
        self.losses: Counter[str] = Counter()
        self._poses = Poses()
        for _, message in bag.messages([t for t in self._tf if t.endswith("tf_static")]):
            self.transforms.add(message, static=True)
        self._body, self.unplaced = "", ""
        if self.scans:
            self._choose_scans(bool(scans), scanner_pose)

    @property
    def warnings(self) -> list[str]:
        """What was assumed or left out, so far."""
        losses = [f"{n} times, {cause}" for cause, n in self.losses.items()]
        return [*self._warnings, *filter(None, [self.unplaced]), *losses]

    def events(
        self, others: Sequence[str] = (), as_logged: bool = False
    ) -> Iterator[Moved | Scanned | Heard]:
        """Odometry, scans, and the messages of `others`. At one stamp, odometry comes first.

        Args:
            as_logged: keep the order in which the recorder heard them, whatever their stamps.
        """
        for _, heard in self._in_order(others, as_logged):
            stamp, topic, message, logged = heard
            try:
                if topic == self.odometry:
                    motion = read_motion(message, self._twist_frame)
                    yield Moved(stamp, motion, self._poses.hear(motion, stamp), logged)
                elif topic in self.scans:
                    yield Scanned(stamp, topic, message, self._view(message, stamp), logged)
                else:
                    yield heard
            except BadInput as error:
                self.lose(topic, error)

    def lose(self, topic: str, error: BadInput) -> None:
        """Count a message that could not be used. Causes that differ in a figure are one."""
        cause = f"a message on {topic} was left out: {error}"
        alike = (known for known in self.losses if _words(known) == _words(cause))
        other = cause if len(self.losses) < MOST_CAUSES else "a message was left out otherwise"
        self.losses[next(alike, other)] += 1

    def _in_order(self, others: Sequence[str], as_logged: bool) -> Iterator[_Waiting]:
        bag, names = self._bag, {*self.scans, *self._tf, *others, self.odometry} - {""}
        total = sum(bag.topics[name].count for name in names)
        waiting: list[_Waiting] = []
        latest: dict[str, int] = {}
        lag = 0  # of odometry's stamps behind log time, which may be another clock
        moving_tf = any(not topic.endswith("tf_static") for topic in self._tf)
        for number, record in enumerate(progress(bag.records(names), bag.name, total)):
            if not isinstance(record, Record):
                continue
            topic, logged = record.channel.topic, record.logged
            try:
                message = bag.decode(record)
            except BadInput as error:
                self.lose(topic, error)
                continue
            if topic in self._tf:
                self.transforms.add(message, topic.endswith("tf_static"))
                if topic not in others:
                    continue
            own = read_stamp(message.header) if header_of(message) else 0
            stamp = own or logged
            if topic == self.odometry:
                lag = logged - stamp
                if others and not moving_tf:
                    self._stand_in_for_tf(message)
            reset, latest[topic] = stamp < latest.get(topic, stamp) - JUMP, stamp
            while waiting and (
                reset or len(waiting) >= MOST_WAITING or abs(logged - waiting[0][1].logged) > WAIT
            ):
                yield heapq.heappop(waiting)
            place = (
                (number,) if as_logged else (own or logged - lag, topic != self.odometry, number)
            )
            heapq.heappush(waiting, (place, Heard(stamp, topic, message, logged)))
        yield from sorted(waiting)

    def _stand_in_for_tf(self, odometry: Any) -> None:
        """Odometry says what `/tf` would have, for a tracker that reports in the robot's frame."""
        body, pose = frame_name(odometry.child_frame_id) or Motion.body, odometry.pose.pose
        if self.transforms.ancestry(body)[1:] in ([], [header_frame(odometry)]):
            self.transforms.add(_link(odometry.header, body, pose.position, pose.orientation))

    def _view(self, message: Any, stamp: int) -> Viewpoint:
        if self.odometry:
            motion = self._poses.at(stamp)
        else:
            motion = Motion(self._body, np.zeros(3), np.eye(3), np.zeros(3), 0.0, self._body)
        frame = header_frame(message)
        if self.unplaced or frame == self._body:
            return Viewpoint(motion, IDENTITY, np.zeros(3))
        if self.odometry:
            return Viewpoint.find(frame, stamp, motion, self.mounts)
        to_body = self.mounts.lookup(self._body, frame, stamp)
        return Viewpoint(motion, to_body, to_body.translation)

    def _choose_odometry(self, named: str, anchor: str) -> str:
        found = _of_type(self._bag, [named] if named else [], ODOMETRY)
        if not named:  # a tracker's agents may come as Odometry too
            found = [topic for topic in found if "odom" in topic.lower()]
            found = nearest_topics(sorted(found, key=len), anchor)
        if found[1:]:
            others = ", ".join(found[1:])
            self._warnings.append(f"{found[0]} is taken for the odometry; there is also {others}")
        return found[0] if found else ""

    def _without_other_robots(self, scans: list[str]) -> list[str]:
        """Those that are in no namespace with an odometry of its own, unless that leaves none."""
        spaces = (topic[: topic.rfind("/") + 1] for topic in self._bag.named(ODOMETRY))
        foreign = tuple(space for space in spaces if not self.odometry.startswith(space))
        if (own := [topic for topic in scans if not topic.startswith(foreign)]) and own != scans:
            left = ", ".join(topic for topic in scans if topic not in own)
            self._warnings.append(f"{left} is taken for another robot's; choose with --scan-topic")
        return own or scans

    def _choose_scans(self, named: bool, pose: Sequence[float]) -> None:
        """Keep one topic for each scanner that TF places, or else the first topic alone."""
        bag, tree = self._bag, TransformTree()
        for topic, message in islice(bag.messages(self._tf), FIRST_LOOK):
            tree.add(message, topic.endswith("tf_static"))
        frames = {topic: header_frame(bag.sample(topic)) for topic in sorted(self.scans, key=len)}
        first = next(iter(frames))
        self._body = frames[first]
        if self.odometry:
            child = getattr(bag.sample(self.odometry), "child_frame_id", "")
            self._body = child.lstrip("/") or Motion.body

        def root(frame: str) -> str:
            return self.transforms.ancestry(tree.ancestry(frame)[-1])[-1]

        placed = [topic for topic, frame in frames.items() if root(frame) == root(self._body)]
        if not named:
            placed = sorted({frames[topic]: topic for topic in reversed(placed)}.values(), key=len)
        if pose:
            if (named and len(frames) > 1) or frames[first] in ("", self._body):
                raise BadInput("--scanner-pose places one scanner, in a frame of its own")
            placed = [first]
            self._mount(frames[first], *pose)
        elif not placed:
            placed = [first]
            self._mount(frames[first], 0.0, 0.0, 0.0)
            self.unplaced = (
                f"TF does not join {frames[first]!r} to {self._body!r}, so the scanner is taken to "
                "be at the robot's centre and to face ahead; record /tf and /tf_static"
            )
        if left := [topic for topic in frames if topic not in placed]:
            if named:
                raise BadInput(
                    f"TF does not say where the scanner of {left[0]} is; name one scan topic, or "
                    "record /tf and /tf_static"
                )
            self._warnings.append(
                f"{', '.join(placed)} is read, and not {', '.join(left)}, which TF does not place "
                "apart from it; choose with --scan-topic"
            )
        self.scans = placed

    def _mount(self, frame: str, x: float, y: float, yaw: float) -> None:
        header = SimpleNamespace(frame_id=self._body, stamp=SimpleNamespace(sec=0, nanosec=0))
        turn = SimpleNamespace(x=0.0, y=0.0, z=math.sin(yaw / 2), w=math.cos(yaw / 2))
        self.mounts = TransformTree()
        self.mounts.add(_link(header, frame, SimpleNamespace(x=x, y=y, z=0.0), turn), static=True)


def _link(header: Any, child: str, translation: Any, rotation: Any) -> Any:
    """What has the fields of a TFMessage with one transform."""
    transform = SimpleNamespace(translation=translation, rotation=rotation)
    link = SimpleNamespace(header=header, child_frame_id=child, transform=transform)
    return SimpleNamespace(transforms=[link])


def _of_type(bag: Bag, given: Sequence[str], kind: str) -> list[str]:
    """The `given` topics as the bag spells them, which must be of a type; or else all that are."""
    topics = match_topics(bag, tuple(given)) if given else bag.named(kind)
    for topic in topics:
        if (found := bag.topics[topic].channel.type) != kind:
            raise BadInput(f"{topic} carries {found}, not {kind}; its topics: {bag.listing()}")
    return topics


def _words(text: str) -> str:
    head, _, cause = text.partition(": ")
    return head + "".join(filter(str.isalpha, cause))
