"""Every entry of the table is held against mpmath, so an operation is tested by being there."""

import inspect
import math
import operator
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from viakappa.symbolic import intervals
from viakappa.symbolic.derivatives import gradient
from viakappa.symbolic.enclosures import Enclosures, at_points
from viakappa.symbolic.exact import exact
from viakappa.symbolic.intervals import Interval
from viakappa.symbolic.operations import OPERATIONS
from viakappa.symbolic.tracing import Recorder, symbols
from viakappa.symbolic.trust.patched_globals import with_patched_globals

EDGES = [0, 5e-324, 1e-310, 2.0**-1022, 1e-200, 1e-17, 0.1, 1, 3, math.pi / 2, math.pi, 2 * math.pi]
EDGES += [709.9, 745.2, 1e15, 1e22, 1e155, 2.0**1023, np.finfo(float).max, math.inf]
EDGES = sorted({sign * float(edge) for edge in EDGES for sign in (-1, 1)})


def rational(x):
    return Fraction(float(x))


def moderate(function):
    """Beyond 1e4 these are out of the range of floats anyway, and mpmath takes long."""
    return lambda x: function(max(min(x, 1e4), -1e4))


#: Where mpmath has no function of the operation's name, or of its name in `math`.
REFERENCES = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "negative": operator.neg,
    "square": lambda x: x * x,
    "reciprocal": lambda x: 1 / x,
    "power": lambda x, y: (
        x**y if (x > 0 and abs(y * mpmath.log(x)) < 1e4) or (y == int(y) and abs(y) < 9) else None
    ),
    "exp2": moderate(lambda x: mpmath.mpf(2) ** x),
    "expit": moderate(lambda x: 1 / (1 + mpmath.exp(-x))),
    "log2": lambda x: mpmath.log(x, 2),
    "maximum": max,
    "minimum": min,
    "heaviside": lambda x, y: y if x == 0 else x > 0,
    "floor_divide": lambda x, y: rational(x) // rational(y),
    "remainder": lambda x, y: rational(x) % rational(y),
    "fmod": lambda x, y: (rational(abs(x)) % rational(abs(y))) * int(mpmath.sign(x)),
    "less": operator.lt,
    "less_equal": operator.le,
    "equal": operator.eq,
    "greater": operator.gt,
    "greater_equal": operator.ge,
    "not_equal": operator.ne,
    "logical_and": lambda p, q: bool(p and q),
    "logical_or": lambda p, q: bool(p or q),
    "logical_not": operator.not_,
    "where": lambda p, x, y: x if p else y,
    **{
        name: moderate(getattr(mpmath, name))
        for name in ("exp", "expm1", "sinh", "cosh", "tanh", "erf")
    },
}
#: Entries that no function writes itself. Some are reached through a constant argument.
CONSTANTS = {
    "whole_power": ("power", [2, 3, 6, -3]),
    "root": ("power", [0.1, -2.5]),
    "modulo": ("remainder", [2.7]),
    "jump": None,
    "defined": None,
}


class Case:
    """An operation, perhaps with a constant for its last argument."""

    def __init__(self, name, *fixed):
        self.entry, self.fixed = OPERATIONS[name], fixed
        entry = self.entry
        self.reference = REFERENCES.get(name) or getattr(mpmath, entry.math or name)
        rule = entry.definition or entry.slopes
        self.arity = getattr(entry.function, "nin", 0) or len(
            inspect.signature(rule).parameters
        ) - (rule is entry.slopes)
        self.arity -= len(fixed)

    def __repr__(self):
        return " ".join(map(str, (self.entry.name, *self.fixed)))

    def __call__(self, *args):
        return self.entry.function(*args, *self.fixed)

    def written(self):
        graph = Recorder()
        return self(*symbols(map(graph.variable, range(self.arity)))).node

    def truth(self, args):
        """The exact value, or None where there is no real one."""
        try:
            value = self.reference(*map(mpmath.mpf, (*args, *self.fixed)))
        except ZeroDivisionError:
            return None
        if isinstance(value, Fraction):
            return mpmath.mpf(value.numerator) / value.denominator
        return (
            None
            if value is None or isinstance(value, mpmath.mpc) or mpmath.isinf(value)
            else mpmath.mpf(value)
        )


CASES = [
    Case(name)
    for name, entry in OPERATIONS.items()
    if name == entry.name and name not in CONSTANTS and not entry.whole
]
CASES += [
    Case(name, value) for name, values in filter(None, CONSTANTS.values()) for value in values
]
CASES += [Case("multiply", -0.3)]
each_case = pytest.mark.parametrize("case", CASES, ids=repr)


def assert_enclosed(case, triples):
    """Each row of the triples has a sorted (lower end, point, upper end) for each argument."""
    triples = [row[: case.arity] for row in triples]
    sides = np.array(triples, dtype=float).transpose(1, 2, 0)
    with np.errstate(all="ignore"):
        ranges = Enclosures({j: Interval(side[0], side[2]) for j, side in enumerate(sides)})
        (node,) = exact([case.written()])
        lows, highs, grades = np.broadcast_arrays(*ranges(node), ranges.grade(node))
    with mpmath.workprec(
        2200 if case.entry.name in ("add", "subtract", "floor_divide", "remainder", "fmod") else 200
    ):
        for row, lo, hi, grade in zip(triples, lows, highs, grades, strict=True):
            assert -math.inf != hi >= lo != math.inf or grade == intervals.UNDEFINED
            crossed = [[side[2 * ((i + j) % 2)] for j, side in enumerate(row)] for i in (0, 1)]
            for args in [*zip(*row, strict=True), *crossed]:
                if all(map(math.isfinite, args)) and grade > intervals.UNDEFINED:
                    value = case.truth(args)
                    assert value is not None or case.entry.name == "power", args
                    assert value is None or mpmath.mpf(lo) <= value <= mpmath.mpf(hi), row


