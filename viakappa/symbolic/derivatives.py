"""Derivatives of exact expressions, and the size of the terms that they are made of."""

from collections.abc import Iterable, Mapping

from viakappa.symbolic.graph import Node, ordered
from viakappa.symbolic.operations import OPERATIONS

#: Operations that are polynomials between their kinks or jumps.
_PIECEWISE = {"add", "multiply", "whole_power", "absolute", "maximum", "minimum", "where"}


def gradient(root: Node, indices: Iterable[int]) -> list[Node]:
    """The partial derivatives. At a kink they enclose both slopes, and at a jump every number."""
    graph = root.graph
    adjoints, zero = {root: graph.node(1)}, graph.node(0)
    for node in ordered([root])[::-1]:
        for arg, slope in _slopes(node):
            if not arg.is_constant:
                adjoints[arg] = adjoints.get(arg, zero) + adjoints[node] * slope
    return [adjoints.get(graph.variable(index), zero) for index in indices]


def term_sizes(root: Node, given: Mapping[Node, Node] | None = None) -> Node:
    """The size of the terms that an expression is made of, to which its rounding is proportional.

    This is first-order error analysis, with each variable and constant off by the same share. That
    would have no limit where a function is steep or its argument huge, so an argument's terms count
    up to 100 at most, and not at all in a function that has a pole or an edge. `given` has the
    sizes of variables that are known less precisely than to their own last place.
    """
    sizes, zero = dict(given or {}), root.graph.node(0)
    for node in () if root in sizes else ordered([root], sizes):
        # A condition has no size, and a constant factor only scales the other's.
        slopes = _slopes(node)[1:] if node.op == "where" else _slopes(node)
        slopes = [pair for pair in slopes if not (pair[0].is_constant and node.op == "multiply")]
        if node.op in _PIECEWISE:
            sizes[node] = sum((abs(slope) * sizes[arg] for arg, slope in slopes), zero)
        else:
            counted = slopes if slopes and OPERATIONS[node.op].total else []
            moved = (abs(slope) * sizes[arg].apply("minimum", 100) for arg, slope in counted)
            sizes[node] = sum(moved, abs(node))
    return sizes[root]


def _slopes(node: Node) -> list[tuple[Node, Node]]:
    """Each argument, with the node's derivative by it."""
    rule = OPERATIONS[node.op].slopes if node.args else None
    slopes = () if rule is None else rule(node, *node.args)
    return list(zip(node.args, map(node.graph.node, slopes), strict=True))
