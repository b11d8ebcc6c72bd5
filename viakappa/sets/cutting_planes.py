"""Optimisation over an intersection, by cutting planes.

A polytope around the set always gives a bound. Where its answer lies outside the set, a plane that
separates the two is added, and the question is asked again (Kelley's method).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.optimize

from viakappa.arguments import Floats, Ints
from viakappa.errors import SolverError
from viakappa.geometry.nearest import nearest_in_rows, non_negative_fit
from viakappa.geometry.polyhedron import Polyhedron
from viakappa.geometry.sphere import Quadric
from viakappa.geometry.tolerance import or_one
from viakappa.sets.base import ConvexSet
from viakappa.sets.box import Box
from viakappa.sets.ellipsoid import RoundSet
from viakappa.sets.inequalities.gauge import Gauge
from viakappa.sets.polytope import Polytope

#: A search ends once its point is this close to every part, as a `tol`.
_ACCURACY = 1e-10
_MOST_CUTS = 1000
#: For each dimension, the most rays that are cut off before a direction counts as unbounded.
_MOST_RAYS = 12


@dataclass(frozen=True)
class Parts:
    """An intersection: its parts, a polytope around it, and the curved faces from text.

    Each part and each face comes with its coordinates.
    """

    each: Sequence[tuple[ConvexSet, Ints]]
    outer: Polytope
    gauges: Sequence[tuple[Gauge, Ints]] = ()

    @property
    def round_parts(self) -> list[tuple[Quadric, Ints]]:
        """The parts that are balls or ellipsoids."""
        return [(part._quadric, at) for part, at in self.each if isinstance(part, RoundSet)]

    def widened(self, rows: Floats, at: Ints) -> Floats:
        """A part's rows in all the coordinates."""
        return rows @ np.eye(self.outer.dimension)[at]

    def cut(self, point: Floats, tol: float) -> tuple[Floats, float] | None:
        """A plane between the point and the first part that it is outside, if there is one."""
        for part, at in self.each:
            if not part._contains(point[None, at], tol)[0]:
                normal, offset = part._separate(point[at], tol)
                return self.widened(normal, at), offset
        planes = self.across(point, from_centre=True)
        heights = [normal @ point - offset for normal, offset in planes]
        return planes[np.argmax(heights)] if max(heights, default=0) > tol else None

    def across(self, ray: Floats, *, from_centre: bool = False) -> list[tuple[Floats, float]]:
        """Each curved face's plane across a ray, or else across the way from its centre to a point.

        The centre is 1 below the plane, so that heights above it are shares as `tol` is.
        """
        planes = [
            (gauge.tangent_along(ray[at] - gauge.center if from_centre else ray[at]), at)
            for gauge, at in self.gauges
        ]
        return [(self.widened(plane[0], at), plane[1]) for plane, at in planes if plane]


def greatest(common: Parts, c: Floats) -> tuple[float, Floats]:
    """A tight upper bound on c · x, and a point of the set that nearly attains it.

    The bound is −∞ if the set is empty, and +∞ if no polytope around it is found that has one.
    """
    A, b = _bounded_along(common, c)
    attained, best = -np.inf, c
    for cuts in range(_MOST_CUTS):
        optimum = Polyhedron(A, b).maximise(c)
        if np.isinf(optimum.value) or (cut := common.cut(optimum.point, _ACCURACY)) is None:
            return optimum.value, optimum.point
        if optimum.value <= attained:
            return optimum.value, best
        A, b = np.vstack([A, cut[0]]), np.append(b, cut[1])
        if cuts == 0 and (common.round_parts or common.gauges):
            # Planes close in on a curved boundary slowly, so a local optimiser shows them where.
            local = _SmoothProblem(common)
            guess = local.optimum(c, optimum.point)
            normals, offsets = local.tangents(guess)
            A, b = np.vstack([A, normals]), np.append(b, offsets)
            if _nearly_holds(common, guess):
                gap = 10 * _ACCURACY * float(np.abs(c) @ local.scale)
                attained, best = float(c @ guess) + gap, guess
                if (bound := local.dual_bound(c, guess)) <= attained:
                    return bound, best
    raise _unsettled()


def _bounded_along(common: Parts, c: Floats) -> tuple[Floats, Floats]:
    """The outer polytope, with planes across the rays along which c · x grows.

    A parabola has no ray along its tip's tangent, and no bound there either. So the search ends.
    """
    A, b = common.outer._polyhedron.A, common.outer._polyhedron.b
    for _ in range(_MOST_RAYS * len(c) if common.gauges else 0):
        optimum = Polyhedron(A, b).maximise(c)
        if optimum.value < np.inf or not (planes := common.across(optimum.point)):
            break
        normals, offsets = zip(*planes, strict=True)
        A, b = np.vstack([A, *normals]), np.append(b, offsets)
    return A, b


def nearest(common: Parts, point: Floats) -> Floats:
    """The point of the set nearest to one outside."""
    A, b = common.outer._rows.A, common.outer._rows.b
    previous = None
    for _ in range(_MOST_CUTS):
        found = nearest_in_rows(A, b, point) if len(b) else point.copy()
        if (cut := common.cut(found, 1e-13)) is None:
            for gauge, at in common.gauges:
                found[at] = gauge.pulled_in(found[at])
            return found
        if previous is not None and np.array_equal(found, previous):
            break
        A, b, previous = np.vstack([A, cut[0]]), np.append(b, cut[1]), found
    raise _unsettled()


