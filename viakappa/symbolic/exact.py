"""From what was written to what it means in exact arithmetic."""

import math

from viakappa.symbolic.graph import CONSTANT, UNKNOWN, VARIABLE, Graph, Node, ordered, rebuilt
from viakappa.symbolic.operations import OPERATIONS
from viakappa.symbolic.tracing import Untraceable

#: For a bound, the value that stands for none.
_NO_BOUND = {"maximum": -math.inf, "minimum": math.inf}


def exact(written: list[Node]) -> list[Node]:
    """The same with rational constants, and only operations that have slopes and an interval."""
    graph, new = Graph(), dict[Node, Node]()

    def converted(node: Node) -> Node:
        if node.op != CONSTANT:
            return new[node]
        if not math.isfinite(node.value):
            raise Untraceable(f"computes with {node.value}, which is not a finite real number")
        return graph.node(node.value)

    for node in ordered(written):
        if node.op == VARIABLE:
            new[node] = graph.variable(node.value)
        elif node.op != CONSTANT:
            unbounded = _NO_BOUND.get(node.op)
            used = [arg for arg in node.args if not (arg.is_constant and arg.value == unbounded)]
            args = list(map(converted, used))
            new[node] = _defined(node, args) if len(args) == len(node.args) else args[0]
    return list(map(converted, written))


def _defined(node: Node, args: list[Node]) -> Node:
    result = None
    if node.op != UNKNOWN and not OPERATIONS[node.op].whole:
        definition = OPERATIONS[node.op].definition
        result = rebuilt(node, args) if definition is None else definition(*args)
    if result is None:
        name = node.value if node.op == UNKNOWN else node.op
        raise Untraceable(f"uses {name}, which has no interval version")
    return result
