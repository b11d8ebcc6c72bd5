"""Affine systems on one ellipsoid, without a control.

In the ellipsoid's own coordinates the set is the unit ball and the system is u ↦ u N + d. A map
keeps it if ‖u N + d‖ ≤ 1 on the sphere, and a flow if u · (u N + d) ≤ 0 there. Both are convex in
d, so a polytope of disturbances need be tried only at its vertices. An ellipsoid of them is split
off by the triangle inequality, which is safe but not sharp.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from viakappa.arguments import Floats, Ints
from viakappa.geometry.sphere import Quadric, greatest_norm, greatest_quadratic
from viakappa.geometry.tolerance import ULPS, denoised, or_one
from viakappa.invariance.linear.affine import Affine
from viakappa.invariance.linear.extremes import extreme
from viakappa.invariance.result import InvarianceResult
from viakappa.invariance.witnesses import confirmed

_METHOD = "eigenvalues and the S-lemma"
_MOST_CORNERS = 4096


def decide(system: Affine, part: Quadric, columns: Ints) -> InvarianceResult | None:
    """The answer for the ellipsoid `part`, whose coordinates are the state's `columns`."""
    problem, rows = system.problem, system.matrix[columns]
    if (cases := _cases(system)) is None:
        return None
    cases[:, columns] = part.center
    matrix = part.from_unit @ rows[:, columns].T @ part.to_unit
    images = cases @ rows.T + system.offset[columns]
    drifts = (images if problem.flow else images - part.center) @ part.to_unit
    peaks = [_peak(matrix, drift, problem.flow) for drift in drifts]
    worst, noise = int(np.argmax([value for value, _ in peaks])), 0.0
    for block in system.adverse:
        if (region := block.domain.quadric) is not None:
            effect = region.from_unit @ rows[:, block.columns[0]].T @ part.to_unit
            noise += float(np.linalg.norm(effect, 2))

    to_unit, share = np.abs(part.to_unit), problem.state.domain.share
    slopes = np.abs(part.from_unit) @ np.abs(rows[:, columns].T) @ to_unit
    terms = (np.abs(cases) @ np.abs(rows.T) + np.abs(system.offset[columns])) @ to_unit
    forms = [
        _Form.of(np.vstack([matrix, drift]), np.vstack([slopes, sizes]), noise, problem.flow)
        for drift, sizes in zip(drifts, terms, strict=True)
    ]
    excess, unit = peaks[worst]
    if all(form.never_positive(share) for form in forms):
        rounded = not all(form.never_positive(-share) for form in forms)
        margin = 0.0 - min(excess + noise, 0.0) * part.shortest_axis
        return InvarianceResult("proved", _METHOD, margin=margin, needed_rounding=rounded)

    z = cases[worst]
    z[columns] = part.center + unit @ part.from_unit
    outward = part.to_unit @ (unit if problem.flow else unit @ matrix + drifts[worst])
    for block in system.adverse:
        if block.domain.quadric is not None:
            z[block.columns[0]] = extreme(block.domain, outward @ rows[:, block.columns[0]])
    return confirmed(problem, z, _METHOD)


class _Form(NamedTuple):
    """The excess at u as the quadratic form (u, 1) K (u, 1), and the terms of each entry of K."""

    K: Floats
    terms: Floats

    @classmethod
    def of(cls, step: Floats, sizes: Floats, noise: float, flow: bool) -> "_Form":
        """For the system (u, 1) ↦ (u, 1) step, which a disturbance may move by `noise`."""
        corner = np.diag(np.eye(len(step))[-1])
        if flow:
            step, sizes = (np.pad(each, ((0, 0), (0, 1))) for each in (step, sizes))
            return cls((step + step.T) / 2 + noise * corner, (sizes + sizes.T) / 2 + noise * corner)
        terms = sizes @ np.abs(step.T)
        return cls(
            step @ step.T - (1 - noise) * abs(1 - noise) * corner, (terms + terms.T) / 2 + corner
        )

    def never_positive(self, share: float) -> bool:
        """Whether the excess is at most this share of its terms, all over the unit sphere.

        By the S-lemma it is if K + λ diag(1, …, 1, −1) has no positive eigenvalue for some λ. That
        is tested with each direction in its own unit, so that no fast one hides a slow one.
        """
        K = denoised(self.K, self.terms, share) if share > 0 else self.K
        # On the sphere u² ≤ |u|, so the terms of the drift along u may go to the diagonal.
        own = np.diag(self.terms) + np.append(2 * self.terms[-1, :-1], 0.0)
        K = K - share * np.diag(own)
        Q, g = K[:-1, :-1], K[-1, :-1]
        u = greatest_quadratic(Q, g)[1]
        best, signs = -u @ (Q @ u + g), np.append(np.ones(len(u)), -1.0)
        least, most = K[-1, -1], -np.diag(Q).max()
        for multiplier in (best, least, (least + best) / 2, (least + most) / 2):
            H = K + multiplier * np.diag(signs)
            if not np.isfinite(H).all() or (np.diag(H) > 0).any() or H[np.diag(H) == 0].any():
                continue
            scale = np.sqrt(or_one(-np.diag(H)))
            if np.linalg.eigvalsh(H / scale / scale[:, None])[-1] <= ULPS:
                return True
        return False


def _cases(system: Affine) -> Floats | None:
    """Rows of all variables, with each polytope at a vertex and each ellipsoid at its centre."""
    options = []
    for block in system.adverse:
        region = block.domain.region
        if block.domain.quadric is not None:
            options.append(block.domain.quadric.center[None])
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