class _SmoothProblem:
    """The rows of the polytope around an intersection, together with its curved faces."""

    def __init__(self, common: Parts) -> None:
        self._common, self._round_parts = common, common.round_parts
        self._A, self._b = common.outer._rows.A, common.outer._rows.b
        self._box = Box(*common.outer._box())
        self._smooth: list[tuple[Quadric | Gauge, Ints]] = [*self._round_parts, *common.gauges]
        widths = self._box.upper - self._box.lower
        for gauge, at in common.gauges:
            widths[at] = np.where(np.isfinite(widths[at]), widths[at], gauge.scale)
        self.scale = or_one(widths)

    def optimum(self, c: Floats, start: Floats) -> Floats:
        """Where SLSQP claims that c · x is greatest."""
        norms, start = np.linalg.norm(self._A * self.scale, axis=1), start.copy()
        for gauge, at in self._common.gauges:
            start[at] = gauge.center

        def slack(z: Floats) -> Floats:
            x = start + z * self.scale
            curved = [1 - part.norm(x[at]) ** 2 for part, at in self._smooth]
            return np.append((self._b - self._A @ x) / norms, curved)

        def slopes(z: Floats) -> Floats:
            x = start + z * self.scale
            widened = self._common.widened
            curved = [widened(2 * part.gradient(x[at]), at) for part, at in self._smooth]
            return -np.vstack([self._A / norms[:, None], *curved]) * self.scale

        cost = -c * self.scale / or_one(np.abs(c) @ self.scale)
        minimize: Any = scipy.optimize.minimize
        found = minimize(
            lambda z: float(cost @ z),
            np.zeros(len(c)),
            jac=lambda z: cost,
            method="SLSQP",
            constraints={"type": "ineq", "fun": slack, "jac": slopes},
            options={"ftol": 1e-13 if self._common.gauges else 1e-15, "maxiter": 300},
        )
        return np.asarray(start + np.nan_to_num(found.x) * self.scale)

    def tangents(self, point: Floats) -> tuple[Floats, Floats]:
        """Each round part's supporting plane towards the point, and then other faces' around it."""
        normals, offsets = [np.empty((0, len(point)))], []
        for part, at in self._round_parts:
            if part.norm(point[at]) > 0:
                normal, offset = part.tangent(point[at])
                normals.append(self._common.widened(normal, at))
                offsets.append(offset)
        for gauge, at in self._common.gauges:
            # One plane is tilted by the point's error. Its neighbours keep that from counting far.
            around = 1e-3 * np.diag(self.scale[at])[gauge.inequality.columns]
            steps = point[at] - gauge.center + np.vstack([0 * around[0], around, -around])
            for normal, offset in filter(None, map(gauge.tangent_along, steps)):
                normals.append(self._common.widened(normal, at))
                offsets.append(offset)
        return np.vstack(normals), np.array(offsets)

    def dual_bound(self, c: Floats, point: Floats) -> float:
        """An upper bound on c · x that is tight if the point is optimal.

        For any y ≥ 0 and any set T around the intersection, c · x ≤ y · b + support_T(c − y A).
        With a round part for T, the error of y enters only in the second order.
        """
        if self._common.gauges:
            return np.inf
        normals, offsets = self.tangents(point)
        A, b = np.vstack([self._A, normals]), np.append(self._b, offsets)
        norms = np.linalg.norm(A * self.scale, axis=1)
        active = b - A @ point <= 1e-7 * norms
        if not active.any() or len(offsets) < len(self._round_parts):
            return np.inf
        y = np.zeros(len(b))
        columns = (A * self.scale / norms[:, None])[active].T
        y[active] = non_negative_fit(columns, c * self.scale) / norms[active]
        bounds = []
        for row, (part, at) in enumerate(self._round_parts, start=len(self._b)):
            others = np.where(np.arange(len(b)) == row, 0.0, y)
            rest = c - others @ A
            on_part = part.support(rest[None, at])[0]
            rest[at] = 0.0
            bounds.append(others @ b + on_part + self._box._support(rest[None])[0])
        return float(min(bounds))


def _nearly_holds(common: Parts, point: Floats) -> bool:
    """Whether the point is in the set, to a few times the accuracy of a search.

    A half-space has no width to measure that by, so the outer polytope is tested in its place.
    """
    curved = [(p, at) for p, at in common.each if not isinstance(p, Box | Polytope)]
    tests = [(common.outer, np.arange(len(point))), *curved]
    within = all(gauge.norm(point[at]) <= 1 + 5 * _ACCURACY for gauge, at in common.gauges)
    return within and all(part._contains(point[None, at], 5 * _ACCURACY)[0] for part, at in tests)


def _unsettled() -> SolverError:
    return SolverError(
        "Cutting planes did not settle this question about the intersection. Rescale the "
        "coordinates to comparable units, or replace its parts by a Polytope that is near them."
    )
