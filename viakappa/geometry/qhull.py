"""Facets and extreme points of a cloud that is full-dimensional and well rounded."""

import bisect
import contextlib
import math

import numpy as np
import scipy.sparse
import scipy.spatial

from viakappa.arguments import Bools, Floats, Ints
from viakappa.errors import LimitError, SolverError
from viakappa.geometry.batches import blocks
from viakappa.geometry.lp import Programme

#: The most vertices or simplicial facets that a conversion may produce.
LIMIT = 200_000
#: Up to this dimension, facets are usually cheaper than linear programmes.
LOW_DIMENSION = 6


def too_large(what: str) -> LimitError:
    """The error for a conversion past the limit."""
    return LimitError(
        f"{what} could exceed the limit of {LIMIT:,} vertices or facets. Project the set onto "
        "fewer coordinates first; contains, support and sample work on it as it is."
    )


def convex_hull(cloud: Floats, limit: int = LIMIT) -> scipy.spatial.ConvexHull:
    """Qhull's result in two or more dimensions, unless growing subsets show it to be too large."""
    n, d = cloud.shape
    shuffled = cloud[np.random.default_rng(0).permutation(n)] if d > 3 else cloud
    size, share = d + 1, 4.0
    while d > 3:
        # The subset's share of the upper bound predicts how many more points are safe to add.
        sizes = range(size + 1, n + 1)
        gain = bisect.bisect(sizes, int(4 * limit / share), key=lambda m: most_facets(m, d))
        if size + gain == n:
            break
        size += max(gain, 1)
        found = limit + 1 if d > 16 else len(_qhull(shuffled[:size], "QJ").simplices)
        if found > limit:
            raise too_large(f"The hull of {n:,} points in {d} dimensions")
        share = found / most_facets(size, d)
    return _qhull(cloud, "Qx Q12" if d > 4 else "Q12")


def most_facets(n: int, d: int) -> int:
    """McMullen's upper bound on the facets of n points in d dimensions."""
    return math.comb(n - (d + 1) // 2, d // 2) + math.comb(n - d // 2 - 1, (d - 1) // 2)


def facet_normals(cloud: Floats, noise: float, limit: int = LIMIT) -> Floats:
    """One outward unit normal for each facet. Points within `noise` of a plane count as on it."""
    if cloud.shape[1] < 2:
        return np.array([[1.0], [-1.0]])[: 2 * cloud.shape[1], : cloud.shape[1]]
    hull = convex_hull(cloud, limit)
    planes, corners = np.unique(hull.equations, axis=0), cloud[hull.vertices]
    # Rounding splits a facet into pieces; keep one plane for each maximal set of corners.
    reach = 4 * noise * np.abs(corners).max()
    if len(planes) * len(corners) > 10**9:
        return planes[:, :-1]
    touching = scipy.sparse.vstack(
        [
            scipy.sparse.csr_array(planes[block, :-1] @ corners.T + planes[block, -1:] >= -reach)
            for block in blocks(len(planes), len(corners), 2**20)
        ],
        format="csr",
        dtype=np.int32,
    )
    counts = np.diff(touching.indptr)
    keep = np.ones(len(planes), dtype=bool)
    for plane in np.argsort(-counts, kind="stable")[: int((counts > cloud.shape[1]).sum())]:
        if keep[plane]:
            keep &= touching @ touching[[plane]].toarray()[0] < counts
            keep[plane] = True
    return planes[keep, :-1]


def extreme_points(cloud: Floats, noise: float, rays: Floats | None = None) -> Ints:
    """Which points are not, within `noise`, a convex combination of the others plus the rays."""
    rays = np.empty((0, cloud.shape[1])) if rays is None else rays
    candidates, outward = _candidates(cloud, bounded=not len(rays))
    points, outward = cloud[candidates], outward[candidates]
    reach = 4 * noise * np.abs(points).max(initial=0.0)
    doubtful = np.empty(len(points), dtype=bool)
    for block in blocks(len(points), len(points), 2**20):
        blur = reach * np.abs(outward[block]).sum(axis=1)
        floor = np.vecdot(outward[block], points[block]) - blur
        doubtful[block] = (outward[block] @ points.T >= floor[:, None]).sum(axis=1) > 1
    doubtful |= (outward @ rays.T > 0).any(axis=1)
    lifted = np.block([[points, np.ones((len(points), 1))], [rays, np.zeros((len(rays), 1))]])
    return candidates[irredundant(lifted, np.flatnonzero(doubtful), reach)[: len(points)]]


def _candidates(cloud: Floats, *, bounded: bool) -> tuple[Ints, Floats]:
    """The points that may be extreme, and for every point a direction in which it may be."""
    n, d = cloud.shape
    if d == 0:
        return np.arange(1), cloud
    if d == 1:
        return np.unique([cloud.argmin(), cloud.argmax()]), cloud
    if bounded and d <= LOW_DIMENSION and n > d + 1:
        with contextlib.suppress(LimitError):
            hull, outward = convex_hull(cloud, LIMIT // 10), np.zeros_like(cloud)
            np.add.at(outward, hull.simplices, hull.equations[:, None, :-1])
            return np.sort(hull.vertices), outward
    return np.sort(np.unique(cloud, axis=0, return_index=True)[1]), cloud


def irredundant(vectors: Floats, doubtful: Ints, reach: float) -> Bools:
    """Which vectors remain once each doubtful one that the others add up to is dropped.

    Each test minimises the 1-norm of the residual over non-negative weights. A vector goes only if
    the weights returned really rebuild it, so a solver's slip can only leave a spare one in.
    """
    n, d = vectors.shape
    keep = np.ones(n + 2 * d, dtype=bool)
    programme = Programme(np.hstack([vectors.T, np.eye(d), -np.eye(d)]))
    cost = np.repeat([0.0, 1.0], [n, 2 * d])
    for i in doubtful[::-1]:
        keep[i] = False
        ceilings = np.where(keep, np.inf, 0.0)
        solution = programme.solve(cost, (vectors[i], vectors[i]), (0.0, ceilings))
        if solution.status != "optimal":
            raise SolverError(
                f"The LP solver ended as {solution.status!r} on a solvable programme."
            )
        weights = np.maximum(solution.x[:n], 0) * keep[:n]
        keep[i] = np.abs(weights @ vectors - vectors[i]).max() > reach
    return keep[:n]


def _qhull(cloud: Floats, options: str) -> scipy.spatial.ConvexHull:
    try:
        return scipy.spatial.ConvexHull(cloud, qhull_options=options)
    except scipy.spatial.QhullError as error:
        raise SolverError(
            f"Qhull could not build the facets ({str(error).strip().splitlines()[0]}). The points "
            "may be almost coincident; round them, or drop near-duplicates."
        ) from error
