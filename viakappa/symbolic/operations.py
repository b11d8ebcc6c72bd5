"""The table of operations. All that we know about an operation is its one entry here."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from viakappa.symbolic import intervals
from viakappa.symbolic.intervals import (
    CONTINUOUS,
    DEFINED,
    EVERYTHING,
    LIPSCHITZ,
    UNDEFINED,
    Interval,
    Values,
    choose,
    rising,
    truth,
)

#: A `graph.Node`, which does exact arithmetic with + − * / and **, and has `apply`.
Expression: TypeAlias = Any


class Enclosure(NamedTuple):
    """An expression's range wherever it is defined, and how well it behaves there."""

    range: Interval
    grade: Values


@dataclass(frozen=True)
class Operation:
    """One operation on real numbers. A comparison gives 1 or 0.

    An entry has `slopes` and an `interval`, or else a `definition` from which those follow.

    Attributes
    ----------
    name
        That of its NumPy ufunc, if there is one. `aliases` are other such names.
    math
        Its name in the module `math`.
    value
        What it gives on floats; by default that ufunc.
    machine
        An instruction or an intrinsic of LLVM, or the same floats in terms of other operations.
        By default the C library's function is called that has its name in `math`.
    definition
        The same in exact arithmetic, from its arguments; None where that cannot be said.
    slopes
        Its derivative by each argument, from the node itself and the arguments. At a kink they
        must enclose the slopes on both sides.
    interval
        Its range, from those of the arguments, and then the node's `value` if it has one.
    grade
        From the same, how well it behaves there: UNDEFINED, DEFINED, CONTINUOUS or, by default,
        LIPSCHITZ.
    enclosure
        In place of those two, for an operation that also depends on its arguments' grades.
    total
        Whether it is defined for all arguments.
    boolean
        Whether NumPy's result is a bool.
    whole
        Whether it is for whole numbers only, as in automata. Then it has no interval.
    """

    name: str
    aliases: tuple[str, ...] = ()
    math: str | None = None
    value: Callable[..., Values] | None = None
    machine: str | Callable[..., Values] | None = None
    definition: Callable[..., Expression | None] | None = None
    slopes: Callable[..., Sequence[Expression | float]] | None = None
    interval: Callable[..., Interval] | None = None
    grade: Callable[..., Values] | None = None
    enclosure: Callable[..., Enclosure] | None = None
    total: bool = True
    boolean: bool = False
    whole: bool = False

    @property
    def function(self) -> Callable[..., Values]:
        """What it gives on floats."""
        return self.value or getattr(np, self.name)


def _smooth_where(
    inside: Callable[..., Values], otherwise: int = UNDEFINED
) -> Callable[..., Values]:
    return lambda *args: np.where(inside(*args), LIPSCHITZ, otherwise)


def _jumps(node: Expression, *args: Expression) -> list[Expression]:
    """The slopes of a function that is constant between its jumps."""
    return [node.apply("jump")] * len(args)


def _special(name: str) -> Callable[[Values], Values]:
    def function(x: Values) -> Values:
        import scipy.special

        return getattr(scipy.special, name)(x)

    return function


def _power(base: Expression, exponent: Expression) -> Expression | None:
    if not exponent.is_constant:
        return (exponent * base.apply("log")).apply("exp")
    if exponent.value.denominator != 1:
        return base.apply("root", value=exponent.value)
    return base ** int(exponent.value) if abs(exponent.value) <= 1024 else None


def _root_grade(x: Interval, exponent: Fraction) -> Values:
    # A power above 1 is Lipschitz down to 0, and beyond 0 no solution can exist.
    at_zero = LIPSCHITZ if exponent > 1 else CONTINUOUS if exponent > 0 else UNDEFINED
    return np.where(x.lo > 0, LIPSCHITZ, np.where(x.lo == 0, at_zero, UNDEFINED))


def _remainder(x: Expression, modulus: Expression) -> Expression:
    if modulus.is_constant and 0 < modulus.value == float(modulus.value):
        return x.apply("modulo", value=float(modulus.value))
    return x - modulus * (x / modulus).apply("floor")


def _floored_remainder(x: Values, y: Values) -> Values:
    """NumPy's remainder, which has the sign of y, from that of C, which has the sign of x."""
    rest = np.fmod(x, y)
    return np.where(
        rest == 0, np.where(y < 0, -0.0, 0.0), np.where((y < 0) != (rest < 0), rest + y, rest)
    )


