"""From a file's bytes to rows of trimmed cells, whatever its encoding and delimiter."""

import codecs
import csv
import re
import unicodedata
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

from rcp_planner.errors import BadInput
from rcp_planner.recordings.sources import NotARecording
from rcp_planner.recordings.tables.cells import is_number

WHITESPACE = " "
DELIMITERS = ("\t", ";", ",", "|", WHITESPACE)  # where two fit, the earlier is taken
PREVIEW = 200  # lines
MAX_LINE = 2**20  # characters
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Between spaces: a quoted cell, a date and its time, or a word and any unit in brackets.
_WORD = re.compile(r'"([^"]*)"|(\d{4}-\d\d-\d\d \d\d:\S+|\S+(?: [(\[]\w+[)\]])?)')
_UNUSUAL = re.compile(r"[^\t\n -~]")
_INVISIBLE = str.maketrans({"\ufeff": "", "\u200b": "", "\x1a": "", "\0": "", "−": "-"})


class Row(NamedTuple):
    """One row that is not empty. A comment's cells are those after its # sign."""

    line: int  # from 1
    cells: list[str]
    comment: bool


def read_rows(path: Path) -> tuple[str, Iterator[Row]]:
    """The file's delimiter, and its rows. Errors do not name the file."""
    lines = _lines(path)
    preview = list(islice((entry for entry in lines if re.search(r"\w", entry[1])), PREVIEW))
    if not preview:
        raise NotARecording("the file is empty")
    fits = {d: sum(_fits(text, d) for _, text in preview) for d in DELIMITERS}
    delimiter = max(DELIMITERS, key=fits.__getitem__)
    if not fits[delimiter]:
        raise NotARecording("it is neither a bag nor a table: no row holds a time, an x and a y")
    return delimiter, _rows(chain(preview, lines), delimiter)


def is_data(cells: list[str]) -> bool:
    """Whether a row has the numbers that a position needs, as a title or a header has not."""
    return len(cells) >= 3 and sum(map(is_number, cells)) >= 2


def _lines(path: Path) -> Iterator[tuple[int, str]]:
    try:
        with path.open("rb") as stream:
            encoding = _encoding(stream.read(4096))
        # Only names can hold bytes of a legacy code page. Escaped, they stay distinct.
        with path.open(encoding=encoding, errors="backslashreplace") as text:
            for number, line in enumerate(iter(lambda: text.readline(MAX_LINE), ""), start=1):
                if len(line) >= MAX_LINE:
                    raise BadInput(f"line {number} is longer than {MAX_LINE} characters")
                yield number, _clean(line) if _UNUSUAL.search(line) else line
    except OSError as error:
        raise BadInput(f"cannot read it: {error.strerror}") from None


def _clean(line: str) -> str:
    return unicodedata.normalize("NFKC", line.translate(_INVISIBLE))


def _encoding(head: bytes) -> str:
    if head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise NotARecording("it is a workbook or an archive; save it as CSV, or unpack it")
    encoding = next((name for mark, name in _MARKS if head.startswith(mark)), "utf-8")
    for name, half in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if encoding == "utf-8" and half.count(0) > 0.8 * len(half):
            encoding = name
    text = head.decode(encoding, errors="replace").rstrip("\0")
    if len(re.findall(r"[\x00-\x08\x0e-\x19\x1c-\x1f]", text)) > 0.01 * len(text):
        raise NotARecording("it is neither a bag nor a text table")
    return encoding


def _split(text: str, delimiter: str) -> list[str]:
    if delimiter == WHITESPACE:
        return [quoted.strip() or word for quoted, word in _WORD.findall(text)]
    if '"' not in text:
        return [cell.strip() for cell in text.split(delimiter)]
    cells = next(csv.reader([text.rstrip("\n")], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def _fits(text: str, delimiter: str) -> bool:
    try:
        cells = _split(text, delimiter)
    except csv.Error:
        return False
    joined = (cell.split() for cell in cells if re.search(r"\s", cell) and not is_number(cell))
    return is_data(cells) and not any(all(map(is_number, words)) for words in joined)


def _rows(lines: Iterable[tuple[int, str]], delimiter: str) -> Iterator[Row]:
    lines = iter(lines)
    for number, text in lines:
        comment = text.lstrip().startswith("#")
        opened = (
            re.compile(rf'(?:^|{re.escape(delimiter)}) *"(?:[^"]|"")*$') if '"' in text else None
        )
        while opened and not comment and text.count('"') % 2 and opened.search(text):
            more = next(lines, None)  # a quoted cell goes on in the next line
            if more is None or len(text) > csv.field_size_limit():
                raise BadInput(f"line {number} opens a quote that is never closed")
            text += more[1]
        try:
            cells = _split(text.lstrip().lstrip("#") if comment else text, delimiter)
        except csv.Error as error:
            raise BadInput(f"line {number} cannot be split into cells: {error}") from None
        if any(cells):
            yield Row(number, cells, comment)
