import numpy as np
import pytest
from support.recordings import EPOCH, SECOND, agent_array, header, message, pose_stamped, tf

from rcp_planner.errors import BadInput
from rcp_planner.perception.tracker_reader import TrackerReader
from rcp_planner.perception.trackers import PRESETS, TrackerSettings, tracker_format

P, V, NAN = (1, 2, 3), (0.5, 0, 0), (np.nan,) * 3
LEFT = (0, 0, np.sqrt(0.5), np.sqrt(0.5))
UUID, HEX = list(range(16)), bytes(range(16)).hex()
TICK = SECOND // 10
# preset: the list's name, one agent, and the id and velocity that it stands for
LISTS = {
    "rcp_planner": ("agents", {"id": "a", "position": P, "velocity": V}, "a", NAN),
    "people": ("people", {"name": "a", "position": P, "velocity": V}, "a", V),
    "hunav": ("agents", {"id": 7, "position__position": P, "velocity__linear": V}, "7", V),
    "pedsim": ("agent_states", {"id": 7, "pose__position": P, "twist__linear": V}, "7", V),
    "spencer": (
        "tracks",
        {"track_id": 7, "pose__pose__position": P, "twist__twist__linear": V},
        "7",
        V,
    ),
    "vision": ("detections", {"bbox__center__position": P}, "", NAN),
    "autoware": (
        "objects",
        {
            "object_id__uuid": UUID,
            "kinematics__pose_with_covariance__pose__position": P,
            "kinematics__pose_with_covariance__pose__orientation": LEFT,
            "kinematics__twist_with_covariance__twist__linear": V,
        },
        HEX,
        (0, 0.5, 0),
    ),
    "nav2": ("obstacles", {"uuid__uuid": UUID, "position": P, "velocity": V}, HEX, V),
    "motion_capture": (
        "poses",
        {"name": "cf1", "pose__position": P, "pose__orientation": (np.nan,) * 4},
        "cf1",
        NAN,
    ),
    "pose_array": ("poses", {"position": P}, "", NAN),
}


def intake(dim=2, live=True, **values):
    return TrackerReader(TrackerSettings(**values), dim, live)


@pytest.mark.parametrize("preset", LISTS)
def test_each_preset_reads_its_tracker(preset):
    name, agent, expected_id, velocity = LISTS[preset]
    sent = message(PRESETS[preset].type, header=header(EPOCH), **{name: [agent]})
    frame = intake(dim=3, tracker=preset).read("agents", sent, 0)
    assert (frame.stamp, frame.ids, frame.positions.tolist()) == (EPOCH, (expected_id,), [list(P)])
    np.testing.assert_allclose(frame.velocities, [velocity], atol=1e-12)


def test_yaw_in_z_does_not_leak_through_a_tilted_frame():
    reader = intake(tracker="hunav_people", fixed_frame="odom")
    reader.transforms.add(tf(0, "odom", "map", rotation=(0, 0.1, 0, 1)), static=True)
    people = [{"position": (0, 2, 3.1)}]
    frame = reader.read("", message(reader.format.type, header=header(EPOCH), people=people), 0)
    assert frame.positions.tolist() == [[0, 2]]


def test_custom_type_without_a_header_goes_by_receipt():
    reader = intake(
        tracker_type="lab_msgs/Crowd",
        tracker_list="walkers",
        tracker_id="number",
        tracker_position="place",
    )
    sent = message("lab_msgs/msg/Crowd", walkers=[{"number": 4, "place": [1, 2]}])
    frame = reader.read("agents", sent, EPOCH)
    assert (frame.stamp, frame.ids, frame.positions.tolist()) == (EPOCH, ("4",), [[1, 2]])


def test_zero_stamp_goes_by_receipt_and_an_empty_list_is_nobody():
    frame = intake().read("agents", agent_array(0, []), EPOCH)
    assert (frame.stamp, frame.positions.shape) == (EPOCH, (0, 2))


