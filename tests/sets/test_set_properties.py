"""Facts that hold for every set, checked on random ones against independent arithmetic."""

import itertools
import pickle
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog
from scipy.spatial import ConvexHull, cKDTree

import viakappa as vk

seeds = st.integers(0, 10**6)
few = settings(max_examples=8)
POLYHEDRAL = ["box", "polytope", "hull", "cone", "zonotope"]
KINDS = [*POLYHEDRAL, "ellipsoid", "intersection"]


def random_set(kind, seed, scale=1.0, shift=0.0, order=1):
    """A set in three dimensions, in the units x → scale x + shift and with its rows in `order`."""
    rng, scale, shift = np.random.default_rng(seed), np.full(3, scale), np.full(3, shift)
    vectors = rng.integers(-3, 4, (rng.integers(1, 8), 3))[::order]
    match kind:
        case "box":
            return vk.Box(shift - scale, shift + rng.choice([-1, 2, np.inf], 3) * scale)
        case "polytope":
            b = rng.integers(1, 6, len(vectors))[::order]
            return vk.Polytope(vectors / scale, b + vectors / scale @ shift)
        case "hull":
            return vk.Hull(vectors * scale + shift)
        case "cone":
            return vk.Hull(vectors * scale + shift, rng.integers(-1, 2, (2, 3))[::order] * scale)
        case "zonotope":
            return vk.Zonotope(shift, vectors * scale / 2)
        case "ellipsoid":
            return vk.Ellipsoid(
                shift, (vectors.T @ vectors + np.eye(3)) / 40 / np.outer(scale, scale)
            )
    parts = (random_set(each, seed, scale, shift, order) for each in ("ellipsoid", "polytope"))
    return next(parts) & next(parts)


def scatter(seed, n=200):
    return 2 * np.random.default_rng([seed, 1]).normal(size=(n, 3))


def units(seed):
    rng = np.random.default_rng([seed, 2])
    scale = 10 ** rng.uniform(-9, 9, 3)
    return scale, 100 * scale * rng.normal(size=3)


@pytest.mark.parametrize("kind", KINDS)
@few
@given(seeds)
def test_no_answer_changes_with_order_or_units(kind, seed):
    (scale, shift), points = units(seed), scatter(seed)
    plain, moved = random_set(kind, seed), random_set(kind, seed, scale, shift, order=-1)
    assert (plain.contains(points) == moved.contains(points * scale + shift)).all()
    assert (plain.is_empty, plain.is_bounded) == (moved.is_empty, moved.is_bounded)
    directions = points[:3] / scale
    heights = moved.support(directions) - directions @ shift
    np.testing.assert_allclose(heights, plain.support(points[:3]), atol=1e-6)


@pytest.mark.parametrize("kind", POLYHEDRAL)
@few
@given(seeds)
def test_all_forms_of_a_set_agree(kind, seed):
    scale, shift = units(seed)
    region, points = random_set(kind, seed, scale, shift), scatter(seed) * scale + shift
    for form in (region.to_hull(), region.to_polytope(), vk.Polytope(*region.halfspaces())):
        assert (form.contains(points) == region.contains(points)).all()
        assert form <= region <= form
        assert form.volume() == pytest.approx(region.volume(), rel=1e-8, abs=0)


def cross(a, b, c):
    return (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])


def exactly_in_hull(corners, point):
    """By Carathéodory's theorem: in some triangle, perhaps a flat one."""
    for a, b, c in itertools.combinations_with_replacement(corners, 3):
        signs = [cross(a, b, point), cross(b, c, point), cross(c, a, point)]
        between = all(min(xs) <= x <= max(xs) for x, *xs in zip(point, a, b, c, strict=True))
        if between and (min(signs) >= 0 or max(signs) <= 0):
            return True
    return False


small = st.integers(-2, 2)
THIRDS = list(itertools.product([Fraction(i, 3) for i in (-6, -4, -3, -1, 0, 2, 3, 6)], repeat=2))


@settings(max_examples=20)
@given(st.lists(st.tuples(small, small), min_size=1, max_size=4))
def test_a_hull_agrees_with_rational_arithmetic(corners):
    exact = [exactly_in_hull(corners, point) for point in THIRDS]
    assert vk.Hull(corners).contains(THIRDS).tolist() == exact


@settings(max_examples=20)
@given(st.lists(st.tuples(small, small, small), min_size=1, max_size=5))
def test_a_polytope_agrees_with_rational_arithmetic(rows):
    exact = [all(a * x + b * y <= c for a, b, c in rows) for x, y in THIRDS]
    table = np.array(rows)
    assert vk.Polytope(table[:, :2], table[:, 2]).contains(THIRDS).tolist() == exact


@given(seeds)
def test_support_and_emptiness_agree_with_linprog(seed):
    rng = np.random.default_rng(seed)
    A, b, c = rng.integers(-3, 4, (7, 3)), rng.integers(-2, 5, 7), rng.integers(-3, 4, 3)
    empty = linprog(0 * c, A, b, bounds=(None, None)).status == 2
    best = linprog(-c, A, b, bounds=(None, None))
    expected = -np.inf if empty else np.inf if best.status else -best.fun
    assert vk.Polytope(A, b).is_empty == empty
    assert vk.Polytope(A, b).support(c) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("kind", KINDS)
@few
@given(seeds)
def test_the_margin_is_signed_concave_and_no_more_than_the_distance(kind, seed):
    region, points = random_set(kind, seed), scatter(seed)
    margin = region.margin(points)
    inside = region.contains(points)
    assert ((margin >= 0) == inside).all()
    middle = region.margin((points + points[::-1]) / 2)
    assert (middle >= (margin + margin[::-1]) / 2 - 1e-9).all()
    if inside.any() and not inside.all():
        for side in (inside, ~inside):
            assert (np.abs(margin[side]) <= cKDTree(points[~side]).query(points[side])[0]).all()


