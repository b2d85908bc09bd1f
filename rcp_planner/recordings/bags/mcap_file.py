"""MCAP files, with or without their summary, down to the last whole message of a partial chunk."""

import io
import struct
import zlib
from pathlib import Path
from typing import IO

from mcap import records
from mcap.data_stream import ReadDataStream
from mcap.exceptions import McapError
from mcap.opcode import Opcode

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

MAGIC = b"\x89MCAP0\r\n"
_FRAME = struct.Struct("<BQ")  # opcode, length
_MESSAGE = struct.Struct("<HIQQ")  # channel, sequence, log time, publish time
_CHUNK = struct.Struct("<QQQII")  # start, end, size, CRC, length of the compression's name
_CORRUPT = (McapError, struct.error, ValueError, KeyError, OverflowError, MemoryError)


def read_mcap(path: Path, wanted: Wanted) -> Items:
    """Everything in the file, in the order in which it was written."""
    with path.open("rb") as stream:
        stream.seek(len(MAGIC))
        try:
            yield from _Walk(wanted).records(stream, top=True)
        except EOFError:
            yield CUT
        except _CORRUPT:
            yield Damage("is damaged, and unreadable from there on")


class _Walk:
    def __init__(self, wanted: Wanted) -> None:
        self._wanted = wanted
        self._schemas: dict[int, records.Schema] = {}
        self._channels: dict[int, Channel] = {}

    def records(self, stream: IO[bytes], top: bool) -> Items:
        """Raises EOFError if a record is cut short, or if the file has no footer."""
        size, end = size_of(stream), stream.tell()
        while top or end < size:
            stream.seek(end)
            if end + _FRAME.size > size:
                raise EOFError
            opcode, length = _FRAME.unpack(stream.read(_FRAME.size))
            end += _FRAME.size + length
            if opcode == Opcode.CHUNK and top:
                yield from self._chunk(stream.read(min(length, size, MAX_BLOCK)), end <= size)
            if end > size or opcode == 0:  # a file system may leave zeros after a power loss
                raise EOFError
            if opcode == Opcode.MESSAGE:
                number, _, logged, _ = _MESSAGE.unpack(stream.read(_MESSAGE.size))
                if number not in self._channels or length < _MESSAGE.size:
                    yield Damage("has messages whose topic is lost")
                    continue
                channel, length = self._channels[number], length - _MESSAGE.size
                fetch = is_wanted(self._wanted, channel, length)
                yield Record(channel, logged, stream.read(length) if fetch else None)
            elif opcode in (Opcode.SCHEMA, Opcode.CHANNEL, Opcode.STATISTICS):
                yield from self._describe(opcode, ReadDataStream(io.BytesIO(stream.read(length))))
            elif opcode == Opcode.FOOTER:
                return

    def _describe(self, opcode: int, body: ReadDataStream) -> Items:
        if opcode == Opcode.SCHEMA:
            schema = records.Schema.read(body)
            self._schemas[schema.id] = schema
        elif opcode == Opcode.STATISTICS:
            yield Declared(records.Statistics.read(body).message_count)
        elif (entry := records.Channel.read(body)).id not in self._channels:
            known = self._schemas.get(entry.schema_id)
            self._channels[entry.id] = Channel(
                entry.topic,
                type_name(known.name) if known else "",
                entry.message_encoding,
                known.data.decode(errors="replace") if known else "",
            )
            yield self._channels[entry.id]

    def _chunk(self, body: bytes, whole: bool) -> Items:
        try:
            _, _, size, crc, name_length = _CHUNK.unpack_from(body)
            name_end = _CHUNK.size + name_length
            (length,) = struct.unpack_from("<Q", body, name_end)
            payload = body[name_end + 8 : name_end + 8 + length]
            data = decompress(payload, body[_CHUNK.size : name_end].decode())
            if whole and (len(data) != size or crc not in (0, zlib.crc32(data))):
                raise ValueError("the checksum is wrong")
            yield from self.records(io.BytesIO(data), top=False)
        except (EOFError, *_CORRUPT):
            if whole:
                yield BAD_CHUNK
