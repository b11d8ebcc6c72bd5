"""Linear programmes stay right on badly scaled rows, and when the solver does not."""

import numpy as np
import pytest
import scipy.optimize

import viakappa as vk
from viakappa.errors import SolverError
from viakappa.geometry import lp
from viakappa.geometry.polyhedron import Optimum, Polyhedron


def test_a_bound_holds_though_the_solver_stops_short(monkeypatch):
    region = Polyhedron(np.vstack([np.eye(2), -np.eye(2)]), np.array([1.0, 1, 0, 0]))
    short = Optimum(1.0, np.array([1.0, 0]), np.array([1.0, 0, 0, 0]))
    monkeypatch.setattr(region, "maximise", lambda c: short)
    assert region.bound(np.array([1, 0.5]), np.zeros(2), (np.zeros(2), np.ones(2))).value == 1.5


@pytest.mark.parametrize("status", ["failed", "optimal", "infeasible", "unbounded"])
def test_a_solver_that_fails_or_lies_gives_an_error(monkeypatch, status):
    def solve(self, *_, **__):
        return lp.Solution(status, np.zeros(len(self._columns)), np.zeros(len(self._rows)))

    monkeypatch.setattr(lp.Programme, "solve", solve)
    monkeypatch.setattr(lp, "_MOST_EXACT", 0)
    points = np.random.default_rng(0).normal(size=(60, 12))
    with pytest.raises(SolverError):
        vk.Hull(points).contains(points)
    with pytest.raises(SolverError):
        vk.parse_set("x + y >= 1; x - y <= 0; y <= 2").support([1, 0])


@pytest.mark.parametrize("hair", [1e-14, 1e-17, 1e-25])
def test_a_row_that_just_misses_the_origin_changes_nothing(hair):
    A = np.array([(1, 1), (-1, 0), (0, -1), (1, 0), (0, 1)])
    triangle = vk.Polytope(A, [hair, 3, 3, 3, 3])
    assert triangle.volume() == pytest.approx(18)
    np.testing.assert_allclose(sorted(triangle.vertices().tolist()), [(-3, -3), (-3, 3), (3, -3)])
    cone = vk.Polytope([(0, 2, -1), (1, 3, 0), (0, 3, 1)], [hair, 2, 2 * hair])
    np.testing.assert_allclose(cone.to_hull().points, [(2, 0, 0)], atol=1e-12)


@pytest.mark.parametrize("seed", range(12))
def test_several_rows_that_just_miss_the_origin_change_no_support(seed):
    rng = np.random.default_rng(seed)
    A = np.array(
        [(-2, 1, -2), (0, 0, 2), (-3, -3, -3), (-3, 0, 0), (1, 0, 0), (0, 1, 0), (0, -1, 0)]
    )
    b, directions = np.array([0, 1, 0, 0, 3, 3, 3]), rng.normal(size=(6, 3))
    scale, hairs = 10 ** rng.uniform(-9, 9, 3), 10 ** rng.uniform(-26, -16, 7)
    noisy, expected = vk.Polytope(A / scale, b + hairs), vk.Polytope(A, b).support(directions)
    for form in (noisy, noisy.to_hull()):
        np.testing.assert_allclose(form.support(directions / scale), expected, atol=1e-9)


def test_a_strip_as_thin_as_rounding_is_a_segment():
    strip = vk.Polytope([(1, 1), (-1, -1), (-1, 1), (1, -1)], [6e-18, 0, 0, 4])
    np.testing.assert_allclose(sorted(strip.vertices().tolist()), [(0, 0), (2, -2)], atol=1e-12)
    assert strip.contains(strip.sample(5, seed=0)).all()


def test_rounding_in_place_of_zero_coefficients_changes_nothing():
    A = [(1, -4e-18), (-2, -3), (-7e-19, 1), (-1, -9e-18), (2e-17, -1)]
    assert vk.Polytope(A, [2e-18, -1, 3, 3, 3]).volume() == pytest.approx(5)


@pytest.mark.parametrize("far", [1e9, 1e17, 1e30])
def test_a_huge_redundant_bound_changes_nothing(far):
    quadrant = vk.Polytope([(-1, 0), (0, -3), (-1, -3)], [0, -1, far])
    assert quadrant.support([-1, -1]) == pytest.approx(-1 / 3)
    np.testing.assert_allclose(quadrant.to_hull().points, [(0, 1 / 3)], atol=1e-12)
    assert not quadrant <= vk.Polytope([(-1, -1)], [-0.5])


@pytest.mark.parametrize("seed", range(12))
def test_the_simplex_in_fractions_agrees_with_scipy(seed):
    rng = np.random.default_rng(seed)
    A, slack, c = rng.normal(size=(7, 3)), rng.integers(0, 3, 7) / 2, rng.normal(size=3)
    step, y = lp.climb_exactly(A, slack, c)
    reference = scipy.optimize.linprog(-c, A, slack, bounds=(None, None))
    assert reference.success == (y is not None)
    if y is None:
        assert c @ step > 0 and (A @ step <= 1e-12).all()
    else:
        assert (y >= 0).all()
        np.testing.assert_allclose([c @ step, y @ slack], -reference.fun, atol=1e-9)
        np.testing.assert_allclose(y @ A, c, atol=1e-9)


@pytest.mark.parametrize("seed", range(6))
def test_a_square_whose_rows_come_twice_with_noise_has_its_corners(seed):
    rng, rows = np.random.default_rng(seed), np.tile(np.vstack([np.eye(2), -np.eye(2)]), (2, 1))
    square = vk.Polytope(rows + 1e-10 * rng.normal(size=(8, 2)), 1 + 1e-10 * rng.normal(size=8))
    corners = square.vertices()
    np.testing.assert_allclose(np.abs(corners).max(axis=1), 1, atol=1e-8)
    assert {(1, 1), (1, -1), (-1, 1), (-1, -1)} <= set(map(tuple, corners.round(7)))
