"""How far outside a set a point may lie and still count as inside.

Every allowance is relative, either to the set's width or to the terms of a sum, so that rescaling
a coordinate changes no answer. The "terms" of a sum are the sum of their magnitudes, such as
|a| · |x| + |b| for a · x − b. Its rounding error is a small multiple of that.
"""

import contextlib
from collections.abc import Iterator
from typing import Final

import numpy as np

from viakappa.arguments import Floats, number
from viakappa.errors import InputError, LimitError

#: The default `tol`, relative to the set's width in the direction concerned.
DEFAULT: Final = 1e-9
#: Allowed instead where that width is zero or infinite, relative to the terms compared.
ROUNDING: Final = 1e-12
#: The error of one short floating-point sum, relative to its terms. Always allowed.
ULPS: Final = 1e-15
#: A width under this share of the terms that it was computed from counts as zero.
FLAT: Final = 1e-13
#: What a proof may leave to rounding, relative to the terms compared at a point: on a box, whose
#: faces are exact, and on any other set, whose faces were computed from rounded numbers.
ON_BOXES, ON_OTHERS = 4e-15, 5e-14


def checked(tol: float | None) -> float:
    """A caller's `tol`, or the default."""
    value = DEFAULT if tol is None else number(tol, "tol")
    if value >= 1:
        raise InputError(f"tol is a share of the set's width and must be under 1, but got {tol}.")
    return value


@contextlib.contextmanager
def in_range(what: str) -> Iterator[None]:
    """Refuse a result that overflows, since ∞ or NaN in its place would be a wrong answer."""
    try:
        with np.errstate(over="raise"):
            yield
    except (FloatingPointError, OverflowError):
        raise LimitError(f"{what} needs numbers beyond 1e308. Rescale the coordinates.") from None


def length(vectors: Floats) -> Floats:
    """The Euclidean length along the last axis, even where its square is out of range."""
    size = or_one(largest(vectors))
    return np.asarray(np.linalg.norm(vectors / size, axis=-1) * size[..., 0])


def mapped(rows: Floats, matrix: Floats, offset: Floats | float = 0.0) -> Floats:
    """``matrix @ row + offset`` for each row, and exactly 0 where the terms cancel."""
    terms = np.abs(rows) @ np.abs(matrix.T) + np.abs(offset)
    return denoised(rows @ matrix.T + offset, terms, ULPS)


def denoised(values: Floats, terms: Floats | float, level: float = FLAT) -> Floats:
    """Zero the entries that are only the rounding error of sums with these terms."""
    return np.where(np.abs(values) <= level * terms, 0.0, values)


def largest(values: Floats) -> Floats:
    """The greatest magnitude along the last axis, which is kept."""
    return np.asarray(np.abs(values).max(axis=-1, keepdims=True, initial=0.0))


def or_one(scale: Floats) -> Floats:
    """The scale, with 1 in place of 0, ∞ and NaN, so that it is safe to divide by."""
    return np.where((scale > 0) & np.isfinite(scale), scale, 1.0)
