import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import viakappa as vk
from reference import plain_weights

RNG = np.random.default_rng(0)
SHAPES = [
    vk.KappaFamily(RNG.random((n, 2)), closed).at(kappa)
    for n, closed, kappa in [(4, False, 0.3), (7, True, 0.1), (5, False, 2)]
]
T = np.linspace(0, 6, 11)
PARTS = np.array([shape(T) for shape in SHAPES])


@pytest.mark.parametrize("closed", [False, True])
def test_scene_blends_its_shapes_by_weights_in_q(closed):
    q = np.array([0, 0.4, 1.7])
    expected = np.tensordot(plain_weights(3, q, 0.5, closed), PARTS, 1)
    assert np.allclose(vk.EtaScene(SHAPES, closed)(T, q, eta=0.5), expected, 0, 1e-14)


@pytest.mark.parametrize("closed", [False, True])
def test_limits_are_each_shape_and_the_mean_shape(closed):
    scene = vk.EtaScene(SHAPES, closed)
    assert np.array_equal(scene(T, [0, 1, 2], eta=0), PARTS)
    assert np.allclose(scene(T, [0, 1.3], eta=np.inf), PARTS.mean(axis=0))


@given(st.floats(-5, 9), st.floats(-5, 9), st.floats(0, 50), st.booleans())
def test_scene_stays_in_the_hull_of_all_landmarks(t, q, eta, closed):
    hull = vk.Hull(np.vstack([shape.family.landmarks for shape in SHAPES]))
    assert hull.contains(vk.EtaScene(SHAPES, closed)(t, q, eta=eta))


def test_scenes_nest_and_give_back_each_part():
    inner, other = vk.EtaScene(SHAPES).at(0.1), vk.EtaScene(SHAPES[:2], closed=True).at(0.2)
    middle, q = vk.EtaScene([inner, other]), np.array([0.2, 1.1])
    assert middle(T, q, [0, 0.5, 1], eta=1.0).shape == (3, 2, 11, 2)
    outer = vk.EtaScene([middle.at(0), middle.at(3)])
    assert np.array_equal(outer(T, q, 1, 0, eta=0), other(T, q))


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: vk.EtaScene([]), "at least one shape"),
        (lambda: vk.EtaScene([SHAPES[0].family]), "family.at"),
        (lambda: vk.EtaScene([SHAPES[0], vk.KappaFamily([1, 2]).at(1)]), "must agree"),
        (lambda: vk.EtaScene(SHAPES)(0, 0, 0, eta=1), "1 array of q"),
    ],
)
def test_misfitting_parts_are_refused(attempt, message):
    with pytest.raises(vk.ViakappaError, match=message):
        attempt()
