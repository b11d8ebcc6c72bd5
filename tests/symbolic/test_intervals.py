import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from viakappa.symbolic import intervals
from viakappa.symbolic.graph import gradient
from viakappa.symbolic.intervals import Enclosures, Interval
from viakappa.symbolic.tracing import Recorder, symbols

EDGES = [0, 5e-324, 1e-310, 2.0**-1022, 1e-200, 1e-17, 0.1, 1, 3, math.pi / 2, math.pi, 2 * math.pi]
EDGES += [709.9, 745.2, 1e15, 1e22, 1e155, 2.0**1023, np.finfo(float).max, math.inf]
EDGES = sorted({sign * float(edge) for edge in EDGES for sign in (-1, 1)})


def real_power(exponent):
    return lambda x, y: x ** mpmath.mpf(exponent) if x > 0 else None


def remainder(x, y):
    rest = Fraction(float(x)) % Fraction(2.7)
    return mpmath.mpf(rest.numerator) / rest.denominator


OPERATIONS = {
    "add": (lambda x, y: x + y, None),
    "subtract": (lambda x, y: x - y, None),
    "multiply": (lambda x, y: x * y, None),
    "scale": (lambda x, y: x * -0.3, None),
    "square": (lambda x, y: x**2, None),
    "cube": (lambda x, y: x**3, None),
    "sixth": (lambda x, y: x**6, None),
    "abs": (lambda x, y: abs(x), None),
    "divide": (lambda x, y: x / y, lambda x, y: x / y if y else None),
    "inverse cube": (lambda x, y: x**-3, lambda x, y: x**-3 if x else None),
    "sqrt": (lambda x, y: np.sqrt(x), real_power(0.5)),
    "root": (lambda x, y: x**0.1, real_power(0.1)),
    "inverse root": (lambda x, y: x**-2.5, real_power(-2.5)),
    "log": (lambda x, y: np.log(x), lambda x, y: mpmath.log(x) if x > 0 else None),
    "log10": (lambda x, y: np.log10(x), lambda x, y: mpmath.log10(x) if x > 0 else None),
    "exp": (lambda x, y: np.exp(x), lambda x, y: mpmath.exp(max(min(x, 1e4), -1e4))),
    "sinh": (lambda x, y: np.sinh(x), lambda x, y: mpmath.sinh(max(min(x, 1e4), -1e4))),
    "tanh": (lambda x, y: np.tanh(x), lambda x, y: mpmath.tanh(max(min(x, 1e4), -1e4))),
    "sin": (lambda x, y: np.sin(x), lambda x, y: mpmath.sin(x)),
    "cos": (lambda x, y: np.cos(x), lambda x, y: mpmath.cos(x)),
    "tan": (lambda x, y: np.tan(x), lambda x, y: mpmath.tan(x)),
    "arctan": (lambda x, y: np.arctan(x), lambda x, y: mpmath.atan(x)),
    "sign": (lambda x, y: np.sign(x), lambda x, y: mpmath.sign(x)),
    "hypot": (np.hypot, mpmath.hypot),
    "maximum": (np.maximum, max),
    "minimum": (np.minimum, min),
    "remainder": (lambda x, y: x % 2.7, remainder),
}


def traced(function):
    return function(*symbols(Recorder(), [0, 1])).node


def assert_enclosed(name, triples):
    """Each row of the triples is (x, y), each of them a sorted (lower end, point, upper end)."""
    function, exact = OPERATIONS[name]
    sides = np.array(triples, dtype=float).transpose(1, 2, 0)
    with np.errstate(all="ignore"):
        ranges = Enclosures({j: Interval(side[0], side[2]) for j, side in enumerate(sides)})
        lows, highs = ranges(traced(function))
    with mpmath.workprec(2200 if name in ("add", "subtract") else 200):
        for (xs, ys), lo, hi in zip(triples, lows, highs, strict=True):
            assert lo <= hi
            for x, y in [*zip(xs, ys, strict=True), (xs[0], ys[2]), (xs[2], ys[0])]:
                if math.isfinite(x) and math.isfinite(y):
                    value = (exact or function)(mpmath.mpf(x), mpmath.mpf(y))
                    assert value is None or mpmath.mpf(lo) <= value <= mpmath.mpf(hi), (xs, ys)


@pytest.mark.parametrize("name", OPERATIONS)
def test_enclosures_hold_at_infinities_subnormals_and_huge_arguments(name):
    rng = np.random.default_rng(0)
    wide = np.sort(rng.choice(EDGES, (150, 2, 3)))
    wide = wide[np.isfinite(wide[:, :, 1]).all(axis=1)]
    points = np.repeat(rng.choice(EDGES[1:-1], (150, 2, 1)), 3, axis=2)
    assert_enclosed(name, np.vstack([wide, points]).tolist())


NUMBERS = st.floats(-20, 20) | st.floats(allow_nan=False, allow_infinity=False)
TRIPLES = st.tuples(NUMBERS, NUMBERS, NUMBERS).map(sorted) | NUMBERS.map(lambda x: [x] * 3)


@given(st.lists(st.tuples(TRIPLES, TRIPLES), min_size=2, max_size=3))
def test_enclosures_hold_on_any_intervals(triples):
    for name in OPERATIONS:
        assert_enclosed(name, triples)


@given(st.fractions())
def test_a_rational_lies_between_neighbouring_floats(value):
    lo, hi = map(float, intervals.constant(value))
    assert lo <= value <= hi <= math.nextafter(lo, math.inf)


def test_exact_operations_are_not_widened():
    with np.errstate(all="ignore"):
        at = intervals.at_points([0, 1], [np.array([0.0, 0.5, 1.0])] * 2)
        lo, hi = at(traced(lambda x, y: 3.5 * x * (1 - x)))
    assert lo.tolist() == hi.tolist() == [0, 0.875, 0]


def test_slope_of_a_root_is_enclosed_though_its_exponent_is_no_float():
    (slope,) = gradient(traced(lambda x, y: x**0.1), [0])
    with np.errstate(all="ignore"), mpmath.workprec(200):
        lo, hi = intervals.at_points([0], [np.float64(1e300)])(slope)
        power = mpmath.mpf(0.1)
        assert float(lo) <= power * mpmath.mpf(1e300) ** (power - 1) <= float(hi)


@pytest.mark.parametrize("name", OPERATIONS)
def test_slopes_enclose_every_difference_quotient_where_defined(name):
    function = OPERATIONS[name][0]
    rng = np.random.default_rng(1)
    start, y = rng.uniform(-4, 4, (2, 300))
    stop = start + rng.uniform(0.01, 1, 300)
    with np.errstate(all="ignore"):
        ranges = Enclosures({0: Interval(start, stop), 1: Interval(y, y)})
        node = traced(function)
        lo, hi = ranges(gradient(node, [0])[0])
        defined = ranges.grade(node) >= intervals.DEFINED
        quotient = (function(stop, y) - function(start, y)) / (stop - start)
    slack = 1e-9 * (1 + np.abs(quotient))
    assert not (defined & ((quotient < lo - slack) | (quotient > hi + slack))).any()
