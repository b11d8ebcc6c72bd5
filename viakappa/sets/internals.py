"""What the other folders may ask of a set, beyond what users can.

Points and directions are clean arrays in the set's own order, so nothing is checked or matched.
"""

import numpy as np

from viakappa.arguments import Bools, Floats, Ints
from viakappa.geometry.normalised_frame import Normalised
from viakappa.geometry.polyhedron import Polyhedron
from viakappa.geometry.sphere import Quadric
from viakappa.sets import cutting_planes
from viakappa.sets.base import ConvexSet
from viakappa.sets.constraints import Constraints, Rows
from viakappa.sets.ellipsoid import RoundSet
from viakappa.sets.hull import Hull
from viakappa.sets.inequalities.gauge import Gauge
from viakappa.sets.intersection import Intersection
from viakappa.sets.points import over_rows
from viakappa.sets.polytope import Polytope


def holds(region: ConvexSet, points: Floats, tol: float) -> Bools:
    """Whether the points (..., D) are in the set. One with NaN or ∞ is not."""
    return np.asarray(over_rows(points, lambda rows: region._contains(rows, tol), False))


def margins(region: ConvexSet, points: Floats) -> Floats:
    """The margin of the points (..., D); NaN for one with NaN or ∞."""
    with np.errstate(over="ignore", invalid="ignore"):
        return np.asarray(over_rows(points, region._margin, np.nan))


def support(region: ConvexSet, directions: Floats) -> Floats:
    """The support along the directions (n, D)."""
    return region._support(directions)


def box(region: ConvexSet) -> tuple[Floats, Floats]:
    """The least and the greatest value of each coordinate."""
    return region._box()


def reach(region: ConvexSet) -> Floats:
    """The size of the finite numbers that fix the set, for each coordinate."""
    return region._reach()


def constraints(region: ConvexSet) -> list[Constraints]:
    """Groups of concave functions that are all at least 0 on the set, and nowhere else."""
    return region._constraints()


def parts(region: ConvexSet) -> list[tuple[ConvexSet, Ints]]:
    """The sets of which it is the intersection, each with the coordinates that it binds."""
    return region._parts()


def split(region: ConvexSet) -> tuple[ConvexSet, list[Gauge]]:
    """One part without the curved faces that come from text, and those faces."""
    return region._split()


def some_point(region: ConvexSet) -> Floats:
    """A point of a set that is not empty, to within the tolerance."""
    pieces, places = zip(*region._parts(), strict=True)
    whole = Intersection(pieces, places, region.dimension)
    return cutting_planes.greatest(whole._for_cutting, np.zeros(region.dimension))[1]


def quadric(region: ConvexSet) -> Quadric | None:
    """The set as a quadric, if it is a ball or an ellipsoid."""
    return region._quadric if isinstance(region, RoundSet) else None


def polytope(region: ConvexSet, purpose: str) -> Polytope:
    """A polyhedral set as inequalities, perhaps with redundant ones. `purpose` is for errors."""
    return region._polytope(purpose)


def facets_fit(region: ConvexSet, share: float) -> bool:
    """Whether the inequalities from `polytope` are right to this share of each vertex's terms."""
    return not isinstance(region, Hull) or region._facets_fit(share)


def rows(region: Polytope) -> Rows:
    """The rows without those that always hold, and with each equality as two."""
    return region._rows


def lines(region: Polytope) -> list[str]:
    """Each constraint as text, with all its digits."""
    return region._lines(exact=True)


def polyhedron(region: Polytope) -> Polyhedron:
    """The rows, ready for linear programmes."""
    return region._polyhedron


def normalised(region: Polytope) -> Normalised:
    """The rows in a frame in which the set is well rounded."""
    return region._normalised


def sure_box(region: Polytope) -> tuple[Floats, Floats]:
    """A box that holds the set despite the solver's errors."""
    return region._sure_box