def _floored_quotient(x: Values, y: Values) -> Values:
    """NumPy's x // y, which goes with that remainder."""
    rest = np.fmod(x, y)
    quotient = (x - rest) / y - ((rest != 0) & ((y < 0) != (rest < 0)))
    whole = np.floor(quotient)
    return np.where((y == 0), x / y, whole + (quotient - whole > 0.5))


def _extreme_slopes(sign: int) -> Callable[..., list[Expression]]:
    def slopes(node: Expression, x: Expression, y: Expression) -> list[Expression]:
        side = (x - y).apply("sign") * sign
        return [(1 + side) / 2, (1 - side) / 2]

    return slopes


def _selection(condition: Expression, x: Expression, y: Expression) -> Expression:
    """np.where, but a choice of the greater or the lesser is known to be continuous."""
    if condition.op in ("less", "less_equal") and set(condition.args) == {x, y}:
        return x.apply("minimum" if condition.args[0] is x else "maximum", y)
    return condition.apply("where", x, y)


def _enclose_selection(condition: Enclosure, x: Enclosure, y: Enclosure) -> Enclosure:
    """A side that is surely not taken need not even be defined."""
    first, second = condition.range.hi > 0, condition.range.lo < 1
    both = intervals.hull(choose(first, x.range, y.range), choose(second, y.range, x.range))
    grades = np.where(first, x.grade, LIPSCHITZ), np.where(second, y.grade, LIPSCHITZ)
    return Enclosure(both, np.minimum(condition.grade, np.minimum(*grades)))


_APART = _smooth_where(lambda x, y: (x.hi < y.lo) | (y.hi < x.lo), DEFINED)
_POSITIVE, _UNIT = Interval(0.0, math.inf), Interval(-1.0, 1.0)

