import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.spatial import ConvexHull

import viakappa as vk

DISC = vk.Ball([0, 0], 1)
TURN = np.array([[np.cos(1), -np.sin(1)], [np.sin(1), np.cos(1)]])


def cube(radius, dimension=2):
    return vk.Box(np.full(dimension, -radius), radius)


def status(*args, **options):
    return vk.check_invariance(*args, **options).status


def random_polytope(rng, dimension):
    """Vertices and rows A x ≤ 1 around the origin, by Qhull."""
    points = rng.normal(size=(dimension + 4, dimension))
    hull = ConvexHull(points - points.mean(axis=0))
    return hull.points[hull.vertices], hull.equations[:, :-1] / -hull.equations[:, -1:]


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("is_flow", [False, True])
def test_polytopes_agree_with_their_vertices_in_any_units(is_flow, seed):
    rng = np.random.default_rng(seed)
    size = 2 + seed % 2
    vertices, A = random_polytope(rng, size)
    M, E = rng.normal(size=(size, size)), rng.normal(size=(size, 2))
    heights = vertices @ (A @ M).T + np.abs(A @ E).sum(axis=1)
    peak = heights[np.isclose(vertices @ A.T, 1)].max() if is_flow else heights.max()
    units = 10.0 ** rng.integers(-8, 9, size)
    within = vk.Polytope(A / units, np.ones(len(A)))
    for change, answer in ((1e-8, "proved"), (0, "proved"), (-1e-8, "refuted")):
        level = peak + change * abs(peak)
        N, F = (M - level * np.eye(size), E) if is_flow else (M / level, E / level)
        kind = vk.LinearFlow if is_flow else vk.LinearMap
        system = kind(units[:, None] * N / units, E=units[:, None] * F)
        assert status(system, within, disturbance={"w": cube(1)}) == answer


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("is_flow", [False, True])
def test_the_least_control_that_suffices_agrees_with_linprog(is_flow, seed):
    rng = np.random.default_rng(seed)
    vertices, A = random_polytope(rng, 2)
    M, B = 6 * np.eye(2) + rng.normal(size=(2, 2)), rng.normal(size=(2, 2))
    E = rng.normal(size=(2, 5))
    E *= 0.5 / np.abs(A @ E).sum(axis=1).max()
    norm_rows = np.column_stack([np.vstack([np.eye(2), -np.eye(2)]), -np.ones(4)])

    def least_control(vertex):
        rows = A[np.isclose(A @ vertex, 1)] if is_flow else A
        room = (not is_flow) - rows @ M @ vertex - np.abs(rows @ E).sum(axis=1)
        matrix = np.vstack([np.column_stack([rows @ B, np.zeros(len(rows))]), norm_rows])
        return linprog([0, 0, 1], matrix, np.append(room, np.zeros(4)), bounds=(None, None)).fun

    needed = max(map(least_control, vertices))
    system = (vk.LinearFlow if is_flow else vk.LinearMap)(M, B, E)
    for share, answer in ((1 + 1e-6, "proved"), (1 - 1e-6, "refuted")):
        inputs = {"control": {"u": cube(share * needed)}, "disturbance": {"w": cube(1, 5)}}
        assert status(system, vk.Polytope(A, np.ones(len(A))), **inputs) == answer


@pytest.mark.parametrize("seed", range(6))
def test_ellipsoids_agree_with_the_norm_of_the_matrix(seed):
    rng = np.random.default_rng(seed)
    root, M = rng.normal(size=(2, 3, 3))
    within, N = vk.Ellipsoid(np.zeros(3), root.T @ root), root @ M @ np.linalg.inv(root)
    norm, growth = np.linalg.norm(N, 2), np.linalg.eigvalsh(N + N.T).max() / 2
    for change, answer in ((1e-7, "proved"), (-1e-7, "refuted")):
        assert status(vk.LinearMap(M / norm / (1 + change)), within) == answer
        assert status(vk.LinearFlow(M - (growth + change * norm) * np.eye(3)), within) == answer


@pytest.mark.parametrize("is_flow", [False, True])
def test_multipliers_certify_the_proof(is_flow):
    M = 0.2 * TURN - 2 * is_flow * np.eye(2)
    system = vk.LinearFlow(M) if is_flow else vk.LinearMap(M)
    certificate = vk.check_invariance(system, vk.Hull([(-1, -1), (2, 0), (0, 1)])).certificate
    A, b, multipliers = (certificate[key] for key in ("A", "b", "multipliers"))
    assert np.allclose(multipliers @ A, A @ M)
    assert (multipliers @ b <= (0 if is_flow else b)).all()
    assert (multipliers[~(np.eye(len(b), dtype=bool) & is_flow)] >= 0).all()


