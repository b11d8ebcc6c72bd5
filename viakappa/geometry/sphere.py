"""Ellipsoids as images of the unit ball, and the greatest value of a quadratic on its sphere."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.linalg
import scipy.optimize

from viakappa.arguments import Floats
from viakappa.geometry.tolerance import length


def greatest_quadratic(Q: Floats, g: Floats) -> tuple[float, Floats]:
    """An upper bound, tight to rounding, on z Q z + 2 g · z over |z| = 1, and a z that attains it.

    With Q's eigenvalues q, and g's coordinates along its eigenvectors, every λ > max q gives the
    bound λ + Σ g² / (λ − q). The least has |z| = 1 for z = g / (λ − q), or has λ = max q.
    """
    values, axes = np.linalg.eigh(Q)
    along, gaps, size = g @ axes, values[-1] - values, float(np.linalg.norm(g))
    if size == 0:
        return float(values[-1]), axes[:, -1]

    def excess(log_step: float) -> float:
        return float(np.linalg.norm(along / (gaps + math.exp(log_step)))) - 1

    low, high = math.log(size) - 40, math.log(size) + 1
    root = low if excess(low) <= 0 else scipy.optimize.brentq(excess, low, high, xtol=1e-14)
    step = math.exp(root)
    z = along / (gaps + step)
    bound = values[-1] + step + along @ z
    z[-1] = math.copysign(math.sqrt(max(1 - z[:-1] @ z[:-1], 0.0)), z[-1])
    return float(bound), axes @ z / np.linalg.norm(z)


def greatest_norm(matrix: Floats, offset: Floats) -> tuple[float, Floats]:
    """As `greatest_quadratic`, for the length |z @ matrix + offset|."""
    bound, z = greatest_quadratic(matrix @ matrix.T, matrix @ offset)
    return math.sqrt(max(bound + float(offset @ offset), 0.0)), z


@dataclass(frozen=True, eq=False)
class Quadric:
    """All x with (x − center)ᵀ P (x − center) ≤ radius², as an image of the unit ball."""

    center: Floats
    P: Floats
    radius: float = 1.0

    @cached_property
    def to_unit(self) -> Floats:
        """A lower triangular matrix with |(x − center) @ to_unit| ≤ 1 on the set."""
        return np.asarray(np.linalg.cholesky((self.P + self.P.T) / 2) / self.radius)

    @cached_property
    def from_unit(self) -> Floats:
        """The inverse of `to_unit`."""
        return scipy.linalg.solve_triangular(self.to_unit, np.eye(len(self.P)), lower=True)

    @cached_property
    def shortest_axis(self) -> float:
        """The shortest semi-axis."""
        return 1 / float(np.linalg.norm(self.to_unit, 2))

    @cached_property
    def half_widths(self) -> Floats:
        """How far the set reaches from its centre along each coordinate."""
        return length(self.from_unit.T)

    def norm(self, points: Floats) -> Floats:
        """The set's own norm of the points (..., D), which is 1 on its boundary."""
        unit = (points - self.center) @ self.to_unit
        with np.errstate(over="ignore"):
            norms = np.asarray(np.linalg.norm(unit, axis=-1))
        return norms if np.isfinite(norms).all() else length(unit)

    def gradient(self, points: Floats) -> Floats:
        """The gradient of half the squared norm."""
        return (points - self.center) @ self.to_unit @ self.to_unit.T

    def support(self, directions: Floats) -> Floats:
        """The greatest value of each direction on the set."""
        return directions @ self.center + length(directions @ self.from_unit.T)

    def tangent(self, point: Floats) -> tuple[Floats, float]:
        """The normal and offset of the supporting plane in the direction of a point."""
        normal = self.to_unit @ ((point - self.center) @ self.to_unit / self.norm(point))
        return normal, float(normal @ self.center + 1)
