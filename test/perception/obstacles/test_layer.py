import numpy as np
import pytest
from support.obstacles import CORRIDOR, PERSON, Rig


def off_the_walls(grid):
    return grid.walls[np.minimum(abs(grid.walls.imag - 1.21), abs(grid.walls.imag + 0.81)) > 0.05]


def test_half_a_circle_of_view_remembers_what_it_has_passed_and_then_forgets_the_free_space():
    rig = Rig()
    rig.look(CORRIDOR, np.pi)
    assert (rig.at(0), rig.at(-0.3), rig.at(-0.6)) == ("free", "free", "unseen")
    for _ in range(20):
        rig.position += 0.1
        rig.look(CORRIDOR, np.pi)
    assert (rig.at(1 + 0.5j), rig.at(1 + 1.21j), rig.at(-0.6)) == ("free", "wall", "unseen")
    for _ in range(35):
        rig.look(CORRIDOR, np.pi)
    assert (rig.at(1 + 0.5j), rig.at(1.7), rig.at(2)) == ("unseen", "free", "free")


def test_the_margin_round_the_robot_does_not_creep_with_it_into_unseen_space():
    rig = Rig()
    for _ in range(30):
        rig.look(CORRIDOR, np.pi)
        rig.position -= 0.03
    assert rig.at(rig.position - 0.33) == "unseen"


def test_a_wall_that_has_gone_out_of_view_is_never_forgotten():
    rig, wall = Rig(), [(0.33 - 1j, 0.33 + 1j)]
    rig.look(wall, np.pi)
    for tick in range(60):
        rig.yaw = min(np.pi, 0.2 * tick)
        rig.look(wall, np.pi)
    assert (rig.at(0.33), rig.at(0.33 + 0.9j)) == ("wall", "wall")


def test_a_long_silence_of_the_scanner_does_not_make_that_wall_free():
    rig, wall = Rig(), [(0.33 - 1j, 0.33 + 1j)]
    rig.look(wall, np.pi)
    for tick in range(60):
        rig.yaw = min(np.pi, 0.2 * tick)
        rig.sense()
    rig.look(wall, np.pi)
    assert (rig.at(0.33), rig.at(0.33 + 0.9j), rig.at(0.2 + 0.9j)) == ("wall", "wall", "unseen")


def test_what_has_gone_is_cleared_at_once():
    rig = Rig()
    assert len(off_the_walls(rig.look(CORRIDOR, others=[2 + 0j]))) > 3
    assert len(off_the_walls(rig.look(CORRIDOR))) == 0


@pytest.mark.parametrize("error", [0, 0.15, -0.15j])
def test_a_tracked_person_is_no_wall_but_the_wall_beside_them_still_is(error):
    rig, person = Rig(agent_extent=0.7), 1.5 + 0.75j
    rig.error = error
    rig.look(CORRIDOR, others=[person])  # before the tracker has found them
    assert rig.at(person * (1 - PERSON / abs(person))) == "wall"
    rig.people = [person]
    assert len(off_the_walls(rig.look(CORRIDOR))) == 0
    assert {rig.at(x + 1.21j) for x in np.linspace(1.0, 1.7, 15)} == {"wall"}


def test_someone_who_walks_straight_at_the_robot_leaves_no_trail():
    rig = Rig()
    for x in np.arange(3.2, 0.9, -0.12):
        rig.people = [complex(x)]
        assert len(off_the_walls(rig.look(CORRIDOR))) == 0
    assert rig.at(2.5) == "free"  # in their shadow now, but seen before they came


def test_a_false_detection_on_a_pillar_does_not_make_it_free():
    rig, pillar = Rig(), [(1.52 - 0.15j, 1.52 + 0.15j)]
    rig.look(pillar)
    rig.people, rig.error = [-2 + 0j], 3.5
    rig.look(pillar)
    assert (rig.at(1.52), rig.at(1.7)) == ("unseen", "unseen")
