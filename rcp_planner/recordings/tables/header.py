"""Where a table's data starts, and what its columns are, with or without a header."""

from collections import Counter
from collections.abc import Sequence

from rcp_planner.errors import BadInput
from rcp_planner.recordings.tables.cells import MISSING, is_number
from rcp_planner.recordings.tables.columns import EXAMPLE, Layout, find_layout
from rcp_planner.recordings.tables.text import Row, is_data

# What a table with no header holds, by its width.
CONVENTIONS = {3: "time,x,y", 4: "time,id,x,y", 5: "time,id,x,y,z"}


def find_header(
    preview: Sequence[Row], columns: Sequence[str], prefer_frames: bool
) -> tuple[Layout, int, list[str]]:
    """The layout, the index in `preview` of the first row of data, and any warning."""
    data = [row.cells for row in preview if not row.comment and is_data(row.cells)]
    if not data:
        raise BadInput("it has no rows of time, x and y outside its comments")
    width = Counter(map(len, data)).most_common(1)[0][0]
    start = next(i for i, row in enumerate(preview) if _starts_data(row, width))
    refusal = None
    for index in reversed(range(start)):
        cells = preview[index].cells
        if sum(map(bool, cells)) < 3:
            continue
        try:
            return find_layout(cells, columns, prefer_frames), index + 1, []
        except BadInput as error:
            named = len(cells) >= width > 2 * sum(cell.lower() in MISSING for cell in cells)
            if named and not preview[index].comment and not any(map(is_number, cells)):
                refusal = refusal or error
    if refusal:
        raise refusal

    filled = max(max(i for i, cell in enumerate(cells) if cell) + 1 for cells in data)
    if columns:
        return find_layout([""] * width, columns, prefer_frames), start, []
    if filled not in CONVENTIONS or not _fits_convention(data, filled):
        raise BadInput(
            f"it has no header, and its {filled} columns are not plainly frame, id, x, y; name "
            f"them in order, as in --columns id,frame,x,y,_ or by number, as in "
            f"{EXAMPLE.replace('NAME', 'N')}"
        )
    layout = find_layout([""] * width, CONVENTIONS[filled].split(","), prefer_frames)
    assumed = f"it has no header, and is read as {CONVENTIONS[filled]}; if not so, pass --columns"
    return layout, start, [] if filled == 4 else [assumed]


def _starts_data(row: Row, width: int) -> bool:
    """A title may hold numbers too, but it is mostly words, or has another width."""
    numbers = sum(map(is_number, row.cells))
    mostly = 2 * numbers > sum(map(bool, row.cells))
    return not row.comment and is_data(row.cells) and (mostly or len(row.cells) == width)


def _fits_convention(data: list[list[str]], width: int) -> bool:
    """Whether the second column can hold ids."""
    if data[0][:width] == [str(index) for index in range(width)]:  # pandas' numbered header
        return False
    fractions = (is_number(cells[1]) and float(cells[1].replace(",", ".")) % 1 for cells in data)
    return width == 3 or not any(fractions)
