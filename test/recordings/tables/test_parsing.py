"""Parsing in bulk gives what parsing row by row gives, wherever the blocks are cut."""

import random

import pytest
from support.recordings import EPOCH
from support.tables import PLAIN, expected, long, seconds

from rcp_planner.errors import BadInput
from rcp_planner.recordings.tables import text
from rcp_planner.recordings.tables.formats import parsing
from rcp_planner.recordings.tables.table import Table, TableSettings

pytestmark = pytest.mark.skipif(not parsing.COMPILED, reason="this NumPy parses nothing in bulk")

ODD_CELLS = ["", "?", "NA", "nan", "-", "inf", "oops", " 1.5 ", '"2.5"', "1,5", "1_0", "1e400", "#"]
ODD_ROWS = ["", "  ", "# a note, 1, 2", ",,,,", "time,id,note,x,y", "1,2"]
CLOCKS = [seconds, lambda k: EPOCH + 1 + k * 400_000_000, lambda k: f"{1700000000 + k}.123456789"]


def outcome(path):
    try:
        table = Table(path, TableSettings(jumps="keep"))
        tracks = [(t.name, t.stamps.tolist(), t.positions.tolist()) for t in table.runs()[0]]
    except BadInput as error:
        return str(error)
    return tracks, table.rows, table.warnings


def test_damaged_tables_come_out_the_same_both_ways(tmp_path, monkeypatch):
    rng, path, refused = random.Random(0), tmp_path / "walk.csv", 0
    for _ in range(150):
        clock, between = rng.choice(CLOCKS), rng.choice(",;\t ")
        content = long(["time,id,note,x,y"], lambda k, a, x, y, c=clock: [c(k), a, "n", x, y])
        rows = [row.split(",") for row in content.splitlines()]
        for _ in range(rng.randrange(2)):
            rng.choice(rows[9:])[rng.randrange(5)] = rng.choice(ODD_CELLS)
        for _ in range(rng.randrange(2)):
            rows.insert(rng.randrange(9, len(rows)), rng.choice(ODD_ROWS).split(","))
        content = "\n".join(map(between.join, rows))
        commas = between == ";" and rng.random() < 0.5
        path.write_text(content.replace(".", ",") if commas else content)
        monkeypatch.setattr(text, "MAX_LINE", rng.choice([200, 2**20]))
        found = []
        for compiled in (True, False):
            monkeypatch.setattr(parsing, "COMPILED", compiled)
            found.append(outcome(path))
        assert found[0] == found[1], path.read_text()
        refused += isinstance(found[0], str)
    assert 10 < refused < 100


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN.replace(",", "  "),
        PLAIN.replace(",", ";").replace(".", ","),
        PLAIN.replace("\n", ",\r\n"),
        PLAIN + "4.8,1,,\n\n4.8,2,NA,NA\n",
        long(
            ["t,name,x,y"], lambda k, a, x, y: [f"2024-01-01T00:00:0{seconds(k)}", f'"p,{a}"', x, y]
        ),
    ],
    ids=["commas", "spaces", "decimal commas", "trailing delimiter", "gaps", "dates and quotes"],
)
def test_ordinary_table_is_never_parsed_row_by_row(read, monkeypatch, content):
    monkeypatch.delattr(parsing.Parser, "_by_row")
    assert read(content).scores == expected()


def test_quoted_cell_may_run_over_the_end_of_a_block(read, monkeypatch):
    monkeypatch.setattr(text, "MAX_LINE", 150)
    content = long(["t,id,x,y,note"], lambda k, a, x, y: [seconds(k), a, x, y, '"one,\nand two"'])
    assert read(content).scores == expected()
    with pytest.raises(BadInput, match="line 98, column x: 'oops'"):
        read(content + "5.2,1,oops,1,\n")
    with pytest.raises(BadInput, match="line 98 is longer than 150"):
        read(content + "1," * 200)
