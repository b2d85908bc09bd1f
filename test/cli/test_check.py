import json

import pytest
import yaml
from support.recordings import EPOCH, SECOND, TICK, header, message, write_bag

from rcp_planner.cli.main import main


def entries(shift=0):
    """A parked robot behind Nav2's smoother, and someone who walks away."""
    for tick in range(40):
        now = EPOCH + tick * TICK
        yield "/odom", now + shift, message("nav_msgs/msg/Odometry", header=header(now, "odom"))
        people = [{"name": "a", "position": (2 + tick / 10, 1, 0)}]
        sent = message("people_msgs/msg/People", header=header(now - TICK, "odom"), people=people)
        yield "/people", now + shift, sent
        yield "/cmd_vel_smoothed", now + shift, message("geometry_msgs/msg/Twist", linear=(0.3,))


@pytest.fixture(scope="module")
def bag(tmp_path_factory):
    return str(write_bag(tmp_path_factory.mktemp("check") / "bag", list(entries())))


def test_a_bag_gives_a_report_and_a_file_that_then_passes(bag, capsys, tmp_path):
    assert main(["check", bag]) == 0
    text, report = capsys.readouterr()
    assert "10.0 Hz; longest gap 100 ms; delay 100 ms" in report
    assert "cmd_vel_in_topic" in report
    assert "asked for up to 0.3" in text
    assert yaml.safe_load(text)["/**"]["ros__parameters"]["tracker"] == "people"
    (tmp_path / "my.yaml").write_text(text)
    assert main(["check", f"bag:={bag}", f"params:={tmp_path / 'my.yaml'}"]) == 0
    assert main(["check", bag, f"params:={tmp_path / 'my.yaml'}", "fixed_frame:=map"]) == 1
    assert "no transform from 'odom' to 'map'" in capsys.readouterr().err


def test_a_log_on_another_clock_is_no_stale_robot(tmp_path, capsys):
    path = write_bag(tmp_path / "bag", list(entries(shift=10**6 * SECOND)))
    assert main(["check", str(path), "--json", "--seconds", "2"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert (report["seconds"], report["topics"][1]["delay"]) == (2, pytest.approx(0.1))
    assert "another clock" in report["findings"][0]["text"]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["nowhere"], "does not exist"),
        (["a", "b"], "one bag"),
        (["u_mx:=1"], "did you mean 'u_max'"),
        (["u_max:=fast"], "u_max must be"),
        (["params:=none.yaml"], "cannot read the parameter file"),
        (["--seconds", "nan"], "--seconds"),
    ],
)
def test_bad_input_fails_before_any_listening(words, cause, capsys):
    assert main(["check", *words]) == 2
    assert cause in capsys.readouterr().err


def test_an_error_that_quotes_a_file_does_not_steer_the_terminal(tmp_path, capsys):
    path = tmp_path / "my.yaml"
    path.write_text('/**:\n  ros__parameters:\n    tracker: zed\n"\\e[2J": 1\n')
    assert main(["check", f"params:={path}"]) == 2
    assert r"\x1b[2J is not under" in capsys.readouterr().err
