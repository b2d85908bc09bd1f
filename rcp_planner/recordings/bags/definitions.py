"""Message definitions: the bag's own, then the user's, ours and the standard ones."""

import re
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from rosbags.serde import SerdeError
from rosbags.typesys import (
    Stores,
    TypesysError,
    get_types_from_idl,
    get_types_from_msg,
    get_typestore,
)

from rcp_planner.errors import BadInput
from rcp_planner.files import share_path
from rcp_planner.recordings.bags.records import ZSTD_MAGIC, Channel, decompress

_TYPE = re.compile(r"[A-Za-z]\w*/(msg|srv|action)/[A-Za-z]\w*", re.ASCII)
_IDL_PART = re.compile(r"^=+\r?\nIDL: .*\n", re.MULTILINE)


class Undecodable(BadInput):
    """One message does not fit its type's definition."""


class MessageType:
    """Decodes one channel. Only the types that it needs are ever parsed."""

    def __init__(self, channel: Channel, msg_path: Sequence[str] = ()) -> None:
        """Raises BadInput if the type, or one inside it, has no usable definition."""
        self._channel = channel
        about = f"{channel.topic} has the type {channel.type or 'unknown'}"
        if channel.encoding not in ("cdr", "ros1") or not _TYPE.fullmatch(channel.type):
            raise BadInput(f"{about} in the encoding {channel.encoding!r}; only ROS's are read")
        self._store = get_typestore(Stores.EMPTY)
        try:
            self._store.register(_gather(channel, msg_path))
            self._store.get_msgdef(channel.type)
        except KeyError as error:
            raise BadInput(
                f"{about}, and {error.args[0]} is not defined in the bag, among the standard types "
                "or ours; pass --msg-path with the folder of its package"
            ) from None
        except (TypesysError, SyntaxError, ValueError, AssertionError, RecursionError) as error:
            cause = str(error).splitlines()[0][:120] if str(error) else "it is not supported"
            raise BadInput(f"{about}, whose definition cannot be read: {cause}") from None

    def decode(self, data: bytes | None) -> Any:
        """The message as an object. Raises Undecodable."""
        try:
            if data and self._channel.encoding == "ros1":
                return self._store.deserialize_ros1(data, self._channel.type)
            if data and data.startswith(ZSTD_MAGIC):
                data = decompress(data, "zstd")
            return self._store.deserialize_cdr(data or b"", self._channel.type)
        except (SerdeError, ValueError, AssertionError, IndexError, MemoryError):
            raise Undecodable(
                f"a message on {self._channel.topic} does not fit the definition of "
                f"{self._channel.type}; if that has changed, pass --msg-path with the recorded one"
            ) from None

    def names(self) -> set[str]:
        """Every field of the type and of those inside it, as `pkg/msg/Name.field`."""
        types = self._store.fielddefs
        return {f"{kind}.{name}" for kind, (_, fields) in types.items() for name, _ in fields}

    def fields(self, path: str = "") -> dict[str, bool]:
        """The fields at a dotted path, which may lead through lists, and whether each is a list."""
        fields = dict(self._store.fielddefs[self._channel.type][1])
        for name in filter(None, path.split(".")):
            inner = _inner_type(fields[name]) if name in fields else None
            fields = dict(self._store.fielddefs[inner][1]) if inner else {}
        return {name: isinstance(detail[1][0], tuple) for name, detail in fields.items()}


def _gather(channel: Channel, msg_path: Sequence[str]) -> dict[str, Any]:
    """The channel's type and all inside it. Raises KeyError for one that is not defined."""
    standard = Stores.ROS1_NOETIC if channel.encoding == "ros1" else Stores.ROS2_JAZZY
    try:
        known = _parse(channel.definition, channel.type) if channel.definition.strip() else {}
    except TypesysError:
        known = {}
    found: dict[str, Any] = {}
    needed = [channel.type]
    while needed:
        if (name := needed.pop()) in found:
            continue
        if name not in known and (file := next(_files(name, msg_path), None)):
            known = {**_parse(file.read_text("utf-8-sig", "replace"), name), **known}
        found[name] = known[name] if name in known else _standard(standard)[name]
        needed += filter(None, (_inner_type(detail) for _, detail in found[name][1]))
    return found


def _parse(text: str, name: str) -> dict[str, Any]:
    if not re.search(r"^\s*module\s+\w+\s*\{", text, re.MULTILINE):
        return dict(get_types_from_msg(text.replace("\r\n", "\n"), name))
    types: dict[str, Any] = {}
    for part in filter(str.strip, _IDL_PART.split(text)):
        types.update(get_types_from_idl(part))
    return types


def _files(name: str, msg_path: Sequence[str]) -> Iterator[Path]:
    """Files that define `name`: in a folder named for its package, else the only one so named."""
    package, _, short = name.split("/")
    for place in (Path(entry).expanduser() for entry in msg_path):
        for pattern in (f"{short}.msg", f"{short}.idl"):
            files = sorted(place.rglob(pattern)) if place.is_dir() else [place]
            files = [file for file in files if file.name == pattern]
            yield from (file for file in files if package in file.absolute().parts[-3:-1])
            ours_or_standard = package == "rcp_planner" or name in _standard(Stores.ROS2_JAZZY)
            if len(files) == 1 and not ours_or_standard:
                yield files[0]
    if package == "rcp_planner":
        yield from share_path("msg").glob(f"{short}.msg")


@cache
def _standard(store: Stores) -> dict[str, Any]:
    return dict(get_typestore(store).fielddefs)


def _inner_type(field: Any) -> str | None:
    """The message type of a field, or of its elements."""
    detail = field[1]
    if isinstance(detail, str):
        return detail
    return _inner_type(detail[0]) if isinstance(detail[0], tuple) else None
