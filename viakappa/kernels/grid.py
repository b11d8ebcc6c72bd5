"""A box cut into closed cells, and tables that count marked cells in any block of them."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from viakappa.arguments import Bools, Floats, Ints
from viakappa.symbolic.intervals import Values

#: The coarsest grid has at most this many cells along each axis.
_COARSEST = 12


@dataclass(frozen=True, eq=False)
class Grid:
    """A box with `resolution` equal cells along each axis, taken `strides` at a time.

    The last block along an axis may be shorter than the others.
    """

    lower: Floats
    upper: Floats
    resolution: Ints
    strides: Ints

    @classmethod
    def of(cls, lower: Floats, upper: Floats, resolution: Sequence[int] | Ints) -> "Grid":
        """The grid of single cells."""
        return cls(lower, upper, np.array(resolution), np.ones(len(lower), dtype=np.intp))

    @cached_property
    def shape(self) -> tuple[int, ...]:
        """How many cells there are along each axis."""
        return tuple((-(-self.resolution // self.strides)).tolist())

    @cached_property
    def step(self) -> Floats:
        """The sides of a single cell."""
        return (self.upper - self.lower) / self.resolution

    @cached_property
    def edges(self) -> list[Floats]:
        """Along each axis. These very floats bound the cells."""
        axes = zip(self.lower, self.upper, self.step, self.resolution, self.strides, strict=True)
        return [
            edge(np.append(np.arange(0, n, stride), n), lower, upper, step, n)
            for lower, upper, step, n, stride in axes
        ]

    @property
    def centres(self) -> list[Floats]:
        """Along each axis."""
        return [edges[:-1] / 2 + edges[1:] / 2 for edges in self.edges]

    def levels(self) -> Iterator["Grid"]:
        """Ever finer grids, each of which halves the cells of the last, up to this one."""
        for halvings in range(max(math.ceil(math.log2(max(self.shape) / _COARSEST)), 0), -1, -1):
            # An axis with few cells is coarsened less.
            most = 2 ** np.floor(np.log2(np.maximum(self.resolution / 4, 1))).astype(np.intp)
            yield replace(self, strides=np.minimum(2**halvings, most))

    def coarsened(self, marked: Bools) -> Bools:
        """Which of these cells consist of marked single cells only."""
        for axis, (n, stride) in enumerate(zip(self.resolution, self.strides, strict=True)):
            marked = np.logical_and.reduceat(marked, np.arange(0, n, stride), axis)
        return marked

    def inherited(self, coarser: "Grid", values: Values) -> Values:
        """Values (..., *cells) of a coarser grid, for each of these cells."""
        for axis in range(-len(self.shape), 0):
            parents = np.arange(self.shape[axis]) * self.strides[axis] // coarser.strides[axis]
            values = values.take(parents, axis)
        return values

    def boxes(self, cells: Ints) -> tuple[Floats, Floats]:
        """The lower and upper corners (axis, cell) of cells that are given by their flat index."""
        places = list(zip(self.edges, np.unravel_index(cells, self.shape), strict=True))
        lower, upper = (np.array([edges[i + side] for edges, i in places]) for side in (0, 1))
        return lower, upper

    def volume(self, marked: Bools) -> float:
        """Of some single cells."""
        return float(marked.sum() * self.step.prod())

    def marked_cell(
        self, points: Floats, marked: Bools, slack: float = 0.0, order: Ints | None = None
    ) -> Ints:
        """For points (n, D), the flat index of a marked cell that holds each, or −1.

        A point on an edge is in the cells on both sides, and so is one within `slack` cells of it.
        Of those it gets the first in the `order`.
        """
        sides = []
        for edges, x, reach in zip(self.edges, points.T, slack * self.step, strict=True):
            above, below = edges.searchsorted(x + reach, "right"), edges.searchsorted(x - reach)
            sides.append([above - 1] if (above == below).all() else [above - 1, below - 1])
        found, sizes = np.full(len(points), -1), np.array(self.shape)[:, None]
        for places in map(np.array, itertools.product(*sides)):
            cells = np.ravel_multi_index(tuple(places), self.shape, mode="clip")
            hit = ((places >= 0) & (places < sizes)).all(axis=0) & marked.take(cells)
            if order is not None:
                hit &= (found < 0) | (order.take(cells) < order.take(found))
            found = np.where(hit, cells, found)
        return found


def edge(index: Values, lower: Values, upper: Values, step: Values, count: Values) -> Values:
    """The edge of that index along one axis."""
    return np.where(index >= count, upper, lower + index * step)


def summed(marked: Bools) -> Floats:
    """The flat summed-area table, which has one entry more than there are cells along each axis."""
    table = np.zeros(np.add(marked.shape, 1))
    table[(slice(1, None),) * marked.ndim] = marked
    for axis in range(marked.ndim):
        np.cumsum(table, axis, out=table)
    return table.ravel()


def table_strides(shape: Sequence[int]) -> Ints:
    """How far apart neighbours along each axis are in such a table."""
    return np.cumprod([1, *(size + 1 for size in shape[:0:-1])])[::-1]


def count_in(
    read: Callable[[Values], Values], first: Values, stop: Values, start: Values = 0
) -> Values:
    """The marked cells in blocks, from their ranges of indices (axis, block) times the strides."""
    if not len(first):
        return read(start)
    upper, lower = (count_in(read, first[1:], stop[1:], start + end[0]) for end in (stop, first))
    return upper - lower
