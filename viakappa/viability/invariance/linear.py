"""Exact methods for affine systems. Each returns None where it does not apply."""

import itertools
from dataclasses import replace
from fractions import Fraction

import numpy as np

from viakappa.arguments import Floats, Ints
from viakappa.errors import LimitError
from viakappa.sets.ellipsoid import RoundSet
from viakappa.sets.polytope import Polytope
from viakappa.sets.region import Optimum, Region
from viakappa.sets.sphere import greatest_norm, greatest_quadratic
from viakappa.sets.tolerance import ROUNDING, ULPS, denoised, largest, or_one
from viakappa.viability.invariance.affine import Affine, product
from viakappa.viability.invariance.problem import Block
from viakappa.viability.invariance.result import InvarianceResult
from viakappa.viability.invariance.witnesses import confirmed

_LP = "linear programming"
_MOST_CORNERS = 4096


def decide(system: Affine) -> InvarianceResult | None:
    """The answer, if one of the exact methods gives it."""
    problem, domain = system.problem, system.problem.state.domain
    if any(block.domain.obstacle for block in system.adverse) or len(problem.state.columns) > 1:
        return None
    if domain.polyhedral and not problem.controls:
        return _facet_by_facet(system)
    if domain.polyhedral and all(block.domain.polyhedral for block in problem.controls):
        try:
            return _steered_flow(system) if problem.flow else _steered_map(system)
        except LimitError:
            return None
    if len(domain.lengths) == len(domain.rounds) == 1 and not problem.controls:
        part, columns = domain.rounds[0]
        return _ellipsoid(system, part, columns) if len(columns) == problem.size else None
    return None


def _facet_by_facet(system: Affine) -> InvarianceResult | None:
    """For each row a, maximise a M x: over the set for a map, and over that facet for a flow."""
    problem, domain = system.problem, system.problem.state.domain
    A, b, region = domain.A, domain.b, domain.polytope._region
    if problem.flow:
        touched = domain.polytope.support(A) >= b - 1e-9 * (np.abs(b) + np.abs(A) @ domain.reach)
        A, b = A[touched], b[touched]
    goals, pushes, extent = product(A, system.M), system.push(A), np.abs(domain.box).max(axis=0)
    multipliers, rounded, margin, open_ = np.zeros((len(b), len(b))), False, np.inf, False
    for i, goal in enumerate(goals):
        if problem.flow:
            reached = min(b[i], float(domain.polytope.support(A[i])))
            region = Region(np.vstack([A, -A[i]]), np.append(b, -reached))
        optimum = region.maximise(goal)
        limit = 0.0 if problem.flow else b[i]
        excess = optimum.value + pushes[i] - limit
        margin = min(margin, -excess / np.linalg.norm(A[i]))
        if np.isfinite(excess):
            y = multipliers[i]
            y[:] = optimum.multipliers[: len(b)]
            y[i] -= optimum.multipliers[len(b) :].sum()
            # The bound comes from the multipliers alone, with what they miss of the goal added.
            noise = (np.abs(goal) + np.abs(y) @ np.abs(A)) * np.isinf(extent)
            miss = np.abs(denoised(goal - y @ A, noise, ROUNDING))
            bound = y @ b + miss @ np.where(miss > 0, extent, 0.0) + pushes[i] - limit
            terms = np.abs(A[i]) @ (
                np.abs(system.M) @ domain.rounding if problem.flow else domain.rounding
            )
            allowed = (
                terms
                + (ROUNDING if problem.flow else ULPS) * abs(pushes[i])
                + ULPS * np.abs(y) @ np.abs(b)
            )
            if bound <= allowed:
                rounded |= bound > -allowed and not _exactly(
                    y, A, b, A[i], system.M, Fraction(limit) - Fraction(pushes[i])
                )
                continue
        if (found := _witness(system, A[i], region, optimum, limit - pushes[i])) is not None:
            return found
        open_ = True
    certificate = {"A": A, "b": b, "multipliers": multipliers}
    return (
        None
        if open_
        else InvarianceResult(
            "proved",
            _LP,
            margin=float(margin) + 0.0,
            needed_rounding=bool(rounded),
            certificate=certificate,
        )
    )


