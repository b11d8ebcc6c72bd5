"""The ranges of exact expressions over boxes."""

import functools
import operator
from collections.abc import Callable, Iterable, Mapping, Sequence

import numpy as np

from viakappa.symbolic.graph import Node, ordered
from viakappa.symbolic.intervals import LIPSCHITZ, Interval, Values, add, constant
from viakappa.symbolic.operations import OPERATIONS, Enclosure


class Enclosures:
    """The range of each expression over boxes, computed when first asked for.

    Call it under ``np.errstate(all="ignore")``. Each interval rule is applied through `call`.
    """

    def __init__(
        self, boxes: Mapping[int, Interval], call: Callable[..., Sequence[Values]] = operator.call
    ) -> None:
        self._boxes, self._call = boxes, call
        self._known: dict[Node, Enclosure] = {}

    def __call__(self, root: Node) -> Interval:
        """An interval that holds the expression's value wherever that is defined."""
        return self._enclose(root).range

    def grade(self, root: Node) -> Values:
        """The best of `UNDEFINED` … `LIPSCHITZ` that is sure to hold in and around each box."""
        return self._enclose(root).grade

    def _enclose(self, root: Node) -> Enclosure:
        known = self._known
        for node in () if root in known else ordered([root], known):
            if node.args:
                known[node] = self._apply(node, [known[arg] for arg in node.args])
            else:
                leaf = constant(node.value) if node.is_constant else self._boxes[node.value]
                known[node] = Enclosure(leaf, LIPSCHITZ)
        return known[root]

    def _apply(self, node: Node, args: Sequence[Enclosure]) -> Enclosure:
        entry = OPERATIONS[node.op]
        if entry.interval is None:
            assert entry.enclosure is not None
            return entry.enclosure(*args)
        ranges = [arg.range for arg in args] + ([] if node.value is None else [node.value])
        grades = [arg.grade for arg in args if arg.grade is not LIPSCHITZ]
        grades += [] if entry.grade is None else [entry.grade(*ranges)]
        values = Interval(*self._call(entry.interval, *ranges))
        return Enclosure(values, functools.reduce(np.minimum, grades or [LIPSCHITZ]))


def at_points(indices: Iterable[int], values: Values) -> Enclosures:
    """Enclosures where each of these variables has its value, or its row of values."""
    return Enclosures({j: Interval(value, value) for j, value in zip(indices, values, strict=True)})


class Surroundings(Enclosures):
    """Ranges that take in both sides of a jump, even of one that lies on the edge of a box."""

    def _apply(self, node: Node, args: Sequence[Enclosure]) -> Enclosure:
        if OPERATIONS[node.op].grade is not None:
            args = [Enclosure(add(arg.range, Interval(-1e-300, 1e-300)), arg.grade) for arg in args]
        return super()._apply(node, args)
