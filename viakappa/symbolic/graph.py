"""Expressions as a graph in which equal parts are one node. Constants are exact rationals."""

from collections.abc import Callable, Container, Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

_POLYNOMIAL = {"const", "var", "add", "mul", "power"}
_PIECEWISE = _POLYNOMIAL | {"abs", "max"}
#: Operations that are defined for every real argument.
_TOTAL = _POLYNOMIAL | {"sin", "cos", "exp", "tanh", "arctan", "abs", "max"}


@dataclass(frozen=True, eq=False, repr=False)
class Node:
    """An operation on other nodes. `value` is a constant, a variable's index or an exponent.

    `total` says that it has a value everywhere. Two operations come from no function: "jump" is 0
    where its argument is continuous and any number elsewhere, and "defined" is −1 where its
    argument has a value.
    """

    graph: "Graph"
    op: str
    args: tuple["Node", ...]
    value: Any
    total: bool
    serial: int

    def __add__(self, other: "Node | float | Fraction") -> "Node":
        other = self.graph.node(other)
        if self.op == other.op == "const":
            return self.graph.node(self.value + other.value)
        if self.equals(0) or other.equals(0):
            return other if self.equals(0) else self
        return self.graph.make("add", self, other)

    def __mul__(self, other: "Node | float | Fraction") -> "Node":
        other = self.graph.node(other)
        if self.op == other.op == "const":
            return self.graph.node(self.value * other.value)
        for one, two in ((self, other), (other, self)):
            # 0 times something that may be NaN is not 0.
            if one.equals(1) or (two.equals(0) and one.total):
                return two
        return self**2 if self is other else self.graph.make("mul", self, other)

    def __sub__(self, other: "Node | float | Fraction") -> "Node":
        return self + self.graph.node(other) * -1

    def __pow__(self, exponent: int) -> "Node":
        if exponent < 0:
            return (self**-exponent).inverse()
        if exponent < 2:
            return self if exponent else self.graph.node(1)
        if self.op == "const" and exponent <= 64:
            return self.graph.node(self.value**exponent)
        return self.graph.make("power", self, value=exponent)

    def inverse(self) -> "Node":
        """1 divided by this."""
        exact = self.op == "const" and self.value != 0
        return self.graph.node(1 / self.value) if exact else self.apply("inverse")

    def apply(self, op: str, *others: "Node", value: Any = None) -> "Node":
        """A named function of this and perhaps other nodes."""
        return self.graph.make(op, self, *others, value=value)

    def equals(self, number: int) -> bool:
        """Whether this is that constant."""
        return self.op == "const" and bool(self.value == number)


class Graph:
    """Makes nodes, and returns the existing one if it is asked for the same again."""

    def __init__(self) -> None:
        self._nodes: dict[tuple[Any, ...], Node] = {}

    def make(self, op: str, *args: Node, value: Any = None) -> Node:
        """The node of an operation, without any simplification."""
        key = (op, args, value)
        if key not in self._nodes:
            total = op in _TOTAL and all(arg.total for arg in args)
            self._nodes[key] = Node(self, op, args, value, total, len(self._nodes))
        return self._nodes[key]

    def node(self, value: Node | float | Fraction) -> Node:
        """A node as it is, or a finite number as a constant."""
        return value if isinstance(value, Node) else self.make("const", value=Fraction(value))

    def variable(self, index: int) -> Node:
        """The variable of that index."""
        return self.make("var", value=int(index))

    def combination(self, factors: Iterable[Any], nodes: Iterable[Node]) -> Node:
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
    return [node.value for node in ordered(roots) if node.op == "var"]


def signature(roots: list[Node], describe: Callable[[int], Any]) -> tuple[Any, ...]:
    """A key that is equal for expressions that differ only in the indices of their variables."""
    places = {node: place for place, node in enumerate(ordered(roots))}
    steps = [
        (
            node.op,
            describe(node.value) if node.op == "var" else node.value,
            *map(places.get, node.args),
        )
        for node in places
    ]
    return *steps, *map(places.get, roots)


def substitute(roots: list[Node], replacements: Mapping[int, Node]) -> list[Node]:
    """The roots with some variables replaced."""
    new: dict[Node, Node] = {}
    for node in ordered(roots) if replacements else ():
        args = [new[arg] for arg in node.args]
        if node.op == "var":
            new[node] = replacements.get(node.value, node)
        elif node.op in ("add", "mul"):
            new[node] = args[0] + args[1] if node.op == "add" else args[0] * args[1]
        elif node.op == "power":
            new[node] = args[0] ** node.value
        else:
            new[node] = node.graph.make(node.op, *args, value=node.value)
    return [new.get(root, root) for root in roots]


def gradient(root: Node, indices: Iterable[int]) -> list[Node]:
    """The partial derivatives. At a kink they enclose both slopes, and at a jump every number."""
    graph = root.graph
    adjoints = {root: graph.node(1)}
    for node in ordered([root])[::-1]:
        for arg, slope in zip(node.args, _slopes(node), strict=True):
            if arg.op != "const":
                adjoints[arg] = adjoints.get(arg, graph.node(0)) + adjoints[node] * slope
    return [adjoints.get(graph.variable(index), graph.node(0)) for index in indices]


def _slopes(node: Node) -> list[Node]:
    if not node.args:
        return []
    x, one = node.args[0], node.graph.node(1)
    match node.op:
        case "add":
            return [one, one]
        case "mul":
            return [node.args[1], x]
        case "defined":
            return [node.graph.node(0)]
        case "max":
            side = (x - node.args[1]).apply("sign")
            return [(one + side) * 0.5, (one - side) * 0.5]
    slopes: dict[str, Callable[[], Node]] = {
        "power": lambda: x ** (node.value - 1) * node.value,
        "root": lambda: x.apply("root", value=node.value - 1) * node.value,
        "inverse": lambda: node**2 * -1,
        "sqrt": lambda: node.inverse() * 0.5,
        "exp": lambda: node,
        "log": x.inverse,
        "sin": lambda: x.apply("cos"),
        "cos": lambda: x.apply("sin") * -1,
        "tanh": lambda: one - node**2,
        "arctan": lambda: (one + x**2).inverse(),
        "abs": lambda: x.apply("sign"),
        "mod": lambda: one + node.apply("jump"),
    }
    return [slopes.get(node.op, lambda: node.apply("jump"))()] * len(node.args)


def term_sizes(root: Node, given: Mapping[Node, Node] | None = None) -> Node:
    """The size of the terms that an expression is made of, to which its rounding is proportional.

    This is first-order error analysis, with each variable and constant off by the same share. That
    would have no limit where a function is steep or its argument huge, so an argument's terms count
    up to 100 at most, and not at all in a function that has a pole or an edge. `given` has
    the sizes of variables that are known less precisely than to their own last place.
    """
    sizes: dict[Node, Node] = {}
    for node in ordered([root]):
        own = given[node] if given and node in given else _absolute(node)
        moved = [
            _absolute(slope) * (sizes[arg] if node.op in _PIECEWISE else lesser(sizes[arg], 100))
            for arg, slope in zip(node.args, _slopes(node), strict=True)
            if node.op in _TOTAL and (arg.op != "const" or node.op != "mul")
        ]
        sizes[node] = sum(moved, node.graph.node(0) if moved and node.op in _PIECEWISE else own)
    return sizes[root]


def _absolute(node: Node) -> Node:
    return node.graph.node(abs(node.value)) if node.op == "const" else node.apply("abs")


def lesser(first: Node, second: Node | float) -> Node:
    """The minimum of two expressions."""
    return (first * -1).apply("max", first.graph.node(second) * -1) * -1
