"""What the readers of all storage formats give.

The formats' own readers need the index at the end of a file, which a power loss takes away. Ours
walk the records from the front, and leave the messages to `rosbags`.
"""

import bz2
import io
import os
from collections.abc import Container, Iterator
from dataclasses import dataclass
from typing import IO, NamedTuple

import lz4.frame
import zstandard

ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
MAX_SAMPLE = 2**20  # bytes: the largest message that is fetched when no topic is asked for
MAX_BLOCK = 2**31  # bytes: the largest chunk or message
PIECE = 2**16


@dataclass(frozen=True)
class Channel:
    """A topic, as one storage file describes it."""

    topic: str
    type: str  # pkg/msg/Name
    encoding: str  # cdr or ros1; others cannot be decoded
    definition: str = ""  # .msg or IDL text, if the file holds it


class Record(NamedTuple):
    """One message. `data` may be None for a topic that was not asked for."""

    channel: Channel
    logged: int  # nanoseconds
    data: bytes | None


@dataclass(frozen=True)
class Damage:
    """Messages may be missing at this point."""

    what: str


@dataclass(frozen=True)
class Declared:
    """How many messages the file's own index says that it holds."""

    count: int


Item = Channel | Record | Damage | Declared
Items = Iterator[Item]
Wanted = Container[str] | None  # topics; None asks for all messages of up to MAX_SAMPLE

CUT = Damage("is cut short")
BAD_CHUNK = Damage("has a damaged chunk")


def type_name(name: str) -> str:
    """ROS 1's `pkg/Name` as `pkg/msg/Name`."""
    return name.replace("/", "/msg/") if name.count("/") == 1 else name


def is_wanted(wanted: Wanted, channel: Channel, size: int) -> bool:
    """Whether to fetch a message of `size` bytes."""
    return size <= MAX_SAMPLE if wanted is None else channel.topic in wanted


def size_of(stream: IO[bytes]) -> int:
    """The length of a stream, which is left where it was."""
    here, size = stream.tell(), stream.seek(0, os.SEEK_END)
    stream.seek(here)
    return size


def decompress(data: bytes, compression: str) -> bytes:
    """As much as can be had from `data`, which may be cut short. Raises ValueError if corrupt."""
    if compression in ("", "none"):
        return data
    source = io.BytesIO(data)
    openers = {"zstd": open_zstd, "lz4": lz4.frame.open, "bz2": bz2.open}
    if compression not in openers:
        raise ValueError(f"unknown compression {compression!r}")
    result = io.BytesIO()
    try:
        with openers[compression](source) as stream:
            while piece := stream.read1(PIECE):
                if result.write(piece) and result.tell() > MAX_BLOCK:
                    raise ValueError("a chunk is too large")
    except EOFError:
        pass
    except (OSError, RuntimeError, zstandard.ZstdError) as error:
        raise ValueError(str(error)) from None
    return result.getvalue()


def open_zstd(source: IO[bytes]) -> zstandard.ZstdDecompressionReader:
    """A stream of what `source` holds. It ends without an error where `source` is cut short."""
    return zstandard.ZstdDecompressor().stream_reader(source, read_across_frames=True)
