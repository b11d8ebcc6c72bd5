"""Choose among the exact methods for affine systems."""

import contextlib

from viakappa.errors import LimitError, SolverError
from viakappa.invariance.linear import ellipsoids, facets, vertices
from viakappa.invariance.linear.affine import Affine
from viakappa.invariance.result import InvarianceResult


def decide(system: Affine) -> InvarianceResult | None:
    """The answer, or None if no exact method gives it."""
    problem, domain = system.problem, system.problem.state.domain
    if all(block.domain.polyhedral for block in (problem.state, *problem.controls)):
        for method in (facets.decide, vertices.decide) if problem.controls else (facets.decide,):
            with contextlib.suppress(LimitError, SolverError):
                return method(system)
        return None
    if problem.controls or domain.gauges:
        return None
    (part, columns), *others = domain.rounds
    alone = not others and not len(domain.b) and len(columns) == problem.size
    return ellipsoids.decide(system, part, columns) if alone else None
