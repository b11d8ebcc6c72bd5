"""Upper bounds on an obligation's goals over a batch of boxes."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from viakappa.arguments import Bools, Floats, Ints
from viakappa.invariance.nonlinear.obligations import Goal, Obligation
from viakappa.symbolic.boxes import by_variable, middles, widths
from viakappa.symbolic.enclosures import Enclosures, Surroundings, at_points
from viakappa.symbolic.graph import Node
from viakappa.symbolic.intervals import DEFINED, Interval, add, multiply


class Bound(NamedTuple):
    """For each box: a sure upper bound, and guesses that only guide the search.

    `value` is about the goal's value at `centre`, where it seems worst, and NaN if it is undefined
    there. `steepness` (box, variable) is the size of its slopes.
    """

    upper: Floats
    centre: Floats
    value: Floats
    steepness: Floats


class Batch:
    """Boxes over the variables `free`. `gradient` differentiates by those variables."""

    def __init__(
        self,
        claim: Obligation,
        free: list[int],
        gradient: Callable[[Node], list[Node]],
        boxes: Floats,
    ) -> None:
        self._claim, self._free, self._gradient, self._boxes = claim, free, gradient, boxes
        self.size = len(boxes)
        self.ranges = Enclosures(by_variable(free, boxes))
        self._heights = self._stack(self.ranges, claim.limits)

    @property
    def outside(self) -> Bools:
        """The boxes that surely miss the obligation's region."""
        missed = (self._heights.lo > 0).any(axis=0)
        if self._claim.surface is not None:
            missed |= self._heights.hi[-1] < 0
        return np.asarray(missed)

    @cached_property
    def surroundings(self) -> Enclosures:
        """Ranges that hold just around the boxes too."""
        return Surroundings(by_variable(self._free, self._boxes))

    def bound(self, goal: Goal) -> Bound:
        """The least of the goal's own enclosure, its hints' and its mean-value form's."""
        slopes = self._stack(self.ranges, self._gradient(goal.value))
        upper, centre, value = self._mean_value(goal.value, slopes)
        for form in (goal.value, *goal.hints):
            upper = np.fmin(upper, self.ranges(form).hi)
        steepness = np.minimum(np.maximum(-slopes.lo, slopes.hi), 1e150)
        return Bound(upper, centre.T, value, steepness.T)

    def _mean_value(self, goal: Node, slopes: Interval) -> tuple[Floats, Floats, Floats]:
        """The bound g(c) + ∇g(box) · (box − c), the point c, and g(c).

        Where a box straddles a limit h, g − λh takes the place of g. That is safe: on the region
        h ≤ 0 and λ ≥ 0, or h = 0, so g ≤ g − λh.
        """
        rows, limits = np.arange(self.size), self._claim.limits
        if limits:
            which, weights = self._multipliers(slopes)
            factor = Interval(-weights, -weights)
            normals = Interval(*(end[which, :, rows].T for end in self._normals))
            slopes = add(slopes, multiply(factor, normals))
        sides = Interval(self._boxes[:, 0].T, self._boxes[:, 1].T)
        centre = _best_centre(sides, slopes)
        centre = np.where(np.isfinite(centre), centre, middles(self._boxes).T)
        at = at_points(self._free, centre)
        total = at(goal)
        if limits:
            height = Interval(*(end[which, rows] for end in self._stack(at, limits)))
            total = add(total, multiply(factor, height))
        value = np.where(at.grade(goal) >= DEFINED, total.lo, np.nan)
        changes = multiply(slopes, add(sides, Interval(-centre, -centre)))
        for change in zip(*changes, strict=True):
            total = add(total, Interval(*change))
        return total.hi, centre, np.broadcast_to(value, self.size)

    def _multipliers(self, slopes: Interval) -> tuple[Ints, Floats]:
        """For each box, the limit and the λ that cancel most of the slope, by least squares."""
        lengths = widths(self._boxes).T
        across = (self._normals.lo + self._normals.hi) * lengths
        along = (slopes.lo + slopes.hi) * lengths
        overlap = (across * along).sum(axis=1)
        weights = overlap / (across**2).sum(axis=1)
        usable = (self._heights.hi > 0) & (weights > 0)
        usable[-1] |= self._claim.surface is not None
        usable &= np.isfinite(weights)
        which = np.where(usable, weights * overlap, 0.0).argmax(axis=0)
        return which, np.where(usable, weights, 0.0)[which, np.arange(self.size)]

    @cached_property
    def _normals(self) -> Interval:
        """The limits' gradients (limit, variable, box)."""
        slopes = [slope for limit in self._claim.limits for slope in self._gradient(limit)]
        shape = (-1, len(self._free), self.size)
        return Interval(*(end.reshape(shape) for end in self._stack(self.ranges, slopes)))

    def _stack(self, ranges: Enclosures, nodes: Sequence[Node]) -> Interval:
        """The nodes' enclosures as one interval (node, box)."""
        lo, hi = np.empty((2, len(nodes), self.size))
        for i, node in enumerate(nodes):
            lo[i], hi[i] = ranges(node)
        return Interval(lo, hi)


def _best_centre(sides: Interval, slopes: Interval) -> Floats:
    """Baumann's centre, which makes the upper bound least. It is a corner if g is monotone.

    Any point of the box gives a true bound.
    """
    share = slopes.hi / (slopes.hi - slopes.lo)
    share = np.where(np.isnan(share), 0.5, share)
    between = np.clip(sides.lo + share * (sides.hi - sides.lo), sides.lo, sides.hi)
    return np.asarray(np.select([slopes.lo >= 0, slopes.hi <= 0], [sides.hi, sides.lo], between))
