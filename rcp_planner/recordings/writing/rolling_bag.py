"""A standard rosbag2 in several MCAP files, of which the oldest make room for the newest."""

import re
from collections.abc import Hashable
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from mcap.writer import Writer
from rosbags.rosbag2.metadata import dump_qos_v8

from rcp_planner.errors import BadInput
from rcp_planner.recordings.bag_writer import offered_qos
from rcp_planner.recordings.writing.manifest import Manifest, Part

PARTS = 16  # that the limit is divided into
LARGEST_PART = 64_000_000  # bytes
LARGEST_CHUNK = 256_000  # bytes before compression
_BAG = re.compile(r"bag(?:_([0-9]+))?")


class RollingBag:
    """Each start makes a new bag in `out`: bag, bag_1 and so on. One limit covers them all.

    Only files that this class wrote, in folders that still have those names, are ever deleted.

    Attributes:
        fault: why recording has stopped, such as a full disk; empty while it goes on.
    """

    def __init__(self, out: Path, limit: int | None) -> None:
        """`limit` is in bytes."""
        named = ((_BAG.fullmatch(path.name), path) for path in out.iterdir())
        earlier = sorted((int(found[1] or 0), path) for found, path in named if found)
        self.path = out / (f"bag_{earlier[-1][0] + 1}" if earlier else "bag")
        try:
            self.path.mkdir()
        except OSError as error:
            raise BadInput(f"cannot record to {self.path}: {error.strerror}") from None
        loaded = (Manifest.load(path) for _, path in earlier if not path.is_symlink())
        self._own = Manifest(self.path)
        self._bags = [*filter(None, loaded), self._own]
        self._limit, self._part_size = limit, min(LARGEST_PART, (limit or 2**62) // PARTS)
        self._definitions: dict[str, str] = {}
        self._latched: dict[tuple[str, Hashable], bytes] = {}
        self._open: tuple[BinaryIO, Writer] | None = None
        self._channels: dict[str, int] = {}
        self._time, self._closed, self.fault = 0, False, ""

    def add_topic(self, topic: str, message_type: str, definition: str, latched: int = 0) -> None:
        """Declare a topic, before the first `write`.

        `definition` is its type's ros2msg text, and `latched` how many messages a player latches.
        """
        self._definitions[message_type] = definition
        self._own.topics.append(
            {
                "name": topic,
                "type": message_type,
                "serialization_format": "cdr",
                "offered_qos_profiles": dump_qos_v8([offered_qos(bool(latched), latched)]),
                "type_description_hash": "",
            }
        )

    def write(self, topic: str, time: int, data: bytes, keep: Hashable = None) -> None:
        """Add one CDR message, logged at `time` nanoseconds or just after the one before.

        The latest message of each topic and `keep`, unless that is None, is repeated at the start
        of every file. So what was latched long ago outlives the file that it came in.
        """
        if self._closed:
            return
        try:
            if self._open is None or self._open[0].tell() >= self._part_size:
                self._next_part(time)
            self._add(topic, time, data)
        except (OSError, BadInput) as error:
            self.fault = str(error)
            self.close()
        if keep is not None:
            self._latched[topic, keep] = data

    def flush(self) -> None:
        """Put all that has been written on disk, and count it in the metadata."""
        if self._open is not None:
            try:
                if flush := getattr(self._open[1], "flush", None):  # an older mcap has none
                    flush()
                    self._own.save()
            except (OSError, BadInput) as error:
                self.fault = str(error)
                self.close()

    def close(self) -> None:
        """Write the index and the metadata. A second call does nothing."""
        if not self._closed:
            self._closed = True
            with suppress(OSError, BadInput):  # what is on disk is read without them
                self._finish_part()
            with suppress(BadInput):
                if self._own.parts:
                    self._own.save()

    def _add(self, topic: str, time: int, data: bytes) -> None:
        assert self._open is not None
        part = self._own.parts[-1]
        self._time = part.end = max(self._time + 1, time)
        self._open[1].add_message(self._channels[topic], self._time, data, self._time)
        self._open[0].flush()
        part.counts[topic] += 1

    def _finish_part(self) -> None:
        if self._open is not None:
            (stream, writer), self._open = self._open, None
            with stream:
                writer.finish()  # type: ignore[no-untyped-call]

    def _next_part(self, time: int) -> None:
        self._finish_part()
        parts, start = self._own.parts, max(self._time + 1, time)
        part = Part(parts[-1].number + 1 if parts else 0, start, start)
        stream = (self.path / part.name).open("xb")
        writer = Writer(stream, chunk_size=min(LARGEST_CHUNK, self._part_size // 4))
        self._open = stream, writer
        parts.append(part)
        self._make_room()
        self._own.save()
        writer.start("ros2", "rcp_planner")
        schemas = {
            name: writer.register_schema(name, "ros2msg", text.encode())
            for name, text in self._definitions.items()
        }
        for about in self._own.topics:
            qos = {"offered_qos_profiles": about["offered_qos_profiles"]}
            channel = writer.register_channel(about["name"], "cdr", schemas[about["type"]], qos)
            self._channels[about["name"]] = channel
        for (topic, _), data in self._latched.items():
            self._add(topic, time, data)

    def _make_room(self) -> None:
        """Twice the new file's size is kept free, as it runs over by a chunk and an index."""
        if self._limit is None:
            return
        finished = [(bag, bag.size(part)) for bag in self._bags for part in bag.parts][:-1]
        excess = sum(size for _, size in finished) + 2 * self._part_size - self._limit
        for bag, size in finished:
            if excess > 0:
                bag.drop_oldest()
                excess -= size
