"""rosbag2's sqlite3 files of every schema, without touching the file or its folder."""

import os
import shutil
import sqlite3
from contextlib import ExitStack, closing
from pathlib import Path
from tempfile import TemporaryDirectory

from rcp_planner.recordings.bags.records import (
    CUT,
    MAX_SAMPLE,
    Channel,
    Damage,
    Items,
    Record,
    Wanted,
    type_name,
)

MAGIC = b"SQLite format 3\0"
JOURNALS = ("-wal", "-journal")


def read_sqlite(path: Path, wanted: Wanted) -> Items:
    """Everything in the file and its write-ahead log, in the order in which it was written.

    Even a read-only connection makes files beside a database, unless it is told that the database
    is immutable, and then it ignores the log. So a database with a log is read from a copy.
    """
    path = path.resolve()
    size = path.stat().st_size
    with path.open("rb") as stream:
        head = stream.read(32)
    page = int.from_bytes(head[16:18], "big")
    page = page if page > 1 else 65536
    journals = [end for end in JOURNALS if _has_data(Path(f"{path}{end}"))]
    cut = bool(size % page) or (not journals and size < page * int.from_bytes(head[28:32], "big"))
    with ExitStack() as stack:
        address = f"{path.as_uri()}?mode=ro&immutable=1"
        if journals or size % page:
            copy = Path(stack.enter_context(TemporaryDirectory(prefix="rcp_planner-")), "copy.db3")
            for end in ("", *journals):
                shutil.copyfile(f"{path}{end}", f"{copy}{end}")
            os.truncate(copy, size - size % page)  # sqlite would fill a partial page with zeros
            address = copy.as_uri()
        try:
            database = stack.enter_context(closing(sqlite3.connect(address, uri=True)))
            database.text_factory = lambda text: text.decode(errors="replace")
            database.execute("PRAGMA writable_schema = ON")  # opens a file that is cut short
            yield from _read(database, wanted)
        except sqlite3.DatabaseError as error:
            yield CUT if cut else Damage(f"is damaged ({error})")
        else:
            if cut:
                yield CUT


def _has_data(path: Path) -> bool:
    return path.is_file() and path.stat().st_size > 0


def _read(database: sqlite3.Connection, wanted: Wanted) -> Items:
    try:
        query = "SELECT topic_type, encoded_message_definition FROM message_definitions"
        definitions = dict(database.execute(query))
    except sqlite3.DatabaseError:  # before Iron there were none
        definitions = {}
    query = "SELECT id, name, type, serialization_format FROM topics"
    channels = {
        int(number): Channel(str(name), type_name(str(kind)), form, definitions.get(kind) or "")
        for number, name, kind, form in database.execute(query)
    }
    yield from channels.values()
    if wanted is None:
        column, condition = f"CASE WHEN length(data) <= {MAX_SAMPLE} THEN data END", "1"
    else:
        numbers = ",".join(str(n) for n, channel in channels.items() if channel.topic in wanted)
        column, condition = "data", f"topic_id IN ({numbers})"
    query = f"SELECT topic_id, timestamp, {column} FROM messages NOT INDEXED WHERE {condition}"
    for number, logged, data in database.execute(f"{query} ORDER BY rowid"):
        if number in channels and isinstance(logged, int):
            yield Record(channels[number], logged, data if isinstance(data, bytes) else None)
        else:
            yield Damage("has messages whose topic is lost")
