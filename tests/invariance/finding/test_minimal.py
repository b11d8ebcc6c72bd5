import numpy as np
import pytest

import viakappa as vk
from viakappa.invariance.finding import minimal

RAKOVIC = np.array([[0.28, 0.02], [-0.72, 0.02]])
SQUARE = vk.Box([-1, -1], 1)


def stable(size, radius):
    A = np.random.default_rng(size).normal(size=(size, size))
    return A * radius / np.abs(np.linalg.eigvals(A)).max()


def excess(found, A, E, W, directions):
    """How far the set reaches past the series, as a share of the series' width."""

    def support(d):
        return sum(W.support(d @ np.linalg.matrix_power(A, k) @ E) for k in range(400))

    heights = support(directions)
    return (found.support(directions) - heights) / (heights + support(-directions))


def test_the_textbook_set_has_its_known_area_and_reach():
    found = vk.minimal_invariant_set(vk.LinearMap(RAKOVIC, E=np.eye(2)), disturbance={"w": SQUARE})
    assert 1 <= found.volume() / 9.913832 <= 1.001**2
    assert found.support(np.eye(2)) == pytest.approx([1.388889, 2.04], rel=1e-3)


@pytest.mark.parametrize(
    ("A", "E", "W", "tol"),
    [
        (RAKOVIC, np.eye(2), SQUARE, 1e-6),
        (stable(2, 0.9), np.eye(2), vk.Ball([0, 50], 1), 1e-3),
        (stable(2, 0.8), np.eye(2), vk.Hull([(1, 1), (2, 3)]), 1e-3),
        (stable(2, 0.5), np.eye(2), vk.Hull([(0, 0), (1, 0), (0, 1)]), 0.1),
        (np.triu(stable(3, 0.4)), np.eye(3), vk.Ball([0, 0, 0], 1), 0.05),
        (stable(3, 0.7), np.ones((3, 1)), vk.Box([0], [1]), 1e-3),
        (stable(3, 0.5), np.eye(3), vk.Box([-1, -1, -1], 1), 1e-2),
    ],
)
@pytest.mark.parametrize("spread", [0, 6])
def test_the_set_is_within_tol_of_the_series_in_any_units(A, E, W, tol, spread):
    units = np.logspace(-spread, spread, len(A))
    A, E = A * units[:, None] / units, E * units[:, None]
    found = vk.minimal_invariant_set(vk.LinearMap(A, E=E), disturbance={"w": W}, tol=tol)
    directions = np.random.default_rng(0).normal(size=(60, len(A))) / units
    shares = excess(found, A, E, W, directions)
    assert shares.min() >= 0 and shares.max() <= tol


@pytest.mark.parametrize(("E", "reach"), [([1, 1], [2, 2]), ([1, 0], [2, 0])])
def test_a_flat_minimal_set_is_barely_thickened(E, reach):
    found = vk.minimal_invariant_set(vk.LinearMap(np.eye(2) / 2, E=E), disturbance={"w": (-1, 1)})
    assert found.support(np.eye(2)) == pytest.approx(reach, abs=4e-3) and found.volume() < 1e-3


def test_ten_components_are_within_tol_along_each_with_a_warning():
    A, E, W = stable(10, 0.5), np.eye(10), vk.Box(-np.ones(10), 1)
    with pytest.warns(vk.ViakappaWarning, match="along each component"):
        found = vk.minimal_invariant_set(vk.LinearMap(A, E=E), disturbance={"w": W})
    shares = excess(found, A, E, W, np.eye(10))
    assert shares.min() >= 0 and shares.max() <= 1e-3


def test_an_affine_function_is_centred_on_its_fixed_point():
    system = vk.Map(lambda t, x, *, a=0.0, w=0.0: a * x + 3 + w, initial={"x": 0.0})
    found = vk.minimal_invariant_set(system, disturbance={"w": (-1, 1)}, params={"a": -0.5})
    assert found.components == ("x",)
    assert found.vertices().ravel() == pytest.approx([0, 4], abs=4e-3)


def test_a_polytope_that_is_not_invariant_is_never_returned(monkeypatch):
    monkeypatch.setattr(minimal, "_invariant_rows", lambda series, rows: 2 * rows)
    with pytest.raises(vk.SolverError, match="failed its proof"):
        vk.minimal_invariant_set(vk.LinearMap([[0.5]], E=[1]), disturbance={"w": (-1, 1)})


@pytest.mark.parametrize(
    ("system", "options", "message"),
    [
        (vk.LinearMap([[1.0]], E=[1]), {}, "stable map"),
        (vk.LinearMap([[1 - 1e-9]], E=[1]), {}, "not settled"),
        (vk.LinearFlow([[-1.0]], E=[1]), {}, "linear or affine map"),
        ("logistic", {"disturbance": {"mu": (1, 2)}}, "linear or affine map"),
        (vk.LinearMap([[0.5]], E=[1]), {"disturbance": {}}, "Give a disturbance"),
        (vk.LinearMap([[0.5]], E=[1]), {"disturbance": {"w": "w >= 0"}}, "unbounded"),
        (vk.LinearMap([[0.5]], E=[1]), {"tol": 1e-12}, "share"),
    ],
)
def test_bad_requests_are_refused(system, options, message):
    with pytest.raises(vk.ViakappaError, match=message):
        vk.minimal_invariant_set(system, **{"disturbance": {"w": (-1, 1)}} | options)
