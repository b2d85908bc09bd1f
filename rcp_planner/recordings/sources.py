"""From the paths that a user gives to recordings: each bag or table once, splits together."""

import re
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from functools import cache
from itertools import groupby
from pathlib import Path

from rcp_planner.arrays import nanoseconds
from rcp_planner.errors import BadInput
from rcp_planner.recordings.bags import sqlite_file
from rcp_planner.recordings.bags.records import Record
from rcp_planner.recordings.bags.storage import (
    METADATA,
    SUFFIXES,
    Metadata,
    first_bytes,
    is_storage,
    plain_name,
    read_metadata,
    read_storage,
)

_TEXT = (".csv", ".tsv", ".txt", ".dat", ".tab", ".traj", ".ndjson", ".jsonl")
_PACKED = tuple(text + end for text in _TEXT for end in (".gz", ".bz2", ".xz", ".zst"))
TABLE_SUFFIXES = (*_TEXT, ".parquet", ".sqlite")
# Tracks are often kept in these, which are not read. Giving one names the way on.
UNREAD = (
    ".xlsx", ".xls", ".ods", ".h5", ".hdf5", ".mat", ".npy", ".npz", ".pkl", ".feather", ".c3d",
    ".trc", ".ulg", ".vsp", ".zip",
)  # fmt: skip
SQLITE = sqlite_file.MAGIC
SPLIT_GAP = nanoseconds(2.0)  # the longest pause between two files of one recording
_SPLIT = re.compile(r"(.*?)(?:_\d{4}(?:-\d\d){5})?_\d+\.(?:mcap|db3|bag)(?:\.active|\.zstd)?")


class NotARecording(BadInput):
    """A file holds nothing to read. In a folder it is passed over, with a warning."""


class NoAgents(BadInput):
    """A recording holds no agents. Among others it is passed over, with a warning."""


@dataclass(frozen=True)
class Source:
    """One recording: a table, or a bag's storage files in order."""

    name: str  # its path, as the user would write it
    files: tuple[Path, ...]  # absolute
    is_bag: bool
    named: bool  # given by the user, as against found in a folder
    metadata: Metadata | None = None
    mixed: bool = False  # whether it was given with recordings of the other kind


def find_sources(paths: Iterable[str | Path]) -> tuple[list[Source], list[str]]:
    """The recordings at or under `paths`, and warnings about what was passed over."""
    files: dict[Path, tuple[Path, bool]] = {}
    warnings: list[str] = []
    for given in paths:
        path = Path(given).expanduser()
        try:
            path = path.parent if path.name == METADATA and path.is_file() else path
            if not (str(given) and path.exists()):
                raise BadInput(f"{str(given)!r} does not exist; give a bag, a table or a folder")
            if not (path.is_dir() or path.is_file()):
                raise BadInput(f"{path} is not a regular file; save it to one first")
            found = list(_walk(path, set(), warnings)) if path.is_dir() else [path]
        except OSError as error:
            raise BadInput(f"cannot read {error.filename}: {error.strerror}") from None
        if not found:
            kinds = ", ".join(SUFFIXES[:3] + TABLE_SUFFIXES)
            found_instead = "".join(f"; {warning}" for warning in warnings[:1])
            raise BadInput(
                f"{path} holds no recording; none of its files ends in {kinds}{found_instead}"
            )
        if any(file.resolve() in files for file in found):
            warnings.append(f"{path}: what was given twice is counted once")
        for file in found:
            files.setdefault(file.resolve(), (file, file == path))
    if not files:
        raise BadInput("no recording was given; name a bag, a table or a folder")

    named = dict(files.values())
    stored = [file for file in named if is_storage(file) and not _is_table(file)]
    tables = named.keys() - set(stored)
    sources = [Source(str(file), (file.absolute(),), False, named[file]) for file in tables]
    stored.sort(key=lambda file: (str(file.parent), natural(file.name)))
    for folder, group in groupby(stored, key=lambda file: file.parent):
        sources += _bags(folder, list(group), named)
    sources = [replace(source, mixed=bool(tables and stored)) for source in sources]
    place = {file.absolute(): index for index, file in enumerate(named)}
    return sorted(sources, key=lambda source: place[source.files[0]]), warnings