def check_certificate(region, point):
    proof = region.certificate(point)
    assert proof.inside == region.contains(point)
    if not proof.inside:
        assert proof.normal @ point > proof.offset >= region.support(proof.normal) - 1e-7
    elif isinstance(region, vk.Hull):
        assert min(*proof.weights, *proof.ray_weights, 0) == 0
        assert proof.weights.sum() == pytest.approx(1)
        rebuilt = proof.weights @ region.points + proof.ray_weights @ region.rays
        np.testing.assert_allclose(rebuilt, point, atol=1e-8)
    elif isinstance(region, vk.Zonotope):
        assert np.abs(proof.weights).max() <= 1
        np.testing.assert_allclose(
            region.center + proof.weights @ region.generators, point, atol=1e-8
        )


@pytest.mark.parametrize("kind", KINDS)
@few
@given(seeds)
def test_certificates_and_nearest_points_prove_themselves(kind, seed):
    region, points = random_set(kind, seed), scatter(seed, 3)
    nearest = region.nearest(points)
    for point in (*points, nearest.mean(axis=0)):
        check_certificate(region, point)
    assert region.contains(nearest).all()
    others = region.nearest(scatter(seed + 1, 5))
    for point, foot in zip(points, nearest, strict=True):
        assert ((others - foot) @ (point - foot) <= 1e-5).all()


@pytest.mark.parametrize(("dimension", "rays"), [(8, 0), (20, 0), (12, 4), (20, 9)])
def test_a_hull_in_high_dimensions_agrees_with_linprog(dimension, rays):
    rng = np.random.default_rng(dimension)
    n = 3 * dimension
    vectors = rng.normal(size=(n + rays, dimension))
    hull = vk.Hull(vectors[:n], vectors[n:])
    queries = rng.dirichlet(np.ones(n + rays), 20) @ vectors * rng.uniform(1, 9, (20, 1))
    system = np.vstack([vectors.T, np.arange(n + rays) < n])
    solved = [linprog(0 * system[0], A_eq=system, b_eq=[*query, 1]) for query in queries]
    expected = [each.status == 0 for each in solved]
    assert 0 < sum(expected) < 20
    assert hull.contains(queries).tolist() == expected
    for query in queries:
        check_certificate(hull, query)


def test_a_zonotope_in_20_dimensions_ends_at_its_vertices():
    rng = np.random.default_rng(0)
    generators = rng.normal(size=(50, 20))
    zonotope = vk.Zonotope(np.zeros(20), generators)
    corners = np.sign(rng.normal(size=(8, 20)) @ generators.T) @ generators
    assert zonotope.contains(corners).all()
    assert not zonotope.contains(corners * (1 + 1e-7)).any()
    check_certificate(zonotope, 0.9 * corners[0])
    check_certificate(zonotope, 1.1 * corners[0])


@pytest.mark.parametrize(("first", "second"), list(itertools.product(KINDS, repeat=2)))
def test_no_point_of_a_subset_is_outside_the_other_set(first, second):
    for seed, growth in enumerate([1, 3, 10]):
        inner, outer = random_set(first, seed), random_set(second, seed + 9, growth)
        points = inner.nearest(5 * scatter(seed, 4))
        assert inner & outer <= inner
        try:
            subset = inner <= outer
        except vk.ViakappaError as error:
            assert (first, "no exact method" in str(error)) == ("intersection", True)
        else:
            assert not subset or outer.contains(points).all()


@few
@given(seeds)
def test_volume_and_vertices_agree_with_qhull(seed):
    cloud = scatter(seed, 30)
    reference = ConvexHull(cloud)
    rows = vk.Polytope(reference.equations[:, :3], -reference.equations[:, 3])
    for form in (vk.Hull(cloud), rows):
        assert form.volume() == pytest.approx(reference.volume)
        assert len(form.vertices()) == len(reference.vertices)


@pytest.mark.parametrize("kind", POLYHEDRAL)
@few
@given(seeds)
def test_images_and_sums_have_the_support_that_they_should(kind, seed):
    region, other = random_set(kind, seed), random_set("hull", seed + 1)
    matrix, directions = np.round(scatter(seed, 2)), scatter(seed + 1, 4)
    image = region.affine_image(matrix, [1, 2]).support(directions[:, :2])
    expected = region.support(directions[:, :2] @ matrix) + directions[:, :2] @ [1, 2]
    np.testing.assert_allclose(image, expected, atol=1e-8)
    total = region.minkowski_sum(other).support(directions)
    np.testing.assert_allclose(total, region.support(directions) + other.support(directions))


@pytest.mark.parametrize("kind", POLYHEDRAL)
@few
@given(seeds)
def test_a_set_less_itself_holds_the_origin(kind, seed):
    region = random_set(kind, seed, *units(seed))
    assert region.pontryagin_difference(region).contains(np.zeros(3))


@pytest.mark.parametrize("kind", KINDS)
def test_json_and_pickle_give_back_an_equal_set(kind):
    region = random_set(kind, 5, *units(5))
    for copy in (region.from_json(region.to_json()), pickle.loads(pickle.dumps(region))):
        assert (copy, hash(copy), repr(copy)) == (region, hash(region), repr(region))
    assert region != random_set(kind, 5)


@pytest.mark.parametrize("kind", KINDS)
def test_using_a_set_adds_nothing_to_its_pickle(kind):
    region = random_set(kind, 5)
    before = pickle.dumps(region)
    assert region.contains(region.nearest(scatter(0, 5))).all()
    assert region <= region.bounding_box()
    assert pickle.dumps(region) == before
