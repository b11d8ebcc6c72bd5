"""Sorting points into cells changes no answer."""

import numpy as np
import pytest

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