def test_agents_in_a_sensor_frame_are_moved_and_turned():
    reader = intake(tracker="people", fixed_frame="odom")
    people = [{"position": (1, 0, 0), "velocity": V}]
    sent = message(reader.format.type, header=header(EPOCH, "laser"), people=people)
    with pytest.raises(BadInput, match="from 'laser' to 'odom'"):
        reader.read("agents", sent, 0)
    reader.transforms.add(tf(EPOCH, "odom", "laser", (10, 0, 0), np.pi / 2))
    frame = reader.read("agents", sent, 0)
    assert [*frame.positions[0], *frame.velocities[0]] == pytest.approx([10, 1, 0, 0.5])


def test_position_that_is_not_finite_stops_a_robot_and_is_counted_in_a_recording():
    sent = agent_array(EPOCH, [(np.nan, 0), (1, 1)])
    with pytest.raises(BadInput, match="not finite"):
        intake().read("agents", sent, 0)
    reader = intake(live=False)
    assert reader.read("agents", sent, 0).ids == ("1",)
    assert reader.losses == {"a position was not finite": 1}


def test_wrong_path_names_the_field():
    with pytest.raises(BadInput, match=r"cannot read agents as .*'place'"):
        intake(tracker_position="place").read("agents", agent_array(EPOCH, [P]), 0)


def test_person_next_to_the_robot_is_never_taken_for_it():
    sent = agent_array(EPOCH, [(0.2, 0), (0.01, 0), (3, 0)])
    for values, kept in [({}, "012"), ({"ego_distance": 0.3}, "02"), ({"ego_id": "1"}, "02")]:
        reader = intake(**values)
        reader.set_ego([0, 0])
        assert reader.read("agents", sent, 0).ids == tuple(kept)
    shared = agent_array(EPOCH, [(0, 0), (1, 0)], ids=["0", "0"])
    assert len(intake(ego_id="0").read("agents", shared, 0).ids) == 2


def play(reader, ticks, silent=()):
    """Agent a walks along x and b along y, at 1 m/s; b reports 30 ms after a."""
    frames = []
    for tick in ticks:
        for topic, offset, axis in (("a", 0, 0), ("b", 3 * TICK // 10, 1)):
            stamp = tick * TICK + offset
            if topic not in silent:
                sent = pose_stamped(EPOCH + stamp, np.eye(3)[axis] * stamp / SECOND)
                frames.append(reader.read(topic, sent, 0))
    return [frame for frame in frames if frame is not None]


def test_topics_out_of_phase_give_true_positions_once_a_round():
    frames = play(intake(tracker="pose_stamped", agent_topics=["a", "b"]), range(20))
    assert len(frames) == 19
    for frame in frames:
        assert frame.ids == ("a", "b")
        assert frame.positions == pytest.approx(np.eye(2) * (frame.stamp - EPOCH) / SECOND)


@pytest.mark.parametrize("heard", [0, 10])
def test_silent_topic_is_not_nobody(heard):
    reader = intake(tracker="pose_stamped", agent_topics=["a", "b"])
    play(reader, range(heard))
    assert all(f.ids == ("a", "b") for f in play(reader, range(heard, heard + 5), silent="b"))
    for tick in range(heard + 6, heard + 30):
        with pytest.raises(BadInput, match="b has been silent"):
            play(reader, [tick], silent="b")
    resumed = [reader.read("b", pose_stamped(EPOCH + (heard + 30) * TICK, P), 0)]
    resumed += play(reader, range(heard + 31, heard + 35))
    assert {frame.ids for frame in resumed if frame} == {("a", "b")}


def test_recording_goes_on_without_a_silent_topic_and_counts_it():
    reader = intake(live=False, tracker="pose_stamped", agent_topics=["a", "b"])
    play(reader, range(10))
    frames = play(reader, range(10, 30), silent="b")
    assert all(frame.stamp <= EPOCH + 10 * TICK for frame in frames if "b" in frame.ids)
    assert frames[-1].ids == ("a",)
    assert sum(reader.losses.values()) == 1


def test_merging_starts_anew_after_a_jump_back():
    reader = intake(tracker="pose_stamped", agent_topics=["a", "b"])
    play(reader, range(100, 110))
    assert [frame.stamp // TICK - EPOCH // TICK for frame in play(reader, range(4))] == [0, 1, 2]


def test_tf_frames_come_and_go_and_other_frames_are_not_agents():
    reader = intake(agent_frames=["person_*"], fixed_frame="map")
    assert reader.topics == ("/tf",)
    reader.transforms.add(tf(0, "map", "room", (10, 0, 0)), static=True)
    frames = []
    for tick in range(12):
        for child in ["base_link", "person_1", "/person_2"][: 3 if tick < 5 else 2]:
            sent = tf(EPOCH + tick * TICK, "room", child, (tick, 0, 0), rotation=(np.nan,) * 4)
            frames.append(reader.read("/tf", sent, 0))
    frames = [frame for frame in frames if frame]
    assert frames[2].ids == ("person_1", "person_2")
    assert (frames[-1].ids, frames[-1].positions.tolist()) == (("person_1",), [[21, 0]])


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"tracker": "tf"}, "agent_frames"),
        ({"tracker_type": "Crowd"}, "pkg/msg/Name"),
        ({"tracker_type": "lab_msgs/Crowd"}, "tracker_position"),
        ({"tracker_id": "a[0]"}, "tracker_id"),
        ({"agent_topics": ["a", "b"]}, "one topic"),
        ({"agent_topics": []}, "empty"),
    ],
)
def test_settings_that_cannot_work_fail_at_once(values, cause):
    with pytest.raises(BadInput, match=cause):
        tracker_format(TrackerSettings(**values))


