"""`report` and `inspect` on what a real calibrator saved under the budget rule."""

import json
from pathlib import Path

import pytest
from support.pages import HOSTILE, Page
from support.service import Service

from rcp_planner.cli.main import main
from rcp_planner.control.footprint import Footprint
from rcp_planner.reports.claims import contact_rate
from rcp_planner.reports.robot import count_figures
from rcp_planner.reports.robot.folder import read_folder
from rcp_planner.reports.robot.sketch import sketch
from rcp_planner.scoring.encounters.events import Incident

RELEASED = Path(__file__).parents[1] / "formats" / "1"
BUDGET = {"rule": "budget", "avoidance": "brake", "u_max": 0.5, "d_min": 0.55}
BUDGET |= {"close_call_budget": 0.34, "r_start": 0.4, "r_max": 0.6}
WIDE, CLOSE, STRUCK = 1.0, 0.58, 0.3  # m from the robot's line


def meet(robot, *asides):
    """The robot passes people who stand at `asides`, one by one."""
    for aside in asides:
        robot.walked, robot.aside = robot.x + 2.5, aside
        robot.run(10, pace=0)


@pytest.fixture
def robot(tmp_path):
    robot = Service(tmp_path, **BUDGET)
    yield robot
    robot.calibrator.close()


@pytest.fixture
def report(tmp_path, capsys, monkeypatch):
    """The figures, the terminal's text and the page."""
    monkeypatch.setattr("rcp_planner.reports.page.png", lambda figure: b"")

    def report():
        assert main(["report", str(tmp_path), "--json"]) == 0
        figures = json.loads(capsys.readouterr().out)
        assert main(["report", str(tmp_path)]) == 0
        return figures, capsys.readouterr().out, Page(tmp_path / "report.html")

    return report


def test_each_standing_is_said_first_and_plainly(robot, report, tmp_path, capsys):
    def check(standing, words):
        figures, text, page = report()
        assert main(["inspect", str(tmp_path / "certificate.json")]) == 0
        assert capsys.readouterr().out.splitlines()[0] == text.splitlines()[0]
        assert text.startswith(words) and text.splitlines()[0] in page.cells
        assert figures["standing"] == standing
        assert figures["certified"] == robot.calibrator.offer.certified == ("reserve of" in text)
        return text

    check("lapsed", "LAPSED, and not certified: nothing has been counted")
    meet(robot, WIDE)
    check("too early", "Too early to say, and not certified: 0 close calls in 1 encounter.")
    meet(robot, WIDE, WIDE)
    assert "lapses" not in check("within budget", "Within budget, and certified: 0 close calls")
    robot.run(3, tracked=False)
    check("lapsed", "LAPSED, and not certified: nothing is counted without predictions")
    robot.run(2)
    assert "1 on record" in check("within budget", "Within budget")
    meet(robot, STRUCK, STRUCK)
    text = check("over budget", "OVER BUDGET, and not certified: 2 close calls in 5 encounters")
    assert f"slowed itself to {robot.calibrator.offer.speed_limit:.2f} m/s" in text


def test_the_page_has_the_counts_a_map_and_a_picture_of_each(robot, tmp_path, capsys):
    meet(robot, WIDE, CLOSE, STRUCK)
    assert main(["report", str(tmp_path), "--json"]) == 0
    figures, page = json.loads(capsys.readouterr().out), Page(tmp_path / "report.html")
    assert [figures[name] for name in ("encounters", "close_calls", "contacts")] == [3, 2, 1]
    assert [each["contact"] for each in figures["incidents"]] == [False, True]
    assert (page.tags.count("img"), page.tags.count("svg")) == (3, 2)
    assert {"1. Close call", "2. Contact"} <= set(page.cells)

    claim = read_folder(tmp_path).state.claim
    drawn = count_figures.floor_map(claim.counts.visited, dict(enumerate(claim.counts.incidents)))
    places = {line.get_label(): line.get_xydata().tolist() for line in drawn.axes[0].lines}
    assert places["close call"] == [pytest.approx([7.2, 0], abs=0.1)]
    assert places["contact"] == [pytest.approx([11.9, 0], abs=0.1)]
    above, below = count_figures.radius_and_speed(claim.marks, 0.6, 0.5).axes
    offer = robot.calibrator.offer
    assert above.lines[0].get_ydata()[[0, -1]] == pytest.approx([0.4, offer.radius])
    assert below.lines[0].get_ydata()[[0, -1]] == pytest.approx([0.5, offer.speed_limit])


def test_a_fresh_start_does_not_hide_what_went_before(robot, report):
    meet(robot, STRUCK, STRUCK)
    robot.calibrator.counting.start_afresh(robot.now, HOSTILE)
    meet(robot, WIDE)
    figures, text, page = report()
    assert (figures["contacts"], figures["earlier_claims"][0]["contacts"]) == (0, 2)
    for said in (text, page.text):
        assert "was over budget. The figures here leave out the 2 close calls and 2 con" in said
    assert HOSTILE in page.text and "script" not in page.tags and "\x1b" not in text


def test_a_close_call_that_a_crash_was_charged_is_accounted_for(robot, report):
    robot.walked, robot.aside = 2.5, WIDE
    robot.run(4, pace=0)
    robot.restart()
    figures, _, page = report()
    assert (figures["close_calls"], figures["incidents"]) == (1, [])
    assert "Counted, but not listed: 1 close call" in page.text
    assert "None has been counted" not in page.text


def test_a_folder_that_went_over_to_another_rule_still_opens(robot, report):
    meet(robot, WIDE, WIDE, WIDE)
    robot.restart(rule="confirm")
    figures, text, _ = report()
    assert "budget" in [change["basis"] for change in figures["history"]]
    assert "standing" not in figures and "NOT certified" in text


def test_a_sketch_has_ahead_up_and_left_to_the_left():
    paths = {"robot": [[-1, 0], [0, 0]], "person": [[0.5, 2], [0.5, 0.2]]}
    drawn = sketch(Incident(0, "tracker", "odom", [0, 0], 0.5, 0, **paths), Footprint(), 0.55)
    assert 'cx="-20" cy="-50"' in drawn and 'points="0,100 0,0"' in drawn


@pytest.mark.parametrize(
    ("bound", "shown"), [(0.012301, "0.0124"), (4.7301, "4.74"), (1231, "1240")]
)
def test_a_bound_is_never_rounded_down(bound, shown):
    assert f"at most {shown} an hour" in contact_rate(0, 1.0, bound, 0.05)


def test_inspect_shows_released_certificates_and_refuses_a_damaged_one(robot, tmp_path, capsys):
    released = sorted(RELEASED.rglob("certificate.json"))
    assert released
    for path in released:
        assert main(["inspect", str(path)]) == 0
        assert f"is {json.loads(path.read_text())['radius']:.3f} m" in capsys.readouterr().out
    stored = json.loads((tmp_path / "certificate.json").read_text())
    del stored["budget"]["contacts"]
    (tmp_path / "damaged.json").write_text(json.dumps(stored))
    assert main(["inspect", str(tmp_path / "damaged.json")]) == 2
    assert "no whole certificate" in capsys.readouterr().err