@each_case
def test_values_are_those_of_mpmath(case):
    points = np.random.default_rng(0).uniform(-3, 3, (case.arity, 60))
    points[:, :10] = np.round(points[:, :10]) + 0.0
    with np.errstate(all="ignore"):
        values = case(*points)
    for args, value in zip(points.T, values, strict=True):
        if (truth := case.truth(args)) is not None:
            assert float(value) == pytest.approx(float(truth), rel=1e-14, abs=1e-15), args


@each_case
def test_the_names_in_numpy_and_math_are_recorded_as_the_operation(case):
    graph, entry = Recorder(), case.entry
    args = [*symbols(map(graph.variable, range(case.arity))), *case.fixed]
    functions = [entry.function, *(getattr(np, alias) for alias in entry.aliases)]
    if entry.math:
        functions.append(with_patched_globals(lambda *args: getattr(math, entry.math)(*args)))
    assert {function(*args).node.op for function in functions} == {entry.name}


@each_case
def test_enclosures_hold_at_infinities_subnormals_and_huge_arguments(case):
    rng = np.random.default_rng(0)
    wide = np.sort(rng.choice(EDGES, (150, 3, 3)))
    wide = wide[np.isfinite(wide[:, :, 1]).all(axis=1)]
    points = np.repeat(rng.choice(EDGES[1:-1], (150, 3, 1)), 3, axis=2)
    near = np.sort(rng.uniform(-2, 2, (50, 3, 1)) + rng.normal(size=(50, 3, 3)) / 10)
    assert_enclosed(case, np.vstack([wide, points, near]).tolist())


NUMBERS = st.floats(-20, 20) | st.floats(allow_nan=False, allow_infinity=False)
TRIPLES = st.tuples(NUMBERS, NUMBERS, NUMBERS).map(sorted) | NUMBERS.map(lambda x: [x] * 3)


@settings(max_examples=15)
@given(st.lists(st.tuples(TRIPLES, TRIPLES, TRIPLES), min_size=2, max_size=3))
def test_enclosures_hold_on_any_intervals(triples):
    for case in CASES:
        assert_enclosed(case, triples)


@each_case
def test_enclosures_of_points_are_tight(case):
    points = np.random.default_rng(2).uniform(0.1, 0.9, (case.arity, 20))
    with np.errstate(all="ignore"):
        lo, hi = at_points(range(case.arity), points)(*exact([case.written()]))
    assert (hi - lo < 1e-13 * (1 + np.abs(hi))).all()


@each_case
def test_slopes_enclose_every_difference_quotient_where_defined(case):
    rng, (node,) = np.random.default_rng(1), exact([case.written()])
    for j, slope in enumerate(gradient(node, range(case.arity))):
        start = rng.uniform(-2, 2, (case.arity, 300))
        stop = start + np.eye(case.arity)[:, [j]] * 10 ** rng.uniform(-3, 0, 300)
        with np.errstate(all="ignore"):
            ranges = Enclosures(dict(enumerate(map(Interval, start, stop))))
            (lo, hi), defined = ranges(slope), ranges.grade(node) >= intervals.DEFINED
            quotient = (1.0 * case(*stop) - case(*start)) / (stop - start)[j]
        slack = 1e-9 * (1 + np.abs(quotient))
        assert np.any(defined & (hi - lo < 0.1 * (1 + np.abs(quotient))))
        assert not (defined & ((quotient < lo - slack) | (quotient > hi + slack))).any()


def traced(function):
    graph = Recorder()
    return function(*symbols(map(graph.variable, range(2)))).node


@given(st.fractions())
def test_a_rational_lies_between_neighbouring_floats(value):
    lo, hi = map(float, intervals.constant(value))
    assert lo <= value <= hi <= math.nextafter(lo, math.inf)


def test_exact_operations_are_not_widened():
    with np.errstate(all="ignore"):
        at = at_points([0, 1], [np.array([0.0, 0.5, 1.0]), 4.0])
        lo, hi = at(*exact([traced(lambda x, y: 14 * x * (1 - x) / y)]))
    assert lo.tolist() == hi.tolist() == [0, 0.875, 0]


def test_slope_of_a_root_is_enclosed_though_its_exponent_is_no_float():
    (slope,) = gradient(*exact([traced(lambda x, y: x**0.1)]), [0])
    with np.errstate(all="ignore"), mpmath.workprec(200):
        lo, hi = at_points([0], [np.float64(1e300)])(slope)
        power = mpmath.mpf(0.1)
        assert float(lo) <= power * mpmath.mpf(1e300) ** (power - 1) <= float(hi)


def test_the_graph_records_what_was_written():
    def shown(node):
        return (node.op, *map(shown, node.args)) if node.args else node.value

    assert shown(traced(lambda x, y: np.where(y > x, x / 3 - 0 * y, -(y**2)))) == (
        "where",
        ("greater", 1, 0),
        ("subtract", ("divide", 0, 3.0), ("multiply", 0.0, 1)),
        ("negative", ("power", 1, 2.0)),
    )
