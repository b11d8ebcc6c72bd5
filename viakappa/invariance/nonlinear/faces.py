"""A set's faces as exact expressions, and the variables that its equalities remove."""

from collections.abc import Sequence
from fractions import Fraction

from viakappa.arguments import Floats
from viakappa.invariance.domains import Domain
from viakappa.symbolic import polynomials
from viakappa.symbolic.graph import Graph, Node, ordered, rebuilt, substitute


def face_at(graph: Graph, domain: Domain, face: int, x: Sequence[Node]) -> Node:
    """The expression that is at most 0 on the inner side of a face."""
    if face < len(domain.b):
        return graph.combination(domain.A[face], x) - float(domain.b[face])
    if (curved := face - len(domain.b) - len(domain.rounds)) >= 0:
        gauge, columns = domain.gauges[curved]
        new: dict[Node, Node] = {}
        for node in ordered([gauge.inequality.expression]):
            if node.args:
                new[node] = rebuilt(node, [new[arg] for arg in node.args])
            else:
                new[node] = graph.node(node.value) if node.is_constant else x[columns[node.value]]
        return new[gauge.inequality.expression]
    part, columns = domain.rounds[face - len(domain.b)]
    steps = [x[j] - centre for j, centre in zip(columns, part.center, strict=True)]
    pairs = [(i, j) for i in range(len(steps)) for j in range(i + 1)]
    factors = [
        (Fraction(part.P[i, j]) + (Fraction(part.P[j, i]) if i != j else 0))
        / Fraction(part.radius) ** 2
        for i, j in pairs
    ]
    return graph.combination(factors, [steps[i] * steps[j] for i, j in pairs]) - 1


def solve(equalities: list[Node], spans: Floats) -> dict[int, Node]:
    """Exact Gaussian elimination, removing from each equality the variable that moves it most.

    `spans` are the variables' widths. An equality that has no variable left is not used, which can
    only enlarge the region.
    """
    solved: dict[int, Node] = {}
    for equality in equalities:
        form = polynomials.affine_form(substitute([equality], solved)[0])
        if form is None or not form[0]:
            continue
        (factors, offset), graph = form, equality.graph
        effects = {j: abs(factor) * Fraction(min(spans[j], 1e100)) for j, factor in factors.items()}
        pivot = max(effects, key=effects.__getitem__)
        lead = factors.pop(pivot)
        rest = graph.combination(factors.values(), map(graph.variable, factors))
        value = simplified((rest + offset) * (-1 / lead))
        solved = {j: simplified(substitute([old], {pivot: value})[0]) for j, old in solved.items()}
        solved[pivot] = value
    return solved


def simplified(node: Node) -> Node:
    """An affine expression with each variable once, so that its enclosure is tight."""
    form = polynomials.expand(node) if polynomials.affine_form(node) is not None else None
    return node if form is None else polynomials.as_node(node.graph, form)
