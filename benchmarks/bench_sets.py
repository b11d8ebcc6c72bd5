"""Membership in a hull, set-up included, beside SciPy's Delaunay and linprog."""

import subprocess
import sys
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


def first_calls(reach):
    """Print the share inside and the two times, as the first work of this process."""
    cloud, queries = RNG.normal(size=(1000, 3)), RNG.uniform(-reach, reach, (10**6, 3))
    vk.Hull  # noqa: B018 (the import is lazy, and is not to be timed)
    spent = seconds(partial(ours, cloud, queries), partial(delaunay, cloud, queries), repeats=1)
    print(ours(cloud, queries).mean(), *spent)


def fresh_processes():
    heading(
        "1000 normal points in 3-D, a million queries, in a fresh process",
        "queries uniform within",
        "inside",
        "Delaunay's time ÷ ours",
    )
    for reach in (2, 3, 4, 6):
        command = [sys.executable, __file__, str(reach)]
        runs = [subprocess.check_output(command, text=True).split() for _ in range(3)]
        inside, mine, theirs = np.array(runs, dtype=float).min(axis=0)
        row(f"±{reach}", f"{inside:.0%}", theirs / mine)


def main():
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
    fresh_processes()


if __name__ == "__main__":
    if len(sys.argv) > 1:
        first_calls(float(sys.argv[1]))
    else:
        main()
