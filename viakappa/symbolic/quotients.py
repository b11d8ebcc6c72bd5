"""An expression as one polynomial over a product of others, so that all that cancels is gone."""

from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from viakappa.symbolic.graph import Node, ordered, rebuilt
from viakappa.symbolic.polynomials import (
    ONE,
    Polynomial,
    as_node,
    divided,
    negated,
    plus,
    power,
    times,
    unknown,
)


class Quotient(NamedTuple):
    """A numerator, and how often each factor is in the denominator."""

    top: Polynomial
    bottom: Counter[Node]


class Quotients:
    """Brings expressions to that form, wherever they are defined and each of `zeros` is 0.

    It knows that (√a)² = a, |a|² = a² and cos² a = 1 − sin² a. Raises `TooLong`.
    """

    def __init__(self, zeros: Sequence[Polynomial] = ()) -> None:
        self._zeros = zeros
        self._done: dict[Node, Quotient] = {}
        self._factors: dict[Node, Polynomial] = {}
        #: For an unknown, a polynomial that is 0 and has its square.
        self._identities: dict[Node, Polynomial] = {}

    def __call__(self, root: Node) -> Quotient:
        """The root, with the identities applied."""
        for node in () if root in self._done else ordered([root], self._done):
            self._done[node] = self._quotient(node, [self._done[arg] for arg in node.args])
        return self._reduced(self._done[root])

    def _reduced(self, quotient: Quotient) -> Quotient:
        top = quotient.top
        # An identity brings in only older unknowns, so the newest go first.
        for pivot, identity in reversed(self._identities.items()):
            top = divided(top, identity, pivot)[1]
        for zero in self._zeros:
            # A remainder that is no shorter has only traded one unknown for others.
            top = min(top, divided(top, zero)[1], key=len)
        return Quotient(top, quotient.bottom if top else Counter())

    def _quotient(self, node: Node, args: list[Quotient]) -> Quotient:
        if node.is_constant:
            return Quotient({ONE: node.value} if node.value else {}, Counter())
        match node.op, args:
            case "add", [x, y]:
                common = x.bottom | y.bottom
                tops = (times(each.top, self._product(common - each.bottom)) for each in args)
                return Quotient(plus(*tops), common)
            case "multiply", [x, y]:
                return Quotient(times(x.top, y.top), x.bottom + y.bottom)
            case "whole_power", [x] if node.value <= 16:
                bottom = Counter({factor: n * node.value for factor, n in x.bottom.items()})
                return Quotient(power(x.top, node.value), bottom)
            case "reciprocal", [x]:
                factor = as_node(node.graph, top := self._reduced(x).top)
                self._factors[factor] = top
                return Quotient(self._product(x.bottom), Counter([factor]))
        return Quotient(unknown(self._atom(node, list(map(self._reduced, args)))), Counter())

    def _product(self, factors: Counter[Node]) -> Polynomial:
        total: Polynomial = {ONE: Fraction(1)}
        for factor in factors.elements():
            total = times(total, self._factors[factor])
        return total

    def _atom(self, node: Node, args: list[Quotient]) -> Node:
        """Any other operation, on arguments in one standard form so that equal ones are one."""
        if not args or any(arg.bottom for arg in args):
            return node
        atom = rebuilt(node, [as_node(node.graph, arg.top) for arg in args])
        inner = args[0].top
        if node.op == "cos":
            sine = unknown(atom.args[0].apply("sin"))
            square = plus({ONE: Fraction(1)}, negated(power(sine, 2)))
        elif node.op == "absolute":
            square = power(inner, 2)
        elif node.op == "sqrt" or (node.op == "root" and node.value == Fraction(1, 2)):
            square = inner
        else:
            return atom
        self._identities.setdefault(atom, plus(power(unknown(atom), 2), negated(square)))
        return atom
