"""Coordinates in which a set is full-dimensional and well rounded, whatever its units.

Qhull refuses flat input and HiGHS has absolute tolerances; in a frame, neither matters.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from viakappa.arguments import Bools, Floats
from viakappa.geometry.polyhedron import Polyhedron
from viakappa.geometry.tolerance import FLAT, ROUNDING, ULPS, denoised, in_range, largest, or_one


@dataclass(frozen=True)
class Frame:
    """An affine map between a set's plane and z, with z = 0 inside the set.

    Attributes
    ----------
    origin : (D,)
    basis : (rank, D)
        x = origin + z @ basis.
    inverse : (D, rank)
        z = (x − origin) @ inverse.
    normals : (D − rank, D)
        The directions in which the set has no width.
    scale : (D,)
        A typical length along each coordinate.
    """

    origin: Floats
    basis: Floats
    inverse: Floats
    normals: Floats
    scale: Floats

    @property
    def rank(self) -> int:
        """The dimension of the set's plane."""
        return len(self.basis)

    @property
    def noise(self) -> float:
        """How far the rounding of x can move z."""
        spread = (np.abs(self.origin) + self.scale) @ np.abs(self.inverse)
        return max(ROUNDING, ULPS * float(spread.max(initial=0.0)))

    def into(self, points: Floats) -> Floats:
        """x to z."""
        return (points - self.origin) @ self.inverse

    def back(self, z: Floats) -> Floats:
        """z to x."""
        terms = np.abs(self.origin) + np.abs(z) @ np.abs(self.basis)
        return denoised(self.origin + z @ self.basis, terms, 10 * ULPS)

    def planes(self, normals: Floats) -> Floats:
        """Normals in z to normals in x."""
        rows = normals @ self.inverse.T * self.scale
        level = np.clip(10 * ULPS * (np.abs(self.origin) / self.scale).max(), ROUNDING, 1e-10)
        return denoised(rows, largest(rows), level) / self.scale

    def volume(self, cubes: float, side: float = 1.0) -> float:
        """The volume in x of so many cubes in z, for a full-dimensional set."""
        logarithm = np.linalg.slogdet(self.basis / self.scale)[1] + np.log(side * self.scale).sum()
        with in_range("The volume"):
            return float(np.exp(logarithm + np.log(cubes)))


def frame_of_vectors(origin: Floats, vectors: Floats) -> Frame:
    """The frame in which the vectors, each a step from the origin, have unit covariance."""
    scale = np.abs(vectors).max(axis=0, initial=0.0)
    size = np.abs(origin) + scale
    varies = scale > FLAT * size
    scale = np.where(varies, scale, or_one(size))
    # Rounding differs between coordinates, so the plane is fitted in units of that rounding.
    relative = vectors[:, varies] / size[varies]
    directions = _right_singular_vectors(relative)
    spread = np.abs(relative @ directions.T).max(axis=0, initial=0.0)
    flat = spread <= FLAT * np.abs(directions).sum(axis=1)
    rank = int((~flat).sum())
    fitted = np.zeros((int(flat.sum()), len(origin)))
    fitted[:, varies] = directions[flat] / size[varies] * scale[varies]
    normals = np.vstack([np.eye(len(origin))[~varies], echelon(fitted)]) / scale
    scaled = np.where(varies, vectors / scale, 0.0)
    if not rank:
        return Frame(origin, scaled[:0], scaled[:0].T, normals, scale)
    _, lengths, axes = np.linalg.svd(scaled, full_matrices=False)
    lengths, axes = lengths[:rank, None] / np.sqrt(len(vectors)), axes[:rank] * varies
    return Frame(origin, lengths * axes * scale, (axes / lengths / scale).T, normals, scale)


class Normalised(NamedTuple):
    """A polyhedron's frame, its rows that hold with equality, and the others as `polar` z ≤ 1."""

    frame: Frame
    tight: Bools
    polar: Floats


