"""The values of expressions on floats."""

from collections.abc import Sequence

import numpy as np

from viakappa.symbolic.graph import Node, ordered
from viakappa.symbolic.intervals import Values
from viakappa.symbolic.operations import OPERATIONS


class Evaluator:
    """Expressions, as written or exact, as a function of their variables' arrays."""

    def __init__(self, roots: Sequence[Node]) -> None:
        self._roots, self._nodes = roots, ordered(roots)

    def __call__(self, variables: Values) -> list[Values]:
        """The value of each root. Truth is 1 or 0."""
        values: dict[Node, Values] = {}
        for node in self._nodes:
            if not node.args:
                values[node] = np.float64(node.value) if node.is_constant else variables[node.value]
                continue
            entry = OPERATIONS[node.op]
            conditions = len(node.args) if node.op.startswith("logical_") else node.op == "where"
            args = [
                values[arg] if i < conditions else _number(arg, values)
                for i, arg in enumerate(node.args)
            ]
            values[node] = entry.function(*args, *([] if node.value is None else [node.value]))
        return [_number(root, values) for root in self._roots]


def _number(node: Node, values: dict[Node, Values]) -> Values:
    return 1.0 * values[node] if node.args and OPERATIONS[node.op].boolean else values[node]
