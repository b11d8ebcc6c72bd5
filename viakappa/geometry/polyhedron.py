"""Checked linear programmes over {x : A x ≤ b}, in any units and anywhere in space.

No one scaling suits every input, so several are tried. An answer counts only once its certificate
holds on the caller's own A and b, entry by entry, which is a test that units cannot change.
"""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from viakappa.arguments import Bools, Floats
from viakappa.errors import SolverError
from viakappa.geometry.lp import Programme, climb_exactly
from viakappa.geometry.scalings import (
    SCALINGS,
    equilibrated,
    farthest_intercept,
    nearest_intercept,
    spanning,
)
from viakappa.geometry.tolerance import FLAT, ROUNDING, ULPS, denoised, largest, or_one

#: How closely a certificate must hold, relative to its terms.
_CHECK = 1e-11
#: Lengths this many times shorter than others are too short to set a scale for both.
_TOO_SHORT = 1e6
#: A row or a point is far if it is this many times farther out than others. Sums that include it
#: lose too many of the others' digits.
_FAR = 1e3
_FAILED = (
    "The LP solver gave no answer that passed our check, in any scaling. The inequalities may be "
    "almost parallel; remove near-duplicates, or move and rescale the coordinates."
)


@dataclass(frozen=True)
class Optimum:
    """The greatest value of c · x.

    If it is finite, `point` attains it, and `multipliers` y ≥ 0 with yA = c prove it. If it is +∞,
    `point` is a direction along which c · x grows for ever.
    """

    value: float
    point: Floats
    multipliers: Floats


@dataclass(frozen=True)
class Bound:
    """A bound that `multipliers` prove, the size of its terms, and a point that attains it."""

    value: float
    terms: float
    point: Floats
    multipliers: Floats


