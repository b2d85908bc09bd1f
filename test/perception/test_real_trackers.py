"""What cameras, leg detectors and markers do that a plain list of people does not."""

import contextlib
from types import SimpleNamespace as Fields

import numpy as np
import pytest
from support.recordings import EPOCH, SECOND, TICK, agent_array, header, tf
from support.trackers import (
    LINE_LIST,
    SPHERE,
    SPHERE_LIST,
    TEXT,
    detection,
    detections,
    hypothesis,
    marker,
    markers,
    point,
    yolo,
    zed,
)

from rcp_planner.errors import BadInput
from rcp_planner.perception.tracker_reader import TrackerReader
from rcp_planner.perception.trackers import TrackerSettings, tracker_format

OPTICAL = "oak_rgb_camera_optical_frame"
OAK = detections(detection((208, 150, 0), hypothesis("15", at=(0.5, 0.2, 1.5))), frame=OPTICAL)


def reader(dim=2, live=True, **values):
    """The robot stands at (10, 0) and faces +y. Its cameras are at its centre and look ahead."""
    made = TrackerReader(TrackerSettings(**{"fixed_frame": "map", **values}), dim, live)
    made.transforms.add(tf(0, "map", "base_link", (10, 0, 0), np.pi / 2), static=True)
    made.transforms.add(tf(0, "base_link", "zed_left_camera_frame"), static=True)
    made.transforms.add(tf(0, "base_link", OPTICAL, rotation=(-0.5, 0.5, -0.5, 0.5)), static=True)
    return made


def places(sent, **values):
    return reader(**values).read("agents", sent, EPOCH).positions.round(9).tolist()


def test_depthai_is_read_in_metres_through_its_optical_frame():
    assert places(OAK, tracker="depthai") == [[10.5, 1.5]]
    for path in ("results[0].pose.pose.position", "results[-1].pose.pose.position"):
        assert places(OAK, tracker="vision", tracker_position=path) == [[10.5, 1.5]]


@pytest.mark.parametrize("live", [True, False])
@pytest.mark.parametrize("frame", [OPTICAL, "base_link"])
def test_depthais_pixels_are_refused_and_the_preset_is_named(frame, live):
    with pytest.raises(BadInput, match=r"pixels \(208, 150\).*tracker to depthai"):
        places(detections(*OAK.detections, frame=frame), tracker="vision", live=live)


def test_a_flat_box_far_away_in_a_map_is_no_pixel():
    same = detection((208, 150, 0), hypothesis("person", at=(208, 150, 0.9)))
    unset = detection((300, 150, 0), hypothesis("person"))
    assert places(detections(same, unset), tracker="vision") == [[208, 150], [300, 150]]


@pytest.mark.parametrize(
    ("at", "cause"), [((320, 240, 0), "pixels"), ((5, 2, 1500), "millimetres")]
)
def test_any_tracker_in_an_optical_frame_must_give_metres(at, cause):
    with pytest.raises(BadInput, match=cause):
        places(agent_array(EPOCH, [at], OPTICAL))


def test_millimetres_are_told_by_speed_and_stay_refused_when_people_stand_still():
    def walk(intake, ticks):
        sent = [agent_array(EPOCH + t * TICK, [(120.0 * min(t, 15), 2000)]) for t in ticks]
        return [intake.read("agents", each, 0) for each in sent]

    assert walk(reader(tracker_scale=0.001), range(20))[-1].positions.tolist() == [[1.8, 2]]
    intake = reader()
    for ticks in (range(15), [40], [50]):
        with pytest.raises(BadInput, match=r"1200 units a second.*tracker_scale"):
            walk(intake, ticks)


