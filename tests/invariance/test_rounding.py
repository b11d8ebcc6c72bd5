"""What is left to rounding comes from the terms at that state and in that direction."""

import numpy as np
import pytest

import viakappa as vk

FAR = [1e6, 1e12, 1e20, 1e100, np.inf]
DISC = vk.Ball([0, 0], 1)


def status(*args, **options):
    return vk.check_invariance(*args, budget=20_000, **options).status


def step(function, names="x"):
    return vk.Map(function, dict.fromkeys(names, 0.5))


def flow(function, names="x"):
    return vk.Flow(function, dict.fromkeys(names, 0.5))


@pytest.mark.parametrize("far", FAR)
@pytest.mark.parametrize("bend", [lambda x: 0.9 * x, lambda x: 0.9 * x + np.tanh(x) / 20])
def test_a_far_bound_hides_no_near_leak(bend, far):
    result = vk.check_invariance(step(lambda t, s: bend(s) - 0.5), vk.Box(0, far))
    assert result.status == "refuted" and result.witness[0] < 0.6
    assert status(step(lambda t, s: bend(s) + 0.5), vk.Box(0, far)) == "proved"
    assert status(flow(lambda t, s: -bend(s) - 1e-3), vk.Box(0, far)) == "refuted"


@pytest.mark.parametrize("far", FAR)
@pytest.mark.parametrize("control", [None, {"u": (-0.1, 0.1)}])
@pytest.mark.parametrize("kind", [step, flow])
def test_a_leak_all_along_a_slanted_face_is_seen_at_its_near_end(kind, control, far):
    def function(t, s, u=0.0):
        return (0.5 if kind is step else -0.5) * s + np.array([0.25, 0]) + np.array([u, 0])

    wedge = vk.Box([-far, -far], far) & vk.Polytope([[1, -1]], [0])
    assert status(kind(function, "xy"), wedge, control=control) == "refuted"


@pytest.mark.parametrize("far", FAR[:-1])
def test_a_far_point_of_a_hull_hides_no_near_leak(far):
    assert status(step(lambda t, s: s / 2), vk.Hull([1e-3, far])) == "refuted"
    triangle = vk.Hull([(1, 0), (0, 1), (far, far)])
    assert status(step(lambda t, s: 0.99 * s, "xy"), triangle) != "proved"
    cut = vk.Hull([(1, 0), (0, 1), (0, far), (far, 0)])
    for outside in ((0.1, 0.1), (0.4, 0.4), (0.9, 0), (0, 0.9)):
        assert status(step(lambda t, s, to=outside: to, "xy"), cut) != "proved"


@pytest.mark.parametrize("far", FAR)
def test_a_far_bound_of_a_disturbance_hides_no_leak(far):
    system = step(lambda t, s, w=0.0: s / 2 + w)
    assert status(system, vk.Box(0, np.inf), disturbance={"w": (-1e-3, far)}) == "refuted"


@pytest.mark.parametrize("fast", [1e10, 1e20, 1e100])
def test_a_fast_direction_hides_no_slow_one(fast):
    for within in (DISC, vk.Box([-1, -1], 1), vk.Ellipsoid([0, 0], np.diag([1, 1e-6]))):
        assert status(vk.LinearFlow(np.diag([-fast, 1e-3])), within) == "refuted"
        assert status(vk.LinearFlow(np.diag([-fast, -1e-3])), within) == "proved"
    assert status(flow(lambda t, s: (-fast * s[0] ** 3, 1e-3 * s[1]), "xy"), DISC) != "proved"


def test_a_fast_direction_hides_no_slow_one_that_is_slanted():
    turn = np.array([[0.6, -0.8], [0.8, 0.6]])
    assert status(vk.LinearFlow(turn @ np.diag([-1e10, 1e-3]) @ turn.T), DISC) == "refuted"


@pytest.mark.parametrize(
    ("within", "control"),
    [
        (vk.Box(0, 1e-12), (2e-13, 3e-13)),
        ("x0 <= 1e12", (0.01, 0.02)),
        (vk.Box(0, 1e-300), (1e-301, 1)),
    ],
)
def test_small_and_large_units_hide_no_push_of_a_control(within, control):
    for system in (vk.LinearFlow([[0]], [1]), vk.LinearMap([[1]], [1])):
        assert status(system, within, control={"u": control}) == "refuted"
        assert status(system, within, control={"u": (-control[0], control[1])}) == "proved"


@pytest.mark.parametrize("is_flow", [False, True])
@pytest.mark.parametrize("unit", [1e-12, 1, 1e12])
def test_many_controls_are_decided_at_the_vertices(unit, is_flow):
    B = np.eye(7) + np.random.default_rng(0).uniform(0, 0.01, (7, 7))
    system = vk.LinearFlow(np.eye(7), B) if is_flow else vk.LinearMap(2 * np.eye(7), B)
    within, needed = vk.Box(np.full(7, -unit), unit), np.abs(np.linalg.inv(B)).sum(axis=1).max()
    for share, answer in ((1 + 1e-6, "proved"), (0.9, "refuted")):
        reach = np.full(7, share * needed * unit)
        assert status(system, within, control={"u": vk.Box(-reach, reach)}) == answer


