"""Whether one set lies in another.

A caller's `tol` is a share of the outer set's width, as for `contains`. That would be too generous
a default, since one far bound would make the allowance large at every other. So by default it is
1e-9 of the terms compared at each face, or of either set's width if that is less.
"""

import contextlib

import numpy as np

from viakappa.arguments import Floats, Ints
from viakappa.errors import NoMethodError, SolverError
from viakappa.geometry.sphere import greatest_norm
from viakappa.geometry.tolerance import DEFAULT, ON_OTHERS, ROUNDING, ULPS, checked
from viakappa.sets.base import ConvexSet
from viakappa.sets.box import Box
from viakappa.sets.builtin import BuiltinSet
from viakappa.sets.constraints import Rows
from viakappa.sets.ellipsoid import RoundSet
from viakappa.sets.generated import GeneratedSet
from viakappa.sets.hull import Hull
from viakappa.sets.intersection import Intersection
from viakappa.sets.operations.coordinates import in_common_coordinates
from viakappa.sets.polytope import Polytope


def is_subset(inner: ConvexSet, outer: ConvexSet, tol: float | None) -> bool:
    """See `ConvexSet.issubset`."""
    inner, outer, _ = in_common_coordinates(inner, outer)
    if inner is outer or (isinstance(inner, BuiltinSet) and inner == outer):
        return True
    if not _within(inner, outer, np.arange(inner.dimension).tolist(), tol):
        return False
    for part, _ in outer._parts() if tol is None else ():
        if isinstance(part, Hull) and part._few_facets is not None and not part._facets_fit(1e-6):
            raise SolverError(
                "The outer Hull has points so far beyond the others that its near facets cannot be "
                "found. Give rays in place of the far points, or give its inequalities."
            )
    return True


def _within(inner: ConvexSet, outer: ConvexSet, columns: list[int], tol: float | None) -> bool:
    """Whether the given coordinates of every point of `inner` are in `outer`."""
    if isinstance(outer, Intersection):
        return all(_within(inner, p, [columns[i] for i in at], tol) for p, at in outer._parts())
    if isinstance(inner, Intersection) and _some_part_within(inner, outer, columns, tol):
        return True
    if (inner is outer and columns == sorted(columns)) or inner.is_empty:
        return True
    if isinstance(inner, Hull) and inner.is_bounded:
        return _holds_points(outer, inner.points[:, columns], tol)
    pick = np.eye(inner.dimension)[columns]
    if isinstance(inner, Hull) and not _holds_points(outer, inner.points[:, columns], tol):
        return False
    first, *others = outer._constraints()
    if isinstance(first, Rows):
        below = _below(inner, pick, first, tol)
        if not below or not others:
            return below
    if isinstance(inner, RoundSet) and isinstance(outer, RoundSet):
        return _round_in_round(inner, outer, pick, tol)
    if _sticks_out(inner, outer, pick, tol):
        return False
    if isinstance(outer, RoundSet) and _is_upright(outer):
        lower, upper = inner._box()
        corner_inside = _holds_box(outer, lower[columns], upper[columns], tol)
        if corner_inside or isinstance(inner, Box):
            return corner_inside
    with contextlib.suppress(NoMethodError):
        return _generators_within(inner, outer, columns, tol)
    if isinstance(outer, GeneratedSet):
        return _below(inner, pick, outer.to_polytope()._rows, tol)
    raise NoMethodError(
        f"There is no exact method to tell whether this {type(inner).__name__} lies in that "
        f"{type(outer).__name__}. Test a Polytope around the first, or one inside the second."
    )


def _some_part_within(
    inner: Intersection, outer: ConvexSet, columns: list[int], tol: float | None
) -> bool:
    for part, own in zip(inner.parts, inner.columns, strict=True):
        if set(columns) <= set(own):
            with contextlib.suppress(NoMethodError):
                if _within(part, outer, [own.index(i) for i in columns], tol):
                    return True
    return False


def _round_in_round(inner: RoundSet, outer: RoundSet, pick: Floats, tol: float | None) -> bool:
    matrix = inner._quadric.from_unit @ pick.T @ outer._quadric.to_unit
    radius, _ = greatest_norm(matrix, (pick @ inner.center - outer.center) @ outer._quadric.to_unit)
    # The slack at the centre is the greatest norm allowed.
    allowed = outer._constraints()[0].slack(outer.center[None], checked(tol), np.arange(1))
    return bool(radius <= allowed[0, 0])


