"""Affine images of polytopes, by Fourier–Motzkin elimination."""

from collections.abc import Sequence

import numpy as np

from viakappa.arguments import Floats
from viakappa.errors import LimitError
from viakappa.geometry.tolerance import ROUNDING, ULPS, denoised, largest, mapped, or_one
from viakappa.sets.hull import Hull
from viakappa.sets.polytope import Polytope

#: Past this many new rows in one step, going through the vertices is the cheaper way.
_MOST_PAIRS = 4000
#: Past this many, an image of few dimensions is cheaper to find from the support function.
_MANY_PAIRS = 200
_MOST_VERTICES = 2000


def image(
    polytope: Polytope, matrix: Floats, offset: Floats, names: Sequence[str] | None
) -> Polytope:
    """All y = matrix @ x + offset: eliminate x from the polytope of pairs (y, x)."""
    m = len(matrix)
    if polytope.is_empty:
        return Polytope(np.zeros((1, m)), [-1.0], components=names)
    # Tables hold one row [coefficients of y, coefficients of x, bound] for each constraint.
    rows = np.column_stack([np.zeros((len(polytope.b), m)), polytope.A, polytope.b])
    planes = np.block(
        [
            [np.zeros((len(polytope.b_eq), m)), polytope.A_eq, polytope.b_eq[:, None]],
            [np.eye(m), -matrix, offset[:, None]],
        ]
    )
    rows, scale = rows[np.isfinite(polytope.b)], polytope._region.scale
    while rows.shape[1] > m + 1:
        shares = np.abs(planes[:, m:-1]) * scale
        if shares.any():
            shares = shares / or_one(shares.sum(axis=1, keepdims=True))
            plane, j = (int(i) for i in np.unravel_index(shares.argmax(), shares.shape))
            pivot, planes = planes[plane] / planes[plane, m + j], np.delete(planes, plane, axis=0)
            rows, planes = (_sum(table, -table[:, [m + j]] * pivot) for table in (rows, planes))
        else:
            pairs = (rows[:, m:-1] > 0).sum(axis=0) * (rows[:, m:-1] < 0).sum(axis=0)
            j = int(pairs.argmin())
            if pairs[j] > _MANY_PAIRS and m <= 3 and polytope.is_bounded:
                return _by_support(polytope, matrix, offset, names)
            if pairs[j] > _MOST_PAIRS:
                return polytope.to_hull()._image(matrix, offset, names).to_polytope()
            before, rows = len(rows), _combined(rows, m + j)
            if len(rows) > before or rows.shape[1] == m + 2:
                rows, planes = _tables(_polytope(rows, planes, None).to_polytope())
        rows, planes = np.delete(rows, m + j, axis=1), np.delete(planes, m + j, axis=1)
        scale = np.delete(scale, j)
    return _polytope(rows, planes, names)


def _by_support(
    polytope: Polytope, matrix: Floats, offset: Floats, names: Sequence[str] | None
) -> Polytope:
    """Grow a hull inside the image, until an LP finds no point beyond any of its facets."""
    region = polytope._region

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
                if rows.holds(point[None], 100 * ROUNDING)[0]:
                    settled.update([] if corners.all() else [facet])
                else:
                    points.append(point)
        if len(points) == before:
            return hull.to_polytope()
    raise LimitError(
        f"This image has more than {_MOST_VERTICES:,} vertices. Use the set's support instead."
    )


def _combined(rows: Floats, column: int) -> Floats:
    """Every sum of an upper and a lower bound on one variable in which that variable cancels."""
    signs = np.sign(rows[:, column])
    scaled = rows / or_one(np.abs(rows[:, [column]]))
    sums = _sum(scaled[signs > 0, None], scaled[None, signs < 0]).reshape(-1, rows.shape[1])
    sums = sums[sums[:, :-1].any(axis=1)]
    return np.vstack([rows[signs == 0], sums / largest(sums[:, :-1])])


def _sum(first: Floats, second: Floats) -> Floats:
    """A sum of rows in which coefficients that cancel come out as exactly 0."""
    level = np.append(np.full(first.shape[-1] - 1, ROUNDING), 1e-15)
    return denoised(first + second, level * (np.abs(first) + np.abs(second)), 1.0)


def _polytope(rows: Floats, planes: Floats, names: Sequence[str] | None) -> Polytope:
    # The polytope has points, so a row that lost all its variables is true but for rounding.
    rows, planes = (table[table[:, :-1].any(axis=1)] for table in (rows, planes))
    return Polytope(rows[:, :-1], rows[:, -1], planes[:, :-1], planes[:, -1], components=names)


def _tables(polytope: Polytope) -> tuple[Floats, Floats]:
    rows = np.column_stack([polytope.A, polytope.b])
    return rows, np.column_stack([polytope.A_eq, polytope.b_eq])
