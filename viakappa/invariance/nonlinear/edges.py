"""Faces at which the function's domain ends, as that of √x does at 0."""

import contextlib
from dataclasses import replace

from viakappa.invariance.nonlinear.obligations import Claims, Obligation
from viakappa.symbolic import polynomials
from viakappa.symbolic.graph import Node, substitute

#: Operations that surely give NaN if an argument is NaN. Python's max need not, and neither need
#: "exp", which also stands for a power: on floats, 1 ** NaN and NaN ** 0 are 1.
_PASSING_NAN = {"add", "multiply", "whole_power", "reciprocal", "sqrt", "root", "absolute"}
_PASSING_NAN |= {"log", "sin", "cos", "tanh", "arctan"}


def at_the_domains_edge(claims: Claims, claim: Obligation) -> Obligation:
    """Mark a flow's face as sealed if the function has no value just beyond it.

    A solution satisfies its equation, so none goes there, whether or not solutions are unique. That
    is so if a root is taken of −h · Q, where h is the face's expression and Q > 0 on it.
    """
    if claim.face is None or len(claim.goals) > 1 or not (face := polynomials.expand(claim.face)):
        return claim
    # On a lattice this claim also stands for other sites, so only the site's own rates count.
    rates = [claim.goals[0].original] if claims.on_sites else claims.model
    for radicand in filter(None, map(polynomials.expand, _radicands(rates))):
        with contextlib.suppress(polynomials.TooLong):
            quotient, rest = polynomials.divided(radicand, face)
            (factor,) = substitute([polynomials.as_node(claims.graph, quotient)], claim.solved)
            if not rest and claims.is_surely_negative(factor):
                return replace(claim, sealed=True)
    return claim


def _radicands(model: list[Node]) -> list[Node]:
    """What must not be negative if the function is to have a value."""
    found, seen, pending = list[Node](), set[Node](), list(model)
    while pending:
        node = pending.pop()
        if node not in seen and node.op in _PASSING_NAN:
            seen.add(node)
            pending += node.args
            found += node.args if node.op in ("sqrt", "root") else ()
    return found
