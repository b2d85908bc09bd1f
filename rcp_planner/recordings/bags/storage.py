"""One storage file of any format, told by its content, and the metadata beside it."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory

import yaml
import zstandard

from rcp_planner.errors import BadInput
from rcp_planner.recordings.bags import mcap_file, ros1_file, sqlite_file
from rcp_planner.recordings.bags.records import PIECE, ZSTD_MAGIC, Damage, Items, Wanted, open_zstd

SUFFIXES = (".mcap", ".db3", ".bag", ".mcap.zstd", ".db3.zstd", ".bag.active")
METADATA = "metadata.yaml"
ROOT = "rosbag2_bagfile_information"  # its one key
_READERS: dict[bytes, Callable[[Path, Wanted], Items]] = {
    mcap_file.MAGIC: mcap_file.read_mcap,
    sqlite_file.MAGIC: sqlite_file.read_sqlite,
    ros1_file.MAGIC: ros1_file.read_ros1,
}


@dataclass(frozen=True)
class Metadata:
    """What a metadata.yaml declares. It is only ever compared with what the files hold."""

    files: tuple[str, ...] = ()  # names, without .zstd
    count: int | None = None
    counts: dict[str, int] = field(default_factory=dict)  # by topic
    readable: bool = True


def is_storage(path: Path) -> bool:
    """Whether the file is, by its name or its first bytes, part of a bag."""
    return path.name.lower().endswith(SUFFIXES) or first_bytes(path).startswith(
        (*_READERS, ZSTD_MAGIC)
    )


def read_storage(path: Path, wanted: Wanted) -> Items:
    """Everything in one file. A compressed one is unpacked into a temporary folder."""
    try:
        if not first_bytes(path).startswith(ZSTD_MAGIC):
            yield from _read_plain(path, wanted)
            return
        with TemporaryDirectory(prefix="rcp_planner-") as folder:
            plain = Path(folder, "unpacked")
            with path.open("rb") as source, plain.open("wb") as target:
                stream = open_zstd(source)
                with suppress(zstandard.ZstdError):  # its reader will find the result cut short
                    while piece := stream.read(PIECE):
                        target.write(piece)
            yield from _read_plain(plain, wanted)
    except OSError as error:
        raise BadInput(
            f"cannot read {path}: {error.strerror}; if space is short, set TMPDIR to a larger disk"
        ) from None


def read_metadata(folder: Path) -> Metadata | None:
    """The folder's metadata.yaml, of any version; None if it has none."""
    if not (folder / METADATA).exists():
        return None
    try:
        about = yaml.safe_load((folder / METADATA).read_bytes())[ROOT]
        names = [PurePosixPath(n.replace("\\", "/")).name for n in about["relative_file_paths"]]
        counts: dict[str, int] = {}
        for entry in about.get("topics_with_message_count") or ():
            topic = str(entry["topic_metadata"]["name"])
            counts[topic] = counts.get(topic, 0) + int(entry["message_count"])
        return Metadata(tuple(map(plain_name, names)), int(about["message_count"]), counts)
    except (OSError, yaml.YAMLError, LookupError, TypeError, ValueError, AttributeError):
        return Metadata(readable=False)


def plain_name(name: str) -> str:
    """A storage file's name before it was compressed."""
    return name.removesuffix(".zstd")


def first_bytes(path: Path) -> bytes:
    """Enough of a file to tell its format."""
    try:
        with path.open("rb") as stream:
            return stream.read(16)
    except OSError as error:
        raise BadInput(f"cannot read {path}: {error.strerror}") from None


def _read_plain(path: Path, wanted: Wanted) -> Items:
    head = first_bytes(path)
    for magic, reader in _READERS.items():
        if head.startswith(magic):
            yield from reader(path, wanted)
            return
    yield Damage("is not an MCAP, sqlite3 or ROS 1 (2.0) file" if head else "is empty")
