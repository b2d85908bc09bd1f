"""A table of any format, told by its content: its layout, and then its columns."""

import json
import sqlite3
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from contextlib import closing
from importlib import import_module
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np

from rcp_planner.errors import BadInput
from rcp_planner.recordings.bags.storage import first_bytes
from rcp_planner.recordings.sources import SQLITE, NotARecording, open_database
from rcp_planner.recordings.tables.cells import Numbers, only_rate, to_number
from rcp_planner.recordings.tables.columns import Declared, Layout, find_layout
from rcp_planner.recordings.tables.formats.parsing import Columns, Lines, Parser
from rcp_planner.recordings.tables.header import find_header
from rcp_planner.recordings.tables.names import PEOPLE, VEHICLES
from rcp_planner.recordings.tables.settings import TableSettings
from rcp_planner.recordings.tables.text import PREVIEW, Block, find_delimiter, read_blocks, rows_of

BATCH = 100_000  # rows
_CLASSES = (PEOPLE | VEHICLES | {"cyclist", "bicycle", "dontcare"}) - {"train"}
_WORDS = ("string", "large_string", "dictionary")  # Arrow's types that may hold labels
_TRAJNET = {"f": "frame", "p": "id"}

Sample = Iterable[Iterable[object]]  # the first cells of each column


