import random
import re
import shutil
import sqlite3
from contextlib import closing, suppress
from dataclasses import replace

import numpy as np
import pytest
from mcap.writer import CompressionType
from mcap.writer import Writer as McapWriter
from support.recordings import (
    EPOCH,
    SECOND,
    TICK,
    TRACKERS,
    agent_array,
    calibrate,
    crowd,
    header,
    message,
    pose_stamped,
    tf,
    typestore,
    walks,
    warnings_of,
    write_bag,
    write_humble,
    write_ros1,
)

from rcp_planner.errors import BadInput, RcpError
from rcp_planner.prediction.forecaster import Forecaster, PredictionSettings
from rcp_planner.prediction.types import Frame
from rcp_planner.recordings.bags.bag import Bag
from rcp_planner.recordings.sources import find_sources
from rcp_planner.recordings.survey import survey

PATHS = walks()
ENTRIES = crowd(PATHS)
ARRAY = "rcp_planner/msg/AgentArray"


def by_hand(paths=PATHS):
    """Each second's largest error over five steps, at the velocity of the last step."""
    moves = np.diff(paths, axis=0, prepend=paths[:1])
    errors = [
        max(np.linalg.norm(paths[k] + n * moves[k] - paths[k + n], axis=1).max() for n in range(6))
        for k in range(70)
    ]
    return np.reshape(errors, (7, 10)).max(axis=1)


EXPECTED = pytest.approx(by_hand(), abs=1e-9)


def scores(*paths, **values):
    return calibrate(*paths, window=1, **values).scores


def write_chunks(path, compression="ZSTD", schema=None, **options):
    """An MCAP file by the reference writer, in small chunks, with a topic that is not ROS's."""
    text, encoding = schema or (typestore().generate_msgdef(ARRAY, ros_version=2)[0], "ros2msg")
    with path.open("wb") as stream:
        writer = McapWriter(stream, 2000, CompressionType[compression], **options)
        writer.start()
        agents = writer.register_channel(
            "/agents", "cdr", writer.register_schema(ARRAY, encoding, text.encode())
        )
        other = writer.register_channel("/log", "json", 0)
        for _, logged, sent in ENTRIES:
            writer.add_message(
                agents, logged, bytes(typestore().serialize_cdr(sent, ARRAY)), logged
            )
            writer.add_message(other, logged, b"{}", logged)
        writer.finish()
    return path


def write_split(folder, parts=((0, 25), (25, 52), (52, 81)), suffix="mcap"):
    folder.mkdir()
    for number, (start, end) in enumerate(parts, start=9):  # so that 10 must sort after 9
        if suffix == "bag":
            write_ros1(
                folder / f"run_2024-01-01-10-00-{number:02}_{number}.bag", ENTRIES[start:end]
            )
        else:
            part = write_bag(folder.with_name(f"{folder.name}{number}"), ENTRIES[start:end])
            next(part.glob("*.mcap")).rename(folder / f"run_{number}.mcap")
    return folder


def storage(folder):
    return next(file for file in folder.iterdir() if file.name != "metadata.yaml")


FORMS = {
    "mcap": lambda p: storage(write_bag(p, ENTRIES)),
    "mcap, zstd chunks": lambda p: write_chunks(p),
    "mcap, lz4 chunks": lambda p: write_chunks(p, "LZ4"),
    "mcap, no chunks": lambda p: write_chunks(p, use_chunking=False),
    "mcap, no definition": lambda p: write_chunks(p, schema=("", "")),
    "sqlite": lambda p: storage(write_bag(p, ENTRIES, "sqlite3")),
    "sqlite, no definition": lambda p: write_humble(p, ENTRIES),
    "sqlite, compressed messages": lambda p: storage(write_bag(p, ENTRIES, "sqlite3", "MESSAGE")),
    "ros1": lambda p: write_ros1(p, ENTRIES),
    "ros1, lz4": lambda p: write_ros1(p, ENTRIES, "LZ4", chunk=2000),
    "ros1, bz2": lambda p: write_ros1(p, ENTRIES, "BZ2", chunk=2000),
}
WHOLE_ONLY = {
    "compressed sqlite file": lambda p: write_bag(p, ENTRIES, "sqlite3", "FILE"),
    "compressed mcap file": lambda p: write_bag(p, ENTRIES, "mcap", "FILE"),
    "split": write_split,
    "split ros1": lambda p: write_split(p, suffix="bag"),
}


