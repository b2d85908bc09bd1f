import itertools

import numpy as np
import pytest
from rosbags.typesys import Stores, get_typestore

from rcp_planner.errors import BadInput
from rcp_planner.perception.serialised import MOST_POSES, read_header_stamp, read_path
from rcp_planner.perception.transforms import TransformTree

STORE = get_typestore(Stores.ROS2_HUMBLE)


def new(name, *fields):
    return STORE.types[name.replace("/", "/msg/")](*fields)


def header(frame):
    return new("std_msgs/Header", new("builtin_interfaces/Time", 3, 4), frame)


def serialised(points, frames, little_endian=True):
    turn = new("geometry_msgs/Quaternion", 0.0, 0.0, 0.0, 1.0)
    poses = [
        new(
            "geometry_msgs/PoseStamped",
            header(frames[index % len(frames)]),
            new("geometry_msgs/Pose", new("geometry_msgs/Point", x, y, 9.0), turn),
        )
        for index, (x, y) in enumerate(points)
    ]
    path = new("nav_msgs/Path", header(frames[0]), poses)
    return bytes(STORE.serialize_cdr(path, "nav_msgs/msg/Path", little_endian=little_endian))


@pytest.mark.parametrize("little_endian", [True, False])
@pytest.mark.parametrize("frames", [["map"], ["/odom", ""], ["r1/odom", "ab", "a_long_name"]])
def test_it_reads_what_rosbags_wrote_whatever_the_padding(frames, little_endian):
    points = np.random.default_rng(0).normal(size=(7, 2))
    route = read_path(serialised(points, frames, little_endian))
    assert read_header_stamp(serialised(points, frames, little_endian)) == 3_000_000_004
    assert (route.stamp, route.frame) == (3_000_000_004, frames[0].lstrip("/"))
    assert route.points.tolist() == points.tolist()


def test_an_empty_and_a_very_long_path():
    assert read_path(serialised([], ["map"])).points.shape == (0, 2)
    assert len(read_path(serialised(np.ones((MOST_POSES + 9, 2)), ["map"])).points) == MOST_POSES


@pytest.mark.parametrize("length", [0, 3, 10, 30, 100])
def test_a_path_that_is_cut_short_is_refused(length):
    with pytest.raises(BadInput):
        read_path(serialised(np.ones((3, 2)), ["map"])[:length])


@pytest.mark.parametrize("little_endian", [True, False])
def test_transforms_give_the_same_tree_serialised_as_decoded(little_endian):
    rng, names = np.random.default_rng(0), ["/" * (n % 2) + "é" + "f" * n for n in range(10)]
    items = [
        new(
            "geometry_msgs/TransformStamped",
            header(parent),
            child,
            new(
                "geometry_msgs/Transform",
                new("geometry_msgs/Vector3", *rng.normal(size=3)),
                new("geometry_msgs/Quaternion", *rng.normal(size=4)),
            ),
        )
        for parent, child in itertools.pairwise(names)
    ]
    message, raw, decoded = new("tf2_msgs/TFMessage", items), TransformTree(), TransformTree()
    data = bytes(STORE.serialize_cdr(message, message.__msgtype__, little_endian=little_endian))
    raw.add_serialised(data[:-60])
    raw.add_serialised(data)
    decoded.add(message)
    found, expected = (tree.lookup(names[0], names[-1], 3_000_000_004) for tree in (raw, decoded))
    assert found.points(np.eye(3)).tolist() == expected.points(np.eye(3)).tolist()
