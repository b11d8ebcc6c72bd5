"""Whether one set lies in another."""

import contextlib

import numpy as np

from viakappa.arguments import Floats
from viakappa.errors import NoMethodError
from viakappa.sets.algebra import together
from viakappa.sets.base import ConvexSet
from viakappa.sets.box import Box
from viakappa.sets.builtin import BuiltinSet
from viakappa.sets.constraints import Rows
from viakappa.sets.ellipsoid import RoundSet
from viakappa.sets.generated import GeneratedSet
from viakappa.sets.hull import Hull
from viakappa.sets.intersection import Intersection
from viakappa.sets.sphere import greatest_norm
from viakappa.sets.tolerance import ULPS


def is_subset(inner: ConvexSet, outer: ConvexSet, tol: float) -> bool:
    """See `ConvexSet.issubset`."""
    inner, outer, _ = together(inner, outer)
    if inner is outer or (isinstance(inner, BuiltinSet) and inner == outer):
        return True
    return _within(inner, outer, np.arange(inner.dimension).tolist(), tol)


def _within(inner: ConvexSet, outer: ConvexSet, columns: list[int], tol: float) -> bool:
    """Whether the given coordinates of every point of `inner` are in `outer`."""
    if isinstance(outer, Intersection):
        return all(_within(inner, p, [columns[i] for i in at], tol) for p, at in outer._each())
    if isinstance(inner, Intersection) and _some_part_within(inner, outer, columns, tol):
        return True
    if (inner is outer and columns == sorted(columns)) or inner.is_empty:
        return True
    if isinstance(inner, Hull) and inner.is_bounded:
        return bool(outer._contains(inner.points[:, columns], tol).all())
    pick = np.eye(inner.dimension)[columns]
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
    inner: Intersection, outer: ConvexSet, columns: list[int], tol: float
) -> bool:
    for part, own in zip(inner.parts, inner.columns, strict=True):
        if set(columns) <= set(own):
            with contextlib.suppress(NoMethodError):
                if _within(part, outer, [own.index(i) for i in columns], tol):
                    return True
    return False


def _round_in_round(inner: RoundSet, outer: RoundSet, pick: Floats, tol: float) -> bool:
    matrix = inner._from_unit @ pick.T @ outer._to_unit
    radius, _ = greatest_norm(matrix, (pick @ inner.center - outer.center) @ outer._to_unit)
    # The slack at the centre is the greatest norm allowed.
    allowed = outer._constraints()[0].slack(outer.center[None], tol, np.arange(1))
    return bool(radius <= allowed[0, 0])


def _sticks_out(inner: ConvexSet, outer: ConvexSet, pick: Floats, tol: float) -> bool:
    """Whether `inner` is seen to leave the box around `outer`, by far more than the tolerance."""
    with contextlib.suppress(NoMethodError):
        return not _below(inner, pick, Box(*outer._box())._rows, max(tol, 1e-6))
    return False


def _is_upright(ellipsoid: RoundSet) -> bool:
    """Whether its axes lie along the coordinates."""
    return bool(np.count_nonzero(ellipsoid._to_unit) == ellipsoid.dimension)


def _holds_box(upright: RoundSet, lower: Floats, upper: Floats, tol: float) -> bool:
    """One corner decides: that which is farthest from the centre in every coordinate."""
    corner = np.where(upright.center - lower > upper - upright.center, lower, upper)
    return bool(upright._contains(corner[None], tol)[0])


def _generators_within(inner: ConvexSet, outer: ConvexSet, columns: list[int], tol: float) -> bool:
    """Whether `outer` holds the vertices and the rays of a polyhedral set."""
    hull = inner if isinstance(inner, Hull) else inner.to_hull()
    if not outer._contains(hull.points[:, columns], tol).all():
        return False
    rays = hull.rays[:, columns]
    if not rays.any():
        return True
    if isinstance(outer, Hull):
        return outer._recedes_along(rays)
    raise outer._no_method("rays")


def _below(inner: ConvexSet, pick: Floats, rows: Rows, tol: float) -> bool:
    """Whether the support of `inner` meets every row."""
    excess = inner.support(rows.A @ pick) - rows.b
    over = np.flatnonzero(~(excess <= 0))
    if not over.size or not np.isfinite(excess[over]).all():
        return not over.size
    # Whichever point attains the support, its terms are at least these.
    lower, upper = inner._box()
    least = np.maximum(np.maximum(lower, -upper), 0.0)
    terms = np.maximum(np.abs(rows.A[over] @ pick) @ least, np.abs(rows.b[over]))
    rounding = 4 * ULPS * np.abs(rows.A[over] @ pick) @ inner._reach()
    return bool((excess[over] <= rows.allowance(terms, tol, over) + rounding).all())