_TABLE = [
    # Arithmetic
    Operation("add", machine="fadd", slopes=lambda f, x, y: [1, 1], interval=intervals.add),
    Operation(
        "multiply", machine="fmul", slopes=lambda f, x, y: [y, x], interval=intervals.multiply
    ),
    Operation("subtract", machine="fsub", definition=lambda x, y: x - y),
    Operation("divide", machine="fdiv", definition=lambda x, y: x / y),
    Operation("negative", machine="fneg", definition=lambda x: -x),
    Operation("square", machine=lambda x: x * x, definition=lambda x: x**2),
    Operation("power", ("float_power",), "pow", definition=_power),
    Operation(
        "reciprocal",
        total=False,
        machine=lambda x: 1 / x,
        slopes=lambda f, x: [-(f**2)],
        interval=intervals.reciprocal,
        grade=_smooth_where(lambda x: (x.lo > 0) | (x.hi < 0)),
    ),
    Operation(
        "sqrt",
        math="sqrt",
        total=False,
        machine="llvm.sqrt",
        slopes=lambda f, x: [1 / f / 2],
        interval=rising(np.sqrt, (0.0, 1.0), domain=_POSITIVE, bounds=_POSITIVE),
        grade=lambda x: _root_grade(x, Fraction(1, 2)),
    ),
    Operation("hypot", math="hypot", definition=lambda x, y: (x**2 + y**2).apply("sqrt")),
    # Exponentials and logarithms
    Operation(
        "exp", math="exp", slopes=lambda f, x: [f], interval=rising(np.exp, bounds=_POSITIVE)
    ),
    Operation(
        "expm1",
        math="expm1",
        slopes=lambda f, x: [x.apply("exp")],
        interval=rising(np.expm1, bounds=Interval(-1.0, math.inf)),
    ),
    Operation("exp2", math="exp2", definition=lambda x: _power(x.graph.node(2), x)),
    Operation(
        "expit",
        value=_special("expit"),
        machine=lambda x: 1 / (1 + np.exp(-x)),
        definition=lambda x: 1 / (1 + (-x).apply("exp")),
    ),
    Operation(
        "log",
        math="log",
        total=False,
        slopes=lambda f, x: [1 / x],
        interval=rising(np.log, (1.0,), domain=_POSITIVE),
        grade=_smooth_where(lambda x: x.lo > 0),
    ),
    Operation("log1p", math="log1p", definition=lambda x: (x + 1).apply("log")),
    Operation(
        "log2", math="log2", definition=lambda x: x.apply("log") / x.graph.node(2).apply("log")
    ),
    Operation(
        "log10", math="log10", definition=lambda x: x.apply("log") / x.graph.node(10).apply("log")
    ),
    Operation(
        "erf",
        math="erf",
        value=_special("erf"),
        slopes=lambda f, x: [
            (-(x**2)).apply("exp") / x.graph.node(1).apply("arctan").apply("sqrt")
        ],
        interval=rising(_special("erf"), bounds=_UNIT),
    ),
    # Circular and hyperbolic functions
    Operation(
        "sin",
        math="sin",
        slopes=lambda f, x: [x.apply("cos")],
        interval=intervals.wave(np.sin, 0.25),
    ),
    Operation(
        "cos",
        math="cos",
        slopes=lambda f, x: [-x.apply("sin")],
        interval=intervals.wave(np.cos, 0.0),
    ),
    Operation("tan", math="tan", definition=lambda x: x.apply("sin") / x.apply("cos")),
    Operation(
        "arcsin",
        math="asin",
        total=False,
        slopes=lambda f, x: [1 / (1 - x**2).apply("sqrt")],
        interval=rising(np.arcsin, domain=_UNIT),
        grade=lambda x: _root_grade(Interval(1 - intervals.magnitude(x).hi, 1), Fraction(1, 2)),
    ),
    Operation(
        "arccos",
        math="acos",
        definition=lambda x: x.graph.node(1).apply("arcsin") - x.apply("arcsin"),
    ),
    Operation(
        "arctan", math="atan", slopes=lambda f, x: [1 / (1 + x**2)], interval=rising(np.arctan)
    ),
    Operation(
        "arctan2",
        math="atan2",
        definition=lambda y, x: 2 * (y / ((x**2 + y**2).apply("sqrt") + x)).apply("arctan"),
    ),
    Operation("sinh", math="sinh", slopes=lambda f, x: [x.apply("cosh")], interval=rising(np.sinh)),
    Operation(
        "cosh",
        math="cosh",
        slopes=lambda f, x: [x.apply("sinh")],
        interval=lambda x: rising(np.cosh, bounds=Interval(1.0, math.inf))(intervals.magnitude(x)),
    ),
    Operation(
        "tanh", math="tanh", slopes=lambda f, x: [1 - f**2], interval=rising(np.tanh, bounds=_UNIT)
    ),
    Operation(
        "arcsinh",
        math="asinh",
        slopes=lambda f, x: [1 / (1 + x**2).apply("sqrt")],
        interval=rising(np.arcsinh),
    ),
    Operation("arctanh", math="atanh", definition=lambda x: ((1 + x) / (1 - x)).apply("log") / 2),
    # Kinks
    Operation(
        "absolute",
        ("fabs",),
        "fabs",
        machine="llvm.fabs",
        slopes=lambda f, x: [x.apply("sign")],
        interval=intervals.magnitude,
    ),
    Operation(
        "maximum",
        machine=lambda x, y: np.where((x > y) | (x != x), x, y),
        slopes=_extreme_slopes(1),
        interval=lambda x, y: Interval(np.maximum(x.lo, y.lo), np.maximum(x.hi, y.hi)),
    ),
    Operation(
        "minimum",
        machine=lambda x, y: np.where((x < y) | (x != x), x, y),
        slopes=_extreme_slopes(-1),
        interval=lambda x, y: Interval(np.minimum(x.lo, y.lo), np.minimum(x.hi, y.hi)),
    ),
    # Jumps
    Operation(
        "sign",
        machine=lambda x: np.where(x > 0, 1, np.where(x < 0, -1, np.abs(x))),
        slopes=_jumps,
        # At 0 it takes in both −1 and 1, as the slope of |x| must.
        interval=lambda x: Interval(np.where(x.lo > 0, 1.0, -1.0), np.where(x.hi < 0, -1.0, 1.0)),
        grade=_smooth_where(lambda x: (x.lo > 0) | (x.hi < 0), DEFINED),
    ),
    Operation(
        "heaviside",
        machine=lambda x, at_zero: np.where(x == 0, at_zero, np.where(x != x, x, x > 0)),
        definition=lambda x, at_zero: x.apply("equal", 0).apply(
            "where", at_zero, (-x).apply("less", 0)
        ),
    ),
    Operation(
        "floor",
        math="floor",
        machine="llvm.floor",
        slopes=_jumps,
        interval=lambda x: Interval(np.floor(x.lo), np.floor(x.hi)),
        grade=_smooth_where(lambda x: np.floor(x.hi) < x.lo, DEFINED),
    ),
    Operation("ceil", math="ceil", machine="llvm.ceil", definition=lambda x: -(-x).apply("floor")),
    Operation(
        "floor_divide", machine=_floored_quotient, definition=lambda x, y: (x / y).apply("floor")
    ),
    Operation("remainder", machine=_floored_remainder, definition=_remainder),
    Operation(
        "fmod", math="fmod", definition=lambda x, y: x.apply("sign") * _remainder(abs(x), abs(y))
    ),
    # Bits
    Operation("bitwise_and", machine="and", whole=True),
    Operation("bitwise_or", machine="or", whole=True),
    Operation("bitwise_xor", machine="xor", whole=True),
    Operation("left_shift", machine="shl", whole=True),
    Operation("right_shift", machine="ashr", whole=True),
    # Comparisons and selections
    Operation(
        "less",
        boolean=True,
        machine="fcmp olt",
        slopes=_jumps,
        grade=_APART,
        interval=lambda x, y: truth(x.hi < y.lo, x.lo >= y.hi),
    ),
    Operation(
        "less_equal",
        boolean=True,
        machine="fcmp ole",
        slopes=_jumps,
        grade=_APART,
        interval=lambda x, y: truth(x.hi <= y.lo, x.lo > y.hi),
    ),
    Operation(
        "equal",
        boolean=True,
        machine="fcmp oeq",
        slopes=_jumps,
        grade=_APART,
        interval=lambda x, y: truth((x.hi <= y.lo) & (y.hi <= x.lo), (x.hi < y.lo) | (y.hi < x.lo)),
    ),
    Operation(
        "greater", boolean=True, machine="fcmp ogt", definition=lambda x, y: y.apply("less", x)
    ),
    Operation(
        "greater_equal",
        boolean=True,
        machine="fcmp oge",
        definition=lambda x, y: y.apply("less_equal", x),
    ),
    Operation(
        "not_equal",
        boolean=True,
        machine="fcmp une",
        definition=lambda x, y: 1 - x.apply("equal", y),
    ),
    Operation(
        "logical_and", boolean=True, machine="and", definition=lambda p, q: p.apply("where", q, 0)
    ),
    Operation(
        "logical_or", boolean=True, machine="or", definition=lambda p, q: p.apply("where", 1, q)
    ),
    Operation("logical_not", boolean=True, machine=lambda p: p == 0, definition=lambda p: 1 - p),
    Operation(
        "where",
        machine="select",
        definition=_selection,
        slopes=lambda f, p, x, y: [1, p, 1 - p],
        enclosure=_enclose_selection,
    ),
    # What exact arithmetic makes of some of those, with a constant as the node's value
    Operation(
        "whole_power",
        value=lambda x, n: x**n,
        slopes=lambda f, x: [x ** (f.value - 1) * f.value],
        interval=intervals.whole_power,
    ),
    Operation(
        "root",
        value=lambda x, power: x ** float(power),
        total=False,
        slopes=lambda f, x: [x.apply("root", value=f.value - 1) * f.value],
        interval=intervals.root,
        grade=_root_grade,
    ),
    Operation(
        "modulo",
        value=np.mod,
        slopes=lambda f, x: [1 + f.apply("jump")],
        interval=intervals.modulo,
        grade=_smooth_where(lambda x, modulus: intervals.modulo(x, modulus).lo > 0, DEFINED),
    ),
    # Two that no function computes. "jump" is 0 where its argument is continuous and any number
    # elsewhere, and "defined" is −1 where its argument has a value.
    Operation(
        "jump",
        value=lambda x: 0 * x,
        slopes=_jumps,
        enclosure=lambda x: Enclosure(
            choose(x.grade >= CONTINUOUS, Interval(0.0, 0.0), EVERYTHING), x.grade
        ),
    ),
    Operation(
        "defined",
        value=lambda x: 0 * x - 1,
        slopes=lambda f, x: [0],
        interval=lambda x: Interval(-1.0, -1.0),
    ),
]

#: The operations by their names, and by their aliases too.
OPERATIONS = {name: entry for entry in _TABLE for name in (entry.name, *entry.aliases)}
