"""A table of any format, told by its content: its layout, and a way to fill its columns."""

import json
import sqlite3
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from importlib import import_module
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np

from rcp_planner.errors import BadInput
from rcp_planner.recordings.bags.storage import first_bytes
from rcp_planner.recordings.sources import SQLITE, NotARecording, open_database
from rcp_planner.recordings.tables.cells import Numbers, to_number
from rcp_planner.recordings.tables.columns import Declared, Layout, find_layout
from rcp_planner.recordings.tables.formats.parsing import Columns, Lines, Parser
from rcp_planner.recordings.tables.header import find_header
from rcp_planner.recordings.tables.names import PEOPLE, VEHICLES
from rcp_planner.recordings.tables.text import (
    PREVIEW,
    Block,
    Row,
    find_delimiter,
    read_blocks,
    rows_of,
)

BATCH = 100_000  # rows
_CLASSES = (PEOPLE | VEHICLES | {"cyclist", "bicycle", "dontcare"}) - {"train"}
_TRAJNET = {"f": "frame", "p": "id"}


@dataclass
class Sheet:
    """An open table. `fill` yields, batch by batch, each row's line, or its number from 1."""

    layout: Layout
    fill: Callable[[Columns], Iterator[Lines]]
    delimiter: str = ","
    warnings: list[str] = field(default_factory=list)


@contextmanager
def open_sheet(path: Path, columns: Sequence[str], prefer_frames: bool) -> Iterator[Sheet]:
    """Read as far as the header. Errors do not name the file."""

    def layout(names: Sequence[str], declared: Declared) -> Layout:
        return find_layout(names, columns, prefer_frames, declared)

    head = first_bytes(path)
    if head.startswith((b"PAR1", SQLITE)):
        with (_jupedsim if head.startswith(SQLITE) else _parquet)(path, layout) as sheet:
            yield sheet
        return
    with closing(read_blocks(path)) as blocks:
        first = next(blocks, Block(1, ""))
        if first.text.lstrip().startswith('{"'):
            yield _json_lines(chain([first], blocks), layout)
        else:
            yield _text(first, blocks, columns, prefer_frames)


def _text(first: Block, rest: Iterator[Block], given: Sequence[str], prefer_frames: bool) -> Sheet:
    delimiter = find_delimiter(first)
    preview = list(islice(rows_of(first, delimiter), PREVIEW))
    layout, start, warnings = find_header(preview, given, prefer_frames)
    if start == len(preview):
        raise NotARecording("it has a header, and no rows")
    if layout.label is None and "" in layout.own and "label=none" not in given:
        layout = _find_labels(layout, preview[start:])
    line = preview[start].line

    def fill(columns: Columns) -> Iterator[Lines]:
        parser = Parser(layout, delimiter, columns)
        yield from parser.parse(chain([Block(line, first.text.split("\n", line - 1)[-1])], rest))
        if parser.short:
            warnings.append(f"{parser.short} rows lack cells, which are taken to be the last ones")

    return Sheet(layout, fill, delimiter, warnings)


def _find_labels(layout: Layout, rows: Sequence[Row]) -> Layout:
    """A column that holds words such as pedestrian or car is one of labels, whatever its name."""
    used = {*layout.given, layout.id, layout.run}
    for index, cells in enumerate(
        zip(*(row.cells for row in rows if not row.comment), strict=False)
    ):
        if index not in used and any(cell.lower() in _CLASSES for cell in cells):
            return layout.with_label(index)
    return layout


def _typed(batches: Iterable[Callable[[int], Any]], columns: Columns) -> Iterator[Lines]:
    """Fill `columns` from typed values. A batch gives the values of a column, by its index."""
    done = 0
    for batch in batches:
        for index, column in columns.items():
            cells = batch(index)
            lines = np.arange(done, done + len(cells)) + 1
            plain = isinstance(cells, np.ndarray) or set(map(type, cells)) <= {int, float}
            values = np.asarray(cells if plain else [None])
            if (
                isinstance(column, Numbers)
                and values.dtype.kind in "if"
                and np.abs(values).max() < 1e20
            ):
                column.add_values(values)
            else:
                cells = values.tolist() if plain else cells
                column.add_cells(("" if cell is None else str(cell) for cell in cells), lines)
        done += len(lines)
        yield lines


