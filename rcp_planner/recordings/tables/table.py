"""A table's rows as tracks: the same whatever the order of the rows."""

import re
from array import array
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

import numpy as np

from rcp_planner.arrays import Array
from rcp_planner.errors import BadInput
from rcp_planner.prediction.forecaster import MAX_AGENTS, MAX_DISTANCE
from rcp_planner.recordings.sources import NoAgents, natural
from rcp_planner.recordings.tables.cells import MARKS, MISSING, TICKS, Numbers, Times, check_marks
from rcp_planner.recordings.tables.columns import NOT_PEOPLE, PEOPLE, ROBOTS, words
from rcp_planner.recordings.tables.header import find_header
from rcp_planner.recordings.tables.samples import Samples
from rcp_planner.recordings.tables.text import PREVIEW, WHITESPACE, Row, read_rows
from rcp_planner.recordings.tracks import Track
from rcp_planner.settings import Settings, setting

MAX_SAMPLES = 20_000_000  # positions in one table
EVERYONE = "all"
_WHOLE = re.compile(r"(?<=\d)[.,]0+$")  # 7.0 and 7 are one id


@dataclass(frozen=True)
class TableSettings(Settings):
    """What a table does not say about itself."""

    fps: float | None = setting(None, "Frames per second, for frame numbers.", low=0.001, high=1e6)
    columns: tuple[str, ...] = setting(
        (), "Roles of columns: time=NAME,id=NAME,x=NAME,y=NAME, or all in order, as frame,id,_,x,y."
    )
    time_unit: str | None = setting(None, "Unit of the time column.", choices=TICKS)
    scale: float | None = setting(None, "Metres per unit of x, y and z.", low=0, strict=True)
    decimal: str | None = setting(None, "The decimal mark.", choices=MARKS)
    labels: tuple[str, ...] = setting(
        (), f"Labels of the rows to keep, or {EVERYONE}; by default all but robots and vehicles."
    )


