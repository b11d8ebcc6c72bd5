import json
import math
import random

import numpy as np
import pytest

import viakappa as vk

UNIT = "0 <= x <= 1"
SQUARE, DISC = vk.Box([-1, -1], 1), vk.Ball([0, 0], 1)
QUADRILATERAL = vk.Hull([(-1.33, 0.42), (1.32, 0.133), (1.245, -0.14), (-1.06, -0.5)])
A = np.array([[0.3, 0.4], [-0.2, 0.5]])


def step(function, names="x"):
    return vk.Map(function, initial=dict.fromkeys(names, 0.5))


def flow(function, names="x"):
    return vk.Flow(function, initial=dict.fromkeys(names, 0.5), dt=0.1)


def status(*args, **options):
    return vk.check_invariance(*args, **options).status


def lorenz_ellipsoid(level):
    return vk.Ellipsoid([0, 0, 56], np.diag([28, 10, 10]) / level)


@pytest.mark.parametrize("mu", [3.5, 4])
def test_logistic_map_keeps_the_unit_interval_without_rounding(mu):
    result = vk.check_invariance("logistic", UNIT, params={"mu": mu})
    assert result and not result.needed_rounding


@pytest.mark.parametrize("mu", [4.01, 4 + 2e-9, 4 + 1e-10])
def test_logistic_map_leaves_the_unit_interval_just_past_four(mu):
    result = vk.check_invariance("logistic", UNIT, params={"mu": mu})
    (x,) = result.witness
    assert not result and 0 <= x <= 1 < mu * x * (1 - x)


def test_henon_map_keeps_its_quadrilateral():
    result = vk.check_invariance("henon", QUADRILATERAL)
    assert result and result.margin == pytest.approx(7.476e-4, rel=1e-3)


def test_henon_map_can_leave_by_an_edge_though_every_vertex_maps_inside():
    x, y = QUADRILATERAL.vertices().T
    assert QUADRILATERAL.contains(np.column_stack([1 - 1.38 * x**2 + y, 0.3 * x])).all()
    result = vk.check_invariance("henon", QUADRILATERAL, params={"a": 1.38})
    assert result.status == "refuted" and result.margin == pytest.approx(-1.227e-3, rel=1e-3)


@pytest.mark.parametrize(
    ("level", "answer"), [(34000, "proved"), (33450.68, "proved"), (33450.66, "refuted")]
)
def test_lorenz_ellipsoid_is_invariant_from_its_threshold_on(level, answer):
    assert status("lorenz", lorenz_ellipsoid(level)) == answer


def test_a_spent_budget_is_undecided_and_gives_the_margin():
    result = vk.check_invariance("lorenz", lorenz_ellipsoid(33451), budget=10)
    assert not result and "budget" in result.reason and result.margin > 0
    assert "worst margin" in str(result)


def test_a_bump_too_narrow_for_sampling_is_found():
    bump = step(lambda t, s: s / 2 + np.exp(-(((s - 0.31234) / 1e-5) ** 2)))
    assert vk.check_invariance(bump, UNIT).witness == pytest.approx([0.31234], abs=1e-5)


def test_tangency_without_uniqueness_proves_nothing():
    result = vk.check_invariance(flow(lambda t, s: -np.sqrt(np.abs(s))), UNIT)
    assert result.status == "undecided" and "unique" in result.reason


@pytest.mark.parametrize("power", [1, 1.5, 2])
def test_tangency_with_a_lipschitz_bound_is_a_proof(power):
    assert vk.check_invariance(flow(lambda t, s: -(s**power)), UNIT)


def test_a_proof_says_when_it_needed_rounding():
    result = vk.check_invariance(flow(lambda t, s: np.sin(s)), vk.Box(0, np.pi))
    assert result.needed_rounding and "up to rounding" in str(result)


def test_results_print_as_sentences_and_convert_to_json():
    result = vk.check_invariance("logistic", UNIT, params={"mu": 4.01})
    assert str(result).startswith("The set is not invariant under logistic (mu = 4.01): from x =")
    record = json.loads(result.to_json())
    assert (record["status"], record["sentence"]) == ("refuted", str(result))


def by_assignment(t, state):
    rates = np.zeros(2)
    rates[0] = state[1] ** 2 / 2
    rates[1] += 0.5
    return rates


def in_place(t, state):
    rates = np.zeros_like(state)
    rates[0] = state[1] ** 2
    rates *= 0.5
    return rates


def halved(value):
    return math.sin(value) / 2


