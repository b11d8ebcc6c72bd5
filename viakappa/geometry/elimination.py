"""Fourier–Motzkin elimination."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from viakappa.arguments import Floats
from viakappa.geometry.tolerance import ROUNDING, denoised, largest, or_one


class Tables(NamedTuple):
    """Inequalities and equalities, each as a row [coefficients, bound]."""

    rows: Floats
    planes: Floats


def eliminated(
    tables: Tables, scale: Floats, pruned: Callable[[Tables], Tables], most_pairs: int
) -> Tables | None:
    """The constraints without their last variables, whose typical sizes are `scale`.

    `pruned` drops redundant rows. The result is None if a step would have to combine more than
    `most_pairs` pairs of rows.
    """
    rows, planes = tables
    m = rows.shape[1] - 1 - len(scale)
    while len(scale):
        shares = np.abs(planes[:, m:-1]) * scale
        if shares.any():
            shares = shares / or_one(shares.sum(axis=1, keepdims=True))
            plane, j = (int(i) for i in np.unravel_index(shares.argmax(), shares.shape))
            pivot, planes = planes[plane] / planes[plane, m + j], np.delete(planes, plane, axis=0)
            rows, planes = (_sum(table, -table[:, [m + j]] * pivot) for table in (rows, planes))
        else:
            pairs = (rows[:, m:-1] > 0).sum(axis=0) * (rows[:, m:-1] < 0).sum(axis=0)
            j = int(pairs.argmin())
            if pairs[j] > most_pairs:
                return None
            before, rows = len(rows), _combined(rows, m + j)
            if len(rows) > before or len(scale) == 1:
                rows, planes = pruned(Tables(rows, planes))
        rows, planes = np.delete(rows, m + j, axis=1), np.delete(planes, m + j, axis=1)
        scale = np.delete(scale, j)
    return Tables(rows, planes)


def _combined(rows: Floats, column: int) -> Floats:
    """Every sum of an upper and a lower bound on one variable in which that variable cancels."""
    signs = np.sign(rows[:, column])
    scaled = rows / or_one(np.abs(rows[:, [column]]))
    sums = _sum(scaled[signs > 0, None], scaled[None, signs < 0]).reshape(-1, rows.shape[1])
    sums = sums[sums[:, :-1].any(axis=1)]
    return np.vstack([rows[signs == 0], sums / largest(sums[:, :-1])])


def _sum(first: Floats, second: Floats) -> Floats:
    """A sum of rows in which coefficients that cancel come out as exactly 0."""
    level = np.append(np.full(first.shape[-1] - 1, ROUNDING), 1e-15)
    return denoised(first + second, level * (np.abs(first) + np.abs(second)), 1.0)
