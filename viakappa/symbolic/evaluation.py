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
            own = [] if node.value is None else [node.value]
            value = entry.function(*map(values.__getitem__, node.args), *own)
            values[node] = 1.0 * value if entry.boolean else value
        return [values[root] for root in self._roots]
