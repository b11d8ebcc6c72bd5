import numpy as np
import pytest
import scipy.spatial

import viakappa as vk

POINTS, OTHER = np.random.default_rng(0).random((2, 8, 2))


def test_a_similar_family_is_carried_onto_the_reference_at_every_kappa():
    turned = 3 * POINTS @ [[0.6, 0.8], [-0.8, 0.6]] + [5, -1]
    fit = vk.procrustes(vk.KappaFamily(turned), vk.KappaFamily(POINTS))
    assert np.allclose(fit.family([0.3, 4], [0.2, 2]), vk.KappaFamily(POINTS)([0.3, 4], [0.2, 2]))
    assert np.allclose(fit.scale * turned @ fit.rotation + fit.shift, POINTS)


def test_disparity_matches_scipy():
    fit = vk.procrustes(vk.KappaFamily(OTHER), vk.KappaFamily(POINTS), reflection=True)
    assert fit.disparity == pytest.approx(scipy.spatial.procrustes(POINTS, OTHER)[2])


def test_a_mirror_image_is_not_reflected_unless_allowed():
    fit = vk.procrustes(vk.KappaFamily(POINTS * [1, -1]), vk.KappaFamily(POINTS))
    assert np.linalg.det(fit.rotation) == pytest.approx(1)
    assert fit.disparity > 0.1
