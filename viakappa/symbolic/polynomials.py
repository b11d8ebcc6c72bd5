"""Expressions multiplied out exactly, so that terms that cancel really vanish.

A part that is not a sum, product or power counts as one more unknown.
"""

from collections import Counter
from fractions import Fraction
from typing import TypeAlias

from viakappa.symbolic.graph import VARIABLE, Graph, Node, ordered

#: Coefficients by monomial; a monomial is a set of pairs (unknown, exponent).
Polynomial: TypeAlias = dict[frozenset[tuple[Node, int]], Fraction]

_MOST_TERMS = 2000
ONE: frozenset[tuple[Node, int]] = frozenset()


class _TooLong(Exception):
    pass


def expand(root: Node) -> Polynomial | None:
    """The expression as a polynomial, or None if that is too long."""
    done: dict[Node, Polynomial] = {}
    try:
        for node in ordered([root]):
            args = [done[arg] for arg in node.args]
            if node.is_constant:
                done[node] = {ONE: node.value} if node.value else {}
            elif node.op in ("add", "multiply"):
                done[node] = _sum(*args) if node.op == "add" else _product(*args)
            elif node.op == "whole_power" and node.value <= 16:
                done[node] = args[0]
                for _ in range(node.value - 1):
                    done[node] = _product(done[node], args[0])
            else:
                done[node] = {frozenset([(node, 1)]): Fraction(1)}
    except _TooLong:
        return None
    return done[root]


def affine_form(root: Node) -> tuple[dict[int, Fraction], Fraction] | None:
    """The coefficient of each variable and the constant term, if the expression is affine."""
    polynomial = expand(root) if root.total else None
    if polynomial is None:
        return None
    coefficients = {}
    for monomial, coefficient in polynomial.items():
        for unknown, exponent in monomial:
            if len(monomial) > 1 or exponent > 1 or unknown.op != VARIABLE:
                return None
            coefficients[unknown.value] = coefficient
    return coefficients, polynomial.get(ONE, Fraction(0))


def remainder(polynomial: Polynomial, quadric: Polynomial) -> Polynomial | None:
    """A polynomial that equals the first wherever the quadric is 0, by removing one square."""
    squares = [m for m in quadric if len(m) == 1 and next(iter(m))[1] == 2]
    if not squares:
        return None
    lead = min(squares, key=lambda m: next(iter(m))[0].value)
    ((pivot, _),) = lead
    try:
        while high := [m for m in polynomial if dict(m).get(pivot, 0) >= 2]:
            top = max(high, key=lambda m: dict(m)[pivot])
            rest = frozenset((Counter(dict(top)) - Counter({pivot: 2})).items())
            polynomial = _sum(
                polynomial, _product({rest: -polynomial[top] / quadric[lead]}, quadric)
            )
    except _TooLong:
        return None
    return polynomial


def as_node(graph: Graph, polynomial: Polynomial) -> Node:
    """The polynomial as an expression, with factors in a fixed order for repeatable rounding."""
    total = graph.node(0)
    for monomial, coefficient in polynomial.items():
        term = graph.node(1)
        for unknown, exponent in sorted(monomial, key=lambda pair: pair[0].serial):
            term = term * unknown**exponent
        total = total + term * coefficient
    return total


def _sum(first: Polynomial, second: Polynomial) -> Polynomial:
    total = dict(first)
    for monomial, coefficient in second.items():
        total[monomial] = total.get(monomial, 0) + coefficient
        if not total[monomial]:
            del total[monomial]
    if len(total) > _MOST_TERMS:
        raise _TooLong
    return total


def _product(first: Polynomial, second: Polynomial) -> Polynomial:
    if len(first) * len(second) > _MOST_TERMS:
        raise _TooLong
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
