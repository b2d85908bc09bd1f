"""From any tracker's messages to frames of agents in one fixed frame, live or from a bag."""

from collections import Counter
from fnmatch import fnmatchcase
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rcp_planner.arrays import Array, nanoseconds
from rcp_planner.errors import BadInput
from rcp_planner.perception.merge import Merger
from rcp_planner.perception.messages import read_stamp
from rcp_planner.perception.trackers import (
    TF_TYPE,
    TrackerSettings,
    field,
    read_agents,
    tracker_format,
)
from rcp_planner.perception.transforms import JUMP, TransformTree, frame_name
from rcp_planner.prediction.forecaster import MAX_AGENTS, MAX_DISTANCE
from rcp_planner.prediction.types import Frame

FROZEN_FOR = nanoseconds(0.5)  # of log time under one stamp,
FROZEN_MOVE = 0.1  # while an agent moves this many metres; a paused simulation does not


class FrozenStamps(BadInput):
    """A recorded tracker's stamps stand still while its agents move."""


def header_of(message: Any) -> Any:
    """The message's std_msgs/Header, or None."""
    header = getattr(message, "header", None)
    return header if hasattr(header, "stamp") and hasattr(header, "frame_id") else None


class TrackerReader:
    """Reads one tracker. The messages may come from rclpy or from `rosbags`.

    When `live`, whatever is in doubt raises BadInput, so that the robot stops. From a recording,
    a position that is not finite and an agent who falls silent are left out and counted.

    Attributes:
        topics: what to subscribe to, with the type `format.type`.
        fixed_frame: if it is empty, the first frame that a message names is taken.
        ignore_stamps: go by the time of receipt, for a tracker whose stamps are frozen.
        unstamped: whether the time of receipt has stood in for a stamp.
    """

    def __init__(self, settings: TrackerSettings, dim: int, live: bool) -> None:
        self._settings, self._dim, self._live = settings, dim, live
        self.format = tracker_format(settings)
        self._listed = bool(self.format.list) and self.format.type != TF_TYPE
        self.transforms = TransformTree(settings.tf_tolerance)
        self.fixed_frame = settings.fixed_frame
        self.ignore_stamps = False
        self.topics = settings.agent_topics
        self._frames = [frame_name(name) for name in settings.agent_frames]
        if self._frames and self.topics == TrackerSettings.agent_topics:
            self.topics = ("/tf",)
        named = [name for name in self._frames if not set(name) & set("*?[")]
        expected = named if self.format.id else self.topics
        self._merger = Merger([n for n in expected if n != settings.ego_id], settings.merge_gap)
        self._ego: Array | None = None
        self._counts: Counter[str] = Counter()
        self._held: dict[str, tuple[int, int, Array]] = {}  # stamp, first receipt and positions
        self.unstamped = False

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
        self._ego = None

    def read(self, topic: str, message: Any, received: int) -> Frame | None:
        """Everyone in view, or None while other agents' own topics or frames are awaited.

        Args:
            topic: as it is spelt in `topics`.
            received: nanoseconds; it stands in for a stamp that is zero or absent.

        Raises:
            BadInput: for a malformed message or a missing transform, and when live for a position
                that is not finite or an agent's topic that has gone silent.
        """
        try:
            if self.format.type == TF_TYPE:
                self.transforms.add(message, static=False)
                chosen = [item for item in message.transforms if self.is_agent(item)]
                parts = [self._place(item, [item], received, topic) for item in chosen]
            else:
                items = field(message, self.format.list) if self.format.list else [message]
                parts = [self._place(message, items, received, topic)]
        except BadInput:
            raise
        except (AttributeError, TypeError, ValueError, OverflowError) as error:
            raise BadInput(
                f"cannot read {topic} as {self.format.type}: {error}; check tracker and its paths"
            ) from None
        frame = parts[0] if self._listed else self._merge(parts, received)
        return None if frame is None else self._without_ego(frame)

    def is_agent(self, transform: Any) -> bool:
        """Whether a TransformStamped is one of `agent_frames`."""
        child = frame_name(transform.child_frame_id)
        return any(fnmatchcase(child, pattern) for pattern in self._frames)

    def _place(self, message: Any, items: Any, received: int, topic: str) -> Frame:
        """The agents in `items`, under `message`'s header, in the fixed frame."""
        if len(items) > MAX_AGENTS:
            raise BadInput(f"{len(items)} agents at once on {topic}; the limit is {MAX_AGENTS}")
        header = header_of(message)
        stamp = 0 if header is None or self.ignore_stamps else read_stamp(header)
        self.unstamped |= not stamp
        stamp, source = stamp or received, "" if header is None else frame_name(header.frame_id)
        self.fixed_frame = self.fixed_frame or source

        seen = read_agents(self.format, items)
        ids = [frame_name(name) for name in seen.ids] if self._frames else seen.ids
        ids = ids if self.format.list or self.format.id else [topic]
        if not self._live:
            self._check_clock(topic if self._listed else ids[0], stamp, received, seen.positions)
        keep, ego = np.ones(len(ids), dtype=bool), self._settings.ego_id
        if ego and ids.count(ego) == 1:  # an id that several share does not single out the robot
            keep[ids.index(ego)] = False
        positions, velocities = seen.positions, seen.velocities
        if ids and source and source != frame_name(self.fixed_frame):
            transform = self.transforms.lookup(self.fixed_frame, source, stamp)
            with np.errstate(invalid="ignore", over="ignore"):
                positions, velocities = transform.points(positions), transform.vectors(velocities)
        positions, velocities = positions[:, : self._dim], velocities[:, : self._dim]
        sound = np.abs(positions).max(axis=1) < MAX_DISTANCE
        if bad := int((keep & ~sound).sum()):
            if self._live:
                raise BadInput(f"an agent's position on {topic} is not finite")
            self._counts["a position was not finite"] += bad
        velocities = np.where(np.isfinite(velocities).all(1, keepdims=True), velocities, np.nan)
        rows = np.flatnonzero(keep & sound).tolist()
        return Frame(stamp, tuple(ids[row] for row in rows), positions[rows], velocities[rows])

    def _check_clock(self, source: str, stamp: int, received: int, positions: Array) -> None:
        held, since, before = self._held.get(source, (None, received, positions))
        if stamp != held or before.shape != positions.shape:
            self._held[source] = stamp, received, positions
        elif received - since > FROZEN_FOR and (np.abs(positions - before) > FROZEN_MOVE).any():
            raise FrozenStamps(f"the stamps of {source} stand still while agents move")

    def _merge(self, parts: list[Frame], received: int) -> Frame | None:
        if self._live and received and any(part.stamp > received + JUMP for part in parts):
            raise BadInput("an agent is stamped in the future; check the clocks and use_sim_time")
        for part in parts:
            if part.ids and part.velocities is not None:
                self._merger.add(part.ids[0], part.stamp, part.positions[0], part.velocities[0])
        if self._live and (silence := self._merger.silent()):
            raise BadInput(f"{silence}; every agent must keep reporting in time")
        return self._merger.frame() if parts else None

    def _without_ego(self, frame: Frame) -> Frame:
        if not (self._settings.ego_distance and frame.ids) or self._ego is None:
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
