"""Sorting points into cells changes no answer."""

import numpy as np
import pytest
from scipy.spatial import Delaunay

import viakappa as vk


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize(("scale", "shift"), [(1, 0), (1e-9, 0), (1e9, 1e13), (1, 1e6)])
def test_a_great_many_points_get_the_answers_that_they_get_in_small_lots(dimension, scale, shift):
    rng = np.random.default_rng(0)
    corners = rng.normal(size=(250, dimension))
    corners /= np.linalg.norm(corners, axis=1, keepdims=True)
    near = [corners * (1 + gap) for gap in (0, 1e-10, -1e-10, 1e-7, -1e-7)]
    points = np.vstack([*near, rng.uniform(-1.2, 1.2, (60_000, dimension))]) * scale + shift
    hull = vk.Hull(corners * scale + shift)
    inside = hull.contains(points)
    in_lots = np.concatenate([hull.contains(lot) for lot in np.array_split(points, 4)])
    assert np.array_equal(inside, in_lots)
    assert inside[:250].all()
    assert not inside[750:1000].any()


@pytest.mark.parametrize("reach", [1, 3, 50])
def test_cells_agree_with_a_triangulation_and_leave_the_points_alone(reach):
    rng = np.random.default_rng(0)
    cloud, points = rng.normal(size=(1000, 3)), rng.uniform(-reach, reach, (3, 250_000)).T
    points.flags.writeable = False
    inside = vk.Hull(cloud).contains(points)
    assert np.array_equal(inside, Delaunay(cloud).find_simplex(points) >= 0)