def _sticks_out(inner: ConvexSet, outer: ConvexSet, pick: Floats, tol: float | None) -> bool:
    """Whether `inner` is seen to leave the box around `outer`, by far more than the tolerance."""
    with contextlib.suppress(NoMethodError):
        return not _below(inner, pick, Box(*outer._box())._rows, max(checked(tol), 1e-6))
    return False


def _is_upright(ellipsoid: RoundSet) -> bool:
    """Whether its axes lie along the coordinates."""
    return bool(np.count_nonzero(ellipsoid._quadric.to_unit) == ellipsoid.dimension)


def _holds_box(upright: RoundSet, lower: Floats, upper: Floats, tol: float | None) -> bool:
    """Whether an upright ellipsoid holds a box, which the box's farthest corner decides."""
    corner = np.where(upright.center - lower > upper - upright.center, lower, upper)
    return _holds_points(upright, corner[None], tol)


def _generators_within(
    inner: ConvexSet, outer: ConvexSet, columns: list[int], tol: float | None
) -> bool:
    """Whether `outer` holds the vertices and the rays of a polyhedral set."""
    hull = inner if isinstance(inner, Hull) else inner.to_hull()
    if not _holds_points(outer, hull.points[:, columns], tol):
        return False
    rays = hull.rays[:, columns]
    if not rays.any():
        return True
    if isinstance(outer, Hull):
        return outer._recedes_along(rays)
    raise outer._no_method("rays")


def _holds_points(outer: ConvexSet, points: Floats, tol: float | None) -> bool:
    """Whether `outer` holds the hull of the points."""
    if not outer._contains(points, checked(tol)).all():
        return False
    for group in outer._constraints() if tol is None else ():
        if isinstance(group, Rows):
            rows = group.broken(points, 0.0)
            heights, terms = points @ group.A[rows].T, np.abs(points) @ np.abs(group.A[rows].T)
            allowed = _allowance(group, rows, terms, np.ptp(heights, axis=0), None)
            if not (heights - group.b[rows] <= allowed).all():
                return False
        elif not group.holds(points, 0.0).all():
            # Without rows, the plane that separates each point stands in for one.
            for point in points[~group.holds(points, 0.0)]:
                normal, offset = outer._separate(point, 0.0)
                terms = np.abs(normal) @ np.abs(point) + abs(offset)
                if not normal @ point - offset <= DEFAULT * terms:
                    return False
    return True


def _below(inner: ConvexSet, pick: Floats, rows: Rows, tol: float | None) -> bool:
    """Whether `inner` meets every row. The matrix `pick` selects the rows' coordinates."""
    directions = rows.A @ pick
    heights, terms = _heights(inner, directions)
    over = np.flatnonzero(~(heights <= rows.b))
    if not over.size or not np.isfinite(heights[over]).all():
        return not over.size
    widths = heights[over] + inner._support(-directions[over])
    allowed = _allowance(rows, over, terms[over], widths, tol)
    return bool((heights[over] - rows.b[over] <= allowed).all())


def _heights(inner: ConvexSet, directions: Floats) -> tuple[Floats, Floats]:
    """The support, to within the rounding of the directions; and the size of its terms."""
    if isinstance(inner, Intersection):
        with contextlib.suppress(NoMethodError):
            inner = inner._polytope("")
    if isinstance(inner, Polytope) and (box := inner._as_box) is not None:
        inner = box
    if isinstance(inner, Polytope):
        polyhedron, around = inner._polyhedron, inner._sure_box
        bounds = [polyhedron.bound(c, ROUNDING * np.abs(c), around) for c in directions]
        return np.array([each.value for each in bounds]), np.array([each.terms for each in bounds])
    return inner._support(directions), inner._support_terms(directions)


def _allowance(
    rows: Rows, chosen: Ints, terms: Floats, widths: Floats, tol: float | None
) -> Floats:
    """How far the chosen rows may be passed, by an inner set that has these widths across them."""
    terms = terms + np.abs(rows.b[chosen])
    if tol is not None:
        return rows.allowance(terms, tol, chosen) + 4 * ULPS * terms
    narrower = np.minimum(rows.widths(chosen), np.maximum(widths, 0))
    return np.asarray(DEFAULT * np.minimum(narrower, terms) + ON_OTHERS * terms)
