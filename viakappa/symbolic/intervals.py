"""Interval arithmetic on arrays, rounded outward.

A sum or a product that is exact is not widened, so that f(0) = 0 on a set's boundary stays
provable. NumPy's elementary functions are taken to err by at most 4 ulps, and are widened by 8.
"""

import functools
import math
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from viakappa.symbolic.graph import Node, ordered

#: How well an expression behaves on a box, from worst to best.
UNDEFINED, DEFINED, CONTINUOUS, LIPSCHITZ = range(4)

_ULP, _TINY, _HUGE = 2.0**-52, 2.0**-1022, np.finfo(float).max
_MANTISSA, _LOW_BITS = 2**52 - 1, 2**27 - 1


class Interval(NamedTuple):
    """Arrays of lower and upper ends, which may be infinite but are never NaN."""

    lo: Any
    hi: Any


@functools.lru_cache(maxsize=1024)
def constant(value: Fraction) -> Interval:
    """The tightest interval around a rational."""
    near = float(max(min(value, Fraction(_HUGE)), -Fraction(_HUGE)))
    lo = near if near <= value else math.nextafter(near, -math.inf)
    return Interval(
        np.float64(lo), np.float64(near if near >= value else math.nextafter(near, math.inf))
    )


def _outward(lo: Any, hi: Any, low_error: Any, high_error: Any) -> Interval:
    """Move the ends out by these errors. An end that overflowed is still a finite number."""
    lo, hi = np.minimum(lo, _HUGE), np.maximum(hi, -_HUGE)
    return Interval(np.fmax(lo - low_error, -np.inf), np.fmin(hi + high_error, np.inf))


def _widened(
    lo: Any, hi: Any, ulps: float, exact_lo: Any = False, exact_hi: Any = False
) -> Interval:
    errors = (
        np.where(exact, 0.0, np.minimum(np.abs(end), _HUGE) * (ulps * _ULP) + _TINY)
        for end, exact in ((lo, exact_lo), (hi, exact_hi))
    )
    return _outward(lo, hi, *errors)


def _sum_error(a: Any, b: Any, total: Any) -> Any:
    """a + b − total, exactly, by Knuth's two-sum; NaN where a term is infinite."""
    part = total - a
    return (a - (total - part)) + (b - part)


def add(x: Interval, y: Interval) -> Interval:
    """x + y."""
    lo, hi = x.lo + y.lo, x.hi + y.hi
    return _widened(lo, hi, 1, _sum_error(x.lo, y.lo, lo) >= 0, _sum_error(x.hi, y.hi, hi) <= 0)


def _product(a: Any, b: Any) -> Interval:
    """a · b, with 0 · ∞ = 0. It is exact if a factor is a power of two, or both are short."""
    value, zero = a * b, (a == 0) | (b == 0)
    bits, other = np.asarray(a).view(np.int64), np.asarray(b).view(np.int64)
    exact = ((bits | other) & _LOW_BITS == 0) | (bits & _MANTISSA == 0) | (other & _MANTISSA == 0)
    value = np.where(zero, 0.0, value)
    size = np.minimum(np.abs(value), _HUGE)
    error = np.where(zero | (exact & (size > 1e-290)), 0.0, size * _ULP + _TINY)
    result = _outward(value, value, error, error)
    # Underflow must not cost the product its sign.
    positive = (a > 0) == (b > 0)
    return Interval(
        np.where(positive, np.maximum(result.lo, 0), result.lo),
        np.where(positive, result.hi, np.minimum(result.hi, 0)),
    )


def multiply(x: Interval, y: Interval) -> Interval:
    """x · y."""
    x, y = (y, x) if np.ndim(y.lo) < np.ndim(x.lo) else (x, y)
    number = np.ndim(x.lo) == 0 and x.lo == x.hi
    if number and x.lo == -1:
        return Interval(-y.hi, -y.lo)
    if number:
        products = _product(np.float64(x.lo), np.array(y if x.lo >= 0 else y[::-1], dtype=float))
        return Interval(products.lo[0], products.hi[1])
    ends = np.array(y, dtype=float)
    low, high = (_product(np.asarray(end, dtype=float), ends) for end in x)
    return Interval(
        np.minimum(low.lo, high.lo).min(axis=0), np.maximum(low.hi, high.hi).max(axis=0)
    )


