"""A text table's columns, parsed by `numpy.loadtxt`, a block at a time.

A block that NumPy refuses, or might read in another sense, goes through the `csv` module row by
row. That finds the line to blame, and reads what spreadsheets write: both ways give the same.
"""

import csv
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rcp_planner.errors import BadInput
from rcp_planner.recordings.tables.cells import MISSING, Numbers, Texts, Times, to_number
from rcp_planner.recordings.tables.columns import Layout
from rcp_planner.recordings.tables.formats.mocap import ONE_SECTION, VICON_SECTIONS
from rcp_planner.recordings.tables.text import WHITESPACE, Block, rows_of, split

# Before 1.23, loadtxt is written in Python and knows no quotes.
COMPILED = np.lib.NumpyVersion(np.__version__) >= "1.23.0"
_EMPTY = ("", "?", "NA", "N/A", "null")

Columns = Mapping[int, Numbers | Texts]
Lines = NDArray[np.int64]


class Parser:
    """Fills `columns` from the rows of data. `short` counts the rows that lack cells."""

    def __init__(self, layout: Layout, delimiter: str, columns: Columns) -> None:
        self._layout, self._delimiter = layout, delimiter
        self._width = len(layout.names) - layout.declared.counted
        self._columns = {index: c for index, c in columns.items() if index < self._width}
        self._frames = columns.get(self._width)  # where the rows are counted instead
        self.short = 0

    def parse(self, blocks: Iterable[Block]) -> Iterator[Lines]:
        """Yields the line of each row, block by block."""
        for block in blocks:
            lines = self._in_bulk(block) if COMPILED else None
            lines = self._by_row(block) if lines is None else lines
            if isinstance(self._frames, Times):
                self._frames.add_values(len(self._frames.values) + np.arange(len(lines)))
            yield lines

    def _in_bulk(self, block: Block) -> Lines | None:
        text, delimiter = block.text.rstrip("\n"), self._delimiter
        quoted = '"' in text
        if quoted and (text.count('"') % 2 or (delimiter != WHITESPACE and ' "' in text)):
            return None
        rows = text.split("\n")
        if not rows[0].strip() or ("#" in text and any(r.lstrip()[:1] == "#" for r in rows)):
            return None
        commas = delimiter != "," and "," in text and "." not in text
        text = text.replace(",", ".") if commas else text
        try:
            first = split(rows[0], delimiter)
        except csv.Error:
            return None
        kinds = [self._kind(index, cell) for index, cell in enumerate(first)]
        table = _load(text.split("\n") if commas else rows, delimiter, kinds)
        if filled := table is None and not quoted:
            table = _load(_fill(text, delimiter).split("\n"), delimiter, kinds)
        kept = np.arange(len(rows))
        if table is not None and len(table) != len(rows):
            kept = np.flatnonzero([bool(row.strip()) for row in rows])
        if table is None or len(table) != len(kept) or len(first) < self._width:
            return None
        fields = [table[name] for name in table.dtype.names or ()]
        spare = {cell.strip() for field in fields[self._width :] for cell in set(field)}
        numbers = ((i, c) for i, c in self._columns.items() if isinstance(c, Numbers))
        parsed = {index: column for index, column in numbers if kinds[index] is not object}
        if spare - {"", "nan" * filled} or not all(_sound(fields[i], c) for i, c in parsed.items()):
            return None

        lines = block.line + kept
        for index, column in parsed.items():  # a few cells show which decimal mark is used
            if not column.proven:
                fractions = np.flatnonzero(np.abs(fields[index]) % 1 > 0)
                for row in (0, *fractions[:: len(fractions) // 4 + 1]):
                    column.parse(split(rows[kept[row]], delimiter)[index], int(lines[row]))
        if not parsed or (commas and not any(c.proven for c in parsed.values())):
            return None
        for index, column in parsed.items():
            column.add_values(fields[index])
        for index in sorted(self._columns.keys() - parsed.keys()):
            cells = fields[index].tolist()
            cells = [cell.replace(".", ",") for cell in cells] if commas else cells
            self._columns[index].add_cells(cells, lines)
        return lines

    def _kind(self, index: int, first: str) -> Any:
        column = self._columns.get(index)
        if not isinstance(column, Numbers):
            return "U1" if column is None and index < self._width else object
        size = abs(to_number(first))
        if np.isnan(size) and first.lower() not in MISSING:
            return object
        if isinstance(column, Times) and (column.dates or column.origin or not size < 1e6):
            return object if column.dates else np.longdouble  # a date has more digits than a float
        return float

    def _by_row(self, block: Block) -> Lines:
        width, time = self._width, self._layout.time
        header = [name.lower().split(" [")[0] for name in self._layout.names[:width]]
        joined = time < width and not header[time].isdecimal()  # such files repeat their header
        rows, lines = [], []
        for line, cells, comment in rows_of(block, self._delimiter):
            again = joined and cells[0].lower().startswith(header[0])
            if comment or (again and [c.lower().split(" [")[0] for c in cells] == header):
                continue
            if cells[0] in VICON_SECTIONS and not any(cells[1:]):
                raise BadInput(f"line {line} starts another section; {ONE_SECTION}")
            if any(cells[width:]) or (len(cells) < width and self._delimiter == WHITESPACE):
                raise BadInput(
                    f"line {line} has {len(cells)} cells where there are {width} columns; look for "
                    "a missing cell, or a delimiter inside one"
                )
            self.short += len(cells) < width and not self._layout.names[-1].isdecimal()
            rows.append(cells + [""] * (width - len(cells)))
            lines.append(line)
        for index, column in self._columns.items():
            column.add_cells([cells[index] for cells in rows], lines)
        return np.array(lines, dtype=np.int64)


def _load(rows: list[str], delimiter: str, kinds: list[Any]) -> NDArray[Any] | None:
    dtype = np.dtype([(f"f{index}", kind) for index, kind in enumerate(kinds)])
    between = None if delimiter == WHITESPACE else delimiter
    try:
        return np.loadtxt(rows, dtype, comments=None, delimiter=between, quotechar='"', ndmin=1)
    except ValueError:
        return None


def _fill(text: str, d: str) -> str:
    """The text with `nan` in its empty cells."""
    text = f"\n{text}\n"
    for cell in (cell for cell in _EMPTY[d == WHITESPACE :] if cell in text):
        for before, after in ((d, d), (d, d), (d, "\n"), ("\n", d)):
            text = text.replace(f"{before}{cell}{after}", f"{before}nan{after}")
    return text[1:-1]


def _sound(values: NDArray[Any], column: object) -> bool:
    """NumPy takes `inf` for a number, and a row of empty cells for one that lacks its time."""
    if isinstance(column, Times) and not column.optional:
        return bool((np.abs(values) < 1e20).all())
    return not np.isinf(values).any()
