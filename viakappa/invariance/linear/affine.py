"""Affine systems x ↦ M x + B u + E w + c, and the states from which they can reach a polytope."""

from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
import scipy.linalg

from viakappa.arguments import Floats
from viakappa.geometry.tolerance import ULPS, denoised
from viakappa.invariance.problem import Block, Problem, columns_of
from viakappa.sets import internals
from viakappa.sets.polytope import Polytope
from viakappa.symbolic.polynomials import affine_form


@dataclass(frozen=True)
class Affine:
    """The function as ``matrix @ z + offset``, over all the problem's variables z.

    `exact` says that no coefficient had to be rounded to a float.
    """

    problem: Problem
    matrix: Floats
    offset: Floats
    exact: bool

    @classmethod
    def of(cls, problem: Problem) -> "Affine | None":
        """The coefficients, read off the function itself; None if it is not affine."""
        coefficients, exact = np.zeros((problem.size, problem.count + 1)), True
        for row, node in zip(coefficients, problem.model, strict=True):
            if (form := affine_form(node)) is None:
                return None
            factors, offset = form
            for j, value in (*factors.items(), (-1, offset)):
                if value and not 1e-300 < abs(value) < 1e300:
                    return None
                row[j] = nearest = float(value)
                exact = exact and value == nearest
        return cls(problem, coefficients[:, :-1], coefficients[:, -1], exact)

    def at_time(self, t: float) -> "Affine":
        """The system with t held fixed."""
        matrix = self.matrix.copy()
        matrix[:, -1] = 0.0
        return replace(self, matrix=matrix, offset=self.offset + t * self.matrix[:, -1])

    @property
    def M(self) -> Floats:
        """The part that acts on the state."""
        return self.matrix[:, : self.problem.size]

    @property
    def B(self) -> Floats:
        """The part that acts on the controls."""
        return self.matrix[:, columns_of(self.problem.controls)]

    @property
    def adverse(self) -> list[Block]:
        """The blocks, other than the state, for whose every value the set must be kept."""
        blocks = [*self.problem.disturbances, self.problem.time]
        return [block for block in blocks if self.matrix[:, block.columns[0]].any()]

    def push(self, rows: Floats) -> Floats:
        """The most that the offset and the disturbances add to each row."""
        total = rows @ self.offset
        for block in self.adverse:
            directions = product(rows, self.matrix[:, block.columns[0]])
            total = total + internals.support(block.domain.region, directions)
        return np.asarray(total)

    def push_terms(self, rows: Floats) -> Floats:
        """The size of the terms in `push`, where the disturbances attain it."""
        total = np.abs(rows) @ np.abs(self.offset)
        for block in self.adverse:
            effect, domain = self.matrix[:, block.columns[0]], block.domain
            directions, (lower, upper) = product(rows, effect), domain.box
            # On a box the worst corner is known. Elsewhere, no point is nearer to 0 than this.
            sizes = np.abs(np.clip(0, lower, upper))
            if not domain.slanted.any():
                sizes = np.abs(np.select([directions > 0, directions < 0], [upper, lower], sizes))
            weights = np.abs(rows) @ np.abs(effect)
            terms = np.where(weights > 0, weights * sizes, 0.0).sum(axis=1)
            total = total + np.maximum(terms, np.abs(internals.support(domain.region, directions)))
        return np.asarray(total)

    def exact_push(self, row: Floats) -> Fraction:
        """`push` for one row, with the offset's share free of rounding."""
        share = sum(Fraction(a) * Fraction(c) for a, c in zip(row, self.offset, strict=True))
        undisplaced = replace(self, offset=np.zeros_like(self.offset))
        return share + Fraction(undisplaced.push(row[None])[0])

    def controls(self) -> tuple[Floats, Floats]:
        """The rows of all the controls' sets together."""
        domains = [block.domain for block in self.problem.controls]
        rows = scipy.linalg.block_diag(np.empty((0, 0)), *(domain.A for domain in domains))
        return rows, np.concatenate([[], *(domain.b for domain in domains)])

    def predecessors(self, A: Floats, b: Floats) -> Polytope:
        """The states that some control takes into A x ≤ b against every disturbance."""
        rows, bounds = product(A, self.M), b - self.push(A)
        if not np.isfinite(bounds).all():
            return Polytope(np.zeros((1, len(self.M))), [-1.0])
        bounds = denoised(bounds, np.abs(b) + np.abs(b - bounds), ULPS)
        if not self.problem.controls:
            return Polytope(rows, bounds)
        G, g = self.controls()
        pairs = np.block([[rows, product(A, self.B)], [np.zeros((len(g), len(self.M))), G]])
        shadow = Polytope(pairs, np.append(bounds, g)).project(range(len(self.M)))
        assert isinstance(shadow, Polytope)
        return shadow


def product(left: Floats, right: Floats) -> Floats:
    """A matrix product in which terms that cancel give exactly 0."""
    return denoised(left @ right, np.abs(left) @ np.abs(right), ULPS)
