"""Uniform draws from a set. All but `by_rejection` work in a frame, with 0 inside the set."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from viakappa.arguments import Bools, Floats
from viakappa.errors import NoMethodError
from viakappa.geometry import qhull
from viakappa.geometry.gauge import Gauge


def by_simplices(corners: Floats, n: int, rng: np.random.Generator) -> Floats:
    """Exact: pick the cone over a facet by its volume, and then a point in that cone."""
    d = corners.shape[1]
    if d < 2:
        return rng.uniform(corners.min(axis=0), corners.max(axis=0), (n, d))
    if len(corners) == d + 1:
        return rng.dirichlet(np.ones(d + 1), n) @ corners
    cones = corners[qhull.convex_hull(corners).simplices]
    volumes = np.abs(np.linalg.det(cones))
    chosen = rng.choice(len(cones), n, p=volumes / volumes.sum())
    weights = rng.dirichlet(np.ones(d + 1), n)
    return np.asarray(sum(weights[:, i, None] * cones[chosen, i] for i in range(d)))


def by_hit_and_run(rows: Floats, n: int, rng: np.random.Generator) -> Floats:
    """Approximate, for rows @ z ≤ 1: chains that move to a uniform point of a random chord."""
    d = rows.shape[1]
    chains = min(n, max(2**16 // len(rows), 16))
    z, draws = np.zeros((chains, d)), []
    for draw in range(math.ceil(n / chains)):
        for _ in range(d + 5 if draw else 5 * d + 50):
            slack = np.maximum(1 - rows @ z.T, 1e-300)
            for axis in np.linalg.qr(rng.normal(size=(d, d)))[0]:
                rate = (rows @ axis)[:, None]
                closing = rate / slack
                step = rng.uniform(1 / closing.min(axis=0), 1 / closing.max(axis=0))
                z = z + np.outer(step, axis)
                slack = np.maximum(slack - rate * step, 1e-300)
        draws.append(z)
    return np.vstack(draws)[:n]


def by_directions(gauge: Gauge, n: int, rng: np.random.Generator) -> Floats:
    """Approximate, at one LP a step: Metropolis chains for the direction, and an exact radius.

    A uniform point's direction u has a density proportional to γ(u) to the power −d.
    """
    d, chains = gauge.vectors.shape[1], min(n, 8)
    ends, draws = np.zeros((chains, d)), []
    for step in range(-60, 6 * math.ceil(n / chains)):
        lengths = np.linalg.norm(ends, axis=1, keepdims=True)
        jumps = rng.normal(size=(chains, d)) * (10 if step % 2 else 0.4) / math.sqrt(d)
        directions = ends / np.maximum(lengths, 1e-300) + jumps
        proposed = directions / gauge.values(directions)[0][:, None]
        reach = np.linalg.norm(proposed, axis=1, keepdims=True)
        ends = np.where(lengths * rng.random((chains, 1)) ** (1 / d) < reach, proposed, ends)
        if step >= 0 and step % 6 == 5:
            draws.append(ends * rng.random((chains, 1)) ** (1 / d))
    return np.vstack(draws)[:n]


def by_slices(
    holds: Callable[[Floats], Bools], extremes: Floats, n: int, rng: np.random.Generator
) -> Floats:
    """Approximate, from a test of membership alone: chains that start between extreme points.

    Each half of the chains moves along differences between chains of the other half, so the steps
    take the shape of the set however thin it is.
    """
    d = extremes.shape[1]
    half = max(2 * d, 32)
    z = rng.dirichlet(np.full(len(extremes), 0.5), 2 * half) @ extremes
    if not holds(z).all():
        raise NoMethodError(
            "The parts of this Intersection only touch, so it has no inside to sample. Sample a "
            "Polytope that approximates it."
        )
    draws = []
    for draw in range(math.ceil(n / len(z))):
        for _ in range(2 * (3 * d + 5 if draw else 2 * d * d + 100)):
            moving, resting = z[:half], z[half:]
            directions = resting[rng.permutation(half)] - resting[rng.permutation(half)]
            z = np.vstack([resting, _slice_step(holds, moving, directions, rng)])
        draws.append(z)
    return np.vstack(draws)[:n]


def _slice_step(
    holds: Callable[[Floats], Bools], z: Floats, directions: Floats, rng: np.random.Generator
) -> Floats:
    """Draw from an interval placed at random about each point, and shrink it after each miss."""
    width = 6 / math.sqrt(z.shape[1])
    low = -width * rng.random(len(z))
    high, z, pending = low + width, z.copy(), np.arange(len(z))
    for _ in range(6):
        step = rng.uniform(low[pending], high[pending])
        proposed = z[pending] + step[:, None] * directions[pending]
        inside = holds(proposed)
        z[pending[inside]] = proposed[inside]
        low[pending[step < 0]], high[pending[step > 0]] = step[step < 0], step[step > 0]
        if not (pending := pending[~inside]).size:
            break
    return z


def by_rejection(
    holds: Callable[[Floats], Bools],
    covers: Sequence[Callable[[int, np.random.Generator], Floats]],
    n: int,
    rng: np.random.Generator,
    *,
    patient: bool = True,
) -> Floats:
    """Draw from whichever of the covering sets wastes least, and keep the points that are inside.

    One draw in 10,000 must hit if `patient`, and otherwise one in 100.
    """
    for trial in (500, 50_000) if patient else (500,):
        rates = [holds(draw(trial, rng)).mean() for draw in covers]
        if max(rates) * trial >= 5:
            break
    else:
        raise NoMethodError(
            "This set fills almost none of every set around it that we can sample. Intersect it "
            "with a tighter Box, or sample a Polytope that approximates it."
        )
    draw, kept = covers[int(np.argmax(rates))], list[Floats]()
    while (missing := n - sum(map(len, kept))) > 0:
        points = draw(min(int(1.2 * missing / max(rates)) + 16, 2**18), rng)
        kept.append(points[holds(points)])
    return np.vstack(kept)[:n]
