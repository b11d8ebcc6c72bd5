"""Machine code gives the function's own numbers, and never those of another function."""

import collections
import itertools
import math
import os
import random
import signal
import subprocess
import sys
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.stats

import viakappa as vk
from viakappa.symbolic.machine import jit, threads

RNG = np.random.default_rng(0)
STARTS = RNG.uniform(0.1, 0.9, (11, 3))


def both(system, n, **options):
    """The landmarks in machine code, and on NumPy."""
    runs = [vk.simulate(system, n, compiled=each, **options) for each in (True, False)]
    assert [run.engine for run in runs] == ["compiled", "numpy"]
    assert (runs[0].diverged == runs[1].diverged).all()
    return [run.landmarks.values for run in runs]


def assert_same(system, n, **options):
    np.testing.assert_array_equal(*both(system, n, **options), strict=True)


EXACT = [
    lambda x, y: x + y,
    lambda x, y: x - 0.3 * y,
    lambda x, y: x * y,
    lambda x, y: x / (1 + y**2),
    lambda x, y: np.sqrt(np.abs(x)) / 3,
    lambda x, y: np.abs(y) ** 0.5,
    lambda x, y: np.where(x > y, x, -y),
    lambda x, y: (x <= 0.5) * y + ((x > 0) & ~(y > 1)),
    lambda x, y: np.clip(x, -1, np.maximum(y, 0)),
    lambda x, y: x % 0.7 - np.floor(y) * np.sign(x),
]
ROUNDED = [
    lambda x, y: np.sin(x) ** 2 + 1,
    lambda x, y: np.exp(-x) + np.tanh(y),
    lambda x, y: np.hypot(x, y) + x**3,
    lambda x, y: np.log(1 + x) + x**y,
    lambda x, y: x + np.sum(np.stack([x, y, x]), axis=0),
]


def random_function(seed, operations, length):
    rng = np.random.default_rng(seed)
    plan = [
        (operations[rng.integers(len(operations))], *rng.integers(5 + i, size=2))
        for i in range(length)
    ]

    def function(t, state, *, a=0.4):
        values = [*state, a + 0 * state[0], (t + 1) / 50 + 0 * state[0]]
        for operation, i, j in plan:
            values.append(operation(values[i], values[j]))
        return values[-3:]

    return function


@pytest.mark.parametrize("seed", range(12))
def test_random_graphs_equal_a_numpy_batch_bit_for_bit_alone_or_together(seed):
    kind, options = [(vk.Map, {}), (vk.Flow, {"method": "euler"}), (vk.Flow, {})][seed % 3]
    system = kind(random_function(seed, EXACT, 12), [0, 0, 0], vectorized=True)
    options = {"transient": seed % 4, **options}
    compiled, batch = both(system, 60, initial=STARTS, **options)
    np.testing.assert_array_equal(compiled, batch)
    np.testing.assert_array_equal(
        vk.simulate(system, 60, initial=STARTS[7], **options).landmarks, batch[7]
    )


@pytest.mark.parametrize("seed", range(6))
def test_with_other_functions_a_step_agrees_to_the_last_places(seed):
    system = vk.Map(random_function(seed, ROUNDED, 4), [0, 0, 0])
    np.testing.assert_allclose(*both(system, 2, initial=STARTS), rtol=2e-14)


def test_a_lone_run_equals_its_place_in_a_batch():
    batch = vk.simulate("henon", 2000, initial=[(0, 0), (0.1, 0)], compiled=False)
    np.testing.assert_array_equal(vk.simulate("henon", 2000).landmarks, batch.landmarks[0])


