import numpy as np
import pytest
from support.obstacles import CORRIDOR, Rig, cloud
from support.recordings import tf

from rcp_planner.perception.obstacles.cloud import MOST_POINTS, read_points


def slab(x, y, z, count=60):
    """Points that fill a rectangle; each of x, y and z is a number or a span."""
    axes = [np.linspace(*v, count) if np.ndim(v) else [v] for v in (x, y, z)]
    return np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 3)


FLOOR = slab((0.8, 3.0), (-1.5, 1.5), 0.01, 100)


def camera(**values):
    """It looks ahead from 1 m up, in an optical frame: z forward, x right, y down."""
    rig = Rig(**{"cloud_topics": ["points"], **values})
    optical = tf(0, "base_link", "camera", (0, 0, 1), rotation=(-0.5, 0.5, -0.5, 0.5))
    rig.guard.transforms.add(optical, True)
    return rig


def film(rig, *parts):
    rig.sense()
    x, y, z = np.concatenate(parts).T
    rig.show(cloud(rig.now, np.stack([-y, 1 - z, x], axis=1), "camera"), "points")


def test_the_floor_and_the_ceiling_are_no_obstacles_but_a_table_top_is():
    rig = camera()
    film(rig, FLOOR, slab((1, 3), (-1, 1), 2.4), slab((1.5, 2), (0.4, 0.9), 0.7))
    found = [rig.at(p) for p in (2 - 0.5j, 1.7 + 0.6j, 2.6 + 1j, -2, 3.3)]
    assert found == ["free", "wall", "unseen", "unseen", "unseen"]


def test_a_low_box_that_drops_out_of_view_is_not_cleared_by_beams_that_pass_over_it():
    rig, far_wall = camera(), slab(3.0, (-1, 1), (0.8, 1.5))
    film(rig, far_wall, slab(1.0, (-0.2, 0.2), (0.0, 0.3)))
    for _ in range(5):
        film(rig, far_wall, FLOOR[:0])
    assert (rig.at(1.0), rig.at(2.0)) == ("wall", "free")
    film(rig, far_wall, slab((0.8, 1.5), (-0.3, 0.3), 0.01, 100))
    assert rig.at(1.0) == "free"


def test_a_scanner_does_not_clear_what_only_the_camera_sees():
    rig = camera(scan_topics=["scan"])
    film(rig, FLOOR, slab((1.5, 2), (-0.3, 0.3), 0.7))
    assert "scan: missing" in rig.fault
    rig.look(CORRIDOR)
    assert (rig.at(1.7), rig.at(-2)) == ("wall", "free")


def test_a_cloud_in_a_fixed_frame_is_seen_from_the_robot_and_not_from_the_origin():
    rig = Rig(cloud_topics=["points"])
    rig.position, rig.yaw = 20 + 10j, 1.0
    rig.sense()
    rig.show(cloud(rig.now, slab(22.0, (9, 11), (0.2, 1), 100), "odom"), "points")
    assert [rig.at(x + 10j) for x in (21, 22, 23, 19)] == ["free", "wall", "unseen", "unseen"]


@pytest.mark.parametrize("kind", ["<f4", ">f4", "<f8"])
def test_any_layout_of_the_bytes_gives_the_same_points(kind):
    points = np.arange(36.0).reshape(12, 3)
    assert (
        read_points(cloud(0, points, rows=3, kind=kind, padding=5), 99).tolist() == points.tolist()
    )


@pytest.mark.parametrize("column", [0, 1, 317, 639])
def test_a_large_cloud_is_sampled_and_a_pole_one_pixel_wide_survives(column):
    image = np.zeros((500, 640, 3))
    image[:, column] = 1.0  # 320,000 points are 16 times the bound: a stride would see 40 columns
    points = read_points(cloud(0, image, rows=500), MOST_POINTS)
    assert len(points) == MOST_POINTS
    assert 15 < points[:, 0].sum() < 60


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda m: setattr(m, "data", m.data[:-9]), "do not fit"),
        (lambda m: setattr(m, "point_step", 8), "do not fit"),
        (lambda m: m.fields.pop(), "x, y and z"),
        (lambda m: setattr(m.fields[1], "datatype", 3), "FLOAT32"),
        (lambda m: setattr(m, "data", b"\xff" * len(m.data)), "none of its points"),
        (lambda m: setattr(m, "data", bytes(len(m.data))), "none of its points"),
    ],
)
def test_a_broken_cloud_is_named(spoil, words):
    rig = camera()
    rig.sense()
    message = cloud(rig.now, FLOOR, "camera")
    spoil(message)
    assert rig.show(message, "points") is None
    assert words in rig.fault


def test_an_empty_cloud_is_no_fault_and_shows_nothing():
    rig = camera()
    rig.sense()
    rig.show(cloud(rig.now, np.zeros((0, 3)), "camera"), "points")
    assert (rig.fault, rig.at(1)) == ("", "unseen")
