"""A proof rests on the record of a function only if that speaks for every call on numbers."""

import collections
import contextlib
import functools
import itertools
import logging
import numbers
import os
import random
import sys
import time
import types

import numpy as np
import pytest
import scipy.stats

import viakappa as vk

BAG = {"deep": [(np.random.default_rng(0),)]}
SETTINGS = types.SimpleNamespace(inner=types.SimpleNamespace(draw=random.Random(0).random))
FROZEN = scipy.stats.bernoulli(1e-9)
RARE = 1e-9


def result(function, **options):
    return vk.check_invariance(vk.Map(function, {"x": 0.5}), "-1 <= x <= 1", **options)


def kicks():
    return itertools.chain(itertools.repeat(0, 10**9), itertools.repeat(5))


def imports_inside(t, s):
    import random

    return s / 2 + 5 * (random.random() < RARE)


def imports_a_name_inside(t, s):
    from numpy.random import default_rng

    return s / 2 + 5 * (default_rng().random() < RARE)


def closes_over(source):
    return lambda t, s: s / 2 + next(source)


class Slotted:
    __slots__ = ("source",)

    def __init__(self):
        self.source = kicks()

    def __call__(self, t, s):
        return s / 2 + next(self.source)


class Shared:
    source = np.random.default_rng(0)

    @classmethod
    def kick(cls):
        return 5 * (cls.source.random() < RARE)


@pytest.mark.parametrize(
    "function",
    [
        lambda t, s: s / 2 + 5 * scipy.stats.bernoulli.rvs(RARE),
        lambda t, s: s / 2 + 5 * FROZEN.rvs(),
        lambda t, s: s / 2 + 5 * (BAG["deep"][0][0].random() < RARE),
        lambda t, s: s / 2 + 5 * (SETTINGS.inner.draw() < RARE),
        lambda t, s: s / 2 + 5 * (np.random.default_rng().random() < RARE),
        lambda t, s: s / 2 + 5 * (sys.modules["rand" + "om".lower()].random() < RARE),
        lambda t, s: s / 2 + 5 * (eval("__import__('numpy').random.rand()") < RARE),
        lambda t, s: s / 2 + 5 * (os.urandom(8) == bytes(8)),
        lambda t, s: s / 2 + 5 * (time.time() < 0),
        lambda t, s: s / 2 + Shared.kick(),
        lambda t, s, source=kicks(): s / 2 + next(source),  # noqa: B008
        functools.partial(
            lambda t, s, source: s / 2 + next(source[0]), source=collections.deque([kicks()])
        ),
        imports_inside,
        imports_a_name_inside,
        closes_over(kicks()),
        closes_over(kick for kick in kicks()),
        Slotted(),
    ],
)
def test_a_rare_kick_is_undecided_wherever_it_comes_from(function):
    answer = result(function)
    assert answer.status == "undecided"
    assert any(word in answer.reason for word in ("random", "iterator", "clock"))


def test_a_function_that_counts_its_calls_or_reads_a_file_is_undecided(tmp_path):
    calls, path = [], tmp_path / "kick"
    path.write_text("0")
    assert (
        "remember" in result(lambda t, s: calls.append(0) or s / 2 + 5 * (len(calls) > 9999)).reason
    )
    assert "file" in result(lambda t, s: s / 2 + int(path.read_text())).reason


def test_a_kick_in_a_law_is_undecided():
    system, law = vk.LinearMap([[0.5]], [1]), lambda t, s: 5 * FROZEN.rvs()
    assert vk.check_invariance(system, vk.Box(-1, 1), params={"u": law}).status == "undecided"


def concealed():
    """A draw from the global generator, by a way that no search of the code finds."""
    return eval("__import__('numpy').random.rand()")


def test_a_draw_that_happens_only_in_a_corner_is_seen():
    system = vk.Map(
        lambda t, s: s / 2 + (is_number(s[0]) and s[0] > 0.9 > -s[1] > 0.2 and concealed() < RARE),
        [0, 0],
    )
    assert "random" in vk.check_invariance(system, vk.Box([-1, -1], 1)).reason


