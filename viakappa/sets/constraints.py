"""A set as concave functions that are all at least 0 on it, the tolerance included.

This is what membership tests and the certification of curves both read.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import Protocol

import numpy as np

from viakappa.arguments import Bools, Floats, Ints
from viakappa.geometry.batches import Cells, blocks, worth_sorting
from viakappa.geometry.tolerance import FLAT, ROUNDING, ULPS, largest, or_one
from viakappa.sets.notation import inequality


class Owner(Protocol):
    """What constraints ask of the set that they describe."""

    def _box(self) -> tuple[Floats, Floats]: ...
    def _reach(self) -> Floats: ...
    def _margin(self, points: Floats) -> Floats: ...


class Constraints(ABC):
    """A group of `count` concave slacks. Points are finite arrays (n, D)."""

    count = 1
    #: The work for one point, relative to a few multiplications.
    cost = 1

    @abstractmethod
    def slack(self, points: Floats, tol: float, rows: Ints) -> Floats:
        """The chosen slacks, (n, row)."""

    @abstractmethod
    def blur(self, errors: Floats, rows: Ints) -> Floats:
        """The most by which the chosen slacks can change if coordinates are off by `errors`."""

    @abstractmethod
    def describe(self, row: int, names: Sequence[str]) -> str:
        """One constraint, for people."""

    def holds(self, points: Floats, tol: float) -> Bools:
        """Whether each point meets every constraint."""
        return np.asarray((self.slack(points, tol, np.arange(self.count)) >= 0).all(axis=1))

    def broken(self, points: Floats, tol: float) -> Ints:
        """The constraints that some of these points, all outside the set, may break."""
        return np.arange(self.count)


class Rows(Constraints):
    """Linear constraints A x ≤ b.

    Parameters
    ----------
    width
        Gives the set's width across the chosen rows. It may cost an LP a row, so it is asked only
        about rows that some point breaks.
    owner
        The set, which gives its bounding box and the size of its coordinates.
    fitted
        Whether slanted rows were fitted to points, so that they are off by the rounding of those.
    """

    def __init__(
        self,
        A: Floats,
        b: Floats,
        width: Callable[[Ints], Floats],
        owner: Owner,
        fitted: bool = False,
    ) -> None:
        self.A, self.b, self.count = A, b, len(b)
        self._blurred = fitted & (np.count_nonzero(A, axis=1) > 1)
        self._width, self._owner = width, owner
        self._widths = np.full(len(b), np.nan)
        self._size = np.zeros(len(b))
        # Each row is scaled to about 1, by a power of two so that nothing is rounded.
        self._unit = np.exp2(-np.round(np.log2(or_one(largest(A)[:, 0]))))
        self._affine = np.column_stack([A, -b]) * self._unit[:, None]

    def widths(self, rows: Ints) -> Floats:
        """The set's width across the chosen rows; 0 where that is infinite, or mere rounding."""
        unknown = np.unique(rows[np.isnan(self._widths[rows])])
        if unknown.size:
            self._size[unknown] = size = np.abs(self.A[unknown]) @ self._owner._reach()
            width, least = self._width(unknown), FLAT * size + FLAT * np.abs(self.b[unknown])
            self._widths[unknown] = np.where(np.isfinite(width) & (width > least), width, 0.0)
        return self._widths[rows]

    def allowance(self, terms: Floats, tol: float, rows: Ints) -> Floats:
        """How far the chosen rows may be exceeded where |A| |x| equals `terms`."""
        width, bound = self.widths(rows), np.abs(self.b[rows])
        fixed = tol * width + 4 * ULPS * self._size[rows] * self._blurred[rows]
        level = np.where(width > 0, ULPS, ROUNDING)
        # Terms that overflowed would allow anything.
        return np.asarray(fixed + level * np.minimum(terms, np.finfo(float).max) + level * bound)

    def slack(self, points: Floats, tol: float, rows: Ints) -> Floats:
        # NumPy is far quicker with the long axis last.
        A, columns = self.A[rows], points.T
        allowed = self.allowance(np.abs(A) @ np.abs(columns), tol, rows[:, None])
        return (self.b[rows, None] - A @ columns + allowed).T

    def blur(self, errors: Floats, rows: Ints) -> Floats:
        return errors @ np.abs(self.A[rows].T)

    def describe(self, row: int, names: Sequence[str]) -> str:
        return inequality(self.A[row], self.b[row], names)

    def holds(self, points: Floats, tol: float) -> Bools:
        if not self.count:
            return np.ones(len(points), dtype=bool)
        many = worth_sorting(points, self.count)
        excess = self._by_cells(points) if many else self._worst(points)
        inside = excess <= 0
        doubtful = (excess > 0) & (excess < np.inf)
        if np.count_nonzero(doubtful) > 4 * points.shape[1]:
            terms = max(points.max(), -points.min()) * np.abs(self._affine[:, :-1]).sum(axis=1)
            doubtful &= excess <= (self._ceiling(tol) * self._unit + ROUNDING * terms).max()
        return self._settle(inside, points, np.flatnonzero(doubtful), tol)

    def _worst(self, points: Floats, rows: Bools | slice = slice(None)) -> Floats:
        """The greatest excess of each point over these rows."""
        excess = np.empty(len(points))
        for block, table in self._excesses(points, rows):
            table.max(axis=0, out=excess[block])
        return excess

    def _by_cells(self, points: Floats) -> Floats:
        """Like `_worst` for many points, but a value may be nearer 0. Outside, it is still > 0."""
        cells = Cells(points, self._affine)
        excess = cells.sure_excess()
        for members, rows in cells.cut():
            excess[members] = self._worst(points[members], rows)
        return excess

    def _settle(self, inside: Bools, points: Floats, doubtful: Ints, tol: float) -> Bools:
        """Apply the tolerance to points just outside: on their worst row, and then on all."""
        near, rows = points[doubtful], np.empty(len(doubtful), dtype=np.intp)
        for block, table in self._excesses(near):
            rows[block] = table.argmax(axis=0)
        products = near * self.A[rows]
        allowed = self.allowance(np.abs(products).sum(axis=1), tol, rows)
        doubtful = doubtful[products.sum(axis=1) - self.b[rows] <= allowed]
        if doubtful.size:
            rows = self.broken(points[doubtful], tol)
            for block in blocks(len(doubtful), len(rows)):
                chosen = doubtful[block]
                inside[chosen] = (self.slack(points[chosen], tol, rows) >= 0).all(axis=1)
        return inside

    def broken(self, points: Floats, tol: float) -> Ints:
        exceeded = np.zeros(self.count, dtype=bool)
        for _, table in self._excesses(points):
            exceeded |= ~(table <= 0).all(axis=1)
        return np.flatnonzero(exceeded)

    def separate(self, point: Floats, tol: float) -> tuple[Floats, float]:
        """The row that a point outside breaks by the greatest distance."""
        rows = self.broken(point[None], tol)
        row = rows[(self.slack(point[None], tol, rows)[0] * self._unit[rows]).argmin()]
        return self.A[row].copy(), float(self.b[row])

    def margin(self, points: Floats) -> Floats:
        """The least signed distance to a row's plane, and 0 if only rounding makes it negative."""
        margin = np.full(len(points), np.inf)
        norms = np.linalg.norm(self._affine[:, :-1], axis=1, keepdims=True)
        with np.errstate(divide="ignore"):
            for block, table in self._excesses(points) if self.count else ():
                margin[block] = 0.0 - (table / norms).max(axis=0)
        terms = np.abs(points).sum(axis=1) - margin
        close = np.flatnonzero((margin < 0) & (margin > -1e3 * ROUNDING * np.minimum(terms, 1e300)))
        margin[close[self.holds(points[close], 0.0)]] = 0.0
        return margin

    def _excesses(
        self, points: Floats, rows: Bools | slice = slice(None)
    ) -> Iterator[tuple[slice, Floats]]:
        """Blocks (row, point) of A x − b, each row in its own unit."""
        affine = self._affine[rows]
        for block in blocks(len(points), len(affine) + points.shape[1]):
            lifted = np.ones((points.shape[1] + 1, len(points[block])))
            lifted[:-1] = points[block].T
            yield block, affine @ lifted

    def _ceiling(self, tol: float) -> Floats:
        """An upper bound on each row's fixed allowance, from the bounding box alone."""
        extent = np.abs(np.subtract(*self._owner._box()))
        with np.errstate(invalid="ignore"):
            each = np.abs(self.A) * (2 * tol * extent + ROUNDING * self._owner._reach())
        each = np.where(self.A == 0, 0.0, np.where(np.isnan(each), np.inf, each))
        return np.asarray(each.sum(axis=1) + ROUNDING * np.abs(self.b))