def natural(text: str) -> list[tuple[int, str]]:
    """A key that sorts run_2 before run_10."""
    parts = re.findall(r"([0-9]{1,30})|([^0-9]+)", text)
    return [(int(digits or -1), letters) for digits, letters in parts]


def open_database(path: Path) -> sqlite3.Connection:
    """An SQLite file, opened so that nothing is written to it or beside it."""
    log = Path(f"{path}-wal")
    if log.is_file() and log.stat().st_size:
        raise BadInput(f"part of it is still in {log.name}; let its writer finish and close it")
    return sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro&immutable=1", uri=True)


def _is_table(file: Path) -> bool:
    """Whether a file that starts as a bag's does is none: a database with no topics, say."""
    if file.name.lower().endswith(SUFFIXES) or not first_bytes(file).startswith(SQLITE):
        return file.name.lower().endswith(_PACKED)
    with suppress(sqlite3.Error, BadInput), closing(open_database(file)) as database:
        return ("topics",) not in database.execute("SELECT name FROM sqlite_master").fetchall()
    return file.suffix == ".sqlite"


def _walk(folder: Path, seen: set[Path], warnings: list[str]) -> Iterator[Path]:
    if folder.resolve() in seen:
        return
    seen.add(folder.resolve())
    entries = [entry for entry in folder.iterdir() if not entry.name.startswith(".")]
    if (folder / METADATA).exists() and not any(e.name.endswith(SUFFIXES) for e in entries):
        warnings.append(f"{folder} has a {METADATA} but no storage file")
    if unread := sorted(entry for entry in entries if entry.name.lower().endswith(UNREAD)):
        more = f" and {len(unread) - 1} more" if unread[1:] else ""
        warnings.append(
            f"passed over {unread[0]}{more}: give such a file to learn how to convert it"
        )
    for entry in sorted(entries, key=lambda entry: natural(entry.name)):
        if entry.is_dir():
            yield from _walk(entry, seen, warnings)
        elif entry.name.lower().endswith(SUFFIXES + TABLE_SUFFIXES + _PACKED):
            if entry.is_file():
                yield entry
            else:
                warnings.append(f"{entry} is not a regular file, or is a broken link")


def _bags(folder: Path, files: list[Path], named: dict[Path, bool]) -> list[Source]:
    """Files are one bag if the metadata lists them, or if they are numbered and follow in time."""
    metadata = read_metadata(folder)
    listed = set(metadata.files if metadata else ())
    names = {file.name for file in files}
    # Playing a compressed bag leaves an unpacked copy beside each file.
    files = [f for f in files if plain_name(f.name) == f.name or plain_name(f.name) not in names]

    @cache
    def span(file: Path) -> tuple[int, int] | None:
        times = (item.logged for item in read_storage(file, None) if isinstance(item, Record))
        first = next(times, None)
        return None if first is None else (first, max(times, default=first))

    def continues(earlier: Path, later: Path) -> bool:
        if {plain_name(earlier.name), plain_name(later.name)} <= listed:
            return True
        first, second = _SPLIT.fullmatch(earlier.name), _SPLIT.fullmatch(later.name)
        if not (first and second and first[1] == second[1]):
            return False
        before, after = span(earlier), span(later)
        if before is None or after is None:
            return after is None and not named[later]
        return before[0] < after[0] and abs(after[0] - before[1]) <= SPLIT_GAP

    groups = [[files[0]]]
    for file in files[1:]:
        if continues(groups[-1][-1], file):
            groups[-1].append(file)
        else:
            groups.append([file])
    beside = {plain_name(file.name) for file in folder.glob("*") if file.name.endswith(SUFFIXES)}
    sources = []
    for group in groups:
        own = {plain_name(file.name) for file in group}
        whole = own >= (listed & beside or beside)
        name = folder if whole and metadata and not named[group[0]] else group[0]
        sources.append(
            Source(
                str(name),
                tuple(file.absolute() for file in group),
                True,
                any(named[file] for file in group),
                metadata if whole else None,
            )
        )
    return sources
