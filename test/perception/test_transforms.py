import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation, Slerp
from support.recordings import EPOCH, SECOND, tf

from rcp_planner.errors import BadInput
from rcp_planner.perception.transforms import MAX_FRAMES, TransformTree

ORIGIN = np.zeros((1, 3))


@given(st.integers(0, 2**31), st.floats(0, 1))
def test_chain_across_branches_agrees_with_scipy(seed, share):
    rng = np.random.default_rng(seed)
    turns, shifts = Rotation.from_quat(rng.normal(size=(4, 4))), rng.normal(size=(4, 3))
    quaternions = [tuple(q) for q in turns.as_quat()]
    tree = TransformTree()
    tree.add(tf(EPOCH + SECOND, "odom", "base", shifts[1], rotation=quaternions[1]))
    tree.add(tf(EPOCH, "odom", "base", shifts[0], rotation=quaternions[0]))
    tree.add(tf(0, "/base", "camera", shifts[2], rotation=quaternions[2]), static=True)
    tree.add(tf(0, "odom", "dock", shifts[3], rotation=quaternions[3]), static=True)
    points = rng.normal(size=(5, 3))
    in_base = turns[2].apply(points) + shifts[2]
    in_odom = Slerp([0, 1], turns[:2])(share).apply(in_base)
    in_odom += shifts[0] + share * (shifts[1] - shifts[0])
    found = tree.lookup("dock", "/camera", EPOCH + round(share * SECOND))
    assert found.points(points) == pytest.approx(
        turns[3].inv().apply(in_odom - shifts[3]), abs=1e-6
    )


def test_stale_transform_is_refused_and_both_frames_are_named():
    tree = TransformTree(tolerance=0.25)
    tree.add(tf(EPOCH, "odom", "base", (1, 0, 0)))
    assert tree.lookup("odom", "base", EPOCH + SECOND // 5).points(ORIGIN)[0, 0] == 1
    with pytest.raises(BadInput, match=r"from 'base' to 'odom'.*0.5 s"):
        tree.lookup("odom", "base", EPOCH + SECOND // 2)


def test_long_gap_is_not_interpolated():
    tree = TransformTree(tolerance=0.25)
    tree.add(tf(EPOCH, "odom", "base", (0, 0, 0)))
    tree.add(tf(EPOCH + 6 * SECOND, "odom", "base", (6, 0, 0)))
    with pytest.raises(BadInput, match="3 s from the data"):
        tree.lookup("odom", "base", EPOCH + 3 * SECOND)


def x_of(tree, target, source, stamp):
    return tree.lookup(target, source, stamp).translation[0]


def test_one_late_stamp_wipes_neither_its_own_frame_nor_any_other():
    tree = TransformTree(tolerance=0.25)
    for tick in range(10):
        stamp = EPOCH + tick * SECOND // 10
        tree.add(tf(stamp, "map", "odom", (100, 0, 0)))
        tree.add(tf(stamp, "odom", "base", (tick, 0, 0)))
        tree.add(tf(stamp - 3 * SECOND, "odom", "base", (-7, 0, 0)))  # a second, lagging sender
        assert x_of(tree, "map", "base", stamp) == 100 + tick
    assert x_of(tree, "map", "base", EPOCH + SECOND // 4) == pytest.approx(102.5)


def test_after_a_reset_of_the_clock_a_frame_is_not_blended_with_its_past():
    tree = TransformTree(tolerance=0.25)
    tree.add(tf(0, "base", "camera", (0.5, 0, 0)), static=True)
    for tick in range(50):
        tree.add(tf(EPOCH + tick * SECOND // 10, "odom", "base", (5, 0, 0)))
    for tick in range(10):
        stamp = EPOCH + tick * SECOND // 10 + 7
        tree.add(tf(stamp, "odom", "base", (1, 0, 0)))
        assert x_of(tree, "odom", "camera", stamp + SECOND // 20) == 1.5


def test_one_stamp_from_the_far_future_does_not_hide_the_present():
    tree = TransformTree(tolerance=0.25)
    tree.add(tf(EPOCH + 999 * SECOND, "odom", "base", (9, 0, 0)))
    for tick in range(5):
        tree.add(tf(EPOCH + tick * SECOND // 10, "odom", "base", (tick, 0, 0)))
        assert x_of(tree, "odom", "base", EPOCH + tick * SECOND // 10) == tick


def test_a_robots_own_topic_outranks_the_global_one_frame_by_frame():
    tree = TransformTree(tolerance=1)
    tree.add(tf(EPOCH, "map", "odom", (100, 0, 0)))
    tree.add(tf(EPOCH + 1, "odom", "base", (7, 0, 0)))
    tree.add(tf(EPOCH, "odom", "base", (1, 0, 0)), own=True)
    tree.add(tf(EPOCH + 2, "odom", "base", (7, 0, 0)))
    assert x_of(tree, "map", "base", EPOCH + 2) == 101


@pytest.mark.parametrize(
    "bad", [{"shift": (np.nan, 0, 0)}, {"rotation": (np.nan,) * 4}, {"rotation": (0, 0, 0, 0)}]
)
def test_transform_that_is_not_finite_is_never_used(bad):
    tree = TransformTree()
    tree.add(tf(EPOCH, "odom", "base", **bad))
    with pytest.raises(BadInput, match="does not join"):
        tree.lookup("odom", "base", EPOCH)


def test_cycle_does_not_hang():
    tree = TransformTree()
    tree.add(tf(EPOCH, "a", "b"))
    tree.add(tf(EPOCH, "b", "a"))
    with pytest.raises(BadInput, match="does not join"):
        tree.lookup("map", "a", EPOCH)


def test_old_samples_and_frames_are_forgotten():
    tree = TransformTree()
    tree.add(tf(0, "map", "dock"), static=True)
    for second in range(30):
        tree.add(tf(EPOCH + second * SECOND, "map", "base"))
    with pytest.raises(BadInput, match="from the data"):
        tree.lookup("map", "base", EPOCH)
    person = tf(EPOCH, "map", "")
    for number in range(MAX_FRAMES):
        person.transforms[0].child_frame_id = f"person_{number}"
        tree.add(person)
    assert (tree.ancestry("base"), tree.ancestry("dock")) == (["base"], ["dock", "map"])
