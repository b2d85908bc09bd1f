"""Camera and marker trackers in bags, their classes, and the robot's place."""

import pytest
from rosbags.typesys import get_types_from_msg
from support.recordings import (
    EPOCH,
    TICK,
    agent_array,
    calibrate,
    crowd,
    header,
    message,
    typestore,
    warnings_of,
    write_bag,
)
from support.tables import PATHS, expected
from support.trackers import TEXT, marker, markers

from rcp_planner.errors import BadInput

TYPES = {
    "zed_interfaces/msg/Object": "string label\nint16 label_id\nfloat32[3] position",
    "zed_interfaces/msg/ObjectsStamped": "std_msgs/Header header\nObject[] objects",
}
STAMPS = [EPOCH + 4 * TICK * k for k in range(len(PATHS))]


def zed(frame="odom", things=()):
    for name, definition in TYPES.items():
        typestore().register(get_types_from_msg(definition, name))
    for stamp, at in zip(STAMPS, PATHS, strict=True):
        seen = [*(("Person", (*place, 1)) for place in at), *((t, (-5, 5, 1)) for t in things)]
        objects = [{"label": t, "label_id": n, "position": p} for n, (t, p) in enumerate(seen)]
        sent = message([*TYPES][1], header=header(stamp, frame), objects=objects)
        yield "/zed/obj_det/objects", stamp, sent


def drawn(topic, paths=PATHS):
    for stamp, at in zip(STAMPS, paths, strict=True):
        bodies = [marker((*p, 0), number=n, stamp=stamp) for n, p in enumerate(at)]
        yield topic, stamp, markers(*bodies, marker((0, 0, 0), TEXT, "names", stamp=stamp))


def test_cameras_tracker_is_found_and_its_things_are_asked_about(tmp_path):
    assert calibrate(write_bag(tmp_path / "a", list(zed())), per="track").scores == expected()
    bag = write_bag(tmp_path / "b", list(zed(things=["Bag"])))
    with pytest.raises(BadInput, match=r"Person \(48\), Bag \(12\).*--agent-classes"):
        calibrate(bag, per="track")
    result = calibrate(bag, per="track", agent_classes="person")
    understood = result.readings[0].understood
    assert result.scores == expected()
    assert (understood.kept, understood.left_out) == ({"Person": 48}, {"Bag": 12})
    assert calibrate(bag, per="track", agent_classes="*").certificate.rollouts == 5


def test_optical_frame_is_not_taken_for_the_floor(tmp_path):
    with pytest.raises(BadInput, match="optical frame"):
        calibrate(write_bag(tmp_path / "bag", list(zed("zed_optical_frame"))), per="track")


def test_markers_are_agents_only_by_their_name_and_for_want_of_better(tmp_path):
    entries = [*drawn("/people_markers"), *drawn("/markers", 2 * PATHS)]
    result = calibrate(write_bag(tmp_path / "a", entries), per="track")
    assert result.scores == expected()
    assert "/people_markers is taken for agents by its name" in warnings_of(result)
    assert result.readings[0].agents == "/people_markers in the frame map"
    both = write_bag(tmp_path / "b", [*entries, *crowd()])
    assert calibrate(both, per="track").readings[0].agents.startswith("/agents")
    with pytest.raises(BadInput, match="no agents were found"):
        calibrate(write_bag(tmp_path / "c", list(drawn("/markers"))), per="track")


def test_reach_is_measured_from_the_odometry(tmp_path):
    """One walks straight beside the robot, and one zigzags far away."""
    people, odometry = [], []
    for k in range(80):
        stamp, places = EPOCH + k * TICK, [(k / 10, 1.5), (k / 10, 40 + abs(k % 10 - 5) / 5)]
        pose = {"header": header(stamp), "pose__pose__position": (k / 10, 0, 0)}
        odometry.append(("/odom", stamp, message("nav_msgs/msg/Odometry", **pose)))
        people.append(("/agents", stamp, agent_array(stamp, places)))
    bag = write_bag(tmp_path / "a", people + odometry)
    assert min(calibrate(bag, window=2).scores[1:]) > 0.1
    assert max(calibrate(bag, window=2, reach=4).scores[1:]) < 1e-6
    with pytest.raises(BadInput, match="reach needs the robot's odometry"):
        calibrate(write_bag(tmp_path / "b", people), window=2, reach=4)
