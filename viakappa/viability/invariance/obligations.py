"""Invariance as a list of claims, each that some expression is at most 0 on a region."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from viakappa.arguments import Ints
from viakappa.sets.ellipsoid import Ball, RoundSet
from viakappa.sets.tolerance import ROUNDING
from viakappa.viability.invariance import polynomials
from viakappa.viability.invariance.domains import Domain
from viakappa.viability.invariance.expressions import Graph, Node, gradient, substitute, variables
from viakappa.viability.invariance.problem import Block, Problem

_NO_CAP = 1e300


@dataclass(frozen=True)
class Goal:
    """`value` ≤ 0, or at worst ≤ `allowance`, wherever `gate` may be ≥ 0.

    `hints` are expressions that are at least `value` on the region.
    """

    value: Node
    allowance: Node
    gate: Node
    hints: tuple[Node, ...] = ()


@dataclass(frozen=True)
class Obligation:
    """Goals that must hold where each of `constraints` is ≤ 0, and `surface`, if any, is 0.

    `solved` gives the variables that equalities have eliminated, in terms of the others.
    """

    goals: list[Goal]
    constraints: list[Node]
    surface: Node | None
    solved: dict[int, Node]

    @cached_property
    def roots(self) -> list[Node]:
        """Everything that the claim depends on."""
        surface = [] if self.surface is None else [self.surface]
        return [
            *(n for goal in self.goals for n in (goal.value, goal.gate, goal.allowance)),
            *self.constraints,
            *surface,
        ]


class Claims:
    """Builds a problem's obligations from its recorded function."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._model = problem, problem.model
        self.graph = self._model[0].graph
        self.lower, self.upper, self._caps = np.empty((3, problem.count))
        self._rows: dict[int, tuple[Domain, Ints]] = {}
        for block in problem.blocks:
            self.lower[block.columns], self.upper[block.columns] = block.domain.box
            self._caps[block.columns] = np.where(
                block.domain.reach > 0, block.domain.rounding / ROUNDING, _NO_CAP
            )
            if block not in problem.controls:
                self._rows.update(
                    {int(j): (block.domain, row) for row in block.columns for j in row}
                )

    def __iter__(self) -> Iterator[Obligation]:
        """Each obligation, but only one of those that differ just in their site."""
        state, seen = self._problem.state, set()
        faces = range(len(state.domain.lengths))
        for site in state.columns:
            roots = [*map(self.graph.variable, site), *(self._model[j] for j in site)]
            if (key := self._problem.pattern(roots)) in seen:
                continue
            seen.add(key)
            for face in faces[:1] if self._problem.controls and not self._problem.flow else faces:
                # One control must serve every face at once.
                claim = self._obligation(site, face, faces if self._problem.controls else [face])
                if claim is not None:
                    yield self._with_hints(claim, site, face)

    def faces(self, block: Block) -> list[Node]:
        """Expressions that are all at most 0 on a parameter's set."""
        x = [self.graph.variable(j) for j in block.columns[0]]
        return [_face(self.graph, block.domain, k, x) for k in range(len(block.domain.lengths))]

    def goal(self, site: Ints, face: int) -> Goal:
        """That the next state is within the face, or that the flow does not cross it."""
        domain, graph = self._problem.state.domain, self.graph
        x, f = [graph.variable(j) for j in site], [self._model[j] for j in site]
        if not self._problem.flow:
            # An ellipsoid's expression is its norm squared, which changes twice as fast.
            allowance = domain.allowance[face] * (1 if face < len(domain.b) else 2)
            return Goal(_face(graph, domain, face, f), graph.node(allowance), graph.node(0))
        edge = _face(graph, domain, face, x)
        terms = [
            _simplified(slope) * rate
            for slope, rate in zip(gradient(edge, site), f, strict=True)
            if not slope.equals(0)
        ]
        # The speed may be off by a share of its terms, and by what rounding the state would change.
        sizes = [term.apply("abs") for term in terms]
        for term in terms:
            used = [j for j in variables([term]) if j < self._problem.size]
            for j, slope in zip(used, gradient(term, used), strict=True):
                size = graph.node(-self._caps[j])
                if not domain.slanted[face] or self._caps[j] == _NO_CAP:
                    size = (graph.variable(j).apply("abs") * -1).apply("max", size)
                sizes.append((slope * size).apply("abs"))
        return Goal(sum(terms, graph.node(0)), sum(sizes, graph.node(0)) * ROUNDING, edge)

    def _obligation(self, site: Ints, face: int, faces: Sequence[int]) -> Obligation | None:
        problem, graph = self._problem, self.graph
        goals = [self.goal(site, k) for k in faces]
        touched = variables(node for goal in goals for node in (goal.value, goal.gate))
        places = {int(self._rows[j][1][0]): self._rows[j] for j in touched if j in self._rows}
        constraints, equalities, surface = list[Node](), list[Node](), None
        for domain, row in places.values():
            x = [graph.variable(j) for j in row]
            for k in range(len(domain.lengths)):
                if domain.slanted[k]:
                    paired = (
                        k < len(domain.b)
                        and (
                            (-domain.A[k] == domain.A).all(axis=1) & (domain.b == -domain.b[k])
                        ).any()
                    )
                    (equalities if paired else constraints).append(_face(graph, domain, k, x))
        if problem.flow:
            edge = goals[list(faces).index(face)].gate
            if face < len(problem.state.domain.b):
                equalities.append(edge)
                constraints.append(edge * -1)
            else:
                surface, constraints = edge, [each for each in constraints if each is not edge]
        solved = self._solve(equalities)
        for j in solved:
            ends = ((-1, self.lower[j]), (1, self.upper[j]))
            constraints += [
                (graph.variable(j) - end) * side for side, end in ends if np.isfinite(end)
            ]
        constraints = [_simplified(each) for each in substitute(constraints, solved)]
        if problem.flow and any(each.op == "const" and each.value > 0 for each in constraints):
            return None
        for i, goal in enumerate(goals):
            value, allowance, gate = substitute([goal.value, goal.allowance, goal.gate], solved)
            goals[i] = Goal(
                value, allowance, _simplified(gate) if problem.controls else graph.node(0)
            )
        surface = None if surface is None else substitute([surface], solved)[0]
        return Obligation(
            goals, [each for each in constraints if each.op != "const"], surface, solved
        )

    def _solve(self, equalities: list[Node]) -> dict[int, Node]:
        """Exact Gaussian elimination. An equality that has no variable left is not used."""
        solved: dict[int, Node] = {}
        for equality in equalities:
            form = polynomials.affine_form(substitute([equality], solved)[0])
            if form is None or not form[0]:
                continue
            factors, offset = form
            spans = {
                j: abs(float(f)) * min(self.upper[j] - self.lower[j], 1e100)
                for j, f in factors.items()
            }
            pivot = max(spans, key=spans.__getitem__)
            lead = -factors.pop(pivot)
            rest = self.graph.combination(factors.values(), map(self.graph.variable, factors))
            value = _simplified((rest + offset) * (1 / lead))
            solved = {
                j: _simplified(substitute([old], {pivot: value})[0]) for j, old in solved.items()
            }
            solved[pivot] = value
        return solved

    def _with_hints(self, claim: Obligation, site: Ints, face: int) -> Obligation:
        """Add the multiplied-out forms, in which a conserved quantity cancels exactly."""
        goals = []
        for goal in claim.goals:
            forms = [polynomials.expand(goal.value)]
            if forms[0] is not None and claim.surface is not None:
                forms.append(
                    polynomials.remainder(forms[0], polynomials.expand(claim.surface) or {})
                )
            if not self._problem.flow and len(claim.goals) == 1:
                own = _face(
                    self.graph,
                    self._problem.state.domain,
                    face,
                    list(map(self.graph.variable, site)),
                )
                if not claim.solved and set(variables([own])) <= set(variables(claim.roots)):
                    forms.append(polynomials.expand(goal.value - own))
            short = [form for form in forms if form is not None and len(form) <= 60]
            goals.append(
                replace(goal, hints=tuple(polynomials.as_node(self.graph, form) for form in short))
            )
        return replace(claim, goals=goals)


def _face(graph: Graph, domain: Domain, face: int, x: Sequence[Node]) -> Node:
    """The expression that is at most 0 on the inner side of a face."""
    if face < len(domain.b):
        return graph.combination(domain.A[face], x) - float(domain.b[face])
    part, columns = domain.rounds[face - len(domain.b)]
    steps = [x[j] - centre for j, centre in zip(columns, part.center, strict=True)]
    form = _form(part)
    pairs = [(i, j) for i in range(len(steps)) for j in range(i + 1)]
    factors = [Fraction(form[i][j]) + (Fraction(form[j][i]) if i != j else 0) for i, j in pairs]
    return graph.combination(factors, [steps[i] * steps[j] for i, j in pairs]) - 1


def _form(part: RoundSet) -> Any:
    if isinstance(part, Ball):
        return np.eye(part.dimension, dtype=int).astype(object) / Fraction(part.radius) ** 2
    return part._values()[1]


def _simplified(node: Node) -> Node:
    """An affine expression with each variable once, so that its enclosure is tight."""
    form = polynomials.expand(node) if polynomials.affine_form(node) is not None else None
    return node if form is None else polynomials.as_node(node.graph, form)
