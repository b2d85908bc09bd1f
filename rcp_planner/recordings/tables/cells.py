"""Numbers, times and names from cells. Where a cell could mean two things, the user is asked."""

import math
import re
from array import array
from collections.abc import Iterable, Sequence
from datetime import datetime
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rcp_planner.arrays import NANOSECONDS, Array
from rcp_planner.errors import BadInput

MISSING = frozenset({"", "-", "?", "nan", "-nan", "na", "n/a", "#n/a", "null", "none"})
TICKS = {"s": NANOSECONDS, "ms": 10**6, "us": 10**3, "ns": 1}
MARKS = {"point": ".", "comma": ","}
_NUMBER = re.compile(r"[+-]?(?:\d+(?:[.,]\d+|\.)?|[.,]\d+)(?:[eE][+-]?\d{1,3})?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234 may be a thousand and more
# Thousands beyond doubt: set off by spaces or apostrophes, or twice, or before a decimal mark.
_THOUSANDS = re.compile(
    r"[+-]?[1-9]\d{0,2}(?:([ '])\d{3}(?:\1\d{3})*|([.,])\d{3}(?:(?:\2\d{3})+|(?=[.,])))"
    r"(?:(?!\2)[.,]\d+)?",
    re.ASCII,
)
_DATE = re.compile(
    r"(\d{4}[-/]\d\d[-/]\d\d)[Tt ](\d\d?:\d\d:\d\d)(?:[.,](\d+))?"
    r" ?(?:[Zz]|UTC|([+-]\d\d):?(\d\d)?)?"
)
_WHOLE = re.compile(r"(?<=\d)[.,]0+$")  # 7.0 and 7 are one id


class NoFrameRate(BadInput):
    """The table is sound, but only the user can know how its times convert to seconds."""


def is_number(cell: str) -> bool:
    """Whether the cell is a number, with either decimal mark."""
    return bool(_NUMBER.fullmatch(cell) or _THOUSANDS.fullmatch(cell))


def to_number(cell: str) -> float:
    """A plain number with either decimal mark; NaN for anything else."""
    return float(cell.replace(",", ".")) if _NUMBER.fullmatch(cell) else math.nan


def to_name(cell: str) -> str:
    """An id or a label as it is compared; empty for a cell that stands for none."""
    return "" if cell.strip().lower() in MISSING else _WHOLE.sub("", cell.strip())


def only_rate(cells: Iterable[object]) -> float | None:
    """The frame rate that a file states in `cells`, if it states just one."""
    rates = {rate for cell in cells if (rate := to_number(str(cell))) > 0}
    return rates.pop() if len(rates) == 1 else None


class Texts(dict[str, int]):
    """One column of names: for each row, an index into `distinct`. An empty cell is ""."""

    def __init__(self) -> None:
        self.distinct: dict[str, int] = {}
        self._codes = array("i")

    def __missing__(self, cell: str) -> int:
        self[cell] = self.distinct.setdefault(to_name(cell), len(self.distinct))
        return self[cell]

    @property
    def codes(self) -> NDArray[np.int32]:
        """(rows,)."""
        return np.asarray(self._codes)

    def numbers(self) -> Array:
        """(rows,); NaN for a cell that is no number."""
        return np.array([to_number(cell) for cell in self.distinct])[self.codes]

    def add_cells(self, cells: Iterable[str], _lines: object = None) -> None:
        """Take the next rows' cells."""
        self._codes.frombytes(np.fromiter(map(self.__getitem__, cells), np.int32).tobytes())


class Numbers:
    """One column's values, NaN where a cell is empty, and the decimal marks that it uses."""

    expected = "a number"

    def __init__(self, name: str, optional: bool = False) -> None:
        """An `optional` column is only compared with others, so a bad cell in it is no error."""
        self.name, self.optional = name, optional
        self.values = array("d")
        self.marks: dict[str, tuple[int, str]] = {}  # the first line and cell with each
        self.proven: set[str] = set()  # marks that cannot be separators of thousands
        self.separators: set[str] = set()  # of thousands

    def add(self, cell: str, line: int) -> None:
        """Take the next row's cell."""
        self.values.append(self.parse(cell, line))

    def add_cells(self, cells: Iterable[str], lines: Iterable[int]) -> None:
        """Take the next rows' cells. Each spelling is parsed once."""
        known: dict[str, float] = {}
        for cell, line in zip(cells, lines, strict=True):
            if cell not in known:
                known[cell] = self.parse(cell.strip(), line)
            self.values.append(known[cell])

    def add_values(self, values: NDArray[Any]) -> None:
        """Take the next rows' values, which a library has parsed."""
        self.values.frombytes(values.astype(float).tobytes())

    def parse(self, cell: str, line: int) -> float:
        """The cell's value. Its decimal mark is noted."""
        plain = _NUMBER.fullmatch(cell)
        if grouped := None if plain else _THOUSANDS.fullmatch(cell):
            self.separators.add(grouped[1] or grouped[2])
            cell = cell.replace(grouped[1] or grouped[2], "")
        if plain or grouped:
            mark = "." if "." in cell else "," if "," in cell else ""
            if mark and mark not in self.proven:
                self.marks.setdefault(mark, (line, cell))
                if not _GROUPED.fullmatch(cell):
                    self.proven.add(mark)
            value = self._convert(cell.replace(",", "."))
        elif cell.lower() in MISSING:
            return math.nan
        else:
            value = self._other(cell)
        if not (math.isfinite(value) or self.optional):
            raise BadInput(
                f"line {line}, column {self.name}: {cell[:40]!r} is not {self.expected}; "
                "correct it, or leave the cell empty"
            )
        return value

    def _convert(self, text: str) -> float:
        return float(text)

    def _other(self, cell: str) -> float:
        return math.nan


class Times(Numbers):
    """A column of numbers or of dates, kept as offsets so that no nanosecond is rounded away."""

    expected = "a number or an ISO date such as 2024-01-31T12:00:00.5"

    def __init__(self, name: str, optional: bool = False) -> None:
        super().__init__(name, optional)
        self.origin: int | None = None
        self.dates = False

    def add_values(self, values: NDArray[Any]) -> None:
        """Take the next rows' values, in a type that holds all their digits."""
        if self.origin is None and (known := values[np.isfinite(values)]).size:
            self._offset(Decimal(int(known[0])))
        super().add_values(values - values.dtype.type(self.origin or 0))

    def _convert(self, text: str) -> float:
        return math.nan if self.dates else self._offset(Decimal(text))

    def _offset(self, value: Decimal) -> float:
        if self.origin is None:
            self.origin = int(value) if abs(value) > 10**6 else 0
        return float(value - self.origin) if abs(value) < 10**20 else math.nan

    def _other(self, cell: str) -> float:
        match = _DATE.fullmatch(cell)
        if match is None or (self.origin is not None and not self.dates):
            return math.nan
        day, clock, fraction, hours, minutes = match.groups()
        iso = f"{day.replace('/', '-')}T{clock:0>8}{hours or '+00'}:{minutes or '00'}"
        try:
            seconds = int(datetime.fromisoformat(iso).timestamp())
        except ValueError:
            return math.nan
        self.dates = True
        return self._offset(seconds + Decimal(f"0.{fraction or 0}"))

    def guess_unit(self, step: float, fps: float | None) -> str:
        """The unit that the size of the values and their usual `step` leave no doubt about."""
        values = np.asarray(self.values) + float(self.origin or 0)
        values = values[np.isfinite(values)]
        if self.dates or not values.size:
            return "s"
        whole = bool((values % 1 == 0).all())
        if whole and step > 5e6:
            return "ns"
        for unit, ticks in TICKS.items():
            if 9e8 < np.median(values) * ticks / NANOSECONDS < 4e9:  # a date of this century
                return unit
        if whole and fps:
            return "frame"
        if not whole and step <= 5:
            return "s"
        raise NoFrameRate(
            f"column {self.name} goes in steps of {step:g}, which may be frames or a unit of "
            "time; pass --fps with the frame rate, or --time-unit s, ms, us or ns"
        )

    def stamps(self, offsets: Array, unit: str, fps: float | None) -> NDArray[np.int64]:
        """Finite `offsets`, taken from `values`, as nanoseconds."""
        origin = self.origin or 0
        if unit != "frame":
            start, ticks = origin * TICKS[unit], offsets * TICKS[unit]
        elif fps:
            start, ticks = 0, (offsets + origin) * (NANOSECONDS / fps)
        else:
            raise NoFrameRate(f"column {self.name} counts frames; pass --fps with the frame rate")
        if abs(start) + np.abs(ticks).max(initial=0) > 2**62:
            raise BadInput(f"column {self.name} is out of range in {unit}; check --time-unit")
        stamps: NDArray[np.int64] = np.rint(ticks).astype(np.int64) + start
        return stamps


def check_marks(columns: Sequence[Numbers], delimiter: str, decimal: str | None) -> None:
    """Raise BadInput unless every point and comma in `columns` is surely a decimal mark."""
    proven = {mark for column in columns for mark in column.proven}
    used = {mark for column in columns for mark in column.marks}
    separators = {mark for column in columns for mark in column.separators}
    for column in columns:
        for mark, (line, cell) in sorted(column.marks.items(), key=lambda item: -item[1][0]):
            where = f"line {line}, column {column.name}: {cell!r}"
            clash = len(column.marks) > 1 or mark in separators
            if clash or (decimal and mark != MARKS[decimal]):
                raise BadInput(
                    f"{where} has another decimal mark than the rest, or separates thousands; "
                    "write all numbers alike, with no such separator"
                )
            usual = used == {mark} and (mark in proven or mark == "." or delimiter == ";")
            if not (decimal or usual or mark in column.proven):
                name = next(name for name, sign in MARKS.items() if sign == mark)
                raise BadInput(
                    f"{where} may be a decimal or a number in the thousands; pass --decimal "
                    f"{name}, or save it with no separator of thousands"
                )