@contextmanager
def _parquet(path: Path, layout: Callable[[Sequence[str], Declared], Layout]) -> Iterator[Sheet]:
    try:
        pa, pq = map(import_module, ("pyarrow", "pyarrow.parquet"))
    except ModuleNotFoundError:
        raise BadInput(
            "Parquet needs pyarrow; pip install pyarrow (the parquet extra), or save it as CSV"
        ) from None

    def values(part: Any, index: int) -> Any:
        column = part[flat[index]]
        if pa.types.is_timestamp(column.type) or pa.types.is_duration(column.type):
            column = column.cast(pa.int64())
        plain = pa.types.is_floating(column.type) or pa.types.is_integer(column.type)
        return column.to_numpy() if plain and not column.null_count else column.to_pylist()

    def fill(columns: Columns) -> Iterator[Lines]:
        wanted = {n for n in file.schema_arrow.names for i in columns if flat[i].startswith(n)}
        parts = (pa.table(b).flatten() for b in file.iter_batches(BATCH, columns=sorted(wanted)))
        return _typed((partial(values, part) for part in parts), columns)

    try:
        with path.open("rb") as stream:
            file = pq.ParquetFile(stream)
            schema = file.schema_arrow.empty_table().flatten().schema
            flat = schema.names
            names = [
                f"{f.name} [{f.type.unit}]" if hasattr(f.type, "unit") else f.name for f in schema
            ]
            yield Sheet(layout(names, Declared("Parquet")), fill)
    except MemoryError:
        raise
    except (pa.ArrowException, OSError, KeyError) as error:
        raise BadInput(f"it is a damaged Parquet file ({error}); write it again") from None


@contextmanager
def _jupedsim(path: Path, layout: Callable[[Sequence[str], Declared], Layout]) -> Iterator[Sheet]:
    def fill(columns: Columns) -> Iterator[Lines]:
        parts = (list(zip(*part, strict=True)) for part in iter(lambda: rows.fetchmany(BATCH), []))
        return _typed((part.__getitem__ for part in parts), columns)

    try:
        with closing(open_database(path)) as database:
            tables = {name for (name,) in database.execute("SELECT name FROM sqlite_master")}
            if not tables >= {"trajectory_data", "metadata"}:
                raise NotARecording(
                    "it is an SQLite database, but neither a bag nor JuPedSim's; export its "
                    "tracks with sqlite3 -header -csv"
                )
            fps = to_number(str(dict(database.execute("SELECT * FROM metadata")).get("fps")))
            rows = database.execute("SELECT * FROM trajectory_data")
            declared = Declared("JuPedSim", fps if fps > 0 else None, 1.0)
            yield Sheet(layout([about[0] for about in rows.description], declared), fill)
    except sqlite3.Error as error:
        raise BadInput(f"it is a damaged SQLite database ({error}); write it again") from None


def _json_lines(
    blocks: Iterator[Block], layout: Callable[[Sequence[str], Declared], Layout]
) -> Sheet:
    """One object a line. TrajNet++ wraps each in `track`, and gives the rate in `scene`."""
    cells: dict[str, list[Any]] = {}
    lines, rates = list[int](), set[float]()
    for line, text in (e for b in blocks for e in enumerate(b.text.split("\n"), b.line)):
        try:
            record = json.loads(text) if text.strip() else {"scene": {}}
            if isinstance(record.get("scene"), dict):
                rates.add(to_number(str(record["scene"].get("fps", 0))))
                continue
            record = record["track"] if (wrapped := set(record) == {"track"}) else record
            cells |= {name: [None] * len(lines) for name in record if name not in cells}
            for name, column in cells.items():
                column.append(record.get(name))
        except (ValueError, AttributeError, TypeError, RecursionError):
            raise BadInput(f"line {line} is not one JSON object; correct it") from None
        if "prediction_number" in record:
            raise BadInput(f"line {line} is a prediction; give the file of the real tracks")
        lines.append(line)
    if len(lines) < 2:
        raise NotARecording("it is a JSON document; write one object a line, with time, id, x, y")
    declared, rates = Declared("JSON lines"), {rate for rate in rates if rate > 0}
    if wrapped and {"f", "p"} <= set(cells):
        declared = Declared("TrajNet++", scale=1.0)
        # Its `fps` counts an agent's samples, which are often ten frames apart.
        ids, frames = (np.array([to_number(str(cell)) for cell in cells[name]]) for name in "pf")
        order = np.lexsort((frames, ids))
        steps = np.diff(frames[order])[np.diff(ids[order]) == 0]
        if len(rates) == 1 and (steps > 0).any():
            declared = replace(declared, fps=rates.pop() * float(np.median(steps[steps > 0])))

    def fill(columns: Columns) -> Iterator[Lines]:
        yield from (np.array(lines) for _ in _typed([[*cells.values()].__getitem__], columns))

    return Sheet(layout([_TRAJNET.get(n, n) if wrapped else n for n in cells], declared), fill)
