"""The points common to several sets, each of which may bind only some of the coordinates."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import scipy.optimize

from viakappa.arguments import Floats, Ints
from viakappa.errors import NoMethodError, SolverError
from viakappa.sets import sampling
from viakappa.sets.base import ConvexSet
from viakappa.sets.box import Box
from viakappa.sets.builtin import BuiltinSet
from viakappa.sets.constraints import Constraints, OnColumns, Rows
from viakappa.sets.ellipsoid import RoundSet
from viakappa.sets.nearest import nearest_in_rows
from viakappa.sets.polytope import Polytope
from viakappa.sets.region import Region
from viakappa.sets.tolerance import or_one

#: A cutting-plane search ends once its point is this close to every part, as a `tol`.
_ACCURACY = 1e-10
_MOST_CUTS = 1000


class Intersection(BuiltinSet):
    """What ``S & T`` gives, unless both are made of inequalities.

    Parameters
    ----------
    parts : sequence of ConvexSet
    columns : sequence of sequence of int
        For each part, the coordinates that it binds.
    dimension : int
    """

    _fields = ("parts", "columns", "_size")
    parts: tuple[ConvexSet, ...]
    columns: tuple[tuple[int, ...], ...]

    def __init__(
        self,
        parts: Sequence[ConvexSet],
        columns: Sequence[Sequence[int] | Ints],
        dimension: int,
        *,
        components: Sequence[str] | None = None,
    ) -> None:
        indices = tuple(tuple(int(i) for i in chosen) for chosen in columns)
        self._define(dimension, components, tuple(parts), indices, dimension)

    def _each(self) -> Iterator[tuple[ConvexSet, Ints]]:
        return zip(self.parts, map(np.array, self.columns), strict=True)

    def _key(self) -> tuple[Any, ...]:
        return type(self), self.components, *self._values()

    def __repr__(self) -> str:
        return " & ".join(map(repr, self.parts))

    def _record(self) -> dict[str, Any]:
        for part in self.parts:
            if not isinstance(part, BuiltinSet):
                raise NoMethodError(
                    f"A {type(part).__name__} is your own code, so JSON cannot hold it."
                )
        return {
            "type": "Intersection",
            "components": self.components,
            "parts": [part._record() for part in self.parts],  # type: ignore[attr-defined]
            "columns": self.columns,
            "dimension": self.dimension,
        }

    def _constraints(self) -> list[Constraints]:
        return [OnColumns(group, at) for part, at in self._each() for group in part._constraints()]

    def _margin(self, points: Floats) -> Floats:
        return np.asarray(
            np.min([part._margin(points[:, at]) for part, at in self._each()], axis=0)
        )

    def _separate(self, point: Floats, tol: float) -> tuple[Floats, float]:
        part, at = next(
            (p, at) for p, at in self._each() if not p._contains(point[None, at], tol)[0]
        )
        normal, offset = part._separate(point[at], tol)
        return self._widened(normal, at), offset

    def _polytope(self, purpose: str) -> Polytope:
        rows = [(part._polytope(purpose)._rows, at) for part, at in self._each()]
        A = np.vstack([self._widened(each.A, at) for each, at in rows])
        return Polytope(A, np.concatenate([each.b for each, _ in rows]), components=self.components)

    def _widened(self, rows: Floats, at: Ints) -> Floats:
        wide = np.zeros((*rows.shape[:-1], self.dimension))
        wide[..., at] = rows
        return wide

    @cached_property
    def _outer(self) -> Polytope:
        """A polytope around the set: each part's own rows, and its box where those fall short."""
        A, b = [np.empty((0, self.dimension))], [np.empty(0)]
        for part, at in self._each():
            groups = part._constraints()
            rows = [group for group in groups if isinstance(group, Rows)]
            if len(rows) < len(groups):
                try:
                    rows.append(Box(*part._box())._rows)
                except NoMethodError:
                    continue
            A += [self._widened(each.A, at) for each in rows]
            b += [each.b for each in rows]
        return Polytope(np.vstack(A), np.concatenate(b))

    @property
    def is_bounded(self) -> bool:
        """Whether the set fits in a finite box. An empty set does."""
        return self._outer.is_bounded or super().is_bounded

    @cached_property
    def is_empty(self) -> bool:
        """Whether the parts have no point in common."""
        if self._outer.is_empty:
            return True
        if not all(isinstance(part, BuiltinSet) for part in self.parts) and self._outer.is_bounded:
            trial = self._outer._sample(50_000, np.random.default_rng(0))
            if self._contains(trial, 0.0).any():
                return False
        return bool(self._greatest(np.zeros(self.dimension)) == -np.inf)

    def _support(self, directions: Floats) -> Floats:
        return np.array([self._greatest(direction) for direction in directions])

    def _greatest(self, c: Floats) -> float:
        """Kelley's method: maximise over an outer polytope, and cut its answer off if outside.

        The polytope always gives an upper bound. Tangents at a local optimiser's answer make it
        tight at once, but that answer itself counts only if it lies in the set.
        """
        if self._outer.is_empty:
            return -np.inf
        A, b = self._outer._rows.A, self._outer._rows.b
        attained, gap = -np.inf, 0.0
        for cuts in range(_MOST_CUTS):
            optimum = Region(A, b).maximise(c)
            if optimum.value == np.inf and not self._recedes_with_outer():
                return self._polytope("support")._support(c[None])[0]  # type: ignore[no-any-return]
            if optimum.value == np.inf:
                return -np.inf if self.is_empty else np.inf
            if optimum.value <= attained + gap or self._contains(optimum.point[None], _ACCURACY)[0]:
                return optimum.value
            planes = [self._separate(optimum.point, _ACCURACY)]
            if cuts == 0 and any(isinstance(part, RoundSet) for part in self.parts):
                guess, scale = self._local_optimum(c, optimum.point)
                planes += self._tangents(guess)
                if self._contains(guess[None], _ACCURACY)[0]:
                    attained, gap = float(c @ guess), 10 * _ACCURACY * float(np.abs(c) @ scale)
            A = np.vstack([A, *(normal for normal, _ in planes)])
            b = np.append(b, [offset for _, offset in planes])
        raise self._unsettled()

    def _recedes_with_outer(self) -> bool:
        """Whether the outer polytope is unbounded only where the set itself is."""
        return all(
            all(isinstance(group, Rows) for group in part._constraints()) or part.is_bounded
            for part in self.parts
        )

    def _local_optimum(self, c: Floats, start: Floats) -> tuple[Floats, Floats]:
        """SLSQP's answer on the outer rows and the round parts, and the scale that it used."""
        lower, upper = self._outer._box()
        scale, rows = or_one(upper - lower), self._outer._rows
        norms = np.linalg.norm(rows.A * scale, axis=1)
        rounds = [(part, at) for part, at in self._each() if isinstance(part, RoundSet)]

        def slack(z: Floats) -> Floats:
            x = start + z * scale
            curved = [1 - part._norm(x[at]) ** 2 for part, at in rounds]
            return np.append((rows.b - rows.A @ x) / norms, curved)

        def slopes(z: Floats) -> Floats:
            x = start + z * scale
            curved = [
                self._widened(2 * part._to_unit @ ((x[at] - part.center) @ part._to_unit), at)
                for part, at in rounds
            ]
            return -np.vstack([rows.A / norms[:, None], *curved]) * scale

        cost = -c * scale / or_one(np.abs(c) @ scale)
        minimize: Any = scipy.optimize.minimize
        found = minimize(
            lambda z: float(cost @ z),
            np.zeros(self.dimension),
            jac=lambda z: cost,
            method="SLSQP",
            constraints={"type": "ineq", "fun": slack, "jac": slopes},
            options={"ftol": 1e-15, "maxiter": 300},
        )
        return start + np.nan_to_num(found.x) * scale, scale

    def _tangents(self, point: Floats) -> list[tuple[Floats, float]]:
        """Each round part's supporting plane in the direction of the point."""
        planes = [
            (part._separate(point[at], 0.0), at)
            for part, at in self._each()
            if isinstance(part, RoundSet) and part._norm(point[at]) > 0
        ]
        return [(self._widened(normal, at), offset) for (normal, offset), at in planes]

    def _nearest(self, point: Floats) -> Floats:
        A, b = self._outer._rows.A, self._outer._rows.b
        for _ in range(_MOST_CUTS):
            nearest = nearest_in_rows(A, b, point) if len(b) else point
            if self._contains(nearest[None], 1e-13)[0]:
                return nearest
            normal, offset = self._separate(nearest, 1e-13)
            A, b = np.vstack([A, normal]), np.append(b, offset)
        raise self._unsettled()

    def _sample(self, n: int, rng: np.random.Generator) -> Floats:
        whole = tuple(range(self.dimension))
        covers = [p for p, at in self._each() if isinstance(p, RoundSet) and tuple(at) == whole]
        box = self._outer if self._outer.is_bounded else self._outer & Box(*self._box())
        return sampling.by_rejection(self, [box, *covers], n, rng)

    @staticmethod
    def _unsettled() -> SolverError:
        return SolverError(
            f"{_MOST_CUTS} cutting planes did not settle this question about the intersection. "
            "Replace its parts by a Polytope that approximates them."
        )
