"""Three ways to multiply rows of nodes by weights that are zero outside a window."""

import math
from functools import lru_cache

import numpy as np
import scipy.fft
import scipy.sparse
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from viakappa.arguments import Floats, Ints


def powers(x: Floats, count: int) -> Floats:
    """The rows 1, x, x², and so on."""
    rows = np.empty((count, len(x)))
    rows[0] = 1
    for k in range(1, count):
        np.multiply(rows[k - 1], x, out=rows[k])
    return rows


def staggered(shifts: Ints, weights: Floats) -> Floats:
    """The dense matrix in which row i holds ``weights[i]`` from column ``shifts[i]`` on."""
    rows, width = weights.shape
    matrix = np.zeros((rows, int(shifts.max()) + width))
    sliding_window_view(matrix, width, axis=1, writeable=True)[np.arange(rows), shifts] = weights
    return matrix


def scattered(nodes: Floats, first: Ints, weights: Floats) -> Floats:
    """Row i is ``weights[i] @ nodes[first[i] : first[i] + width]``, wrapping at the ends."""
    rows, width = weights.shape
    low, high = int(first.min()), int(first.max()) + width
    wraps = low < 0 or high > len(nodes)
    if not wraps and nodes.shape[1] >= 16 and high - low <= 8 * width:
        return staggered(first - low, weights) @ nodes[low:high]
    index = np.int32 if len(nodes) < 2**30 else np.int64
    columns = np.repeat(first.astype(index), width)
    columns += _ramps(rows, width)
    if wraps:
        columns %= len(nodes)
    starts = np.arange(0, rows * width + 1, width, dtype=index)
    matrix = scipy.sparse.csr_array((weights.ravel(), columns, starts), (rows, len(nodes)))
    return np.asarray(matrix @ nodes)


@lru_cache(maxsize=2)
def _ramps(rows: int, width: int) -> NDArray[np.int32]:
    return np.tile(np.arange(width, dtype=np.int32), rows)


def banded(nodes: Floats, weights: Floats, out: Floats, stride: int = 1) -> None:
    """Set ``out[i] = weights @ nodes[i * stride : i * stride + width]``, by matrix products.

    `out` is contiguous, with the shape (step, phase, column). Several steps share one product with
    a Toeplitz matrix, which trades a few multiplications by zero for far fewer calls.
    """
    steps, phases, columns = out.shape
    width = weights.shape[1]
    group = max(1, min(steps, max(64 // phases, min(width // (4 * stride), 256 // phases))))
    matrix = np.zeros((group, phases, width + (group - 1) * stride))
    for i in range(group):
        matrix[i, :, i * stride : i * stride + width] = weights
    whole = steps // group * group
    windows = sliding_window_view(nodes, matrix.shape[2], axis=0)[: whole * stride : group * stride]
    np.matmul(
        matrix.reshape(group * phases, -1),
        windows.swapaxes(1, 2),
        out=out[:whole].reshape(-1, group * phases, columns),
    )
    if whole < steps:
        banded(nodes[whole * stride :], weights, out[whole:], stride)


def spectral(nodes: Floats, weights: Floats, out: Floats) -> None:
    """The same as `banded` with stride 1, by overlap-save FFTs."""
    steps, _, columns = out.shape
    width = weights.shape[1]
    size = scipy.fft.next_fast_len(min(steps + width - 1, max(6 * width, 8192)), real=True)
    fresh = size - width + 1
    spectra = scipy.fft.rfft(weights, size).conj()
    together = math.ceil(2**16 / size)
    for start in range(0, steps, fresh):
        for column in range(0, columns, together):
            block = scipy.fft.rfft(nodes[start : start + size, column : column + together].T, size)
            for phase, spectrum in enumerate(spectra):
                target = out[start : start + fresh, phase, column : column + together]
                target[:] = scipy.fft.irfft(block * spectrum, size)[:, : len(target)].T
