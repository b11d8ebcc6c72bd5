"""Vertices and facets of {z : G z ≤ 1}, read off the hull of 0 and the rows of G, its polar."""

import numpy as np
import scipy.linalg

from viakappa.arguments import Floats, Ints
from viakappa.geometry import qhull
from viakappa.geometry.batches import heights_of
from viakappa.geometry.normalised_frame import Frame, echelon
from viakappa.geometry.polyhedron import Polyhedron
from viakappa.geometry.tolerance import ROUNDING, ULPS, denoised, largest, or_one


def needed_rows(polar: Floats, noise: float) -> Ints:
    """The rows that are not redundant: the extreme points of the polar, other than 0."""
    used = polar.any(axis=0)
    cloud = np.vstack([np.zeros(used.sum()), polar[:, used]])
    corners = qhull.extreme_points(cloud, noise)
    return corners[corners > 0] - 1


def independent_rows(rows: Floats, rank: int) -> Ints:
    """`rank` rows that span all the others."""
    if not rank:
        return np.arange(0)
    pivots = scipy.linalg.qr((rows / largest(rows)).T, mode="r", pivoting=True)[1]
    return np.sort(pivots[:rank]).astype(np.intp)


def generators(polar: Floats, noise: float) -> tuple[Floats, Floats, Floats]:
    """Vertices, rays and lines. Each facet of the polar is a vertex, or a ray if it holds 0."""
    used = polar.any(axis=0)
    axes = np.eye(polar.shape[1])
    if not used.any():
        return np.zeros((1, polar.shape[1])), axes[:0], axes
    cloud = np.vstack([np.zeros(used.sum()), polar[needed_rows(polar, noise)][:, used]])
    normals = qhull.facet_normals(cloud, noise)
    heights = heights_of(cloud, normals)
    finite = heights > 1e-12 * np.abs(cloud).max()
    normals = normals @ axes[used]
    return normals[finite] / heights[finite, None], normals[~finite], axes[~used]


def points_and_rays(polyhedron: Polyhedron, frame: Frame, polar: Floats) -> tuple[Floats, Floats]:
    """The polyhedron's points and rays in x. Each line becomes two rays, made sparse."""
    corners, rays, lines = generators(polar, frame.noise)
    rays, lines = (vectors @ frame.basis / frame.scale for vectors in (rays, lines))
    lines = echelon(lines)
    for line in lines:
        rays = rays - np.outer(rays[:, np.argmax(line == 1)], line)
    rays = np.vstack([rays, lines, -lines])
    rays = denoised(rays, largest(rays), 10 * ROUNDING) * frame.scale
    return _polished(frame.back(corners), polyhedron, frame.scale), rays / or_one(largest(rays))


def _polished(points: Floats, polyhedron: Polyhedron, scale: Floats) -> Floats:
    """Vertices moved onto their rows, which undoes the rounding of the frame.

    This is what makes the corners of a polytope with simple coefficients come out simple.
    """
    if len(points) > 5000:
        return points
    points, rows = points.copy(), polyhedron.A * scale
    norms = or_one(largest(rows))[:, 0]
    for point in points:
        slack = (polyhedron.b - polyhedron.A @ point) / norms
        active = np.abs(slack) <= 1e-13 * (polyhedron.terms(point) / norms + 1)
        if active.any():
            step = np.linalg.lstsq(rows[active] / norms[active, None], slack[active], rcond=1e-6)[0]
            point[:] = denoised(point + step * scale, scale, ULPS)
    return points
