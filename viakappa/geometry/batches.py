"""Many points against many rows: in blocks that stay small, or in cells that few rows can cut."""

from collections.abc import Iterator

import numpy as np

from viakappa.arguments import Floats, Ints
from viakappa.geometry.tolerance import ROUNDING, or_one

#: Cells along each axis, by dimension.
_SIDES = {2: 32, 3: 16}


def blocks(rows: int, columns: int, budget: int = 2**16) -> Iterator[slice]:
    """Slices of rows, so that a rows × columns temporary stays small."""
    size = max(budget // max(columns, 1), 8)
    return (slice(start, start + size) for start in range(0, rows, size))


def heights_of(points: Floats, normals: Floats) -> Floats:
    """The greatest value of each normal on the points."""
    heights = np.empty(len(normals))
    for block in blocks(len(normals), len(points)):
        heights[block] = (normals[block] @ points.T).max(axis=1)
    return heights


def worth_sorting(points: Floats, rows: int) -> bool:
    """Whether sorting the points into cells costs less than it saves, and cannot overflow."""
    large = rows >= 200 and len(points) >= 50_000 and points.shape[1] in _SIDES
    return large and bool(max(points.max(), -points.min()) < 1e100)


def cells(points: Floats, affine: Floats) -> Iterator[tuple[Ints, Floats, Floats]]:
    """Each occupied cell's points, and for each row [a, −b] bounds on a·x − b over the cell."""
    columns = np.ascontiguousarray(points.T)
    side, lower = _SIDES[len(columns)], columns.min(axis=1)
    size = or_one((columns.max(axis=1) - lower) / side)
    key = np.zeros(len(points), dtype=np.int16)
    for column, start, step in zip(columns, lower, size, strict=True):
        key = key * side + np.minimum(((column - start) / step).astype(np.int16), side - 1)
    order, counts = key.argsort(kind="stable"), np.bincount(key)
    occupied = np.flatnonzero(counts)
    places = np.column_stack(np.unravel_index(occupied, (side,) * len(columns)))
    centres = np.column_stack([lower + (places + 0.5) * size, np.ones(len(occupied))])
    terms = np.append(np.abs(lower) + side * size, 1)
    reach = np.abs(affine) @ (np.append(size / 2, 0) + ROUNDING * terms)
    by_cell = np.split(order, counts[occupied].cumsum()[:-1])
    for members, centre in zip(by_cell, centres, strict=True):
        middle = affine @ centre
        yield members, middle - reach, middle + reach
