import numpy as np
import pytest

import viakappa as vk


def cube(radius, dimension=2):
    return vk.Box(np.full(dimension, -radius), radius)


def maximal(system, within, **inputs):
    found = vk.maximal_invariant_set(system, within, **inputs)
    assert vk.check_invariance(system, found.set, **inputs)
    assert found.set.issubset(found.outer) and found.outer.issubset(within)
    return found


SHEAR = vk.LinearMap([[0.5, 0], [1, -0.5]], E=np.eye(2))


@pytest.mark.parametrize(("inputs", "area"), [({}, 350), ({"disturbance": {"w": cube(1)}}, 328)])
def test_plain_and_robust_sets_have_their_known_areas(inputs, area):
    found = maximal(SHEAR, cube(10), **inputs)
    assert found.converged and found.set.volume() == pytest.approx(area)


def test_the_double_integrator_has_its_known_viability_kernel():
    found = maximal(vk.LinearMap([[1, 1], [0, 1]], [1, 0.5]), cube(5), control={"u": cube(1, 1)})
    assert found.converged and found.set.volume() == pytest.approx(57.291667)
    supports = found.set.support([[1, k] for k in range(7)])
    assert supports == pytest.approx([5, 6, 7.5, 9.5, 12, 15, 18.5])


def test_a_set_reached_only_in_the_limit_is_bracketed():
    system = vk.LinearMap([[1.5, 0], [1, -1.5]], [1, 0], np.eye(2))
    found = maximal(system, cube(4), control={"u": cube(5, 1)}, disturbance={"w": cube(0.1)})
    assert found.outcome == "limit" and not found.converged and "limit" in str(found)
    assert [found.set.volume(), found.outer.volume()] == pytest.approx([35.838933] * 2)


@pytest.mark.parametrize("noise", [cube(1), vk.Box([0, 0], np.inf)])
def test_too_much_noise_leaves_nothing(noise):
    found = maximal(SHEAR, cube(1), disturbance={"w": noise})
    assert found.converged and found.set.is_empty and "empty" in str(found)


def test_a_saddle_keeps_its_stable_line():
    found = maximal(vk.LinearMap(np.diag([2, 0.5])), cube(1))
    assert found.set.contains([[0, 1], [1e-6, 0]]).tolist() == [True, False]


def test_a_slow_drift_is_not_called_a_limit():
    drift = vk.Map(lambda t, s: s + 1e-10, initial={"x": 0})
    assert vk.maximal_invariant_set(drift, "0 <= x <= 1", max_steps=5).outcome == "unfinished"


@pytest.mark.parametrize("seed", range(5))
def test_the_set_holds_just_the_states_whose_orbits_stay(seed):
    rng = np.random.default_rng(seed)
    M = rng.normal(size=(3, 3))
    M *= 0.9 / np.abs(np.linalg.eigvals(M)).max()
    points = rng.uniform(-1, 1, (2000, 3))
    orbits = np.array([points @ np.linalg.matrix_power(M.T, k) for k in range(150)])
    found = maximal(vk.LinearMap(M), cube(1, 3))
    assert (found.set.contains(points) == (np.abs(orbits) <= 1).all(axis=(0, 2))).all()


@pytest.mark.parametrize(
    ("system", "within"),
    [("henon", cube(1)), (vk.LinearFlow(-np.eye(2)), cube(1)), (SHEAR, vk.Ball([0, 0], 1))],
)
def test_other_systems_and_sets_are_refused(system, within):
    with pytest.raises(vk.ViakappaError, match="needs"):
        vk.maximal_invariant_set(system, within)
