"""An interval for each coordinate."""

import itertools
import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from viakappa.arguments import Floats, real_array
from viakappa.errors import InputError
from viakappa.geometry import qhull
from viakappa.geometry.tolerance import in_range
from viakappa.names import in_one_order
from viakappa.sets.base import ConvexSet
from viakappa.sets.builtin import BuiltinSet
from viakappa.sets.constraints import Constraints, Rows


class Box(BuiltinSet):
    """All x with lower ≤ x ≤ upper.

    Parameters
    ----------
    lower, upper : array_like, shape (D,)
        Bounds may be infinite, and one number serves every coordinate. The box is empty if a lower
        bound exceeds its upper one.
    components : sequence of str, optional
        The coordinates' names, by which the set is matched to data.

    Examples
    --------
    >>> import numpy as np
    >>> import viakappa as vk
    >>> vk.Box([0, 0], [1, np.inf]).contains([(0.5, 1e30), (2, 0)]).tolist()
    [True, False]
    """

    _fields = ("lower", "upper")
    lower: Floats
    upper: Floats

    def __init__(
        self, lower: ArrayLike, upper: ArrayLike, *, components: Sequence[str] | None = None
    ) -> None:
        components, (lower, upper) = in_one_order(components, lower=lower, upper=upper)
        low, high = real_array(lower, "lower"), real_array(upper, "upper")
        shapes = {low.shape, high.shape} - {()}
        if len(shapes) > 1 or max(low.ndim, high.ndim) > 1:
            raise InputError(
                f"A Box needs two flat lists of one length, but got the shapes {low.shape} and "
                f"{high.shape}."
            )
        named = 1 if components is None else len(components)
        (dimension,) = shapes.pop() if shapes else (named,)
        low, high = np.full(dimension, low), np.full(dimension, high)
        if (missing := np.isnan(low) | np.isnan(high)).any():
            raise InputError(
                f"A bound of coordinate {missing.argmax()} is NaN. Give a number, or inf for no "
                "bound."
            )
        self._define(dimension, components, low, high)

    @property
    def is_empty(self) -> bool:
        """Whether some coordinate has no value between its bounds."""
        no_value = (self.lower > self.upper) | (self.lower == np.inf) | (self.upper == -np.inf)
        return bool(no_value.any())

    @cached_property
    def _rows(self) -> Rows:
        A, b = self._inequalities("")
        return Rows(A, b, lambda chosen: b[chosen] + self._support(-A[chosen]), self)

    def _constraints(self) -> list[Constraints]:
        return [self._rows]

    def _margin(self, points: Floats) -> Floats:
        return self._rows.margin(points)

    def _corners(self, directions: Floats) -> Floats:
        """The corner that lies farthest along each direction, with 0 where the direction is 0."""
        return np.where(directions > 0, self.upper, np.where(directions < 0, self.lower, 0.0))

    def _support(self, directions: Floats) -> Floats:
        if self.is_empty:
            return np.full(len(directions), -np.inf)
        return np.asarray(np.vecdot(directions, self._corners(directions)))

    def _support_terms(self, directions: Floats) -> Floats:
        finite = np.nan_to_num(self._corners(directions), posinf=0, neginf=0)
        return np.asarray(np.vecdot(np.abs(directions), np.abs(finite)))

    def _separate(self, point: Floats, tol: float) -> tuple[Floats, float]:
        return self._rows.separate(point, tol)

    def _nearest(self, point: Floats) -> Floats:
        return np.clip(point, self.lower, self.upper)

    def _sample(self, n: int, rng: np.random.Generator) -> Floats:
        share = rng.random((n, self.dimension))
        return np.clip((1 - share) * self.lower + share * self.upper, self.lower, self.upper)

    def _inequalities(self, purpose: str) -> tuple[Floats, Floats]:
        if self.is_empty:
            return np.zeros((1, self.dimension)), np.array([-1.0])
        # Adding 0.0 turns −0.0 into 0.0.
        A = np.kron(np.eye(self.dimension), [[-1.0], [1.0]]) + 0.0
        b = np.column_stack([-self.lower, self.upper]).ravel() + 0.0
        return A[b < np.inf], b[b < np.inf]

    def _image(self, matrix: Floats, offset: Floats, names: Sequence[str] | None) -> ConvexSet:
        if self.is_empty:
            return Box(np.full(len(matrix), np.inf), -np.inf, components=names)
        if max(np.count_nonzero(matrix, axis=axis).max() for axis in (0, 1)) <= 1:
            lower, upper = offset - self._support(-matrix), offset + self._support(matrix)
            return Box(lower, upper, components=names)
        return super()._image(matrix, offset, names)

    def chebyshev_center(self) -> tuple[Floats, float]:
        """The centre and the radius of a largest Euclidean ball in the box."""
        if self.is_empty or not self.is_bounded:
            return super().chebyshev_center()
        half = self.upper / 2 - self.lower / 2
        return self.lower + half, float(half.min())

    def _generators(self) -> tuple[Floats, Floats]:
        bounds = np.column_stack([self.lower, self.upper])
        ends = [np.unique(pair[np.isfinite(pair)]).tolist() or [0.0] for pair in bounds]
        if 2 ** sum(len(pair) - 1 for pair in ends) > qhull.LIMIT:
            raise qhull.too_large(f"The corners of a box in {self.dimension} dimensions")
        axes = np.eye(self.dimension)
        rays = np.vstack([axes[self.upper == np.inf], 0.0 - axes[self.lower == -np.inf]])
        return np.array(list(itertools.product(*ends))), rays

    def volume(self) -> float:
        """The product of the sides: 0 if any is 0, else ∞ if any is infinite."""
        if self.is_empty or (self.lower == self.upper).any():
            return 0.0
        with in_range("The volume"):
            # With the exponents apart, no partial product leaves the range of floating point.
            fractions, exponents = np.frexp(self.upper - self.lower)
            product, power = 1.0, int(exponents.sum())
            for fraction in fractions:
                product, carried = math.frexp(product * fraction)
                power += carried
            return math.ldexp(product, power)
