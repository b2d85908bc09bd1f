"""`rcp-planner report` on folders that a real calibrator wrote, today's and the release's."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from matplotlib.patches import Circle
from scipy.stats import beta
from support.pages import HOSTILE, Page
from support.service import Service

from rcp_planner.cli.main import main
from rcp_planner.reports.robot import figures
from rcp_planner.reports.robot.folder import read_folder
from rcp_planner.reports.robot.report import robot_report
from rcp_planner.robot.calibration.journal import Change, Moment
from rcp_planner.scoring.scorer import Event

RELEASED = Path(__file__).parents[1] / "formats" / "1"
ABORTED = f"aborted: {HOSTILE}"


def report(capsys, folder, *words):
    assert main(["report", str(folder), "--json", *words]) == 0
    return json.loads(capsys.readouterr().out)


def files(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def undrawn(monkeypatch):
    monkeypatch.setattr("rcp_planner.reports.page.png", lambda figure: b"")


def test_a_running_robots_report_agrees_with_its_diagnostics_and_disturbs_nothing(tmp_path, capsys):
    robot = Service(tmp_path, rule="confirm", alpha=0.3, delta=0.2, rollouts=5)
    calibrator = robot.calibrator
    while calibrator.offer.radius == 1.0:
        robot.task()
    robot.mark("start")
    robot.run(1.0)
    calibrator.hear_event(Event(robot.now, "abort", None, HOSTILE), robot.now)
    robot.walked, robot.aside = robot.x + 0.3, 0.3
    robot.task()

    before = files(tmp_path)
    found, live = report(capsys, tmp_path), calibrator.diagnosis().values
    assert files(tmp_path).items() >= before.items()
    names = {"radius": "radius", "basis": "basis", "rollouts_needed": "rollouts needed"}
    assert [found[name] for name in names] == [live[name] for name in names.values()]
    assert [(c["radius"] == 1, c["basis"]) for c in found["history"]] == [
        (True, "none"),
        (True, "confirmed"),
        (False, "none"),
    ]
    assert (found["contacts"], found["excluded"][ABORTED], found["certified"]) == (1, 1, False)
    assert found["whole"] == sum(not rollout.flaw for rollout in robot.booked)

    page = Page(tmp_path / "report.html")
    assert page.tags.count("img") == 3 and "script" not in page.tags
    assert page.cells[page.cells.index(ABORTED) + 1] == "always, as a miss"
    measured = int(read_folder(tmp_path).lately["measured"])
    assert (
        f"1 of {measured}{beta.ppf(0.8, 2, measured - 1) if measured > 1 else 1:.1%}" in page.text
    )
    assert not robot.task().flaw  # the calibrator still has its folder


@pytest.mark.usefixtures("undrawn")
def test_a_new_robot_and_a_pending_radius_are_reported_and_the_page_is_renewed(tmp_path, capsys):
    robot = Service(tmp_path, approve=True, alpha=0.3, delta=0.2, rollouts=5)
    assert main(["report", str(tmp_path)]) == 0
    assert "1.000 m, NOT certified" in capsys.readouterr().out
    assert "No rollout has been scored yet" in Page(tmp_path / "report.html").text
    for _ in range(7):
        robot.task()
    found = report(capsys, tmp_path / "state.json")
    assert (found["rollouts"], found["rollouts_needed"]) == (2, 5)
    assert f"{found['pending']:.3f} m awaits approve_radius" in Page(tmp_path / "report.html").text


@pytest.mark.usefixtures("undrawn")
@pytest.mark.parametrize(
    ("name", "basis", "words"),
    [
        ("robot", "transferred", "version 0.1"),
        ("robot_aborted", "none", "unfinished rollouts"),
        ("robot_windows", "none", "back-to-back windows"),
        ("robot_pending", "none", "awaits approve_radius"),
    ],
)
def test_a_releases_folder_gets_todays_verdict_and_is_not_changed(
    tmp_path, capsys, name, basis, words
):
    stored, output = json.loads((RELEASED / name / "state.json").read_text()), tmp_path / "r.html"
    before = files(RELEASED / name)
    found = report(capsys, RELEASED / name, "--output", str(output))
    assert files(RELEASED / name) == before
    assert (found["radius"], found["basis"]) == (stored["offer"]["radius"], basis)
    assert (found["history"][0]["radius"], found["history"][-1]["basis"]) == (1.0, basis)
    assert found["contacts"] is None  # which is not the same as none
    assert words in Page(output).text


@pytest.mark.usefixtures("undrawn")
def test_what_cannot_be_read_or_written_is_named_and_no_other_file_is_replaced(tmp_path, capsys):
    def refused(*words):
        assert main(["report", *map(str, words)]) == 2
        return capsys.readouterr().err

    assert "has no state.json" in refused(tmp_path / "nowhere")
    folder = shutil.copytree(RELEASED / "robot", tmp_path / "robot")
    state = (folder / "state.json").read_bytes()
    assert "is kept; name another file" in refused(folder, "--output", folder / "state.json")
    assert "--output" in refused(folder, "--output", tmp_path / "nowhere" / "r.html")
    assert (folder / "state.json").read_bytes() == state

    (folder / "certificates" / "episode-000000.json").write_text("{")
    assert "episode 0 is missing" in report(capsys, tmp_path)["warnings"][-1]
    (folder / "state.json").write_text(json.dumps(json.loads(state) | {"settings": {}}))
    assert "damaged" in refused(folder)


def test_the_drawn_error_is_the_one_that_leaves_a_widening_tube_and_not_the_longest():
    predicted, actual = [[0, 0], [1, 0], [2, 0], [3, 0]], [[0, 0], [1, 0.4], None, [3, 0.5]]
    moment = Moment(0, 1, 1.0, 1.33, "", None, "a", predicted, actual, [0.2, 0.3, 0.6, 1.0], [0, 2])
    (axes,) = figures.worst_moments([(1, moment)]).axes
    (error,) = (line for line in axes.lines if line.get_color() == figures.RED)
    assert error.get_xydata().tolist() == [[1, 0], [1, 0.4]]
    (ring,) = (p for p in axes.patches if isinstance(p, Circle) and not p.get_fill())
    assert (*ring.center, ring.radius) == (1, 0, 0.3)


def test_each_radius_is_drawn_for_as_long_as_it_was_in_force():
    hour = 3600 * 10**9
    changes = [Change(hour, 0, 1.5, "none", ""), Change(2 * hour, 1, 0.5, "confirmed", "")]
    (axes,) = figures.radius_history(changes, 5 * hour).axes
    segments = sorted(np.ravel(c.get_segments()).tolist() for c in axes.collections)
    assert (segments, axes.get_xlabel()[:5]) == ([[0, 1.5, 1, 1.5], [1, 0.5, 4, 0.5]], "hours")
    assert not figures.on_one_clock([5, 9, 2]) and not figures.on_one_clock([0, 17 * 10**17])


@pytest.mark.usefixtures("undrawn")
@pytest.mark.parametrize(
    ("name", "claim"),
    [
        ("kalman", "everyone stays inside"),
        ("kalman reach(1.1)", "everyone within reach of the robot stays inside"),
        ("kalman reach(1.1) approach(0.5,0.3,0.55,0)", "comes no nearer to it than their tube"),
    ],
)
def test_the_page_promises_no_more_than_was_scored(name, claim):
    folder = read_folder(RELEASED / "robot")
    certificate = folder.state.certificate
    certificate = replace(certificate, predictor=replace(certificate.predictor, name=name))
    assert claim in robot_report(
        replace(folder, state=replace(folder.state, certificate=certificate))
    )
