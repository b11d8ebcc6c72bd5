"""Affine systems with a control, where the sets of the state and the control are polyhedral."""

from dataclasses import replace

import numpy as np

from viakappa.arguments import Floats
from viakappa.sets.polytope import Polytope
from viakappa.sets.tolerance import ROUNDING, ULPS, largest, or_one
from viakappa.viability.invariance.affine import Affine, product
from viakappa.viability.invariance.extremes import LP, extreme
from viakappa.viability.invariance.result import InvarianceResult
from viakappa.viability.invariance.witnesses import confirmed


def decide(system: Affine) -> InvarianceResult | None:
    """The answer, or None if these methods do not give it."""
    if not system.problem.flow:
        return _by_predecessors(system)
    domain = system.problem.state.domain
    few_vertices = domain.dimension <= 10 or len(domain.b) <= domain.dimension + 4
    if domain.polytope.is_bounded and few_vertices:
        return _at_vertices(system)
    return _by_euler_step(system)


def _overhang(system: Affine) -> tuple[Floats, Floats, Floats]:
    """The rows of the set's predecessors, their bounds, and how far the set reaches past each."""
    domain = system.problem.state.domain
    rows = system.predecessors(domain.A, domain.b)._rows
    return rows.A, rows.b, domain.polytope.support(rows.A) - rows.b


def _by_predecessors(system: Affine) -> InvarianceResult | None:
    """A map keeps a set that lies among its own predecessors."""
    domain = system.problem.state.domain
    A, b, excess = _overhang(system)
    beyond = excess - np.abs(A) @ domain.rounding
    if (beyond <= 0).all():
        return InvarianceResult("proved", LP, needed_rounding=bool((excess > 0).any()))
    for i in np.argsort(-beyond / or_one(largest(A))[:, 0])[:4]:
        state = extreme(domain, A[i], b[i])
        if (found := _despite_control(system, state, domain.A, domain.b)) is not None:
            return found
    return None


def _at_vertices(system: Affine) -> InvarianceResult | None:
    """At each vertex, one control must point into every facet there. Blends then serve the rest."""
    domain, least = system.problem.state.domain, np.inf
    for vertex in domain.polytope.vertices():
        # A vertex is inexact. Too many facets are safe for a proof, and too few for a witness.
        near = domain.A[domain.excess(vertex) >= -100 * domain.allowance]
        room = _control_room(system, vertex, near, np.zeros(len(near)))
        if room < -ROUNDING / 4:
            met = domain.A[domain.excess(vertex) >= -domain.allowance]
            return _despite_control(system, vertex, met, np.zeros(len(met)))
        least = min(least, room)
    return InvarianceResult("proved", f"{LP} at each vertex", needed_rounding=bool(least < 0))


def _by_euler_step(system: Affine) -> InvarianceResult | None:
    """If x + h f is in the set, then by convexity f points into it. This can only prove."""
    domain, M = system.problem.state.domain, system.M
    rate = max(np.abs(np.linalg.eigvals(M)).max(), np.abs(np.diag(M)).max()) or 1.0
    # A power of two scales the coefficients exactly.
    for step in np.exp2(np.floor(np.log2([1 / rate, 0.05 / rate]))):
        matrix = step * system.matrix + np.eye(*system.matrix.shape)
        A, _, excess = _overhang(replace(system, matrix=matrix, offset=step * system.offset))
        # The shorter step hides a speed twenty times as great, so the allowance shrinks to match.
        if (excess <= 0.05 * np.abs(A) @ domain.rounding).all():
            rounded = bool((excess > 0).any())
            return InvarianceResult("proved", f"{LP} on Euler's step", needed_rounding=rounded)
    return None


def _control_room(system: Affine, state: Floats, A: Floats, b: Floats) -> float:
    """The greatest r ≤ 1 for which a control meets A f + r size ≤ b.

    A row's size is such that 1e-12 of it is what rounding can explain.
    """
    G, g = system.controls()
    push, drift = system.push(A), A @ (system.M @ state)
    bounds = b - push - drift
    if not np.isfinite(bounds).all():
        return -np.inf
    gains = np.abs(A) @ np.abs(system.M)
    terms = np.abs(b) + np.abs(push) + gains @ np.abs(state)
    blur = gains @ system.problem.state.domain.rounding + 4 * ULPS * terms
    size = or_one(np.abs(bounds) + blur / ROUNDING)
    room = np.eye(G.shape[1] + 1)[-1]
    rows = np.block(
        [[product(A, system.B), size[:, None]], [G, np.zeros((len(g), 1))], [room[None]]]
    )
    return float(Polytope(rows, np.concatenate([bounds, g, [1.0]])).support(room))


def _despite_control(
    system: Affine, state: Floats, A: Floats, b: Floats
) -> InvarianceResult | None:
    """A refutation, if no control meets A f ≤ b at this state.

    A control may depend on t, unlike on a disturbance, so each end of t's range is tried alone.
    """
    problem = system.problem
    z = problem.centre()
    z[: problem.size] = state
    ends = np.ravel(problem.time.domain.box)
    for t in ends[np.isfinite(ends)] if system.matrix[:, -1].any() else z[-1:].copy():
        z[-1] = t
        if _control_room(system.at_time(t), state, A, b) < -ROUNDING:
            return confirmed(problem, z, LP, _threats(system, A))
    return None


def _threats(system: Affine, A: Floats) -> Floats:
    """For each row, the values of all the disturbances that push it most."""
    threats = [np.empty((len(A), 0))]
    for block in system.problem.disturbances:
        directions = product(A, system.matrix[:, block.columns[0]])
        threats.append(np.array([extreme(block.domain, each, np.inf) for each in directions]))
    return np.unique(np.hstack(threats), axis=0) if len(threats) > 1 else np.empty((1, 0))
