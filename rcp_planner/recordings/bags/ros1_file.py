"""ROS 1 bags of format 2.0, indexed or not."""

import io
import struct
from pathlib import Path
from typing import IO

from rcp_planner.errors import BadInput
from rcp_planner.recordings.bags.records import (
    BAD_CHUNK,
    CUT,
    MAX_BLOCK,
    Channel,
    Damage,
    Declared,
    Items,
    Record,
    Wanted,
    decompress,
    is_wanted,
    size_of,
    type_name,
)

MAGIC = b"#ROSBAG V2.0\n"
MESSAGE, BAG_HEADER, CHUNK, CHUNK_INFO, CONNECTION = b"\x02", b"\x03", b"\x05", b"\x06", b"\x07"
_CORRUPT = (struct.error, ValueError, KeyError)


def read_ros1(path: Path, wanted: Wanted) -> Items:
    """Everything in the file, in the order in which it was written."""
    with path.open("rb") as stream:
        stream.seek(len(MAGIC))
        walk = _Walk(wanted)
        try:
            yield from walk.records(stream, top=True)
            if not walk.closed:
                yield CUT
        except EOFError:
            yield CUT
        except _CORRUPT:
            yield Damage("is damaged, and unreadable from there on")
        if walk.encrypted:
            raise BadInput(f"{path} is encrypted; run `rosbag decrypt` on a copy")


class _Walk:
    def __init__(self, wanted: Wanted) -> None:
        self._wanted = wanted
        self._channels: dict[bytes, Channel] = {}
        self.closed = self.encrypted = False

    def records(self, stream: IO[bytes], top: bool) -> Items:
        """Raises EOFError if a record is cut short."""
        size, end = size_of(stream), stream.tell()
        while end < size and not self.encrypted:
            stream.seek(end)
            header = _fields(stream.read(min(_length(stream), size)))
            length = _length(stream)
            end, operation = stream.tell() + length, header["op"]
            if operation == CHUNK and top:
                if not length and not self.closed:  # it was still being written
                    length, end = size, size + 1
                body = stream.read(min(length, size, MAX_BLOCK))
                yield from self._chunk(body, header, end <= size)
            if end > size:
                raise EOFError
            if operation == MESSAGE:
                yield self._message(stream, header, length)
            elif operation == CONNECTION and header["conn"] not in self._channels:
                about = _fields(stream.read(length))
                self._channels[header["conn"]] = Channel(
                    header["topic"].decode(errors="replace"),
                    type_name(about["type"].decode(errors="replace")),
                    "ros1",
                    about["message_definition"].decode(errors="replace"),
                )
                yield self._channels[header["conn"]]
            elif operation == CHUNK_INFO:
                yield Declared(sum(n for _, n in struct.iter_unpack("<II", stream.read(length))))
            elif operation == BAG_HEADER:
                self.closed = 0 < int.from_bytes(header["index_pos"], "little") <= size
                self.encrypted = bool(header.get("encryptor"))

    def _message(self, stream: IO[bytes], header: dict[str, bytes], size: int) -> Record | Damage:
        channel = self._channels.get(header["conn"])
        if channel is None:
            return Damage("has messages whose topic is lost")
        seconds, nanoseconds = struct.unpack("<II", header["time"])
        data = stream.read(size) if is_wanted(self._wanted, channel, size) else None
        return Record(channel, seconds * 10**9 + nanoseconds, data)

    def _chunk(self, body: bytes, header: dict[str, bytes], whole: bool) -> Items:
        try:
            data = decompress(body, header["compression"].decode())
            if whole and len(data) != int.from_bytes(header["size"], "little"):
                raise ValueError("the size is wrong")
            yield from self.records(io.BytesIO(data), top=False)
        except (EOFError, *_CORRUPT):
            if whole:
                yield BAD_CHUNK


def _length(stream: IO[bytes]) -> int:
    data = stream.read(4)
    if len(data) < 4:
        raise EOFError
    return int.from_bytes(data, "little")


def _fields(block: bytes) -> dict[str, bytes]:
    fields, start = {}, 0
    while start < len(block):
        end = start + 4 + int.from_bytes(block[start : start + 4], "little")
        name, separator, value = block[start + 4 : end].partition(b"=")
        if end > len(block):
            raise EOFError
        if not separator:
            raise ValueError("a field has no name")
        fields[name.decode()], start = value, end
    return fields
