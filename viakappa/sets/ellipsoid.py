"""Ellipsoids and balls: affine images of the unit ball."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import scipy.linalg
import scipy.optimize
from numpy.typing import ArrayLike

from viakappa.arguments import Floats, Ints, finite_array, number
from viakappa.errors import InputError, NoMethodError
from viakappa.geometry.sphere import Quadric
from viakappa.geometry.tolerance import ULPS, in_range, length, or_one
from viakappa.names import arranged_square, in_one_order
from viakappa.sets.base import ConvexSet
from viakappa.sets.box import Box
from viakappa.sets.builtin import BuiltinSet, vector
from viakappa.sets.constraints import Constraints


class RoundSet(BuiltinSet):
    """What balls and ellipsoids share."""

    center: Floats

    @property
    @abstractmethod
    def _quadric(self) -> Quadric: ...

    @property
    def is_empty(self) -> bool:
        """Never: the set holds its centre."""
        return False

    def _constraints(self) -> list[Constraints]:
        return [_UnitNorm(self)]

    def _margin(self, points: Floats) -> Floats:
        room = 1 - self._quadric.norm(points)
        room[(room < 0) & self._contains(points, 0.0)] = 0.0
        return room * self._quadric.shortest_axis

    def _support(self, directions: Floats) -> Floats:
        return self._quadric.support(directions)

    def _support_terms(self, directions: Floats) -> Floats:
        return np.abs(directions) @ np.abs(self.center)

    def _separate(self, point: Floats, tol: float) -> tuple[Floats, float]:
        return self._quadric.tangent(point)

    def _nearest(self, point: Floats) -> Floats:
        """In the principal axes, x_i = p_i / (1 + λ s_i²) for the λ that reaches the boundary."""
        axes, stretch, turn = np.linalg.svd(self._quadric.to_unit)
        unit = (point - self.center) @ axes * stretch
        weights = (stretch / stretch[0]) ** 2

        def excess(log_multiplier: float) -> float:
            return float(length(unit / (1 + math.exp(log_multiplier) * weights))) - 1

        if excess(700.0) > 0:
            raise OverflowError
        if excess(-40.0) > 0:
            log_multiplier = scipy.optimize.brentq(excess, -40, 700, xtol=1e-14, maxiter=500)
            unit = unit / (1 + math.exp(log_multiplier) * weights)
        on_sphere = unit / np.linalg.norm(unit)
        return np.asarray(self.center + on_sphere @ turn @ self._quadric.from_unit)

    def _sample(self, n: int, rng: np.random.Generator) -> Floats:
        normal = rng.normal(size=(n, self.dimension))
        radius = rng.random((n, 1)) ** (1 / self.dimension)
        unit = normal * radius / np.linalg.norm(normal, axis=1, keepdims=True)
        return np.asarray(self.center + unit @ self._quadric.from_unit)

    def _image(self, matrix: Floats, offset: Floats, names: Sequence[str] | None) -> ConvexSet:
        spread = self._quadric.from_unit @ matrix.T
        scale = or_one(np.linalg.norm(spread, axis=0))
        if np.linalg.matrix_rank(spread / scale, tol=1e-7) < len(matrix):
            raise NoMethodError(
                "This image of the ellipsoid is flat, and no set of ours is a flat ellipsoid. Map "
                "it onto independent coordinates instead."
            )
        inverse = np.linalg.inv(np.linalg.qr(spread / scale, mode="r")) / scale[:, None]
        return Ellipsoid(matrix @ self.center + offset, inverse @ inverse.T, components=names)

    def chebyshev_center(self) -> tuple[Floats, float]:
        """The centre, and the shortest semi-axis."""
        return self.center.copy(), self._quadric.shortest_axis

    def volume(self) -> float:
        """The unit ball's volume times the product of the semi-axes."""
        half = self.dimension / 2
        logarithm = half * math.log(math.pi) - math.lgamma(half + 1)
        with in_range("The volume"):
            return float(np.exp(logarithm - np.log(np.diag(self._quadric.to_unit)).sum()))


