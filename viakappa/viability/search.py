"""Branch and bound over t and q: for the first exit from a set, and for the least margin."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from viakappa.arguments import Bools, Floats, Ints
from viakappa.embedding.evaluation import bounding_box, exact_centre
from viakappa.sets.base import ConvexSet
from viakappa.viability.fields import Field
from viakappa.viability.slacks import Slacks

#: Points that one curve or scene may cost: this many, and `BUDGET_PER_LANDMARK` for each landmark.
BUDGET, BUDGET_PER_LANDMARK = 5_000_000, 200
#: A computed point is within this share of the landmarks' spread from the true one.
ERROR = 5e-14
#: A first exit is located to this many landmark steps.
RESOLUTION = 1e-9


@dataclass(frozen=True)
class _Batch:
    """Cells split into children: the blend at their corners, and the bound's constants."""

    members: Ints
    nodes: list[Floats]
    points: Floats
    deficits: Floats
    p: float
    P: float
    widths: Floats

    def bound(self, slack: Floats) -> Floats:
        """For each child, a lower bound on a slack that is known at the corners. See `axes`."""
        if math.inf == self.P:
            return _over_corners(np.full_like(slack, -np.inf))
        return _over_corners(self.p * slack - (self.P - self.p) * self.deficits)


def _over_corners(values: Floats, first: int = 1) -> Floats:
    """The least of each child's corners, from values (cell, *grid). NaN spreads."""
    for axis in range(first, values.ndim):
        lead = (slice(None),) * axis
        values = np.minimum(values[(*lead, slice(-1))], values[(*lead, slice(1, None))])
    return values


