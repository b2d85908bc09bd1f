"""`study buildings`, from its arguments to its files."""

import json

import pytest
from matplotlib.image import imread

from rcp_planner.cli.main import main
from rcp_planner.cli.study_buildings import read_arguments

SMALL = "floors:=[door,hall]", "ways:=[stop_box]", "speeds:=[1.2]", "trips:=2"


def study(out, *words):
    return main(["study", "buildings", f"out:={out}", *words])


def test_it_leaves_figures_and_a_picture_for_each_floor_whatever_the_workers(tmp_path, capsys):
    assert study(tmp_path / "a", *SMALL, "workers:=1", "--json") == 0
    printed = capsys.readouterr()
    results = json.loads((tmp_path / "a" / "results.json").read_text())
    assert json.loads(printed.out) == results and "4 of 4: stop_box" in printed.err
    free, box = results["overall"]
    assert (free["way"], free["time_ratio"], box["way"], box["trips"]) == ("none", 1, "stop_box", 4)
    for floor in ("door", "hall"):
        assert [row["trips"] for row in results["floors"][floor]] == [2, 2]
        assert imread(tmp_path / "a" / f"{floor}.png").std() > 0
    assert (tmp_path / "a" / "report.html").read_text().count("<img") == 2
    assert study(tmp_path / "b", *SMALL, "workers:=2") == 0
    assert "4 of 4" in capsys.readouterr().out
    assert json.loads((tmp_path / "b" / "results.json").read_text())["floors"] == results["floors"]


def test_the_robot_is_told_the_trackers_noise_unless_it_is_told_otherwise():
    given = {"ways": "[brake]", "tracker_noise": "0.1"}
    assert read_arguments(given)[1]["brake"]["position_noise"] == 0.1
    assert read_arguments(given | {"position_noise": 0.05})[1]["brake"]["position_noise"] == 0.05


@pytest.mark.parametrize(
    ("word", "cause"),
    [
        ("floors:=[dor]", "did you mean 'door'"),
        ("floors:=[]", "one or more"),
        ("speeds:=[0.5,0.5]", "only once"),
        ("speeds:=[9]", "at most 2"),
        ("floor:=door", "floors:="),
        ("u_max:=1", "speeds:="),
        ("avoidance:=brake", "ways:="),
        ("service:=5", "unknown argument"),
        ("drift:=-1", "at least 0"),
    ],
)
def test_a_bad_argument_is_named_before_anything_is_written(word, cause, tmp_path, capsys):
    assert study(tmp_path / "out", word) == 2
    assert cause in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
