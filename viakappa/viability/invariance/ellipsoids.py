"""Affine systems on one ellipsoid, without a control.

In the ellipsoid's own coordinates the set is the unit ball and the system is u ↦ u N + d. A map
keeps it if ‖u N + d‖ ≤ 1 on the sphere, and a flow if u · (u N + d) ≤ 0 there. Both are convex in
d, so a polytope of disturbances need be tried only at its vertices. An ellipsoid of them is split
off by the triangle inequality, which is safe but not sharp.
"""

import itertools
import math

import numpy as np

from viakappa.arguments import Floats, Ints
from viakappa.sets.ellipsoid import RoundSet
from viakappa.sets.sphere import greatest_norm, greatest_quadratic
from viakappa.viability.invariance.affine import Affine
from viakappa.viability.invariance.extremes import extreme
from viakappa.viability.invariance.result import InvarianceResult
from viakappa.viability.invariance.witnesses import confirmed

_METHOD = "eigenvalues and the S-lemma"
_MOST_CORNERS = 4096


def decide(system: Affine, part: RoundSet, columns: Ints) -> InvarianceResult | None:
    """The answer for the ellipsoid `part`, whose coordinates are the state's `columns`."""
    problem, rows = system.problem, system.matrix[columns]
    if (cases := _cases(system)) is None:
        return None
    cases[:, columns] = part.center
    matrix = part._from_unit @ rows[:, columns].T @ part._to_unit
    images = cases @ rows.T + system.offset[columns]
    drifts = (images if problem.flow else images - part.center) @ part._to_unit
    peaks = [_peak(matrix, drift, problem.flow) for drift in drifts]
    worst = int(np.argmax([value for value, _ in peaks]))
    excess, unit = peaks[worst]
    for block in system.adverse:
        if isinstance(region := block.domain.region, RoundSet):
            effect = region._from_unit @ rows[:, block.columns[0]].T @ part._to_unit
            excess += float(np.linalg.norm(effect, 2))

    allowed = problem.state.domain.allowance[0] / problem.size
    if problem.flow:
        terms = np.abs(part._from_unit) @ np.abs(rows[:, columns].T) @ np.abs(part._to_unit)
        allowed *= np.linalg.norm(terms, 2)
    if excess <= allowed:
        margin, rounded = 0.0 - excess * part._shortest_axis, bool(excess > -0.01 * allowed)
        return InvarianceResult("proved", _METHOD, margin=margin, needed_rounding=rounded)

    z = cases[worst]
    z[columns] = part.center + unit @ part._from_unit
    outward = part._to_unit @ (unit if problem.flow else unit @ matrix + drifts[worst])
    for block in system.adverse:
        if isinstance(block.domain.region, RoundSet):
            z[block.columns[0]] = extreme(block.domain, outward @ rows[:, block.columns[0]])
    return confirmed(problem, z, _METHOD)


def _cases(system: Affine) -> Floats | None:
    """Rows of all variables, with each polytope at a vertex and each ellipsoid at its centre."""
    options = []
    for block in system.adverse:
        region = block.domain.region
        if isinstance(region, RoundSet):
            options.append(region.center[None])
        elif block.domain.polyhedral and region.is_bounded and 2**region.dimension <= _MOST_CORNERS:
            options.append(block.domain.polytope.vertices())
        else:
            return None
    if (count := math.prod(map(len, options))) > _MOST_CORNERS:
        return None
    cases = np.tile(system.problem.centre(), (count, 1))
    for z, picked in zip(cases, itertools.product(*options), strict=True):
        for block, values in zip(system.adverse, picked, strict=True):
            z[block.columns[0]] = values
    return cases


def _peak(matrix: Floats, drift: Floats, flow: bool) -> tuple[float, Floats]:
    """The greatest outward speed, or the greatest excess of the norm over 1; and where."""
    if flow:
        return greatest_quadratic((matrix + matrix.T) / 2, drift / 2)
    norm, unit = greatest_norm(matrix, drift)
    return norm - 1, unit
