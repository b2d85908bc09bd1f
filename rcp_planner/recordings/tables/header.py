"""Where a table's data starts, and what its columns are, with or without a header."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from rcp_planner.errors import BadInput
from rcp_planner.recordings.sources import NotARecording
from rcp_planner.recordings.tables.cells import MISSING, is_number, only_rate, to_number
from rcp_planner.recordings.tables.columns import Declared, Layout, find_layout
from rcp_planner.recordings.tables.formats.mocap import mocap_header
from rcp_planner.recordings.tables.names import LENGTHS, OTHER_UNIT, TIME_UNITS, axis_of, words
from rcp_planner.recordings.tables.positions import EXAMPLE
from rcp_planner.recordings.tables.text import WHITESPACE, Row, is_data, spanned, split

# What a table with no header holds, by its width.
CONVENTIONS = {3: "time,x,y", 4: "time,id,x,y", 5: "time,id,x,y,z"}
_ZERO = r"-?0(\.0*)?(e\+00+)?"
# Data sets with no header: a pattern that every row fits, and the names of the columns.
_DATA_SETS = {
    "Stanford Drone": (
        r"(-?\d+ ){6}([01] ){3}[A-Za-z]+",
        "id,xmin [px],ymin [px],xmax [px],ymax [px],frame,lost,occluded,generated,label",
    ),
    "ETH obsmat": (rf"(\S+ ){{3}}{_ZERO} \S+ \S+ {_ZERO} \S+", "frame,id,x,z,y,vx,vz,vy"),
    "MOT": (
        r"\d+ \d+ (-?[\d.]+ ){2}([1-9][\d.]* ){2}[01] ([1-9]|1[0-3]) [\d.e-]+",
        "frame,id,left,top,width,height,valid,class,visibility",
    ),
    "KITTI": (
        r"\d+ -?\d+ [A-Za-z_]+( -?[\d.]+){14}",
        "frame,id,type,truncation,occlusion,alpha,left,top,right,bottom,h,w,l,x,y,z,yaw",
    ),
}
_RATE = re.compile(
    r"\b(?:frame[ _]?rate|fps)\b[\s:=]*(\d+(?:[.,]\d+)?)|(\d+(?:[.,]\d+)?) ?(?:fps|hz)\b", re.I
)
_UNIT = re.compile(
    rf"\b(?:(?:coordinates|positions)\W+in|units?\W*(?:in)?)\W+({'|'.join(LENGTHS)})\b(?!/)", re.I
)


def find_header(
    preview: Sequence[Row], columns: Sequence[str], prefer_frames: bool
) -> tuple[Layout, int, list[str]]:
    """The layout, the index in `preview` of the first row of data, and any warning."""
    if exported := mocap_header(preview):
        return find_layout(exported[0], columns, prefer_frames, exported[2]), exported[1], []
    data = [row.cells for row in preview if not row.comment and is_data(row.cells)]
    if not data:
        raise NotARecording("it has no rows of time, x and y outside its comments")
    width = Counter(map(len, data)).most_common(1)[0][0]
    filled = max(max(i for i, cell in enumerate(cells) if cell) + 1 for cells in data)
    start = next(i for i, row in enumerate(preview) if _starts_data(row, width))
    declared, refusal = _declared(preview[:start], data[0]), None
    for index in reversed(range(start)):
        cells = _names(preview, index, width)
        if sum(map(bool, cells)) < 3 or (index and _is_units(cells)):
            continue
        if preview[index].comment and _is_prose(cells, width):
            continue
        units = index + 1 < start and _is_units(preview[index + 1].cells)
        for column, unit in enumerate(preview[index + 1].cells[: len(cells)] if units else ()):
            cells[column] += f" [{unit.strip('[]()')}]" if _is_unit(unit) else ""
        try:
            cells += [""] * (filled - len(cells)) * preview[index].comment
            return find_layout(cells, columns, prefer_frames, declared), index + 1 + units, []
        except BadInput as error:
            named = len(cells) >= width > 2 * sum(cell.lower() in MISSING for cell in cells)
            if named and not preview[index].comment and not any(map(is_number, cells)):
                refusal = refusal or _as_refusal(error, cells)
    if refusal:
        raise refusal

    for name, (pattern, names) in _DATA_SETS.items():
        if all(re.fullmatch(pattern, " ".join(cells[:filled])) for cells in data):
            declared = replace(declared, format=name, ground="" if name == "KITTI" else "xy")
            return find_layout(names.split(","), columns, prefer_frames, declared), start, []
    if len(data) == filled and filled in (3, 4):
        raise NotARecording(f"it holds a {filled} × {filled} matrix, and no tracks")
    if columns:
        return find_layout([""] * width, columns, prefer_frames, declared), start, []
    if filled not in CONVENTIONS or not _fits_convention(data, filled):
        raise NotARecording(
            f"it has no header, and its {filled} columns are not plainly frame, id, x, y; name "
            f"them in order, as in --columns id,frame,x,y,_ or by number, as in "
            f"{EXAMPLE.replace('NAME', 'N')}"
        )
    layout = find_layout([""] * width, CONVENTIONS[filled].split(","), prefer_frames, declared)
    assumed = f"it has no header, and is read as {CONVENTIONS[filled]}; if not so, pass --columns"
    return replace(layout, given=frozenset()), start, [] if filled == 4 else [assumed]


def _declared(preamble: Sequence[Row], first: list[str]) -> Declared:
    """The rate and the unit, if titles and comments give just one of each."""
    text = "\n".join(" ".join(row.cells) for row in preamble)
    scales = {LENGTHS[unit.lower()] for unit in _UNIT.findall(text)}
    return Declared(
        fps=only_rate(before or after for before, after in _RATE.findall(text)),
        scale=scales.pop() if len(scales) == 1 else None,
        ground="" if any("_optical" in cell for cell in first) else "xy",
    )


def _names(preview: Sequence[Row], index: int, width: int) -> list[str]:
    """A row's cells as names. A comment may be spaced otherwise than the data is."""
    cells = list(preview[index].cells)
    if preview[index].comment and len(cells) != width:
        cells = split(" ".join(cells).replace(",", " "), WHITESPACE)
    if len(cells) == width + 1 and re.fullmatch(r"%|//|\w+:", cells[0]):
        del cells[0]
    if index and [cell.lower() for cell in cells].count("x") > 1:  # the agents stand above
        above = spanned(preview[index - 1].cells)
        if len(above) > len(cells) - 3:
            pairs = zip(above + above[-1:] * 2, cells, strict=False)
            cells = [f"{a} {cell}" if axis_of(words(cell)) else cell or a for a, cell in pairs]
    return cells


