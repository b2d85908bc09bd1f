"""Both commands, and the report, show how the input was understood."""

import json
from pathlib import Path

import numpy as np
import pytest
from support.recordings import calibrate, crowd, walks, write_bag
from support.tables import PATHS, long, text

from rcp_planner.cli.main import main
from rcp_planner.recordings import understanding
from rcp_planner.recordings.tables.formats import parsing
from rcp_planner.reports import recording_figures

CARS = ([k, 9, "car", 0, 0, 0] for k in range(12))
TABLE = long(
    ["# framerate: 2.5", "frame,id,class,x_cm,y_cm,z_cm"],
    lambda k, a, x, y: [k, a, "ped", 100 * x, 100 * y, 170],
    more=CARS,
)
SPEED = np.median(np.linalg.norm(np.diff(PATHS, axis=0), axis=-1)) / 0.4


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("walk.csv").write_text(TABLE)

    def run(line):
        return main([*line.split(), "--alpha", "0.5", "--delta", "0.3"]), *capsys.readouterr()

    return run


@pytest.mark.parametrize("command", ["inspect", "calibrate"])
def test_command_says_how_a_table_was_understood(run, command):
    _, out, err = run(f"{command} walk.csv")
    for fact in (
        "frame=frame,id=id,label=class,x=x_cm,y=y_cm,z=z_cm",
        "units      cm, as the file says",
        "clock      column frame, in frames at 2.5 a second",
        "space      2-D",
        "kept       ped (48)",
        "not used   car (12)",
        f"speeds     median {SPEED:.2f} m/s",
    ):
        assert fact in out
    assert "warning: the guarantee is per agent" in err
    found = json.loads(run(f"{command} walk.csv --json")[1])["recordings"][0]["understood"]
    assert (found["dim"], found["kept"], found["left_out"]) == (2, {"ped": 48}, {"car": 12})
    assert found["median_speed"] == pytest.approx(SPEED)


def test_bag_is_sketched_from_its_start_alone(run, tmp_path, monkeypatch):
    monkeypatch.setattr(understanding, "GLIMPSE", 30)
    write_bag(tmp_path / "bag", crowd(np.arange(81)[:, None, None] * (0.06, 0.08) + walks()[:1]))
    out = run("inspect bag --window 2")[1]
    assert "clock      header stamps" in out
    assert "median 1.00 m/s, 95 % below 1.00 m/s, in 3 tracks at the start" in out


def test_inspect_reads_a_table_once_however_many_cuts_it_tries(run, monkeypatch):
    rows = ([k / 10, 1, k / 10, k / 20] for k in range(1, 70))
    Path("one.csv").write_text(text("t,id,x,y", *rows))
    parse, calls = parsing.Parser.parse, []
    monkeypatch.setattr(parsing.Parser, "parse", lambda *a: calls.append(a) or parse(*a))
    assert "--window 2" in run("inspect one.csv")[1].splitlines()[-1]
    assert len(calls) == 1


def test_report_draws_the_tracks_in_metres(run, tmp_path):
    understood = calibrate(tmp_path / "walk.csv").readings[0].understood
    lines = recording_figures.tracks(understood.paths, understood.speeds).axes[0].lines
    assert np.stack([line.get_xydata() for line in lines], axis=1) == pytest.approx(PATHS)
    run("calibrate walk.csv --out result")
    page = (tmp_path / "result/report.html").read_text(encoding="utf-8")
    assert page.count("<svg") == page.count("</svg>") == 1
    assert "4 of the 4 tracks" in page


@pytest.mark.parametrize("command", ["inspect", "calibrate"])
@pytest.mark.parametrize(
    "where", ["recordings.tables.formats.parsing.Parser.parse", "recordings.calibrate.check_alike"]
)
def test_running_out_of_memory_is_one_line(run, monkeypatch, command, where):
    monkeypatch.setattr(f"rcp_planner.{where}", lambda *_: np.empty(2**60, np.uint8))
    code, out, err = run(f"{command} walk.csv")
    assert (code, out, err.count("\n")) == (1, "", 1)
    assert "out of memory" in err
