"""`rcp-planner audit` on bags of a scripted drive, whole and spoilt, and of a simulated service."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from support.legs import DENSE, Person, Room, Scanner, drive, laser_scan, odometry
from support.obstacles import START
from support.pages import HOSTILE, Page
from support.recordings import SECOND, agent_array, header, message, tf, write_bag, write_ros1
from support.service_bag import serve

from rcp_planner.cli.main import main

COUNTS = ("encounters", "close_calls", "contacts")
SCRIPTED = [2, 1, 1]
HARMLESS = Person(1.7 + 4j, -1j, begin=3)  # crosses 1.2 m ahead of the robot, at 7 s
STRUCK = Person(-1.15 + 3j, -1j)  # crosses 0.35 m ahead, at 3 s


@cache
def samples(scanner=None, speed=0.5, struck=True):
    """Ten seconds in which the robot drives along x, from −3 m, and heeds nobody."""
    room = Room(people=[HARMLESS, STRUCK][: 1 + struck])
    return list(drive(room, 10, scanner or Scanner(), lambda t: (speed, 0), -3 + 0j, drift=0))


def recorded(*topics, frame="base_link", **scene):
    def people(s):
        seen = s.people - (s.motion.position[0] if "/seen" in topics else 0)
        where = "base_link" if "/seen" in topics else "odom"
        return agent_array(s.stamp, [(p.real, p.imag) for p in seen], where)

    makers = {"/odom": odometry, "/scan": lambda s: laser_scan(s, frame)}
    return [(t, s.stamp, makers.get(t, people)(s)) for s in samples(**scene) for t in topics]


def without(entries, topic, start, end):
    span = range(START + round(start * SECOND), START + round(end * SECOND))
    return [entry for entry in entries if entry[0] != topic or entry[1] not in span]


def changed(entries, topic, change):
    return [(t, at, change(sent) if t == topic else sent) for t, at, sent in entries]


def counts(found):
    return [found[name] for name in COUNTS]


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """The exit code, and what was printed, for some entries or a path."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("rcp_planner.reports.page.png", lambda figure: b"")

    def run(bag, *words):
        if isinstance(bag, list):
            bag = write_bag(tmp_path / f"bag{len([*tmp_path.iterdir()])}", bag)
        return main(["audit", str(bag), *words]), capsys.readouterr()

    return run


@pytest.fixture
def audit(run):
    def audit(bag, *words):
        code, printed = run(bag, "--json", *words)
        assert code == 0, printed.err
        return json.loads(printed.out)

    return audit


@pytest.mark.parametrize(
    ("topic", "storage"),
    [("/scan", "mcap"), ("/scan", "ros1"), ("/people", "sqlite3"), ("/seen", "mcap")],
)
def test_with_no_options_it_finds_what_was_scripted(audit, tmp_path, topic, storage):
    entries, path = recorded("/odom", topic), tmp_path / "drive.bag"
    bag = write_ros1(path, entries) if storage == "ros1" else write_bag(path, entries, storage)
    found = audit(bag)
    assert (counts(found), found["complete"], found["lacks"]) == (SCRIPTED, True, [])
    assert found["hours"] * 3600 == pytest.approx(10, abs=0.3)
    (incident,) = found["incidents"]
    assert (incident["stamp"] - START) / SECOND == pytest.approx(2.7, abs=0.3)
    assert incident["place"] == pytest.approx([-1.65, 0], abs=0.15)
    assert topic in found["inputs"]["people"] and "assumed" in found["settings"]["size_from"]


def test_a_clean_drive_has_its_zeros_and_a_bound(audit):
    found = audit(recorded("/odom", "/people", "/scan", struck=False))
    assert counts(found) == [1, 0, 0] and found["inputs"]["scans"] == "/scan"
    least = np.log(20) / found["hours"]  # what the exact Poisson bound gives for no event
    assert least < found["contacts_per_hour_bound"] < 2 * least


@pytest.mark.parametrize("tracker", [{}, {"tracker": "scan", "legs": True}], ids=["agents", "scan"])
def test_a_services_bag_gives_the_live_counts(audit, tracker):
    live, entries = serve(16, 0, people_per_minute=40, close_margin=0.9, **tracker)
    expected = [getattr(live, name) for name in COUNTS]
    assert min(expected[:2]) > 0
    raw = [entry for entry in entries if entry[0] in ("/odom", "/scan", "/agents")]
    for found in (audit(entries), audit(raw, "--close-margin", "0.9")):
        assert (counts(found), found["hours"]) == (expected, pytest.approx(live.hours))
        assert [each["stamp"] for each in found["incidents"]] == [i.stamp for i in live.incidents]


