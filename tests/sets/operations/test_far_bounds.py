"""A far side of a set excuses nothing near, but for the documented `tol` of `contains`."""

import contextlib

import numpy as np
import pytest

import viakappa as vk

FAR = [1e12, 1e20, 1e100]


def segments(low, high):
    """The same interval as each kind of set that holds it exactly."""
    box = vk.Box(low, high)
    return [box, box.to_polytope(), vk.Hull([low, high]), vk.Hull([low, high]) & box]


@pytest.mark.parametrize("far", FAR)
def test_a_far_side_of_either_set_hides_no_overhang(far):
    for inner in segments(-far, 1000):
        assert not inner <= vk.Box(-np.inf, 1)
        assert inner <= vk.Box(-np.inf, 1000)
    for outer in segments(0, far):
        for inner in (*segments(-500, 1), vk.Ball([0], 1), vk.Zonotope([0], [[1]])):
            assert not inner <= outer
        assert vk.Box(0, 1) <= outer


@pytest.mark.parametrize("far", FAR)
def test_an_overhang_along_a_slanted_face_is_seen(far):
    wedge = vk.Box([-far, -far], far) & vk.Polytope([[1, -1]], [0.5])
    assert not wedge <= vk.Polytope([[1, -1]], [0])
    assert wedge <= vk.Polytope([[0.1, -0.1]], [0.05])


def test_a_shift_hides_no_overhang():
    assert not vk.Box(1e12 - 0.5, 1e12 + 1) <= vk.Box(1e12, 1e30)


def test_a_callers_tol_is_a_share_of_the_outer_width():
    assert vk.Box(-500, 1).issubset(vk.Box(0, 1e12), tol=1e-9)
    assert vk.Box(0, 1 + 1e-10) <= vk.Box(0, 1)


@pytest.mark.parametrize("far", FAR)
def test_contains_allows_nothing_far_beyond_its_tol(far):
    for region in segments(0, far):
        assert region.contains(-500) and not region.contains(-1e-3, tol=0)
    assert not (vk.Box([0, 0], far) & vk.Polytope([], [], [1, -1], 0)).contains([0, 1e-3])


@pytest.mark.parametrize("far", FAR)
def test_conversions_and_differences_keep_a_near_bound(far):
    assert vk.Hull([1e-3, far]).to_polytope().support([-1]) == -1e-3
    assert vk.Box(-np.inf, 1).pontryagin_difference(vk.Box(-far, 0.5)).support([1]) == 0.5


@pytest.mark.parametrize("far", FAR)
def test_a_corner_that_far_points_blur_is_not_filled_in(far):
    with contextlib.suppress(vk.SolverError):
        assert not vk.Box([0.1, 0.1], 0.2) <= vk.Hull([(1, 0), (0, 1), (0, far), (far, 0)])