class Table:
    """Reads a whole table. Errors do not name the file.

    Attributes:
        rows: the number of rows of data.
        warnings: what was left out or assumed.
    """

    def __init__(self, path: Path, settings: TableSettings, ego_id: str = "") -> None:
        self._path, self._settings, self._ego_id = path, settings, ego_id
        delimiter, rows = read_rows(path)
        preview = list(islice(rows, PREVIEW))
        self.layout, start, self.warnings = find_header(
            preview, settings.columns, bool(settings.fps)
        )
        self._headless = self.layout.names[self.layout.time].isdecimal() and not settings.columns
        layout = self.layout
        if len(layout.positions) > MAX_AGENTS:
            raise BadInput(f"it has {len(layout.positions)} agents; the limit is {MAX_AGENTS}")
        self._time = Times(layout.names[layout.time])
        used = [*chain(*layout.positions.values()), layout.nanoseconds]
        self._numbers = {c: Numbers(layout.names[c]) for c in used if c is not None}
        self._keys: dict[tuple[str, str, str], int] = {}  # run, id and label
        self._owners, self._lines = array("q"), array("q")
        self._read(chain(preview[start:], rows), delimiter)
        self.rows = len(self._lines)
        check_marks([self._time, *self._numbers.values()], delimiter, settings.decimal)

    def runs(self) -> list[list[Track]]:
        """The tracks of each run; most tables hold one. Call it once."""
        samples = self._samples()
        if self._headless and self.layout.id is not None:
            samples.check_not_swapped()
        self.warnings += _lookalikes({who for _, who, _ in self._keys})
        self.warnings += samples.drop_repeats(self.layout.id is not None)
        fps, named = self._settings.fps, self.layout.unit
        unit = "s" if self._time.dates else self._settings.time_unit or named
        unit = "frame" if named == "frame" and fps else unit
        unit = unit or self._time.guess_unit(samples.step(), fps)
        if fps and unit != "frame":
            self.warnings.append(f"--fps is not used, as the times are in {unit}")
        runs = samples.tracks(self._time.stamps(samples.times, unit, fps))
        self.warnings += samples.check_speeds(runs)
        return runs

    def _read(self, rows: Iterable[Row], delimiter: str) -> None:
        layout, short = self.layout, 0
        width, header = len(layout.names), [name.lower() for name in layout.names]
        numbers = list(self._numbers.items())
        naming = (layout.run, layout.id, layout.label)
        owners: dict[tuple[str, ...], int] = {}  # by the cells as they are spelt
        limit = MAX_SAMPLES // len(layout.positions)
        for line, cells, comment in rows:
            if comment or (cells[0].lower() == header[0] and self._is_header(cells, header)):
                continue
            if any(cells[width:]) or (len(cells) < width and delimiter == WHITESPACE):
                raise BadInput(
                    f"line {line} has {len(cells)} cells where there are {width} columns; look for "
                    "a missing cell, or a delimiter inside one"
                )
            if len(cells) < width:
                short += not layout.names[-1].isdecimal()
                cells += [""] * (width - len(cells))
            self._time.add(cells[layout.time], line)
            for index, column in numbers:
                column.add(cells[index], line)
            spelt = tuple(["" if c is None else cells[c] for c in naming])
            if spelt not in owners:
                key = (_WHOLE.sub("", spelt[0]), _WHOLE.sub("", spelt[1]), spelt[2].lower())
                owners[spelt] = self._keys.setdefault(key, len(self._keys))
            self._owners.append(owners[spelt])
            self._lines.append(line)
            if len(self._lines) > limit:
                raise BadInput(f"it has over {MAX_SAMPLES} positions, the limit; split it")
        if short:
            self.warnings.append(f"{short} rows lack cells, which are taken to be the last ones")

    def _is_header(self, cells: list[str], header: list[str]) -> bool:
        """Files that were joined repeat it."""
        time = self.layout.time
        return not header[time].isdecimal() and [c.lower() for c in cells] == header

    def _samples(self) -> Samples:
        layout = self.layout
        times, lines = np.asarray(self._time.values), np.asarray(self._lines)
        if layout.nanoseconds is not None:
            times = times + np.asarray(self._numbers[layout.nanoseconds].values) / 1e9
        owners = np.asarray(self._owners)
        agents = np.array([self._is_agent(who, label) for _, who, label in self._keys])
        nameless = [layout.id is not None and who.lower() in MISSING for _, who, _ in self._keys]
        self._report_others(agents, np.bincount(owners))
        usable = agents[owners] & ~np.array(nameless)[owners] & np.isfinite(times)

        # A label that changes along a track does not make it two, so only left-out ones matter.
        names = {(run, agent or who) for run, who, _ in self._keys for agent in layout.positions}
        ordered = sorted(names, key=lambda name: (natural(name[0]), natural(name[1]), name))
        number = {name: index for index, name in enumerate(ordered)}
        parts, lacking = [], agents[owners] & ~usable
        for agent, columns in layout.positions.items():
            positions = np.column_stack([self._metres(column) for column in columns])
            known = np.isfinite(positions)
            if not known[:, 2:].any():
                positions[:, 2:], known[:, 2:] = 0.0, True
            rows = usable & known.all(axis=1) & (not agent or agent != self._ego_id)
            lacking |= usable & ~known.all(axis=1) & (known[:, :2].any(axis=1) | (not agent))
            tracks = np.array([number[run, agent or who] for run, who, _ in self._keys])[owners]
            parts.append((tracks[rows], times[rows], positions[rows], lines[rows]))
        if lacking.any():
            self.warnings.append(
                f"{lacking.sum()} rows lack a time, an id or a position, which is left out; the "
                f"first is line {lines[lacking][0]}"
            )
        samples = Samples(ordered, *(np.concatenate(part) for part in zip(*parts, strict=True)))
        if not len(samples.times):
            raise NoAgents("no row has a time and an agent's position")
        return samples

    def _metres(self, column: int) -> Array:
        scale = self._settings.scale or self.layout.scales.get(column, 1.0)
        name = self.layout.names[column]
        if not scale:
            raise BadInput(f"column {name} is in pixels; pass --scale with the metres per pixel")
        values: Array = np.asarray(self._numbers[column].values)
        far = np.flatnonzero(np.abs(values) >= MAX_DISTANCE / scale)
        if far.size:
            raise BadInput(f"line {self._lines[far[0]]}, column {name}: it is out of all range")
        return values * scale

    def _is_agent(self, who: str, label: str) -> bool:
        chosen = [name.lower() for name in self._settings.labels]
        if self._ego_id and who == self._ego_id:
            return False
        if chosen:
            return EVERYONE in chosen or label in chosen
        if NOT_PEOPLE & set(words(label)) or ROBOTS & set(words(who)):
            return False
        file = set(words(self._path.stem))
        if PEOPLE & {*file, *words(label)} or self.layout.has_robot:
            return True
        alone = self.layout.id is None and len(self.layout.positions) == 1
        return not file & (NOT_PEOPLE if alone else {"veh", "vehicle", "vehicles"})

    def _report_others(self, agents: Array, rows: Iterable[int]) -> None:
        others: Counter[str] = Counter()
        for (_, who, label), agent, count in zip(self._keys, agents, rows, strict=True):
            if not agent:
                named = who == self._ego_id or ROBOTS & set(words(who))
                others[who if who and named else label or "the file's name"] += count
        what = f"a robot's or a vehicle's, by {', '.join(sorted(others)[:5])}"
        what = "not among --labels" if self._settings.labels else what
        if not agents.any():
            raise NoAgents(f"all rows are {what}; --labels {EVERYONE} keeps them")
        if others:
            self.warnings.append(f"{sum(others.values())} rows are left out as {what}")


def _lookalikes(ids: set[str]) -> list[str]:
    """A warning if two names differ only in case or punctuation, or if one has a stray byte."""
    first: dict[str, str] = {}
    for name in sorted(name for name in ids if re.search(r"[^\W\d]", name)):
        if re.search(r"\\x[89a-f]", name):
            return [f"the id {name} is not UTF-8; check that it is spelt alike in every row"]
        bare = re.sub(r"(?<!\d)[\W_]|[\W_](?!\d)", "", name)
        if (other := first.setdefault(bare.casefold(), name)) != name:
            return [f"{other!r} and {name!r} are taken for two agents; spell one agent's id alike"]
    return []