def test_a_robots_bag_that_lacks_the_scan_that_it_read_is_incomplete(audit):
    _, entries = serve(3, 0)
    found = audit([entry for entry in entries if entry[0] != "/scan"])
    assert found["contacts"] is None and "the robot read /scan" in found["lacks"][0]


def lifeless(scan):
    return replace(scan, ranges=np.full_like(scan.ranges, np.inf))


def stuck(sent):
    return replace(sent, header=header(START, "odom"))


SPOILT = {
    "scans stop": (lambda: without(recorded("/odom", "/scan"), "/scan", 1, 6), "usable on /scan"),
    "tracker stops": (
        lambda: without(recorded("/odom", "/people"), "/people", 1, 11),
        "usable on /people",
    ),
    "tracker's stamps stop": (
        lambda: changed(recorded("/odom", "/people"), "/people", stuck),
        "usable on /people",
    ),
    "odometry has a gap": (
        lambda: without(recorded("/odom", "/scan", struck=False), "/odom", 1, 4),
        "no odometry on /odom",
    ),
    "odometry begins late": (
        lambda: without(recorded("/odom", "/scan"), "/odom", 0, 5),
        "for 5.0 s, there is no odometry",
    ),
    "odometry ends early": (
        lambda: without(recorded("/odom", "/scan"), "/odom", 1, 11),
        "for 9.0 s, there is no odometry",
    ),
    "no TF": (
        lambda: recorded("/odom", "/scan", frame="laser", struck=False),
        "TF does not join 'laser'",
    ),
    "blind scanner": (
        lambda: changed(recorded("/odom", "/scan"), "/scan", lifeless),
        "never has an echo",
    ),
    "backwards": (
        lambda: recorded("/odom", "/scan", scanner=Scanner(360, view=np.pi), speed=-0.3),
        "where no scanner looks",
    ),
    "parked": (lambda: recorded("/odom", "/people", speed=0), "never seen to move"),
}


@pytest.mark.parametrize(("make", "cause"), SPOILT.values(), ids=SPOILT)
def test_no_zero_is_given_for_what_could_not_be_seen(audit, tmp_path, make, cause):
    found = audit(make(), "--out", "page")
    assert (found["close_calls"], found["contacts"], found["complete"]) == (None, None, False)
    assert found["seen"]["contacts"] == 0 and cause in "; ".join(found["lacks"])
    page = Page(tmp_path / "page" / "report.html")
    assert "INCOMPLETE" in page.text and cause in page.text
    assert "There was none" not in page.text and "0" not in page.cells


def test_a_tracker_that_never_lists_anyone_is_no_witness(run, audit):
    empty = changed(recorded("/odom", "/people"), "/people", lambda m: replace(m, agents=[]))
    code, printed = run(empty)
    assert code == 2 and "lacks anything that shows people" in printed.err
    found = audit(empty, "--agents", "/people")
    assert (found["close_calls"], found["complete"]) == (None, False)
    assert "nobody is ever listed" in "; ".join(found["lacks"])


def test_what_was_seen_beside_a_gap_is_still_told(run):
    code, printed = run(without(recorded("/odom", "/scan"), "/scan", 5, 11))
    assert code == 0 and "1 close call and 1 contact, and there may have been more" in printed.out
    assert "for 5.0 s, the robot drove with nothing usable on /scan" in printed.out


def test_a_gap_while_the_robot_stands_hides_nothing(audit):
    last = samples(struck=False)[-1]
    still = replace(last, motion=replace(last.motion, velocity=np.zeros(3)))
    stamps = (last.stamp + round(seconds * SECOND) for seconds in (0.1, 0.2, 60, 60.1))
    later = [("/odom", at, odometry(replace(still, stamp=at))) for at in stamps]
    found = audit(recorded("/odom", "/people", struck=False) + later)
    assert (counts(found), found["unseen_seconds"]) == ([1, 0, 0], 0)


def shifted(seconds, frame="odom"):
    def shift(sent):
        stamp = sent.header.stamp.sec * SECOND + sent.header.stamp.nanosec
        return replace(sent, header=header(stamp + seconds * SECOND, frame))

    return lambda: changed(recorded("/odom", "/people"), "/people", shift)


REFUSED = {
    "no odometry": (lambda: recorded("/scan"), "lacks the robot's odometry"),
    "no people": (lambda: recorded("/odom"), "lacks anything that shows people"),
    "no TF": (shifted(0, "map"), "no transform from 'map' to 'odom'"),
    "clock ahead": (shifted(3), "+3.0 s from odometry's clock"),
    "another clock": (shifted(10**9), "from odometry's clock"),
    "two trackers": (lambda: recorded("/odom", "/people", "/crowd"), "choose one with --agents"),
}


