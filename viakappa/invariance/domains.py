"""A set as exact faces, with the means to wander over it in search of a counterexample."""

import contextlib
from functools import cached_property
from typing import NamedTuple

import numpy as np

from viakappa.arguments import Bools, Floats, Ints
from viakappa.errors import LimitError, NoMethodError, SolverError
from viakappa.geometry import qhull
from viakappa.geometry.enumeration import independent_rows
from viakappa.geometry.polyhedron import Polyhedron
from viakappa.geometry.sphere import Quadric
from viakappa.geometry.tolerance import ON_BOXES, ON_OTHERS, ROUNDING, ULPS, largest, or_one
from viakappa.sets import internals
from viakappa.sets.base import ConvexSet
from viakappa.sets.box import Box
from viakappa.sets.inequalities.gauge import Gauge
from viakappa.sets.polytope import Polytope


class Flatness(NamedTuple):
    """The slanted equalities of a set.

    Taken exactly, an equality that is stated twice in rounded numbers leaves a single point or
    none, of which anything could be proved. Leaving a face out, or moving it out, is always safe.

    Attributes
    ----------
    paired
        The faces whose exact opposite is a face too.
    planes
        Those of them that are well independent, one of each pair. The others are left out.
    frail
        Whether further faces pinch the set flat, so that all must be moved out by their rounding.
    """

    paired: Bools
    planes: list[int]
    frail: bool


