"""Flat, huge, tiny, empty and unbounded sets, in every form that can hold them."""

import numpy as np
import pytest

import viakappa as vk
from viakappa.errors import InputError, LimitError

INF = np.inf


def boxes(lower, upper):
    """One box in five forms."""
    lower, upper = np.array(lower, float), np.array(upper, float)
    box, axes = vk.Box(lower, upper), np.eye(len(lower))
    hull = vk.Hull(box.vertices())
    return [
        box,
        vk.Polytope(np.vstack([axes, -axes]), np.append(upper, -lower)),
        hull,
        vk.Zonotope((lower + upper) / 2, np.diag(upper - lower) / 2),
        hull & box,
    ]


@pytest.mark.parametrize(
    ("lower", "upper", "inside", "outside"),
    [
        ([0, 0], [1, 1], (0.25, 1), (0.25, 1.75)),
        ([0, 2], [0, 5], (0, 3), (0, 1)),
        ([0, 0], [1e-9, 1e5], (1e-9, 5), (2e-9, 5)),
        ([5e6, 4e6], [5e6 + 1, 4e6 + 1], (5e6 + 1, 4e6), (5e6 + 1.0001, 4e6)),
        ([0, 0], [1, 1], (1 + 5e-10, 1), (1 + 2e-9, 1)),
    ],
    ids=["one coordinate out", "in the cone", "different units", "far away", "tolerance"],
)
def test_every_form_of_a_box_tells_inside_from_outside(lower, upper, inside, outside):
    for form in boxes(lower, upper):
        assert form.contains([inside, outside]).tolist() == [True, False]


def test_a_flat_set_has_no_thickness():
    triangle, centroid = vk.Hull(np.eye(3)), np.full(3, 1 / 3)
    for form in (triangle, triangle.to_polytope(), vk.Polytope(-np.eye(3), [0] * 3, [1] * 3, 1)):
        assert form.contains(centroid)
        assert not form.contains(centroid + np.array([0, 0, 1e-6]))
        assert form.volume() == 0


@pytest.mark.parametrize("copies", [1, 5])
def test_a_hull_of_one_point_holds_only_that_point(copies):
    hull = vk.Hull([(1, 2)] * copies)
    assert hull.contains([(1, 2), (1, 2 + 1e-9)]).tolist() == [True, False]
    assert hull.vertices().tolist() == hull.sample(1).tolist() == [[1, 2]]


def test_two_points_in_six_dimensions_make_a_segment():
    end = np.arange(1.0, 7)
    queries = [end / 2, 1.001 * end, end / 2 + 1e-8 * np.eye(6)[0]]
    assert vk.Hull([0 * end, end]).contains(queries).tolist() == [True, False, False]


def test_numbers_make_an_interval():
    assert vk.Hull([3, -1, 2]).contains([-1.1, -1, 3, 3.1]).tolist() == [False, True, True, False]


@pytest.mark.parametrize("dimension", [2, 30])
def test_a_hull_holds_its_own_points(dimension):
    points = np.random.default_rng(0).normal(size=(80, dimension))
    assert vk.Hull(points).contains(points).all()
    assert (vk.Hull(points).margin(points) >= 0).all()


HALF_PLANES = [
    vk.Box([0, -INF], INF),
    vk.Polytope([(-1, 0)], [0]),
    vk.Hull([(0, 0)], [(1, 0), (0, 1), (0, -1)]),
]


@pytest.mark.parametrize("half", HALF_PLANES)
def test_an_unbounded_set_answers_all_but_sample(half):
    assert half.contains([(1e30, -1e30), (-1e-6, 0)]).tolist() == [True, False]
    assert half.support([(1, 0), (-1, 0)]).tolist() == [INF, 0]
    assert all(half <= other for other in HALF_PLANES)
    assert half.volume() == INF
    with pytest.raises(InputError, match="unbounded"):
        half.sample(1)


@pytest.mark.parametrize(
    "empty",
    [
        vk.Box([1], [0]),
        vk.Polytope([[1], [-1]], [0, -1]),
        vk.Polytope([[0]], [-1]),
        vk.Hull([0, 1]) & vk.Ball([3], 1),
    ],
)
def test_an_empty_set_holds_nothing_and_lies_in_everything(empty):
    assert empty.is_empty
    assert not empty.contains([0, 0.5, 1, 3]).any()
    assert empty <= vk.Ball([9], 1)
    assert not vk.Hull([0.5]) <= empty
    assert empty.support([1]) == -INF


def test_a_zero_row_that_is_true_is_ignored():
    assert vk.Polytope([[0], [1]], [1, 2]).halfspaces()[1].tolist() == [2]