def test_shuffled_ids_a_jump_of_the_map_and_cars_are_not_taken_for_millimetres():
    intake, rng = reader(), np.random.default_rng(0)
    crowd = rng.uniform(-50, 50, (30, 2))
    for tick in range(200):
        at = rng.permutation(crowd) + np.array([4.0 * tick, 500.0 * (tick // 20)])
        assert len(intake.read("agents", agent_array(EPOCH + tick * TICK, at), 0).ids) == 30


def test_an_optical_frame_is_no_fixed_frame_in_two_dimensions():
    with pytest.raises(BadInput, match=r"optical frame.*depth"):
        reader(fixed_frame=OPTICAL)
    with pytest.raises(BadInput, match=r"optical frame.*depth"):
        places(OAK, tracker="depthai", fixed_frame="")
    assert places(OAK, tracker="depthai", fixed_frame=OPTICAL, dim=3) == [[0.5, 0.2, 1.5]]


def test_someone_without_depth_stops_a_robot_and_is_counted_in_a_recording():
    sent = detections(detection((1, 1, 0), hypothesis("15")), *OAK.detections, frame=OPTICAL)
    with pytest.raises(BadInput, match="no depth"):
        places(sent, tracker="depthai")
    intake = reader(tracker="depthai", live=False)
    assert len(intake.read("agents", sent, 0).ids) == 1
    assert intake.losses == {"the camera had no depth for an agent": 1}


def test_an_index_past_the_end_names_the_list():
    with pytest.raises(BadInput, match=r"results has 0 items"):
        places(detections(detection((1, 1, 0))), tracker="depthai")


def test_yolo_boxes_are_in_their_own_frame_and_not_the_images():
    sent = detections(yolo((2, 0, 1)), yolo((3, 4, 1), "map"), frame=OPTICAL)
    assert places(sent, tracker="yolo_ros") == [[10, 2], [3, 4]]
    assert places(sent, tracker_type="yolov8_msgs/DetectionArray") == [[10, 2], [3, 4]]
    with pytest.raises(BadInput, match="2-D topic"):
        places(detections(yolo((0, 0, 0), ""), frame=OPTICAL), tracker="yolo_ros")


def test_leg_detectors_people_are_placed_by_their_own_headers():
    intake = reader(tracker="leg_detector")
    intake.transforms.add(tf(EPOCH, "map", "laser", (0, 0, 0)))
    intake.transforms.add(tf(EPOCH + TICK, "map", "laser", (1, 0, 0)))
    person = Fields(header=header(EPOCH + TICK // 2, "laser"), object_id="a|b", pos=point(2, 0))
    sent = Fields(header=header(EPOCH + TICK, ""), people=[person])
    assert intake.read("agents", sent, 0).positions.tolist() == [[2.5, 0]]
    person.header.frame_id = ""
    with pytest.raises(BadInput, match=r"no frame.*default_frame"):
        intake.read("agents", sent, 0)


def test_an_items_header_counts_for_any_tracker_unless_it_is_turned_off():
    sent = detections(detection((2, 0, 1), frame="base_link"), detection((2, 0, 1)))
    assert places(sent, tracker="vision") == [[10, 2], [2, 0]]
    assert places(sent, tracker="vision", tracker_frame="none") == [[2, 0], [2, 0]]


def test_an_empty_frame_is_never_taken_quietly_for_the_fixed_one():
    bare, intake = agent_array(EPOCH, [(2, 0)], ""), reader()
    assert intake.warnings == []
    intake.read("agents", bare, 0)
    assert "names no frame, so map is assumed" in intake.warnings[0]
    intake.read("agents", agent_array(EPOCH, [(2, 0)], "base_link"), 0)
    with pytest.raises(BadInput, match="no frame"):
        intake.read("agents", bare, 0)
    assert places(bare, default_frame="base_link") == [[10, 2]]


def test_chairs_and_doubtful_detections_are_left_out_and_counted():
    chair = ("Chair", 90, (np.nan, 0, 0))
    sent = zed(("Person", 80, (1, 0, 0)), chair, ("Person", 30, (3, 0, 0)))
    intake = reader(tracker="zed", agent_classes=["person"], min_score=0.5)
    assert intake.read("agents", sent, 0).ids == ("0",)
    assert intake.filter.ignored == {"Chair": 1, "a score under min_score": 1}
    assert intake.warnings == []


def test_an_object_is_kept_if_any_hypothesis_fits_or_if_it_is_not_judged():
    kinds = {
        "second": [hypothesis("chair", 0.7), hypothesis("person", 0.6)],
        "unlikely": [hypothesis("chair", 0.9), hypothesis("person", 0.1)],
        "no class": [],
        "blank": [hypothesis("", 0.0)],
        "nan": [hypothesis("person", np.nan)],
    }
    sent = detections(*(detection((1, 1, 1), *found, name=name) for name, found in kinds.items()))
    intake = reader(tracker="vision", agent_classes=["person"], min_score=0.5)
    assert intake.read("agents", sent, 0).ids == ("second", "no class", "blank", "nan")


def test_classes_that_would_hide_people_are_refused_or_warned_of():
    for label in ("Person", "Body_3"):
        with pytest.raises(BadInput, match=f"leaves out the class '{label}'"):
            places(zed((label, 80, (1, 0, 0))), tracker="zed", agent_classes=["persn"])
    with pytest.raises(BadInput, match="numbers its classes"):
        places(OAK, tracker="depthai", agent_classes=["person"])
    intake = reader(tracker="depthai", agent_classes=["0"])
    assert intake.read("agents", OAK, 0).ids == ()
    assert intake.warnings[0].endswith("all that was seen so far: 15")


def test_one_person_drawn_as_body_head_and_label_is_one_agent():
    sent = markers(
        marker((9, 9, 0), number=7),
        marker((0, 0, 0), action=3, frame="", stamp=0),
        marker((2, 0, 0.8), frame="base_link"),
        marker((2, 0, 1.7), SPHERE, "head", frame="base_link"),
        marker((2.3, 0, 2), TEXT, "label"),
        marker((5, 5, 0), number=2),
        marker((0, 0, 0), number=2, action=2),
    )
    frame = reader(tracker="markers").read("agents", sent, EPOCH + SECOND)
    assert (frame.stamp, frame.ids) == (EPOCH, ("body/1",))
    assert frame.positions == pytest.approx(np.array([[10, 2]]))


def test_a_marker_with_an_unknown_action_is_not_taken_for_a_deletion():
    assert places(markers(marker((2, 1, 0), action=1)), tracker="markers") == [[2, 1]]


def test_a_list_marker_is_its_points_and_lines_alone_are_no_empty_room():
    turned = {"pose__orientation": (0, 0, 1, 0), "points": [{"x": 1.0}, {"y": 2.0}]}
    sent = markers(marker((5, 0, 0), SPHERE_LIST, **turned))
    assert places(sent, tracker="markers") == [[4, 0], [5, -2]]
    boxes = markers(marker((1, 1, 0), LINE_LIST, "trails"))
    with pytest.raises(BadInput, match="only text, arrows or lines"):
        places(boxes, tracker="markers")
    assert places(boxes, tracker="markers", agent_classes=["body"]) == []


def test_an_empty_marker_array_does_not_run_ahead_of_a_late_trackers_stamps():
    intake = reader(tracker="markers")
    sent = [
        markers(marker((1, 1, 0))),
        markers(),
        markers(marker((1, 1, 0), stamp=EPOCH + 2 * TICK)),
    ]
    frames = [intake.read("agents", each, EPOCH + (3 + n) * TICK) for n, each in enumerate(sent)]
    assert [frame.stamp - EPOCH for frame in frames] == [0, TICK, 2 * TICK]
    assert not intake.unstamped


def room(intake, ticks, body=False, beat=None):
    """The ids of each frame, while odometry goes on and the tracker lags by three ticks."""
    frames = []
    for tick in ticks:
        now = EPOCH + tick * TICK
        sent = [("/tf", tf(now, "map", "wheel"))]
        sent += [("/tf", tf(now - 3 * TICK, "map", "body_a", (1, 1, 0)))] * body
        sent += [beat(now)] if beat else []
        frames += [intake.read(topic, each, now) for topic, each in sent]
    return [frame.ids for frame in frames if frame]


def tracked(now, *ids):
    return "tracked", Fields(header=header(now - 3 * TICK), ids=list(ids))


@pytest.mark.parametrize(
    ("values", "beat"),
    [
        ({"heartbeat_topic": "tracked"}, tracked),
        ({"heartbeat_frame": "body_cam"}, lambda now: ("/tf", tf(now, "map", "body_cam"))),
    ],
)
def test_a_heartbeat_tells_an_empty_room_from_a_dead_tracker(values, beat):
    intake = reader(agent_frames=["body_*"], **values)
    assert room(intake, range(5), beat=beat) == [()] * 5
    assert room(intake, range(5, 10), body=True, beat=beat) == [("body_a",)] * 5
    assert room(intake, range(10, 20), beat=beat) == [()] * 8
    assert room(intake, range(20, 30)) == []


def test_no_room_is_empty_without_a_heartbeat_or_while_someone_is_listed_or_expected():
    plain = reader(agent_frames=["body_*"])
    assert room(plain, range(10)) == []
    assert "heartbeat_topic" in plain.silence_hint
    listed = reader(agent_frames=["body_*"], heartbeat_topic="tracked")
    assert room(listed, range(10), beat=lambda now: tracked(now, "a")) == []
    named = reader(agent_frames=["body_a"], heartbeat_topic="tracked")
    assert room(named, range(10), beat=tracked) == []


def test_paths_written_out_for_a_type_that_now_has_a_preset_mean_what_they_did():
    paths = {"tracker_list": "objects", "tracker_position": "position"}
    layout = tracker_format(TrackerSettings(tracker_type="zed_msgs/ObjectsStamped", **paths))
    assert (layout.id, layout.velocity) == ("", "")


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"agent_classes": ["person"]}, "tracker_class"),
        ({"min_score": 0.5}, "tracker_score"),
        ({"tracker": "zed", "min_score": 50}, "at most 1"),
        ({"tracker": "zed", "agent_classes": "[person,]"}, "empty name"),
        ({"tracker": "vision", "tracker_position": "results[*].pose"}, "one value"),
        ({"tracker": "vision", "tracker_position": "results[a].pose"}, "cannot read"),
        ({"heartbeat_topic": "alive"}, "agent_frames"),
    ],
)
def test_settings_that_cannot_work_fail_at_once(values, cause):
    with pytest.raises(BadInput, match=cause):
        tracker_format(TrackerSettings(**values))


def test_the_images_frame_is_not_taken_for_the_fixed_one_while_yolo_sees_nobody():
    intake = reader(tracker="yolo_ros", fixed_frame="")
    nobody, one = detections(frame=OPTICAL), detections(yolo((2, 0, 1)), frame=OPTICAL)
    assert [intake.frames_of(sent) for sent in (nobody, one)] == [[], ["base_link"]]
    intake.read("agents", nobody, 0)
    assert intake.read("agents", one, 0).positions.tolist() == [[2, 0]]


@pytest.mark.parametrize("fault", ["no transform", "frozen stamps"])
def test_a_heartbeat_makes_no_empty_room_of_someone_who_cannot_be_placed(fault):
    intake, frames = reader(agent_frames=["body_*"], heartbeat_topic="tracked"), []
    for now in range(EPOCH, EPOCH + 30 * TICK, TICK):
        stamp, parent = (now, "lost_camera") if fault == "no transform" else (EPOCH, "map")
        with contextlib.suppress(BadInput):
            intake.read("/tf", tf(stamp, parent, "body_a", (1, 1, 0)), now)
        frames.append(intake.read(*tracked(now), now))
    assert frames == [None] * 30
    assert room(intake, range(30, 40), beat=tracked)[-1] == ()


@pytest.mark.parametrize("frame", [OPTICAL, "map"])
def test_people_who_are_a_thousand_times_too_near_have_their_units_named(frame):
    def watch(**values):
        intake, at = reader(**values), np.array([(0.5, 0.2, 1.5), (-1.0, 0.2, 3.0)]) / 1000
        sent = [agent_array(EPOCH + tick * TICK, at, frame) for tick in range(15)]
        return [intake.read("agents", each, 0) for each in sent][-1]

    with pytest.raises(BadInput, match=r"not metres.*converted twice.*tracker_scale by 1000"):
        watch()
    assert np.ptp(watch(tracker_scale=1000.0).positions, axis=0).max() == pytest.approx(1.5)


def test_the_robot_itself_and_a_double_detection_are_not_too_near():
    intake = reader()
    for tick in range(30):
        at = [(0.003, 0.0), (0.004, 0.002)][: 1 + (tick % 10 < 5)]
        assert len(intake.read("agents", agent_array(EPOCH + tick * TICK, at), 0).ids) == len(at)
    on_board = agent_array(EPOCH, [(0.0, 0.0)], "base_link")
    assert places(on_board) == [[10, 0]]