def _exactly(y: Floats, A: Floats, b: Floats, row: Floats, M: Floats, limit: Fraction) -> bool:
    """Whether y A = row M and y b ≤ limit hold in rational arithmetic."""
    exact = np.vectorize(Fraction, otypes=[object])
    used, terms = y != 0, row != 0
    weights = exact(y[used])
    return bool(
        np.all(weights @ exact(A[used]) == exact(row[terms]) @ exact(M[terms]))
        and weights @ exact(b[used]) <= limit
    )


def _far_enough(region: Region, goal: Floats, optimum: Optimum, level: float) -> Floats:
    """The optimum, or a point down its ray at which the goal is well above the level."""
    start = region.point
    if start is None or optimum.value < np.inf:
        return optimum.point
    level = level if np.isfinite(level) else 0.0
    gain = 2 * (abs(level) + np.abs(goal) @ np.abs(start)) or np.abs(goal) @ region.scale
    return np.asarray(start + optimum.point * gain / (goal @ optimum.point))


def _witness(
    system: Affine, row: Floats, region: Region, optimum: Optimum, level: float
) -> InvarianceResult | None:
    z = system.problem.centre()
    state = _far_enough(region, row @ system.M, optimum, level)
    z[: len(state)] = np.clip(state, *system.problem.state.domain.box)
    for block in system.adverse:
        needed = level + system.push(row[None])[0] - row @ system.M @ state
        z[block.columns[0]] = _extreme(block, row @ system.matrix[:, block.columns[0]], needed)
    return confirmed(system.problem, z, _LP) if np.isfinite(z).all() else None


def _extreme(block: Block, direction: Floats, level: float = 0.0) -> Floats:
    """A point of the block's set that is far along the direction."""
    domain = block.domain
    if domain.polyhedral:
        region = domain.polytope._region
        level = (
            level if np.isfinite(level) else 1e6 * float(np.abs(direction) @ or_one(domain.reach))
        )
        return np.clip(
            _far_enough(region, direction, region.maximise(direction), level), *domain.box
        )
    if isinstance(part := domain.region, RoundSet):
        unit = part._from_unit @ direction
        return np.asarray(part.center + unit / (np.linalg.norm(unit) or 1) @ part._from_unit)
    points = domain.pulled(domain.cloud, True)
    return np.asarray(points[(points @ direction).argmax()])


def _steered_map(system: Affine) -> InvarianceResult | None:
    """The set must lie among its predecessors, which come from eliminating the controls."""
    domain = system.problem.state.domain
    rows, region = system.predecessors(domain.A, domain.b)._rows, domain.polytope._region
    excess = domain.polytope.support(rows.A) - rows.b
    allowed = np.abs(rows.A) @ domain.rounding
    if (excess <= allowed).all():
        return InvarianceResult("proved", _LP, needed_rounding=bool((excess > 0).any()))
    for i in np.argsort(-(excess - allowed) / or_one(largest(rows.A))[:, 0])[:4]:
        state = np.clip(
            _far_enough(region, rows.A[i], region.maximise(rows.A[i]), rows.b[i]), *domain.box
        )
        if (found := _despite_control(system, state, domain.A, domain.b)) is not None:
            return found
    return None


def _control_room(system: Affine, state: Floats, A: Floats, b: Floats) -> float:
    """The most by which a control can meet A f ≤ b, relative to the terms."""
    G, g = system.controls()
    bounds = b - system.push(A) - A @ (system.M @ state)
    if not np.isfinite(bounds).all():
        return -np.inf
    size = np.abs(A) @ np.abs(system.M) @ (np.abs(state) + system.problem.state.domain.reach)
    size = or_one(size + np.abs(b) + np.abs(b - bounds))
    room = np.eye(G.shape[1] + 1)[-1]
    pairs = np.block(
        [[product(A, system.B), size[:, None]], [G, np.zeros((len(g), 1))], [room[None]]]
    )
    return float(Polytope(pairs, np.concatenate([bounds, g, [1.0]])).support(room))


