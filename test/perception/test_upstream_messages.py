"""Each preset on the classes that rosidl generates from its tracker's own package.

A test is skipped where that package is not installed. The messages are filled in as the trackers'
sources fill them, without the presets' paths, and a generated class refuses a field that it lacks.
"""

import importlib

import numpy as np
import pytest
from support.recordings import EPOCH, SECOND, tf

from rcp_planner.perception.tracker_reader import TrackerReader
from rcp_planner.perception.trackers import PRESETS, TrackerSettings

AT, SPEED = {"x": 2.0, "y": 1.0, "z": 0.5}, {"x": 1.0}
HEADER = {"frame_id": "sensor", "stamp": {"sec": EPOCH // SECOND}}
POSE, TWIST, UUID = {"position": AT}, {"linear": SPEED}, {"uuid": np.full(16, 7, np.uint8)}
PIXELS = {"center": {"position": {"x": 208.0, "y": 150.0}}}
GUESS = {"class_id": "15", "score": 0.9}
RESULTS = [{"hypothesis": GUESS, "pose": {"pose": POSE}}]
PERSON = {"name": "7", "position": AT, "velocity": SPEED, "reliability": 0.9}


def listing(name, header=HEADER, /, **agent):
    return {"header": header, name: [agent]}


# preset: the message, the id, whether it has a velocity, and the class if it has one
CASES = {
    "rcp_planner": (listing("agents", id="7", position=AT), "7", False, ""),
    "scan": (listing("agents", id="7", position=AT), "7", False, ""),
    "people": (listing("people", **PERSON), "7", True, ""),
    "hunav_people": (listing("people", **PERSON), "7", True, ""),
    "hunav": (listing("agents", id=7, position=POSE, velocity=TWIST), "7", True, ""),
    "pedsim": (listing("agent_states", id=7, pose=POSE, twist=TWIST), "7", True, ""),
    "spencer": (
        listing("tracks", track_id=7, pose={"pose": POSE}, twist={"twist": TWIST}),
        "7",
        True,
        "",
    ),
    "vision": (
        listing("detections", id="7", bbox={"center": POSE}, results=RESULTS),
        "7",
        False,
        "15",
    ),
    "autoware": (
        listing(
            "objects",
            object_id=UUID,
            existence_probability=0.9,
            classification=[{"label": 7, "probability": 1.0}],
            kinematics={
                "pose_with_covariance": {"pose": POSE},
                "twist_with_covariance": {"twist": TWIST},
            },
        ),
        "07" * 16,
        True,
        "pedestrian",
    ),
    "nav2": (
        listing("obstacles", uuid=UUID, score=0.9, position=AT, velocity=SPEED),
        "07" * 16,
        True,
        "",
    ),
    "motion_capture": (listing("poses", name="7", pose=POSE), "7", False, ""),
    "pose_array": (listing("poses", **POSE), "", False, ""),
    "tf": (
        {
            "transforms": [
                {"header": HEADER, "child_frame_id": "7", "transform": {"translation": AT}}
            ]
        },
        "7",
        False,
        "",
    ),
    "odometry": (
        {"header": HEADER, "pose": {"pose": POSE}, "twist": {"twist": TWIST}},
        "agents",
        True,
        "",
    ),
    "pose_stamped": ({"header": HEADER, "pose": POSE}, "agents", False, ""),
    "zed": (
        listing("objects", label="Person", label_id=7, confidence=90.0, position=[2.0, 1.0, 0.5]),
        "7",
        False,
        "person",
    ),
    "depthai": (listing("detections", bbox=PIXELS, results=RESULTS), "", False, "15"),
    "depthai_spatial": (
        listing("detections", bbox=PIXELS, position=AT, results=[GUESS]),
        "",
        False,
        "15",
    ),
    "depthai_tracks": (
        listing("detections", tracking_id="7", bbox=PIXELS, results=RESULTS),
        "7",
        False,
        "15",
    ),
    "yolo_ros": (
        listing(
            "detections",
            HEADER | {"frame_id": "color_optical_frame"},
            id="7",
            class_name="person",
            score=0.9,
            bbox=PIXELS,
            bbox3d={"center": POSE, "frame_id": "sensor"},
        ),
        "7",
        False,
        "person",
    ),
    "leg_detector": (
        listing(
            "people",
            HEADER | {"frame_id": ""},
            header=HEADER,
            object_id="7",
            pos=AT,
            reliability=0.9,
        ),
        "7",
        False,
        "",
    ),
    "leg_tracker": (listing("people", id=7, pose=POSE), "7", False, ""),
    "markers": (
        {"markers": [{"header": HEADER, "ns": "body", "id": 7, "type": 3, "pose": POSE}]},
        "body/7",
        False,
        "body",
    ),
}


def fill(kind, values):
    package, *_, name = kind.split("/")
    made = getattr(importlib.import_module(f"{package}.msg"), name)()
    for key, value in values.items():
        inner = made.get_fields_and_field_types()[key].removeprefix("sequence<").removesuffix(">")
        if isinstance(value, dict):
            value = fill(inner, value)
        elif isinstance(value, list) and isinstance(value[0], dict):
            value = [fill(inner, item) for item in value]
        setattr(made, key, value)
    return made


@pytest.mark.parametrize("name", PRESETS)
def test_a_preset_reads_its_trackers_own_message(name):
    (fields, who, moving, label), preset = CASES[name], PRESETS[name]
    pytest.importorskip(f"{preset.type.split('/')[0]}.msg")
    sent = fill(preset.type, fields)

    def read(**values):
        values |= {"agent_frames": ["7"]} if name == "tf" else {}
        reader = TrackerReader(TrackerSettings(name, fixed_frame="odom", **values), 2, live=True)
        reader.transforms.add(tf(0, "odom", "sensor", (1, 0, 0), np.pi / 2), static=True)
        return reader.read("agents", sent, EPOCH + SECOND // 10)

    frame = read(agent_classes=[label] if label else [], min_score=0.8 if preset.score else 0)
    assert (frame.stamp, frame.ids) == (EPOCH, (who,))
    np.testing.assert_allclose(frame.positions, [[0, 2]], atol=1e-9)
    np.testing.assert_allclose(frame.velocities, [[0, 1] if moving else [np.nan] * 2], atol=1e-9)
    if preset.score:
        assert read(min_score=0.95).ids == ()
    assert bool(preset.label) == bool(label)
