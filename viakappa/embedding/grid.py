"""The curve at the same few phases in every landmark step, where it is a bank of convolutions."""

import math

import numpy as np

from viakappa.arguments import Floats
from viakappa.embedding.kernel import TAIL, Kernel
from viakappa.embedding.products import banded, spectral

#: The widest window for which a matrix product beats an FFT.
BANDED_WIDTH = 256


def on_grid(
    values: Floats, kernel: Kernel, start: int, phases: Floats, nu: int, out: Floats
) -> None:
    """Set ``out[i, p]`` to the curve's `nu`-th derivative at t = start + i + phases[p].

    An open curve's t may lie no more than about κ outside its range.
    """
    steps = len(out)
    low, high = round(phases.min()) - kernel.reach, round(phases.max()) + kernel.reach
    if not kernel.closed:
        low, high = max(low, -(start + steps - 1)), min(high, kernel.n - 1 - start)
    elif high - low >= kernel.n:
        low, high = 0, kernel.n - 1
    nodes = padded(values, start + low, start + steps + high, kernel.closed)
    taps = kernel.endless_taps(phases, np.arange(low, high + 1), nu)
    convolve = banded if high - low < BANDED_WIDTH else spectral
    convolve(nodes, taps[nu], out)
    if kernel.closed:
        return
    # Near the ends of an open curve some landmarks are missing, so the weights sum to under 1.
    edge = math.ceil(min(TAIL * kernel.kappa, kernel.n)) + 2
    head = min(max(edge - start, 0), steps)
    tail = min(max(kernel.n - edge - start, head), steps)
    for a, b in ((0, head), (tail, steps)):
        if a < b:
            sums = [np.empty_like(out[a:b]) for _ in range(nu)]
            for weights, target in zip(taps, sums, strict=False):
                convolve(nodes[a:], weights, target)
            whole = np.arange(start + a, start + b)[:, None, None]
            _divide([*sums, out[a:b]], kernel.total(whole, phases[:, None], nu))


def padded(values: Floats, start: int, stop: int, closed: bool) -> Floats:
    """Rows `start` to `stop`, continued periodically or by zeros."""
    if start >= 0 and stop <= len(values):
        return values[start:stop]
    if closed:
        return values.take(np.arange(start, stop), axis=0, mode="wrap")
    rows = np.zeros((stop - start, values.shape[1]))
    rows[max(-start, 0) : len(values) - start] = values[max(start, 0) : stop]
    return rows


def _divide(sums: list[Floats], totals: list[Floats]) -> None:
    """Turn a numerator's derivatives into the quotient's, in place, by Leibniz's rule."""
    for order, target in enumerate(sums):
        for lower in range(order):
            target -= math.comb(order, lower) * totals[order - lower] * sums[lower]
        # A table's padding may lie so far out that its total underflows; no sample uses it.
        target /= np.maximum(totals[0], 1e-300)
