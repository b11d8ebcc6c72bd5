"""Bounds on a hull's gauge for many points at once, tight enough to tell which side of 1 it is on.

The hull's points have mean 0 and a covariance C near 1. Every bound is recomputed from its own
witness, a normal or a set of weights, so an iteration that goes astray only leaves its point
undecided.
"""

import numpy as np

from viakappa.arguments import Floats, Ints
from viakappa.geometry.batches import blocks

#: Interior-point iterations, after which a point is left to the simplex method.
_ITERATIONS = 25
#: Points this far apart in the list are bounded first, and their bounds passed to those between.
_STRIDES = (64, 8, 1)


class HullBounds:
    """`lower` ≤ γ(z) ≤ `upper`, refined until `upper` ≤ 1 or `lower` > `beyond`."""

    def __init__(self, points: Floats, z: Floats, beyond: Floats) -> None:
        self._points, self._z, self._beyond = points, z, beyond
        self.lower, self.upper = np.zeros(len(z)), np.full(len(z), np.inf)
        self._normals = np.zeros_like(z)
        self._dual = points @ np.linalg.inv(points.T @ points / len(points))
        everyone, known = np.arange(len(z)), 0
        for stride in _STRIDES:
            chosen = self._open(everyone[::stride])
            for block in blocks(len(chosen), len(points)):
                if known:
                    self._inherit(chosen[block], known)
                if (rest := self._open(chosen[block])).size:
                    self._accept(rest, z[rest], np.zeros((len(rest), len(points))))
            chosen = self._open(chosen)
            for block in blocks(len(chosen), points.size, 2**19):
                self._interior_point(chosen[block])
            known = stride

    def _open(self, chosen: Ints) -> Ints:
        return chosen[~(self.upper[chosen] <= 1) & ~(self.lower[chosen] > self._beyond[chosen])]

    def _ceiling(self, z: Floats) -> Floats:
        """γ(z) is at most this: the weights (p · C⁻¹ z + c) / N rebuild z and sum to c."""
        return np.asarray(1.001 * (-z @ self._dual.T).max(axis=1))

    def _accept(self, chosen: Ints, normals: Floats, weights: Floats) -> None:
        z = self._z[chosen]
        heights = (normals @ self._points.T).max(axis=1, keepdims=True)
        normals = normals / np.maximum(heights, 1e-300)
        lower = np.vecdot(normals, z)
        better = lower > self.lower[chosen]
        self.lower[chosen[better]], self._normals[chosen[better]] = lower[better], normals[better]
        upper = weights.sum(axis=1) + self._ceiling(z - weights @ self._points)
        self.upper[chosen] = np.fmin(self.upper[chosen], upper)

    def _inherit(self, chosen: Ints, stride: int) -> None:
        """Along a curve, a neighbour's plane or the chord between two neighbours often decides."""
        z, before = self._z[chosen], chosen // stride * stride
        after = np.where(before + stride < len(self._z), before + stride, before)
        for neighbour in (before, after):
            lower = np.vecdot(self._normals[neighbour], z)
            better = lower > self.lower[chosen]
            self.lower[chosen[better]] = lower[better]
            self._normals[chosen[better]] = self._normals[neighbour[better]]
        step, chord = z - self._z[before], self._z[after] - self._z[before]
        share = np.clip(np.vecdot(step, chord) / np.maximum(np.vecdot(chord, chord), 1e-300), 0, 1)
        on_chord = (1 - share) * self.upper[before] + share * self.upper[after]
        self.upper[chosen] = on_chord + self._ceiling(step - share[:, None] * chord)

    def _interior_point(self, chosen: Ints) -> None:
        """A primal–dual method for min Σ λ with λ @ points = z, from a strictly feasible start."""
        points, n = self._points, len(self._points)
        weights = self._z[chosen] @ points.T / n
        weights -= 1.2 * weights.min(axis=1, keepdims=True)
        normals, slack = np.zeros_like(self._z[chosen]), np.ones_like(weights)
        for _ in range(_ITERATIONS):
            ratio = weights / slack
            aim = 0.12 * np.vecdot(weights, slack)[:, None] / n / slack
            matrices = (points.T * ratio[:, None]) @ points
            residual = self._z[chosen] - aim @ points
            try:
                turn = np.linalg.solve(matrices, residual[..., None])[..., 0]
            except np.linalg.LinAlgError:
                return
            climb = turn @ points.T
            change = aim - weights + ratio * climb
            dual = 0.95 / np.maximum((climb / slack).max(axis=1, keepdims=True), 0.95)
            primal = 0.95 / np.maximum(-(change / weights).min(axis=1, keepdims=True), 0.95)
            weights += primal * change
            slack -= dual * climb
            normals += dual * turn
            self._accept(chosen, normals, weights)
            keep = np.isin(chosen, self._open(chosen), assume_unique=True)
            if not keep.any():
                return
            chosen, weights = chosen[keep], weights[keep]
            slack, normals = slack[keep], normals[keep]
