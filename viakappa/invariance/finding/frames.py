"""An ellipsoid as the frame in which it is the unit ball, and conditions on its next move."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from viakappa.arguments import Floats
from viakappa.names import Names
from viakappa.sets.ellipsoid import Ellipsoid


@dataclass(frozen=True, eq=False)
class Frame:
    """The states centre + u @ axes with |u| ≤ 1. Work in u knows nothing of the user's units."""

    centre: Floats
    axes: Floats

    @cached_property
    def inverse(self) -> Floats:
        """The inverse of `axes`."""
        return np.asarray(np.linalg.inv(self.axes / self.half_widths) / self.half_widths[:, None])

    @cached_property
    def half_widths(self) -> Floats:
        """How far the ellipsoid reaches from its centre along each coordinate."""
        return np.asarray(np.linalg.norm(self.axes, axis=0))

    @property
    def log_volume(self) -> float:
        """The logarithm of the volume, in unit balls."""
        return float(np.linalg.slogdet(self.axes)[1])

    def states(self, u: Floats) -> Floats:
        """The states at these coordinates."""
        return self.centre + u @ self.axes

    def coordinates(self, states: Floats) -> Floats:
        """The coordinates of these states."""
        return (states - self.centre) @ self.inverse

    def scaled(self, factor: float) -> "Frame":
        """The same shape in another size."""
        return Frame(self.centre, factor * self.axes)

    def moved(self, stretch: Floats, shift: Floats) -> "Frame":
        """The ellipsoid about `shift` with the form I − 2 stretch, so u becomes u + u stretch."""
        values, vectors = np.linalg.eigh(np.eye(len(shift)) - 2 * stretch)
        return Frame(self.states(shift), vectors / np.sqrt(values) @ vectors.T @ self.axes)

    def halfway_to(self, other: "Frame") -> "Frame":
        """The ellipsoid between the two, whose volume is the geometric mean of theirs."""
        _, ratios, turn = np.linalg.svd(other.axes @ self.inverse)
        return Frame((self.centre + other.centre) / 2, np.sqrt(ratios)[:, None] * turn @ self.axes)

    def ellipsoid(self, names: Names) -> Ellipsoid:
        """As a set. Rounding makes entries of P that should be equal, or 0, exactly so."""
        P = self.inverse @ self.inverse.T
        P[np.abs(P) < 1e-11 * np.sqrt(np.outer(np.diag(P), np.diag(P)))] = 0.0
        rounded = np.vectorize(lambda entry: float(f"{entry:.11e}"))((P + P.T) / 2)
        return Ellipsoid(self.centre, rounded, components=names)


class Conditions(NamedTuple):
    """Values that should be negative, and their derivatives by a frame's stretch and shift."""

    values: Floats
    by_stretch: Floats
    by_shift: Floats

    @classmethod
    def joined(cls, parts: Iterable["Conditions"]) -> "Conditions":
        """All of them together."""
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def times(self, factor: float) -> "Conditions":
        """The same in another unit."""
        return Conditions(*(factor * each for each in self))


def outer(left: Floats, right: Floats) -> Floats:
    """The outer product of each pair of rows."""
    return left[:, :, None] * right[:, None, :]


def lengths(rows: Floats) -> Floats:
    """The rows' lengths, as a column that is safe to divide by."""
    return np.asarray(np.maximum(np.linalg.norm(rows, axis=-1, keepdims=True), 1e-300))


def directions(count: int, dimension: int, rng: np.random.Generator) -> Floats:
    """Random points of the unit sphere."""
    points = rng.normal(size=(count, dimension))
    return points / lengths(points)