SPELLINGS = [
    by_assignment,
    in_place,
    lambda t, s: A @ np.tanh(s),
    lambda t, s: np.dot(A, s),
    lambda t, s: np.einsum("ij,j...->i...", A, s),
    lambda t, s: np.stack([s[1] ** 3, s[0] * s[1]]) / 2,
    lambda t, s: np.maximum(np.array([s[1], s[0]], dtype=float), 0) / 2,
    lambda t, s: np.clip(3 * s, -0.5, 0.5),
    lambda t, s: s * np.linalg.norm(s) / 2,
    lambda t, s: np.roll(s, 1, axis=0) * np.sum(s, axis=0) / 3,
    lambda t, s: s / (1 + s @ s),
    lambda t, s: 2**s / 3,
    lambda t, s: [x / 2 if x > 0.5 else x for x in s],
    lambda t, s: np.where(s > 0.5, s / 2, s),
    lambda t, s: (halved(s[0]), max(s[1], 0) / 2),
]


@pytest.mark.parametrize("function", SPELLINGS)
def test_the_usual_ways_to_write_a_function_are_followed(function):
    assert status(step(function, "xy"), SQUARE) == "proved"
    assert status(step(function, "xy"), vk.Box([0.9, -1], 1)) == "refuted"


@pytest.mark.parametrize(("limit", "answer"), [(0.3, "proved"), (0.1, "refuted")])
def test_a_saturated_feedback_law_is_followed(limit, answer):
    params = {"u": lambda t, s: np.clip(-s[0], -limit, limit)}
    assert status(vk.LinearMap([[1.2]], [1]), vk.Box(-1, 1), params=params) == answer


def swallows_errors(t, state):
    try:
        return [2.0 if state[0] == 0.3 else state[0]]
    except Exception:
        return state


class Kicked:
    def __init__(self):
        self.noise = np.random.default_rng(0)

    def __call__(self, t, state):
        return state / 2 + (self.noise.random() < 1e-9)


GENERATOR = np.random.default_rng(0)
UNFOLLOWED = [
    (lambda t, s: s / 2 + (9 if t == 5 else 0), "depends on t"),
    (lambda t, s: s / 2 + {5: 9}.get(t, 0), "branches"),
    (lambda t, s: np.cbrt(s), "cbrt"),
    (lambda t, s: s**1e300, "power"),
    (lambda t, s: [float(s[0])], "plain number"),
    (lambda t, s: s * np.cos(t) ** 2, "depends on t"),
    (lambda t, s: s / 2 + (GENERATOR.random() < 1e-9), "random"),
    (lambda t, s: s / 2 + (random.random() < 1e-12), "random"),
    (Kicked(), "random"),
]


@pytest.mark.parametrize(("function", "reason"), UNFOLLOWED)
def test_a_function_that_intervals_cannot_follow_is_undecided(function, reason):
    result = vk.check_invariance(step(function), UNIT)
    assert result.status == "undecided" and reason in result.reason


def test_a_branch_is_followed_though_the_function_swallows_errors():
    assert vk.check_invariance(step(swallows_errors), UNIT, budget=1000).status != "proved"


def test_a_function_that_intervals_cannot_follow_can_still_be_refuted():
    assert status(step(lambda t, s: 2 * np.cbrt(s)), UNIT) == "refuted"


def test_a_range_of_t_is_covered():
    def forced(t, state, *, a=0.4):
        return 0.5 + a * np.sin(t) - state

    assert vk.check_invariance(flow(forced), UNIT, t=(0, np.inf))
    result = vk.check_invariance(flow(forced), UNIT, t=(0, 10), params={"a": 0.6})
    assert abs(np.sin(result.witness_params["t"])) > 5 / 6


@pytest.mark.parametrize("t", [(1, 0), (0.2, 0.8), 3])
def test_a_range_of_t_must_hold_a_step(t):
    with pytest.raises(vk.ViakappaError, match="range"):
        vk.check_invariance("logistic", UNIT, t=t)


@pytest.mark.parametrize("function", [np.exp, lambda s: [math.exp(s[0])]])
def test_overflow_is_no_escape(function):
    assert status(step(lambda t, s: function(s)), "x >= 0") == "proved"


def test_cancellation_in_floats_is_no_escape():
    def noise(t, state):
        y = state[1]
        return (1 + y) - 1 - y, y * (1 - y)

    assert status(flow(noise, "xy"), "x >= 0; 0 <= y <= 1") == "proved"
    assert status(step(noise, "xy"), "x >= 0; 0 <= y <= 1") == "proved"


def test_a_switch_that_turns_the_flow_back_at_zero_is_no_escape():
    assert status(flow(lambda t, s: np.where(s < 0, 1, -1)), UNIT) == "undecided"


@pytest.mark.parametrize("function", [lambda t, s: np.sqrt(s - 0.5), lambda t, s: 1 / (s - 0.3)])
def test_a_map_with_a_hole_or_a_pole_is_refuted(function):
    assert status(step(function), UNIT) == "refuted"