@pytest.mark.parametrize("form", [*FORMS, *WHOLE_ONLY])
def test_every_kind_of_storage_gives_the_same_scores(tmp_path, form):
    (tmp_path / "in").mkdir()
    made = (FORMS | WHOLE_ONLY)[form](tmp_path / "in" / "bag").relative_to(tmp_path / "in")
    result = calibrate((tmp_path / "in").rename(tmp_path / "a b?#%41") / made, window=1)
    assert result.scores == EXPECTED
    assert not result.readings[0].warnings
    assert result.certificate.predictor == Forecaster(PredictionSettings()).spec


@pytest.mark.parametrize("form", FORMS)
def test_file_cut_short_gives_the_whole_rollouts_before_the_cut(tmp_path, form):
    file = FORMS[form](tmp_path / "bag")
    data = file.read_bytes()
    file.write_bytes(data[: len(data) - 4200 if "sqlite" in form else int(0.6 * len(data))])
    result = calibrate(file, window=1)
    assert 2 <= len(result.scores) < 7
    assert result.scores == pytest.approx(by_hand()[: len(result.scores)], abs=1e-9)
    assert "is cut short" in warnings_of(result)


@pytest.mark.parametrize("form", ["mcap", "mcap, zstd chunks", "sqlite", "ros1", "ros1, lz4"])
def test_damage_anywhere_is_an_error_of_ours_or_a_result(tmp_path, form):
    file = FORMS[form](tmp_path / "bag")
    data, rng, results = file.read_bytes(), random.Random(0), 0
    for _ in range(12):
        at = rng.randrange(len(data))
        file.write_bytes(data[:at] + rng.randbytes(40) + data[at + 40 :] * rng.randrange(2))
        with suppress(RcpError):
            results += bool(scores(file))
    assert results


def test_chunk_with_a_wrong_checksum_is_skipped_and_no_rollout_spans_it(tmp_path):
    file = write_chunks(tmp_path / "bag.mcap", "NONE")
    data = file.read_bytes()
    file.write_bytes(data.replace(PATHS[42, 0, 0].tobytes(), np.float64(99).tobytes()))
    result = calibrate(file, window=1)
    assert max(result.scores) < 1
    assert result.certificate.excluded["messages were lost during it"] >= 1
    assert "damaged chunk" in warnings_of(result)
    assert "of 162 declared" in warnings_of(result)


@pytest.mark.parametrize(
    ("edit", "warning"),
    [
        (lambda text: "", "blank or unreadable"),
        (lambda text: text[:150], "blank or unreadable"),
        (lambda text: text.replace("bag.db3", "elsewhere.db3"), None),
        (lambda text: text.replace("sqlite3", "mcap").replace("AgentArray", "Other"), None),
        (lambda text: text.replace("count: 81", "count: 0"), "declares 0 messages; all 81"),
        (lambda text: text.replace("count: 81", "count: 90"), "81 of 90 declared.*9 on /agents"),
    ],
)
def test_wrong_metadata_costs_nothing_and_a_shortfall_is_reported(tmp_path, edit, warning):
    metadata = write_bag(tmp_path / "bag", ENTRIES, "sqlite3") / "metadata.yaml"
    metadata.write_text(edit(metadata.read_text()))
    result = calibrate(tmp_path, window=1)
    assert result.scores == EXPECTED
    found = result.readings[0].warnings
    assert re.search(warning, found[0]) if warning else not found


def test_messages_still_in_the_write_ahead_log_are_read_and_nothing_is_written(tmp_path):
    file = storage(write_bag(tmp_path / "live", ENTRIES[:5], "sqlite3"))
    with closing(sqlite3.connect(file)) as recorder:
        recorder.execute("PRAGMA journal_mode = WAL")
        rows = [(t, bytes(typestore().serialize_cdr(m, ARRAY))) for _, t, m in ENTRIES[5:]]
        recorder.executemany(
            "INSERT INTO messages(topic_id, timestamp, data) VALUES(1, ?, ?)", rows
        )
        recorder.commit()
        shutil.copytree(tmp_path / "live", tmp_path / "crashed")
    for folder in (tmp_path / "crashed", tmp_path / "live"):  # with a log, and closed without one

        def state(folder=folder):
            files = {p.name: (p.read_bytes(), p.stat().st_mtime_ns) for p in folder.iterdir()}
            return files, folder.stat().st_mtime_ns

        before = state()
        assert scores(folder) == EXPECTED
        folder.chmod(0o555)
        assert scores(folder) == EXPECTED
        folder.chmod(0o755)
        assert state() == before


