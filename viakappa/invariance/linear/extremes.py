"""Points of a set that lie far along a direction, from which witnesses are made."""

import numpy as np

from viakappa.arguments import Floats
from viakappa.geometry.polyhedron import Polyhedron
from viakappa.geometry.tolerance import or_one
from viakappa.invariance.domains import Domain
from viakappa.invariance.linear.affine import Affine, product
from viakappa.sets import internals
from viakappa.sets.polytope import Polytope

LP = "linear programming"


def far_along(region: Polyhedron, direction: Floats, level: float) -> Floats:
    """The farthest point or, if there is none, one at which direction · x is well above a level."""
    start, optimum = region.point, region.maximise(direction)
    if start is None or optimum.value < np.inf:
        return optimum.point
    ray = optimum.point
    needed = (abs(level) if np.isfinite(level) else 0.0) + np.abs(direction) @ np.abs(start)
    gain = 2 * needed or np.abs(direction) @ region.scale
    return np.asarray(start + ray * gain / (direction @ ray))


def extreme(domain: Domain, direction: Floats, level: float = 0.0) -> Floats:
    """`far_along` for any domain. For an intersection it is only the best of some samples."""
    if domain.polyhedral:
        if not np.isfinite(level):
            level = 1e6 * float(np.abs(direction) @ or_one(domain.reach))
        return np.clip(far_along(domain.polyhedron, direction, level), *domain.box)
    if (part := domain.quadric) is not None:
        unit = part.from_unit @ direction
        return np.asarray(part.center + unit / (np.linalg.norm(unit) or 1) @ part.from_unit)
    points = domain.pulled(domain.cloud, True)
    return np.asarray(points[(points @ direction).argmax()])


def least_terms(region: Polyhedron, direction: Floats, level: float, weights: Floats) -> Floats:
    """A point with direction · x ≥ level at which weights · |x| is least; NaN if there is none."""
    size = len(direction)
    if not direction.any():
        direction, level = np.ones(size), -np.inf
    one, none = np.eye(size), np.zeros((len(region.b) + 1, size))
    A = np.block([[np.vstack([region.A, -direction]), none], [one, -one], [-one, -one]])
    b = np.concatenate([region.b, [-level], np.zeros(2 * size)])
    lifted = internals.polyhedron(Polytope(A, b))
    return lifted.maximise(np.append(np.zeros(size), -weights)).point[:size]


def threats(system: Affine, A: Floats) -> Floats:
    """For each row, the values of all the disturbances that push it most."""
    found = [np.empty((len(A), 0))]
    for block in system.problem.disturbances:
        directions = product(A, system.matrix[:, block.columns[0]])
        found.append(np.array([extreme(block.domain, each, np.inf) for each in directions]))
    return np.unique(np.hstack(found), axis=0) if len(found) > 1 else np.empty((1, 0))