def _despite_control(
    system: Affine, state: Floats, A: Floats, b: Floats
) -> InvarianceResult | None:
    z = system.problem.centre()
    z[: len(state)] = state
    hopeless = _control_room(system, state, A, b) < -ROUNDING
    return confirmed(system.problem, z, _LP) if hopeless else None


def _steered_flow(system: Affine) -> InvarianceResult | None:
    """At each vertex, one control must point into every facet there; blends then serve the rest.

    Without few vertices, it is enough that the set is kept by a step of Euler's method.
    """
    domain = system.problem.state.domain
    if domain.polytope.is_bounded and (
        domain.dimension <= 10 or len(domain.b) <= domain.dimension + 4
    ):
        least = np.inf
        for vertex in domain.polytope.vertices():
            A = domain.A[domain.excess(vertex) >= -domain.allowance]
            room = _control_room(system, vertex, A, np.zeros(len(A)))
            if room < -ROUNDING / 4:
                return _despite_control(system, vertex, A, np.zeros(len(A)))
            least = min(least, room)
        return InvarianceResult("proved", f"{_LP} at each vertex", needed_rounding=bool(least < 0))
    rate = max(np.abs(np.linalg.eigvals(system.M)).max(), np.abs(np.diag(system.M)).max()) or 1.0
    for step in np.exp2(np.floor(np.log2([1 / rate, 0.05 / rate]))):
        matrix = step * system.matrix + np.eye(*system.matrix.shape)
        rows = (
            replace(system, matrix=matrix, offset=step * system.offset)
            .predecessors(domain.A, domain.b)
            ._rows
        )
        excess = domain.polytope.support(rows.A) - rows.b
        if (excess <= 0.05 * np.abs(rows.A) @ domain.rounding).all():
            return InvarianceResult(
                "proved", f"{_LP} on Euler's step", needed_rounding=bool((excess > 0).any())
            )
    return None


def _ellipsoid(system: Affine, part: RoundSet, columns: Ints) -> InvarianceResult | None:
    """In the ellipsoid's own norm, maximise a quadratic on the sphere for each extreme disturbance.

    An ellipsoidal disturbance is split off by the triangle inequality, which can prove but not
    refute.
    """
    problem, method = system.problem, "eigenvalues and the S-lemma"
    start, rows = problem.centre(), system.matrix[columns]
    start[columns] = part.center
    matrix = part._from_unit @ rows[:, columns].T @ part._to_unit
    options, spill = [], 0.0
    for block in system.adverse:
        region, at = block.domain.region, block.columns[0]
        if block.domain.polyhedral and region.is_bounded and 2**region.dimension <= _MOST_CORNERS:
            options.append([(at, vertex) for vertex in block.domain.polytope.vertices()])
        elif isinstance(region, RoundSet):
            start[at] = region.center
            spill += float(np.linalg.norm(region._from_unit @ rows[:, at].T @ part._to_unit, 2))
        else:
            return None
    size = np.abs(part._from_unit) @ np.abs(rows[:, columns].T) @ np.abs(part._to_unit)
    allowed = (
        problem.state.domain.allowance[0]
        * (float(np.linalg.norm(size, 2)) if problem.flow else 1)
        / problem.size
    )
    worst, worst_z = -np.inf, start
    for picked in itertools.product(*options):
        z = start.copy()
        for at, vertex in picked:
            z[at] = vertex
        drift = (
            rows @ z + system.offset[columns] - (0 if problem.flow else part.center)
        ) @ part._to_unit
        value, unit = (
            greatest_quadratic((matrix + matrix.T) / 2, drift / 2)
            if problem.flow
            else greatest_norm(matrix, drift)
        )
        if (excess := value + spill - (not problem.flow)) > worst:
            z[columns] = part.center + unit @ part._from_unit
            outward = part._to_unit @ (unit if problem.flow else unit @ matrix + drift)
            for block in system.adverse if spill else ():
                z[block.columns[0]] = _extreme(block, outward @ rows[:, block.columns[0]])
            worst, worst_z = excess, z
    if worst > allowed:
        return confirmed(problem, worst_z, method)
    return InvarianceResult(
        "proved",
        method,
        margin=0.0 - worst * part._shortest_axis,
        needed_rounding=bool(worst > -0.01 * allowed),
    )
