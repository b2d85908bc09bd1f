import json
import re
import shlex
import sys
from pathlib import Path

import pytest

from rcp_planner.cli.main import main
from rcp_planner.study import results

DOC = Path(__file__).resolve().parents[2] / "docs" / "studies.md"


def blocks(language):
    return re.findall(f"```{language}\n(.*?)```", DOC.read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.parametrize("command", blocks("sh"), ids=["scenario", "policy"])
def test_documented_plug_in_runs(command, tmp_path, monkeypatch, capsys):
    (tmp_path / "aisle.py").write_text(blocks("python")[0], encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.delitem(sys.modules, "aisle", raising=False)
    _, verb, scenario, *settings = shlex.split(command)
    assert main([verb, scenario, "--json", *settings]) == 0
    out, err = capsys.readouterr()
    (folder,) = (tmp_path / "rcp_runs").iterdir()
    assert json.loads(out) == json.loads((folder / "results.json").read_text())
    assert sorted(path.name for path in folder.iterdir()) == ["report.html", "results.json"]
    first, *_, last = next(iter(json.loads(out)["rules"].values()))
    assert last["certified"] and last["radius"] < first["radius"] and last["cost"] < first["cost"]
    assert "episode  2" in err
    assert all(f"`{key}`" in DOC.read_text(encoding="utf-8") for key in last)


@pytest.mark.parametrize(
    ("setting", "code", "message"),
    [
        ("rollouts:=28", 3, "need 29"),
        ("rolouts:=100", 2, "did you mean 'rollouts'"),
        ("rule:=naive", 2, "did you mean 'rules'"),
        ("rules:=explict", 2, "did you mean 'explicit'"),
        ("rules:=[]", 2, "one or more"),
        ("rule:=budget", 2, "study buildings"),
        ("rules:=[explicit,budget]", 2, "study buildings"),
        ("kappa:=1", 2, "rules:=implicit"),
        ("kappa:=atuo", 2, "did you mean 'auto'"),
        ("kappa:=-0.1", 2, "at least 0"),
        ("kappa:=nan", 2, "finite"),
        ("beta:=-1", 2, "at least 0"),
        ("alpha:=1", 2, "below 1"),
        ("r_max:=0.2", 2, "raise r_max"),
        ("rollout_growth:=10", 2, "lower rollout_growth"),
        ("seed=1", 2, "name:=value"),
    ],
)
def test_bad_setting_gives_one_line_and_no_folder(setting, code, message, tmp_path, capsys):
    assert main(["study", "pedestrian", setting, f"out:={tmp_path / 'out'}"]) == code
    out, err = capsys.readouterr()
    assert not out and message in err and err.count("\n") == 1
    assert not (tmp_path / "out").exists()


def test_interrupt_says_how_to_resume_and_a_finished_study_is_kept(tmp_path, monkeypatch, capsys):
    def interrupted(*arguments):
        raise KeyboardInterrupt

    sizes = ["episodes:=1", "rollouts:=29", "evaluations:=5", "grid_radii:=2", "rules:=naive"]
    command = ["study", "pedestrian", *sizes, f"out:={tmp_path}"]
    with monkeypatch.context() as patch:
        patch.setattr(results, "report", interrupted)
        assert main(command) == 130
    assert f"out:={tmp_path} to resume" in capsys.readouterr().err
    assert main(command) == 0
    assert main(command) == 2
    assert "exists and is kept" in capsys.readouterr().err
