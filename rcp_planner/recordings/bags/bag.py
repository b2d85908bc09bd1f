"""A bag: its storage files as one stream of messages, and what is missing from it."""

import heapq
import multiprocessing
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from tqdm import tqdm

from rcp_planner.arrays import NANOSECONDS
from rcp_planner.errors import BadInput
from rcp_planner.recordings.bags.definitions import MessageType, Undecodable
from rcp_planner.recordings.bags.records import Channel, Damage, Declared, Record
from rcp_planner.recordings.bags.storage import METADATA, Metadata, plain_name, read_storage
from rcp_planner.recordings.sources import NotARecording, Source

DISORDER = NANOSECONDS  # log times that go back further were not written as they came
MAX_LISTED = 12


@dataclass
class Topic:
    """What a bag holds on one topic."""

    channel: Channel
    count: int = 0
    last: int = 0  # the log time of its last message, nanoseconds
    in_order: bool = True
    largest: bytes | None = field(default=None, repr=False)  # a message, unless all are huge
    first: int = 0  # the log time of its first message


class Bag:
    """Reads the whole bag once, without decoding, to see what it really holds.

    Attributes:
        topics: by name.
        declared: the number of messages according to the metadata or the indexes, if known.
        duration: seconds of log time.
        warnings: what is lost or wrong.
    """

    def __init__(self, source: Source, msg_path: Sequence[str] = ()) -> None:
        self._source, self._msg_path = source, msg_path
        self._types: dict[Channel, MessageType] = {}
        self.name = source.name
        self.topics: dict[str, Topic] = {}
        self.warnings: list[str] = []
        self.declared: int | None = None
        self._span: tuple[int, int] | None = None
        self._in_order = True
        for file in source.files:
            self._survey(file)
        if self.warnings and not self.topics:
            raise NotARecording(f"{self.warnings[0]}, so nothing can be read")
        self.count = sum(topic.count for topic in self.topics.values())
        self.duration = (self._span[1] - self._span[0]) / NANOSECONDS if self._span else 0.0
        self._compare(source.metadata or Metadata())

    def named(self, *types: str) -> list[str]:
        """The topics that have messages of one of `types`."""
        return sorted(n for n, t in self.topics.items() if t.count and t.channel.type in types)

    def listing(self) -> str:
        """All topics in one line, for an error."""
        rows = [f"{n} ({t.channel.type}, {t.count})" for n, t in sorted(self.topics.items())]
        return ", ".join(rows) or "none"

    def type_of(self, channel: Channel) -> MessageType:
        """The channel's decoder. Raises BadInput if its definition is missing."""
        if channel not in self._types:
            self._types[channel] = MessageType(channel, self._msg_path)
        return self._types[channel]

    def decode(self, record: Record) -> Any:
        """The record's message. Raises BadInput."""
        return self.type_of(record.channel).decode(record.data)

    def sample(self, name: str) -> Any:
        """The topic's largest message, which lists the most agents; None if it has none to read."""
        topic = self.topics[name]
        try:
            return self.type_of(topic.channel).decode(topic.largest)
        except Undecodable:
            return None

    def records(self, names: Collection[str]) -> Iterator[Record | Damage]:
        """The messages on some topics in the order of their arrival, and where some are lost."""
        if self._in_order or not all(self.topics[name].in_order for name in names):
            return self._stream(set(names))
        streams = [self._timed(name) for name in sorted(names)]  # it was written topic by topic
        return (item for _, item in heapq.merge(*streams, key=lambda entry: entry[0]))

    def messages(self, names: Collection[str]) -> Iterator[tuple[str, Any]]:
        """The topic and the message of each record that can be decoded, for a first look."""
        for record in self.records(names) if names else ():
            if isinstance(record, Record):
                try:
                    yield record.channel.topic, self.decode(record)
                except BadInput:
                    continue

    def _stream(self, names: set[str]) -> Iterator[Record | Damage]:
        for file in self._source.files:
            for item in read_storage(file, names):
                if isinstance(item, Damage) or (
                    isinstance(item, Record) and item.channel.topic in names
                ):
                    yield item

    def _timed(self, name: str) -> Iterator[tuple[int, Record | Damage]]:
        logged = 0
        for item in self._stream({name}):
            logged = item.logged if isinstance(item, Record) else logged
            yield logged, item

    def _survey(self, file: Path) -> None:
        count = 0
        damage: dict[str, None] = {}
        for item in progress(read_storage(file, None), file.name):
            if isinstance(item, Record):
                count += 1
                self._count(item)
            elif isinstance(item, Channel):
                topic = self.topics.setdefault(item.topic, Topic(item))
                topic.channel = topic.channel if topic.count else item
            elif isinstance(item, Declared):
                self.declared = (self.declared or 0) + item.count
            else:
                damage[item.what] = None
        read = f"; {count} whole messages were read from it" if count else ""
        alone = len(self._source.files) == 1 and Path(self.name).name == file.name
        self.warnings += [f"{'it' if alone else file.name} {what}{read}" for what in damage]

    def _count(self, record: Record) -> None:
        topic, logged = self.topics[record.channel.topic], record.logged
        first, last = self._span or (logged, logged)
        self._span = min(first, logged), max(last, logged)
        self._in_order &= logged >= last - DISORDER
        topic.in_order &= not topic.count or logged >= topic.last - DISORDER
        topic.first = topic.first if topic.count else logged
        topic.count, topic.last = topic.count + 1, logged
        if record.data and len(record.data) > len(topic.largest or b""):
            topic.largest = record.data

    def _compare(self, metadata: Metadata) -> None:
        if not metadata.readable:
            self.warnings.append(f"{METADATA} is blank or unreadable, so a loss could go unnoticed")
        present = {plain_name(file.name) for file in self._source.files}
        if (absent := [name for name in metadata.files if name not in present]) and (
            metadata.count is None or self.count < metadata.count
        ):
            self.warnings.append(f"{METADATA} lists files that are missing: {', '.join(absent)}")
        if metadata.count is not None:
            self.declared = max(self.declared or 0, metadata.count)
        read = {name: topic.count for name, topic in self.topics.items()}
        short = [
            f"{count - read.get(name, 0)} on {name}"
            for name, count in metadata.counts.items()
            if count > read.get(name, 0)
        ]
        if short or self.count < (self.declared or 0):
            lost = f"; lost: {', '.join(short[:MAX_LISTED])}" if short else ""
            self.warnings.append(f"read {self.count} of {self.declared} declared messages{lost}")
        elif metadata.count is not None and metadata.count < self.count:
            self.warnings.append(
                f"{METADATA} declares {metadata.count} messages; all {self.count} were read"
            )


def progress(items: Iterator[Any], name: str, total: int | None = None) -> Iterator[Any]:
    """`items`, with a progress bar on a terminal if they take long."""
    hidden = True if multiprocessing.parent_process() else None
    return iter(tqdm(items, name, total, leave=False, disable=hidden, delay=1, unit=" messages"))