def test_an_automaton_that_moves_a_global_generator_is_undecided():
    system = vk.Automaton(lambda t, s: s + (concealed() < RARE), {"c": np.zeros(3)}, states=3)
    assert "random" in vk.check_invariance(system, "c <= 2").reason


def narrow(x):
    """On numbers this leaves the set, but only where no trial will look."""
    return x / 2 + 5 * np.exp(-(((x - 0.6123) / 1e-9) ** 2))


def catches(t, s):
    try:
        s[0].is_integer()
    except AttributeError:
        return s / 2
    return narrow(s)


def suppresses(t, s):
    with contextlib.suppress(TypeError):
        round(s[0])
        return narrow(s)
    return s / 2


def matches(t, s):
    match s[0]:
        case float():
            return narrow(s)
    return s / 2


@functools.singledispatch
def dispatched(x):
    return x / 2


dispatched.register(float, narrow)


@pytest.mark.parametrize(
    "function",
    [
        lambda t, s: narrow(s) if isinstance(s[0], float) else s / 2,
        lambda t, s: narrow(s) if isinstance(s[0], numbers.Real) else s / 2,
        lambda t, s: narrow(s) if isinstance(t, int) else s / 2,
        lambda t, s: narrow(s) if np.isscalar(s[0]) else s / 2,
        lambda t, s: narrow(s) if type(s) is np.ndarray else s / 2,
        lambda t, s: narrow(s) if hasattr(s[0], "is_integer") else s / 2,
        lambda t, s: narrow(s) if s.dtype == float else s / 2,
        lambda t, s: narrow(s) if np.asarray(s).dtype.kind in "f" else s / 2,
        lambda t, s: dispatched(s[0]),
        catches,
        suppresses,
        matches,
    ],
)
def test_a_function_that_can_tell_symbols_from_numbers_is_not_proved(function):
    assert result(function).status == "undecided"


def is_number(x):
    """Tells a number from a symbol in a way that nothing watches for."""
    return "Symbol" not in repr(x)


@pytest.mark.parametrize(
    "where",
    [
        lambda x, y: x == 1 and y == -1,
        lambda x, y: x == -1 and abs(y) < 0.5,
        lambda x, y: abs(x) + abs(y) < 0.4,
    ],
    ids=["corner", "face", "inside"],
)
def test_the_record_is_held_against_the_function_all_over_the_set(where):
    system = vk.Map(lambda t, s: s / 2 + 1e-9 * (is_number(s[0]) and where(*s)), [0, 0])
    assert "other values" in vk.check_invariance(system, vk.Box([-1, -1], 1)).reason


def test_the_record_is_held_against_a_batch():
    system = vk.Map(lambda t, s: s / 2 + 0.1 * (s.ndim > 1), [0], vectorized=True)
    assert "other values" in vk.check_invariance(system, vk.Box(-1, 1)).reason


def checks_its_parameter(t, s, a=0.5):
    if not isinstance(a, float):
        raise TypeError(f"a must be a float, and not a {type(a).__name__}")
    try:
        a = {}["missing"]
    except KeyError:
        logging.getLogger(__name__).debug("no a")
    return a * np.sin(s) + np.zeros(1, dtype=s.dtype) + sum(x * 0 for x in s)


def test_harmless_questions_do_not_stop_a_proof():
    assert result(checks_its_parameter)


def test_a_generator_that_no_code_names_is_out_of_reach():
    settings = types.SimpleNamespace(rate=0.5, rng=np.random.default_rng(0))
    assert result(lambda t, s: settings.rate * s**2)
    assert not result(lambda t, s: s / 2 + (getattr(settings, "RNG".lower()).uniform() < RARE))


def test_a_debugger_is_left_in_place():
    def debugger(frame, event, detail):
        return None

    before = sys.gettrace()
    sys.settrace(debugger)
    try:
        assert result(lambda t, s: s**2) and sys.gettrace() is debugger
    finally:
        sys.settrace(before)
