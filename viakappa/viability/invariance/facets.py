"""Affine systems on a polyhedral set A x ≤ b, without a control: one LP for each row a.

A map keeps the row if the greatest a M x on the set, with the push of the offset and disturbances,
is at most b. A flow keeps it if the same on the row's own facet is at most 0.
"""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from viakappa.arguments import Floats
from viakappa.sets.region import Region
from viakappa.sets.tolerance import ROUNDING, ULPS, denoised
from viakappa.viability.invariance.affine import Affine, product
from viakappa.viability.invariance.extremes import LP, extreme, far_along
from viakappa.viability.invariance.result import InvarianceResult
from viakappa.viability.invariance.witnesses import confirmed

_rational = np.vectorize(Fraction, otypes=[object])


class _Proof(NamedTuple):
    """That one row is kept, and by how much."""

    multipliers: Floats
    margin: float
    rounded: bool


def decide(system: Affine) -> InvarianceResult | None:
    """The answer, or None if some row is neither proved nor refuted."""
    problem, domain = system.problem, system.problem.state.domain
    A, b = domain.A, domain.b
    supports = domain.polytope.support(A) if problem.flow else b
    # A flow cannot cross a row that misses the set.
    touched = supports >= b - 1e-9 * (np.abs(b) + np.abs(A) @ domain.reach)
    A, b, heights = A[touched], b[touched], np.minimum(b, supports)[touched]
    proofs = []
    for i, push in enumerate(system.push(A)):
        region = domain.polytope._region
        if problem.flow:
            region = Region(np.vstack([A, -A[i]]), np.append(b, -heights[i]))
        if (proof := _proof(system, A, b, i, push, region)) is not None:
            proofs.append(proof)
        elif (found := _witness(system, A[i], 0.0 if problem.flow else b[i], region)) is not None:
            return found
    if len(proofs) < len(b):
        return None
    multipliers = np.reshape([proof.multipliers for proof in proofs], (len(b), len(b)))
    return InvarianceResult(
        "proved",
        LP,
        margin=min((proof.margin for proof in proofs), default=np.inf),
        needed_rounding=any(proof.rounded for proof in proofs),
        certificate={"A": A, "b": b, "multipliers": multipliers},
    )


def _proof(
    system: Affine, A: Floats, b: Floats, i: int, push: float, region: Region
) -> _Proof | None:
    """Bound row i by its multipliers y alone, so that the solver need not be trusted.

    Since y ≥ 0, a M x ≤ y b + (a M − y A) x on the set. On a flow's facet row i is an equality,
    and its multiplier may be negative.
    """
    flow, domain = system.problem.flow, system.problem.state.domain
    goal, limit = product(A[i], system.M), 0.0 if flow else b[i]
    optimum = region.maximise(goal)
    if not np.isfinite(optimum.value + push):
        return None
    y = optimum.multipliers[: len(b)].copy()
    y[i] -= optimum.multipliers[len(b) :].sum()

    extent = np.abs(domain.box).max(axis=0)
    endless = np.isinf(extent)
    miss = np.abs(goal - y @ A)
    # Along a coordinate without end, nothing but rounding may be missed.
    if denoised(miss, np.abs(goal) + np.abs(y) @ np.abs(A), ROUNDING)[endless].any():
        return None
    excess = y @ b + miss[~endless] @ extent[~endless] + push - limit

    blur = np.abs(system.M) @ domain.rounding if flow else domain.rounding
    allowed = np.abs(A[i]) @ blur + ULPS * (abs(push) + np.abs(y) @ np.abs(b))
    if flow:
        allowed += system.push_rounding(A[i])
    if excess > allowed:
        return None

    # Where floats cannot tell, rational arithmetic says whether rounding was needed.
    tight = excess > -allowed
    columns = endless | tight
    exact = not columns.any() or (
        system.exact and _reproduces(y, A[:, columns], A[i], system.M[:, columns])
    )
    if exact and tight:
        exact = _rational(y) @ _rational(b) + system.exact_push(A[i]) <= Fraction(limit)
    margin = (limit - optimum.value - push) / np.linalg.norm(A[i])
    return _Proof(y, float(margin) + 0.0, not exact)


def _reproduces(y: Floats, A: Floats, row: Floats, M: Floats) -> bool:
    """Whether y A = row M in rational arithmetic."""
    used, terms = y != 0, row != 0
    left = _rational(y[used]) @ _rational(A[used])
    return bool(np.all(left == _rational(row[terms]) @ _rational(M[terms])))


def _witness(system: Affine, row: Floats, limit: float, region: Region) -> InvarianceResult | None:
    """The worst state of the region for this row, with the worst disturbances."""
    problem, goal = system.problem, product(row, system.M)
    state = far_along(region, goal, limit - system.push(row[None])[0])
    z = problem.centre()
    z[: problem.size] = np.clip(state, *problem.state.domain.box)
    for block in system.adverse:
        at = block.columns[0]
        direction = row @ system.matrix[:, at]
        others = row @ (system.matrix @ z + system.offset) - direction @ z[at]
        z[at] = extreme(block.domain, direction, limit - others)
    return confirmed(problem, z, LP) if np.isfinite(z).all() else None
