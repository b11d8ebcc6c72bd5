"""What an affine system must meet, with its controls eliminated.

At a state x, some control u with G u ≤ g keeps the rows A f ≤ b just if

    λ (A f(x, 0) − b) − μ g ≤ 0    for all λ, μ ≥ 0 with λ A B + μ G = 0,

by Farkas' lemma. Fourier–Motzkin elimination lists enough such (λ, μ). With no control, each is one
row alone. For a flow b is 0, and a condition binds only where all its rows are met with equality.
"""

import contextlib
from typing import NamedTuple

import numpy as np

from viakappa.arguments import Bools, Floats
from viakappa.errors import LimitError, SolverError
from viakappa.geometry import qhull
from viakappa.geometry.tolerance import ULPS, denoised, largest
from viakappa.invariance.domains import Domain
from viakappa.invariance.linear.affine import Affine, product

#: The most conditions, and the most that are worth an LP each.
_MOST_LISTED, MOST_SOLVED = 100_000, 4000
#: A vertex is found to far better than this share of the set's size.
_COARSE = 1e-6


class Conditions(NamedTuple):
    """Weights (condition, row): λ on the set's rows, and μ on those of the controls' sets."""

    on_faces: Floats
    on_controls: Floats


def conditions_of(system: Affine) -> Conditions:
    """All that may bind. Raises `LimitError` if they are too many."""
    domain, (G, _) = system.problem.state.domain, system.controls()
    faces = len(domain.b)
    table = np.vstack([product(domain.A, system.B), G])
    weights, meeting = np.eye(len(table)), None
    if system.problem.flow and table.size and (vertices := coarse_vertices(domain)) is not None:
        meeting = domain.excess(vertices) >= -coarse_error(domain, domain.A)
    for eliminated in range(1, table.shape[1] + 1):
        gains = denoised(weights @ table, weights @ np.abs(table), 4 * ULPS)
        pairs = (gains > 0).sum(axis=0) * (gains < 0).sum(axis=0)
        j = np.where(gains.any(axis=0), pairs, np.inf).argmin()
        weights = _eliminated(weights, gains[:, j], eliminated + 1)
        table = np.delete(table, j, axis=1)
        if meeting is not None:
            weights = weights[_may_meet(meeting, weights[:, :faces] > 0)]
    weights = weights[weights[:, :faces].any(axis=1)]
    return Conditions(weights[:, :faces], weights[:, faces:])


def coarse_vertices(domain: Domain) -> Floats | None:
    """The vertices if they are cheap to list. Rely on them only to within `coarse_error`."""
    if domain.dimension <= qhull.LOW_DIMENSION and np.isfinite(domain.box).all():
        with contextlib.suppress(LimitError, SolverError):
            return domain.polytope.to_hull().points
    return None


def coarse_error(domain: Domain, rows: Floats) -> Floats:
    """A generous bound on the error of each row's value at such a vertex."""
    return np.asarray(_COARSE * np.abs(rows) @ np.abs(domain.box).max(axis=0))


def _eliminated(weights: Floats, gains: Floats, most_rows: int) -> Floats:
    """The conditions in which one control has no part, or cancels between two.

    By Chernikov's rule, one made of more than `most_rows` rows follows from the others.
    """
    rising, falling = (weights[side] / np.abs(gains[side, None]) for side in (gains > 0, gains < 0))
    if len(rising) * len(falling) > 100 * _MOST_LISTED:
        raise LimitError("There are too many conditions to list.")
    one, two = (rising > 0).astype(np.float32), (falling > 0).astype(np.float32)
    sizes = one.sum(axis=1)[:, None] + two.sum(axis=1) - one @ two.T
    i, j = np.nonzero(sizes <= most_rows)
    if len(i) > min(_MOST_LISTED, 2**24 // weights.shape[1]):
        raise LimitError("There are too many conditions to list.")
    sums = rising[i] + falling[j]
    return np.vstack([weights[gains == 0], sums / largest(sums)])


def _may_meet(meeting: Bools, used: Bools) -> Bools:
    """Whether each condition's rows are all near some one vertex, given which are near each."""
    found = np.zeros(len(used), dtype=bool)
    for near in meeting:
        found |= ~used[:, ~near].any(axis=1)
    return found
