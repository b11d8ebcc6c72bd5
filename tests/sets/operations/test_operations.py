"""Operations against closed forms; names and labels; a user's own set."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import viakappa as vk
from viakappa.errors import InputError, NoMethodError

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


def test_a_lens_in_20_dimensions_has_the_support_of_its_rim():
    lens = UNIT_BALL & vk.Ball(AXES[0], 1)
    assert lens.support(AXES[1]) == pytest.approx(0.75**0.5)
    np.testing.assert_allclose(lens.nearest(3 * AXES[1])[:2], [0.5, 0.75**0.5], atol=1e-6)


def test_an_orthant_of_a_ball_has_the_support_of_the_positive_part():
    directions = np.random.default_rng(0).normal(size=(5, 20))
    heights = (UNIT_BALL & vk.Box(np.zeros(20), np.inf)).support(directions)
    np.testing.assert_allclose(heights, np.linalg.norm(directions.clip(0), axis=1), rtol=1e-7)


@pytest.mark.parametrize(("distance", "empty"), [(1.9999, False), (2.0001, True)])
def test_balls_meet_if_they_are_close_enough(distance, empty):
    assert (UNIT_BALL & vk.Ball(np.full(20, distance / 20**0.5), 1)).is_empty == empty


def test_closed_forms_of_an_ellipse():
    ellipse = vk.Ellipsoid([1, 0], np.diag([1 / 4, 1]))
    assert ellipse.volume() == pytest.approx(2 * np.pi)
    assert ellipse.bounding_box() == vk.Box([-1, -1], [3, 1])
    assert ellipse.affine_image(np.diag([1, 2])) <= vk.Ball([1, 0], 2)
    assert vk.Ball([1, 0], 1) <= ellipse <= vk.Ball([0, 0], 3)
    assert not ellipse <= vk.Ball([0, 0], 3 - 1e-7)


def test_the_chebyshev_ball_of_a_triangle_is_its_incircle():
    centre, radius = vk.Hull([(0, 0), (4, 0), (0, 3)]).chebyshev_center()
    np.testing.assert_allclose([*centre, radius], 1)


def test_a_difference_moves_each_side_in():
    shrunk = vk.Box([0, 0], [4, 4]).pontryagin_difference(vk.Ball([1, 0], 1))
    assert shrunk.bounding_box() == vk.Box([0, 1], [2, 3])


def test_an_image_that_flattens_a_ray_is_bounded():
    assert vk.Hull([(0, 0, 0)], [(0.1, 0.2, 0.3)]).affine_image([(1, 1, -1)]).is_bounded


def test_inclusion_of_cones_in_20_dimensions_needs_no_facets():
    rng = np.random.default_rng(0)
    points, rays = rng.normal(size=(60, 20)), rng.normal(size=(6, 20))
    cone = vk.Hull(points, rays)
    assert vk.Hull(points[:5], [rays[0] + 2 * rays[1]]) <= cone
    assert not vk.Hull(points[:5], [rays[0] - 1e-6 * rays[1]]) <= cone


def test_a_pair_without_an_exact_method_is_refused():
    with pytest.raises(NoMethodError, match="no exact method"):
        vk.Ball([0, 0], 1).minkowski_sum(vk.Box([0, 0], 1))
    with pytest.raises(NoMethodError, match="no exact method"):
        (vk.Ball([-1, 0], 2) & vk.Ball([1, 0], 2)).issubset(vk.Ball([0, 0], 1.8))


def test_named_sets_meet_by_name_and_leave_the_rest_free():
    both = vk.Ball([0, 0], 1, components=("x", "y")) & vk.parse_set("z >= y")
    assert both.components == ("x", "y", "z")
    assert both.contains([(0, 0.5, 9), (0, 0.5, 0)]).tolist() == [True, False]
    assert both <= vk.parse_set("z >= -1")
    assert not both <= vk.parse_set("w >= -1")
    assert both.from_json(both.to_json()) == both


def test_names_that_differ_only_in_case_stay_apart():
    outer = vk.Box([0, 0], [1, 9], components=("x", "X"))
    inner = vk.Box([0], [5], components=("x",))
    assert not inner <= outer
    assert (inner & outer) == outer


NAMED = vk.Box([0, 10], [1, 11], components=("x", "y"))


@pytest.mark.parametrize(
    "label",
    [
        lambda **values: pd.Series(values),
        lambda **values: pd.DataFrame([values]),
        lambda **values: xr.Dataset(values).to_dataarray(),
        lambda **values: xr.Dataset(values).to_dataarray("component"),
        lambda **values: xr.Dataset(values).expand_dims("time").to_dataarray("component"),
    ],
)
def test_every_operation_reads_the_labels_of_a_point(label):
    inside, outside = label(y=10.5, x=0.5), label(y=0.5, x=10.5)
    assert np.all(NAMED.contains(inside))
    assert not np.any(NAMED.contains(outside))
    assert NAMED.certificate(inside).inside
    proof = NAMED.certificate(outside)
    assert proof.normal @ [0.5, 10.5] > proof.offset
    assert NAMED.nearest(outside).ravel().tolist() == [10, 1]
    assert NAMED.support(label(y=1.0, x=0.0)) == 11
    assert NAMED.support(label(y=1.0, x=0.0, z=1.0)) == np.inf


def test_a_data_array_keeps_its_labels():
    values = [(10.5, 10.5), (7, 7), (0.5, 2)]
    points = xr.DataArray(values, coords={"component": ["y", "z", "x"], "time": [3, 4]})
    expected = xr.DataArray([True, False], coords={"time": [3, 4]})
    xr.testing.assert_identical(NAMED.contains(points), expected)
    assert NAMED.margin(points).values.tolist() == [0.5, -1]


def test_a_hull_finds_the_components_on_any_axis():
    landmarks = xr.DataArray([(0, 1), (5, 5)], dims=("component", "landmark"))
    hull = vk.Hull(landmarks.assign_coords(component=["x", "y"]))
    assert hull == vk.Hull([(0, 5), (1, 5)], components=("x", "y"))


@pytest.mark.parametrize(
    "text",
    [
        "[]",
        '{"type": "Egg"}',
        '{"type": "Box", "lower": [0]}',
        '{"type": "Box", "lower": [0], "upper": [1' + "0" * 400 + "]}",
        '{"type": "Intersection", "parts": [], "columns": [], "dimension": 1}',
        '{"type": "Intersection", "columns": [[0, 0]], "dimension": 2, '
        '"parts": [{"type": "Ball", "center": [0, 0], "radius": 1}]}',
    ],
)
def test_bad_json_is_refused(text):
    with pytest.raises(InputError):
        vk.Box.from_json(text)


class Diamond(vk.ConvexSet):
    dimension = 2

    def margin(self, points):
        return (1 - np.abs(points).sum(axis=-1)) / np.sqrt(2)


class SupportedDiamond(Diamond):
    def support(self, directions):
        return np.abs(directions).max(axis=-1)


def test_an_own_margin_is_taken_at_its_word():
    assert Diamond().contains([(1, 0), (1 + 1e-12, 0)]).tolist() == [True, False]
    assert vk.Box([0, 0], 0.5) <= Diamond()
    assert not vk.Box([0, 0], 0.51) <= Diamond()
    assert Diamond().contains((Diamond() & vk.Box([0, 0], 1)).sample(20, seed=0)).all()
    with pytest.raises(NoMethodError, match="Diamond"):
        Diamond().bounding_box()


def test_an_own_support_gives_box_sample_and_inclusion():
    diamond = SupportedDiamond()
    assert diamond.bounding_box() == vk.Box([-1, -1], 1)
    assert_uniform(np.abs(diamond.sample(500, seed=0)).sum(axis=1) ** 2)
    assert diamond <= vk.parse_set("x + y <= 1")
    assert not diamond <= vk.parse_set("x + y <= 0.99")