def test_folder_of_bags_pools_them_and_passes_over_what_is_no_recording(tmp_path):
    other = walks(seed=1)
    write_bag(tmp_path / "a_later", crowd(other, start=EPOCH + 100 * SECOND))
    write_bag(tmp_path / "b_earlier", ENTRIES, "sqlite3")
    write_bag(tmp_path / "no_agents", [("/pose", EPOCH, pose_stamped(EPOCH, (0, 0)))])
    (tmp_path / "notes.txt").write_text("two runs in the hall")
    (tmp_path / "broken.mcap").write_bytes(b"")
    result = calibrate(tmp_path, window=1)
    assert result.scores == pytest.approx([*by_hand(), *by_hand(other)], abs=1e-9)
    assert warnings_of(result).count("passed over") == 3


def test_numbered_files_that_do_not_follow_in_time_are_separate_recordings(tmp_path):
    folder = write_split(tmp_path / "runs", [(0, 20), (50, 81)])
    assert calibrate(folder, per="file").certificate.rollouts == 2


def test_missing_definition_names_the_option_that_supplies_it(tmp_path):
    def walkers(at):
        return message(
            "lab_msgs/msg/Crowd", walkers=[{"number": n, "place": p} for n, p in enumerate(at)]
        )

    file = write_humble(
        tmp_path / "bag", [("/c", EPOCH + k * TICK, walkers(at)) for k, at in enumerate(PATHS)]
    )
    paths = {"agent_topics": "c", "tracker_list": "walkers", "tracker_position": "place"}
    for values in ({}, paths):
        with pytest.raises(BadInput, match="--msg-path"):
            scores(file, **values)
    folder = tmp_path / "src" / "lab_msgs" / "msg"
    folder.mkdir(parents=True)
    for name in ("Crowd", "Walker"):
        (folder / f"{name}.msg").write_text(TRACKERS[f"lab_msgs/msg/{name}"])
    result = calibrate(file, window=1, msg_path=[str(tmp_path / "src")], **paths)
    assert result.scores == EXPECTED
    assert "log time is the clock" in warnings_of(result)


def test_definition_in_idl_is_read(tmp_path):
    idl = """module lab { module msg { struct Spot { double x; double y; }; }; };"""
    with (tmp_path / "bag.mcap").open("wb") as stream:
        writer = McapWriter(stream)
        writer.start()
        text = f"{'=' * 80}\nIDL: lab/msg/Spot\n{idl}".encode()
        spot = writer.register_channel(
            "/spot", "cdr", writer.register_schema("lab/msg/Spot", "ros2idl", text)
        )
        for k, at in enumerate(PATHS[:, 0]):
            writer.add_message(spot, EPOCH + k * TICK, b"\0\1\0\0" + at.astype("<f8").tobytes(), 0)
        writer.finish()
    assert scores(tmp_path, agent_topics="/spot") == pytest.approx(by_hand(PATHS[:, :1]))


def test_two_topics_that_fit_are_not_chosen_between(tmp_path):
    poses = message("geometry_msgs/msg/PoseArray", header=header(EPOCH), poses=[{}])
    assert (
        scores(write_bag(tmp_path / "a", [("/particlecloud", EPOCH, poses), *ENTRIES])) == EXPECTED
    )
    bag = write_bag(tmp_path / "b", [("/legs", EPOCH, poses), *ENTRIES])
    with pytest.raises(BadInput, match="/agents, /legs; choose one with --agents"):
        scores(bag)
    assert scores(bag, agent_topics="agents") == EXPECTED
    with pytest.raises(BadInput, match=r"no topic /people; its topics: /agents \(rcp_planner"):
        scores(bag, agent_topics="/people")


