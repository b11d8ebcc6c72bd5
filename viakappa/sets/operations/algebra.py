"""New sets from old: changes of coordinates, intersections, sums and differences."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from viakappa.arguments import Ints
from viakappa.errors import InputError, listing, plural, warn
from viakappa.geometry import qhull
from viakappa.geometry.tolerance import ULPS, denoised
from viakappa.names import (
    Alphabetical,
    Lent,
    columns_for,
    default_names,
    find,
    position_of,
    taken_by_position,
    warn_if_reordered,
)
from viakappa.sets.base import ConvexSet
from viakappa.sets.box import Box
from viakappa.sets.hull import Hull
from viakappa.sets.intersection import Intersection
from viakappa.sets.polytope import Polytope
from viakappa.sets.zonotope import Zonotope


def over(region: ConvexSet, names: Sequence[str]) -> ConvexSet:
    """The set in the coordinates `names`, in their order, leaving free those it does not bind."""
    columns = columns_for(region.components, region.dimension, names)
    if np.array_equal(columns, np.arange(len(names))) and not isinstance(region, Polytope | Box):
        return region
    if region.components == tuple(names):
        return region
    return placed(region, columns, len(names), names)


def placed(region: ConvexSet, columns: Ints, size: int, names: Sequence[str] | None) -> ConvexSet:
    """The set with its coordinates at `columns` of `size`, and the others free.

    A column that is listed twice is held to the bounds of both coordinates.
    """
    spread = np.eye(size)[columns]
    if isinstance(region, Box):
        lower, upper = np.full(size, -np.inf), np.full(size, np.inf)
        np.maximum.at(lower, columns, region.lower)
        np.minimum.at(upper, columns, region.upper)
        return Box(lower, upper, components=names)
    distinct = len(set(columns.tolist())) == len(columns)
    if isinstance(region, Intersection):
        parts, places = zip(*(_merged(p, columns[at]) for p, at in region._each()), strict=True)
        return Intersection(parts, places, size, components=names)
    if isinstance(region, Polytope) or not distinct:
        A, b, A_eq, b_eq = region._polytope("two names for one component")._values()
        return Polytope(A @ spread, b, A_eq @ spread, b_eq, components=names)
    if len(columns) == size and isinstance(region, Hull | Zonotope):
        return region._image(spread.T, np.zeros(size), names)
    return Intersection([region], [columns], size, components=names)


def _merged(part: ConvexSet, columns: Ints) -> tuple[ConvexSet, Ints]:
    """The same part of an intersection, on distinct columns."""
    distinct, places = np.unique(columns, return_inverse=True)
    if len(distinct) == len(columns):
        return part, columns
    return placed(part, places, len(distinct), None), distinct


def _parts(region: ConvexSet) -> tuple[tuple[ConvexSet, ...], tuple[tuple[int, ...], ...]]:
    if isinstance(region, Intersection):
        return region.parts, region.columns
    return (region,), (tuple(range(region.dimension)),)


def together(
    first: ConvexSet, second: object
) -> tuple[ConvexSet, ConvexSet, tuple[str, ...] | None]:
    """As `_joined`, for an operation whose result leaves no room for two names to be one."""
    one, two, names = _joined(first, second)
    own = first.components or ()
    for name in set(getattr(second, "components", None) or ()) - set(own):
        if (at := find(name, own)) is not None and own[at] not in getattr(second, "components", ()):
            warn(f"{own[at]} and {name} count as two components. Spell them alike if they are one.")
    return one, two, names


def _joined(
    first: ConvexSet, second: object
) -> tuple[ConvexSet, ConvexSet, tuple[str, ...] | None]:
    """Two sets in the same coordinates, and their names: those of the first, then new ones.

    Names that differ in case are two coordinates here, since only data can say that they are one.
    """
    if not isinstance(second, ConvexSet):
        raise InputError(
            f"Expected a set, but got a {type(second).__name__}. vk.parse_set makes one from text."
        )
    own, other = first.components, second.components
    if own and other and not taken_by_position(own, other):
        new = tuple(name for name in other if name not in own)
        reordered = isinstance(own, Alphabetical) or (isinstance(other, Alphabetical) and new[1:])
        names = Alphabetical(own + new) if reordered else own + new if new else own
        return _named(first, names), _named(second, names), names
    if first.dimension != second.dimension:
        raise InputError(
            f"One set has {plural(first.dimension, 'dimension')} and the other {second.dimension}. "
            "Name the coordinates of both with components=, so that they can be matched."
        )
    if not (own and other):
        warn_if_reordered(own or other)
    return first, second, other if isinstance(own, Lent) and other else own or other


def _named(region: ConvexSet, names: tuple[str, ...]) -> ConvexSet:
    columns = np.array([names.index(name) for name in region.components or ()])
    return region if region.components == names else placed(region, columns, len(names), names)


def intersection(first: ConvexSet, second: ConvexSet) -> ConvexSet:
    """``first & second``: a `Box` or a `Polytope` if both are, and otherwise an `Intersection`."""
    first, second, names = _joined(first, second)
    if isinstance(first, Box) and isinstance(second, Box):
        lower, upper = np.maximum(first.lower, second.lower), np.minimum(first.upper, second.upper)
        return Box(lower, upper, components=names)
    if isinstance(first, Box | Polytope) and isinstance(second, Box | Polytope):
        pairs = zip(first._polytope("")._values(), second._polytope("")._values(), strict=True)
        A, b, A_eq, b_eq = map(np.concatenate, pairs)
        return Polytope(A, b, A_eq, b_eq, components=names)
    (parts, places), (more, more_places) = _parts(first), _parts(second)
    return Intersection(parts + more, places + more_places, first.dimension, components=names)


def projection(region: ConvexSet, wanted: Any) -> ConvexSet:
    """See `ConvexSet.project`."""
    known = region.components or default_names(region.dimension)
    several = np.iterable(wanted) and not isinstance(wanted, str)
    items = list(wanted) if several else [wanted]
    columns = [position_of(item, known) if isinstance(item, str) else item for item in items]
    valid = all(isinstance(i, int | np.integer) and 0 <= i < len(known) for i in columns)
    if not columns or not valid or len(set(columns)) < len(columns):
        raise InputError(
            f"project takes distinct coordinates, as indices from 0 to {len(known) - 1} or as "
            f"names ({listing(known)}), but got {wanted!r}."
        )
    names = [known[i] for i in columns] if region.components else None
    return region._image(np.eye(region.dimension)[columns], np.zeros(len(columns)), names)


def minkowski_sum(first: ConvexSet, second: ConvexSet) -> ConvexSet:
    """See `ConvexSet.minkowski_sum`. Boxes stay boxes, and zonotopes stay zonotopes."""
    first, second, names = together(first, second)
    if first.is_empty or second.is_empty:
        return Box(np.full(first.dimension, np.inf), -np.inf, components=names)
    if isinstance(first, Box) and isinstance(second, Box):
        return Box(first.lower + second.lower, first.upper + second.upper, components=names)
    one, two = (
        s._zonotope() if isinstance(s, Box) and s.is_bounded else s for s in (first, second)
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
    first, second, names = together(first, second)
    rows = first._polytope("pontryagin_difference")._rows
    bounds = rows.b - second._support(rows.A)
    # Where `second` just fits, rounding must not decide between a flat result and an empty one.
    terms = np.abs(rows.b) + (0.0 if second.is_empty else second._support_terms(rows.A))
    return Polytope(rows.A, denoised(bounds, terms, 10 * ULPS), components=names)
