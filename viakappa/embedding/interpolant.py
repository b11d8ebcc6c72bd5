"""A curve with a wide kernel, tabulated once so that a sample's cost does not grow with κ.

The curve is analytic within d = π κ / 2 of the real axis. Interpolating 2m values h apart, between
the middle two, therefore errs by about ∏ ((k − ½) h / d)² over k = 1 … m.
"""

import math
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from viakappa.arguments import Floats, Ints
from viakappa.embedding.grid import on_grid
from viakappa.embedding.kernel import Kernel
from viakappa.embedding.products import banded, powers, staggered

#: Nodes in each length `Kernel.scale`, at least.
_NODES_PER_SCALE = 14
_ERROR = 1e-14


@dataclass(frozen=True)
class Interpolant:
    """Lagrange interpolation between equally spaced values of the curve, for t in its range."""

    kernel: Kernel
    nu: int = 0

    @cached_property
    def density(self) -> int:
        """Nodes in each landmark step."""
        return math.ceil(_NODES_PER_SCALE / self.kernel.scale)

    @cached_property
    def width(self) -> int:
        """Nodes that one sample is interpolated from."""
        distance = math.pi / 2 * self.kernel.scale * self.density
        half, error = 0, 1.0
        while error > _ERROR / 10**self.nu:
            half += 1
            error *= ((half - 0.5) / distance) ** 2
        return 2 * half

    @property
    def _padding(self) -> int:
        return math.ceil((self.width / 2 + 1) / self.density)

    def nodes(self, values: Floats) -> Floats:
        """The table: the curve's `nu`-th derivative at every node."""
        steps = self.kernel.span + 1 + 2 * self._padding
        table = np.empty((steps, self.density, values.shape[1]))
        phases = np.arange(self.density) / self.density
        on_grid(values, self.kernel, -self._padding, phases, self.nu, table)
        return table.reshape(-1, values.shape[1])

    def taps(self, t: Floats) -> tuple[Ints, Floats]:
        """For each t, its window's first node and its weights. An open curve's t is clipped."""
        t = t if self.kernel.closed else np.clip(t, 0, self.kernel.span)
        step = np.floor(t)
        first, weights = lagrange_taps((t - step) * self.density, self.width)
        if step.min() < 0 or step.max() > self.kernel.n:
            step = np.where(t == self.kernel.n, step, np.mod(step, self.kernel.n))
        return first + (step.astype(np.intp) + self._padding) * self.density, weights

    def on_grid(self, table: Floats, t: Floats, out: Floats) -> None:
        """Set ``out[i, p]`` to the curve at t[p] + i."""
        first, weights = self.taps(t)
        matrix = staggered(first - first.min(), weights)
        banded(table[first.min() :], matrix, out, self.density)


def lagrange_taps(position: Floats, width: int) -> tuple[Ints, Floats]:
    """The first node and the weights that interpolate at each position, with nodes 1 apart."""
    node = np.floor(position)
    weights = powers(position - node - 0.5, width).T @ _lagrange(width)
    return node.astype(np.intp) - (width // 2 - 1), weights


@cache
def _lagrange(width: int) -> Floats:
    """Coefficients (power, node) of Lagrange's polynomials on nodes 1 apart, centred on 0."""
    nodes = np.arange(width) - (width - 1) / 2
    columns = []
    for i, node in enumerate(nodes):
        others = np.delete(nodes, i)
        columns.append(np.polynomial.polynomial.polyfromroots(others) / np.prod(node - others))
    return np.array(columns, dtype=float).T.copy()