def test_agents_on_a_topic_each_or_on_tf_give_the_same_scores(tmp_path):
    entries = []
    for k, everyone in enumerate(PATHS):
        stamp = EPOCH + k * TICK
        entries.append(("/tf", stamp, tf(stamp, "map", "base_link", (k * k, 0, 0))))
        for agent, at in enumerate(everyone):
            entries.append((f"/p{agent}/pose", stamp, pose_stamped(stamp, at)))
            entries.append(("/tf", stamp, tf(stamp, "map", f"person_{agent}", at)))
    bag = write_bag(tmp_path / "bag", entries)
    assert scores(bag, agent_topics="/p*/pose") == EXPECTED
    assert scores(bag, agent_frames="person_0,person_1,person_2") == EXPECTED
    with pytest.raises(BadInput, match="--agent-frames"):
        scores(bag, agent_topics="/tf")
    with pytest.raises(BadInput, match="no agent was seen on ghost"):
        scores(bag, agent_frames="ghost")


def seen_from_a_robot():
    """A turning robot's camera sees the agents, and itself."""
    entries = [("/tf_static", EPOCH, tf(0, "base_link", "camera", (0.5, 0, 0)))]
    for k, everyone in enumerate(PATHS):
        stamp, yaw, at = EPOCH + k * TICK, 0.2 * k, np.array([-5 - np.sin(k), 0.1 * k])
        turn = np.array([[np.cos(yaw), -np.sin(yaw)], [np.sin(yaw), np.cos(yaw)]])
        seen = (np.vstack([everyone, at]) - at) @ turn - [0.5, 0]
        odometry = message(
            "nav_msgs/msg/Odometry", header=header(stamp, "odom"), pose__pose__position=at
        )
        entries += [
            ("/odom", stamp, odometry),
            ("/tf", stamp, tf(stamp, "odom", "base_link", at, yaw)),
            ("/agents", stamp, agent_array(stamp, seen, "camera")),
        ]
    return entries


def test_agents_seen_from_a_moving_robot_are_brought_into_its_odometry_frame(tmp_path):
    entries = seen_from_a_robot()
    assert scores(write_bag(tmp_path / "a", entries), ego_distance=0.3) == EXPECTED
    by_topic = write_bag(tmp_path / "by_topic", sorted(entries, key=lambda entry: entry[0]))
    assert scores(by_topic, ego_id="3") == EXPECTED
    late = [(topic, logged + 4 * TICK * (topic == "/tf"), sent) for topic, logged, sent in entries]
    late_tf = write_bag(tmp_path / "late", sorted(late, key=lambda entry: entry[1]))
    assert scores(late_tf, ego_id="3", tf_tolerance=0) == EXPECTED


def test_moving_frame_is_never_quietly_taken_for_a_fixed_one(tmp_path):
    entries = seen_from_a_robot()
    with pytest.raises(BadInput, match="no transform from 'camera' to 'odom'"):
        scores(write_bag(tmp_path / "a", [entry for entry in entries if entry[0] != "/tf"]))
    alone = write_bag(tmp_path / "b", [entry for entry in entries if entry[0] == "/agents"])
    assert "nothing shows that the frame camera stands" in warnings_of(calibrate(alone, window=1))


def restamped(stamp):
    return [
        (t, logged, replace(m, header=header(stamp(k)))) for k, (t, logged, m) in enumerate(ENTRIES)
    ]