def tf_round(reader, tick, lags):
    """Each person reports once, with a stamp so many ticks behind."""
    now = EPOCH + tick * TICK // 3
    sent = (tf(now - lag * TICK, "map", name, P) for name, lag in lags.items())
    return [frame for frame in [reader.read("/tf", each, now) for each in sent] if frame]


def test_someone_whose_stamps_lag_is_kept_or_is_a_reason_to_stop():
    reader = intake(agent_frames=["*"])
    frames = [frame for tick in range(60) for frame in tf_round(reader, tick, {"a": 0, "b": 1})]
    assert {frame.ids for frame in frames[2:]} == {("a", "b")}
    with pytest.raises(BadInput, match="c's stamps"):
        tf_round(reader, 60, {"c": 8})


def test_one_stamp_from_the_future_does_not_stop_the_frames_for_good():
    reader = intake(agent_frames=["*"])
    with pytest.raises(BadInput, match="future"):
        tf_round(reader, 0, {"a": 0, "x": -36_000})
    assert tf_round(reader, 1, {"a": 0})


@pytest.mark.parametrize("mended", [True, False], ids=["is placed again", "leaves"])
@pytest.mark.parametrize(
    ("parent", "at", "ahead", "cause"),
    [
        ("lost_camera", P, 0, "no transform"),
        ("map", NAN, 0, "not finite"),
        ("map", P, 9, "future"),
    ],
)
def test_the_others_frames_do_not_end_the_stop_for_someone_who_cannot_be_placed(
    parent, at, ahead, cause, mended
):
    reader = intake(agent_frames=["*"], fixed_frame="map")
    for tick in range(30):
        now = EPOCH + tick * TICK // 3
        with pytest.raises(BadInput, match=cause):
            reader.read("/tf", tf(now + ahead * SECOND, parent, "b", at), now)
        if tick:
            with pytest.raises(BadInput, match=cause):
                tf_round(reader, tick, {"a": 0})
    present, since = ({"b": 0, "a": 0}, 30) if mended else ({"a": 0}, 45)
    frames = [frame for tick in (since, since + 1) for frame in tf_round(reader, tick, present)]
    assert set(frames[-1].ids) == set(present)


def test_ego_distance_takes_no_person_for_a_robot_that_ego_id_has_found():
    listed = intake(ego_id="robot", ego_distance=1.0)
    listed.set_ego((0, 0, 0))
    for tick, name in enumerate(["robot", "renamed", "robot"]):
        sent = agent_array(EPOCH + tick * TICK, [(0, 0, 0), (0.7, 0, 0)], ids=[name, "a"])
        assert listed.read("agents", sent, 0).ids == ("a",)
    by_tf = intake(agent_frames=["*"], ego_id="robot", ego_distance=1.0)
    by_tf.set_ego(P)
    assert [frame.ids for frame in tf_round(by_tf, 0, {"robot": 0, "a": 0})] == [("a",)]
