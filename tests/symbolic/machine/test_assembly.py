"""Every entry of the table, compiled, gives NumPy's floats."""

import itertools

import numpy as np
import pytest

import viakappa as vk
from viakappa.symbolic.machine import jit
from viakappa.symbolic.machine.assembly import Assembly
from viakappa.symbolic.machine.program import program_of
from viakappa.symbolic.operations import OPERATIONS
from viakappa.symbolic.tracing import Recorder, symbols

ENTRIES = [
    entry
    for name, entry in OPERATIONS.items()
    if name == entry.name and (entry.machine or entry.math or entry.definition)
]
SPECIAL = [0.0, -0.0, 1.0, -1.0, 0.5, 2.0, -2.5, 7.0, 1e-310, 1e300, np.inf, -np.inf, np.nan]


def compiled(function, columns, width):
    graph = Recorder()
    program, constants = program_of(
        [function(*symbols(map(graph.variable, range(len(columns))))).node]
    )
    code, count = Assembly(width), columns.shape[1] // 8 * 8
    with (
        code.function("each", "ppp", False) as (given, table, out),
        code.loop(0, count, width) as i,
    ):
        (value,) = code.run(
            program, lambda j: code.load(table, code.index(j, columns.shape[1], i)), given
        )
        code.store(value, out, i)
    result = np.empty(count)
    jit.Module(str(code)).function("each", "ppp")(
        *(a.ctypes.data for a in (constants, columns, result))
    )
    return result, program


@pytest.mark.parametrize("width", [1, 8])
@pytest.mark.parametrize("entry", ENTRIES, ids=lambda entry: entry.name)
def test_each_operation_gives_the_floats_of_numpy(entry, width):
    rng, arity = (
        np.random.default_rng(0),
        getattr(entry.function, "nin", 3 if entry.name == "where" else 1),
    )
    columns = np.vstack(
        [list(itertools.product(SPECIAL, repeat=arity)), rng.normal(size=(400, arity)) * 3]
    ).T.copy()
    if entry.whole:
        columns = rng.integers(0, 20, (arity, 400)).astype(float)
    values, program = compiled(entry.function, columns, width)
    with np.errstate(all="ignore"):
        expected = 1.0 * entry.function(*(columns.astype(int) if entry.whole else columns))
    exact = not program.calls or entry.name in ("remainder", "floor_divide", "fmod")
    np.testing.assert_allclose(values, expected[: len(values)], rtol=0 if exact else 1e-15)


def test_the_cache_is_bounded_and_evicted_code_outlives_its_users(monkeypatch):
    monkeypatch.setattr(jit, "CACHED", 2)
    monkeypatch.setattr(jit, "_cache", type(jit._cache)())
    text = "define void @set(ptr %out) { store double 7.0, ptr %out\nret void }"
    function, out = jit.compiled(0, lambda: text).function("set", "p"), np.zeros(1)
    for key in range(1, 5):
        jit.compiled(key, lambda: text)
    function(out.ctypes.data)
    assert list(jit._cache) == [3, 4] and out[0] == 7


def test_a_missing_function_of_the_c_library_is_no_crash():
    with pytest.raises(jit.Unavailable, match="nonesuch"):
        jit.Module(f"declare double @{jit.LIBRARY}nonesuch(double)")


def test_pow_is_not_rewritten():
    x = np.random.default_rng(0).uniform(0, 100, 64)
    run = vk.simulate(vk.Map(lambda t, s: 8.0**s, [0]), 2, initial=x, compiled=True)
    assert run.landmarks[:, 1, 0].values.tolist() == [8.0 ** float(each) for each in x]
