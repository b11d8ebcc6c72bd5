"""A sum of line segments."""

import itertools
import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import scipy.optimize
from numpy.typing import ArrayLike

from viakappa.arguments import Floats
from viakappa.errors import SolverError
from viakappa.sets import qhull
from viakappa.sets.builtin import row_vectors, vector
from viakappa.sets.chart import Chart, chart_of_vectors
from viakappa.sets.constraints import blocks
from viakappa.sets.gauge import ZonotopeGauge
from viakappa.sets.generated import GeneratedSet
from viakappa.sets.hull import Hull
from viakappa.sets.tolerance import largest, or_one


class Zonotope(GeneratedSet):
    """All center + u @ generators with every |u_i| ≤ 1.

    Parameters
    ----------
    center : array_like, shape (D,)
    generators : array_like, shape (M, D)
        One generator in each row.
    components : sequence of str, optional

    Examples
    --------
    >>> round(Zonotope([0, 0], [(1, 0), (0, 1), (1, 1)]).volume(), 9)
    12.0
    """

    _fields = ("center", "generators")
    center: Floats
    generators: Floats

    def __init__(
        self, center: ArrayLike, generators: ArrayLike, *, components: Sequence[str] | None = None
    ) -> None:
        middle = vector(center, "The center")
        self._define(
            len(middle), components, middle, row_vectors(generators, len(middle), "The generators")
        )

    @cached_property
    def _chart(self) -> Chart:
        return chart_of_vectors(self.center, self.generators)

    @cached_property
    def _gauge(self) -> ZonotopeGauge:
        return ZonotopeGauge(self.generators @ self._chart.inverse)

    def _subsets(self, size: int, limit: int) -> Floats:
        """Every choice of `size` nonzero generators, in the chart."""
        vectors = self._gauge.vectors[self.generators.any(axis=1)]
        if math.comb(len(vectors), size) > limit:
            raise qhull.too_large(
                f"A zonotope of {len(vectors)} generators in {self.dimension} dimensions"
            )
        return np.array(list(itertools.combinations(vectors, size)))

    def _facet_normals(self, limit: int) -> Floats:
        rank = self._chart.rank
        if rank < 2:
            return qhull.facet_normals(self._gauge.vectors, self._chart.noise)
        # A facet is parallel to rank − 1 independent generators, and known by all such.
        subsets = self._subsets(rank - 1, limit // 2)
        _, lengths, axes = np.linalg.svd(subsets / or_one(largest(subsets)))
        normals = axes[lengths[:, -1] > 1e-10, -1]
        units = self._gauge.vectors / or_one(largest(self._gauge.vectors))
        parallel = np.abs(normals @ units.T) <= 1e-11
        normals = normals[np.unique(np.packbits(parallel, axis=1), axis=0, return_index=True)[1]]
        return np.vstack([normals, -normals])

    def _support(self, directions: Floats) -> Floats:
        heights = directions @ self.center
        for block in blocks(len(directions), len(self.generators)):
            heights[block] += np.abs(directions[block] @ self.generators.T).sum(axis=1)
        return heights

    def _weights(self, point: Floats) -> tuple[Floats, None]:
        return np.clip(self._gauge.solve(self._chart.into(point)).weights, -1, 1), None

    def _nearest(self, point: Floats) -> Floats:
        if not self.generators.any():
            return self.center
        size = np.abs(self.generators).max()
        found = scipy.optimize.lsq_linear(
            self.generators.T / size,
            (point - self.center) / size,
            (-1, 1),
            method="bvls",
            tol=1e-15,
            max_iter=100 * len(self.generators),
        )
        if not found.success:
            raise SolverError(f"The search for the nearest point failed: {found.message}")
        return np.asarray(self.center + np.clip(found.x, -1, 1) @ self.generators)

    def _image(self, matrix: Floats, offset: Floats, names: Sequence[str] | None) -> "Zonotope":
        return Zonotope(matrix @ self.center + offset, self.generators @ matrix.T, components=names)

    def to_hull(self) -> Hull:
        """The zonotope as the `Hull` of its vertices."""
        m, rank = len(self.generators), self._chart.rank
        if 2 * sum(math.comb(m - 1, i) for i in range(rank)) > qhull.LIMIT:
            raise qhull.too_large(f"A zonotope of {m} generators in {rank} dimensions")
        points = np.zeros((1, self.dimension))
        for step in self.generators:
            points = np.vstack([points - step, points + step])
            if m > rank:
                points = Hull(points).to_hull().points
        return Hull(self.center + points, components=self.components)

    def volume(self) -> float:
        """2^D times the sum of |det| over every choice of D generators."""
        if self._chart.rank < self.dimension:
            return 0.0
        sizes = np.abs(np.linalg.det(self._subsets(self.dimension, qhull.LIMIT)))
        return float(sizes.sum() * 2.0**self.dimension * self._chart.volume())

    def _sample(self, n: int, rng: np.random.Generator) -> Floats:
        if len(self.generators) == self._chart.rank:
            return self._chart.back(rng.uniform(-1, 1, (n, self._chart.rank)) @ self._gauge.vectors)
        return super()._sample(n, rng)