def _is_prose(cells: list[str], width: int) -> bool:
    """Whether a comment is no header. Any row would pass for one under numbered `--columns`."""
    if len(cells) == width or any(cells[width:]):
        return any(cells[width:])
    return sum(bool(axis_of(words(cell))) for cell in cells) < 2


def _as_refusal(error: BadInput, cells: list[str]) -> BadInput:
    """A table of tracks that `--columns` does not fit is no side file to be passed over."""
    try:
        find_layout(cells, (), False)
    except BadInput:
        return error
    return BadInput(str(error))


def _is_unit(cell: str) -> bool:
    unit = cell.strip("[]()")
    return unit.lower() in (*LENGTHS, *TIME_UNITS) or bool(OTHER_UNIT.match(f"[{unit}]"))


def _is_units(cells: list[str]) -> bool:
    lengths = sum(cell.strip("[]()").lower() in LENGTHS for cell in cells)
    return lengths > 1 and not any(axis_of(words(cell)) for cell in cells if not _is_unit(cell))


def _starts_data(row: Row, width: int) -> bool:
    """A title may hold numbers too, but it is mostly words, or has another width."""
    numbers = sum(map(is_number, row.cells))
    mostly = 2 * numbers > sum(map(bool, row.cells))
    return not row.comment and is_data(row.cells) and (mostly or len(row.cells) == width)


def _fits_convention(data: list[list[str]], width: int) -> bool:
    """Whether the second column can hold ids, and the third of five is no class number."""
    if data[0][:width] == [str(index) for index in range(width)]:  # pandas' numbered header
        return False
    whole = [not any(to_number(c) % 1 > 0 for c in column) for column in zip(*data, strict=False)]
    return width == 3 or (whole[1] and whole[2:5] != [True, False, False])
