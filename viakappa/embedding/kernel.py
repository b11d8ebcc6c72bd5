"""The weights that blend landmarks into a curve.

With g = 2(|x| − y)/κ and σ the logistic function, the kernel is the product

    B_κ(x, y) = σ(−g) σ(g + 4y/κ) (1 − exp(−4y/κ)),

in which nothing cancels. An open curve has x = t − j and y = ½; a closed one has
x = sin(π(t − j)/N) and y = sin(π/2N).
"""

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from viakappa.arguments import Floats, Ints

#: Weights more than this many κ past the nearest landmark sum to under 1e-16.
TAIL = 18.5
#: Beyond these values, κ no longer changes a curve in double precision.
LEAST_KAPPA, GREATEST_KAPPA = 1e-30, 1e30


@dataclass(frozen=True)
class Kernel:
    """The weights of `n` landmarks at one κ, which must lie within the limits above."""

    n: int
    kappa: float
    closed: bool

    @classmethod
    def of(cls, n: int, kappa: float, closed: bool) -> "Kernel":
        """The kernel for any κ from 0 to ∞."""
        return cls(n, min(max(float(kappa), LEAST_KAPPA), GREATEST_KAPPA), closed)

    @property
    def span(self) -> int:
        """The end of the curve's range in t, which starts at 0."""
        return self.n if self.closed else self.n - 1

    @property
    def scale(self) -> float:
        """The length, in landmark steps, over which the weights change.

        The weights' poles lie π/2 times this far from the real t axis. A closed kernel's sine
        varies on the scale of the period however large κ is, hence the cap.
        """
        if not self.closed:
            return self.kappa
        return 2 * self.n / math.pi**2 * math.asinh(math.pi * min(self.kappa, 0.5) / 2)

    @property
    def reach(self) -> int:
        """How many landmarks on each side of the nearest one carry weight."""
        if not self.closed:
            return math.ceil(min(TAIL * self.kappa, 1e15))
        sine = math.sin(math.pi / (2 * self.n)) + TAIL * self.kappa
        return self.n if sine >= 1 else max(1, math.ceil(self.n / math.pi * math.asin(sine) - 0.5))

    @property
    def width(self) -> int:
        """How many landmarks carry weight at any one t."""
        return min(2 * self.reach + 1, self.n)

    def settled(self, t: Floats) -> Floats:
        """Clip an open curve's t to where its weights stop changing, before they underflow."""
        return np.clip(t, -0.5 - 20 * self.kappa, self.n - 0.5 + 20 * self.kappa)

    def taps(self, t: Floats, nu: int = 0) -> tuple[Ints, Floats]:
        """For each t, its window's first landmark and the `nu`-th derivative of its weights.

        A closed curve's window may run past either end, and then counts modulo n.
        """
        if self.closed:
            nearest = np.rint(t)
            fraction = t - nearest
            first = np.mod(nearest, self.n).astype(np.intp) - self.width // 2
            offsets = np.arange(self.width)[None] - self.width // 2
        else:
            t = self.settled(t)
            index = np.clip(np.rint(t), 0, self.n - 1).astype(np.intp)
            fraction = t - index
            first = np.clip(index - self.width // 2, 0, self.n - self.width)
            if nu == 0 and self.kappa >= 0.05:
                half = self.width // 2
                weights = self.separated_taps(t - (first + half), np.arange(self.width) - half)
                weights *= (1 / (weights @ np.ones(self.width)))[:, None]
                return first, weights
            offsets = (first - index)[:, None] + np.arange(self.width)
        return first, _normalised(*self._raw(fraction[:, None], offsets, nu))[nu]

    def endless_taps(self, phases: Floats, offsets: Ints, nu: int) -> list[Floats]:
        """The weights (phase, offset) of a curve without ends, and their derivatives up to `nu`."""
        weight, *logs = self._raw(phases[:, None], offsets[None], nu)
        if self.closed:
            return _normalised(weight, *logs)
        return _derivatives(weight * -math.expm1(-2 / self.kappa), *logs)

    def total(self, steps: Ints, phases: Floats, nu: int) -> list[Floats]:
        """The sum of an open curve's `endless_taps` over its landmarks, and its derivatives.

        The sum telescopes to B_κ(t − (N − 1)/2, N/2). Its t = step + phase is never formed, since
        far along a curve that would round the phase.
        """
        gap = np.maximum((-0.5 - steps) - phases, (steps - (self.n - 0.5)) + phases)
        side = np.copysign(1.0, (steps - (self.n - 1) / 2) + phases)
        weight, *logs = _bump(gap, self.n / 2, side, 0.0, self.kappa, nu)
        return _derivatives(weight * -math.expm1(-2 * self.n / self.kappa), *logs)

    def separated_taps(
        self, phases: Floats, offsets: Ints, order: Literal["C", "F"] = "C"
    ) -> Floats:
        """An open curve's `endless_taps`, with one exp for each phase and one for each offset.

        A weight is sinh(1/κ) / (cosh(2x/κ) + cosh(1/κ)), whose denominator is a sum of three
        positive products of a function of the phase and one of the offset. A small κ overflows.
        """
        of_t, of_j = np.ones((3, len(phases))), np.ones((3, len(offsets)))
        for factors, x in ((of_t, phases), (of_j, -offsets)):
            np.divide(1, np.exp(x * (2 / self.kappa), out=factors[0]), out=factors[1])
        of_j[2] = 2 * math.cosh(1 / self.kappa)
        weights: Floats = np.matmul(of_t.T, of_j / (2 * math.sinh(1 / self.kappa)), order=order)
        return np.divide(1, weights, out=weights)

    def _raw(self, fraction: Floats, offsets: NDArray[Any], nu: int) -> list[Floats]:
        """The weight at t − j = fraction − offset, then `nu` derivatives of its logarithm."""
        if self.closed:
            offsets = offsets + self.n * np.rint((fraction - offsets) / self.n)
        # |t − j| − ½, in an order that is exact where it is near 0, as a tiny κ needs.
        gap = np.maximum(fraction - (offsets + 0.5), (offsets - 0.5) - fraction)
        side = np.copysign(1.0, fraction - offsets) if nu else 0.0
        if not self.closed:
            return _bump(gap, 0.5, side, 0.0, self.kappa, nu)
        unit = math.pi / self.n
        sine_gap = 2 * np.cos(unit / 2 * (gap + 1)) * np.sin(unit / 2 * gap)
        half = math.sin(unit / 2)
        slope = side * unit * np.cos(unit * (gap + 0.5)) if nu else 0.0
        bend = -(unit**2) * (sine_gap + half) if nu else 0.0
        return _bump(sine_gap, half, slope, bend, self.kappa, nu)


def _bump(
    gap: Floats, y: float, slope: Floats | float, bend: Floats | float, kappa: float, nu: int
) -> list[Floats]:
    """σ(−g) σ(g + 4y/κ) at |x| = y + gap, followed by `nu` derivatives of its logarithm.

    `slope` and `bend` are the first and second derivatives of |x| in t.
    """
    g = gap * (2 / kappa)
    with np.errstate(over="ignore", under="ignore"):
        result = [1 / ((1 + np.exp(g)) * (1 + np.exp(-4 * y / kappa - g)))]
    if nu:
        near, far = np.tanh(g / 2), np.tanh(g / 2 + 2 * y / kappa)
        result.append(-slope / kappa * (near + far))
    if nu == 2:
        result.append(-bend / kappa * (near + far) - (slope / kappa) ** 2 * (2 - near**2 - far**2))
    return result


def _derivatives(weight: Floats, *logs: Floats) -> list[Floats]:
    """A function's derivatives from those of its logarithm."""
    factors = [*logs[:1], *(second + logs[0] ** 2 for second in logs[1:])]
    return [weight, *(weight * factor for factor in factors)]


def _normalised(weight: Floats, *logs: Floats) -> list[Floats]:
    """Weights scaled to sum to 1 along each row, and their derivatives."""
    weight = weight / weight.sum(axis=1, keepdims=True)
    result = [weight]
    if logs:
        first = logs[0] - np.vecdot(weight, logs[0])[:, None]
        result.append(weight * first)
    if len(logs) == 2:
        second = first**2 + logs[1]
        result.append(weight * (second - np.vecdot(weight, second)[:, None]))
    return result
