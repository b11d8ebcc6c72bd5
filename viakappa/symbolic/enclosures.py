"""The ranges of exact expressions over boxes."""

import functools
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from viakappa.symbolic.graph import Node, ordered
from viakappa.symbolic.intervals import LIPSCHITZ, Interval, Values, constant
from viakappa.symbolic.operations import OPERATIONS, Enclosure


class Enclosures:
    """The range of each expression over boxes, computed when first asked for.

    Call it under ``np.errstate(all="ignore")``.
    """

    def __init__(self, boxes: Mapping[int, Interval]) -> None:
        self._boxes = boxes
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
                known[node] = enclose(node, [known[arg] for arg in node.args])
            else:
                leaf = constant(node.value) if node.is_constant else self._boxes[node.value]
                known[node] = Enclosure(leaf, LIPSCHITZ)
        return known[root]


def enclose(node: Node, args: Sequence[Enclosure]) -> Enclosure:
    """One operation's enclosure, from those of its arguments."""
    entry = OPERATIONS[node.op]
    if entry.interval is None:
        assert entry.enclosure is not None
        return entry.enclosure(*args)
    ranges = [arg.range for arg in args] + ([] if node.value is None else [node.value])
    grades = [arg.grade for arg in args if arg.grade is not LIPSCHITZ]
    grades += [] if entry.grade is None else [entry.grade(*ranges)]
    return Enclosure(entry.interval(*ranges), functools.reduce(np.minimum, grades or [LIPSCHITZ]))


def at_points(indices: Iterable[int], values: Values) -> Enclosures:
    """Enclosures where each of these variables has its value, or its row of values."""
    return Enclosures({j: Interval(value, value) for j, value in zip(indices, values, strict=True)})
