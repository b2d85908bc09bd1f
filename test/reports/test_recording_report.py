from html import escape

from support.recordings import (
    EPOCH,
    TICK,
    agent_array,
    calibrate,
    long_table,
    walks,
    write_bag,
)

from rcp_planner.reports.recording_report import write_calibration

NAME = r"<b>&$\frac$"


def test_names_stay_text_and_all_four_views_are_there(tmp_path):
    entries = [
        (f"/topic{NAME}", EPOCH + k * TICK, agent_array(EPOCH + k * TICK, at, ids=[f"id{NAME}"]))
        for k, at in enumerate(walks(1, 130, dim=3))
    ]
    bag = write_bag(tmp_path / "bag", entries).rename(tmp_path / f"file{NAME}")
    write_calibration(tmp_path, calibrate(bag, window=0.5, dim=3, radius=1, kappa=0.2, spacing=0))
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "<b>" not in page
    assert all(escape(f"{kind}{NAME}") in page for kind in ("topic", "id", "file"))
    assert page.count("<img") == 3
    assert "all agents stay within" in page
    assert "of the 12 later ones" in page


def test_uncertified_radius_makes_no_claim(tmp_path):
    (tmp_path / "walk.csv").write_text(long_table(walks(3, 11, step=0.4)))
    write_calibration(tmp_path, calibrate(tmp_path / "walk.csv", r_max=0.01))
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "is not certified: clipped" in page
    assert "% confidence" not in page
    assert "too few rollouts" in page


def test_widening_tubes_are_not_said_to_hold_everyone_within_the_radius(tmp_path):
    entries = [
        ("/agents", EPOCH + k * TICK, agent_array(EPOCH + k * TICK, at))
        for k, at in enumerate(walks(1, 130))
    ]
    bag = write_bag(tmp_path / "bag", entries)
    write_calibration(tmp_path, calibrate(bag, window=0.5, tube="widening"))
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "everyone stays inside their tube" in page
    assert "all agents stay within" not in page