def normalised(polyhedron: Polyhedron) -> Normalised:
    """A polyhedron that is not empty, in a frame of its own.

    A bounded polyhedron gets its analytic centre and Dikin ellipsoid, which no affine map changes.
    """
    origin, equal = _relative_interior(polyhedron)
    scale = polyhedron.scale
    tight = polyhedron.A[equal] * scale
    tight = tight / largest(tight)
    rank = int(np.linalg.matrix_rank(tight, tol=1e3 * ROUNDING)) if len(tight) else 0
    directions = _right_singular_vectors(tight)
    basis = denoised(directions[rank:], 1.0)
    normals = echelon(directions[:rank]) / scale
    A = polyhedron.A[~equal] * scale
    rows = denoised(A @ basis.T, largest(A), ROUNDING if rank else 0.0)
    weights, unbounded = polyhedron.row_weights[~equal], polyhedron.has_unbounded_slack()
    if unbounded:
        origin = _near_the_corners(polyhedron, origin)
    slack = np.maximum(polyhedron.slack(origin), ULPS * polyhedron.terms(origin))[~equal]
    if unbounded:
        # An unbounded polyhedron has no centre, so the search adds a row that closes it off.
        step = _centre(np.vstack([rows, -weights @ rows]), np.append(slack, weights @ slack))
    else:
        step = _centre(rows, slack)
    origin, rows = origin + step @ basis * scale, rows / (slack - rows @ step)[:, None]
    axes, lengths, bounded = _principal_axes(rows)
    axes_in_x = axes @ basis
    forth, back = (axes_in_x * lengths / scale).T, axes_in_x / lengths * scale
    polar = rows @ (axes / lengths).T * bounded
    return Normalised(Frame(origin, back, forth, normals, scale), equal, polar)


def _principal_axes(rows: Floats) -> tuple[Floats, Floats, Bools]:
    """The rows' principal axes, the rows' length along each, and whether any row changes on it."""
    axes = _right_singular_vectors(rows)
    shares = np.abs(rows @ axes.T) / or_one(largest(rows))
    bounded = shares.max(axis=0, initial=0.0) > FLAT
    # Along a line in the polyhedron no row changes, and any length serves.
    lengths = np.where(bounded, np.linalg.norm(rows @ axes.T, axis=0), 1.0)
    return axes, lengths[:, None], bounded


def _relative_interior(polyhedron: Polyhedron) -> tuple[Floats, Bools]:
    """A point at which only the equalities are tight, and which rows those are."""
    start = polyhedron.point
    assert start is not None
    slack, at_start = polyhedron.slack(start), polyhedron.terms(start)
    equal = (slack <= FLAT * at_start) | (slack <= FLAT / polyhedron.row_weights)
    steps = []
    for row in np.flatnonzero(equal).tolist():
        if equal[row]:
            step = polyhedron.step_away_from(row)
            gain = -polyhedron.A @ step
            terms = at_start + np.abs(polyhedron.A) @ np.abs(step) + 1 / polyhedron.row_weights
            loose = gain > 2 * FLAT * terms
            if loose[row]:
                equal &= ~loose
                steps.append(step)
    return start + np.sum(steps, axis=0) / (len(steps) + 1), equal


def _near_the_corners(polyhedron: Polyhedron, point: Floats) -> Floats:
    """Move an inner point that lies far down a ray back to where the vertices are."""
    corner = polyhedron.total_slack(-1).point
    terms, weights = polyhedron.terms(corner) + polyhedron.terms(point), polyhedron.row_weights
    gaps = denoised(denoised(polyhedron.slack(corner), terms, ROUNDING), 1 / weights)
    ratio = (weights @ gaps) / (weights @ polyhedron.slack(point))
    return corner + ratio * (point - corner) if 0 < ratio < 0.1 else point


def _centre(rows: Floats, slack: Floats) -> Floats:
    """Newton's method for the point that maximises Σ log(slack − rows z)."""
    z = np.zeros(rows.shape[1])
    for _ in range(100 if rows.size else 0):
        scaled = rows / (slack - rows @ z)[:, None]
        step = -np.linalg.lstsq(scaled, np.ones(len(rows)), rcond=1e-15)[0]
        change = scaled @ step
        if np.linalg.norm(change) < 0.05 or change.max() <= 0:
            break
        lengths = np.geomspace(0.99, 1e-3, 24) / change.max()
        z = z + step * lengths[np.log1p(-np.outer(lengths, change)).sum(axis=1).argmax()]
    return z


def _right_singular_vectors(matrix: Floats) -> Floats:
    """All of them, as rows, however few rows the matrix has."""
    if not matrix.size:
        return np.eye(matrix.shape[1])
    return np.linalg.svd(matrix, full_matrices=matrix.shape[0] < matrix.shape[1])[2]


def echelon(rows: Floats) -> Floats:
    """Rows with the same span and as many zeros as elimination gives, to read and test well."""
    rows = rows / or_one(largest(rows))
    for i in range(len(rows)):
        pivot = np.abs(rows[i]).argmax()
        rows[i] /= rows[i, pivot]
        others = np.arange(len(rows)) != i
        rows[others] -= np.outer(rows[others, pivot], rows[i])
    return denoised(rows, largest(rows), 10 * ULPS)
