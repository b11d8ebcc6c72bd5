"""Checked linear programmes over {x : A x ≤ b}, in any units and anywhere in space.

No one scaling suits every input, so several are tried. An answer counts only once its certificate
holds on the caller's own A and b, entry by entry, which is a test that units cannot change.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from viakappa.arguments import Floats
from viakappa.errors import SolverError
from viakappa.sets.lp import Programme
from viakappa.sets.tolerance import FLAT, ROUNDING, ULPS, denoised, largest, or_one

#: How closely a certificate must hold, relative to its terms.
_CHECK = 1e-11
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


class Region:
    """The solutions of A x ≤ b, where no row of A is zero. `start` is one, if one is known."""

    def __init__(self, A: Floats, b: Floats, start: Floats | None = None) -> None:
        self.A, self.b = A, b
        if start is not None:
            self.point = start
        self._frames: dict[int, _Frame] = {}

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
        for rule in _SCALINGS:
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
        for frame in self._each_frame(c):
            for step, y in frame.candidates(c):
                if y is None:
                    return Optimum(np.inf, step, none)
                residual = denoised(c - y @ self.A, np.abs(c) + y @ np.abs(self.A), _CHECK)
                if not residual.any() or self._negligible(residual, c):
                    x = denoised(origin + step, np.abs(origin) + np.abs(step), 10 * ULPS)
                    return Optimum(float(c @ x), x, y)
        raise SolverError(_FAILED)

    @cached_property
    def scale(self) -> Floats:
        """For each coordinate, how far `point` can move before it meets a row."""
        assert self.point is not None
        return _nearest_intercept(self.A, self.slack(self.point))

    @cached_property
    def share(self) -> Floats:
        """A weight for each row that makes their slacks comparable."""
        return 1 / largest(self.A * self.scale)[:, 0]

    def total_slack(self, sign: float) -> Optimum:
        """Maximise the sum of the slacks (`sign` = 1), or minimise it (−1) to find a corner."""
        return self.maximise(-sign * denoised(self.share @ self.A, self.share @ np.abs(self.A)))

    def _deepest(self, scale: Floats, slack: Floats) -> tuple[Floats, float, list[Floats]]:
        """Maximise d ≤ 1 such that every scaled row has slack d. Also the rows' multipliers."""
        scaled = self.A * scale
        norms = largest(scaled)[:, 0]
        cost = -np.eye(len(scale) + 1)[-1]
        solution = Programme(np.column_stack([scaled / norms[:, None], np.ones(len(norms))])).solve(
            cost, (-np.inf, slack / norms), (-np.inf, np.where(cost < 0, 1.0, np.inf))
        )
        if solution.status != "optimal":
            return np.zeros_like(scale), 0.0, []
        step = denoised(solution.x, largest(solution.x), 10 * ULPS)[:-1]
        duals = [y / norms for y in _cleanings(np.maximum(-solution.duals, 0))]
        return step * scale, float(solution.x[-1]), duals

    def _refutes(self, y: Floats, terms: Floats) -> bool:
        """Whether y ≥ 0 adds the rows up to 0 ≤ a negative number."""
        cancels = not denoised(y @ self.A, y @ np.abs(self.A), FLAT).any()
        return cancels and bool(y @ self.b < -2 * FLAT * (y @ terms))

    def _each_frame(self, c: Floats) -> Iterator["_Frame"]:
        assert self.point is not None
        slack = np.maximum(self.slack(self.point), 0)
        noise = ULPS * self.terms(self.point)
        for index, rule in enumerate(_SCALINGS):
            if index not in self._frames:
                self._frames[index] = _Frame(self.A, slack, noise, rule(self.A, slack))
            yield self._frames[index]
        # A term of c that looks tiny decides the answer if its coordinate is unbounded.
        weights = np.abs(c) * self.scale
        evened = self.scale * weights.max() / np.where(weights > 0, weights, weights.max())
        yield _Frame(self.A, slack, noise, np.where(np.isinf(self._extent), evened, self.scale))
        yield _Frame(self.A, slack, noise, evened)

    def _negligible(self, residual: Floats, c: Floats) -> bool:
        """Whether the part of c that the multipliers miss can hardly change c · x on the set."""
        missed, finite = residual != 0, np.isfinite(self._extent)
        harm = np.abs(residual[missed]) @ self._extent[missed]
        return bool(harm <= 10 * _CHECK * (np.abs(c[finite]) @ self._extent[finite]))

    @cached_property
    def _extent(self) -> Floats:
        """A rough width along each coordinate, ∞ where in doubt."""
        frame = self._frames[0]
        extent = np.zeros(self.A.shape[1])
        for j, unit in enumerate(np.eye(len(extent))):
            for c in (unit, -unit):
                step, y = next(frame.candidates(c), (c, None))
                extent[j] += np.inf if y is None else abs(step[j])
        return extent