@pytest.mark.parametrize(
    "stamp",
    [
        lambda k: 0,
        lambda k: SECOND,
        lambda k: (1 + k // 10) * SECOND,
        lambda k: (9 + min(k, 30)) * TICK,
    ],
    ids=["zero", "frozen", "whole seconds", "frozen midway"],
)
def test_log_time_stands_in_for_stamps_that_are_absent_or_frozen(tmp_path, stamp):
    result = calibrate(write_bag(tmp_path / "bag", restamped(stamp)), window=1)
    assert result.scores == EXPECTED
    assert "log time is the clock" in warnings_of(result)


def test_stamps_are_the_clock_in_a_slow_simulation_that_pauses(tmp_path):
    sent = [m for _, _, m in restamped(lambda k: (1 + k) * TICK)]
    sent[30:30] = [sent[29]] * 20 + [sent[27]]
    entries = [("/agents", EPOCH + 3 * k * TICK, m) for k, m in enumerate(sent)]
    result = calibrate(write_bag(tmp_path / "bag", entries), window=1)
    assert result.scores == EXPECTED
    assert "21 times, a message with a repeated or late stamp" in warnings_of(result)


def test_no_rollout_spans_a_jump_back_or_a_long_gap(tmp_path):
    other = walks(seed=1)
    again = [(t, logged + 9 * SECOND, m) for t, logged, m in crowd(other)]
    result = calibrate(write_bag(tmp_path / "jump", ENTRIES + again), window=1)
    whole = [rollout.score for rollout in result.rollouts if not rollout.flaw]
    assert whole == pytest.approx([*by_hand(), *by_hand(other)], abs=1e-9)
    assert "1 times, time jumped back" in warnings_of(result)
    result = calibrate(write_bag(tmp_path / "gap", ENTRIES[:33] + ENTRIES[50:]), window=1)
    assert result.certificate.excluded["the agents' data has a gap"] == 2  # and the one before
    assert calibrate(tmp_path / "jump", per="track").certificate.rollouts == 6


def test_tracks_of_a_bag_whose_agents_share_one_id_are_told_apart(tmp_path):
    entries = [
        (
            "/agents",
            EPOCH + k * TICK,
            agent_array(EPOCH + k * TICK, np.roll(at, k, 0), ids=["0"] * 3),
        )
        for k, at in enumerate(PATHS)
    ]
    bag = write_bag(tmp_path / "bag", entries)
    assert scores(bag) == EXPECTED
    coarse = PATHS[::4]
    errors = coarse[1] + np.arange(9)[:, None, None] * (coarse[1] - coarse[0]) - coarse[1:10]
    assert calibrate(bag, per="track").scores == pytest.approx(
        np.linalg.norm(errors, axis=-1).max(0)
    )


def test_per_file_scores_the_whole_recording(tmp_path):
    forecaster, worst = Forecaster(PredictionSettings()), 0.0
    for k, at in enumerate(PATHS):
        path = forecaster.update(Frame(k * TICK, tuple("012"), at)).positions.swapaxes(0, 1)
        worst = max(worst, np.linalg.norm(path[: 81 - k] - PATHS[k : k + 6], axis=-1).max())
    bags = write_bag(tmp_path / "a", ENTRIES), write_bag(tmp_path / "b", crowd(2 * PATHS))
    assert calibrate(*bags, per="file").scores == pytest.approx([worst, 2 * worst])


PUBLIC = {
    "rosbag2_humble_talker": 20,
    "rosbag2_jazzy_services_mcap": 10,
    "rosbag2_humble_zstd_file_split": 775,
    "rosbag2_humble_split_no_metadata": 52,
    "rosbag2_foxy_cdr_test": 7,
    "rosbag2_foxy_empty": 0,
    "roblab_pose_cov": 1203,
    "turtlebot3_walker_odom_tf": 9432,
    "neato_fleet_empty_odom": 11241,
    "skeletons_custom_type": 373,
    "sean_3_people_arka_duz_2": 4711,
    "ros1_example_lz4": 8647,
    "crazyflie_2_drones_takeoff0": 127,
}


@pytest.mark.parametrize("name", PUBLIC)
def test_public_bags_are_read_whole(shared_data, name):
    ((source,), _) = find_sources([shared_data / "bags" / name])
    bag = Bag(source)
    assert (bag.count, bag.warnings) == (PUBLIC[name], [])


def test_public_bag_has_the_same_three_people_on_both_topics(shared_data):
    bag = shared_data / "bags" / "sean_3_people_arka_duz_2"
    topics = ("/social_sim/agents", "/social_sim/agent_positions")
    first, second = (
        calibrate(bag, agent_topics=t, window=1, alpha=0.1, delta=0.05) for t in topics
    )
    assert {rollout.agents for rollout in first.rollouts + second.rollouts} == {3}
    assert first.scores == pytest.approx(second.scores)


def test_public_bag_of_a_robot_alone_has_no_agents(shared_data):
    found = survey([shared_data / "bags" / "turtlebot3_walker_odom_tf"], {})
    assert found["command"] is None
    assert "no agents were found. Its topics: /clock" in found["advice"]