class Ellipsoid(RoundSet):
    """All x with (x − center)ᵀ P (x − center) ≤ 1.

    Parameters
    ----------
    center : array_like, shape (D,)
    P : array_like, shape (D, D)
        Symmetric and positive definite.
    components : sequence of str, optional
        The coordinates' names, by which the set is matched to data.

    Examples
    --------
    >>> import numpy as np
    >>> import viakappa as vk
    >>> vk.Ellipsoid([0, 0], np.diag([1 / 4, 1])).support([(1, 0), (0, 1)]).tolist()
    [2.0, 1.0]
    """

    _fields = ("center", "P")
    P: Floats

    def __init__(
        self, center: ArrayLike, P: ArrayLike, *, components: Sequence[str] | None = None
    ) -> None:
        components, (center, _) = in_one_order(components, center=center, P=P)
        P = arranged_square(P, components, "P")
        middle, form = vector(center, "The center"), np.atleast_2d(finite_array(P, "P"))
        if form.shape != (len(middle),) * 2:
            raise InputError(
                f"P must have the shape {(len(middle),) * 2}, to match the center, but got "
                f"{form.shape}. For semi-axes r along the coordinates, P is np.diag(1 / r**2)."
            )
        roots = np.sqrt(np.abs(np.diag(form)))
        if (np.abs(form - form.T) > 1e-8 * np.outer(roots, roots)).any():
            raise InputError("P must be symmetric. (P + P.T) / 2 gives the same quadratic form.")
        self._define(len(middle), components, middle, form)
        try:
            self._quadric.to_unit  # noqa: B018
        except np.linalg.LinAlgError:
            raise InputError(
                "P must be positive definite, but has an eigenvalue of 0 or less. To leave a "
                "coordinate free, omit it and name the others with components=."
            ) from None

    @cached_property
    def _quadric(self) -> Quadric:
        return Quadric(self.center, self.P)


class Ball(RoundSet):
    """All x within the Euclidean distance `radius` of `center`.

    Parameters
    ----------
    center : array_like, shape (D,)
    radius : float
        0 or more. A radius of 0 gives a `Box` that holds just the centre.
    components : sequence of str, optional
        The coordinates' names, by which the set is matched to data.

    Examples
    --------
    >>> import viakappa as vk
    >>> float(vk.Ball([0, 0], 4).margin([3, 0]))
    1.0
    """

    _fields = ("center", "radius")
    radius: float

    def __init__(
        self, center: ArrayLike, radius: float, *, components: Sequence[str] | None = None
    ) -> None:
        components, (center,) = in_one_order(components, center=center)
        middle = vector(center, "The center")
        size = number(radius, "The radius", positive=True)
        if size < 1e-300:
            raise InputError(f"The radius must be 0 or at least 1e-300, but got {size}. Rescale.")
        self._define(len(middle), components, middle, size)

    def __new__(  # type: ignore[misc]
        cls, center: ArrayLike, radius: float, *, components: Sequence[str] | None = None
    ) -> "Ball | Box":
        if number(radius, "The radius") == 0:
            # A point has no norm of its own, and is polyhedral.
            components, (center,) = in_one_order(components, center=center)
            middle = vector(center, "The center")
            return Box(middle, middle, components=components)
        return super().__new__(cls)

    @cached_property
    def _quadric(self) -> Quadric:
        return Quadric(self.center, np.eye(self.dimension), self.radius)


class _UnitNorm(Constraints):
    """1 − |z| ≥ 0 in the set's own norm, in which its width is 2 in every direction."""

    def __init__(self, owner: RoundSet) -> None:
        self._owner = owner

    def slack(self, points: Floats, tol: float, rows: Ints) -> Floats:
        lower, upper = self._owner._box()
        rounding = self.blur(ULPS * np.maximum(-lower, upper)[None], rows)
        return 1 + 2 * tol + rounding - self._owner._quadric.norm(points)[:, None]

    def blur(self, errors: Floats, rows: Ints) -> Floats:
        moved = errors @ np.abs(self._owner._quadric.to_unit)
        return np.asarray(np.linalg.norm(moved, axis=1, keepdims=True))

    def describe(self, row: int, names: Sequence[str]) -> str:
        return f"the boundary of the {type(self._owner).__name__}"