class Sheet:
    """Reads a table into the columns that `choose` makes for its layout."""

    def __init__(self, settings: TableSettings, choose: Callable[[Layout], Columns]) -> None:
        self._given, self._prefer_frames = settings.columns, bool(settings.fps)
        self._choose, self._rows = choose, 0
        self.delimiter = ","
        self.warnings: list[str] = []

    def read(self, path: Path) -> Generator[Lines, None, None]:
        """Yields, batch by batch, each row's line, or else its number from 1."""
        head = first_bytes(path)
        if head.startswith((b"PAR1", SQLITE)):
            yield from self._jupedsim(path) if head.startswith(SQLITE) else self._parquet(path)
            return
        with closing(read_blocks(path)) as blocks:
            first = next(blocks, Block(1, ""))
            if first.text.lstrip().startswith('{"'):
                yield self._json_lines(chain([first], blocks))
            else:
                yield from self._text(first, blocks)

    def _text(self, first: Block, rest: Iterator[Block]) -> Iterator[Lines]:
        self.delimiter = find_delimiter(first)
        preview = list(islice(rows_of(first, self.delimiter), PREVIEW))
        layout, start, self.warnings = find_header(preview, self._given, self._prefer_frames)
        if start == len(preview):
            raise NotARecording("it has a header, and no rows")
        rows = (row.cells for row in preview[start:] if not row.comment)
        layout = self._with_labels(layout, zip(*rows, strict=False))
        parser, line = Parser(layout, self.delimiter, self._choose(layout)), preview[start].line
        yield from parser.parse(chain([Block(line, first.text.split("\n", line - 1)[-1])], rest))
        if count := parser.short:
            self.warnings.append(f"{count} rows lack cells, which are taken to be the last ones")

    def _parquet(self, path: Path) -> Iterator[Lines]:
        try:
            pa, pq = map(import_module, ("pyarrow", "pyarrow.parquet"))
        except ModuleNotFoundError:
            raise BadInput(
                "Parquet needs pyarrow; pip install pyarrow (the parquet extra), or save it as CSV"
            ) from None

        def values(column: Any) -> Any:
            if pa.types.is_timestamp(column.type) or pa.types.is_duration(column.type):
                column = column.cast(pa.int64())
            plain = pa.types.is_floating(column.type) or pa.types.is_integer(column.type)
            return column.to_numpy() if plain and not column.null_count else column.to_pylist()

        try:
            with path.open("rb") as stream:
                file = pq.ParquetFile(stream)
                flat = file.schema_arrow.empty_table().flatten().schema
                names = [
                    f"{f.name} [{f.type.unit}]" if hasattr(f.type, "unit") else f.name for f in flat
                ]
                head = islice(file.iter_batches(PREVIEW), 1)
                sample = (
                    column.to_pylist() if str(column.type).startswith(_WORDS) else ()
                    for batch in head
                    for column in pa.table(batch).flatten().columns
                )
                columns = self._begin(names, Declared("Parquet"), sample)
                used = [flat[index].name for index in columns]
                wanted = [n for n in file.schema_arrow.names if any(u.startswith(n) for u in used)]
                for batch in file.iter_batches(BATCH, columns=wanted):
                    part = pa.table(batch).flatten()
                    cells = {index: values(part[flat[index].name]) for index in columns}
                    yield _fill(columns, cells, self._count(len(batch)))
        except MemoryError:
            raise
        except (pa.ArrowException, OSError, KeyError) as error:
            raise BadInput(f"it is a damaged Parquet file ({error}); write it again") from None

    def _jupedsim(self, path: Path) -> Iterator[Lines]:
        try:
            with closing(open_database(path)) as database:
                tables = {name for (name,) in database.execute("SELECT name FROM sqlite_master")}
                if not tables >= {"trajectory_data", "metadata"}:
                    raise NotARecording(
                        "it is an SQLite database, but neither a bag nor JuPedSim's; export its "
                        "tracks with sqlite3 -header -csv"
                    )
                fps = only_rate([dict(database.execute("SELECT * FROM metadata")).get("fps")])
                rows = database.execute("SELECT * FROM trajectory_data")
                names = [about[0] for about in rows.description]
                columns = self._begin(names, Declared("JuPedSim", fps, 1.0), ())
                while part := rows.fetchmany(BATCH):
                    yield _fill(columns, list(zip(*part, strict=True)), self._count(len(part)))
        except sqlite3.Error as error:
            raise BadInput(f"it is a damaged SQLite database ({error}); write it again") from None

    def _json_lines(self, blocks: Iterator[Block]) -> Lines:
        """One object a line. TrajNet++ wraps each in `track`, and gives the rate in `scene`."""
        cells: dict[str, list[Any]] = {}
        lines, rates = list[int](), list[object]()
        for line, text in (e for b in blocks for e in enumerate(b.text.split("\n"), b.line)):
            try:
                record = json.loads(text) if text.strip() else {"scene": {}}
                if isinstance(record.get("scene"), dict):
                    rates.append(record["scene"].get("fps"))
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
            raise NotARecording(
                "it is a JSON document; write one object a line, with time, id, x, y"
            )
        declared = Declared("JSON lines")
        if wrapped and {"f", "p"} <= set(cells):
            # Its `fps` counts an agent's samples, which are often ten frames apart.
            ids, frames = (np.array([to_number(str(c)) for c in cells[name]]) for name in "pf")
            order = np.lexsort((frames, ids))
            steps = np.diff(frames[order])[np.diff(ids[order]) == 0]
            rate, steps = only_rate(rates), steps[steps > 0]
            fps = rate * float(np.median(steps)) if rate and steps.size else None
            declared = Declared("TrajNet++", fps, 1.0)
        names = [_TRAJNET.get(name, name) if wrapped else name for name in cells]
        columns = self._begin(names, declared, (column[:PREVIEW] for column in cells.values()))
        return _fill(columns, list(cells.values()), np.array(lines))

    def _begin(self, names: list[str], declared: Declared, sample: Sample) -> Columns:
        layout = find_layout(names, self._given, self._prefer_frames, declared)
        return self._choose(self._with_labels(layout, sample))

    def _with_labels(self, layout: Layout, sample: Sample) -> Layout:
        """A column with car, TYPE_VEHICLE or human.pedestrian is of labels, whatever its name."""
        if layout.label is None and "" in layout.own and "label=none" not in self._given:
            used = {*layout.given, layout.id, layout.run}
            for index, cells in enumerate(sample):
                found = (str(cell).lower().removeprefix("type_").split(".") for cell in cells)
                if index not in used and _CLASSES.intersection(chain(*found)):
                    return layout.with_label(index)
        return layout

    def _count(self, rows: int) -> Lines:
        self._rows += rows
        return np.arange(self._rows - rows, self._rows) + 1


def _fill(columns: Columns, batch: Mapping[int, Any] | list[Any], lines: Lines) -> Lines:
    """Add typed values, which `batch` holds by the index of their column. Returns `lines`."""
    for index, column in columns.items():
        cells = batch[index]
        plain = isinstance(cells, np.ndarray) or set(map(type, cells)) <= {int, float}
        values = np.asarray(cells if plain else [None])
        if isinstance(column, Numbers) and values.dtype.kind in "if" and abs(values).max() < 1e20:
            column.add_values(values)
        else:
            cells = values.tolist() if plain else cells
            column.add_cells(("" if cell is None else str(cell) for cell in cells), lines)
    return lines
