"""Membership in a hull, set-up included, beside SciPy's Delaunay and linprog."""

from functools import partial

import numpy as np
from scipy.optimize import linprog
from scipy.spatial import Delaunay

import viakappa as vk
from timing import heading, row, seconds

RNG = np.random.default_rng(0)
#: The loop over linprog is timed on this many queries, and scaled up.
LOOPED = 60


def ours(points, queries):
    return vk.Hull(points).contains(queries)


def delaunay(points, queries):
    return Delaunay(points).find_simplex(queries) >= 0


def looped(points, queries):
    rows, cost = np.vstack([points.T, np.ones(len(points))]), np.zeros(len(points))
    options = {"presolve": False}
    return np.array(
        [
            linprog(cost, A_eq=rows, b_eq=np.append(x, 1), options=options).status == 0
            for x in queries
        ]
    )


def half_inside(points, steps):
    """The steps from the centroid, scaled until half of them end in the hull."""
    hull, centre, low, high = vk.Hull(points), points.mean(axis=0), 0.0, 8.0
    for _ in range(12):
        scale = (low + high) / 2
        share = hull.contains(centre + scale * steps[:: max(len(steps) // 300, 1)]).mean()
        low, high = (scale, high) if share > 0.5 else (low, scale)
    return centre + scale * steps


def compare(case, points, steps, peer):
    queries = half_inside(points, steps)
    stride = 1 if peer is delaunay else len(queries) // LOOPED
    some, inside = queries[::stride], ours(points, queries)
    mine, theirs = seconds(partial(ours, points, queries), partial(peer, points, some), repeats=3)
    agree = np.array_equal(inside[::stride], peer(points, some))
    row(
        case,
        peer.__name__,
        f"{inside.mean():.0%}",
        f"{theirs * len(queries) / len(some) / mine:.1f}",
        agree,
    )


if __name__ == "__main__":
    heading("Hull membership", "case", "peer", "inside", "peer's time ÷ ours", "same answers")
    cloud, cube = RNG.normal(size=(1000, 3)), RNG.uniform(-1, 1, (10**6, 3))
    compare("1000 normal points in 3-D, a million queries", cloud, cube, delaunay)
    compare(
        "1000 points on a sphere, a million queries",
        cloud / np.linalg.norm(cloud, axis=1, keepdims=True),
        cube,
        delaunay,
    )
    for n, d in ((500, 20), (300, 64)):
        cloud = RNG.normal(size=(n, d))
        compare(f"{n} in {d}-D, 2000 queries", cloud, RNG.normal(size=(2000, d)), looped)
        curve = vk.KappaFamily(RNG.normal(size=(40, d)))(np.linspace(0, 39, 20_000), 1)
        compare(f"{n} in {d}-D, 20,000 on a curve", cloud, curve, looped)