def test_a_box_of_fifty_dimensions_is_decided():
    M = np.random.default_rng(0).normal(size=(50, 50))
    M /= np.abs(M).sum(axis=1).max()
    assert status(vk.LinearMap(M), cube(1, 50)) == "proved"
    assert status(vk.LinearFlow(M - 0.999 * np.eye(50)), cube(1, 50)) == "refuted"


def test_a_rotation_keeps_the_disc_up_to_rounding_and_a_slow_spiral_does_not():
    assert vk.check_invariance(vk.LinearMap(TURN), DISC).needed_rounding
    assert status(vk.LinearFlow([[1e-9, 1], [-1, 0]]), DISC) == "refuted"


@pytest.mark.parametrize(
    ("noise", "answer"),
    [
        (cube(0.07), "proved"),
        (cube(0.071), "refuted"),
        (vk.Ball([0, 0], 0.099), "proved"),
        (vk.Ball([0, 0], 0.101), "refuted"),
    ],
)
def test_a_disturbed_map_keeps_the_disc_just_while_the_noise_is_small(noise, answer):
    assert status(vk.LinearMap(0.9 * TURN, E=np.eye(2)), DISC, disturbance={"w": noise}) == answer


def test_a_tiny_coefficient_decides_on_an_unbounded_set():
    assert status(vk.LinearMap([[1, 0], [3, 4]]), "x0 >= 0; x1 >= 0") == "proved"
    assert status(vk.LinearMap([[1, -1e-20], [3, 4]]), "x0 >= 0; x1 >= 0") == "refuted"


def test_an_unbounded_disturbance_refutes():
    system = vk.LinearMap([[0.5]], E=[1])
    assert status(system, cube(1, 1), disturbance={"w": vk.Box(0, np.inf)}) == "refuted"


def test_a_feedback_law_is_part_of_the_system():
    system, segment = vk.LinearMap([[1, 1], [0, 2]], [0, 1]), vk.Box([-1, 0], [1, 0])
    assert vk.check_invariance(system, segment, params={"u": lambda t, s: -s[1]})
    assert status(system, segment, params={"u": lambda t, s: s[0]}) == "refuted"


def test_the_allowance_does_not_grow_with_the_distance_from_the_origin():
    within = vk.Box(1e9 - 0.5, 1e9 + 0.5)
    drifting = vk.Flow(lambda t, s: 1e9 - s + 0.5004, initial={"x": 0}, dt=1)
    assert status(drifting, within) == "refuted"
    steered = vk.Flow(lambda t, s, u=0.0: s - 1e9 + u, initial={"x": 0}, dt=1)
    assert status(steered, within, control={"u": cube(0.4999, 1)}) == "refuted"


@pytest.mark.parametrize(("factor", "rounded"), [(0.1, True), (0.0625, False)])
def test_a_coefficient_that_rounds_to_one_is_reported(factor, rounded):
    system = vk.Map(lambda t, s: s * factor * round(1 / factor), initial={"x": 0})
    result = vk.check_invariance(system, "0 <= x <= 1")
    assert result and result.needed_rounding == rounded


def test_a_coefficient_beyond_the_floats_is_no_crash():
    system = vk.Map(lambda t, s: s * 1e200 * 1e200, initial={"x": 0})
    assert not vk.check_invariance(system, "0 <= x <= 1", budget=100)


def test_a_control_may_depend_on_t():
    system = vk.Map(lambda t, s, u=0.0: 0 * s + t + u, initial={"x": 0})
    question = {"within": cube(0.1, 1), "t": (0, 10), "budget": 1000}
    assert status(system, control={"u": vk.Box(-23, 0)}, **question) != "refuted"
    assert status(system, control={"u": vk.Box(-9, 0)}, **question) == "refuted"


@pytest.mark.parametrize(
    "within", [vk.Hull([[0, 0]], [[1, 2]]), vk.Hull([[-1, -3], [1, 3]]), "x0 = 0.3*x1; x1 >= 0"]
)
def test_a_contraction_keeps_slanted_rays_and_segments(within):
    assert vk.check_invariance(vk.LinearFlow(-np.eye(2)), within, budget=1)
    assert vk.check_invariance(vk.LinearMap(0.3 * np.eye(2)), within, budget=1)
