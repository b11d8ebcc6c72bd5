"""Operations against closed forms, and on sets with names."""

import numpy as np
import pytest

import viakappa as vk
from viakappa.errors import InputError, NoMethodError

AXES = np.eye(20)
UNIT_BALL = vk.Ball(np.zeros(20), 1)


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
