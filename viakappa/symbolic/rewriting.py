"""Equal expressions in which a variable occurs less often, so that their intervals are tighter."""

from collections import Counter
from collections.abc import Sequence
from functools import reduce
from operator import add, mul

from viakappa.symbolic.graph import Node, ordered, rebuilt, variables

#: Longer sums and products are left as they are.
_MOST_OPERANDS = 32


def tightened(roots: Sequence[Node]) -> list[Node]:
    """With a x + b x as (a + b) x, and x / (c + k x) as (1 − c / (c + k x)) / k.

    They are the same functions wherever the given ones are defined.
    """
    new: dict[Node, Node] = {}
    for node in ordered(roots):
        same = rebuilt(node, [new[arg] for arg in node.args]) if node.args else node
        new[node] = _factored(same) if same.op == "add" else _saturated(same)
    return [new[root] for root in roots]


def _operands(node: Node, op: str) -> list[Node]:
    """The terms of a sum, or the factors of a product."""
    found, pending = list[Node](), [node]
    while pending:
        if (part := pending.pop()).op == op and len(found) + len(pending) < _MOST_OPERANDS:
            pending += reversed(part.args)
        else:
            found.append(part)
    return found


def _product_without(factors: list[Node], *taken: Node) -> Node:
    rest = list(factors)
    for factor in taken:
        rest.remove(factor)
    return reduce(mul, rest, factors[0].graph.node(1))


def _factored(total: Node) -> Node:
    terms = [_operands(term, "multiply") for term in _operands(total, "add")]
    counts = Counter(f for term in terms for f in dict.fromkeys(term) if not f.is_constant)
    if max(counts.values(), default=0) < 2:
        return total
    ((common, _),) = counts.most_common(1)
    sharing = [_product_without(term, common) for term in terms if common in term]
    others = [_product_without(term) for term in terms if common not in term]
    return reduce(add, others, _factored(reduce(add, sharing)) * common)


def _saturated(product: Node) -> Node:
    factors = _operands(product, "multiply")
    for inverse in (factor for factor in factors if factor.op == "reciprocal"):
        terms = _operands(inverse.args[0], "add")
        for i, term in enumerate(terms):
            parts, c = _operands(term, "multiply"), terms[:i] + terms[i + 1 :]
            x = [part for part in parts if not part.is_constant]
            alone = x and c and not set(variables(x)) & set(variables(c))
            k = _product_without(parts, *x)
            if alone and Counter([*x, inverse]) <= Counter(factors) and not k.equals(0):
                return _product_without(factors, *x, inverse) * (1 - reduce(add, c) * inverse) / k
    return product
