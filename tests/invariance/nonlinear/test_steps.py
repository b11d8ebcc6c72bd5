"""Each step of the prover on textbook problems, and on the near misses that it must not prove."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import viakappa as vk
from viakappa.geometry.multipliers import can_be_made_negative
from viakappa.invariance.nonlinear import covering
from viakappa.invariance.nonlinear.obligations import Claims
from viakappa.invariance.problem import Problem
from viakappa.symbolic.evaluation import Evaluator

TEXTBOOK = runpy.run_path(str(Path(__file__).parents[3] / "benchmarks/textbook.py"))


@pytest.fixture(autouse=True)
def quiet():
    with np.errstate(all="ignore"):
        yield


def restated(system, within, **options):
    """The problem's obligations after all the steps, with None for those that are settled."""
    options = dict.fromkeys(("params", "disturbance", "control", "t")) | options
    problem = Problem(system, within, **options)
    claims, results = Claims(problem), []
    for claim in claims:
        for step in covering._STEPS:
            claim = claim and step(claims, claim)
        results.append(claim)
    return problem, claims, results


def proves(system, within, **options):
    """The steps and the boxes alone, with no search for a witness that could hide their error."""
    problem, claims, results = restated(system, within, **options)
    return all(each is None or covering.holds(problem, claims, each, 4000) for each in results)


def flow(function, size=1):
    return vk.Flow(lambda t, state: function(*state), [0.5] * size)


@pytest.mark.parametrize("name", TEXTBOOK["PROBLEMS"])
def test_a_textbook_set_is_proved_and_its_near_miss_is_refuted(name):
    assert TEXTBOOK["ask"](name, True).status == "proved"
    assert TEXTBOOK["ask"](name, False).status == "refuted"


@pytest.mark.parametrize(
    "name", [k for k, entry in TEXTBOOK["PROBLEMS"].items() if "control" not in entry[-1]]
)
def test_no_step_proves_a_near_miss(name):
    system, within, _, lost, options = TEXTBOOK["PROBLEMS"][name]
    assert not proves(system, within(lost), **options)


@pytest.mark.parametrize(
    ("rate", "kept"),
    [
        (lambda x: -np.sqrt(x), True),
        (lambda x: -np.sqrt(np.abs(x)), False),
        (lambda x: -np.sqrt(np.sqrt(x**2)), False),
        (lambda x: -np.sqrt(np.sqrt(x * x * (2 - x))), False),
        (lambda x: -np.sqrt(np.abs(x)) + 0 * np.sqrt(x + 1), False),
        (lambda x: -np.where(x >= 0, np.sqrt(x), np.sqrt(-x)), False),
        (lambda x: 1.0 ** np.sqrt(x) - 1 - np.sqrt(np.abs(x)), False),
        (lambda x: 0 * (1 + np.sqrt(x)) ** (0 * np.sin(x)) - np.sqrt(np.abs(x)), False),
        (lambda x: max(0.0, np.sqrt(x)) - 2 * np.sqrt(np.abs(x)), False),
    ],
)
def test_a_face_is_sealed_only_if_the_function_has_no_value_beyond_it(rate, kept):
    assert proves(flow(rate), vk.Box(0, 1)) == kept


@pytest.mark.parametrize(
    ("rate", "kept"),
    [
        (lambda x: np.where(x <= 1, -1.0, -2.0), True),
        (lambda x: np.where(x <= 1, -1.0, 1.0), False),
        (lambda x: np.where(x < 1, 1.0, -1.0), False),
        (lambda x: np.ceil(x) - 1.5, False),
    ],
)
def test_at_a_jump_the_flow_must_point_inward_on_both_sides(rate, kept):
    assert proves(flow(rate), "x0 <= 1") == kept


@pytest.mark.parametrize(
    "drift",
    [
        lambda x, y: 2 * np.sin(x / 50) ** 2,
        lambda x, y: 2.0 * (x > 100),
        lambda x, y: 2.0 * (x > 100 - y),
        lambda x, y: 0 * np.log(100 - x),
    ],
)
def test_a_direction_is_left_out_only_if_nothing_depends_on_it(drift):
    assert not proves(flow(lambda x, y: (y - x + drift(x, y), 0), 2), "abs(x0 - x1) <= 1")


@pytest.mark.parametrize(
    "rate", [lambda x, y: (-x + 0 * np.log(x + 0.9), -y), lambda x, y: (-x + 1 / (x - 0.6), -y)]
)
def test_the_s_procedure_needs_the_function_on_the_whole_boundary(rate):
    assert restated(flow(rate, 2), vk.Ball([0, 0], 1))[2][0] is not None


