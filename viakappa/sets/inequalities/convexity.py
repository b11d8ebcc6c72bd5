"""Rules that show an expression to be convex, or name the term for which they cannot.

They are those of disciplined convex programming: a sum of convex terms is convex, and so is a
rising convex function of one; and likewise for concave. Quadratics are tested exactly. A product
Π fᵖ of concave f ≥ 0 is concave if all p > 0 and Σ p ≤ 1, and convex if all p < 0.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from fractions import Fraction

import numpy as np

from viakappa.sets.inequalities.inequality import Inequality
from viakappa.sets.inequalities.quadratics import Squares, degree
from viakappa.symbolic.enclosures import Enclosures
from viakappa.symbolic.graph import Node, rebuilt
from viakappa.symbolic.intervals import EVERYTHING

#: The exponent of each factor of a product. A factor may be there once with each sign.
Powers = list[tuple[Node, Fraction]]

_POWERS = ("multiply", "whole_power", "reciprocal", "sqrt", "root")


class NotShown(Exception):
    """No rule covers this term. `unsigned` is a factor whose sign would have to be known."""

    def __init__(self, term: Node, unsigned: Node | None = None) -> None:
        self.term, self.unsigned = term, unsigned


def terms_of(root: Node) -> list[tuple[Fraction, Node]]:
    """An expression as Σ factor · term. Terms are not merged, since each has its own domain."""
    terms, pending = [], [(Fraction(1), root)]
    while pending:
        factor, node = pending.pop()
        if node.op == "add":
            pending += [(factor, arg) for arg in reversed(node.args)]
        elif node.op == "multiply" and any(arg.is_constant for arg in node.args):
            number, other = node.args if node.args[0].is_constant else node.args[::-1]
            pending.append((factor * number.value, other))
        else:
            terms.append((factor, node))
    return terms


def branches(root: Node) -> Iterator[Node]:
    """Expressions whose greatest is this one, without the abs, max and min that allow it."""
    pending = [root]
    while pending:
        terms = terms_of(node := pending.pop())
        for i, (factor, term) in enumerate(terms):
            if term.op in (("absolute", "maximum") if factor > 0 else ("minimum",)):
                others = _sum(node, terms[:i] + terms[i + 1 :])
                choices = term.args if term.args[1:] else (term.args[0], -term.args[0])
                pending += [others + choice * factor for choice in reversed(choices)]
                break
        else:
            yield node


class Rules:
    """The rules, as applied to one inequality.

    Parameters
    ----------
    kept_non_negative
        Whether the other constraints keep an expression from being negative.

    Attributes
    ----------
    conditions : dict
        Convex expressions that must be at most 0 for the rules to hold, such as −x for sqrt(x),
        inner ones first. Each is given with the form in which it is evaluated.
    """

    def __init__(self, kept_non_negative: Callable[[Node], bool]) -> None:
        self._kept_non_negative = kept_non_negative
        self.conditions: dict[Node, Node] = {}

    def inequality(self, excess: Node) -> Inequality | None:
        """excess ≤ 0 as a convex inequality; None if the conditions imply it."""
        try:
            excess = convex = _squared(self._shown(excess, 1))
        except NotShown:
            if (alone := _lone_term(excess)) is None or alone[1].op not in _POWERS:
                raise
            # If a product is at least some number, so is its geometric mean, which is concave.
            self.conditions, (factor, term, least) = {}, alone
            number, powers = self._factors(term)
            if factor * number >= 0 or any(power < 0 for _, power in powers):
                raise
            least, powers = least / (-factor * number), self._concave_factors(powers)
            if least <= 0:
                return None
            order = sum(power for _, power in powers)
            excess = least - _product(powers)
            convex = math.pow(least, 1 / order) - _product([(f, p / order) for f, p in powers])
        return Inequality(excess, convex, tuple(self.conditions.values()))

    def _shown(self, root: Node, sign: int) -> Node:
        """The expression, ready to evaluate, if it is convex (`sign` = 1) or concave (−1)."""
        quadratic, others = _quadratic_part(root)
        plain = all(degree(t) < 2 or (_is_even_power(t) and f * sign > 0) for f, t in quadratic)
        if not plain and Squares.of(_sum(root, quadratic) * sign) is None:
            raise NotShown(next(t for f, t in quadratic if Squares.of(t * (f * sign)) is None))
        shown = [(f, self._term(term, sign if f > 0 else -sign)) for f, term in others]
        return _sum(root, quadratic + shown)

    def _term(self, term: Node, sign: int) -> Node:
        if term.op in (("exp", "expm1", "maximum") if sign > 0 else ("minimum",)):
            return rebuilt(term, [self._shown(arg, sign) for arg in term.args])
        if sign < 0 and term.op == "log":
            return rebuilt(term, [self._non_negative_concave(term.args[0])])
        if sign > 0 and (term.op in ("absolute", "cosh") or _is_even_power(term)):
            return rebuilt(term, [self._of_convex_size(term.args[0], term)])
        if sign > 0 and _exponent(term) == Fraction(1, 2):
            return self._norm(term)
        if sign > 0 and _exponent(term) > 1 and degree(term.args[0]) > 1:
            return rebuilt(term, [self._of_convex_size(term.args[0], term)])
        if term.op not in _POWERS:
            raise NotShown(term)
        number, powers = self._factors(term)
        exponents = [power for _, power in powers]
        if sign * number < 0:
            fits = min(exponents) > 0 and sum(exponents) <= 1
        else:
            one_line = len({base for base, _ in powers}) == 1 and degree(powers[0][0]) == 1
            fits = max(exponents) < 0 or (one_line and min(exponents) > 0 and sum(exponents) >= 1)
        if not fits:
            raise NotShown(term)
        return _product(self._concave_factors(powers)) * number

    def _of_convex_size(self, inner: Node, term: Node) -> Node:
        """An expression whose magnitude is convex: it is affine, or convex and never negative."""
        if degree(inner) <= 1:
            return inner
        squares = Squares.of(inner) if degree(inner) == 2 else None
        shown = squares.written_out() if squares else self._shown(inner, 1)
        with np.errstate(all="ignore"):
            if not Enclosures(defaultdict(lambda: EVERYTHING))(shown).lo >= 0:
                raise NotShown(term)
        return shown

    def _norm(self, root: Node) -> Node:
        """The square root of a sum of squares, each of something whose magnitude is convex."""
        quadratic, others = _quadratic_part(root.args[0])
        squares = Squares.of(_sum(root, quadratic))
        even = all(factor > 0 and _is_even_power(term) for factor, term in others)
        if squares is None or not squares.never_negative or not even:
            raise NotShown(root)
        shown = [(factor, self._term(term, 1)) for factor, term in others]
        return (squares.written_out() + _sum(root, shown)).apply("sqrt")

    def _factors(self, node: Node, term: Node | None = None) -> tuple[Fraction, Powers]:
        """A product as a number times powers of factors that are not negative on the set."""
        term = term or node
        if node.is_constant:
            return node.value, []
        if node.op == "multiply":
            (a, first), (b, second) = (self._factors(arg, term) for arg in node.args)
            return a * b, first + second
        if exponent := _exponent(node):
            whole, inner = exponent.denominator == 1, node.args[0]
            if not whole and (inner.op not in _POWERS or _is_concave_quadratic(inner)):
                return Fraction(1), [(inner, exponent)]
            number, powers = self._factors(inner, term)
            if number == 0 or (number < 0 and not whole):
                raise NotShown(term)
            scale = Fraction(math.pow(number, exponent))
            return scale, [(base, power * exponent) for base, power in powers]
        for sign in (1, -1):
            if self._kept_non_negative(node * sign):
                return Fraction(sign), [(node * sign, Fraction(1))]
        raise NotShown(term, node)

    def _concave_factors(self, powers: Powers) -> Powers:
        return [(self._non_negative_concave(base), power) for base, power in powers]

    def _non_negative_concave(self, node: Node) -> Node:
        shown = self._shown(node, -1)
        self.conditions[-node] = -shown
        return shown


def _sum(beside: Node, terms: list[tuple[Fraction, Node]]) -> Node:
    return sum((term * factor for factor, term in terms), beside.graph.node(0))


def _lone_term(root: Node) -> tuple[Fraction, Node, Fraction] | None:
    """An expression as factor · term + number, if it is that."""
    terms = terms_of(root)
    varying = [each for each in terms if not each[1].is_constant]
    number = _sum(root, [each for each in terms if each[1].is_constant]).value
    return (*varying[0], number) if len(varying) == 1 else None


def _squared(convex: Node) -> Node:
    """A bound on a norm as one on its square, which has no kink and may be an ellipsoid."""
    match _lone_term(convex):
        case (factor, term, number) if term.op == "sqrt" and factor > 0 > number:
            return term.args[0] - (number / factor) ** 2
    return convex


def _quadratic_part(root: Node) -> tuple[list[tuple[Fraction, Node]], list[tuple[Fraction, Node]]]:
    """The terms of degree 2 or less, and the others."""
    terms = [(degree(term) <= 2, (factor, term)) for factor, term in terms_of(root)]
    return [each for low, each in terms if low], [each for low, each in terms if not low]


def _exponent(node: Node) -> Fraction:
    """The constant power that the node takes of its argument; 0 if it does something else."""
    if node.op in ("whole_power", "root"):
        return Fraction(node.value)
    return Fraction({"sqrt": 0.5, "reciprocal": -1.0}.get(node.op, 0.0))


def _is_even_power(node: Node) -> bool:
    return node.op == "whole_power" and node.value % 2 == 0


def _is_concave_quadratic(node: Node) -> bool:
    return degree(node) <= 2 and Squares.of(-node) is not None


def _product(powers: Powers) -> Node:
    result = powers[0][0].graph.node(1)
    for base, power in powers:
        # At −0.0, a negative power would be −∞.
        size = abs(base) if power < 0 else base
        result *= size ** int(power) if power.denominator == 1 else size.apply("root", value=power)
    return result
