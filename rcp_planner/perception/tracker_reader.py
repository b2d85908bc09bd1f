"""From any tracker's messages to frames of agents in one fixed frame, live or from a bag."""

from collections import Counter
from fnmatch import fnmatchcase
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rcp_planner.arrays import Array, nanoseconds
from rcp_planner.errors import BadInput
from rcp_planner.perception.agent_filter import AgentFilter
from rcp_planner.perception.markers import distinct, drawn_markers, marker_agents
from rcp_planner.perception.merge import Merger, Unplaced
from rcp_planner.perception.messages import read_stamp
from rcp_planner.perception.tracker_frames import SourceFrames, header_frame
from rcp_planner.perception.tracker_frames import header_of as header_of
from rcp_planner.perception.tracker_presets import MARKERS_TYPE
from rcp_planner.perception.tracker_units import (
    SPECK,
    SpeedCheck,
    SpreadCheck,
    check_fixed_frame,
    check_metres,
    check_not_shrunk,
    without_depth,
)
from rcp_planner.perception.trackers import (
    TF_TYPE,
    Sightings,
    TrackerSettings,
    field,
    read_agents,
    tracker_format,
    tracker_topics,
)
from rcp_planner.perception.transforms import JUMP, TransformTree, frame_name
from rcp_planner.prediction.forecaster import MAX_AGENTS, MAX_DISTANCE
from rcp_planner.prediction.types import Frame

FROZEN_FOR = nanoseconds(0.5)  # of log time under one stamp,
FROZEN_MOVE = 0.1  # while an agent moves this many metres; a paused simulation does not
# Why an agent cannot be placed: as a robot's reason to stop, and as a recording's count.
_NOT_FINITE = "an agent's position on {} is not finite", "a position was not finite"
_NO_DEPTH = (
    "an agent on {} is at 0, 0, 0: the camera has no depth for it, or this is the 2-D topic",
    "the camera had no depth for an agent",
)


class FrozenStamps(BadInput):
    """A recorded tracker's stamps stand still while its agents move."""


