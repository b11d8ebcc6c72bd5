"""Euclidean nearest points in polyhedra, by non-negative least squares."""

import numpy as np
import scipy.optimize

from viakappa.arguments import Floats
from viakappa.errors import SolverError
from viakappa.geometry.tolerance import denoised, largest, or_one


def nearest_in_hull(points: Floats, rays: Floats, point: Floats) -> Floats:
    """Minimise |λ @ (points − point) + μ @ rays|² + (Σ λ − 1)², then rescale to Σ λ = 1.

    The first term is homogeneous, so the rescaled weights minimise it alone.
    """
    steps = points - point
    size = float(or_one(np.abs(steps).max()))
    rays = rays / or_one(largest(rays)) * size
    counted = np.repeat([1.0, 0.0], [len(points), len(rays)])
    weights = _nnls(np.vstack([np.vstack([steps, rays]).T / size, counted]))
    weights /= weights @ counted
    return np.asarray(points[0] + weights @ np.vstack([points - points[0], rays]))


def nearest_in_rows(A: Floats, b: Floats, point: Floats) -> Floats:
    """Least-distance programming, as in Lawson and Hanson's Solving Least Squares Problems.

    A result inherits the rounding error of the distance moved, so the step is repeated from it.
    """
    norms = or_one(np.linalg.norm(A, axis=1))
    A, b = A / norms[:, None], b / norms
    for _ in range(4):
        excess = denoised(A @ point - b, np.abs(A) @ np.abs(point) + np.abs(b), 1e-15)
        if excess.max() <= 0:
            break
        active = _nnls(np.vstack([-A.T, np.maximum(excess / excess.max(), -1e15)])) > 0
        step = np.linalg.lstsq(A[active], -excess[active], rcond=1e-15)[0]
        point = denoised(point + step, np.abs(point) + np.abs(step), 1e-15)
    return point


def _nnls(matrix: Floats) -> Floats:
    """The non-negative weights that bring the columns nearest to the last unit vector."""
    return non_negative_fit(matrix, np.eye(len(matrix))[-1])


def non_negative_fit(matrix: Floats, target: Floats) -> Floats:
    """The non-negative weights that bring the columns nearest to the target."""
    norms = or_one(np.linalg.norm(matrix, axis=0))
    try:
        weights, _ = scipy.optimize.nnls(matrix / norms, target, maxiter=30 * sum(matrix.shape))
    except RuntimeError as error:
        raise SolverError(f"The search for the nearest point failed: {error}") from error
    return weights / norms
