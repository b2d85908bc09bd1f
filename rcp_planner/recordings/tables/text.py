"""From a file's bytes to rows of trimmed cells, whatever its encoding and delimiter."""

import bz2
import codecs
import csv
import gzip
import io
import lzma
import re
import unicodedata
import zlib
from collections.abc import Callable, Generator, Iterator
from itertools import accumulate, chain, islice
from pathlib import Path
from typing import Any, NamedTuple

from rcp_planner.errors import BadInput
from rcp_planner.recordings.sources import NotARecording
from rcp_planner.recordings.tables.cells import is_number
from rcp_planner.recordings.tables.formats.unread import check_format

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
_PACKED: dict[bytes, Callable[[Any], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_INVISIBLE = str.maketrans({"\ufeff": "", "\u200b": "", "\x1a": "", "\0": "", "−": "-"})


class Block(NamedTuple):
    """Whole lines of a file."""

    line: int  # the number of the first, from 1
    text: str


class Row(NamedTuple):
    """One row that is not empty. A comment's cells are those after its # sign."""

    line: int  # from 1
    cells: list[str]
    comment: bool


def read_rows(path: Path, tracks: bool = True) -> tuple[str, Iterator[Row]]:
    """The file's delimiter, and its rows. Errors do not name the file."""
    blocks = read_blocks(path)
    first = next(blocks, Block(1, ""))
    delimiter = find_delimiter(first, tracks)
    return delimiter, (row for b in chain([first], blocks) for row in rows_of(b, delimiter))


def read_blocks(path: Path) -> Generator[Block, None, None]:
    """The file's text, unpacked and decoded, a megabyte or so at a time."""
    try:
        with path.open("rb") as raw:
            magic = raw.peek(8)
            unpack = next((how for mark, how in _PACKED.items() if magic.startswith(mark)), None)
            stream = io.BufferedReader(unpack(raw), 4096) if unpack else raw
            head = stream.peek(4096)[:4096]
            check_format(head, path.name)
            # Only names can hold bytes of a legacy code page. Escaped, they stay distinct.
            reader, line = io.TextIOWrapper(stream, _encoding(head), "backslashreplace"), 1
            while text := reader.read(MAX_LINE) + reader.readline(MAX_LINE):
                if len(text) - text.rfind("\n", 0, -1) > MAX_LINE:
                    number = line + text.count("\n", 0, -1)
                    raise BadInput(f"line {number} is longer than {MAX_LINE} characters")
                odd, more = '"' in text and text.count('"') % 2, list[str]()
                while odd and len(more) < PREVIEW:  # a quoted cell goes on in the next line
                    more.append(reader.readline(MAX_LINE))
                    odd = not more[-1].count('"') % 2
                yield Block(line, _clean(text := text + "".join(more)))
                line += text.count("\n")
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        cause = getattr(error, "strerror", None) or "its compressed data is damaged or cut short"
        raise BadInput(f"cannot read it: {cause}") from None


def find_delimiter(block: Block, tracks: bool = True) -> str:
    """The delimiter that makes data of the most lines. Only `tracks` must have such lines."""
    lines = list(islice(filter(re.compile(r"\w").search, io.StringIO(block.text)), PREVIEW))
    if not lines:
        raise NotARecording("the file is empty")
    fits = {d: [d in text and _fits(text, d) for text in lines] for d in DELIMITERS[:-1]}
    # A header with names like `Person 1 X` is no sign that spaces separate the cells.
    rivals = [d for d, fit in fits.items() if any(fit)]
    fits[WHITESPACE] = [
        _fits(text, WHITESPACE) and not any(_is_names(text, d) for d in rivals) for text in lines
    ]
    delimiter = max(DELIMITERS, key=lambda d: sum(fits[d]))
    if any(fits[delimiter]):
        return delimiter
    if tracks:
        raise NotARecording("it is neither a bag nor a table: no row holds a time, an x and a y")
    return max(DELIMITERS, key=lambda d: (d != WHITESPACE and d in lines[-1], lines[-1].count(d)))


def spanned(cells: list[str]) -> list[str]:
    """A row of names, each repeated in the empty cells to its right."""
    return list(accumulate(cells, lambda last, new: new or last, initial=""))[1:]


def is_data(cells: list[str]) -> bool:
    """Whether a row has the numbers that a position needs, as a title or a header has not."""
    return len(cells) >= 3 and sum(map(is_number, cells)) >= 2


def _clean(text: str) -> str:
    if text.isascii() and "\0" not in text and "\x1a" not in text:
        return text
    return unicodedata.normalize("NFKC", text.translate(_INVISIBLE))


def _encoding(head: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if head.startswith(mark)), "utf-8")
    for name, half in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if encoding == "utf-8" and half.count(0) > 0.8 * len(half):
            encoding = name
    text = head.decode(encoding, errors="replace").rstrip("\0")
    if len(re.findall(r"[\x00-\x08\x0e-\x19\x1c-\x1f]", text)) > 0.01 * len(text):
        raise NotARecording("it is neither a bag nor a text table; export it as CSV")
    return encoding


def split(text: str, delimiter: str) -> list[str]:
    """One row's trimmed cells."""
    if delimiter == WHITESPACE:
        return [quoted.strip() or word for quoted, word in _WORD.findall(text)]
    if '"' not in text:
        return [cell.strip() for cell in text.split(delimiter)]
    cells = next(csv.reader([text.rstrip("\n")], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def _is_names(text: str, delimiter: str) -> bool:
    cells = [cell.strip() for cell in text.split(delimiter)]
    worded = not all(map(is_number, text.split()))
    return len(cells) > 2 and worded and sum(map(is_number, cells)) < 2


def _fits(text: str, delimiter: str) -> bool:
    try:
        cells = split(text, delimiter)
    except csv.Error:
        return False
    joined = (cell.split() for cell in cells if re.search(r"\s", cell) and not is_number(cell))
    return is_data(cells) and not any(all(map(is_number, words)) for words in joined)


def rows_of(block: Block, delimiter: str) -> Iterator[Row]:
    """The block's rows, one by one."""
    lines = enumerate(io.StringIO(block.text), block.line)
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
            cells = split(text.lstrip().lstrip("#") if comment else text, delimiter)
        except csv.Error as error:
            raise BadInput(f"line {number} cannot be split into cells: {error}") from None
        if any(cells):
            yield Row(number, cells, comment)
