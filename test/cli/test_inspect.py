import json
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from support.recordings import (
    EPOCH,
    TICK,
    crowd,
    long_table,
    pose_stamped,
    session,
    tf,
    walks,
    write_bag,
)

import rcp_planner
from rcp_planner.cli.main import main

AWKWARD = "-it's a $HOME, (1) *;é"
PATHS = walks(2, 170)


@pytest.fixture
def inspect(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def inspect(*words):
        assert main(["inspect", *words]) == 0
        out = capsys.readouterr().out
        return json.loads(out) if "--json" in words else out

    return inspect


def each(make):
    return [
        make(EPOCH + k * TICK, n, at) for k, row in enumerate(PATHS) for n, at in enumerate(row)
    ]


def test_suggested_command_runs_in_a_shell_whatever_the_names(inspect, tmp_path, monkeypatch):
    write_bag(tmp_path / "bag", crowd(PATHS, AWKWARD)).rename(tmp_path / AWKWARD)
    command = inspect("--", AWKWARD).splitlines()[-1]
    monkeypatch.setenv("PYTHONPATH", str(Path(rcp_planner.__file__).parents[1]), prepend=":")
    script = (
        f'rcp-planner() {{ {shlex.quote(sys.executable)} -m rcp_planner "$@"; }}; {command} --json'
    )
    done = subprocess.run(["bash", "-c", script], capture_output=True, text=True, check=True)
    found = json.loads(done.stdout)
    assert (found["window"], found["certified"]) == (0.5, True)
    assert found["recordings"][0]["agents"].startswith(AWKWARD)


@pytest.mark.parametrize(
    ("entries", "flags"),
    [
        (
            each(lambda t, n, at: (f"/cf{n}/pose", t, pose_stamped(t, at))),
            "--agents /cf0/pose --agents /cf1/pose --window 0.5",
        ),
        (
            each(lambda t, n, at: ("/tf", t, tf(t, "map", ["base_link", "walker"][n], at))),
            "--agent-frames walker --window 0.5",
        ),
        (session([(2.0, 4)])[0], ""),
    ],
)
def test_suggestion_fits_where_the_agents_are(inspect, tmp_path, entries, flags):
    write_bag(tmp_path / "bag", entries)
    found = inspect("bag", "--json")
    assert found["messages"] == len(entries)
    assert found["command"] == f"rcp-planner calibrate bag {flags}".strip()


def test_frame_rate_is_asked_for_and_never_invented(inspect, tmp_path):
    text = long_table(walks(29, 11, step=0.4), "frame,id,x,y", lambda k: str(10 * k))
    (tmp_path / "walk.csv").write_text(text)
    found = inspect("walk.csv", "--json")
    assert (found["messages"], found["command"]) == (319, None)
    assert "--fps" in found["advice"]
    assert inspect("walk.csv", "--fps", "25").endswith("rcp-planner calibrate walk.csv --fps 25\n")


def test_names_from_a_bag_cannot_steer_the_terminal(inspect, tmp_path):
    write_bag(tmp_path / "bag", [("/a\x1b[2J", EPOCH, pose_stamped(EPOCH, (0, 0)))])
    out = inspect("bag")
    assert "\x1b" not in out
    assert r"no agents were found. Its topics: /a\x1b[2J" in out