class _Frame:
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
            for z in _cleanings(solution.x):
                step = z * self._scale
                allowed = _CHECK * (np.abs(self._A) @ np.abs(step) + self._slack) + self._noise
                if (self._A @ step - self._slack <= allowed).all():
                    for duals in _cleanings(np.maximum(-solution.duals, 0)):
                        y = duals * size / self._norms
                        if y @ (self._slack - self._A @ step) <= y @ allowed:
                            yield step, y
                    break
            self._programme.forget()
        solution = self._rays.solve(cost, (-np.inf, 0.0), (-1.0, 1.0))
        for z in _cleanings(solution.x) if solution.status == "optimal" else ():
            ray = z * self._scale
            recedes = (self._A @ ray <= ROUNDING * (np.abs(self._A) @ np.abs(ray))).all()
            if recedes and c @ ray > ROUNDING * (np.abs(c) @ np.abs(ray)):
                yield ray, None

    @cached_property
    def _rays(self) -> Programme:
        return Programme(self._matrix)


def _cleanings(values: Floats) -> Iterator[Floats]:
    """The solver's vector, with more or less of its noise about 0 removed."""
    for level in (1e-14, 0.0, 1e-11):
        yield denoised(values, largest(values), level)


def _intercepts(A: Floats, slack: Floats) -> Floats:
    """How far each row lies along each axis; ∞ if it is parallel or touches the origin."""
    with np.errstate(divide="ignore", over="ignore"):
        return np.where(slack == 0, np.inf, np.abs(slack))[:, None] / np.abs(A)


def _completed(A: Floats, scale: Floats) -> Floats:
    """Give coordinates without an intercept the scale of those that share a row with them."""
    scale = np.where(np.isfinite(scale), scale, 0.0)
    while not scale.all():
        inherited = _intercepts(A, largest(A * scale)[:, 0]).min(axis=0, initial=np.inf)
        fresh = (scale == 0) & np.isfinite(inherited) & (inherited > 0)
        if fresh.any():
            scale[fresh] = inherited[fresh]
        else:
            scale[np.argmin(scale)] = 1.0
    return scale


def _nearest_intercept(A: Floats, slack: Floats) -> Floats:
    return _completed(A, _intercepts(A, slack).min(axis=0, initial=np.inf))


def _median_intercept(A: Floats, slack: Floats) -> Floats:
    ranked = np.sort(_intercepts(A, slack), axis=0)
    middle = np.isfinite(ranked).sum(axis=0) // 2
    return _completed(A, ranked[middle, np.arange(A.shape[1])])


def _equilibrated(A: Floats, slack: Floats) -> Floats:
    """The scale that brings the logarithms of A's nonzero entries nearest 0, by least squares."""
    used = (A != 0).astype(float)
    logs = np.log(or_one(np.abs(A * _nearest_intercept(A, slack))))
    share = used / used.sum(axis=1, keepdims=True)
    normal = np.diag(used.sum(axis=0)) - used.T @ share
    shift = np.linalg.lstsq(normal, logs.sum(axis=1) @ share - logs.sum(axis=0), rcond=1e-10)[0]
    return np.asarray(_nearest_intercept(A, slack) * np.exp(shift))


def _as_given(A: Floats, slack: Floats) -> Floats:
    return np.full(A.shape[1], _median_intercept(A, slack).max())


_SCALINGS: tuple[Callable[[Floats, Floats], Floats], ...] = (
    _nearest_intercept,
    _median_intercept,
    _equilibrated,
    _as_given,
)
