import json
import random

import pytest
from support.recordings import long_table, walks

from rcp_planner import Certificate, explicit_update
from rcp_planner.cli.main import main


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name, agents in (("walk.csv", 29), ("few.csv", 28)):
        (tmp_path / name).write_text(long_table(walks(agents, 11, step=0.4)))

    def run(line):
        return main(["calibrate", *line.split()]), *capsys.readouterr()

    return run


def test_json_is_one_object_and_a_certificate_and_warnings_go_to_standard_error(run):
    code, out, err = run("walk.csv --json --radius 2 --kappa 0.2")
    found = json.loads(out)
    assert (code, found["rank"], found["quantile"]) == (0, 29, max(found["scores"]))
    assert Certificate.from_dict(found).radius == explicit_update(2, found["quantile"], 0.2)
    assert "warning: the guarantee is per agent" in err


def test_radius_on_the_screen_is_never_less_than_the_certified_one(run):
    assert "radius     9.001 m, certified" in run("walk.csv --r-min 9.0001")[1]
    assert "NOT certified: clipped" in run("walk.csv --r-max 0.1")[1]


def test_too_few_rollouts_exit_3_and_leave_no_folder(run, tmp_path):
    code, out, err = run("few.csv --out result")
    assert (code, out, err.count("\n")) == (3, "", 1)
    assert "28 rollouts" in err
    assert "need 29" in err
    assert not (tmp_path / "result").exists()


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("walk.csv --alpha 1", "alpha must be"),
        ("walk.csv --delta nan", "delta must be"),
        ("walk.csv --kappa 1.5", "κ < 1"),
        ("walk.csv --kappa -1 --radius 1", "kappa must be"),
        ("walk.csv --radius 1", "needs kappa"),
        ("walk.csv --horizon 1000000000", "horizon must be"),
        ("walk.csv --per trak", "did you mean 'track'"),
        ("walk.csv --per marker", "no markers"),
        ("walk.csv --per file --window 2", "no meaning"),
        ("walk.csv --predictor kalman", "--per window"),
        ("walk.csv --columns tim=time", "did you mean 'time'"),
        ("walk.csv --msg-path nowhere", "does not exist"),
        ("walk.csv --alp 0.1", "unrecognized"),
        ("missing.csv", "does not exist"),
        ("empty.mcap", "is empty"),
        ("random.db3", "is not an MCAP, sqlite3 or ROS 1"),
        ("folder", "holds no recording"),
    ],
)
def test_bad_input_is_one_line_and_exit_2(run, tmp_path, line, cause):
    (tmp_path / "empty.mcap").touch()
    (tmp_path / "random.db3").write_bytes(random.Random(0).randbytes(9000))
    (tmp_path / "folder").mkdir()
    code, out, err = run(line)
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert cause in err


def test_results_are_written_once_and_never_overwritten(run, tmp_path):
    _, out, _ = run("walk.csv --out result --json")
    files = {file.name: file.read_bytes() for file in (tmp_path / "result").iterdir()}
    assert set(files) == {"certificate.json", "report.html"}
    assert (
        Certificate.load(tmp_path / "result/certificate.json").radius == json.loads(out)["radius"]
    )
    assert run("walk.csv --out result --r-min 5")[0] == 2
    assert files == {file.name: file.read_bytes() for file in (tmp_path / "result").iterdir()}


def test_help_lists_the_settings_as_flags(run, capsys):
    with pytest.raises(SystemExit):
        run("--help")
    assert {"--agents", "--msg-path", "--workers", "--fps"} <= set(capsys.readouterr().out.split())
