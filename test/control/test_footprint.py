import numpy as np
import pytest
from matplotlib.path import Path
from scipy.spatial import cKDTree

from rcp_planner.control.footprint import BLOCK, Footprint, as_pairs

CORNERS = np.array([0.7 + 0.1j, 0.2 + 0.5j, -0.6 + 0.3j, -0.5 - 0.4j, 0.4 - 0.3j])


@pytest.mark.parametrize("shape", [(0, 3), (7,), (3, BLOCK + 1)])
def test_a_polygons_signed_distance_is_that_of_its_sampled_outline(shape):
    rng = np.random.default_rng(0)
    points = rng.uniform(-1.5, 1.5, shape) + 1j * rng.uniform(-1.5, 1.5, shape)
    pairs = as_pairs(points).reshape(-1, 2)
    outline = np.linspace(CORNERS, np.roll(CORNERS, 1), 20_000).ravel()
    sign = np.where(Path(as_pairs(CORNERS)).contains_points(pairs), -1, 1)
    expected = (sign * cKDTree(as_pairs(outline)).query(pairs)[0]).reshape(shape)
    found = Footprint(as_pairs(CORNERS).ravel()).distance(points)
    assert found.shape == shape
    assert found == pytest.approx(expected, abs=1e-4)