class OwnMargin(Constraints):
    """A user's set, whose margin is taken at its word."""

    def __init__(self, owner: Owner) -> None:
        self._owner = owner

    def slack(self, points: Floats, tol: float, rows: Ints) -> Floats:
        return self._owner._margin(points)[:, None]

    def blur(self, errors: Floats, rows: Ints) -> Floats:
        return np.asarray(np.linalg.norm(errors, axis=1, keepdims=True))

    def describe(self, row: int, names: Sequence[str]) -> str:
        return f"the boundary of the {type(self._owner).__name__}"


class OnColumns(Constraints):
    """Constraints on some of the coordinates, which leave the others free."""

    def __init__(self, inner: Constraints, columns: Ints) -> None:
        self._inner, self._columns = inner, columns
        self.count, self.cost = inner.count, inner.cost

    def slack(self, points: Floats, tol: float, rows: Ints) -> Floats:
        return self._inner.slack(points[:, self._columns], tol, rows)

    def blur(self, errors: Floats, rows: Ints) -> Floats:
        return self._inner.blur(errors[:, self._columns], rows)

    def describe(self, row: int, names: Sequence[str]) -> str:
        return self._inner.describe(row, [names[i] for i in self._columns])

    def holds(self, points: Floats, tol: float) -> Bools:
        return self._inner.holds(points[:, self._columns], tol)

    def broken(self, points: Floats, tol: float) -> Ints:
        return self._inner.broken(points[:, self._columns], tol)