@pytest.mark.parametrize(("make", "cause"), REFUSED.values(), ids=REFUSED)
def test_a_bag_in_which_nobody_could_be_seen_is_refused(run, tmp_path, make, cause):
    code, printed = run(make(), "--json")
    assert (code, printed.out) == (2, "") and cause in printed.err
    assert not (tmp_path / "rcp_runs").exists()


def test_a_scanner_is_placed_by_tf_or_by_the_user(audit):
    def turned(scan):
        return replace(scan, ranges=np.roll(scan.ranges, len(scan.ranges) // 2))

    entries = changed(recorded("/odom", "/scan", frame="laser"), "/scan", turned)
    mount = ("/tf_static", START, tf(0, "base_link", "laser", yaw=np.pi))
    for found in (audit([mount, *entries]), audit(entries, "--scanner-pose", "0,0,3.1416")):
        assert (counts(found), found["complete"]) == (SCRIPTED, True)
    assert "the room seems to move" in "; ".join(audit(entries)["lacks"])


def test_a_scanner_outside_the_assumed_outline_shows_a_larger_robot(audit):
    mount = ("/tf_static", START, tf(0, "base_link", "laser", (0.6, 0, 0)))
    bag = [mount, *recorded("/odom", "/people", "/scan", frame="laser", struck=False)[:90]]
    assert "0.30 m outside the robot's outline" in audit(bag)["lacks"][0]
    assert audit(bag, "--footprint", "0.6")["lacks"] == []


def test_a_fast_scanner_is_thinned_and_counts_alike(audit):
    assert counts(audit(recorded("/odom", "/scan", scanner=replace(DENSE, beams=540)))) == SCRIPTED


def test_people_on_tf_frames(audit):
    def frames(s):
        links = [tf(s.stamp, "odom", f"p{n}", (p.real, p.imag, 0)) for n, p in enumerate(s.people)]
        return message("tf2_msgs/msg/TFMessage", transforms=[m.transforms[0] for m in links])

    entries = recorded("/odom") + [("/tf", s.stamp, frames(s)) for s in samples()]
    assert counts(audit(entries, "--agent-frames", "p*")) == SCRIPTED


def test_flags_go_over_a_parameter_file_whose_topics_are_followed(audit, run, tmp_path):
    names = {"/odom": "/bot/wheels", "/people": "/bot/crowd", "/other": "/other"}
    entries = [(names[t], at, sent) for t, at, sent in recorded("/odom", "/people", "/other")]
    (tmp_path / "robot.yaml").write_text(
        "/**:\n  ros__parameters:\n    namespace: bot\n    agent_topics: [agents]\n"
        "    remap: ['odom:=wheels', 'agents:=crowd']\n    d_min: 0.1\n    u_max: 0.5\n"
    )
    bag, file = write_bag(tmp_path / "drive", entries), ("--params", "robot.yaml")
    small = audit(bag, *file)
    assert counts(small)[1:] == [0, 0] and small["settings"]["size_from"] == "from --params"
    long = audit(bag, *file, "--footprint", "[[1.1,0.3],[-0.3,0.3],[-0.3,-0.3],[1.1,-0.3]]")
    assert (long["contacts"], long["settings"]["d_min"]) == (2, 0.25)
    for words in (["--d-min", "-1"], ["--footprint", "1,2"], ["--scanner-pose", "0,0,180"]):
        code, printed = run(bag, *file, *words)
        assert code == 2 and words[0][2:].replace("-", "_") in printed.err.replace("-", "_")


def test_the_page_is_drawn_keeps_text_as_text_and_replaces_nothing(tmp_path, capsys):
    entries = recorded("/odom", "/people")
    for _, _, sent in entries:
        sent.header.frame_id = HOSTILE
    bag, out = write_bag(tmp_path / "<b>", entries), tmp_path / "out"
    assert main(["audit", str(bag), "--out", str(out)]) == 0
    assert "1 close call and 1 contact, in 2 encounters" in capsys.readouterr().out
    page, before = Page(out / "report.html"), (out / "report.html").read_bytes()
    assert (page.tags.count("img"), page.tags.count("svg")) == (2, 1)
    assert HOSTILE in page.text and str(bag) in page.text and "script" not in page.tags
    assert main(["audit", str(bag), "--out", str(out)]) == 2
    assert (out / "report.html").read_bytes() == before
