"""Linear text, with abs and inf, as rows in exact rational arithmetic."""

import itertools
import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from viakappa.arguments import Floats
from viakappa.errors import InputError, LimitError
from viakappa.symbolic.text.parser import Syntax

MOST_ABS = 12

#: Exact coefficients by name; the constant term has the name "".
Linear = dict[str, Fraction]


class NotLinear(Exception):
    """The expression needs the rules of convexity."""


class Term(NamedTuple):
    """linear + Σ factor · |inner|, or ±∞ if `infinite` is ±1."""

    linear: Linear
    absolutes: tuple[tuple[Fraction, Linear], ...] = ()
    infinite: int = 0

    @property
    def constant(self) -> Fraction | None:
        """Its value, if it is a finite number."""
        plain = not self.absolutes and not self.infinite and len(self.linear) == 1
        return self.linear.get("") if plain else None

    def times(self, factor: Fraction | int) -> "Term":
        """A multiple."""
        if factor == 1:
            return self
        return Term(
            {name: value * factor for name, value in self.linear.items()},
            tuple((factor * weight, inner) for weight, inner in self.absolutes),
            self.infinite * (1 if factor > 0 else -1),
        )


def term_of(tree: Syntax, leaf: Callable[[Syntax], Term]) -> Term:
    """The value of an expression, given those of its numbers and names. Raises `NotLinear`."""
    if not tree.args:
        return leaf(tree)
    args = [term_of(arg, leaf) for arg in tree.args]
    match tree.kind:
        case "sum":
            return total(args, tree)
        case "negative":
            return args[0].times(-1)
        case "product":
            return _product(args, tree)
        case "divisor" if (divisor := args[0].constant) is not None:
            if divisor == 0:
                raise tree.error("divides by zero")
            return Term({"": 1 / divisor})
        case "power" if args[0].constant is not None and args[1].constant is not None:
            try:
                return Term({"": Fraction(math.pow(args[0].constant, args[1].constant))})
            except (OverflowError, ValueError):
                raise tree.error("has a power that is not a finite real number") from None
        case "call" if tree.word == "abs" and len(args) == 1:
            if (value := args[0].constant) is not None:
                return Term({"": abs(value)})
            if not args[0].absolutes and not args[0].infinite:
                return Term({}, ((Fraction(1), args[0].linear),))
    raise NotLinear


def total(terms: Sequence[Term], place: Syntax) -> Term:
    """Their sum."""
    infinite = {term.infinite for term in terms}
    if infinite >= {-1, 1}:
        raise place.error("sets inf against inf, which has no value")
    absolutes = tuple(each for term in terms for each in term.absolutes)
    return Term(_sum([term.linear for term in terms]), absolutes, sum(infinite))


def _sum(expressions: Sequence[Linear]) -> Linear:
    result: Linear = {}
    for expression in expressions:
        for name, value in expression.items():
            result[name] = result[name] + value if name in result else value
    return result


def _product(factors: Sequence[Term], place: Syntax) -> Term:
    value = factors[0]
    for other in factors[1:]:
        if (value.infinite or other.infinite) and 0 in (value.constant, other.constant):
            raise place.error("multiplies inf by 0, which has no value")
        if (factor := other.constant) is not None:
            value = value.times(factor)
        elif (factor := value.constant) is not None:
            value = other.times(factor)
        else:
            raise NotLinear
    return value


def rows_of(excess: Term, equal: bool) -> list[Linear]:
    """excess ≤ 0 as one row for each choice of signs in its absolute values."""
    if excess.infinite:
        return [] if excess.infinite < 0 and not equal else [{"": Fraction(1)}]
    if any(equal or weight < 0 for weight, _ in excess.absolutes):
        raise NotLinear
    if not excess.absolutes:
        return [excess.linear]
    if len(excess.absolutes) > MOST_ABS:
        raise LimitError(f"One constraint may hold at most {MOST_ABS} abs terms. Use a Hull.")
    choices = [
        [Term(inner).times(sign * weight).linear for sign in (1, -1)]
        for weight, inner in excess.absolutes
    ]
    return [_sum([excess.linear, *chosen]) for chosen in itertools.product(*choices)]


def matrices(expressions: Sequence[Linear], names: Sequence[str]) -> tuple[Floats, Floats]:
    """The coefficients, and the constants moved to the other side."""
    places = {name: j for j, name in enumerate((*names, ""))}
    table = np.zeros((len(expressions), len(places)))
    for row, expression in zip(table, expressions, strict=True):
        for name, value in expression.items():
            row[places[name]] = as_float(value)
    return table[:, :-1], 0.0 - table[:, -1]


def as_float(value: Fraction) -> float:
    """The nearest float, unless that is 0 or ∞ for want of range."""
    with suppress(OverflowError):
        if (number := float(value)) or not value:
            return number
    raise InputError(
        "A number in the inequalities is beyond the range of floating point. Rescale them."
    )
