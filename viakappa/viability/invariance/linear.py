"""Choose among the exact methods for affine systems."""

from viakappa.errors import LimitError, SolverError
from viakappa.viability.invariance import ellipsoids, facets, steering
from viakappa.viability.invariance.affine import Affine
from viakappa.viability.invariance.result import InvarianceResult


def decide(system: Affine) -> InvarianceResult | None:
    """The answer, or None if no exact method gives it."""
    problem, domain = system.problem, system.problem.state.domain
    try:
        if problem.controls:
            polyhedral = all(b.domain.polyhedral for b in (problem.state, *problem.controls))
            return steering.decide(system) if polyhedral else None
        if domain.polyhedral:
            return facets.decide(system)
    except (LimitError, SolverError):
        return None
    (part, columns), *others = domain.rounds
    alone = not others and not len(domain.b) and len(columns) == problem.size
    return ellipsoids.decide(system, part, columns) if alone else None
