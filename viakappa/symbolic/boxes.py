"""Batches of boxes (box, end, variable), whose sides may be without end."""

from collections.abc import Iterable

import numpy as np

from viakappa.arguments import Bools, Floats, Ints
from viakappa.symbolic.intervals import Interval

#: Sides are not cut beyond these sizes, so that their squares are still floats.
_NARROWEST, _FARTHEST = 1e-150, 1e150


def by_variable(indices: Iterable[int], boxes: Floats) -> dict[int, Interval]:
    """Each side of the boxes, under its variable's index."""
    sides = np.ascontiguousarray(boxes.T)
    return {j: Interval(*side) for j, side in zip(indices, sides, strict=True)}


def middles(boxes: Floats) -> Floats:
    """Where to cut. A side without end is cut twice as far out each time, passing through 0."""
    lo, hi = boxes[:, 0], boxes[:, 1]
    upward = np.where(lo < 0, 0.0, 2 * lo + 1)
    downward = np.where(hi > 0, 0.0, 2 * hi - 1)
    return np.where(hi == np.inf, upward, np.where(lo == -np.inf, downward, lo / 2 + hi / 2))


def widths(boxes: Floats) -> Floats:
    """The length of each side. One without end counts as long as its next cut is far."""
    lengths = boxes[:, 1] - boxes[:, 0]
    finite = np.isfinite(lengths)
    return lengths if finite.all() else np.where(finite, lengths, 2 * np.abs(middles(boxes)) + 1)


def splittable(boxes: Floats) -> Bools:
    """Which sides can still be cut in two."""
    cuts = middles(boxes)
    between = (boxes[:, 0] < cuts) & (cuts < boxes[:, 1])
    return np.asarray(between & (np.abs(cuts) < _FARTHEST) & (widths(boxes) > _NARROWEST))


def bisect(boxes: Floats, sides: Ints) -> Floats:
    """Both halves of each box, cut across the given side."""
    rows = np.arange(len(boxes))
    halves = np.repeat(boxes, 2, axis=0)
    halves[2 * rows, 1, sides] = halves[2 * rows + 1, 0, sides] = middles(boxes)[rows, sides]
    return halves