class TrackerReader:
    """Reads one tracker. The messages may come from rclpy or from `rosbags`.

    When `live`, whatever is in doubt raises BadInput, so that the robot stops. From a recording,
    a position that is not finite and an agent who falls silent are left out and counted.

    Attributes:
        topics: what to subscribe to, with the type `format.type`.
        fixed_frame: if it is empty, the first frame that a message names is taken.
        ignore_stamps: go by the time of receipt, for a tracker whose stamps are frozen.
        unstamped: whether the time of receipt has stood in for a stamp.
        filter: chooses by class and score, and counts what it leaves out.
    """

    def __init__(self, settings: TrackerSettings, dim: int, live: bool) -> None:
        self._settings, self._dim, self._live = settings, dim, live
        self.format = tracker_format(settings)
        self._listed = bool(self.format.list) and self.format.type != TF_TYPE
        self.transforms = TransformTree(settings.tf_tolerance)
        self.fixed_frame = settings.fixed_frame
        self.ignore_stamps = False
        self.topics = tracker_topics(settings)
        self._frames = [frame_name(name) for name in settings.agent_frames]
        named = [name for name in self._frames if not set(name) & set("*?[")]
        expected = named if self.format.id else self.topics
        self._merger = Merger([n for n in expected if n != settings.ego_id], settings.merge_gap)
        self._unplaced = Unplaced(settings.merge_gap)
        self._ego: Array | None = None
        self._ego_named = False  # whether `ego_id` has taken the robot out already
        self._counts: Counter[str] = Counter()
        self._held: dict[str, tuple[int, int, Array]] = {}  # stamp, first receipt and positions
        self.unstamped = False
        self.filter = AgentFilter(self.format, settings.agent_classes, settings.min_score)
        self._speeds, self._spread = SpeedCheck(), SpreadCheck()
        self._afar = False  # whether an agent has been seen away from its sensor
        self._delay = 0  # of the last stamp behind its receipt
        self._sources = SourceFrames(settings, self.format)
        check_fixed_frame(self.fixed_frame, dim)

    @property
    def warnings(self) -> list[str]:
        """What has been assumed, and may be wrong."""
        if not (self._sources.assumed and self.fixed_frame):
            return self.filter.warnings
        assumed = f"the tracker names no frame, so {self.fixed_frame} is assumed; set default_frame"
        return [assumed, *self.filter.warnings]

    @property
    def silence_hint(self) -> str:
        """What to add to a report that no agents arrive; empty if there is nothing."""
        if not self._frames:
            return ""
        if heartbeat := self._settings.heartbeat_topic or self._settings.heartbeat_frame:
            return f"neither agent_frames nor an empty room on {heartbeat} is heard"
        return "TF cannot tell an empty room from a dead tracker; set heartbeat_topic"

    @property
    def losses(self) -> Counter[str]:
        """How often each thing was left out of a recording."""
        silences = {"an agent was silent for longer than merge_gap": self._merger.departures}
        return self._counts + Counter(silences)

    def set_ego(self, position: ArrayLike | None) -> None:
        """Say where the robot is in the fixed frame, for `ego_distance`; None if unknown."""
        self._ego = None if position is None else np.asarray(position, dtype=float)[: self._dim]

    def clear(self) -> None:
        """Forget all that depends on time, after the clock has jumped."""
        self.transforms.clear()
        self._merger.clear()
        self._speeds.clear()
        self._ego = None

    def read(self, topic: str, message: Any, received: int) -> Frame | None:
        """Everyone in view, or None while other agents' own topics or frames are awaited.

        Args:
            topic: as it is spelt in `topics`, or `heartbeat_topic`.
            received: nanoseconds; it stands in for a stamp that is zero or absent.

        Raises:
            BadInput: for a malformed message, a missing transform or positions that cannot be
                metres, and when live for a position that is not finite or an agent's topic that
                has gone silent.
        """
        try:
            frame = self._frame(topic, message, received)
        except (AttributeError, LookupError, TypeError, ValueError, OverflowError) as error:
            self._merger.hear_fault()
            if isinstance(error, BadInput):
                raise
            raise BadInput(
                f"cannot read {topic} as {self.format.type}: {error}; check tracker and its paths"
            ) from None
        if frame is None:
            return None
        self._speeds.check(frame)
        self._spread.check(frame)
        return self._without_ego(frame)

    def is_agent(self, transform: Any) -> bool:
        """Whether a TransformStamped is one of `agent_frames`."""
        child = frame_name(transform.child_frame_id)
        if child == frame_name(self._settings.heartbeat_frame):
            return False
        return any(fnmatchcase(child, pattern) for pattern in self._frames)

    def frames_of(self, message: Any) -> list[str]:
        """The frames that a message names for its agents; with no agents, that of its header."""
        items = field(message, self.format.list) if self.format.list else [message]
        if self.format.type == TF_TYPE:
            items = [item for item in items if self.is_agent(item)]
        return self._sources.named(message, items)

    def _frame(self, topic: str, message: Any, received: int) -> Frame | None:
        if topic and topic == self._settings.heartbeat_topic:
            # REP 155 lists who is there. Someone who has no frame yet is not nobody.
            return None if len(getattr(message, "ids", ())) else self._beat(message, received)
        if self._listed:
            return self._place(message, field(message, self.format.list), received, topic)
        if self.format.type != TF_TYPE:
            return self._merge([self._place_one(message, received, topic)], received)
        self.transforms.add(message, static=False)
        agents = filter(self.is_agent, message.transforms)
        parts = [self._place_one(agent, received, topic) for agent in agents]
        merged, beat = self._merge(parts, received), self._heartbeat_in(message)
        return merged or (beat and self._beat(beat, received))

    def _heartbeat_in(self, message: Any) -> Any:
        name = frame_name(self._settings.heartbeat_frame)
        items = message.transforms if name else ()
        return next((item for item in items if frame_name(item.child_frame_id) == name), None)

    def _beat(self, message: Any, received: int) -> Frame | None:
        return self._merger.heartbeat(self._stamp_of(message) or received, self._dim)

    def _place_one(self, item: Any, received: int, topic: str) -> Frame:
        """An agent who reports alone, in a message or a transform of their own."""
        name = str(field(item, self.format.id)) if self.format.id else topic
        try:
            part = self._place(item, [item], received, topic)
            if self._live and received and part.stamp > received + JUMP:
                raise BadInput(
                    "an agent is stamped in the future; check the clocks and use_sim_time"
                )
        except BadInput as error:
            self._unplaced.fail(name, received, str(error))
            raise
        self._unplaced.place(name)
        return part

    def _place(self, message: Any, items: Any, received: int, topic: str) -> Frame:
        """The agents in `items`, under their own headers or `message`'s, in the fixed frame."""
        drawn = self.format.type == MARKERS_TYPE
        stamp = self._frame_stamp(message, items, received)
        items = self.filter.choose(drawn_markers(items) if drawn else items)
        items = marker_agents(items, topic) if drawn else items
        if len(items) > MAX_AGENTS:
            raise BadInput(f"{len(items)} agents at once on {topic}; the limit is {MAX_AGENTS}")
        seen = read_agents(self.format, items)
        ids = [frame_name(name) for name in seen.ids] if self._frames else seen.ids
        ids = ids if self.format.list or self.format.id else [topic]
        if not self._live:
            self._check_clock(topic if self._listed else ids[0], stamp, received, seen.positions)
        keep, ego = np.ones(len(ids), dtype=bool), self._settings.ego_id
        if ego and ids.count(ego) == 1:  # an id that several share does not single out the robot
            keep[ids.index(ego)] = False
        self._ego_named = not keep.all() or (self._ego_named and not self._listed)
        if self.format.camera:
            keep = self._leave_out(keep, without_depth(seen.positions), topic, _NO_DEPTH)

        positions, velocities = self._in_fixed_frame(message, items, seen, keep, stamp, topic)
        unsound = ~(np.abs(positions).max(axis=1) < MAX_DISTANCE)
        rows = np.flatnonzero(self._leave_out(keep, unsound, topic, _NOT_FINITE)).tolist()
        rows = distinct(positions, rows) if drawn else rows
        velocities = np.where(np.isfinite(velocities).all(1, keepdims=True), velocities, np.nan)
        return Frame(stamp, tuple(ids[row] for row in rows), positions[rows], velocities[rows])

    def _leave_out(self, keep: Any, bad: Any, topic: str, why: tuple[str, str]) -> Any:
        """`keep` without the `bad` rows, which stop a robot and are counted in a recording."""
        if count := int((keep & bad).sum()):
            if self._live:
                raise BadInput(why[0].format(topic))
            self._counts[why[1]] += count
        return keep & ~bad

    def _stamp_of(self, message: Any) -> int:
        header = header_of(message)
        return 0 if header is None or self.ignore_stamps else read_stamp(header)

    def _frame_stamp(self, message: Any, items: Any, received: int) -> int:
        """The message's stamp, or else its newest item's, or else the time of receipt."""
        if stamp := self._stamp_of(message):
            return stamp
        if self.format.frame and (stamp := max(map(self._stamp_of, items), default=0)):
            self._delay = received - stamp if received else 0
            return stamp
        # An array of markers that draws nothing has nowhere to put a stamp.
        self.unstamped |= self.format.type != MARKERS_TYPE or bool(drawn_markers(items))
        return received - self._delay

    def _in_fixed_frame(
        self, message: Any, items: Any, seen: Sightings, keep: Any, stamp: int, topic: str
    ) -> tuple[Array, Array]:
        """(agents, dim) positions and velocities; only the rows to `keep` are moved."""
        groups = self._sources.group(message, items, np.flatnonzero(keep).tolist(), topic)
        if not self.fixed_frame:
            self.fixed_frame = next(iter(self._sources.named(message, items)), "")
        positions, velocities = seen.positions.copy(), seen.velocities.copy()
        for source, rows in groups.items():
            check_metres(self.format, [items[row] for row in rows], positions[rows], source, topic)
            check_fixed_frame(self.fixed_frame, self._dim)
            if source and source != frame_name(self.fixed_frame):
                if source not in self.transforms.ancestry(frame_name(self.fixed_frame)):
                    self._check_range(positions[rows], source, topic)
                self._sources.moving.add(topic)
                own = () if source == header_frame(message) else (items[row] for row in rows)
                when = max(map(self._stamp_of, own), default=0) or stamp
                transform = self.transforms.lookup(self.fixed_frame, source, when)
                with np.errstate(invalid="ignore", over="ignore"):
                    positions[rows] = transform.points(positions[rows])
                    velocities[rows] = transform.vectors(velocities[rows])
        return positions[:, : self._dim], velocities[:, : self._dim]

    def _check_range(self, positions: Array, source: str, topic: str) -> None:
        """Nobody is at a sensor's origin. Someone may cross that of a map, having been afar."""
        ranges = np.linalg.norm(positions, axis=1)
        self._afar |= bool((ranges >= SPECK).any())
        if not (self._afar or (self._settings.ego_distance and len(positions) == 1)):
            check_not_shrunk(positions, source, topic)

    def _check_clock(self, source: str, stamp: int, received: int, positions: Array) -> None:
        held, since, before = self._held.get(source, (None, received, positions))
        if stamp != held or before.shape != positions.shape:
            self._held[source] = stamp, received, positions
        elif received - since > FROZEN_FOR and (np.abs(positions - before) > FROZEN_MOVE).any():
            raise FrozenStamps(f"the stamps of {source} stand still while agents move")

    def _merge(self, parts: list[Frame], received: int) -> Frame | None:
        for part in parts:
            if part.ids and part.velocities is not None:
                self._merger.add(part.ids[0], part.stamp, part.positions[0], part.velocities[0])
        if self._live and parts and (cause := self._unplaced.cause(received)):
            raise BadInput(cause)
        if self._live and (silence := self._merger.silent()):
            raise BadInput(f"{silence}; every agent must keep reporting in time")
        return self._merger.frame() if parts else None

    def _without_ego(self, frame: Frame) -> Frame:
        if not (self._settings.ego_distance and frame.ids) or self._ego is None or self._ego_named:
            return frame
        distances = np.linalg.norm(frame.positions[:, : len(self._ego)] - self._ego, axis=1)
        nearest = int(distances.argmin())
        if not distances[nearest] <= self._settings.ego_distance:
            return frame
        return Frame(
            frame.stamp,
            frame.ids[:nearest] + frame.ids[nearest + 1 :],
            np.delete(frame.positions, nearest, axis=0),
            None if frame.velocities is None else np.delete(frame.velocities, nearest, axis=0),
        )
