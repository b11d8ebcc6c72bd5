"""Leave out a direction along which neither the set nor the goals change."""

from dataclasses import replace

import numpy as np

from viakappa.invariance.nonlinear.faces import simplified, solve
from viakappa.invariance.nonlinear.obligations import Claims, Goal, Obligation
from viakappa.symbolic import polynomials
from viakappa.symbolic.derivatives import gradient
from viakappa.symbolic.graph import Node, ordered, substitute, variables
from viakappa.symbolic.operations import OPERATIONS


def across_free_directions(claims: Claims, claim: Obligation) -> Obligation:
    """Fix one variable at 0 for each such direction, since every point can slide along it to there.

    By the mean value theorem an expression is constant along a direction in which its derivative
    is 0, if the same holds for the arguments of all that may jump or be undefined in it.
    """
    graph, zero = claims.graph, claims.graph.node(0)
    roots = [*(node for goal in claim.goals for node in (goal.value, goal.gate)), *claim.limits]
    free = [j for j in variables(roots) if claims.is_unbounded_state(j)]
    forms = filter(None, map(polynomials.affine_form, claim.limits))
    rows = [
        graph.combination((form.get(j, 0) for j in free), map(graph.variable, free))
        for form, _ in forms
    ]
    tied = solve(rows, np.ones(len(claims.lower)))
    rough = [node for node in ordered(roots) if node.args and OPERATIONS[node.op].grade]
    watched, fixed = roots + [arg for node in rough for arg in node.args], dict[int, Node]()
    for j in (j for j in free if j not in tied):
        steps = [gradient(tied.get(k, graph.variable(k)), [j])[0] for k in free]
        if all(_is_level(node, free, steps) for node in watched):
            fixed[j] = zero
    if not fixed:
        return claim

    def at(node: Node) -> Node:
        return simplified(substitute([node], fixed)[0])

    return replace(
        claim,
        goals=[
            Goal(at(g.value), at(g.allowance), at(g.gate), g.original, tuple(map(at, g.hints)))
            for g in claim.goals
        ],
        constraints=list(map(at, claim.constraints)),
        surface=None if claim.surface is None else at(claim.surface),
        solved={j: at(node) for j, node in claim.solved.items()} | fixed,
    )


def _is_level(node: Node, free: list[int], steps: list[Node]) -> bool:
    terms = (slope * step for slope, step in zip(gradient(node, free), steps, strict=True))
    return polynomials.expand(sum(terms, node.graph.node(0))) == {}
