"""Search for a state that escapes, and confirm it on the real function."""

import itertools
from collections.abc import Sequence

import numpy as np

from viakappa.arguments import Floats
from viakappa.sets.tolerance import ROUNDING, ULPS
from viakappa.viability.invariance.problem import Block, Problem
from viakappa.viability.invariance.result import InvarianceResult

_ROUNDS = 14


def escape(problem: Problem, z: Floats, batch: bool = True) -> tuple[Floats, Floats]:
    """For each point, how far or how fast it leaves; and by how much that exceeds rounding.

    Both are −∞ for a point of a flow that is not on the boundary.
    """
    domain, columns = problem.state.domain, problem.state.columns
    rates = problem.rates(z, batch)[:, columns]
    if problem.flow:
        excess, terms = domain.speed(z[:, columns], rates)
        excess = np.where(domain.touches(z[:, columns]) & np.isfinite(excess), excess, -np.inf)
        allowed, lengths = ROUNDING * np.nan_to_num(terms), domain.lengths
    elif domain.obstacle:
        excess = -np.nan_to_num(
            domain.region._over(rates, domain.region._margin, -np.inf), nan=-np.inf
        )[..., None]
        allowed, lengths = (
            np.where(domain.region.contains(rates), np.inf, 0.0)[..., None],
            np.ones(1),
        )
    else:
        excess = np.where(
            np.isfinite(rates).all(axis=-1, keepdims=True), domain.excess(rates), np.inf
        )
        terms = np.nan_to_num(np.abs(rates)) @ np.abs(domain.A.T)
        padding = [(0, 0), (0, 0), (0, len(domain.rounds))]
        allowed, lengths = domain.allowance + 4 * ULPS * np.pad(terms, padding), domain.lengths
    far, beyond = (
        (value * lengths).max(axis=(1, 2), initial=-np.inf) for value in (excess, excess - allowed)
    )
    return far, np.nan_to_num(beyond, nan=-np.inf)


def choices(blocks: Sequence[Block], most: int) -> tuple[list[int], Floats]:
    """The blocks' variables, and a few rows of values: corners, the centre and points between."""
    options = []
    for block in blocks:
        domain = block.domain
        far = (
            domain.corners
            if np.isfinite(domain.box).all()
            else np.vstack([domain.corners, domain.cloud[::24]])
        )
        between = [domain.centre + share * (far - domain.centre) for share in (0.5, 0.75, 0.25)]
        options.append(
            np.vstack([far, domain.centre, *between])[: round(most ** (1 / len(blocks)))]
        )
    rows = [np.concatenate([np.empty(0), *picked]) for picked in itertools.product(*options)]
    return [int(j) for block in blocks for j in block.columns[0]], np.array(rows)


def escape_despite_control(problem: Problem, z: Floats) -> tuple[Floats, Floats]:
    """`escape` for the best of a few controls, against the worst of a few disturbances."""
    (us, controls), (ws, disturbances) = (
        choices(problem.controls, 17),
        choices(problem.disturbances, 8),
    )
    grid = np.tile(z[:, None, None], (1, len(controls), len(disturbances), 1))
    grid[..., us], grid[..., ws] = controls[:, None], disturbances
    far, beyond = escape(problem, grid.reshape(-1, z.shape[1]))
    return far.reshape(grid.shape[:-1]).max(axis=2).min(axis=1), beyond.reshape(
        grid.shape[:-1]
    ).max(axis=2).min(axis=1)


def search(problem: Problem) -> tuple[Floats, float]:
    """The worst points found, worst first, and the least margin among them.

    Samples of the set, its boundary and its corners are refined by ever smaller random moves.
    """
    rng = np.random.default_rng(0)
    size = int(np.clip(2**17 // problem.count // (1 + 7 * bool(problem.controls)), 32, 512))
    z = np.empty((2 * size, problem.count))
    for block in problem.blocks:
        domain, shape = block.domain, (len(z), len(block.columns))
        pool = np.vstack([domain.cloud, domain.pulled(domain.cloud, True)])
        picks = pool[rng.integers(len(pool), size=shape)]
        picks[::4] = domain.corners[rng.integers(len(domain.corners), size=shape)][::4]
        # On a lattice, uniform states are often the worst.
        picks[::3] = picks[::3, :1]
        z[:, block.columns] = picks
    best, scores = z[:0], np.empty(0)
    for step in range(_ROUNDS):
        far, _ = escape_despite_control(problem, z) if problem.controls else escape(problem, z)
        best, scores = np.vstack([best, z]), np.append(scores, far)
        order = np.argsort(-scores, kind="stable")[:8]
        best, scores = best[order], scores[order]
        z = best[rng.integers(len(best), size=size // 2)]
        for block in problem.blocks:
            domain, shape = block.domain, (len(z), len(block.columns))
            ends = domain.cloud[rng.integers(96, size=(2, *shape))]
            moved = z[:, block.columns] + 0.5 ** (step + 1) * rng.random((len(z), 1, 1)) * (
                ends[0] - ends[1]
            )
            z[:, block.columns] = domain.pulled(moved, rng.random(shape) < 0.5)
    return best, -float(scores[0]) if scores[0] > -np.inf else np.nan


def confirmed(
    problem: Problem, z: Floats, method: str, *, steered: bool = False
) -> InvarianceResult | None:
    """A refutation, if the point is in its sets and escapes however its last digits are rounded.

    With controls, the caller must have shown that none helps, and says so with `steered`.
    """
    if problem.controls and not steered:
        return None
    blocks = [block for block in problem.blocks if block not in problem.controls or not steered]
    if not all(block.domain.region.contains(z[block.columns], 0.0).all() for block in blocks):
        return None
    far, beyond = (
        escape_despite_control(problem, z[None])
        if steered
        else escape(problem, z[None], batch=False)
    )
    if not beyond[0] > 0 or not (steered or _robust(problem, z)):
        return None
    t, state, values = problem.arguments(z.copy())
    given = {} if steered else {block.name: values[block.name] for block in problem.disturbances}
    given |= {"t": t.item()} if problem.timed else {}
    image = problem.rates(z[None])[0].reshape(state.shape)
    return InvarianceResult(
        "refuted", method, state + 0.0, given, margin=-float(far[0]), _image=image
    )


def _robust(problem: Problem, z: Floats) -> bool:
    """Whether the escape outweighs what rounding the state could have caused."""
    domain, columns = problem.state.domain, problem.state.columns
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (3, *columns.shape))
    nearby = np.tile(z, (6, 1))
    if not problem.flow:
        # A state that is exactly in the set needs no such doubt.
        if not (domain.touches(z[columns]) & domain.slanted).any():
            return True
        nearby[:, columns] += np.vstack([signs, -signs]) * 4 * ULPS * np.abs(z[columns])
        return bool((escape(problem, nearby, batch=False)[1] > 0).all())
    nudge = np.minimum(
        ROUNDING * np.abs(z[columns]), np.where(domain.reach > 0, domain.rounding, np.inf)
    )
    if (domain.touches(z[columns]) & domain.slanted).any():
        nudge = np.maximum(nudge, domain.rounding)
    nearby[:, columns] += np.vstack([signs, -signs]) * nudge
    speeds, terms = domain.speed(
        z[columns], problem.rates(np.vstack([z, nearby]), batch=False)[:, columns]
    )
    outward = np.fmin.reduce(speeds - ROUNDING * terms, axis=0) > 0
    return bool((outward & domain.touches(z[columns])).any())
