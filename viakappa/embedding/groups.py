"""The curve at sorted samples that lie close together, a group of neighbours at a time.

A group shares one window of landmarks, so it takes one small matrix product. Within a group, a wide
kernel's weights are polynomials in t to rounding, and the window shrinks to their coefficients.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from viakappa.arguments import Bools, Floats, Ints
from viakappa.embedding.grid import padded
from viakappa.embedding.kernel import Kernel
from viakappa.embedding.products import powers

#: The fewest and the most samples in a group.
_FEWEST, _MOST = 16, 1024
#: From this `Kernel.scale` on, polynomials have fewer terms than the window has landmarks.
_SMOOTH = 1.15
#: Below this `Kernel.scale`, `_closed_weights` loses digits.
_SHARPEST_CLOSED = 0.05
#: Beyond this window, a table of the whole curve costs less.
_WIDEST = 2**13
#: Numbers in one block's weights, which stay in the processor's cache.
_BLOCK = 2**16


@dataclass(frozen=True)
class Groups:
    """Samples `t` (group, sample). A group that is `fit` lies within `radius` of its `middle`."""

    kernel: Kernel
    t: Floats
    middle: Ints
    radius: float
    fit: Bools

    @classmethod
    def of(cls, kernel: Kernel, t: Floats) -> "Groups | None":
        """All but the last few samples in groups, or None if that would not pay."""
        # A group's window must not wrap round onto itself.
        if kernel.width + 8 > min(kernel.n // 2, _WIDEST):
            return None
        if kernel.closed and kernel.scale < _SHARPEST_CLOSED:
            return None
        if len(t) < max(2**13, 16 * kernel.width) or (t[1:] < t[:-1]).any():
            return None
        smooth = kernel.scale >= _SMOOTH
        # In landmark steps. A polynomial's terms shrink only as far out as the weights' poles.
        length, farthest = (0.7 * kernel.scale, 1.2 * kernel.scale) if smooth else (1.5, 3.0)
        spacing = np.median(np.diff(t[:: len(t) // 256])) / (len(t) // 256)
        size = max(int(length / max(spacing, length / _MOST)), _FEWEST)
        t = t[: len(t) // size * size].reshape(-1, size)
        first, last = t[:, 0].copy(), t[:, -1].copy()
        middle = np.rint(np.clip(first / 2 + last / 2, 0, kernel.span))
        radii = np.maximum(middle - first, last - middle)
        # A sharp kernel needs t − middle without rounding, which Sterbenz's lemma then gives.
        fit = (radii <= farthest) & (first >= (0 if smooth else middle / 2)) & (last <= kernel.span)
        if fit.mean() < 0.8:
            return None
        return cls(kernel, t, middle.astype(np.intp), max(radii[fit].max(), 0.5), fit)

    def fill(self, values: Floats, out: Floats) -> Ints:
        """Set the rows of `out` to the curve, but for those returned, which no group fits."""
        kernel, (count, size) = self.kernel, self.t.shape
        reach = kernel.reach + math.ceil(self.radius - 0.5)
        offsets, low, high = np.arange(-reach, reach + 1), self.middle[0], self.middle[-1]
        columns = padded(values, low - reach, high + reach + 1, kernel.closed).T.copy()
        windows = sliding_window_view(columns, len(offsets), axis=1).swapaxes(0, 1)
        polynomials = self._polynomials(offsets) if kernel.scale >= _SMOOTH else None
        terms = len(offsets if polynomials is None else polynomials)
        together = max(_BLOCK // max(terms * size, windows[0].size), 1)
        for start in range(0, count, together):
            t, middle = self.t[start : start + together], self.middle[start : start + together]
            phases = np.clip(t - middle[:, None], -self.radius, self.radius).ravel()
            near, target = windows[middle - low], out[start * size :][: t.size]
            if polynomials is None:
                factors = _weights(kernel, phases, offsets)
            else:
                factors = powers(phases / self.radius, terms).T
                near = near.reshape(-1, len(offsets)) @ polynomials.T
            near = near.reshape(len(t), -1, terms).swapaxes(1, 2)
            np.matmul(factors.reshape(*t.shape, terms), near, out=target.reshape(*t.shape, -1))
            if not kernel.closed and (middle[0] < reach or middle[-1] > kernel.span - reach):
                # Near the ends some landmarks are missing, so the weights sum to under 1. The
                # sum may underflow for a group that is not fit.
                (total,) = kernel.total(middle.repeat(size), phases, 0)
                target /= np.maximum(total, 1e-300)[:, None]
        unfit = np.flatnonzero(~self.fit)[:, None] * size + np.arange(size)
        return np.append(unfit, np.arange(self.t.size, len(out)))

    def _polynomials(self, offsets: Ints) -> Floats:
        """Coefficients (power, offset) of the weights as polynomials in phase ÷ radius.

        They interpolate at Chebyshev points, so by Bernstein's theorem each further term divides
        the error by d + √(1 + d²), where the weights' poles lie d radii from the real axis.
        """
        distance = math.pi / 2 * self.kernel.scale / self.radius
        terms = math.ceil(math.log(1e16) / math.asinh(distance))
        points = np.polynomial.chebyshev.chebpts1(terms)
        (weights,) = self.kernel.endless_taps(self.radius * points, offsets, 0)
        return np.asarray(np.linalg.solve(powers(points, terms).T, weights), dtype=float)


def _weights(kernel: Kernel, phases: Floats, offsets: Ints) -> Floats:
    """`Kernel.endless_taps` by the quickest form that keeps its digits.

    They are in column order, in which BLAS multiplies them twice as fast.
    """
    if kernel.closed:
        return _closed_weights(kernel, phases, offsets)
    if kernel.kappa >= 0.2:
        return kernel.separated_taps(phases, offsets, "F")
    edges = np.append(offsets - 0.5, offsets[-1] + 0.5)
    steps: Floats = np.tanh((phases - edges[:, None]) / kernel.kappa)
    return (steps[:-1] - steps[1:]).T / 2


def _closed_weights(kernel: Kernel, phases: Floats, offsets: Ints) -> Floats:
    """In proportion to 1 / (cosh(2x/κ) + cosh(2y/κ)), with the sine x from angle addition."""
    unit, rate = math.pi / kernel.n, 2 / kernel.kappa
    a, b = unit * phases, unit * offsets
    weights: Floats = rate * np.array([np.cos(b), -np.sin(b)]).T @ np.array([np.sin(a), np.cos(a)])
    np.cosh(weights, out=weights)
    weights += math.cosh(rate * math.sin(unit / 2))
    np.divide(1, weights, out=weights)
    weights *= 1 / weights.sum(axis=0)
    return weights.T
