"""Every method of sampling gives uniform points."""

import numpy as np
import pytest
from scipy import stats

import viakappa as vk

AXES = np.eye(20)
UNIT_BALL = vk.Ball(np.zeros(20), 1)


def assert_uniform(values):
    assert stats.kstest(values, "uniform").pvalue > 1e-3


@pytest.mark.parametrize("thickness", [1, 1e-9])
@pytest.mark.parametrize("form", ["to_hull", "to_polytope"])
def test_samples_of_a_thin_slanted_trapezium_are_uniform(thickness, form):
    shape = np.array([(0, 0), (2, 0), (1, 1), (0, 1)]) @ [(1, 1), (0, thickness)]
    x, y = getattr(vk.Hull(shape), form)().sample(2000, seed=0).T
    height = (y - x) / thickness
    assert_uniform((2 * height - height**2 / 2) / 1.5)
    assert_uniform(x / (2 - height))


def test_samples_of_a_flat_disc_are_uniform_in_its_plane():
    disc = vk.Ball([0, 0, 0], 1) & vk.Polytope([], [], [1, 1, 1], 0)
    points = disc.sample(1000, seed=0)
    assert disc.contains(points).all()
    assert_uniform((points**2).sum(axis=1))


@pytest.mark.parametrize(
    ("region", "to_uniform"),
    [
        (UNIT_BALL, lambda x: np.linalg.norm(x, axis=1) ** 20),
        (vk.Hull(np.vstack([AXES, np.zeros(20)])), lambda x: (1 - x[:, 0]) ** 20),
        (vk.Hull(np.vstack([AXES, -AXES])), lambda x: (1 - np.abs(x[:, 0])) ** 20),
        (vk.Zonotope(np.zeros(20), np.triu(AXES + 1) - AXES), lambda x: (x[:, 0] + 1) / 2),
        (
            vk.Polytope(np.vstack([AXES, -AXES, np.ones(20)]), [1] * 20 + [0] * 20 + [19]),
            lambda x: x[:, 0],
        ),
    ],
    ids=["ball", "simplex", "cross-polytope", "parallelotope", "cut cube"],
)
def test_samples_in_20_dimensions_are_uniform(region, to_uniform):
    assert_uniform(to_uniform(region.sample(150, seed=0)))


def test_a_lens_too_thin_for_rejection_is_sampled_by_chains():
    first, second = vk.Ball(np.zeros(8), 1), vk.Ball(np.full(8, 1.999 / 8**0.5), 1)
    points = (first & second).sample(128, seed=0)
    assert first.contains(points).all()
    assert second.contains(points).all()
    # The lens is two caps of a paraboloid, to first order.
    depth = 1 - np.abs(points.sum(axis=1) / 8**0.5 - 0.9995) / 0.0005
    assert_uniform(depth**4.5)


def test_a_seed_fixes_the_sample():
    hexagon = vk.Zonotope([0, 0], [(1, 0), (0, 1), (1, 1)])
    assert (hexagon.sample(5, seed=1) == hexagon.sample(5, seed=1)).all()