def test_the_scale_of_a_row_is_irrelevant():
    scaled = vk.Polytope(np.diag([1e-12, 1e12]), [1e-12, 1e12])
    assert scaled.contains([(1, 1), (1 + 1e-9, 0), (0, 1 + 1e-9)]).tolist() == [True, False, False]
    assert scaled <= vk.Box(-INF, [1, 1]) <= scaled


def test_a_polygon_of_1000_sides_keeps_them_all():
    angles = np.arange(1000) * 2 * np.pi / 1000
    polygon = vk.Hull(np.column_stack([np.cos(angles), np.sin(angles)]))
    corners = vk.Polytope(*polygon.halfspaces()).vertices()
    np.testing.assert_allclose(np.linalg.norm(corners, axis=1), np.ones(1000), rtol=1e-10)


def test_nothing_changes_a_set():
    upper = np.ones(2)
    box = vk.Box(0, upper)
    box & vk.Box(0, upper / 2)
    upper[:] = 5
    box.vertices()[:] = 7
    with pytest.raises(ValueError, match="read-only"):
        box.upper[0] = 2
    with pytest.raises(AttributeError, match="immutable"):
        box.upper = upper
    with pytest.raises(AttributeError, match="immutable"):
        del box.upper
    assert box == vk.Box(0, [1, 1])


@pytest.mark.parametrize("form", [*boxes([0, 0], [1, 1]), vk.Ball([0, 0], 1), *HALF_PLANES])
def test_nan_and_infinity_are_never_inside(form):
    assert not form.contains([(np.nan, 0), (0, np.nan), (INF, 0)]).any()


@pytest.mark.parametrize(
    "make",
    [
        lambda: vk.Box([np.nan], [1]),
        lambda: vk.Polytope([[1]], [np.nan]),
        lambda: vk.Hull([np.nan]),
        lambda: vk.Zonotope([0], [np.nan]),
        lambda: vk.Ball([0], np.nan),
        lambda: vk.Ellipsoid([0], [[np.nan]]),
    ],
)
def test_a_bound_of_nan_is_refused(make):
    with pytest.raises(InputError, match="(?i)nan"):
        make()


def cubes(dimension):
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(dimension, dimension)))[0]
    return [
        vk.Box(-np.ones(dimension), 1),
        vk.Polytope(np.vstack([turn, -turn]), np.ones(2 * dimension)),
        vk.Zonotope(np.zeros(dimension), turn),
    ]


@pytest.mark.parametrize("cube", cubes(40))
def test_a_cube_in_40_dimensions_has_members_but_too_many_vertices(cube):
    with pytest.raises(LimitError, match="200,000"):
        cube.vertices()
    assert cube.contains([np.full(40, 0.1), np.full(40, 2)]).tolist() == [True, False]
    assert len(cube.halfspaces()[1]) == 80


def test_a_turned_cube_in_40_dimensions_casts_its_shadow():
    _, polytope, zonotope = cubes(40)
    assert polytope.project([0, 1]).volume() == pytest.approx(zonotope.project([0, 1]).volume())


def test_a_cube_in_40_dimensions_fits_in_the_ball_through_its_corners():
    assert cubes(40)[0] <= vk.Ball(np.zeros(40), 40**0.5)
    assert not cubes(40)[0] <= vk.Ball(np.zeros(40), 40**0.5 - 1e-6)


def test_overflow_does_not_widen_a_set():
    assert vk.Box([-1.7e308], [1.7e308]).contains([0, 1.75e308]).tolist() == [True, False]
    assert not vk.parse_set("x + y <= 0").contains([1.7e308, -1e308])


def test_a_very_far_point_has_a_certificate_and_a_nearest_point():
    ball = vk.Ball([0, 0], 1)
    np.testing.assert_allclose(ball.certificate([1e200, 0]).normal, [1, 0])
    np.testing.assert_allclose(ball.nearest([1e200, 0]), [1, 0])


@pytest.mark.parametrize(
    "huge",
    [
        vk.Box(np.zeros(40), 1e9),
        vk.Ball(np.zeros(40), 1e9),
        vk.Zonotope([0] * 40, 1e9 * np.eye(40)),
    ],
)
def test_a_volume_past_floating_point_is_refused(huge):
    with pytest.raises(LimitError, match="1e308"):
        huge.volume()


def test_huge_and_tiny_sides_cancel_in_a_volume():
    assert vk.Box(0, np.repeat([1e9, 1e-9], 40)).volume() == pytest.approx(1)