@pytest.mark.parametrize("count", ["1", "2", "5"])
def test_threads_and_the_length_of_a_call_change_no_number(count, monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", count)
    monkeypatch.setattr(threads, "CALL", 50_000)
    monkeypatch.setattr(threads, "_LEAST_SHARE", 1000)
    starts = np.random.default_rng(1).normal(size=(203, 3))
    assert_same("lorenz", 90, initial=starts, transient=33, disturbance={"rho": (20, 30)}, seed=1)


@pytest.mark.parametrize("members", [2, 9])
def test_laws_and_vectors_of_noise_are_compiled(members):
    def function(t, s, *, u=0.0, w=(0.0, 0.0), b=1.0):
        return s[1] + w[0], u - s[0] * b + w[1], -s[2]

    options = {
        "params": {"u": lambda t, s: np.clip(-s[1] * t**2, -0.1, 0.1)},
        "disturbance": {"w": vk.Box([0, 5], [1, 6]), "b": (1, 2)},
    }
    assert_same(vk.Flow(function, [0, 0, 0]), 40, initial=STARTS[:members], seed=2, **options)


def test_a_wide_state_is_compiled():
    def lorenz96(t, x):
        return (np.roll(x, -1, 0) - np.roll(x, 2, 0)) * np.roll(x, 1, 0) - x + 8

    assert_same(vk.Flow(lorenz96, np.ones(40)), 30, initial=RNG.normal(size=(5, 40)))


@pytest.mark.parametrize("transient", [0, 5, 50])
def test_a_member_that_blows_up_is_nan_from_there_on(transient):
    system = vk.Map(lambda t, s: (s[0] ** 2, np.where(s[0] > 1, 1.0, 2.0), t), [0, 0, 0])
    compiled, plain = both(system, 20, initial=STARTS * 3, transient=transient)
    np.testing.assert_array_equal(compiled, plain)
    assert 0 < np.isnan(compiled[:, -1, 0]).sum() < len(STARTS)


def test_a_member_does_not_come_back_from_infinity():
    run = vk.simulate(vk.Map(lambda t, s: 1 / s, [0]), 4, compiled=True)
    assert run.diverged and np.isnan(run.landmarks[1:]).all()


@pytest.mark.parametrize("method", ["RK45", "LSODA", "Radau"])
def test_scipys_solvers_are_given_the_compiled_function(method):
    options = {"method": method, "disturbance": {"rho": (27, 29)}, "seed": 0}
    np.testing.assert_allclose(*both("lorenz", 5, initial=STARTS[:2], **options), rtol=1e-12)


def saturated(t, state, *, limit=0.3):
    x, y, z = state
    u = -x
    if u > limit:
        u = limit
    elif u < -limit and not y > 0.5:
        u = -limit
    return 1.1 * x + u, max(y * z, 0.1) if t % 2 else math.sqrt(y), min(z, x, 0.5) + 0.1


def test_an_if_is_followed_down_each_side():
    assert_same(vk.Map(saturated, [0, 0, 0]), 30, initial=STARTS)


def halving(t, state):
    (x,) = state
    while x > 1:
        x = x / 2
    return 3 * x


@pytest.mark.parametrize(
    ("function", "reason"),
    [
        (halving, "more than 64 paths"),
        (lambda t, s: [float(s[0]) / 2], "plain number"),
        (lambda t, s: s * [0.5, 2][t % 2], "plain number"),
        (lambda t, s: np.spacing(s), "spacing"),
        (lambda t, s: s * ((s > 0) + (s > 0.1)), "two comparisons"),
        (lambda t, s: s / 2 if isinstance(s[0], float) else s, "type"),
        (lambda t, s: sum(s / k for k in range(1, 3000)) / 9, "2,000 operations"),
        (lambda t, s: s / 2 + ("Symbol" not in repr(s[0]) and s[0] < 0.01), "other values"),
    ],
)
def test_what_cannot_be_compiled_runs_on_numpy_and_says_why_if_asked(function, reason):
    system = vk.Map(function, [0.5])
    run = vk.simulate(system, 12)
    assert run.engine == "numpy" and run.identical(vk.simulate(system, 12, compiled=False))
    with pytest.raises(vk.ViakappaError, match=reason):
        vk.simulate(system, 12, compiled=True)


SETTINGS = {"rate": 0.5}


def test_a_changed_global_is_seen(monkeypatch):
    system = vk.Map(lambda t, s: SETTINGS["rate"] * s, [1])
    assert vk.simulate(system, 2, compiled=True).landmarks[1] == 0.5
    monkeypatch.setitem(SETTINGS, "rate", 3)
    assert vk.simulate(system, 2, compiled=True).landmarks[1] == 3


def test_a_loop_over_a_parameter_compiles_once(monkeypatch):
    vk.simulate("lorenz", 2)
    monkeypatch.setattr(jit, "Module", None)
    ends = {
        vk.simulate("lorenz", 3, params={"rho": rho}).landmarks[2, 1].item() for rho in range(15)
    }
    assert len(ends) == 15


def noisy(source):
    """Functions that draw, each made afresh."""
    rng, counter = np.random.default_rng(1), itertools.count()
    np.random.seed(1)  # noqa: NPY002
    random.seed(1)
    return {
        "generator": lambda t, s: s / 2 + rng.random(),
        "iterator": lambda t, s: s / 2 + next(counter),
        "scipy": lambda t, s: s / 2 + scipy.stats.norm.rvs(),
        "concealed": lambda t, s: s / 2 + eval("__import__('random').random()"),
    }[source]


def remembering(holder):
    """Functions with a memory of their own."""
    last, log, buffer, box, calls = [0.0], collections.deque([0.0]), np.zeros(1), {}, 0

    def in_list(t, s):
        before, last[0] = last[0], s[0]
        return s / 2 + before

    def in_deque(t, s):
        log.append(s[0])
        return s / 2 + log.popleft()

    def in_array(t, s):
        buffer[0] += 1
        return s / 2 + buffer[0]

    def in_dict(t, s):
        return s / 2 + box.setdefault("first", s[0])

    def in_cell(t, s):
        nonlocal calls
        calls += 1
        return s / 2 + calls

    return locals()[holder]


@pytest.mark.parametrize(
    ("make", "which"),
    [(noisy, each) for each in ("generator", "iterator", "scipy", "concealed")]
    + [(remembering, f"in_{each}") for each in ("list", "deque", "array", "dict", "cell")],
)
def test_a_function_with_hidden_state_gives_the_numbers_that_it_gives_on_numpy(make, which):
    runs = [vk.simulate(vk.Map(make(which), [0.5]), 9, compiled=each) for each in (None, False)]
    assert runs[0].identical(runs[1])


def test_a_function_that_keeps_a_log_gets_every_call_unless_the_caller_insists(capsys):
    log = []
    system = vk.Map(lambda t, s: log.append(s[0]) or s / 2, [1])
    assert vk.simulate(system, 4).engine == "numpy" and log == [1, 0.5, 0.25]
    assert vk.simulate(system, 4, compiled=True).engine == "compiled" and len(log) == 3
    vk.simulate(vk.Map(lambda t, s: print(t) or s, [1]), 3)
    assert capsys.readouterr().out == "0\n1\n"


@pytest.mark.parametrize("holder", ["in_list", "in_array", "in_cell"])
def test_insisting_does_not_compile_a_function_whose_memory_counts(holder):
    with pytest.raises(vk.ViakappaError, match="other values"):
        vk.simulate(vk.Map(remembering(holder), [0.5]), 9, compiled=True)


FIELD = RNG.uniform(0.5, 1, (9, 21))
STENCILS = [
    lambda t, s: vk.laplacian(s[0], 2, periodic=False, edge=(1, 0)) / 8 + s[0] * FIELD,
    lambda t, s: vk.laplacian(s[0], 2, periodic=False) / 9 + t / 100,
    lambda t, s: np.roll(s * FIELD[0], (1, -3), (1, 2)) / 2 + FIELD[:, :1],
    lambda t, s: np.where(FIELD > 0.7, np.roll(np.roll(s[0] ** 2, 2, axis=1), 1, axis=0), 0.3),
    lambda t, s: np.array([np.take(s[0], np.arange(21)[::-1], axis=1)]),
]


@pytest.mark.parametrize("dt", [None, 0.1])
@pytest.mark.parametrize("function", STENCILS)
def test_a_stencil_is_compiled_once_for_all_sites(function, dt):
    assert_same(vk.Lattice(function, {"u": FIELD}, dt=dt, vectorized=False), 6)


@pytest.mark.parametrize("sites", [1, 3, 8, 9, 50])
@pytest.mark.parametrize("name", ["coupled_logistic", "fisher_kpp"])
def test_a_row_of_any_length_is_compiled(name, sites):
    noise = {"coupled_logistic": {"mu": (3, 4)}, "fisher_kpp": {"growth": (0, 1)}}[name]
    assert_same(name, 8, initial=RNG.random((3, 1, sites)), disturbance=noise, seed=0, transient=2)


def test_the_bundled_lattices_are_compiled():
    assert_same("gray_scott", 5)
    for rule in (30, 110, 255):
        assert_same("elementary_ca", 40, params={"rule": rule})


@pytest.mark.parametrize(
    "function",
    [
        lambda t, s: s - s.mean(),
        lambda t, s: s[:, ::-1],
        lambda t, s: np.roll(s, 1),
        lambda t, s: np.gradient(s, axis=1),
    ],
)
def test_a_lattice_that_is_no_stencil_stays_on_numpy(function):
    assert vk.simulate(vk.Lattice(function, [FIELD[0], FIELD[1]]), 3).engine == "numpy"


def test_an_automaton_that_strays_is_reported():
    with pytest.raises(vk.ViakappaError, match="the value 2"):
        vk.simulate(vk.Automaton(lambda t, s: s + (t == 5), [np.ones(20)]), 30)


def test_threads_may_compile_and_run_at_once():
    def run(power):
        return (
            vk.simulate(vk.Map(lambda t, s: sum([s] * power), [1]), 3, compiled=True)
            .landmarks[2]
            .item()
        )

    with ThreadPoolExecutor(6) as pool:
        assert list(pool.map(run, [*range(20, 26)] * 2)) == [k * k for k in range(20, 26)] * 2


def test_a_run_needs_little_more_memory_than_its_output():
    starts = RNG.normal(size=(200, 3))
    vk.simulate("lorenz", 2, initial=starts)
    tracemalloc.start()
    run = vk.simulate("lorenz", 1000, initial=starts)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.1 * run.landmarks.nbytes


@pytest.mark.skipif(os.name == "nt", reason="sends a signal")
@pytest.mark.parametrize("members", [1, 64])
def test_ctrl_c_stops_a_run_that_would_take_days(members):
    vk.simulate("lorenz", 2, initial=np.ones((members, 3)))
    before = threading.active_count()
    previous = signal.signal(signal.SIGALRM, signal.default_int_handler)
    signal.setitimer(signal.ITIMER_REAL, 0.3)
    try:
        with pytest.raises(KeyboardInterrupt):
            vk.simulate("lorenz", 2, initial=np.ones((members, 3)), transient=10**13)
    finally:
        signal.signal(signal.SIGALRM, previous)
    assert threading.active_count() == before


def test_all_works_without_llvmlite():
    script = """
import sys
sys.modules["llvmlite"] = None
import viakappa as vk
assert vk.simulate("lorenz", 5).engine == "numpy"
vk.simulate("lorenz", 5, compiled=True)
"""
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "cannot be compiled, since llvmlite cannot run here" in ended.stderr


def test_a_path_that_no_state_takes_may_end_the_program():
    def guarded(t, state):
        if state[0] > 5:
            sys.exit("too large")
        return state / 2

    assert vk.simulate(vk.Map(guarded, [4.0]), 3).landmarks.values.ravel().tolist() == [4, 2, 1]


def test_ctrl_c_during_a_trace_is_not_swallowed():
    def interrupted(t, state):
        if state.dtype == object:
            signal.raise_signal(signal.SIGINT)
        return state / 2

    with pytest.raises(KeyboardInterrupt):
        vk.simulate(vk.Map(interrupted, [4.0]), 3, compiled=True)
