"""Which cells of a grid lie in a convex set, and which miss it."""

import numpy as np

from viakappa.arguments import Bools
from viakappa.geometry.batches import blocks
from viakappa.geometry.tolerance import ROUNDING
from viakappa.invariance.domains import Domain
from viakappa.kernels.grid import Grid


def inside(grid: Grid, domain: Domain, faces: Bools | slice = slice(None)) -> Bools:
    """The cells that meet these faces. By convexity their corners decide."""
    shape = tuple(size + 1 for size in grid.shape)
    corners = np.empty(shape, dtype=bool)
    for block in blocks(corners.size, len(domain.slanted) + len(shape), 2**20):
        places = np.unravel_index(np.arange(*block.indices(corners.size)), shape)
        points = np.column_stack([edges[i] for edges, i in zip(grid.edges, places, strict=True)])
        corners.flat[block] = domain.meets(points)[:, faces].all(axis=1)
    for axis in range(len(shape)):
        corners = np.delete(corners, 0, axis) & np.delete(corners, -1, axis)
    return corners


def outside(grid: Grid, domain: Domain) -> Bools:
    """The cells that lie beyond some face.

    A convex function is above its tangent at the centre. A face from text is enclosed in intervals.
    """
    beyond = np.empty(grid.shape, dtype=bool)
    for block in blocks(beyond.size, len(domain.slanted) + beyond.ndim, 2**20):
        lower, upper = grid.boxes(np.arange(*block.indices(beyond.size)))
        centres, halves = (lower / 2 + upper / 2).T, (upper - lower).T / 2
        least = domain.excess(centres) - domain.variation(centres, halves)
        missed = (least > ROUNDING * domain.terms(np.abs(centres) + halves)).any(axis=1)
        for gauge, at in domain.gauges:
            missed |= gauge.inequality.fails_on(lower[at], upper[at])
        beyond.flat[block] = missed
    return beyond