def test_multipliers_of_inequalities_are_never_negative():
    # 1 - 2 z² is negative where z² = 1, but not all over z² <= 1.
    goal, ball = [(0, 0, 1.0), (1, 1, -2.0)], [(0, 0, 1.0), (1, 1, -1.0)]
    assert can_be_made_negative(goal, [(ball, True)], 2)
    assert not can_be_made_negative(goal, [(ball, False)], 2)
    assert not can_be_made_negative([(0, 0, -1.0), (1, 1, 1 + 1e-15)], [(ball, False)], 2)


TERMS = [
    lambda x, y: x * y,
    lambda x, y: x**3 - y**2,
    lambda x, y: np.sin(2 * x) * y,
    lambda x, y: np.tanh(x - y),
    lambda x, y: np.abs(x) * y,
    lambda x, y: x / (2 + y),
    lambda x, y: np.hypot(x, y) ** 3,
    lambda x, y: np.cos(x) ** 2 * x,
    lambda x, y: np.where(x < y, x, 0.5),
    lambda x, y: np.maximum(x, 0.1) * (1 - x),
    lambda x, y: 1 / (1 + 1 / (2 + x)),
]


@given(st.integers(0, 10**6), st.sampled_from([vk.Flow, vk.Map]), st.booleans())
def test_no_step_changes_what_a_goal_is_on_its_region(seed, kind, round_set):
    rng = np.random.default_rng(seed)
    picks, sizes = rng.integers(len(TERMS), size=(2, 2)), rng.normal(0, 0.4, (2, 2))

    def function(t, state):
        own = (-0.5 if kind is vk.Flow else 0.3) * state
        return [
            own[i] + sum(sizes[i, k] * TERMS[picks[i, k]](*state) for k in (0, 1)) for i in (0, 1)
        ]

    within = vk.Ball([0.1, 0], 0.9) if round_set else "x0 >= -1; x1 >= -1; x0 + x1 <= 0"
    problem, claims, results = restated(kind(function, [0, 0]), within)
    domain = problem.state.domain
    points = domain.pulled(domain.region.sample(600, rng), kind is vk.Flow)
    for before, after in zip(claims, results, strict=True):
        on_face = np.ones(600, bool)
        if before.face is not None:
            on_face = np.abs(Evaluator([before.face])(points.T)[0]) < 1e-12
        nodes = [before.goals[0].value, *(after.goals[0].hints if after else ())]
        value, *hints = Evaluator(nodes)(points[on_face].T)
        assert all(np.all(hint >= value - 1e-9) for hint in hints)
        assert after is not None or np.all(value < 0)


def test_a_term_that_is_bounded_by_its_tangent_keeps_its_curvature():
    # At x = 0.8, sin x is 0.897 x, while its slopes up to there average 0.85.
    def settled(damping):
        swing = flow(lambda x, y: (np.sin(x) - damping * x, -y), 2)
        return restated(swing, vk.Ball([0, 0], 0.8))[2] == [None]

    assert settled(1.1)
    assert not settled(0.88)


def test_complex_arithmetic_is_that_of_python():
    def function(z, w):
        return (z**3 / w - np.exp(z) * w.conjugate() + abs(z) * np.angle(w)) * (2 - 1j) + z**-2

    def step(t, state):
        value = function(state[0] + 1j * state[1], state[1] - 2j * state[0])
        return value.real, value.imag

    system = vk.Map(step, [0.3, 0.4])
    model = Problem(system, vk.Box([0.2, 0.2], 1), None, None, None).model
    assert Evaluator(model)([0.3, 0.4]) == pytest.approx(step(0, [0.3, 0.4]))
    assert vk.simulate(system, 2).engine == "numpy"


def test_undecided_names_the_point_and_what_to_try():
    gate = vk.Flow(lambda t, n, v=0.0: (v + 55) / np.expm1(v + 55) * (1 - n) - n, {"n": 0.5})
    result = vk.check_invariance(gate, vk.Box(0, 1), disturbance={"v": (-80, 40)})
    assert result.status == "undecided"
    assert "v = -55, where the function may be undefined. Leave that point out" in result.reason


def test_what_is_left_when_a_face_is_factored_out_still_counts():
    leaking = vk.Map(lambda t, x: x + (1 - x) * x / 2 + 8e-14, [0.5])
    assert not proves(leaking, vk.Box(0, 1))