class Domain:
    """Rows A x ≤ b, ellipsoids, and other curved faces; `obstacle` says if the set has more.

    Faces are numbered in that order. A curved face has the excess NaN where one of its conditions
    fails, as log(x) ≥ y has at x < 0. Each such condition is a face too.
    """

    def __init__(self, region: ConvexSet) -> None:
        self.region, self.dimension, self.obstacle = region, region.dimension, ""
        self.rounds: list[tuple[Quadric, Ints]] = []
        self.gauges: list[tuple[Gauge, Ints]] = []
        A, b = [np.empty((0, self.dimension))], [np.empty(0)]
        for whole, columns in internals.parts(region):
            part, gauges = internals.split(whole)
            self.gauges += [(gauge, columns) for gauge in gauges]
            quadric = internals.quadric(part)
            if quadric is not None and part.dimension > 1:
                self.rounds.append((quadric, columns))
                continue
            try:
                flat = part if quadric is None else part.bounding_box()
                rows = internals.rows(internals.polytope(flat, "a proof"))
            except LimitError:
                self.obstacle = f"the {type(part).__name__} has too many facets to list"
            except NoMethodError:
                self.obstacle = f"the set {type(part).__name__} is known only through its margin"
            else:
                A.append(rows.A @ np.eye(self.dimension)[columns])
                b.append(rows.b)
                if not internals.facets_fit(part, ON_OTHERS):
                    self.obstacle = "the facets of the Hull cannot be found precisely enough"
        self.A, self.b = np.vstack(A), np.concatenate(b)
        self.polytope = Polytope(self.A, self.b)
        #: The faces that do more than bound one coordinate, so that no float lies exactly on them.
        self.slanted = np.append(
            np.count_nonzero(self.A, axis=1) > 1, np.ones(len(self.rounds) + len(self.gauges), bool)
        )
        #: The share of the terms compared at a point that a proof may leave to rounding.
        self.share = ON_OTHERS if self.slanted.any() else ON_BOXES
        if self.gauges and internals.parts(region)[1:] and not self._has_inside():
            self.obstacle = "no point was found strictly inside all the set's curved faces"

    def _has_inside(self) -> bool:
        """Slater's condition. Where faces only touch, a flow can leave while tangent to each."""
        if self.obstacle or self.region.is_empty:
            return True
        try:
            depth = -self.excess(self.centre) - 1e-9 * self.terms(self.centre)
        except (NoMethodError, SolverError):
            return False
        return bool((depth[len(self.b) :] > 0).all())

    @property
    def polyhedral(self) -> bool:
        """Whether the rows are the whole set."""
        return not self.rounds and not self.gauges and not self.obstacle

    @property
    def quadric(self) -> Quadric | None:
        """The whole set as one ellipsoid in its own coordinates, if it is that."""
        return internals.quadric(self.region)

    @property
    def polyhedron(self) -> Polyhedron:
        """The rows, ready for linear programmes."""
        return internals.polyhedron(self.polytope)

    @cached_property
    def box(self) -> tuple[Floats, Floats]:
        """A box that surely holds the set. A bound that is one of its rows is kept exactly."""
        lower, upper = (end.copy() for end in internals.sure_box(self.polytope))
        for part, columns in self.rounds:
            half = (1 + 1e-9) * part.half_widths + 1e-10 * np.abs(part.center)
            lower[columns] = np.maximum(lower[columns], part.center - half)
            upper[columns] = np.minimum(upper[columns], part.center + half)
        if self.gauges and not self.region.is_empty:
            least, most = internals.box(self.region)
            pad = 1e-8 * np.nan_to_num(most - least, posinf=0.0) + 1e-10 * self.reach
            lower, upper = np.maximum(lower, least - pad), np.minimum(upper, most + pad)
        return lower, upper

    @cached_property
    def reach(self) -> Floats:
        """The size of the finite numbers that fix the set, for each coordinate."""
        if self.gauges:
            return internals.reach(self.region)
        reach = np.zeros(self.dimension)
        for part, columns in self.rounds:
            reach[columns] = np.abs(part.center) + part.half_widths
        return np.where(reach > 0, reach, internals.reach(self.polytope))

    @cached_property
    def flatness(self) -> "Flatness":
        """Which faces hold the whole set, and how a proof may use them."""
        slanted, curved = self.slanted[: len(self.b)], np.zeros_like(self.slanted[len(self.b) :])
        if not slanted.any():
            return Flatness(np.zeros_like(self.slanted), [], False)
        rows = {(*a, b) for a, b in zip(self.A.tolist(), self.b.tolist(), strict=True)}
        paired = slanted & [(*-a, -b) in rows for a, b in zip(self.A, self.b, strict=True)]
        frame, tight, _ = internals.normalised(self.polytope)
        normals = self.A[paired] * frame.scale
        rank = np.linalg.matrix_rank(normals / largest(normals), tol=1e-9) if paired.any() else 0
        planes = np.flatnonzero(paired)[independent_rows(normals, int(rank))]
        frail = (tight & slanted).any() and (tight & ~paired).any()
        return Flatness(np.append(paired, curved), planes.tolist(), bool(frail))

    @cached_property
    def lengths(self) -> Floats:
        """For each face, what turns its excess into a Euclidean distance, or a bound on one."""
        curved = [part.shortest_axis for part, _ in self.rounds]
        for gauge, _ in self.gauges:
            curved.append(gauge.shortest_axis / -float(gauge.inequality.excess(gauge.center)))
        return np.append(1 / or_one(np.linalg.norm(self.A, axis=1)), curved)

    def excess(self, points: Floats) -> Floats:
        """How far the points (..., D) are past each face."""
        curved = [part.norm(points[..., at])[..., None] - 1 for part, at in self.rounds]
        curved += [each.inequality.excess(points[..., at])[..., None] for each, at in self.gauges]
        return np.concatenate([points @ self.A.T - self.b, *curved], axis=-1)

    def terms(self, points: Floats) -> Floats:
        """The size of what is compared at the points (..., D), for each face."""
        sizes = np.abs(points)
        curved = []
        for part, at in self.rounds:
            unit = (points[..., at] - part.center) @ part.to_unit
            blur = (sizes[..., at] + np.abs(part.center)) @ np.abs(part.to_unit)
            along = np.vecdot(np.abs(unit), blur) / np.maximum(part.norm(points[..., at]), 1)
            curved.append(along[..., None])
        curved += [each.inequality.terms(points[..., at])[..., None] for each, at in self.gauges]
        return np.concatenate([sizes @ np.abs(self.A.T) + np.abs(self.b), *curved], axis=-1)

    def touches(self, points: Floats) -> Bools:
        """Which faces the points (..., D) lie on, up to the rounding of their coordinates."""
        return np.asarray(self.excess(points) >= -4 * ULPS * self.terms(points))

    def holds(self, points: Floats) -> Bools:
        """Whether the points (..., D) are in the set, up to the rounding of their coordinates."""
        if self.obstacle:
            return internals.holds(self.region, points, 0.0)
        return np.asarray(self.meets(points).all(axis=-1))

    def meets(self, points: Floats) -> Bools:
        """The same for each face."""
        return np.asarray(self.excess(points) <= 2 * ULPS * self.terms(points))

    def variation(self, points: Floats, steps: Floats) -> Floats:
        """How far each face's tangent at the points (..., D) can fall within these steps.

        It is ∞ for a curved face from text, whose excess need not lie above its tangents.
        """
        curved = []
        for part, at in self.rounds:
            fall = np.vecdot(np.abs(part.gradient(points[..., at])), steps[..., at])
            curved.append((fall / or_one(part.norm(points[..., at])))[..., None])
        curved.append(np.full((*points.shape[:-1], len(self.gauges)), np.inf))
        return np.concatenate([steps @ np.abs(self.A.T), *curved], axis=-1)

    def settled(self, point: Floats) -> Floats:
        """A solver's point, moved onto the rows that it misses or passes by a hair."""
        point = np.clip(point, *self.box)
        excess, terms = (each[: len(self.b)] for each in (self.excess(point), self.terms(point)))
        near = (excess >= -1e-10 * terms) & (terms > 0)
        if near.any() and self.slanted[: len(self.b)][near].any():
            rows = self.A[near] * point / terms[near, None]
            point = point * (1 - np.linalg.lstsq(rows, excess[near] / terms[near], rcond=1e-6)[0])
        return np.clip(point, *self.box)

    def speed(self, points: Floats, rates: Floats) -> tuple[Floats, Floats]:
        """How fast each face's excess grows along the rates, and the terms of that sum."""
        speeds, terms = [rates @ self.A.T], [np.abs(rates) @ np.abs(self.A.T)]
        gradients = [(part.gradient, at) for part, at in self.rounds]
        for gradient, at in gradients + [(g.inequality.gradient, at) for g, at in self.gauges]:
            products = gradient(points[..., at]) * rates[..., at]
            speeds.append(products.sum(axis=-1, keepdims=True))
            terms.append(np.abs(products).sum(axis=-1, keepdims=True))
        return np.concatenate(speeds, axis=-1), np.concatenate(terms, axis=-1)

    @cached_property
    def cloud(self) -> Floats:
        """Seeded points of the set, out to several distances if it is unbounded."""
        try:
            bounded = self.region.is_bounded
        except NoMethodError:
            bounded = False
        if bounded:
            return self.region.sample(256, 0)
        middle = (
            np.zeros(self.dimension)
            if not len(self.b)
            else internals.normalised(self.polytope).frame.origin
        )
        for part, columns in self.rounds:
            middle = middle.copy()
            middle[columns] = part.center
        if self.gauges:
            middle = internals.some_point(self.region)
        radii = [r * or_one(np.maximum(self.reach, np.abs(middle))) for r in (1.5, 10, 1000)]
        clouds = []
        for radius in radii:
            around = Box(middle - radius, middle + radius, components=self.region.components)
            with contextlib.suppress(NoMethodError):
                clouds.append((self.region & around).sample(96, 0))
        if not clouds:
            raise NoMethodError("no point of the set could be found")
        return np.vstack(clouds)

    @cached_property
    def centre(self) -> Floats:
        """A point well inside."""
        return np.asarray(self.cloud[:96].mean(axis=0))

    @cached_property
    def corners(self) -> Floats:
        """The vertices if they are few, and otherwise some points of the boundary."""
        if self.polyhedral and self.dimension <= qhull.LOW_DIMENSION:
            with contextlib.suppress(LimitError):
                if len(points := self.polytope.to_hull().points) <= 256:
                    return points
        return self.pulled(self.cloud[:32], True)

    @cached_property
    def trial_points(self) -> list[Floats]:
        """Its corners, points of its faces, and points all over it."""
        try:
            return [self.corners, self.pulled(self.cloud, True), self.cloud]
        except (NoMethodError, SolverError):
            far = 3 * or_one(self.reach)
            lower, upper = np.clip(self.box, -far, far)
            return [np.random.default_rng(0).uniform(lower, upper, (96, self.dimension))]

    @cached_property
    def spread(self) -> Floats:
        """Up to 64 points of the set, each as far as can be from those before it."""
        far = self.corners
        if not np.isfinite(self.box).all():
            far = np.vstack([far, self.cloud[::24]])
        between = [self.centre + share * (far - self.centre) for share in (0.5, 0.75, 0.25)]
        points = np.vstack([far, self.centre, *between])
        scaled = (points - self.centre) / or_one(np.ptp(points, axis=0))
        order, gaps = list[int](), np.full(len(points), np.inf)
        while len(order) < 64 and gaps.max() > 0:
            order.append(int(gaps.argmax()))
            gaps = np.minimum(gaps, np.linalg.norm(scaled - scaled[order[-1]], axis=1))
        return points[order]

    def pulled(self, points: Floats, to_boundary: Bools | bool) -> Floats:
        """Move points (..., D) along their ray from the centre, into the set or to its edge."""
        steps, room = points - self.centre, self.b - self.A @ self.centre
        loose = room > ROUNDING * (np.abs(self.A) @ np.abs(self.centre) + np.abs(self.b))
        gauge = (steps @ self.A[loose].T / room[loose]).max(axis=-1, initial=0.0)
        for part, at in self.rounds:
            # The gauge g solves ‖start + along / g‖ = 1.
            start = (self.centre[at] - part.center) @ part.to_unit
            along = steps[..., at] @ part.to_unit
            depth, lean = 1 - start @ start, along @ start
            root = np.sqrt(lean**2 + depth * np.vecdot(along, along))
            gauge = np.maximum(gauge, (lean + root) / depth)
        for face, at in self.gauges:
            gauge = np.maximum(gauge, Gauge(face.inequality, self.centre[at]).along(steps[..., at]))
        scaled = (gauge > 1) | (to_boundary & (gauge > 1e-6))
        moved = self.centre + steps / np.where(scaled, gauge, 1.0)[..., None]
        if self.obstacle:
            return np.where(internals.holds(self.region, moved, 0.0)[..., None], moved, self.centre)
        # Land exactly on the faces that bound one coordinate.
        near = 10 * ULPS * (np.abs(self.centre) + np.abs(moved))
        for bound in self.box:
            moved = np.where(np.abs(moved - bound) <= near, bound, moved)
        return moved
