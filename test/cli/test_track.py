"""`rcp-planner track`, on bags of our own making and on real scans."""

import json
import os
from pathlib import Path

import numpy as np
import pytest
from support.legs import TURTLEBOT, Person, Room, box, drive, laser_scan, odometry
from support.obstacles import START
from support.recordings import crowd, tf, write_bag

from rcp_planner.cli.main import main

WALKERS = [Person(2 - 2j, 0.7j), Person(-1.5 + 2j, -0.7j)]
SCANS = Path(os.environ.get("RCP_PLANNER_DATA", "absent")) / "scans"
real = pytest.mark.skipif(not SCANS.is_dir(), reason="RCP_PLANNER_DATA has no scans")


def record(folder, samples, odom=True):
    entries = []
    for sample in samples:
        entries += [("/scan", sample.stamp, laser_scan(sample))]
        entries += [("/odom", sample.stamp + 1, odometry(sample))] * odom
    return write_bag(folder / "bag", entries)


def track(bag, folder, *flags):
    """The columns t, id and x + iy."""
    out = folder / "people.csv"
    assert main(["track", str(bag), "--out", str(out), *flags]) == 0
    head, *lines = out.read_text().splitlines()
    assert head == "t,id,x,y"
    rows = np.array([line.split(",") for line in lines], dtype=float).reshape(-1, 4)
    return rows[:, 0], rows[:, 1], rows[:, 2:] @ [1, 1j]


@pytest.mark.parametrize("odom", [True, False])
def test_the_table_has_the_walkers_and_calibrate_reads_it(odom, tmp_path, capsys):
    samples = drive(Room(people=WALKERS), 6, twist=lambda t: (0.2 * odom, 0.2 * odom), drift=0)
    times, ids, places = track(record(tmp_path, samples, odom), tmp_path)
    truth = np.array([[walker.at(t - START / 1e9) for walker in WALKERS] for t in times])
    assert (set(ids), len(ids) > 100) == ({1, 2}, True)
    assert np.abs(truth - places[:, None]).min(axis=1).max() < 0.2
    said = capsys.readouterr()
    assert ("the scanner is taken to stand" in said.out, said.err) == (not odom, "")
    flags = ["--alpha", "0.5", "--delta", "0.3", "--per", "track", "--json"]
    assert main(["calibrate", str(tmp_path / "people.csv"), *flags]) == 0
    assert len(json.loads(capsys.readouterr().out)["scores"]) == 2


@pytest.mark.parametrize("twist", [(0.4, 0.0), (0.0, 0.5)])
def test_a_room_that_moves_without_odometry_is_warned_of(twist, tmp_path, capsys):
    room = Room(box(0j, 7 + 4j))
    track(record(tmp_path, drive(room, 7, TURTLEBOT, lambda t: twist), odom=False), tmp_path)
    assert "the room seems to move" in capsys.readouterr().err


def test_scanners_that_tf_places_are_read_together(tmp_path):
    entries = []
    for half, side in enumerate(("right", "left")):
        mount = tf(START, "base_link", side, yaw=(half - 0.5) * np.pi)
        entries.append(("/tf_static", START, mount))
    for sample in drive(Room(people=WALKERS[:1]), 6):
        entries.append(("/odom", sample.stamp, odometry(sample)))
        for half, side in enumerate(("right", "left")):
            entries.append((f"/{side}", sample.stamp, laser_scan(sample, side, half)))
    times, ids, places = track(write_bag(tmp_path / "bag", entries), tmp_path)
    assert (set(ids), len(set(times))) == ({1}, len(times))
    assert places.imag.min() < -1 < 1 < places.imag.max()


def test_bad_input_is_named_and_no_file_is_lost_or_left(tmp_path, capsys):
    bag, out = record(tmp_path, drive(Room(), 0.3)), tmp_path / "people.csv"
    for words, cause in (
        ([write_bag(tmp_path / "tracks", crowd()), "--out", out], "has no LaserScan"),
        ([bag, "--out", out, "--scan-topic", "/odom"], "not sensor_msgs/msg/LaserScan"),
        ([bag, "--out", tmp_path / "nowhere" / "people.csv"], "cannot write"),
        ([bag, "--out", bag / "metadata.yaml"], "exists and is kept"),
    ):
        assert main(["track", *map(str, words)]) == 2
        assert cause in capsys.readouterr().err
    assert sorted(path.name for path in tmp_path.iterdir()) == ["bag", "tracks"]


@real
def test_a_real_walker_is_followed_and_the_panels_beside_them_are_not(tmp_path, capsys):
    times, _, places = track(SCANS / "positive_1.bag", tmp_path)
    in_line = (np.abs(np.angle(places)) < np.radians(15)) & (np.abs(places) < 5)
    assert len(set(times[in_line])) > 180
    assert not ((np.abs(places.real - 1) < 0.25) & (np.abs(places.imag) > 0.6)).any()
    assert "seems to move" not in capsys.readouterr().err


@real
def test_a_real_platform_that_drives_without_odometry_is_warned_of(tmp_path, capsys):
    track(SCANS / "negative_2.bag", tmp_path, "--scan-topic", "/rear_scan")
    assert "the room seems to move" in capsys.readouterr().err
