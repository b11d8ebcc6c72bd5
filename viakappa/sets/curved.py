"""A set with curved faces, as its inequality text describes it."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from viakappa.arguments import Bools, Floats, Ints, count
from viakappa.errors import InputError, SolverError
from viakappa.geometry.tolerance import ULPS
from viakappa.names import component_names, default_names
from viakappa.sets.builtin import BuiltinSet
from viakappa.sets.constraints import Constraints
from viakappa.sets.inequalities.gauge import Gauge
from viakappa.sets.inequalities.interior import NoInside, point_inside
from viakappa.sets.inequalities.reading import Reading
from viakappa.sets.intersection import Intersection
from viakappa.sets.polytope import Polytope


class CurvedSet(BuiltinSet):
    """What `parse_set` gives for curved faces other than those of ellipsoids.

    It is empty, or has a point strictly inside all its curved faces (Slater's condition).

    Parameters
    ----------
    text : str
    dimension : int, optional
        For a set without `components`, whose text calls its coordinates x0, x1, ….
    """

    _fields = ("text", "_size")
    text: str
    _reading: Reading
    _flat: Polytope
    _gauges: list[Gauge]

    def __init__(
        self, text: str, dimension: int = 0, *, components: Sequence[str] | None = None
    ) -> None:
        names = (
            default_names(count(dimension, "The dimension", 0))
            if components is None
            else component_names(components)
        )
        reading = Reading(text, names)
        size, flat = len(reading.names), reading.flat()
        self._define(size, components if names else reading.names, text, size)
        try:
            center = point_inside(flat, list(reading.curved))
        except NoInside:
            raise InputError(
                f"No point was found strictly inside the curved faces of {text[:80]!r}. If they "
                "only touch, loosen a bound or write what is left as linear equalities. Otherwise "
                "move or rescale the coordinates."
            ) from None
        gauges = [] if center is None else [Gauge(each, center) for each in reading.curved]
        flat = Polytope._empty(size) if center is None else flat
        vars(self).update(_reading=reading, _flat=flat, _gauges=gauges)

    def __str__(self) -> str:
        return self.text

    def __repr__(self) -> str:
        shown = self.text if len(self.text) <= 200 else f"{self.text[:200]}…"
        return f"parse_set({shown!r}, components={tuple(self._reading.names)})"

    def _key(self) -> tuple[Any, ...]:
        return type(self), self.components, *self._values()

    def _record(self) -> dict[str, Any]:
        kind = {"type": "CurvedSet", "components": self.components}
        return {**kind, "text": self.text, "dimension": self.dimension}

    def _split(self) -> tuple[Polytope, list[Gauge]]:
        return self._flat, self._gauges

    def _constraints(self) -> list[Constraints]:
        return [self._flat._rows, *(_Face(self, gauge) for gauge in self._gauges)]

    def _margin(self, points: Floats) -> Floats:
        faces, first = [_Face(self, gauge) for gauge in self._gauges], np.arange(1)
        rooms = [face.slack(points, 0.0, first)[:, 0] * face.gauge.shortest_axis for face in faces]
        return np.asarray(np.min([self._flat._margin(points), *rooms], axis=0))

    def _separate(self, point: Floats, tol: float) -> tuple[Floats, float]:
        if not self._flat._contains(point[None], tol)[0]:
            return self._flat._separate(point, tol)
        gauge = max(self._gauges, key=lambda each: float(each.norm(point)))
        if (plane := gauge.tangent_along(point - gauge.center)) is None:
            raise SolverError("No plane was found between the point and the set. Rescale them.")
        return plane

    @property
    def is_empty(self) -> bool:
        """Whether the inequalities contradict each other."""
        return self._flat.is_empty

    @cached_property
    def is_bounded(self) -> bool:
        """Whether the set fits in a finite box. An empty set does."""
        whole, axes = self._as_intersection, np.eye(self.dimension)
        free = (axis for axis in (*axes, *-axes) if (self._flat._rows.A @ axis <= 0).all())
        # A ray along an axis is far quicker to find than the box.
        endless = not self.is_empty and not all(map(whole._for_cutting.across, free))
        return not endless and (whole._outer.is_bounded or super().is_bounded)

    @cached_property
    def _as_intersection(self) -> Intersection:
        """The same set as the kind that has cutting planes and samplers."""
        return Intersection([self], [range(self.dimension)], self.dimension)

    def _support(self, directions: Floats) -> Floats:
        return self._as_intersection._support(directions)

    def _nearest(self, point: Floats) -> Floats:
        return self._as_intersection._nearest(point)

    def _sample(self, n: int, rng: np.random.Generator) -> Floats:
        return self._as_intersection._sample(n, rng)


class _Face(Constraints):
    """1 − gauge ≥ 0. For a bounded set, `tol` stretches the face by that share about the centre."""

    def __init__(self, owner: CurvedSet, gauge: Gauge) -> None:
        self._owner, self.gauge = owner, gauge

    def _stretch(self, tol: float) -> float:
        return 1 + tol if tol and self._owner.is_bounded else 1.0

    def holds(self, points: Floats, tol: float) -> Bools:
        inequality, center = self.gauge.inequality, self.gauge.center
        inside = inequality.holds(points)
        if tol and not inside.all():
            doubtful = np.flatnonzero(~inside)
            near = doubtful[inequality.holds(center + (points[doubtful] - center) / (1 + tol))]
            inside[near] = bool(near.size) and self._owner.is_bounded
        return inside

    def slack(self, points: Floats, tol: float, rows: Ints) -> Floats:
        room = self._stretch(tol) - self.gauge.norm(points)
        # The gauge has the rounding of the centre too, so the inequality itself gives the sign.
        room = np.where(self.holds(points, tol), np.maximum(room, 0.0), np.minimum(room, -ULPS))
        return room[:, None][:, rows]

    def blur(self, errors: Floats, rows: Ints) -> Floats:
        moved = errors + 4 * ULPS * np.abs(self.gauge.center)
        return np.asarray(4 * ULPS + moved @ self.gauge.steepness)[:, None][:, rows]

    def broken(self, points: Floats, tol: float) -> Ints:
        return np.arange(0 if self.holds(points, tol).all() else 1)

    def describe(self, row: int, names: Sequence[str]) -> str:
        return self._owner._reading.curved[self.gauge.inequality]
