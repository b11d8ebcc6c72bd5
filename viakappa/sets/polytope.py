"""The solutions of linear inequalities and equalities."""

import contextlib
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from viakappa.arguments import Floats, Ints, finite_array, real_array
from viakappa.errors import InputError, LimitError, SolverError, plural
from viakappa.geometry import enumeration, qhull, sampling
from viakappa.geometry.nearest import nearest_in_rows
from viakappa.geometry.normalised_frame import Normalised, normalised
from viakappa.geometry.polyhedron import Polyhedron, far_rows_moved_in
from viakappa.geometry.tolerance import DEFAULT
from viakappa.names import arranged_rows, default_names, in_one_order, row_names
from viakappa.sets.box import Box
from viakappa.sets.builtin import BuiltinSet, row_vectors
from viakappa.sets.constraints import Constraints, Rows
from viakappa.sets.notation import inequality


class Polytope(BuiltinSet):
    """All x with A x ≤ b and A_eq x = b_eq. It may be empty, flat or unbounded.

    Parameters
    ----------
    A, b : array_like, shapes (M, D) and (M,)
        A bound of +∞ drops its row.
    A_eq, b_eq : array_like, shapes (E, D) and (E,), optional
    components : sequence of str, optional
        The coordinates' names, by which the set is matched to data.

    Examples
    --------
    >>> import viakappa as vk
    >>> triangle = vk.Polytope([(-1, 0), (0, -1), (1, 1)], [0, 0, 1], components=("x", "y"))
    >>> print(triangle)
    x >= 0; y >= 0; x + y <= 1
    """

    _fields = ("A", "b", "A_eq", "b_eq")
    A: Floats
    b: Floats
    A_eq: Floats
    b_eq: Floats

    def __init__(
        self,
        A: ArrayLike,
        b: ArrayLike,
        A_eq: ArrayLike | None = None,
        b_eq: ArrayLike | None = None,
        *,
        components: Sequence[str] | None = None,
    ) -> None:
        if getattr(A, "ndim", 0) == 2:
            b = arranged_rows(b, row_names(A), "b")
        if getattr(A_eq, "ndim", 0) == 2:
            b_eq = arranged_rows(b_eq, row_names(A_eq), "b_eq")
        # A flat A with several bounds is one column, so its labels name rows and not components.
        if getattr(A, "ndim", 2) != 1 or np.size(b) == 1:
            components, (A, A_eq) = in_one_order(components, A=A, A_eq=A_eq)
        rows, bounds = _system(A, b, "A", "b")
        rows_eq, bounds_eq = _system(A_eq, b_eq, "A_eq", "b_eq")
        dimension = rows.shape[1] or rows_eq.shape[1] or len(components or ())
        rows, rows_eq = row_vectors(rows, dimension, "A"), row_vectors(rows_eq, dimension, "A_eq")
        self._define(dimension, components, rows, bounds, rows_eq, finite_array(bounds_eq, "b_eq"))

    @classmethod
    def _empty(cls, dimension: int, components: Sequence[str] | None = None) -> "Polytope":
        return cls(np.zeros((1, dimension)), [-1.0], components=components)

    def __str__(self) -> str:
        count = len(self.b) + len(self.b_eq)
        return "; ".join(self._lines(exact=False)) if 0 < count <= 16 else repr(self)

    def _lines(self, *, exact: bool) -> list[str]:
        names = self.components or default_names(self.dimension)
        return [
            inequality(row, bound, names, equal=equal, exact=exact)
            for A, b, equal in ((self.A, self.b, False), (self.A_eq, self.b_eq, True))
            for row, bound in zip(A, b, strict=True)
        ]

    @cached_property
    def _rows(self) -> Rows:
        """The rows without those that always hold, and with each equality as two.

        If some row can never hold, there is just the one row 0 ≤ −1.
        """
        A = np.vstack([self.A, self.A_eq, -self.A_eq])
        b = np.concatenate([self.b, self.b_eq, -self.b_eq])
        if ((b == -np.inf) | (~A.any(axis=1) & (b < 0))).any():
            A, b = np.zeros((1, self.dimension)), np.array([-1.0])
        else:
            keep = A.any(axis=1) & np.isfinite(b)
            A, b = A[keep] + 0.0, b[keep] + 0.0
        return Rows(A, b, self._widths, self)

    def _widths(self, chosen: Ints) -> Floats:
        A = self._rows.A[chosen]
        return np.zeros(len(A)) if self.is_empty else self._support(A) + self._support(-A)

    @cached_property
    def _polyhedron(self) -> Polyhedron:
        return Polyhedron(self._rows.A, far_rows_moved_in(self._rows.A, self._rows.b))

    @cached_property
    def _normalised(self) -> Normalised:
        return normalised(self._polyhedron)

    @property
    def is_empty(self) -> bool:
        """Whether the rows contradict each other by more than rounding."""
        return not self._rows.A.any(axis=1).all() or self._polyhedron.point is None

    def _constraints(self) -> list[Constraints]:
        return [self._rows]

    def _margin(self, points: Floats) -> Floats:
        return self._rows.margin(points)

    def _support(self, directions: Floats) -> Floats:
        if self.is_empty:
            return np.full(len(directions), -np.inf)
        if (box := self._as_box) is not None:
            return box._support(directions)
        return np.array([self._polyhedron.maximise(direction).value for direction in directions])

    @cached_property
    def _as_box(self) -> Box | None:
        """The same set as a `Box`, if each row bounds one coordinate and none conflict."""
        A, b = self._rows.A, self._rows.b
        if (np.count_nonzero(A, axis=1) != 1).any():
            return None
        bounds = (b / A.sum(axis=1))[:, None] + 0.0
        lower = np.where(A < 0, bounds, -np.inf).max(axis=0, initial=-np.inf)
        upper = np.where(A > 0, bounds, np.inf).min(axis=0, initial=np.inf)
        return Box(lower, upper, components=self.components) if (lower <= upper).all() else None

    @cached_property
    def _sure_box(self) -> tuple[Floats, Floats]:
        """A box that holds the set despite the solver's errors. Its own bounds are kept exactly."""
        (lower, upper), reach = self._box(), self._reach()
        pad = 1e-9 * np.where(np.isfinite(upper - lower), upper - lower, 0.0) + 1e-10 * reach
        lower, upper = lower - pad, upper + pad
        for row, bound in zip(self._rows.A, self._rows.b, strict=True):
            if np.count_nonzero(row) == 1:
                j = np.abs(row).argmax()
                end = bound / row[j]
                if np.isfinite(end) and Fraction(end) * Fraction(row[j]) < Fraction(bound):
                    end = np.nextafter(end, row[j] * np.inf)
                lower[j] = max(lower[j], end) if row[j] < 0 else lower[j]
                upper[j] = min(upper[j], end) if row[j] > 0 else upper[j]
        # Bounds that cross by rounding still leave a point.
        return np.minimum(lower, upper), np.maximum(lower, upper)

    def _reach(self) -> Floats:
        if self.is_bounded or self._as_box is not None:
            return super()._reach()
        return np.maximum(super()._reach(), np.abs(self._polyhedron.total_slack(-1).point))

    def _separate(self, point: Floats, tol: float) -> tuple[Floats, float]:
        return self._rows.separate(point, tol)

    def _nearest(self, point: Floats) -> Floats:
        if (box := self._as_box) is not None:
            return box._nearest(point)
        nearest = np.clip(nearest_in_rows(self._rows.A, self._rows.b, point), *self._box())
        if not self._contains(nearest[None], DEFAULT)[0]:
            raise SolverError(
                "The nearest point found is not in the set. Euclidean distance needs comparable "
                "units; rescale the coordinates."
            )
        return nearest

    def _polytope(self, purpose: str) -> "Polytope":
        return self

    def _largest_ball(self) -> tuple[Floats, float]:
        """Maximise r such that A x + |A| r ≤ b."""
        A, b = self._polyhedron.A, self._polyhedron.b
        radius = np.eye(self.dimension + 1)[-1]
        lifted = np.vstack([np.column_stack([A, np.linalg.norm(A, axis=1)]), -radius])
        start = np.append(self._normalised.frame.origin, 0.0)
        optimum = Polyhedron(lifted, np.append(b, 0.0), start).maximise(radius)
        if optimum.value == np.inf:
            raise InputError(
                "This set holds balls of every size, so it has no Chebyshev centre. Intersect it "
                "with a Box first."
            )
        return optimum.point[:-1], max(optimum.value, 0.0)

    def to_polytope(self) -> "Polytope":
        """The same set without redundant rows, and with its hidden equalities made explicit."""
        if self.is_empty:
            return self._empty(self.dimension, self.components)
        frame, equal, polar = self._normalised
        A, b = self._rows.A, self._rows.b
        facets = np.flatnonzero(~equal)[enumeration.needed_rows(polar, frame.noise)]
        independent = enumeration.independent_rows(A[equal] * frame.scale, len(frame.normals))
        planes = np.flatnonzero(equal)[independent]
        return Polytope(A[facets], b[facets], A[planes], b[planes], components=self.components)

    def _generators(self) -> tuple[Floats, Floats]:
        if (box := self._as_box) is not None:
            return box._generators()
        frame, _, polar = self._normalised
        return enumeration.points_and_rays(self._polyhedron, frame, polar)

    def volume(self) -> float:
        """The D-dimensional volume: 0 for a flat or empty set, else ∞ if it is unbounded."""
        if self.is_empty:
            return 0.0
        if (box := self._as_box) is not None:
            return box.volume()
        if self._normalised.frame.rank < self.dimension:
            return 0.0
        return self.to_hull().volume() if self.is_bounded else np.inf

    def _sample(self, n: int, rng: np.random.Generator) -> Floats:
        if (box := self._as_box) is not None:
            return box._sample(n, rng)
        frame, _, polar = self._normalised
        if frame.rank <= qhull.LOW_DIMENSION or len(polar) == frame.rank + 1:
            with contextlib.suppress(LimitError):
                return frame.back(sampling.by_simplices(self._corners, n, rng))
        return frame.back(sampling.by_hit_and_run(polar, n, rng))

    @cached_property
    def _corners(self) -> Floats:
        frame, _, polar = self._normalised
        return enumeration.generators(polar, frame.noise)[0]


def _system(A: object, b: object, left: str, right: str) -> tuple[Floats, Floats]:
    """A matrix with one row for each bound. With no rows, its width may be 0."""
    rows = finite_array([] if A is None else A, left)
    bounds = real_array([] if b is None else b, right)
    if np.isnan(bounds).any():
        raise InputError(
            f"{right} is NaN in entry {np.isnan(bounds).argmax()} (counting from 0). Give a "
            "number, or inf for no bound."
        )
    if rows.ndim < 2 and bounds.size in (1, rows.size):
        rows = rows.reshape(bounds.size, rows.size // max(bounds.size, 1))
    if rows.ndim != 2 or len(rows) != bounds.size or bounds.squeeze().ndim > 1:
        raise InputError(
            f"{left} has the shape {rows.shape}, but {right} has {plural(bounds.size, 'number')}. "
            f"Give one row of {left} for each bound."
        )
    return rows, bounds.ravel()
