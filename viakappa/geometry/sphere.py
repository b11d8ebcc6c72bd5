"""The greatest value of a quadratic on the unit sphere, which has no gap to its dual."""

import math

import numpy as np
import scipy.optimize

from viakappa.arguments import Floats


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
    step = math.exp(
        low if excess(low) <= 0 else scipy.optimize.brentq(excess, low, high, xtol=1e-14)
    )
    z = along / (gaps + step)
    bound = values[-1] + step + along @ z
    z[-1] = math.copysign(math.sqrt(max(1 - z[:-1] @ z[:-1], 0.0)), z[-1])
    return float(bound), axes @ z / np.linalg.norm(z)


def greatest_norm(matrix: Floats, offset: Floats) -> tuple[float, Floats]:
    """The same for |z @ matrix + offset|."""
    bound, z = greatest_quadratic(matrix @ matrix.T, matrix @ offset)
    return math.sqrt(max(bound + float(offset @ offset), 0.0)), z
