"""Affine images of sets, and their shadows on some coordinates."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from viakappa.arguments import Floats
from viakappa.errors import InputError, LimitError, NoMethodError, listing
from viakappa.geometry.elimination import Tables, eliminated
from viakappa.geometry.tolerance import ROUNDING, ULPS, mapped
from viakappa.names import default_names, position_of
from viakappa.sets.base import ConvexSet
from viakappa.sets.box import Box
from viakappa.sets.builtin import BuiltinSet
from viakappa.sets.ellipsoid import Ball
from viakappa.sets.hull import Hull
from viakappa.sets.intersection import Intersection
from viakappa.sets.operations.preimages import inverse_of, preimage
from viakappa.sets.polytope import Polytope
from viakappa.sets.zonotope import Zonotope

#: Past this many new rows in one step, going through the vertices is the cheaper way.
_MOST_PAIRS = 4000
#: Past this many, an image of few dimensions is cheaper to find from the support function.
_MANY_PAIRS = 200
_MOST_VERTICES = 2000


def projection(region: ConvexSet, wanted: Sequence[int] | Sequence[str]) -> ConvexSet:
    """See `ConvexSet.project`."""
    known = region.components or default_names(region.dimension)
    several = np.iterable(wanted) and not isinstance(wanted, str)
    items: list[Any] = list(wanted) if several else [wanted]
    columns = [position_of(item, known) if isinstance(item, str) else item for item in items]
    valid = all(isinstance(i, int | np.integer) and 0 <= i < len(known) for i in columns)
    if not columns or not valid or len(set(columns)) < len(columns):
        raise InputError(
            f"project takes distinct coordinates, as indices from 0 to {len(known) - 1} or as "
            f"names ({listing(known)}), but got {wanted!r}."
        )
    names = [known[i] for i in columns] if region.components else None
    return region._image(np.eye(region.dimension)[columns], np.zeros(len(columns)), names)


def moved(region: ConvexSet, factor: float, shift: Floats) -> ConvexSet:
    """factor · S + shift, as the same kind of set unless the factor is 0."""
    names, axes = region.components, np.eye(region.dimension)
    if factor == 0:
        return Box(shift, np.where(region.is_empty, -np.inf, shift), components=names)
    if isinstance(region, Ball):
        return Ball(factor * region.center + shift, abs(factor) * region.radius, components=names)
    if isinstance(region, Intersection):
        parts = [moved(part, factor, shift[at]) for part, at in region._parts()]
        return Intersection(parts, region.columns, region.dimension, components=names)
    if isinstance(region, Polytope):
        sign, size = np.sign(factor), abs(factor)
        scaled = Polytope(sign * region.A, size * region.b, sign * region.A_eq, size * region.b_eq)
        return preimage(scaled, axes, -shift, names)
    return region._image(factor * axes, shift, names)


def image(
    region: ConvexSet, matrix: Floats, offset: Floats, names: Sequence[str] | None
) -> ConvexSet:
    """All y = matrix @ x + offset. As a rule, eliminate x from the polytope of pairs (y, x)."""
    if isinstance(region, Box) and region.is_bounded:
        return Zonotope._of_box(region)._image(matrix, offset, names)
    try:
        polytope, m = region._polytope("affine_image"), len(matrix)
    except NoMethodError:
        if not isinstance(region, BuiltinSet) or (inverse := inverse_of(matrix)) is None:
            raise
        return preimage(region, inverse, -inverse @ offset, names)
    if polytope.is_empty:
        return Polytope._empty(m, names)
    rows = np.column_stack([np.zeros((len(polytope.b), m)), polytope.A, polytope.b])
    planes = np.block(
        [
            [np.zeros((len(polytope.b_eq), m)), polytope.A_eq, polytope.b_eq[:, None]],
            [np.eye(m), -matrix, offset[:, None]],
        ]
    )
    pairs, scale = Tables(rows[np.isfinite(polytope.b)], planes), polytope._polyhedron.scale
    small = m <= 3 and polytope.is_bounded
    if tables := eliminated(pairs, scale, _pruned, _MANY_PAIRS if small else _MOST_PAIRS):
        return _polytope(tables, names)
    if small:
        return _by_support(polytope, matrix, offset, names)
    return polytope.to_hull()._image(matrix, offset, names).to_polytope()


def _by_support(
    polytope: Polytope, matrix: Floats, offset: Floats, names: Sequence[str] | None
) -> Polytope:
    """Grow a hull inside the image, until an LP finds no point beyond any of its facets."""
    region = polytope._polyhedron

    def farthest(direction: Floats) -> Floats:
        return mapped(region.maximise(mapped(direction, matrix.T)).point, matrix, offset)

    points = [farthest(np.eye(len(matrix))[0])]
    settled: set[bytes] = set()
    while len(points) <= _MOST_VERTICES:
        hull, before = Hull(points, components=names), len(points)
        rows, gauge = hull._groups
        if gauge is not None:
            break
        rounding = 10 * ULPS * np.abs(rows.A) @ hull._reach()
        gaps = rows.b[:, None] - rows.A @ hull.points.T
        touching = gaps <= rounding[:, None]
        for normal, corners in zip(rows.A, touching, strict=True):
            # A facet keeps its corners from pass to pass, while rounding changes its normal.
            facet = np.flatnonzero(corners).tobytes()
            known = len(matrix) <= corners.sum() and facet in settled
            if not known:
                point = farthest(normal)
                if not rows.holds(point[None], 100 * ROUNDING)[0]:
                    points.append(point)
                elif not corners.all():
                    settled.add(facet)
        if len(points) == before:
            return hull.to_polytope()
    raise LimitError(
        f"This image has more than {_MOST_VERTICES:,} vertices. Use the set's support instead."
    )


def _polytope(tables: Tables, names: Sequence[str] | None) -> Polytope:
    # The polytope has points, so a row that lost all its variables is true but for rounding.
    rows, planes = (table[table[:, :-1].any(axis=1)] for table in tables)
    return Polytope(rows[:, :-1], rows[:, -1], planes[:, :-1], planes[:, -1], components=names)


def _pruned(tables: Tables) -> Tables:
    A, b, A_eq, b_eq = _polytope(tables, None).to_polytope()._values()
    return Tables(np.column_stack([A, b]), np.column_stack([A_eq, b_eq]))
