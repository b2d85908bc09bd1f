"""What the files beside a table say of it, as in the inD, rounD and highD data sets."""

import re
from pathlib import Path

from rcp_planner.errors import BadInput
from rcp_planner.recordings.tables.cells import only_rate, to_name
from rcp_planner.recordings.tables.columns import find_role
from rcp_planner.recordings.tables.names import words
from rcp_planner.recordings.tables.text import read_rows


def track_facts(path: Path) -> tuple[str, dict[str, dict[str, str]]]:
    """The name of NAMEMeta.csv or NAME_meta.csv, and each of its columns by a track's id."""
    stem = re.sub(r"(\.\w+)(\.gz|\.bz2|\.xz)?$", "", path.name)
    name, columns = _read(path, f"{stem}Meta", f"{stem}_meta")
    who = role_among("id", list(columns))
    if who is None:
        return "", {}
    keys = list(map(to_name, columns[who]))
    return name, {title: dict(zip(keys, cells, strict=True)) for title, cells in columns.items()}


def role_among(role: str, names: list[str]) -> str | None:
    """The name that is the most telling for `role`."""
    index = find_role(role, dict(enumerate(map(words, names))), names)
    return None if index is None else names[index]


def frame_rate(path: Path) -> tuple[str, float | None]:
    """The name of NN_recordingMeta.csv, beside NN_tracks.csv, and the rate that it gives."""
    prefix, tracks, _ = path.name.rpartition("tracks.")
    name, columns = _read(path, f"{prefix}recordingMeta") if tracks else ("", {})
    return name, only_rate(columns.get("frameRate", ()))


def _read(table: Path, *stems: str) -> tuple[str, dict[str, list[str]]]:
    places = (table.with_name(stem + suffix) for stem in stems for suffix in (".csv", ".csv.gz"))
    path = next(filter(Path.is_file, places), None)
    if path is None:
        return "", {}
    try:
        header, *rows = [r.cells for r in read_rows(path, tracks=False)[1] if not r.comment] or [[]]
    except BadInput as error:
        raise BadInput(f"its side file {path.name}: {error}") from None
    return path.name, {
        name: ["".join(row[index : index + 1]) for row in rows] for index, name in enumerate(header)
    }
