"""Expressions multiplied out exactly, so that terms that cancel really vanish.

A part that is not a sum, product or power counts as one more unknown.
"""

from collections import Counter
from fractions import Fraction
from functools import reduce
from typing import TypeAlias

from viakappa.symbolic.graph import VARIABLE, Graph, Node, ordered

#: Pairs (unknown, exponent).
Monomial: TypeAlias = frozenset[tuple[Node, int]]
Polynomial: TypeAlias = dict[Monomial, Fraction]

_MOST_TERMS = 2000
ONE: Monomial = frozenset()


class TooLong(Exception):
    """A polynomial has too many terms."""


def expand(root: Node) -> Polynomial | None:
    """The expression as a polynomial, or None if that is too long."""
    done: dict[Node, Polynomial] = {}
    try:
        for node in ordered([root]):
            args = [done[arg] for arg in node.args]
            if node.is_constant:
                done[node] = {ONE: node.value} if node.value else {}
            elif node.op in ("add", "multiply"):
                done[node] = plus(*args) if node.op == "add" else times(*args)
            elif node.op == "whole_power" and node.value <= 16:
                done[node] = power(args[0], node.value)
            else:
                done[node] = unknown(node)
    except TooLong:
        return None
    return done[root]


def affine_form(root: Node) -> tuple[dict[int, Fraction], Fraction] | None:
    """The coefficient of each variable and the constant term, if the expression is affine."""
    polynomial = expand(root) if root.total else None
    if polynomial is None:
        return None
    coefficients = {}
    for monomial, coefficient in polynomial.items():
        for node, exponent in monomial:
            if len(monomial) > 1 or exponent > 1 or node.op != VARIABLE:
                return None
            coefficients[node.value] = coefficient
    return coefficients, polynomial.get(ONE, Fraction(0))


def divided(
    polynomial: Polynomial, divisor: Polynomial, pivot: Node | None = None
) -> tuple[Polynomial, Polynomial]:
    """The quotient and the remainder. The latter equals the polynomial wherever the divisor is 0.

    This is long division in one unknown, whose highest power must stand alone in the divisor. If
    there is none, the quotient is 0. Raises `TooLong`.
    """
    leads = [
        (node, n, monomial)
        for monomial in divisor
        if len(monomial) == 1
        for node, n in monomial
        if pivot in (None, node) and sum(dict(m).get(node, 0) >= n for m in divisor) == 1
    ]
    quotient: Polynomial = {}
    if leads:
        node, n, lead = min(leads, key=lambda each: (-each[1], each[0].serial))
        while high := [m for m in polynomial if dict(m).get(node, 0) >= n]:
            lower = (frozenset((Counter(dict(m)) - Counter({node: n})).items()) for m in high)
            step = {m: polynomial[top] / divisor[lead] for m, top in zip(lower, high, strict=True)}
            quotient = plus(quotient, step)
            polynomial = plus(polynomial, times(negated(step), divisor))
    return quotient, polynomial


def as_node(graph: Graph, polynomial: Polynomial) -> Node:
    """The polynomial as an expression, in a fixed order, so that equal ones give the same node."""
    total = graph.node(0)
    for monomial in sorted(polynomial, key=lambda m: sorted((z.serial, n) for z, n in m)):
        term = graph.node(1)
        for node, exponent in sorted(monomial, key=lambda pair: pair[0].serial):
            term = term * node**exponent
        total = total + term * polynomial[monomial]
    return total


def unknown(node: Node) -> Polynomial:
    """One unknown by itself."""
    return {frozenset([(node, 1)]): Fraction(1)}


def degree(monomial: Monomial) -> int:
    """The sum of the exponents."""
    return sum(exponent for _, exponent in monomial)


def negated(polynomial: Polynomial) -> Polynomial:
    """With every sign changed."""
    return {monomial: -coefficient for monomial, coefficient in polynomial.items()}


def power(base: Polynomial, exponent: int) -> Polynomial:
    """For an exponent of 1 or more. Raises `TooLong`."""
    return reduce(times, [base] * exponent)


def plus(first: Polynomial, second: Polynomial) -> Polynomial:
    """The sum. Raises `TooLong`."""
    total = dict(first)
    for monomial, coefficient in second.items():
        total[monomial] = total.get(monomial, 0) + coefficient
        if not total[monomial]:
            del total[monomial]
    if len(total) > _MOST_TERMS:
        raise TooLong
    return total


def times(first: Polynomial, second: Polynomial) -> Polynomial:
    """The product. Raises `TooLong`."""
    if len(first) * len(second) > _MOST_TERMS:
        raise TooLong
    total: Polynomial = {}
    for left, a in first.items():
        for right, b in second.items():
            both = (
                frozenset((Counter(dict(left)) + Counter(dict(right))).items())
                if left and right
                else left or right
            )
            total[both] = total.get(both, 0) + a * b
    return {monomial: coefficient for monomial, coefficient in total.items() if coefficient}
