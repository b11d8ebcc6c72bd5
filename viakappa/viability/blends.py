"""Curves and scenes in the form that a search needs: evaluated on many small grids at once."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from viakappa.arguments import Bools, Floats, Ints
from viakappa.embedding.evaluation import evaluate
from viakappa.embedding.family import Shape
from viakappa.embedding.interpolant import Interpolant
from viakappa.embedding.kernel import Kernel
from viakappa.embedding.products import staggered
from viakappa.embedding.scene import Scene
from viakappa.viability.chord_bounds import Axis


class Blend(ABC):
    """For each member, the weighted mean at (t, q, …) of values that are given at its landmarks.

    With the landmarks themselves for values, that is the curve or the scene. A search blends each
    landmark's deficit along with them. A patch is a small grid of (t, q, …) for one member.

    Attributes
    ----------
    axes : list of Axis
        For t, and then for each q.
    landmarks : (member, landmark, component)
        All of a member's landmarks, in a flat list.
    cost : int
        About how many numbers one patch reads.
    """

    axes: list[Axis]
    landmarks: Floats
    cost: int

    @abstractmethod
    def load(self, values: Floats) -> None:
        """Set the values (member, landmark, column) to blend."""

    @abstractmethod
    def patches(self, members: Ints, nodes: Sequence[Floats]) -> Floats:
        """The blend (patch, *grid, column), given the nodes (patch, node) along each axis."""

    @abstractmethod
    def near(self, marked: Bools) -> Bools:
        """Which initial cells (member, *cell) the marked landmarks (member, landmark) affect."""

    @abstractmethod
    def position(self, landmarks: Ints) -> Floats:
        """Where, as (landmark, axis), these landmarks weigh most."""


class StackedBlend(Blend):
    """Landmarks (member, landmark, *sites, component), with one kernel for each middle axis."""

    def __init__(self, landmarks: Floats, kernels: Sequence[Kernel]) -> None:
        self._kernels, self._shape = kernels, landmarks.shape[:-1]
        self.axes = [Axis.of([kernel]) for kernel in kernels]
        self.landmarks = landmarks.reshape(len(landmarks), -1, landmarks.shape[-1])
        # A wide kernel is tabulated once, so that a patch reads only a few rows of the table.
        self._stencils = [
            Interpolant(k) if min(k.width, 37 * k.scale) > 200 else k for k in kernels
        ]
        self.cost = (landmarks.shape[-1] + 9) * math.prod(
            stencil.width + int(axis.first_width) * getattr(stencil, "density", 1)
            for stencil, axis in zip(self._stencils, self.axes, strict=True)
        )

    def load(self, values: Floats) -> None:
        table = values.reshape(*self._shape, -1)
        for axis, stencil in enumerate(self._stencils, 1):
            if isinstance(stencil, Interpolant):
                rows = np.moveaxis(table, axis, 0)
                nodes = stencil.nodes(np.ascontiguousarray(rows).reshape(len(rows), -1))
                table = np.moveaxis(nodes.reshape(-1, *rows.shape[1:]), 0, axis)
        self._table = np.ascontiguousarray(table)

    def patches(self, members: Ints, nodes: Sequence[Floats]) -> Floats:
        # Along each axis, a patch is a small matrix of weights times a window of the table's rows.
        count, rows, matrices = len(members), members, []
        for stencil, at, size in zip(self._stencils, nodes, self._table.shape[1:], strict=False):
            first, weights = stencil.taps(at.ravel())
            first = first.reshape(at.shape)
            matrix = staggered(((first - first[:, :1]) % size).ravel(), weights)
            length = matrix.shape[1]
            matrices.append(matrix.reshape(count, -1, length))
            window = (first[:, :1] + np.arange(length)) % size
            rows = (rows.reshape(count, -1, 1) * size + window[:, None]).reshape(count, -1)
        block = self._table.reshape(-1, self._table.shape[-1]).take(rows, axis=0)
        done = 1
        for matrix in matrices:
            block = matrix[:, None] @ block.reshape(count, done, matrix.shape[2], -1)
            done *= matrix.shape[1]
        return block.reshape(count, *(at.shape[1] for at in nodes), -1)

    def near(self, marked: Bools) -> Bools:
        marked = marked.reshape(self._shape)
        for index, (kernel, axis) in enumerate(zip(self._kernels, self.axes, strict=True), 1):
            width, reach, n = int(axis.first_width), min(kernel.reach, kernel.n), kernel.n
            starts = np.arange(0, max(axis.span, 1), width)
            totals = np.insert(marked.cumsum(axis=index, dtype=np.int32), 0, 0, axis=index)
            low, high = starts - reach, starts + width + reach + 1
            # A closed curve's window wraps round to the other end.
            shifts = (-n, 0, n) if kernel.closed else (0,)
            marked_before = partial(totals.take, axis=index, mode="clip")
            hits = [marked_before(high + shift) > marked_before(low + shift) for shift in shifts]
            marked = np.any(hits, axis=0)
        return marked

    def position(self, landmarks: Ints) -> Floats:
        return np.column_stack(np.unravel_index(landmarks, self._shape[1:])).astype(float)


class NestedBlend(Blend):
    """One scene whose shapes each have their own κ, length and closure."""

    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        levels = list(_levels([scene]))[::-1]
        self.axes = [Axis.of([_kernel(part) for part in level]) for level in levels]
        families = [part.family for part in levels[0] if isinstance(part, Shape)]
        rows = [family.landmarks.reshape(len(family.landmarks), -1) for family in families]
        self._ends = np.cumsum([len(part) for part in rows])
        self.landmarks = np.concatenate(rows)[None]
        self.cost = 5 ** (len(levels) - 1) * len(rows) * (self.landmarks.shape[-1] + 1)

    def load(self, values: Floats) -> None:
        self._values = np.split(values[0], self._ends[:-1])

    def patches(self, members: Ints, nodes: Sequence[Floats]) -> Floats:
        return self._part_at(self._scene, iter(self._values), nodes)

    def _part_at(
        self, part: Shape | Scene, values: Iterator[Floats], nodes: Sequence[Floats]
    ) -> Floats:
        kernel, at = _kernel(part), nodes[-1]
        if isinstance(part, Shape):
            samples = evaluate(next(values), kernel.kappa, kernel.closed, at.ravel())
            return samples.reshape(*at.shape, -1)
        inner = np.array([self._part_at(each, values, nodes[:-1]) for each in part.family.parts])
        weights = evaluate(np.eye(kernel.n), kernel.kappa, kernel.closed, at.ravel())
        return np.asarray(np.einsum("jn...c,nqj->n...qc", inner, weights.reshape(*at.shape, -1)))

    def near(self, marked: Bools) -> Bools:
        cells = [math.ceil(max(axis.span, 1) / axis.first_width) for axis in self.axes]
        return np.full((1, *cells), marked.any())

    def position(self, landmarks: Ints) -> Floats:
        return np.zeros((len(landmarks), len(self.axes)))


def _levels(parts: Sequence[Shape | Scene]) -> Iterator[Sequence[Shape | Scene]]:
    """These parts, then all of their parts, and so on down to the shapes."""
    yield parts
    if inner := [each for part in parts if isinstance(part, Scene) for each in part.family.parts]:
        yield from _levels(inner)


def _kernel(part: Shape | Scene) -> Kernel:
    if isinstance(part, Shape):
        return Kernel.of(len(part.family.landmarks), part.kappa, part.family.closed)
    return Kernel.of(len(part.family.parts), part.eta, part.family.closed)