class Polyhedron:
    """The solutions of A x ≤ b, where no row of A is zero. `start` is one, if one is known."""

    def __init__(self, A: Floats, b: Floats, start: Floats | None = None) -> None:
        self.A, self.b = A, b
        if start is not None:
            self.point = start
        self._scalings: dict[int, _Scaled] = {}

    def terms(self, x: Floats) -> Floats:
        """For each row, the size of what is compared at x."""
        return np.asarray(np.abs(self.A) @ np.abs(x) + np.abs(self.b))

    def slack(self, x: Floats) -> Floats:
        """b − A x, and exactly 0 where that is only rounding."""
        return denoised(self.b - self.A @ x, self.terms(x), ULPS)

    @cached_property
    def point(self) -> Floats | None:
        """A solution, well inside if there is room; or None, proved by Farkas multipliers."""
        start = np.zeros(self.A.shape[1])
        if not len(self.b):
            return start
        for rule in SCALINGS:
            x, found = start, None
            # Each pass starts from the last and magnifies what remains wrong.
            for _ in range(6):
                slack = self.slack(x)
                scale = rule(self.A, slack)
                norms = largest(self.A * scale)[:, 0]
                worst = -(slack / norms).min()
                scale = scale * (worst if worst > 0 else 1.0)
                step, depth, multipliers = self._deepest(scale, slack)
                x = denoised(x + step, np.abs(x) + np.abs(step), 10 * ULPS)
                excess, terms = -self.slack(x), self.terms(x)
                if (excess <= ROUNDING * terms).all():
                    if (depth > 0.01 and worst < 0) or (found is not None and depth <= 0):
                        return x
                    found = x
                elif found is None and any(self._refutes(y, terms) for y in multipliers):
                    return None
            if found is not None:
                return found
        raise SolverError(_FAILED)

    def maximise(self, c: Floats) -> Optimum:
        """The greatest value of c · x, which is −∞ if there is no solution."""
        origin, none = self.point, np.zeros(len(self.b))
        if origin is None:
            return Optimum(-np.inf, np.full_like(c, np.nan), none)
        if not c.any():
            return Optimum(0.0, origin, none)
        if not len(self.b):
            return Optimum(np.inf, c, none)
        rough = None
        for scaled in self._each_scaling(c):
            for step, y in scaled.candidates(c):
                if y is None:
                    return Optimum(np.inf, step, none)
                residual = denoised(c - y @ self.A, np.abs(c) + y @ np.abs(self.A), _CHECK)
                harm = self._harm(residual)
                if harm <= 10 * _CHECK * (y @ np.abs(self.b)):
                    return self._optimum(c, origin, step, y)
                # If the error is small only beside the set's whole width, keep the answer in case
                # no scaling gives a better one.
                if rough is None and harm <= 10 * _CHECK * self._spread(c):
                    rough = self._optimum(c, origin, step, y)
        return rough or self._exact_optimum(c, origin)

    def _exact_optimum(self, c: Floats, origin: Floats) -> Optimum:
        """The last resort, for rows so nearly parallel that the solver cannot tell them apart."""
        with contextlib.suppress(OverflowError):
            if answer := climb_exactly(self.A, self._room[0], c):
                step, y = answer
                if y is not None:
                    return self._optimum(c, origin, step, y)
                if c @ step > ROUNDING * (np.abs(c) @ np.abs(step)):
                    return Optimum(np.inf, step, np.zeros(len(self.b)))
        raise SolverError(_FAILED)

    def bound(self, c: Floats, slack: Floats, box: tuple[Floats, Floats]) -> Bound:
        """A number that c · x − slack · |x| never exceeds, from the multipliers alone.

        Since y ≥ 0, c · x ≤ y · b + (c − y A) · x, so the solver need not be trusted. `slack` is
        the rounding error of each entry of c. An entry of c − y A within that is ignored, however
        far the set reaches. The others are bounded over `box`, which holds the polyhedron.
        """
        optimum = self.maximise(c)
        y = optimum.multipliers.copy()
        if not np.isfinite(optimum.value):
            return Bound(optimum.value, 0.0, optimum.point, y)
        y[(y[:, None] * np.abs(self.A) <= slack).all(axis=1) & (self.b > 0)] = 0.0

        def missed() -> Floats:
            return denoised(c - y @ self.A, slack + ULPS * (y @ np.abs(self.A)), 1.0)

        if missed().any() and (used := y > 0).any():
            # One step of refinement, with each coordinate and each multiplier in its own unit.
            rows = y[used, None] * self.A[used]
            sizes = or_one(np.abs(rows).sum(axis=0))
            step = np.linalg.lstsq((rows / sizes).T, (c - y @ self.A) / sizes)[0]
            y[used] *= np.maximum(1 + step, 0)
        miss = missed()
        rest = miss @ np.where(miss > 0, box[1], np.where(miss < 0, box[0], 0.0))
        return Bound(float(y @ self.b + rest), float(y @ np.abs(self.b)), optimum.point, y)

    def _optimum(self, c: Floats, origin: Floats, step: Floats, y: Floats) -> Optimum:
        x = denoised(origin + step, np.abs(origin) + np.abs(step), 10 * ULPS)
        terms = y @ np.abs(self.b)
        if np.abs(c) @ (np.abs(origin) + np.abs(x)) > _FAR * terms:
            # A long step, or terms that cancel, have lost the digits of c · x, but y · b has them.
            rest = denoised(c - y @ self.A, np.abs(c) + y @ np.abs(self.A), ULPS)
            return Optimum(float(denoised(y @ self.b, terms, ULPS) + rest @ x), x, y)
        return Optimum(float(c @ x), x, y)

    @cached_property
    def scale(self) -> Floats:
        """A typical length along each coordinate: as a rule, from `point` to the nearest row.

        A row such as x + y ≤ 1e-17 may pass a hair's breadth from the point, and in that unit the
        rest of the polyhedron is too far away to resolve. The corners then set the scale instead.
        """
        assert self.point is not None
        slack = self.slack(self.point)
        near = nearest_intercept(self.A, slack)
        if (farthest_intercept(self.A, slack) <= _TOO_SHORT * near).all():
            return near
        axes = np.eye(len(near))
        rows = self.A[:: len(self.b) // 32 + 1]
        optima = [self.maximise(c) for c in (*axes, *-axes, *rows)]
        steps = np.array([each.point for each in optima if each.value < np.inf]) - self.point
        upper, lower = np.reshape([each.value for each in optima[: 2 * len(near)]], (2, -1))
        wide = np.minimum(spanning(self.A, slack, steps), upper + lower)
        return np.maximum(wide, near) if (wide > _TOO_SHORT * near).any() else near

    def step_away_from(self, row: int) -> Floats:
        """A step from `point` to a row's greatest slack, or along a ray if there is no end."""
        assert self.point is not None
        optimum = self.maximise(-self.A[row])
        if optimum.value < np.inf:
            return optimum.point - self.point
        # A ray found in another scale may run almost along the row.
        rays = _Scaled(self.A, *self._room, self.scale).climbing_rays(-self.A[row])
        ray = next(rays, optimum.point)
        return ray / largest(ray / self.scale)

    @cached_property
    def row_weights(self) -> Floats:
        """A weight for each row that makes their slacks comparable."""
        return 1 / largest(self.A * self.scale)[:, 0]

    def total_slack(self, sign: float) -> Optimum:
        """Maximise the sum of the slacks (`sign` = 1), or minimise it (−1) to find a corner."""
        weights = self.row_weights
        return self.maximise(-sign * denoised(weights @ self.A, weights @ np.abs(self.A)))

    def has_unbounded_slack(self) -> bool:
        """Whether some row's slack has no bound."""
        try:
            return self.total_slack(1).value == np.inf
        except SolverError:
            # In a sliver the rows all but cancel, and their sum is mostly rounding.
            return any(self.maximise(-row).value == np.inf for row in self.A)

    def _deepest(self, scale: Floats, slack: Floats) -> tuple[Floats, float, list[Floats]]:
        """Maximise d ≤ 1 such that every scaled row has slack d. Also the rows' multipliers."""
        scaled = self.A * scale
        norms = largest(scaled)[:, 0]
        cost = -np.eye(len(scale) + 1)[-1]
        programme = Programme(np.column_stack([scaled / norms[:, None], np.ones(len(norms))]))
        ceilings = np.where(cost < 0, 1.0, np.inf)
        solution = programme.solve(cost, (-np.inf, slack / norms), (-np.inf, ceilings))
        if solution.status != "optimal":
            return np.zeros_like(scale), 0.0, []
        step = denoised(solution.x, largest(solution.x), 10 * ULPS)[:-1]
        duals = [y / norms for y in _denoisings(np.maximum(-solution.duals, 0))]
        return step * scale, float(solution.x[-1]), duals

    def _refutes(self, y: Floats, terms: Floats) -> bool:
        """Whether y ≥ 0 adds the rows up to 0 ≤ a negative number."""
        cancels = not denoised(y @ self.A, y @ np.abs(self.A), FLAT).any()
        return cancels and bool(y @ self.b < -2 * FLAT * (y @ terms))

    @cached_property
    def _room(self) -> tuple[Floats, Floats]:
        """Each row's slack at `point`, and its rounding error."""
        assert self.point is not None
        return np.maximum(self.slack(self.point), 0), ULPS * self.terms(self.point)

    def _scaled(self, rule: int) -> "_Scaled":
        if rule not in self._scalings:
            slack, noise = self._room
            self._scalings[rule] = _Scaled(self.A, slack, noise, SCALINGS[rule](self.A, slack))
        return self._scalings[rule]

    def _each_scaling(self, c: Floats) -> Iterator["_Scaled"]:
        yield from map(self._scaled, range(len(SCALINGS)))
        # A term of c that looks tiny decides the answer if its coordinate is unbounded.
        slack, noise = self._room
        near = nearest_intercept(self.A, slack)
        weights = np.abs(c) * near
        evened = near * weights.max() / np.where(weights > 0, weights, weights.max())
        yield _Scaled(self.A, slack, noise, np.where(np.isinf(self._extent), evened, near))
        yield _Scaled(self.A, slack, noise, evened)

    def _harm(self, residual: Floats) -> float:
        """How much the part of c that the multipliers miss can change c · x on the set."""
        missed = residual != 0
        return float(np.abs(residual[missed]) @ self._extent[missed]) if missed.any() else 0.0

    def _spread(self, c: Floats) -> float:
        """About how much c · x varies along the coordinates that are bounded."""
        finite = np.isfinite(self._extent)
        return float(np.abs(c[finite]) @ self._extent[finite])

    @cached_property
    def _extent(self) -> Floats:
        """A rough width along each coordinate, ∞ where in doubt.

        In the wrong scale the solver stops short, so the longest step in any scaling counts.
        """
        scalings = [self._scaled(rule) for rule in range(len(SCALINGS))]
        extent = np.zeros(self.A.shape[1])
        for j, unit in enumerate(np.eye(len(extent))):
            for c in (unit, -unit):
                answers = filter(None, (next(scaled.candidates(c), None) for scaled in scalings))
                steps = [np.inf if y is None else abs(step[j]) for step, y in answers]
                extent[j] += max(steps, default=np.inf)
        return extent


def far_rows_moved_in(A: Floats, b: Floats) -> Floats:
    """Bounds for the same polyhedron, with its far and redundant rows moved near.

    A bound such as 1e30, written for "none", would otherwise set the scale of every search. The
    rows moved stay strictly redundant.
    """
    if (farthest_intercept(A, b) <= _FAR * nearest_intercept(A, b)).all():
        return b
    norms = largest(A * equilibrated(A, b))[:, 0]
    distances = np.abs(b) / norms
    far = (b > 0) & (distances > _FAR * distances[b != 0].min())
    near, heights = Polyhedron(A[~far], b[~far]), np.full(len(b), np.inf)
    with contextlib.suppress(SolverError):
        if far.any() and near.point is not None:
            heights[far] = [near.maximise(row).value for row in A[far]]
    spare = heights < b
    room = distances[~spare].max() * norms
    return np.where(spare, np.minimum(b, np.abs(heights) + 2 * room), b)


class _Scaled:
    """One scaling of A d ≤ slack, where d is the step from a known solution."""

    def __init__(self, A: Floats, slack: Floats, noise: Floats, scale: Floats) -> None:
        self._A, self._slack, self._noise, self._scale = A, slack, noise, scale
        self._norms = largest(A * scale)[:, 0]
        self._matrix = A * scale / self._norms[:, None]
        self._programme = Programme(self._matrix)
        self._programme.solve(rows=(-np.inf, slack / self._norms))

    def candidates(self, c: Floats) -> Iterator[tuple[Floats, Floats | None]]:
        """Feasible steps with multipliers that leave no gap, or a checked ray with None."""
        size = float(largest(c * self._scale)[0])
        cost = -c * self._scale / size
        for _ in range(2):
            solution = self._programme.solve(cost)
            if solution.status != "optimal":
                break
            duals = np.maximum(-solution.duals, 0)
            for step in self._steps(solution.x, duals > 0):
                left = self._slack - self._A @ step
                allowed = _CHECK * (np.abs(self._A) @ np.abs(step) + self._slack) + self._noise
                if (left >= -allowed).all():
                    multipliers = (y * size / self._norms for y in _denoisings(duals))
                    yield from ((step, y) for y in multipliers if y @ left <= y @ allowed)
            self._programme.forget()
        yield from ((ray, None) for ray in self.climbing_rays(c))

    def _steps(self, z: Floats, active: Bools) -> Iterator[Floats]:
        """The solver's point as it is, and then moved onto rows that it missed by a hair."""
        yield from (each * self._scale for each in _denoisings(z))
        z = next(_denoisings(z))
        target, rows = (self._slack / self._norms)[active], self._matrix[active]
        miss = denoised(target - rows @ z, target + np.abs(rows) @ np.abs(z))
        yield (z + np.linalg.lstsq(rows, miss)[0]) * self._scale

    def climbing_rays(self, c: Floats) -> Iterator[Floats]:
        """Checked directions in which the polyhedron is unbounded and c · x grows."""
        cost = -c * self._scale / largest(c * self._scale)
        solution = self._rays.solve(cost, (-np.inf, 0.0), (-1.0, 1.0))
        for z in _denoisings(solution.x) if solution.status == "optimal" else ():
            ray = z * self._scale
            recedes = (self._A @ ray <= ROUNDING * (np.abs(self._A) @ np.abs(ray))).all()
            if recedes and c @ ray > ROUNDING * (np.abs(c) @ np.abs(ray)):
                yield ray

    @cached_property
    def _rays(self) -> Programme:
        return Programme(self._matrix)


def _denoisings(values: Floats) -> Iterator[Floats]:
    """The solver's vector, with more or less of its noise about 0 removed."""
    for level in (1e-14, 0.0, 1e-11):
        yield denoised(values, largest(values), level)
