"""Expressions as a graph in which equal parts are one node.

A trace fills a graph with just what was written, through `Graph.make`. The operators of a `Node`
are for exact arithmetic instead: they keep constants as rationals, and simplify.
"""

import hashlib
import math
from collections.abc import Callable, Container, Hashable, Iterable, Mapping
from fractions import Fraction
from typing import Any, TypeAlias

from viakappa.symbolic.operations import OPERATIONS

CONSTANT, VARIABLE = "constant", "variable"
#: An operation that is not in the table. Its value is its name.
UNKNOWN = "unknown"

Operand: TypeAlias = "Node | float | Fraction"


class Node:
    """An operation on other nodes.

    Attributes
    ----------
    op : str
        A name in the table of operations, or `CONSTANT`, `VARIABLE` or `UNKNOWN`.
    value
        A constant, a variable's index, or an exponent or a modulus.
    total : bool
        Whether an exact expression has a value everywhere.
    serial : int
        How many nodes of the graph are older.
    """

    __slots__ = ("args", "graph", "op", "serial", "total", "value")

    def __init__(self, graph: "Graph", op: str, args: tuple["Node", ...], value: Any) -> None:
        self.graph, self.op, self.args, self.value, self.serial = graph, op, args, value, len(graph)
        own = OPERATIONS[op].total if op in OPERATIONS else op != UNKNOWN
        self.total: bool = own and all(arg.total for arg in args)

    @property
    def is_constant(self) -> bool:
        """Whether this is a plain number."""
        return self.op == CONSTANT

    def equals(self, number: int) -> bool:
        """Whether this is that constant."""
        return self.op == CONSTANT and bool(self.value == number)

    def apply(self, op: str, *others: Operand, value: Any = None) -> "Node":
        """An operation on this and perhaps other nodes."""
        return self.graph.make(op, self, *map(self.graph.node, others), value=value)

    def __add__(self, other: Operand) -> "Node":
        other = self.graph.node(other)
        if self.op == other.op == CONSTANT:
            return self.graph.node(self.value + other.value)
        if self.equals(0) or other.equals(0):
            return other if self.equals(0) else self
        return self.graph.make("add", self, other)

    def __mul__(self, other: Operand) -> "Node":
        other = self.graph.node(other)
        if self.op == other.op == CONSTANT:
            return self.graph.node(self.value * other.value)
        for one, two in ((self, other), (other, self)):
            # 0 times something that may be NaN is not 0.
            if one.equals(1) or (two.equals(0) and one.total):
                return two
        return self**2 if self is other else self.graph.make("multiply", self, other)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> "Node":
        return self * -1

    def __sub__(self, other: Operand) -> "Node":
        return self + -self.graph.node(other)

    def __rsub__(self, other: Operand) -> "Node":
        return self.graph.node(other) - self

    def __truediv__(self, other: Operand) -> "Node":
        return self * self.graph.node(other) ** -1

    def __rtruediv__(self, other: Operand) -> "Node":
        return self.graph.node(other) / self

    def __pow__(self, exponent: int) -> "Node":
        if self.op == CONSTANT and abs(exponent) <= 64 and (self.value or exponent >= 0):
            return self.graph.node(self.value**exponent)
        if exponent < 0:
            return (self**-exponent).apply("reciprocal")
        if exponent < 2:
            return self if exponent else self.graph.node(1)
        return self.apply("whole_power", value=exponent)

    def __abs__(self) -> "Node":
        return self.graph.node(abs(self.value)) if self.op == CONSTANT else self.apply("absolute")


class Graph:
    """Makes nodes, and returns the existing one if it is asked for the same again."""

    def __init__(self) -> None:
        self._nodes: dict[Hashable, Node] = {}

    def __len__(self) -> int:
        return len(self._nodes)

    def make(self, op: str, *args: Node, value: Any = None) -> Node:
        """The node of an operation, without any simplification."""
        # 0.0 and −0.0 are equal, but are different constants.
        key = op, args, value, type(value) is float and math.copysign(1, value) < 0
        if (node := self._nodes.get(key)) is None:
            node = self._nodes[key] = Node(self, op, args, value)
        return node

    def node(self, value: Operand) -> Node:
        """A node as it is, or a finite number as an exact constant."""
        return value if isinstance(value, Node) else self.make(CONSTANT, value=Fraction(value))

    def variable(self, index: int) -> Node:
        """The variable of that index."""
        return self.make(VARIABLE, value=int(index))

    def combination(self, factors: Iterable[float | Fraction], nodes: Iterable[Node]) -> Node:
        """Σ factor · node, leaving out the nodes whose factor is 0."""
        pairs = zip(factors, nodes, strict=True)
        return sum((node * factor for factor, node in pairs if factor), self.node(0))


def ordered(roots: Iterable[Node], known: Container[Node] = ()) -> list[Node]:
    """Every node that the roots depend on, each after its arguments, short of the `known` ones."""
    done: dict[Node, None] = {}
    stack = list(roots)[::-1]
    while stack:
        if pending := [arg for arg in stack[-1].args if arg not in done and arg not in known]:
            stack += pending[::-1]
        else:
            done[stack.pop()] = None
    return list(done)


def variables(roots: Iterable[Node]) -> list[int]:
    """The variables that the roots depend on, in order of first use."""
    return [node.value for node in ordered(roots) if node.op == VARIABLE]


def signature(roots: list[Node], describe: Callable[[int], Hashable]) -> Hashable:
    """A key that is equal for expressions that differ only in the indices of their variables."""
    places = {node: place for place, node in enumerate(ordered(roots))}
    steps = [
        (
            node.op,
            describe(node.value) if node.op == VARIABLE else node.value,
            *map(places.get, node.args),
        )
        for node in places
    ]
    return *steps, *map(places.get, roots)


def substitute(roots: list[Node], replacements: Mapping[int, Node]) -> list[Node]:
    """Exact expressions with some variables replaced."""
    return replaced(roots, {node.graph.variable(j): node for j, node in replacements.items()})


def replaced(roots: list[Node], replacements: Mapping[Node, Node]) -> list[Node]:
    """Exact expressions with some of their parts replaced."""
    new = dict(replacements)
    for node in ordered(roots, replacements) if replacements else ():
        if node.args and node not in replacements:
            new[node] = rebuilt(node, [new.get(arg, arg) for arg in node.args])
    return [new.get(root, root) for root in roots]


def rebuilt(node: Node, args: list[Node]) -> Node:
    """A node's operation on other arguments, in exact arithmetic."""
    match node.op:
        case "add":
            return args[0] + args[1]
        case "multiply":
            return args[0] * args[1]
        case "where" if args[0].is_constant:
            return args[1] if args[0].value else args[2]
        case "whole_power" | "reciprocal":
            return args[0] ** int(node.value or -1)
    return args[0].apply(node.op, *args[1:], value=node.value)


def digest(roots: list[Node]) -> str:
    """A name for expressions as they are written, which is the same in every process."""
    return hashlib.sha256(repr(signature(roots, int)).encode()).hexdigest()[:32]
