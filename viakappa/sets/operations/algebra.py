"""New sets from old: intersections, sums and differences."""

import numpy as np

from viakappa.geometry import qhull
from viakappa.geometry.tolerance import ULPS, denoised
from viakappa.sets.base import ConvexSet
from viakappa.sets.box import Box
from viakappa.sets.hull import Hull
from viakappa.sets.intersection import Intersection
from viakappa.sets.operations.coordinates import in_common_coordinates, in_joint_coordinates
from viakappa.sets.polytope import Polytope
from viakappa.sets.zonotope import Zonotope


def intersection(first: ConvexSet, second: ConvexSet) -> ConvexSet:
    """``first & second``: a `Box` or a `Polytope` if both are, and otherwise an `Intersection`."""
    first, second, names = in_joint_coordinates(first, second)
    if isinstance(first, Box) and isinstance(second, Box):
        lower, upper = np.maximum(first.lower, second.lower), np.minimum(first.upper, second.upper)
        return Box(lower, upper, components=names)
    if isinstance(first, Box | Polytope) and isinstance(second, Box | Polytope):
        pairs = zip(first._polytope("")._values(), second._polytope("")._values(), strict=True)
        A, b, A_eq, b_eq = map(np.concatenate, pairs)
        return Polytope(A, b, A_eq, b_eq, components=names)
    parts, places = zip(*first._parts(), *second._parts(), strict=True)
    return Intersection(parts, places, first.dimension, components=names)


def minkowski_sum(first: ConvexSet, second: ConvexSet) -> ConvexSet:
    """See `ConvexSet.minkowski_sum`. Boxes stay boxes, and zonotopes stay zonotopes."""
    first, second, names = in_common_coordinates(first, second)
    if first.is_empty or second.is_empty:
        return Box(np.full(first.dimension, np.inf), -np.inf, components=names)
    if isinstance(first, Box) and isinstance(second, Box):
        return Box(first.lower + second.lower, first.upper + second.upper, components=names)
    one, two = (
        Zonotope._of_box(s) if isinstance(s, Box) and s.is_bounded else s for s in (first, second)
    )
    if isinstance(one, Zonotope) and isinstance(two, Zonotope):
        generators = np.vstack([one.generators, two.generators])
        return Zonotope(one.center + two.center, generators, components=names)
    one, two = first.to_hull(), second.to_hull()
    if len(one.points) * len(two.points) > 20 * qhull.LIMIT:
        raise qhull.too_large(f"The sum of {len(one.points):,} and {len(two.points):,} vertices")
    points = (one.points[:, None] + two.points).reshape(-1, first.dimension)
    total = Hull(points, np.vstack([one.rays, two.rays]), components=names)
    return total.to_hull() if first.dimension <= qhull.LOW_DIMENSION else total


def pontryagin_difference(first: ConvexSet, second: ConvexSet) -> Polytope:
    """See `ConvexSet.pontryagin_difference`: each row moves in by the support of `second`."""
    first, second, names = in_common_coordinates(first, second)
    rows = first._polytope("pontryagin_difference")._rows
    bounds = rows.b - second._support(rows.A)
    # Where `second` just fits, rounding must not decide between a flat result and an empty one.
    terms = np.abs(rows.b) + (0.0 if second.is_empty else second._support_terms(rows.A))
    return Polytope(rows.A, denoised(bounds, terms, 10 * ULPS), components=names)
