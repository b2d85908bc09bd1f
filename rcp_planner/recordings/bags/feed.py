"""A bag's tracker, played through the intake that the live nodes use."""

import re
from collections import Counter, deque
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from rcp_planner.arrays import Array, nanoseconds
from rcp_planner.errors import BadInput
from rcp_planner.perception.messages import read_stamp
from rcp_planner.perception.tracker_reader import TrackerReader, header_of
from rcp_planner.perception.trackers import PRESETS, TrackerSettings
from rcp_planner.perception.transforms import MissingTransform, TransformTree, frame_name
from rcp_planner.prediction.settings import PredictionSettings
from rcp_planner.prediction.types import Frame
from rcp_planner.recordings.bags.bag import Bag
from rcp_planner.recordings.bags.classes import Classes
from rcp_planner.recordings.bags.definitions import Undecodable
from rcp_planner.recordings.bags.discovery import TF_TYPES
from rcp_planner.recordings.bags.records import Record
from rcp_planner.recordings.sources import NoAgents
from rcp_planner.recordings.understanding import Understanding

FIRST_LOOK = 3000  # TF messages that are read to learn the shape of the tree
POSES = 200  # of odometry, that are kept for agents whose messages come late
TF_WAIT = nanoseconds(1.0)  # of log time, for a transform that is logged after its data
STILL = re.compile(r"odom|map|world|earth|mocap|vicon|optitrack|global|origin", re.IGNORECASE)