def magnitude(x: Interval) -> Interval:
    """|x|."""
    return Interval(np.maximum(np.maximum(x.lo, -x.hi), 0.0), np.maximum(-x.lo, x.hi))


def _power(x: Interval, exponent: int) -> Interval:
    if exponent % 2 == 0:
        half = magnitude(x if exponent == 2 else _power(x, exponent // 2))
        ends = np.array(half, dtype=float)
        squares = _product(ends, ends)
        return Interval(squares.lo[0], squares.hi[1])
    if exponent == 1:
        return x
    # An odd power rises, so its ends come from the two ends alone.
    low, high = (
        multiply(end, _power(end, exponent - 1))
        for end in (Interval(x.lo, x.lo), Interval(x.hi, x.hi))
    )
    return Interval(low.lo, high.hi)


def _rising(
    function: Callable[[Any], Any],
    x: Interval,
    exact_at: Iterable[float],
    least: float,
    greatest: float,
) -> Interval:
    points = list(exact_at)
    result = _widened(
        function(x.lo), function(x.hi), 8, np.isin(x.lo, points), np.isin(x.hi, points)
    )
    return Interval(np.fmax(result.lo, least), np.fmin(result.hi, greatest))


def _wave(function: Callable[[Any], Any], x: Interval, peak: float) -> Interval:
    """sin or cos, whose peaks are at 2π (k + `peak`)."""
    ends = [_widened(function(end), function(end), 8, end == 0, end == 0) for end in x]
    first, last = (end / (2 * math.pi) - peak for end in x)
    doubt = 8 * _ULP * (1 + np.maximum(np.abs(first), np.abs(last)))
    top, bottom = (
        ~(np.floor(last - shift + doubt) < first - shift - doubt) for shift in (0.0, 0.5)
    )
    lo, hi = np.minimum(ends[0].lo, ends[1].lo), np.maximum(ends[0].hi, ends[1].hi)
    return Interval(
        np.where(bottom, -1.0, np.maximum(lo, -1)), np.where(top, 1.0, np.minimum(hi, 1))
    )


def _inverse(x: Interval) -> tuple[Interval, Any]:
    exact = [np.isinf(end) | (np.abs(np.frexp(end)[0]) == 0.5) & (np.abs(end) < 1e290) for end in x]
    result = _widened(np.divide(1, x.hi), np.divide(1, x.lo), 1, exact[1], exact[0])
    valid = (x.lo > 0) | (x.hi < 0)
    return _where(valid, result), np.where(valid, LIPSCHITZ, UNDEFINED)


def _root(x: Interval, exponent: Fraction) -> tuple[Interval, Any]:
    """x to a power that is not whole. It is monotone in x and in the power, so corners bound it."""
    base = Interval(np.maximum(x.lo, 0.0), np.maximum(x.hi, 0.0))
    base = base if exponent > 0 else Interval(base.hi, base.lo)

    def raised(power: float) -> Interval:
        return _rising(lambda v: np.power(v, power), base, (0.0, 1.0), 0.0, np.inf)

    corners = [raised(power) for power in set(constant(exponent))]
    result = Interval(
        np.minimum(corners[0].lo, corners[-1].lo), np.maximum(corners[0].hi, corners[-1].hi)
    )
    # A power above 1 is Lipschitz down to 0, and beyond 0 no solution can exist.
    at_zero = LIPSCHITZ if exponent > 1 else CONTINUOUS if exponent > 0 else UNDEFINED
    grade = np.where(x.lo > 0, LIPSCHITZ, np.where(x.lo == 0, at_zero, UNDEFINED))
    return _where(grade > UNDEFINED, result), grade


def _log(x: Interval) -> tuple[Interval, Any]:
    result = _rising(np.log, x, (1.0,), -np.inf, np.inf)
    return _where(x.lo > 0, result), np.where(x.lo > 0, LIPSCHITZ, UNDEFINED)


def _sign(x: Interval) -> tuple[Interval, Any]:
    """At 0 it takes in both −1 and 1, as the slope of |x| must."""
    positive, negative = x.lo > 0, x.hi < 0
    result = Interval(np.where(positive, 1.0, -1.0), np.where(negative, -1.0, 1.0))
    return result, np.where(positive | negative, LIPSCHITZ, DEFINED)


def _mod(x: Interval, modulus: float) -> tuple[Interval, Any]:
    lo, hi = np.mod(x.lo, modulus), np.mod(x.hi, modulus)
    unbroken = (x.hi - x.lo < modulus / 2) & (lo <= hi) & (hi < modulus)
    # The remainder of a positive number is exact.
    inner = _widened(lo, hi, 1, x.lo >= 0, x.hi >= 0)
    result = Interval(
        np.where(unbroken, np.maximum(inner.lo, 0), 0.0),
        np.where(unbroken, np.minimum(inner.hi, modulus), modulus),
    )
    return result, np.where(unbroken & (lo > 0), LIPSCHITZ, DEFINED)


def _where(valid: Any, x: Interval) -> Interval:
    return Interval(np.where(valid, x.lo, -np.inf), np.where(valid, x.hi, np.inf))


def _apply(node: Node, args: list[Interval], grade: Any) -> tuple[Interval, Any]:
    """One operation's enclosure and its own grade, given the grade of its arguments."""
    x = args[0]
    match node.op:
        case "inverse":
            return _inverse(x)
        case "sqrt" | "root":
            return _root(x, Fraction(1, 2) if node.op == "sqrt" else node.value)
        case "mod":
            return _mod(x, node.value)
        case "log":
            return _log(x)
        case "sign":
            return _sign(x)
        case "defined":
            return Interval(-1.0, -1.0), LIPSCHITZ
        case "jump":
            return _where(grade >= CONTINUOUS, Interval(0.0, 0.0)), LIPSCHITZ
        case "power":
            return _power(x, node.value), LIPSCHITZ
    return _SMOOTH[node.op](*args), LIPSCHITZ


_SMOOTH: dict[str, Callable[..., Interval]] = {
    "add": add,
    "mul": multiply,
    "abs": magnitude,
    "max": lambda x, y: Interval(np.maximum(x.lo, y.lo), np.maximum(x.hi, y.hi)),
    "sin": lambda x: _wave(np.sin, x, 0.25),
    "cos": lambda x: _wave(np.cos, x, 0.0),
    "exp": lambda x: _rising(np.exp, x, (0.0,), 0.0, np.inf),
    "tanh": lambda x: _rising(np.tanh, x, (0.0,), -1.0, 1.0),
    "arctan": lambda x: _rising(np.arctan, x, (0.0,), -1.6, 1.6),
}


class Enclosures:
    """The range of each expression over boxes, computed when first asked for.

    Call it under ``np.errstate(all="ignore")``.
    """

    def __init__(self, boxes: Mapping[int, Interval]) -> None:
        self._boxes = boxes
        self._known: dict[Node, tuple[Interval, Any]] = {}

    def __call__(self, root: Node) -> Interval:
        """An interval that holds the expression's value wherever that is defined."""
        return self._evaluate(root)[0]

    def grade(self, root: Node) -> Any:
        """The best of `UNDEFINED` … `LIPSCHITZ` that is sure to hold in and around each box."""
        return self._evaluate(root)[1]

    def _evaluate(self, root: Node) -> tuple[Interval, Any]:
        known = self._known
        for node in () if root in known else ordered([root], known):
            if not node.args:
                leaf = constant(node.value) if node.op == "const" else self._boxes[node.value]
                known[node] = leaf, LIPSCHITZ
                continue
            grade = np.minimum(known[node.args[0]][1], known[node.args[-1]][1])
            value, own = _apply(node, [known[arg][0] for arg in node.args], grade)
            known[node] = value, np.minimum(grade, own)
        return known[root]


def at_points(indices: Iterable[int], values: Any) -> Enclosures:
    """Enclosures where each of these variables has its value, or its row of values."""
    return Enclosures({j: Interval(value, value) for j, value in zip(indices, values, strict=True)})
