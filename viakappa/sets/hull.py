"""The convex hull of points, extended along rays."""

import contextlib
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from viakappa.arguments import Floats, finite_array
from viakappa.errors import InputError, LimitError
from viakappa.geometry import qhull, sampling
from viakappa.geometry.batches import blocks, heights_of
from viakappa.geometry.gauge import HullGauge
from viakappa.geometry.nearest import nearest_in_hull
from viakappa.geometry.normalised_frame import Frame, frame_of_vectors
from viakappa.geometry.tolerance import FLAT, ROUNDING, ULPS, denoised, largest, mapped, or_one
from viakappa.names import in_one_order, unlabelled
from viakappa.sets.builtin import row_vectors
from viakappa.sets.generated import FAR, GeneratedSet


class Hull(GeneratedSet):
    """All λ @ points + μ @ rays with λ ≥ 0, Σ λ = 1 and μ ≥ 0.

    Parameters
    ----------
    points : array_like, shape (N, D), or (N,) on the line
        They may repeat, and may lie in a plane. A DataArray or a DataFrame lends its names.
    rays : array_like, shape (R, D), optional
        Directions in which the set is unbounded. Two opposite rays make a line.
    components : sequence of str, optional
        The coordinates' names, by which the set is matched to data.

    Examples
    --------
    >>> import viakappa as vk
    >>> triangle = vk.Hull([(0, 0), (4, 3), (7, 1)])
    >>> triangle.contains([(4, 2), (0, 1)]).tolist()
    [True, False]
    """

    _fields = ("points", "rays")
    points: Floats
    rays: Floats

    def __init__(
        self,
        points: ArrayLike,
        rays: ArrayLike | None = None,
        *,
        components: Sequence[str] | None = None,
    ) -> None:
        values, names = unlabelled(points, "The points of a Hull")
        if hasattr(points, "iloc") and np.ndim(values) == 1:
            # The index of a Series may as well label points on the line.
            points, names = np.asarray(values), None
        along_components = names or "component" in getattr(points, "dims", ())
        components = names if components is None else components
        given = points if names else values
        components, (values, rays) = in_one_order(components, points=given, rays=rays)
        array = finite_array(values, "The points of a Hull")
        array = array.reshape(-1, array.shape[-1]) if along_components else array
        array = array[:, None] if array.ndim == 1 else array
        if array.ndim != 2 or array.size == 0:
            raise InputError(
                "A Hull needs at least one point, in an array (N, D), but got the shape "
                f"{array.shape}."
            )
        dimension = array.shape[1]
        self._define(dimension, components, array, row_vectors(rays, dimension, "The rays"))

    @cached_property
    def _scaled_rays(self) -> Floats:
        """The rays, at lengths comparable to the points' spread. Zero rays stay zero."""
        size = np.abs(self.points).max(axis=0)
        scale = np.ptp(self.points, axis=0)
        scale[scale <= FLAT * size] = 0.0
        single = not scale.any()
        steps, pending = self.rays.copy(), self.rays.any(axis=1)
        while pending.any():
            lengths = largest(np.where(scale > 0, steps / or_one(scale), 0.0))[:, 0]
            ready = pending & (lengths > 0)
            if not ready.any():
                # Nothing sets a length, so take one that stands clear of the points' rounding.
                ready[pending.argmax()] = True
                stretch = np.where(steps != 0, size / or_one(np.abs(steps)), 0.0)
                lengths = 1 / or_one(largest(stretch))[:, 0]
            steps[ready] /= lengths[ready, None]
            scale = np.where(scale > 0, scale, np.abs(steps[ready]).max(axis=0))
            pending &= ~ready
        if single:
            steps *= max(1.0, float((size / or_one(scale))[scale > 0].max(initial=0.0)))
        return steps

    @cached_property
    def _cloud(self) -> Floats:
        """Steps from the first point to points of the set whose mean is well inside it."""
        steps = self.points - self.points[0]
        return np.vstack([steps, steps.mean(axis=0) + self._scaled_rays])

    @cached_property
    def _frame(self) -> Frame:
        mean = self._cloud.mean(axis=0)
        return frame_of_vectors(self.points[0] + mean, self._cloud - mean)

    @cached_property
    def _gauge(self) -> HullGauge:
        # With mean 0 and unit covariance, 1 = mean((a·z)²) ≤ max(a·z) · max|z| for each unit a.
        cloud = (self._cloud - self._cloud.mean(axis=0)) @ self._frame.inverse
        farthest = np.linalg.norm(cloud, axis=1).max()
        points, rays = self._frame.into(self.points), self._scaled_rays @ self._frame.inverse
        return HullGauge(points, rays, 0.99 / max(float(farthest), 1.0))

    def _facet_normals(self, limit: int) -> Floats:
        frame, points = self._frame, self._gauge.vectors[: len(self.points)]
        rays = self._gauge.vectors[len(self.points) :]
        cheap = qhull.most_facets(len(self._cloud), max(frame.rank, 1)) <= limit
        if limit < qhull.LIMIT and frame.rank > qhull.LOW_DIMENSION and not cheap:
            raise qhull.too_large("The hull")
        # Each facet of the set is also a facet of the hull of the points and one step on each ray.
        if len(rays) and frame.rank:
            points = points[qhull.extreme_points(points, frame.noise, rays)]
            points = np.vstack([points, *(points + ray for ray in rays)])
        normals = qhull.facet_normals(points, frame.noise, limit)
        return normals[(normals @ rays.T <= 4 * frame.noise * largest(rays).T).all(axis=1)]

    def _heights(self, normals: Floats) -> Floats:
        return heights_of(self.points, normals)

    def _offsets(self, normals: Floats) -> Floats:
        """Each face's offset, taken from whichever of its points has the least rounding error."""
        offsets = np.empty(len(normals))
        for block in blocks(len(normals), len(self.points)):
            heights = normals[block] @ self.points.T
            noise = 4 * ULPS * np.abs(normals[block]) @ np.abs(self.points.T)
            on_face = heights + noise >= (heights - noise).max(axis=1, keepdims=True)
            surest = np.arange(len(heights)), np.where(on_face, noise, np.inf).argmin(axis=1)
            top, near, doubt = heights.max(axis=1), heights[surest], noise[surest]
            offsets[block] = denoised(np.where(top - near <= doubt, top, near), doubt, 1.0)
        return offsets

    def _facets_fit(self, share: float) -> bool:
        """Whether the facets hold every point, and meet at each vertex, to a share of its terms.

        Beside a far point, the facets among near ones are found less precisely, or not at all.
        """
        rows = self.to_polytope()._rows

        def slacks(points: Floats) -> Iterator[tuple[Floats, Floats]]:
            for block in blocks(len(points), rows.count):
                terms = np.abs(points[block]) @ np.abs(rows.A.T) + np.abs(rows.b)
                yield rows.b - points[block] @ rows.A.T, terms

        if any((slack < -share * terms).any() for slack, terms in slacks(self.points)):
            return False
        return bool(len(self.rays)) or all(
            ((slack <= 20 * share * terms).sum(axis=1) >= self.dimension).all()
            for slack, terms in slacks(self.to_hull().points)
        )

    def _reach(self) -> Floats:
        return np.asarray(np.abs(self.points).max(axis=0))

    def _moved_back_along_rays(self, point: Floats) -> tuple[Floats, Floats]:
        moved = np.zeros(len(self.rays))
        for _ in range(60 if len(self.rays) else 0):
            z = self._frame.into(point)
            if np.abs(z).max(initial=0.0) <= FAR:
                break
            weights = self._gauge.solve(z).weights[len(self.points) :]
            weights = (1 - 1e-6) * denoised(weights, np.abs(z).max(), 1e-7)
            point, moved = point - weights @ self._scaled_rays, moved + weights
        return point, moved

    def _support(self, directions: Floats) -> Floats:
        heights = self._heights(directions)
        terms = np.abs(directions) @ np.abs(self.rays.T)
        heights[(directions @ self.rays.T > ROUNDING * terms).any(axis=1)] = np.inf
        return heights

    def _recedes_along(self, rays: Floats) -> bool:
        """Whether each ray, given that it lies in the set's plane, is a sum of the set's own."""
        own = self._gauge.vectors[len(self.points) :]
        apex = np.zeros((1, self._frame.rank))
        for ray in rays @ self._frame.inverse:
            miss = nearest_in_hull(apex, own, ray) - ray
            if np.abs(miss).max() > ROUNDING * np.abs(ray).max():
                return False
        return True

    def _weights(self, point: Floats) -> tuple[Floats, Floats]:
        n, total = len(self.points), len(self._cloud)
        point, moved = self._moved_back_along_rays(point)
        weights = self._gauge.solve(self._frame.into(point)).weights
        weights = weights / max(weights[:n].sum(), 1.0)
        # What is left of the unit weight goes to the frame's origin, the mean of the cloud.
        spare = max(1 - weights[:n].sum(), 0.0)
        stretch = largest(self._scaled_rays)[:, 0] / or_one(largest(self.rays)[:, 0])
        return weights[:n] + spare / n, (weights[n:] + moved + spare / total) * stretch

    def _nearest(self, point: Floats) -> Floats:
        return nearest_in_hull(self.points, self.rays, point)

    def _image(self, matrix: Floats, offset: Floats, names: Sequence[str] | None) -> "Hull":
        # A ray that the map flattens must vanish, or its rounding error makes the image unbounded.
        rays = denoised(self.rays @ matrix.T, np.abs(self.rays) @ np.abs(matrix.T), ROUNDING)
        return Hull(mapped(self.points, matrix, offset), rays, components=names)

    def to_hull(self) -> "Hull":
        """The same set without redundant points or rays."""
        frame, n = self._frame, len(self.points)
        points, rays = self._gauge.vectors[:n], self._gauge.vectors[n:]
        rays = rays / or_one(largest(rays))
        needed = rays.any(axis=1)
        if needed.any():
            needed = qhull.irredundant(rays, np.arange(len(rays)), 4 * frame.noise)
        corners = qhull.extreme_points(points, frame.noise, rays[needed])
        return Hull(self.points[corners], self.rays[needed], components=self.components)

    def volume(self) -> float:
        """The D-dimensional volume: 0 for a flat set, else ∞ if it has rays."""
        if self._frame.rank < self.dimension:
            return 0.0
        if self.rays.any():
            return np.inf
        if self.dimension == 1:
            return float(np.ptp(self.points))
        return self._frame.volume(qhull.convex_hull(self._frame.into(self.points)).volume)

    def _sample(self, n: int, rng: np.random.Generator) -> Floats:
        frame = self._frame
        corners = frame.into(self.points)
        if len(corners) == frame.rank + 1 or frame.rank <= qhull.LOW_DIMENSION:
            with contextlib.suppress(LimitError):
                return frame.back(sampling.by_simplices(corners, n, rng))
        return self._sample_by_chains(n, rng)
