"""Whether one set lies in another."""

import contextlib

import numpy as np

from viakappa.arguments import Floats
from viakappa.errors import NoMethodError
from viakappa.sets.algebra import together
from viakappa.sets.base import ConvexSet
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
    if isinstance(inner, Intersection):
        for part, at in inner._each():
            with contextlib.suppress(NoMethodError):
                own = at.tolist()
                if set(columns) <= set(own) and _within(
                    part, outer, list(map(own.index, columns)), tol
                ):
                    return True
    if (inner is outer and columns == sorted(columns)) or inner.is_empty:
        return True
    pick = np.eye(inner.dimension)[columns]
    groups = outer._constraints()
    if isinstance(inner, Hull) and inner.is_bounded:
        return bool(outer._contains(inner.points[:, columns], tol).all())
    if len(groups) == 1 and isinstance(groups[0], Rows):
        return _below(inner, pick, groups[0], tol)
    if isinstance(inner, RoundSet) and isinstance(outer, RoundSet):
        matrix = inner._from_unit @ pick.T @ outer._to_unit
        radius, _ = greatest_norm(matrix, (inner.center[columns] - outer.center) @ outer._to_unit)
        # The slack at the centre is the greatest norm allowed.
        return bool(radius <= groups[0].slack(outer.center[None], tol, np.arange(1))[0, 0])
    with contextlib.suppress(NoMethodError):
        if outer.is_bounded and not _below(inner, pick, outer.bounding_box()._rows, max(tol, 1e-6)):
            return False
    if isinstance(outer, GeneratedSet) and (isinstance(inner, RoundSet) or not inner.is_bounded):
        return _below(inner, pick, outer.to_polytope()._rows, tol)
    with contextlib.suppress(NoMethodError):
        hull = inner.to_hull()
        if not outer._contains(hull.points[:, columns], tol).all():
            return False
        if not hull.rays[:, columns].any():
            return True
    raise NoMethodError(
        f"There is no exact method to tell whether this {type(inner).__name__} lies in that "
        f"{type(outer).__name__}. Test a Polytope around the first, or one inside the second."
    )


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