class _Search(ABC):
    """Split every open cell, level by level, until none is left."""

    def __init__(self, field: Field) -> None:
        self._field, self._count = field, len(field.landmarks)
        boxes = np.array([bounding_box(member) for member in field.landmarks])
        self._lower, self._upper = boxes[:, 0], boxes[:, 1]
        self._centre = exact_centre(self._lower, self._upper)
        size = np.maximum(-self._lower, self._upper)
        varies = self._upper > self._lower
        self._errors = ERROR * self._upper - ERROR * self._lower + 2e-16 * size * varies
        #: The members for which a cell had to be left open.
        self.unsettled = np.zeros(self._count, dtype=bool)

    @abstractmethod
    def _examine(self, batch: _Batch) -> tuple[Bools, Floats]:
        """Which children stay open, and a key for each: the lower, the more it promises."""

    @abstractmethod
    def _select(self, members: Ints, starts: Floats, keys: Floats, widths: Floats) -> Bools:
        """Which open cells are still worth splitting."""

    def _relevant(self, members: Ints, starts: Floats, widths: Floats) -> Bools:
        """The same, by a test cheap enough to repeat as results come in."""
        return np.ones(len(members), dtype=bool)

    def _followed(self, members: Ints) -> Bools | np.bool_:
        """Whether `_select` caps a member's open cells, so that it needs no budget."""
        return np.True_

    def _load(self, deficits: Floats) -> None:
        centred = self._field.landmarks - self._centre[:, None]
        self._field.load(np.concatenate([centred, deficits[..., None]], axis=-1))

    def _blend(self, members: Ints, nodes: list[Floats]) -> tuple[Floats, Floats]:
        values = self._field.patches(members, nodes)
        at = (members, *[None] * len(nodes))
        points = np.clip(values[..., :-1] + self._centre[at], self._lower[at], self._upper[at])
        return points, values[..., -1] + ERROR

    def _run(self, deficits: Floats, cost: int) -> None:
        axes = self._field.axes
        self._load(deficits)
        members, *indices = np.nonzero(self._field.near(deficits > 0))
        widths, spans = np.array([axis.first_width for axis in axes]), [axis.span for axis in axes]
        starts = np.column_stack(indices) * widths
        left = np.full(self._count, float(BUDGET + BUDGET_PER_LANDMARK * deficits.shape[1]))
        first = True
        keep = self._relevant(members, starts, widths)
        while keep.any():
            members, starts = members[keep], starts[keep]
            parts = self._parts(widths)
            each = max(math.prod(parts + 1), self._field.cost // 1000) * cost
            left -= 0 if first else np.bincount(members, minlength=self._count) * each
            spent = (left[members] < 0) & ~self._followed(members)
            spent |= widths[0] < 2.0**-46 * np.maximum(starts[:, 0], 1)
            self.unsettled[members[spent]] = True
            order = np.flatnonzero(~spent)[np.argsort(starts[~spent, 0], kind="stable")]
            children = [(members[:0], starts[:0], np.empty(0))]
            for chunk in _growing(order, max(2**20 // self._field.cost, 1)):
                chunk = chunk[self._relevant(members[chunk], starts[chunk], widths)]
                if chunk.size:
                    batch = self._split(members[chunk], starts[chunk], widths / parts, parts)
                    stays, key = self._examine(batch)
                    cell, *offsets = np.nonzero(stays)
                    corner = starts[chunk][cell] + np.column_stack(offsets) * batch.widths
                    real = ((corner < spans) | (corner == 0)).all(axis=1)
                    children.append((batch.members[cell][real], corner[real], key[stays][real]))
            members, starts, keys = map(np.concatenate, zip(*children, strict=True))
            widths, first = widths / parts, False
            keep = self._select(members, starts, keys, widths)

    def _parts(self, widths: Floats) -> Ints:
        """Into how many parts to split each axis: most go where the bound is loosest."""
        if len(widths) == 1:
            return np.array([8])
        axes = self._field.axes
        looseness = np.array([axis.alpha * (axis.span > 0) for axis in axes]) * widths
        looseness[0] = max(
            looseness[0], widths[0] * (axes[0].alpha == 0), 1e-3 * widths[0] / axes[0].first_width
        )
        return np.where(looseness > looseness.max() / 4, 4, 1)

    def _split(self, members: Ints, starts: Floats, widths: Floats, parts: Ints) -> _Batch:
        axes = self._field.axes
        nodes = [
            np.minimum(start[:, None] + width * np.arange(count + 1), axis.span)
            for start, width, count, axis in zip(starts.T, widths, parts, axes, strict=True)
        ]
        p, P = np.prod([axis.factors(h) for axis, h in zip(axes, widths, strict=True)], axis=0)
        return _Batch(members, nodes, *self._blend(members, nodes), p, P, widths)

    def _fine(self, widths: Floats, level: float) -> bool:
        """Whether cells are so small that the values at their corners rank them reliably."""
        axes = zip(self._field.axes, widths, strict=True)
        return all(axis.alpha * min(h, axis.span) < level for axis, h in axes)


class ExitSearch(_Search):
    """Whether, and where first, each member leaves the set. All have some landmark outside.

    Attributes
    ----------
    first_exit : (member,)
        A t at which the member is outside, or ∞. With `locate`, the first.
    exit_point : (member, component)

    Each member is taken to be inside for t below `safe_until`.
    """

    def __init__(
        self,
        field: Field,
        region: ConvexSet,
        outside: Bools,
        tol: float,
        locate: bool,
        safe_until: Floats | float = 0.0,
    ) -> None:
        super().__init__(field)
        self._locate, self._safe_until = locate, np.full(self._count, safe_until)
        self.first_exit = np.full(self._count, np.inf)
        self.exit_point = np.zeros_like(self._centre)
        with np.errstate(over="ignore", invalid="ignore", under="ignore"):
            self.slacks = Slacks(region, field.landmarks, outside, self._errors, tol)
            self._run(
                np.where(outside, np.fmax(self.slacks.deficits, 1e-300), 0.0), self.slacks.cost
            )

    def _examine(self, batch: _Batch) -> tuple[Bools, Floats]:
        shape, points = batch.deficits.shape, batch.points.reshape(-1, batch.points.shape[-1])
        members = np.repeat(batch.members, math.prod(shape[1:]))
        worst, best, lenient = (s.reshape(shape) for s in self.slacks(members, points, (-1, 1, 2)))
        t = np.broadcast_to(batch.nodes[0].reshape(*shape[:2], *[1] * (len(shape) - 2)), shape)
        _lower_to(
            self.first_exit, members, np.where(best < 0, t, np.inf).ravel(), self.exit_point, points
        )
        proved = batch.bound(worst) >= 0
        # On the boundary to within rounding, or NaN: no further splitting can decide such a cell.
        blurred = ~proved & (batch.bound(lenient) >= 0) & (_over_corners(worst) < 0)
        blurred |= np.isnan(_over_corners(worst))
        self.unsettled[batch.members[blurred.reshape(len(blurred), -1).any(axis=1)]] = True
        blurred &= ~(_over_corners(best) < 0)
        if len(batch.nodes) == 1:
            return ~proved & ~blurred, np.zeros(proved.shape)
        # The share of the child's length in t after which the slack, if linear, reaches 0.
        before, fall = best[:, :-1], best[:, :-1] - best[:, 1:]
        crossing = np.where(fall > 0, before / np.maximum(fall, 1e-300), np.inf)
        return ~proved & ~blurred, _over_corners(crossing, first=2)

    def _relevant(self, members: Ints, starts: Floats, widths: Floats) -> Bools:
        exits = self.first_exit[members]
        sought = starts[:, 0] < exits - RESOLUTION if self._locate else exits == np.inf
        return np.asarray(sought & (starts[:, 0] + widths[0] >= self._safe_until[members]))

    def _followed(self, members: Ints) -> Bools:
        return np.asarray((self.first_exit[members] < np.inf) & (len(self._field.axes) > 1))

    def _select(self, members: Ints, starts: Floats, keys: Floats, widths: Floats) -> Bools:
        keep = self._relevant(members, starts, widths)
        if len(widths) > 1:
            # A scene can leave along a whole front in q. Once it is known to leave, follow only
            # the earliest open cells, and the earliest that are seen to cross the boundary.
            t, beam = np.where(keep, starts[:, 0], np.inf), 32 if self._fine(widths, 1.0) else 256
            crossing = np.where(keys <= 1, t + np.maximum(keys, 0) * widths[0], np.inf)
            early = (_ranks(members, keys, t) < beam) | (_ranks(members, crossing) < 32)
            keep &= early | ~self._followed(members)
        return keep


class MarginSearch(_Search):
    """The least margin of each member, and the (t, q, …) at which it is attained."""

    def __init__(self, field: Field, margin: Callable[[Floats], Floats]) -> None:
        super().__init__(field)
        self._margin, everyone = margin, np.arange(self._count)
        with np.errstate(over="ignore", invalid="ignore", under="ignore"):
            known = self._margins(field.landmarks)
            self._load(np.zeros_like(known))
            self.where = field.position(known.argmin(axis=1))
            self.least = self._margins(
                self._blend(everyone, list(self.where.T[..., None]))[0]
            ).ravel()
            # Only landmarks below this level can pull the curve below it.
            self._level = self.least.copy()
            deficits = np.nan_to_num(np.maximum(self._level[:, None] - known, 0.0), posinf=0.0)
            self._unit = np.maximum(deficits.max(axis=1), 1e-300)
            self._run(deficits / self._unit[:, None], 1)

    def _margins(self, points: Floats) -> Floats:
        return self._margin(points.reshape(-1, points.shape[-1])).reshape(points.shape[:-1])

    def _examine(self, batch: _Batch) -> tuple[Bools, Floats]:
        values, at = self._margins(batch.points), (batch.members, *[None] * len(batch.nodes))
        cells = np.arange(len(values))
        lowest = np.unravel_index(values.reshape(len(values), -1).argmin(axis=1), values.shape[1:])
        where = np.column_stack(
            [nodes[cells, i] for nodes, i in zip(batch.nodes, lowest, strict=True)]
        )
        _lower_to(self.least, batch.members, values[(cells, *lowest)], self.where, where)
        bound = batch.bound((values - self._level[at]) / self._unit[at])
        return bound < (self.least - self._level)[at] / self._unit[at] - 1e-11, _over_corners(
            values
        )

    def _select(self, members: Ints, starts: Floats, keys: Floats, widths: Floats) -> Bools:
        # On a curve that hardly moves, the bound would keep every cell open for many levels.
        if len(widths) == 1:
            return _ranks(members, keys) < (256 if self._fine(widths, 0.1) else np.inf)
        return _ranks(members, keys) < (64 if self._fine(widths, 1.0) else 1024)


def _growing(order: Ints, most: int) -> Iterator[Ints]:
    """Chunks that start small, since an early exit makes all later cells moot."""
    start, size = 0, min(512, most)
    while start < len(order):
        yield order[start : start + size]
        start, size = start + size, min(4 * size, most)


def _ranks(members: Ints, *keys: Any) -> Ints:
    """Each cell's place among its member's, sorted by the keys, of which the last counts most."""
    order = np.lexsort((*keys, members))
    ranks = np.empty(len(order), dtype=np.intp)
    ranks[order] = np.arange(len(order)) - np.searchsorted(members[order], members[order])
    return ranks


def _lower_to(least: Floats, members: Ints, values: Floats, notes: Floats, new: Floats) -> None:
    """Lower each member's `least` to its smallest value, and note that value's row of `new`."""
    better = np.flatnonzero(values < least[members])
    np.minimum.at(least, members[better], values[better])
    winners = better[values[better] == least[members[better]]]
    notes[members[winners]] = new[winners]