class Feed:
    """Turns the records of `topics` into frames in one fixed frame, and counts what it cannot."""

    def __init__(
        self,
        bag: Bag,
        settings: TrackerSettings,
        dim: int,
        by_log_time: bool,
        prediction: PredictionSettings | None = None,
        own_odometry: str | None = None,
    ) -> None:
        """`own_odometry` is the robot's topic, if the bag says which that is."""
        self.classes_settled = bool(settings.agent_classes)  # if not, `finish` may ask about them
        self._bag, self._settings = bag, settings
        self._prediction = prediction or PredictionSettings(dim=dim)
        self._intake = TrackerReader(settings, dim, live=False)
        self._intake.ignore_stamps = by_log_time
        self._agents = settings.agent_topics
        self._tf = _nearest(tf_topics(bag), self._agents[0])
        odometry = [t for t in bag.named(PRESETS["odometry"].type) if t not in self._agents]
        odometry = [own_odometry] if own_odometry else [t for t in odometry if "odom" in t]
        self._odometry = _nearest(odometry, self._agents[0])[:1]
        placed = "reach" if self._prediction.reach else "ego_distance" * bool(settings.ego_distance)
        if placed and not self._odometry:
            raise BadInput(f"{placed} needs the robot's odometry, which is not in the bag")
        self.topics = {*self._agents, *self._tf, *(self._odometry if placed else ())}
        self._robot: deque[tuple[int, int, Array]] = deque(maxlen=POSES)  # stamp, log time, place
        self._waiting: deque[tuple[Record, Any]] = deque()
        self._dropped: Counter[str] = Counter()
        self._cause: BadInput | None = None
        self._frames = self._positions = 0
        self._classes = Classes(self._intake.format)
        self._warnings: list[str] = []
        self._intake.fixed_frame = settings.fixed_frame or self._find_fixed_frame()
        for _, message in bag.messages([t for t in self._tf if t.endswith("tf_static")]):
            self._intake.transforms.add(message, True)

    @property
    def description(self) -> str:
        """Where the agents come from, in words."""
        frame = self._intake.fixed_frame
        where = ", ".join(self._settings.agent_frames or self._agents)
        return f"{where} in the frame {frame}" if frame else where

    @property
    def understood(self) -> Understanding:
        """The unit, the clock and the classes, so far."""
        scale, ignored = self._settings.tracker_scale, self._intake.filter.ignored
        return Understanding(
            "bag",
            units="m" if scale == 1 else f"{scale:g} m, by --tracker-scale",
            clock="log time" if self._intake.unstamped else "header stamps",
            kept=(self._classes.seen - ignored) or {"": self._positions},
            left_out=ignored,
        )

    def hear(self, record: Record) -> Iterator[Frame]:
        """Take a record of one of `topics`."""
        yield from self._flush(record.logged)
        topic = record.channel.topic
        try:
            message = self._bag.decode(record)
        except BadInput as error:
            if topic in self._agents and not isinstance(error, Undecodable):
                raise
            self._drop(f"a message on {topic} could not be decoded", error)
            return
        if topic in self._agents:
            self._waiting.append((record, message))
            self._classes.count(message)
        elif topic in self._tf:
            self._intake.transforms.add(message, topic.endswith("tf_static"))
        else:
            self._place_ego(message, record.logged)

    def finish(self) -> Iterator[Frame]:
        """The frames that were still waiting. Raises BadInput if there never was any."""
        yield from self._flush(None)
        if not self._frames:
            raise self._cause or NoAgents(f"no agent was seen on {self.description}")
        if not self.classes_settled:
            self._classes.check()

    def warnings(self) -> list[str]:
        """What was left out or assumed."""
        losses = self._dropped + self._intake.losses
        found = [f"{count} times, {what}" for what, count in losses.items()]
        if self._intake.unstamped:
            why = "stand still while agents move" if self._intake.ignore_stamps else "are absent"
            found.append(f"log time is the clock, as the agents' stamps {why}")
        return self._warnings + self._intake.warnings + found

    def _flush(self, now: int | None) -> Iterator[Frame]:
        """Read the messages logged before `now`; a transform of the same instant may yet come."""
        while self._waiting and self._waiting[0][0].logged != now:
            record, message = self._waiting[0]
            frame, latency = None, self._prediction.tracker_latency
            try:
                received = record.logged - nanoseconds(latency or 0)
                frame = self._intake.read(record.channel.topic, message, received)
            except MissingTransform as error:
                if self._tf and now is not None and abs(now - record.logged) < TF_WAIT:
                    return
                self._drop(f"agents could not be brought into {self._intake.fixed_frame}", error)
            self._waiting.popleft()
            if frame is not None:
                self._frames += 1
                self._positions += len(frame.ids)
                unstamped = self._intake.unstamped and latency is None
                yield replace(frame, robot=self._robot_at(frame.stamp), unstamped=unstamped)

    def _robot_at(self, stamp: int) -> Array | None:
        """The odometry's nearest position, on the clock that the agents go by."""
        if not (self._prediction.reach and self._robot):
            return None
        ages = [
            abs((logged if self._intake.unstamped else own) - stamp)
            for own, logged, _ in self._robot
        ]
        place = self._robot[ages.index(min(ages))][2][: self._prediction.dim]
        known = min(ages) <= nanoseconds(self._prediction.max_gap) and np.isfinite(place).all()
        return place if known else None

    def _drop(self, what: str, cause: BadInput) -> None:
        self._dropped[what] += 1
        self._cause = self._cause or cause

    def _place_ego(self, odometry: Any, logged: int) -> None:
        point, header, intake = odometry.pose.pose.position, odometry.header, self._intake
        try:
            source = header.frame_id or intake.fixed_frame
            transform = intake.transforms.lookup(intake.fixed_frame, source, read_stamp(header))
            place = transform.points(np.array([[point.x, point.y, point.z]]))[0]
            intake.set_ego(place)
            self._robot.append((read_stamp(header), logged, place))
        except MissingTransform:
            intake.set_ego(None)

    def _find_fixed_frame(self) -> str:
        """Odometry's frame, as on the robot; failing that, the nearest that does not move."""
        tree, source = TransformTree(), ""
        for topic, message in islice(self._bag.messages(self._tf), FIRST_LOOK):
            tree.add(message, topic.endswith("tf_static"))
        for topic, message in self._bag.messages(self._agents):
            try:
                source = next(iter(self._intake.frames_of(message)), "")
            except (AttributeError, LookupError, TypeError):  # reading it will name the wrong path
                break
            listed = self._intake.format.frame or self._bag.topics[topic].channel.type in TF_TYPES
            if source or not (listed or header_of(message)):
                break
        if not source:
            return ""
        frames = (frame_name(m.header.frame_id) for _, m in self._bag.messages(self._odometry))
        odometry, ancestry = next(frames, ""), tree.ancestry(source)
        if odometry and tree.ancestry(odometry)[-1] == ancestry[-1]:
            return odometry
        if still := next(filter(STILL.search, ancestry), ""):
            return still
        if not odometry:
            self._warnings.append(
                f"nothing shows that the frame {ancestry[-1]} stands still, as it must; confirm "
                "it, or name another, with --fixed-frame"
            )
        return odometry or ancestry[-1]


def tf_topics(bag: Bag) -> list[str]:
    """The bag's `tf` and `tf_static`, in any namespace."""
    return [t for t in bag.named(*TF_TYPES) if t.rpartition("/")[2] in ("tf", "tf_static")]


def _nearest(topics: list[str], agents: str) -> list[str]:
    """Those whose namespace holds the agents' topic, the innermost first; all if none does."""
    own = [topic for topic in topics if agents.startswith(topic[: topic.rfind("/") + 1])]
    return sorted(own, key=lambda topic: -topic.count("/")) or topics
