"""Walls at any angle, against brute force."""

import numpy as np
import pytest

from rcp_planner.worlds.corridor.walls import Walls

OUTLINE, RAIL = (-4 - 3j, 5 - 2j, 3 + 4j, 0.5 + 1j, -3 + 3j, -4 - 3j), (1 - 1j, 2 + 0.5j)
WALLS = Walls([OUTLINE], [RAIL])


def test_the_nearest_point_is_that_of_many_points_on_walls_and_rails():
    dense = np.concatenate([np.linspace(a, b, 5000) for a, b in WALLS.segments])
    points = np.random.default_rng(0).uniform(-5, 5, (400, 2)) @ [1, 1j]
    expected = [np.abs(dense - point).min() for point in points]
    assert WALLS.distances(points) == pytest.approx(expected, abs=0.002)
    assert [abs(WALLS.nearest(p) - p) for p in points] == pytest.approx(expected, abs=0.002)


def test_a_beam_ends_on_an_outline_where_sight_does_even_at_a_corner():
    origin = -1 - 0.7j
    corners = np.array(OUTLINE[:2]) - origin
    beams = np.concatenate([np.exp(1j * np.linspace(0, 6.28, 200)), corners / np.abs(corners)])
    ranges = WALLS.cast(origin, beams)
    assert Walls([OUTLINE]).distances(origin + ranges * beams).max() < 1e-9
    for beam, reach in zip(beams[:-2], ranges, strict=False):
        assert WALLS.in_sight(origin, origin + beam * (reach - 0.01))
        assert not WALLS.in_sight(origin, origin + beam * (reach + 0.01))


def test_a_rail_stops_bodies_and_not_sight():
    assert WALLS.in_sight(0.5 - 0.25j, 2.5 - 0.25j)
    assert WALLS.free_share(0.5 - 0.25j, 2.5 - 0.25j) == pytest.approx(0.5)
    pushed = WALLS.push_out(1.4 - 0.25j, 0.3)
    assert abs(WALLS.nearest(pushed) - pushed) == pytest.approx(0.3) and pushed.real < 1.4
