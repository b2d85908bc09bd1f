"""A robot's bag within its size limit, read back by `rosbags` and by our own reader."""

import errno
import shutil

import numpy as np
import pytest
from rosbags.highlevel import AnyReader
from support.recordings import EPOCH, calibrate, session, typestore, write_bag

from rcp_planner import BadInput
from rcp_planner.recordings.bags.bag import Bag
from rcp_planner.recordings.sources import find_sources
from rcp_planner.recordings.writing import rolling_bag
from rcp_planner.recordings.writing.rolling_bag import RollingBag
from rcp_planner.robot.calibration.settings import ServiceSettings

LIMIT = 400_000
BLOB = "test_msgs/msg/Blob"


def blob(number, size=996):
    """CDR that does not compress."""
    body = np.random.default_rng(number).bytes(size)
    return b"\0\1\0\0" + np.array([number, size], "<u4").tobytes() + body


def record(out, numbers, limit=LIMIT, close=True, watch=lambda: None):
    bag = RollingBag(out, limit)
    for topic, latched in (("/data", 0), ("/static", 100)):
        bag.add_topic(topic, BLOB, "uint32 number\nuint8[] body\n", latched)
    for number, subject in enumerate("aba"):
        bag.write("/static", EPOCH, blob(number, 4), subject)
    for number in numbers:
        bag.write("/data", EPOCH + number * 10**7, blob(number))
        watch()
    if close:
        bag.close()
    return bag


def numbers_in(path, topic="/data"):
    with AnyReader([path]) as reader:
        found = [(c, data) for c, _, data in reader.messages()]
        assert len(found) == reader.message_count
        return [reader.deserialize(data, BLOB).number for c, data in found if c.topic == topic]


def ours(path):
    (source,), _ = find_sources([path])
    bag = Bag(source)
    return [message.number for _, message in bag.messages(["/data"])], bag.warnings


def size(out):
    return sum(file.stat().st_size for file in out.rglob("*") if file.is_file())


def test_the_newest_data_are_kept_and_the_limit_is_never_passed(tmp_path):
    sizes = []
    bag = record(tmp_path, range(1000), watch=lambda: sizes.append(size(tmp_path)))
    assert max(sizes) <= LIMIT and size(tmp_path) > 0.75 * LIMIT
    kept = numbers_in(bag.path)
    assert kept == list(range(kept[0], 1000)) and kept[0] > 500
    assert ours(bag.path) == (kept, [])
    assert numbers_in(bag.path, "/static")[:2] == [2, 1]  # the last word on each subject


def test_restarts_share_one_limit_and_only_our_own_files_are_deleted(tmp_path):
    write_bag(tmp_path / "bag", session([(1.0, 1)])[0])  # as the release left it
    shutil.move(record(tmp_path, range(50)).path, tmp_path / "near_miss")
    foreign = {file: file.read_bytes() for file in tmp_path.rglob("*.*")}
    bags = [record(tmp_path, range(200 * run, 200 * run + 200)).path for run in range(3)]
    assert [(path.name, path.exists()) for path in bags] == [
        ("bag_1", False),
        ("bag_2", True),
        ("bag_3", True),
    ]
    kept = numbers_in(bags[1]) + numbers_in(bags[2])
    assert kept == list(range(kept[0], 600)) and 200 < kept[0] < 400
    assert size(bags[1]) + size(bags[2]) <= LIMIT
    assert {file: file.read_bytes() for file in foreign} == foreign


def test_without_a_limit_all_is_kept(tmp_path):
    assert numbers_in(record(tmp_path, range(600), limit=None).path) == list(range(600))
    with pytest.raises(BadInput, match="megabytes"):
        ServiceSettings(record_limit=0.5)


def test_a_bag_that_is_still_open_is_read_up_to_its_last_chunk(tmp_path):
    bag = record(tmp_path, range(110), close=False)
    kept, warnings = ours(bag.path)
    assert kept == list(range(len(kept))) and len(kept) > 90
    assert "cut short" in warnings[0]
    bag.close()


def test_a_full_disk_stops_the_recording_and_nothing_else(tmp_path, monkeypatch):
    def full(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    bag = record(tmp_path, range(60), close=False)
    monkeypatch.setattr(rolling_bag.Writer, "add_message", full)
    for _ in range(2):
        bag.write("/data", EPOCH, blob(0))
    assert "No space left" in bag.fault
    assert numbers_in(bag.path) == list(range(60))


def test_repeated_radii_and_file_borders_change_no_score(tmp_path, monkeypatch):
    monkeypatch.setattr(rolling_bag, "LARGEST_PART", 4000)
    entries, store = session([(1.0, 20), (0.8, 20)], rollouts=20)[0], typestore()
    bag = RollingBag(tmp_path, None)
    for topic, kind in {topic: sent.__msgtype__ for topic, _, sent in entries}.items():
        bag.add_topic(topic, kind, store.generate_msgdef(kind, ros_version=2)[0])
    for topic, logged, sent in entries:
        data = bytes(store.serialize_cdr(sent, sent.__msgtype__))
        bag.write(topic, logged, data, () if topic == "/radius" else None)
    bag.close()
    assert len(list(bag.path.glob("*.mcap"))) > 2
    split, whole = calibrate(bag.path), calibrate(write_bag(tmp_path / "whole", entries))
    assert (split.scores, split.certificate) == (whole.scores, whole.certificate)


@pytest.mark.ros
@pytest.mark.parametrize(
    "name",
    [
        "nav_msgs/msg/Odometry",
        "visualization_msgs/msg/MarkerArray",
        "rcl_interfaces/msg/ParameterDescriptor",
        "diagnostic_msgs/msg/DiagnosticArray",
        "std_msgs/msg/Empty",
        "rcp_planner/msg/PredictedTubes",
    ],
)
def test_a_definition_written_from_the_class_has_the_types_own_hash(name):
    pytest.importorskip("rcp_planner.msg")
    from rosbags.typesys import Stores, get_types_from_msg, get_typestore

    from rcp_planner.recordings.writing.definitions import definition

    store = get_typestore(Stores.EMPTY)
    store.register(get_types_from_msg(definition(name), name))
    assert store.hash_rihs01(name) == typestore().hash_rihs01(name)