def test_a_steep_function_or_a_huge_argument_earns_no_allowance():
    assert status(flow(lambda t, s: 0.5 + np.tanh(1e20 * (s - 1)) / 10), "x <= 1") != "proved"
    late = step(lambda t, s: s / 2 + np.sin(t) ** 2)
    assert status(late, "-1 <= x <= 1", t=(1e16, 2e16)) != "proved"


def spike(x):
    return x / 2 + 3 * np.exp(-(((x - 0.6123) / 1e-7) ** 2))


@pytest.mark.parametrize(
    "line",
    [
        "x + 3y = 1",
        "x + 3y = 1; 0.1x + 0.3y = 0.1",
        "x + 3y = 1; 0.7x + 2.1y = 0.7; 0.3x + 0.9y = 0.3; 1.1x + 3.3y = 1.1",
        "x + 3y = 1; 0.1x + 0.3y <= 0.1",
        "x + 3y = 1; 0.1x + 0.3y >= 0.1",
        "x + 3y <= 1; 0.1x + 0.3y >= 0.1",
        "x + 3y >= 1; 0.1x + 0.3y <= 0.1",
        "x + 3y >= 1; 0.7x + 2.1y <= 0.7",
        "x + 3y <= 1; 0.7x + 2.1y >= 0.7",
    ],
)
def test_an_equality_stated_twice_is_still_a_line(line):
    within = f"{line}; 0 <= x <= 1"
    assert status(step(lambda t, s: (spike(s[0]), (1 - spike(s[0])) / 3), "xy"), within) != "proved"
    assert status(step(lambda t, s: (s[0] ** 2, (1 - s[0] ** 2) / 3), "xy"), within) != "refuted"


def test_an_equality_stated_twice_can_be_proved():
    system = step(lambda t, s: (s[0] ** 2, (1 - s[0] ** 2) / 3), "xy")
    assert status(system, "x + 3y = 1; 0.1x + 0.3y = 0.1; 0 <= x <= 1") == "proved"


@pytest.mark.parametrize("point", ["x = 0.3; y = 0.1; x = 3y", "x >= 0.1; y >= 0.2; x + y = 0.3"])
def test_a_set_that_only_rounding_makes_empty_is_not_proved_for_that(point):
    system = step(lambda t, s: (s[0], s[1], spike(s[2])), "xyz")
    assert status(system, f"{point}; 0 <= z <= 1") != "proved"
    coupled = step(lambda t, s: (s[0], s[1], spike(s[2]) + s[0] * s[1]), "xyz")
    assert status(coupled, f"{point}; 0 <= z <= 1") != "proved"


def test_an_automatons_far_bound_hides_no_state():
    system = vk.Automaton(lambda t, s: 0 * s, {"c": np.ones(5)})
    assert status(system, "1 <= c <= 1e12") == "refuted"


def test_a_maps_t_never_wraps():
    assert status(step(lambda t, s: s / 2**t), vk.Box(0, 1), t=(0, 100)) == "proved"
    assert status(step(lambda t, s: s / 2**t), vk.Box(0, 1), t=(0, np.inf)) != "refuted"
    assert status(step(lambda t, s: s / (1 + t**9)), vk.Box(0, 1), t=(0, 1e6)) == "proved"


def test_a_maps_t_is_whole():
    system = step(lambda t, s, u=0.0: s / 2 + u + 200 * t * (1 - t))
    assert status(system, vk.Box(-1, 1), t=(0, 1), control={"u": (-10, 30)}) != "refuted"
    assert status(system, vk.Box(-1, 1), t=(0, 1)) == "proved"
    assert status(system, vk.Box(-1, 1), t=(0, 2), control={"u": (-10, 30)}) == "refuted"


def test_a_late_step_may_index_a_list():
    result = vk.check_invariance(step(lambda t, s: s + [0, 9][t % 2]), vk.Box(0, 1), t=(5000, 6000))
    assert result.status == "refuted" and result.witness_params["t"] % 2 == 1


@pytest.mark.parametrize("kind", [step, flow])
def test_the_whole_space_is_kept_by_whatever_is_defined_on_it(kind):
    everything, control = vk.Box(-np.inf, np.inf), {"u": (-1, 1)}
    assert status(kind(lambda t, s, u=0.0: s**2 + u), everything, control=control) == "proved"
    assert status(kind(lambda t, s, u=0.0: np.sqrt(s) + u), everything, control=control) != "proved"


@pytest.mark.parametrize(
    ("A", "facets", "area"),
    [([[1, 0.05], [-0.2, 0.97]], 50, 1.9615505), ([[1, 0.01], [-0.04, 0.994]], 228, 2.1180031)],
)
def test_a_finely_sampled_oscillator_has_a_finite_maximal_set(A, facets, area):
    found = vk.maximal_invariant_set(vk.LinearMap(A), vk.Box([-1, -1], [1, 1]))
    assert (found.outcome, len(found.set.b)) == ("finite", facets)
    assert found.set.volume() == pytest.approx(area, abs=1e-7)


@pytest.mark.parametrize("far", FAR)
def test_a_far_bound_does_not_change_a_maximal_set(far):
    found = vk.maximal_invariant_set(vk.LinearMap([[-0.5]]), vk.Box(-1, far))
    assert found.converged and found.set.support([[-1], [1]]).tolist() == [1, 2]