@pytest.mark.parametrize("function", [lambda t, s: -s * np.sqrt(s * s - 0.25), lambda t, s: -1 / s])
def test_a_flow_with_a_hole_or_a_pole_inside_is_not_proved(function):
    result = vk.check_invariance(flow(function), "-1 <= x <= 1", budget=20_000)
    assert result.status == "undecided" and "undefined" in result.reason


@pytest.mark.parametrize("unit", [1e-30, 1e9])
@pytest.mark.parametrize(("mu", "answer"), [(4, "proved"), (4 + 1e-9, "refuted")])
def test_units_change_no_answer(unit, mu, answer):
    assert status(step(lambda t, s: mu * s * (1 - s / unit)), vk.Box(0, unit)) == answer
    assert status(flow(lambda t, s: mu / 4 - (s / unit) ** 3), vk.Box(0, unit)) == answer


@pytest.mark.parametrize(
    ("system", "within"),
    [
        ("sir", "s >= 0; i >= 0; r >= 0; s + i + r = 1"),
        ("sir", vk.Hull(np.eye(3))),
        ("sir", "s >= 0"),
        ("lotka_volterra", "x >= 0; y >= 0; x + y >= -1"),
        ("henon", "x <= 0; x >= 1"),
        ("standard_map", vk.Box([0, 0], 2 * np.pi)),
        (step(lambda t, s: s * s, "xy"), DISC & vk.Box([0, 0], 2)),
        (flow(lambda t, s: -(s**3), "xyz"), vk.Ball([0, 0], 1, components=("z", "x"))),
        (flow(lambda t, s: s * (1 - s[0] ** 2 - s[1] ** 2), "xy"), DISC),
    ],
)
def test_flat_unbounded_empty_and_partial_sets_are_proved(system, within):
    assert vk.check_invariance(system, within)


def test_a_set_known_only_by_its_margin_can_be_refuted_but_not_proved():
    class Diamond(vk.ConvexSet):
        dimension = 2

        def margin(self, points):
            return (1 - np.abs(points).sum(axis=-1)) / 2

    assert status(vk.LinearMap(A), Diamond()) == "undecided"
    assert status(vk.LinearMap(3 * A), Diamond()) == "refuted"


def test_a_disturbance_means_every_value():
    assert vk.check_invariance("logistic", UNIT, disturbance={"mu": vk.Box(0, 4)})
    result = vk.check_invariance("logistic", UNIT, disturbance={"mu": vk.Box(3, 4.001)})
    assert result.witness_params["mu"] > 4


@pytest.mark.parametrize(("least", "answer"), [(1, "proved"), (3, "refuted")])
def test_a_control_means_some_value(least, answer):
    assert status("logistic", "0.4 <= x <= 0.6", control={"mu": vk.Box(least, 4)}) == answer


@pytest.mark.parametrize(("reach", "answer"), [(1.2, "proved"), (1.05, "refuted")])
def test_a_flows_control_must_beat_every_disturbance(reach, answer):
    system = flow(lambda t, s, u=0.0, w=0.0: s**3 + u + w)
    inputs = {"control": {"u": vk.Box(-reach, reach)}, "disturbance": {"w": vk.Box(-0.1, 0.1)}}
    assert status(system, "-1 <= x <= 1", **inputs) == answer


@pytest.mark.parametrize(("reach", "answer"), [(1.5, "proved"), (0.5, "refuted")])
def test_controls_are_tried_all_over_a_disc(reach, answer):
    system = vk.LinearMap(2 * np.eye(2), np.eye(2))
    assert status(system, DISC, control={"u": vk.Ball([0, 0], reach)}) == answer


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("kind", [step, flow])
def test_random_systems_agree_with_dense_sampling(kind, seed):
    rng = np.random.default_rng(seed)
    weights, angles = rng.normal(size=(2, 5)), np.linspace(0, 2 * np.pi, 4001)

    def bend(state):
        x, y = state
        return weights @ np.array([x, y, x * y, np.sin(3 * x), np.exp(y) / 2])

    circle = np.array([np.cos(angles), np.sin(angles)])
    if kind is flow:
        peak = (circle * bend(circle)).sum(axis=0).max()
    else:
        peak = max(np.linalg.norm(bend(r * circle), axis=0).max() for r in np.linspace(0, 1, 101))
    for change, answer in ((0.002, "proved"), (-0.002, "refuted")):
        level = peak + change * abs(peak)
        system = kind(lambda t, s, c=level: bend(s) - c * s if kind is flow else bend(s) / c, "xy")
        assert status(system, DISC) == answer
