"""The points common to several sets, each of which may bind only some of the coordinates."""

from collections.abc import Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from viakappa.arguments import Bools, Floats, Ints, count
from viakappa.errors import InputError, NoMethodError
from viakappa.geometry import qhull, sampling
from viakappa.geometry.normalised_frame import Frame
from viakappa.sets import cutting_planes
from viakappa.sets.base import ConvexSet
from viakappa.sets.box import Box
from viakappa.sets.builtin import BuiltinSet
from viakappa.sets.constraints import Constraints, OnColumns, Rows
from viakappa.sets.ellipsoid import RoundSet
from viakappa.sets.polytope import Polytope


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
        dimension = count(dimension, "The dimension")
        if not parts or len(parts) != len(indices):
            raise InputError("An Intersection needs some parts, and a list of columns for each.")
        for part, chosen in zip(parts, indices, strict=True):
            distinct = {i for i in chosen if 0 <= i < dimension}
            if not part.dimension == len(chosen) == len(distinct):
                raise InputError(
                    f"A part of an Intersection needs {part.dimension} distinct columns from 0 to "
                    f"{dimension - 1}, but got {list(chosen)}."
                )
        self._define(dimension, components, tuple(parts), indices, dimension)

    def _parts(self) -> list[tuple[ConvexSet, Ints]]:
        return list(zip(self.parts, map(np.array, self.columns), strict=True))

    @property
    def _for_cutting(self) -> cutting_planes.Parts:
        split = [(*part._split(), at) for part, at in self._parts()]
        gauges = [(gauge, at) for _, each, at in split for gauge in each]
        return cutting_planes.Parts([(rest, at) for rest, _, at in split], self._outer, gauges)

    @property
    def _has_users_part(self) -> bool:
        """Whether some part is a user's, which can give no cutting plane."""
        return not all(isinstance(part, BuiltinSet) for part in self.parts)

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
        return [OnColumns(group, at) for part, at in self._parts() for group in part._constraints()]

    def _margin(self, points: Floats) -> Floats:
        margins = [part._margin(points[:, at]) for part, at in self._parts()]
        return np.asarray(np.min(margins, axis=0))

    def _separate(self, point: Floats, tol: float) -> tuple[Floats, float]:
        cut = cutting_planes.Parts(self._parts(), self._outer).cut(point, tol)
        assert cut is not None
        return cut

    def _inequalities(self, purpose: str) -> tuple[Floats, Floats]:
        rows = [(part._polytope(purpose)._rows, at) for part, at in self._parts()]
        A = np.vstack([self._widened(each.A, at) for each, at in rows])
        return A, np.concatenate([each.b for each, _ in rows])

    def _widened(self, rows: Floats, at: Ints) -> Floats:
        return rows @ np.eye(self.dimension)[at]

    @cached_property
    def _outer(self) -> Polytope:
        """A polytope around the set: each part's own rows, and tangents or its box for the rest."""
        A, b = [np.empty((0, self.dimension))], [np.empty(0)]
        for whole, at in self._parts():
            part, gauges = whole._split()
            for normal, offset in (plane for gauge in gauges for plane in gauge.axis_tangents):
                A.append(self._widened(normal[None], at))
                b.append(np.array([offset]))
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
        if self._has_users_part and self._outer.is_bounded:
            trial = self._outer._sample(50_000, np.random.default_rng(0))
            if self._contains(trial, 0.0).any():
                return False
        return bool(self._greatest(np.zeros(self.dimension)) == -np.inf)

    def _support(self, directions: Floats) -> Floats:
        return np.array([self._greatest(direction) for direction in directions])

    def _greatest(self, c: Floats) -> float:
        if self._outer.is_empty:
            return -np.inf
        value, _ = cutting_planes.greatest(self._for_cutting, c)
        if value < np.inf:
            return value
        if not self._recedes_with_outer():
            return float(self._polytope("support")._support(c[None])[0])
        return -np.inf if self.is_empty else np.inf

    def _recedes_with_outer(self) -> bool:
        """Whether cutting planes leave a direction unbounded only where the set itself is."""
        return all(
            all(isinstance(group, Rows) for group in part._constraints()) or part.is_bounded
            for part, _ in self._for_cutting.each
        )

    def _nearest(self, point: Floats) -> Floats:
        return cutting_planes.nearest(self._for_cutting, point)

    def _sample(self, n: int, rng: np.random.Generator) -> Floats:
        """By rejection where some set around this one wastes little, and otherwise by chains."""
        outer = self._outer
        if not outer.is_bounded:
            outer = (outer & Box(*self._box()))._polytope("sample")
        low = self.dimension <= qhull.LOW_DIMENSION
        covers: list[ConvexSet] = [outer]
        for part, at in zip(self.parts, self.columns, strict=True):
            tighter = isinstance(part, RoundSet) or (not low and _needs_lp(part))
            if tighter and at == tuple(range(self.dimension)) and part.is_bounded:
                covers.append(part)
        holds = partial(self._contains, tol=0.0)
        samplers = [cover._sample for cover in covers]
        if self._has_users_part:
            return sampling.by_rejection(holds, samplers, n, rng)
        try:
            return sampling.by_rejection(holds, samplers, n, rng, patient=low)
        except NoMethodError:
            if _needs_lp(self):
                raise
        return self._sample_by_chains(outer._normalised.frame, n, rng)

    def _sample_by_chains(self, frame: Frame, n: int, rng: np.random.Generator) -> Floats:
        """Chains that start between the set's extreme points in many directions."""
        bounded = self if self._outer.is_bounded else self & Box(*self._box())
        assert isinstance(bounded, Intersection)
        axes, extremes = np.eye(frame.rank), np.empty((0, frame.rank))
        # The extreme points of a lens are nearly all on its rim. Their principal axes show that.
        for _ in range(3):
            directions = np.vstack([axes, -axes]) @ frame.inverse.T
            found = [cutting_planes.greatest(bounded._for_cutting, c)[1] for c in directions]
            extremes = np.vstack([extremes, frame.into(np.array(found))])
            axes = np.linalg.svd(extremes - extremes.mean(axis=0), full_matrices=False)[2]

        def holds(z: Floats) -> Bools:
            return self._contains(frame.back(z), 0.0)

        return frame.back(sampling.by_slices(holds, extremes, n, rng))


def _needs_lp(region: ConvexSet) -> bool:
    """Whether a test of membership is too slow to make at every step of a chain."""
    return any(group.cost > 1 for group in region._constraints())
