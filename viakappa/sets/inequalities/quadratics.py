"""Quadratics as sums of squares, in exact arithmetic, so that convexity is not left to rounding."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from viakappa.errors import LimitError
from viakappa.sets.ellipsoid import Ball, Ellipsoid, RoundSet
from viakappa.sets.inequalities.linear import as_float
from viakappa.symbolic import polynomials
from viakappa.symbolic.graph import VARIABLE, Node, ordered, variables

#: Past this condition number, the rounding of P would move an ellipsoid by more than the tolerance.
_WORST_CONDITION = 1e5


def degree(root: Node) -> float:
    """An expression's degree as it is written; ∞ if it is no polynomial."""
    degrees: dict[Node, float] = {}
    for node in ordered([root]):
        args = [degrees[arg] for arg in node.args]
        if node.op in ("add", "multiply"):
            degrees[node] = max(args) if node.op == "add" else sum(args)
        elif node.op == "whole_power":
            degrees[node] = min(args[0], 3) * node.value
        else:
            degrees[node] = np.inf if args else node.op == VARIABLE
    return degrees[root]


@dataclass(frozen=True)
class Squares:
    """Σ weight · (row · z)² + rest · z, where z holds the variables `columns`, and then 1.

    The weights are positive, and each row starts with a 1 further right than the last.
    """

    node: Node
    columns: list[int]
    weights: list[Fraction]
    rows: list[list[Fraction]]
    rest: list[Fraction]

    @classmethod
    def of(cls, quadratic: Node) -> "Squares | None":
        """Lagrange's completion of squares. None if the quadratic is not convex."""
        columns, weights, rows = sorted(variables([quadratic])), [], []
        form = _symmetric_form(quadratic, columns)
        for j in range(len(columns)):
            weight = form[j][j]
            if weight < 0 or (weight == 0 and any(form[j][:-1])):
                return None
            if weight:
                row = [entry / weight for entry in form[j]]
                for i in (i for i, entry in enumerate(row) if entry):
                    lead = weight * row[i]
                    form[i] = [a - lead * b if b else a for a, b in zip(form[i], row, strict=True)]
                weights.append(weight)
                rows.append(row)
        rest = [*(2 * entry for entry in form[-1][:-1]), form[-1][-1]]
        return cls(quadratic, columns, weights, rows, rest)

    @property
    def never_negative(self) -> bool:
        """Whether it is a sum of squares and nothing else."""
        return not any(self.rest[:-1]) and self.rest[-1] >= 0

    def written_out(self) -> Node:
        """The same quadratic in a form whose terms do not cancel."""
        graph = self.node.graph
        z = [*map(graph.variable, self.columns), graph.node(1)]
        squares = [graph.combination(row, z) ** 2 for row in self.rows]
        return graph.combination(self.weights, squares) + graph.combination(self.rest, z)

    def ellipsoid(self) -> RoundSet | None:
        """Where it is at most 0, over its `columns`, if that is a ball or a sound ellipsoid."""
        size, level = len(self.columns), -self.rest[-1]
        if len(self.rows) < size or level <= 0:
            return None
        z = [*[Fraction(0)] * size, Fraction(1)]
        for j, row in reversed(list(enumerate(self.rows))):
            z[j] = -sum((a * b for a, b in zip(row, z, strict=True)), Fraction(0))
        center, form = list(map(as_float, z[:-1])), _symmetric_form(self.node, self.columns)
        P = np.array([[as_float(entry / level) for entry in row[:-1]] for row in form[:-1]])
        if (P[0, 0] * np.eye(size) == P).all():
            return Ball(center, as_float(level / form[0][0]) ** 0.5)
        roots = np.sqrt(np.diag(P))
        sound = np.linalg.cond(P / roots / roots[:, None]) <= _WORST_CONDITION
        return Ellipsoid(center, P) if sound else None


def _symmetric_form(quadratic: Node, columns: list[int]) -> list[list[Fraction]]:
    """The matrix Q for which the quadratic is z Q z."""
    if (polynomial := polynomials.expand(quadratic)) is None:
        raise LimitError("A quadratic in the text has over 2,000 terms. Use vk.Ellipsoid.")
    form = [[Fraction(0)] * (len(columns) + 1) for _ in range(len(columns) + 1)]
    for monomial, coefficient in polynomial.items():
        places = [columns.index(x.value) for x, power in monomial for _ in range(power)]
        i, j = [*places, -1, -1][:2]
        form[i][j] += coefficient / 2
        form[j][i] += coefficient / 2
    return form
