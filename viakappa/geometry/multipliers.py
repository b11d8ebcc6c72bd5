"""Multipliers that make a quadratic form negative definite."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
import scipy.optimize
import scipy.sparse

from viakappa.arguments import Floats

#: A quadratic form, as the coefficient of each product of two unknowns.
Entries: TypeAlias = list[tuple[int, int, float]]
#: The share of its terms by which the greatest eigenvalue must be negative. The rounding of the
#: coefficients, of their sums and of LAPACK's eigenvalues is far less.
_CLEARANCE = 1e-11


def can_be_made_negative(goal: Entries, forms: Sequence[tuple[Entries, bool]], size: int) -> bool:
    """Whether multiples of the forms were found that, added to the goal, make it negative definite.

    A form that comes with False gets no negative multiple. The search minimises a soft maximum of
    the eigenvalues, which is convex in the multipliers, and hardens it step by step.
    """
    start = _rows([goal], size).toarray()[0]
    rows = _rows([entries for entries, _ in forms], size)
    least = np.array([-np.inf if equal else 0.0 for _, equal in forms])

    def softened(multipliers: Floats, softness: float) -> tuple[float, Floats]:
        values, axes = np.linalg.eigh((start + multipliers @ rows).reshape(size, size))
        weights = np.exp((values - values[-1]) / softness)
        blend = (axes * (weights / weights.sum())) @ axes.T
        return values[-1] + softness * np.log(weights.sum()), rows @ blend.ravel()

    multipliers = np.zeros(len(forms))
    for softness in 10.0 ** -np.arange(1, 9):
        found = scipy.optimize.minimize(
            softened,
            multipliers,
            args=(softness,),
            jac=True,
            method="L-BFGS-B",
            bounds=scipy.optimize.Bounds(np.maximum(least, -1e4), 1e4),
            options={"maxiter": 80, "ftol": 1e-3 * softness, "gtol": 1e-12},
        )
        multipliers = np.maximum(found.x, least)
        terms = np.abs(start) + np.abs(multipliers) @ abs(rows)
        greatest = np.linalg.eigvalsh((start + multipliers @ rows).reshape(size, size))[-1]
        if greatest < -_CLEARANCE * np.linalg.norm(terms):
            return True
        if found.fun > 2 * softness * np.log(size):
            break
    return False


def _rows(forms: Sequence[Entries], size: int) -> scipy.sparse.csr_array:
    """Each form's symmetric matrix as one flat row, scaled so that its largest entry is about 1."""
    rows, columns, values = list[int](), list[int](), list[float]()
    for row, entries in enumerate(forms):
        scale = 2 * max((abs(value) for *_, value in entries), default=1.0)
        for i, j, value in entries:
            rows += [row, row]
            columns += [i * size + j, j * size + i]
            values += [value / scale] * 2
    return scipy.sparse.csr_array((values, (rows, columns)), shape=(len(forms), size * size))
