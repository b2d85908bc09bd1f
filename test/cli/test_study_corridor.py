"""`study corridor`, on the robot's real decision code."""

import base64
import io
import json
import re

import pytest
from matplotlib.image import imread

from rcp_planner.cli.main import main


def study(tmp_path, *words):
    return main(["study", "corridor", f"out:={tmp_path / 'out'}", *words])


def test_the_ways_are_compared_and_the_report_has_a_passing(tmp_path, capsys):
    words = "ways:=[none,steer]", "trips:=1", "radius:=0.9", "people_per_minute:=12"
    assert study(tmp_path, *words, "--json") == 0
    printed = capsys.readouterr()
    results = json.loads((tmp_path / "out" / "results.json").read_text())
    assert json.loads(printed.out) == results
    free, steer = results["ways"]["none"], results["ways"]["steer"]
    assert free["arrived"] == steer["arrived"] == 1 and steer["passings"] > 0
    assert steer["trip_time"] > free["trip_time"] and steer["nearest"] > free["nearest"]
    assert (steer["radius"], steer["basis"], free["radius"]) == (0.9, "none", None)
    assert "steer drove under a radius that is not certified" in printed.err
    page = (tmp_path / "out" / "report.html").read_text()
    (film,) = map(base64.b64decode, re.findall(r'image/gif;base64,([^"]+)', page))
    assert film.count(b"\x21\xf9\x04") > 30  # a GIF has this block before each frame
    assert imread(io.BytesIO(film), format="gif").std() > 0
    assert imread(tmp_path / "out" / "paths.png").std() > 0


@pytest.mark.parametrize(
    ("word", "cause"),
    [
        ("ways:=[break]", "did you mean 'brake'"),
        ("ways:=[none,none]", "only once"),
        ("ways:=[]", "must name some"),
        ("avoidance:=brake", "ways:="),
        ("tracker:=spencer", "give tracker:=scan"),
        ("agent_topics:=[people]", "unknown argument"),
        ("trip:=3", "did you mean 'trips'"),
        ("u_max:=fast", "u_max must be"),
        ("approve:=true", "approve:=false"),
        ("params:=nowhere.yaml", "cannot read"),
    ],
)
def test_a_bad_argument_is_named_before_anything_is_written(word, cause, tmp_path, capsys):
    assert study(tmp_path, word) == 2
    assert cause in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
