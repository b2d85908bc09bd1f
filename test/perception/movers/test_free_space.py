"""A return is a mover where earlier scans saw through its place, and nowhere else."""

import numpy as np
import pytest
from support.obstacles import START, cast, scan, scan_angles

from rcp_planner.arrays import nanoseconds
from rcp_planner.control.footprint import Footprint
from rcp_planner.perception.movers.free_space import FreeSpace
from rcp_planner.perception.obstacles.scan import Scan
from rcp_planner.perception.obstacles.settings import ObstacleSettings
from rcp_planner.perception.obstacles.source import Viewpoint
from rcp_planner.perception.odometry import Motion, yaw_turn
from rcp_planner.perception.transforms import IDENTITY

CORNERS = [-4 - 3j, 5 - 3j, 5 + 3j, -4 + 3j]
ROOM = list(zip(CORNERS, np.roll(CORNERS, 1), strict=True))


class Eye:
    def __init__(self, beams=720, view=2 * np.pi):
        self.space, self.scan = FreeSpace(), Scan(ObstacleSettings(), Footprint([0.2]))
        self.angles, self.view = scan_angles(beams, view), view

    def movers(self, t, people=(), walls=ROOM, place=0j, turning=0.0, late=0.0, **options):
        """Where the movers are, for a scan that was taken `late` seconds after its stamp."""
        stamp, yaw = START + nanoseconds(t), turning * t
        ranges = cast(place, np.exp(1j * (self.angles + yaw + turning * late)), walls, people)
        position = np.array([place.real, place.imag, 0.0])
        motion = Motion("odom", position, yaw_turn(yaw), np.zeros(3), turning)
        view = Viewpoint(motion, IDENTITY, np.zeros(3))
        beams = self.scan.beams(scan(stamp, ranges, self.view), view)
        return view.to_fixed(beams.ends[self.space.movers(beams, view, stamp, **options)])


@pytest.mark.parametrize(("beams", "rate"), [(360, 5), (1080, 40)])
@pytest.mark.parametrize("walls", [ROOM, ROOM[:1]], ids=["room", "no echo behind"])
def test_a_walker_is_a_mover_and_the_walls_are_not(beams, rate, walls):
    eye = Eye(beams)
    for t in np.arange(0, 4, 1 / rate):
        walker = 3 + (t - 2) * 1j
        found = eye.movers(t, [walker], walls, place=complex(0.3 * t))
        assert np.abs(found - walker).max(initial=0) < 0.21
        assert len(found) >= 3 or t < 0.5


@pytest.mark.parametrize("view", [2 * np.pi, np.pi])
def test_a_turn_with_stamps_a_little_off_moves_nothing(view):
    eye = Eye(view=view)
    for t in np.arange(0, 6, 0.1):
        late = 0.02 * (-1) ** round(10 * t)
        assert not len(eye.movers(t, [2 + 1j, -1j], turning=1.5, late=late))


def test_what_gives_an_echo_now_and_then_is_no_mover():
    eye = Eye()
    found = [len(eye.movers(step / 10, [2 + 0j] * (step % 3 == 2))) for step in range(60)]
    assert any(found[:10])
    assert not any(found[15:])


def test_someone_who_arrives_and_stands_is_a_mover_for_a_moment():
    eye = Eye()
    found = [len(eye.movers(step / 10, [2 + 0j] * (step >= 40))) for step in range(70)]
    assert all(found[40:48])
    assert not any(found[:40] + found[60:])


def test_only_returns_within_reach_are_judged_but_all_are_remembered():
    eye = Eye()
    eye.movers(0.0, within=0.1)
    found = eye.movers(0.1, [1 + 0j, 2.5j], within=1.5)
    assert len(found)
    assert np.abs(found - 1).max() < 0.21
    assert np.abs(eye.movers(0.2, [2.5j]) - 2.5j).min() < 0.21


@pytest.mark.parametrize(("then", "remembered"), [(10.2, True), (9.0, False), (20.0, False)])
def test_a_clock_that_jumps_leaves_nothing_to_compare_with(then, remembered):
    eye = Eye()
    eye.movers(10.0)
    assert bool(len(eye.movers(then, [2 + 0j]))) == remembered
