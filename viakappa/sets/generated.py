"""Sets that are built from vectors: tested by facets where those are few, else by an LP."""

from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from viakappa.arguments import Bools, Floats, Ints
from viakappa.errors import LimitError, SolverError
from viakappa.geometry import qhull, sampling
from viakappa.geometry.batches import blocks
from viakappa.geometry.gauge import Gauge
from viakappa.geometry.normalised_frame import Frame
from viakappa.geometry.tolerance import ROUNDING, ULPS, denoised, largest, or_one
from viakappa.sets.builtin import BuiltinSet
from viakappa.sets.constraints import Constraints, Rows
from viakappa.sets.polytope import Polytope

#: Beyond this distance in the frame, the LP's errors are large beside the set's own size.
FAR = 1e3


class GeneratedSet(BuiltinSet):
    """The common part of `Hull` and `Zonotope`."""

    @property
    @abstractmethod
    def _frame(self) -> Frame: ...

    @property
    @abstractmethod
    def _gauge(self) -> Gauge: ...

    @abstractmethod
    def _facet_normals(self, limit: int) -> Floats:
        """In the frame. Raises `LimitError` if there would be more than `limit`."""

    def _heights(self, normals: Floats) -> Floats:
        """The support, along normals in which the set is known to be bounded."""
        return self._support(normals)

    def _offsets(self, normals: Floats) -> Floats:
        """The heights of faces, and exactly 0 for those that pass through the origin."""
        return denoised(self._heights(normals), self._support_terms(normals), 4 * ULPS)

    def _moved_back_along_rays(self, point: Floats) -> tuple[Floats, Floats]:
        """A point far out along the rays, moved most of the way back; and how far along each."""
        return point, np.zeros(0)

    @property
    def is_empty(self) -> bool:
        """Never: the set holds what it is made from."""
        return False

    @cached_property
    def _few_facets(self) -> Floats | None:
        """The facets' normals in the frame, if they are the cheaper way to test points."""
        try:
            return self._facet_normals(qhull.LIMIT // 20)
        except (LimitError, SolverError):
            return None

    @cached_property
    def _groups(self) -> tuple[Rows, "GaugeConstraint | None"]:
        """Rows for the set's plane and its facets. If the facets are many, a gauge stands in."""
        frame, facets = self._frame, self._few_facets
        A = np.vstack([frame.normals, -frame.normals])
        if facets is not None:
            A = np.vstack([A, frame.planes(facets)])
        b = self._heights(A)
        rows = Rows(A, b, lambda chosen: b[chosen] + self._support(-A[chosen]), self, True)
        return rows, GaugeConstraint(self) if facets is None else None

    def _constraints(self) -> list[Constraints]:
        return [group for group in self._groups if group is not None]

    def _margin(self, points: Floats) -> Floats:
        rows, gauge = self._groups
        margin = rows.margin(points)
        return margin if gauge is None else np.minimum(margin, gauge.margin(points))

    def _separate(self, point: Floats, tol: float) -> tuple[Floats, float]:
        rows, _ = self._groups
        if not rows.holds(point[None], tol)[0]:
            return rows.separate(point, tol)
        normal = self._frame.planes(self._gauge.solve(self._frame.into(point)).normal)
        return normal, float(self._heights(normal[None])[0])

    def _polytope(self, purpose: str) -> Polytope:
        return self.to_polytope()

    def to_polytope(self) -> Polytope:
        """This set as a `Polytope` without redundant rows."""
        facets = self._few_facets
        A = self._frame.planes(self._facet_normals(qhull.LIMIT) if facets is None else facets)
        A, A_eq = A / largest(A), self._frame.normals / largest(self._frame.normals)
        b, b_eq = self._offsets(A), self._offsets(A_eq)
        return Polytope(A, b, A_eq, b_eq, components=self.components)

    def _sample_by_chains(self, n: int, rng: np.random.Generator) -> Floats:
        frame, facets = self._frame, self._few_facets
        if facets is None:
            return frame.back(sampling.by_directions(self._gauge.fresh(), n, rng))
        rows = facets / self._gauge.support(facets)[:, None]
        return frame.back(sampling.by_hit_and_run(rows, n, rng))


class GaugeConstraint(Constraints):
    """1 − γ(z) ≥ 0, with the same tolerance as the facet that the gauge finds would get."""

    cost = 200

    def __init__(self, owner: GeneratedSet) -> None:
        self._owner, self._frame, self._gauge = owner, owner._frame, owner._gauge

    def _values(self, points: Floats) -> tuple[Floats, Floats]:
        """The gauge and its normals. The LP errs more on far points, so those are redone."""
        z = self._frame.into(points)
        values, normals = self._gauge.values(z)
        for i in np.flatnonzero(largest(z)[:, 0] > FAR * np.maximum(values, 1)):
            near, _ = self._owner._moved_back_along_rays(points[i])
            solved = self._gauge.solve(self._frame.into(near))
            values[i], normals[i] = solved.value, solved.normal
        return values, normals

    def slack(self, points: Floats, tol: float, rows: Ints) -> Floats:
        values, normals = self._values(points)
        widths = 1 + self._gauge.support(-normals)
        terms = np.vecdot(np.abs(normals @ self._frame.inverse.T), self._size(points))
        proper = np.isfinite(widths)
        allowed = np.where(proper, tol * or_one(widths) + 10 * ULPS * terms, ROUNDING * terms)
        return np.asarray(1 - values + allowed)[:, None]

    def holds(self, points: Floats, tol: float) -> Bools:
        inside = np.empty(len(points), dtype=bool)
        radius = np.linalg.norm(self._gauge.vectors, axis=1).sum() / self._gauge.inradius
        for block in blocks(len(points), points.shape[1], 2**20):
            z = self._frame.into(points[block])
            blur = self.blur(ROUNDING * self._size(points[block]), np.zeros(1, np.intp))[:, 0]
            proved, refuted = self._gauge.screen(z, 1 + tol * (1 + radius) + blur)
            rest = np.flatnonzero(~proved & ~refuted & np.isfinite(z).all(axis=1))
            if rest.size:
                proved[rest] = super().holds(points[block][rest], tol)
            inside[block] = proved
        return inside

    def blur(self, errors: Floats, rows: Ints) -> Floats:
        moved = np.linalg.norm(errors @ np.abs(self._frame.inverse), axis=1, keepdims=True)
        return np.asarray(moved / self._gauge.inradius)

    def describe(self, row: int, names: Sequence[str]) -> str:
        return "a facet of the set"

    def margin(self, points: Floats) -> Floats:
        """1 − γ, times the radius of a Euclidean ball on which γ changes by at most 1."""
        room = 1 - self._values(points)[0]
        room[(room < 0) & (room > -self._frame.noise)] = 0.0
        return room * self._gauge.inradius / float(np.linalg.norm(self._frame.inverse, 2))

    def _size(self, points: Floats) -> Floats:
        return np.asarray(np.abs(points) + np.abs(self._frame.origin) + self._frame.scale)
