"""Affine systems x ↦ M x + B u + E w + c, and the states from which they can reach a polytope."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from viakappa.arguments import Floats
from viakappa.sets.polytope import Polytope
from viakappa.sets.tolerance import denoised
from viakappa.viability.invariance.polynomials import affine_form
from viakappa.viability.invariance.problem import Block, Problem


@dataclass(frozen=True)
class Affine:
    """The function as ``matrix @ z + offset``, over all the problem's variables z."""

    problem: Problem
    matrix: Floats
    offset: Floats

    @classmethod
    def of(cls, problem: Problem) -> "Affine | None":
        """The coefficients, read off the function itself; None if it is not affine."""
        matrix, offset = np.zeros((problem.size, problem.count)), np.zeros(problem.size)
        for i, node in enumerate(problem.model):
            if (form := affine_form(node)) is None:
                return None
            matrix[i, list(form[0])], offset[i] = list(map(float, form[0].values())), form[1]
        return cls(problem, matrix, offset)

    @property
    def M(self) -> Floats:
        """The part that acts on the state."""
        return self.matrix[:, : self.problem.size]

    @property
    def B(self) -> Floats:
        """The part that acts on the controls."""
        return self.matrix[:, [j for block in self.problem.controls for j in block.columns[0]]]

    @property
    def adverse(self) -> list[Block]:
        """The blocks, other than the state, for whose every value the set must be kept."""
        blocks = [*self.problem.disturbances, self.problem.time]
        return [block for block in blocks if self.matrix[:, block.columns[0]].any()]

    def push(self, rows: Floats) -> Floats:
        """The most that the offset and the disturbances add to each row."""
        total = rows @ self.offset
        for block in self.adverse:
            total = total + block.domain.region.support(
                product(rows, self.matrix[:, block.columns[0]])
            )
        return np.asarray(total)

    def controls(self) -> tuple[Floats, Floats]:
        """The rows of all the controls' sets together."""
        domains = [block.domain for block in self.problem.controls]
        return scipy.linalg.block_diag(*(d.A for d in domains)), np.concatenate(
            [d.b for d in domains]
        )

    def predecessors(self, A: Floats, b: Floats) -> Polytope:
        """The states that some control takes into A x ≤ b against every disturbance."""
        rows, bounds = product(A, self.M), b - self.push(A)
        bounds = denoised(bounds, np.nan_to_num(np.abs(b) + np.abs(b - bounds), posinf=0), 1e-15)
        if not self.problem.controls:
            return Polytope(rows, bounds)
        G, g = self.controls()
        pairs = np.block([[rows, product(A, self.B)], [np.zeros((len(g), len(self.M))), G]])
        shadow = Polytope(pairs, np.append(bounds, g)).project(range(len(self.M)))
        assert isinstance(shadow, Polytope)
        return shadow


def product(left: Floats, right: Floats) -> Floats:
    """A matrix product in which terms that cancel give exactly 0."""
    return denoised(left @ right, np.abs(left) @ np.abs(right), 1e-15)
