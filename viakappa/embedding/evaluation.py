"""Evaluate a κ-curve by whichever path is cheapest. All paths agree to rounding."""

from collections.abc import Callable
from functools import partial

import numpy as np

from viakappa.arguments import Floats, Ints
from viakappa.embedding.grid import BANDED_WIDTH, on_grid
from viakappa.embedding.groups import Groups
from viakappa.embedding.interpolant import Interpolant, lagrange_taps
from viakappa.embedding.kernel import Kernel
from viakappa.embedding.products import scattered

#: Numbers in one block of temporaries. It stays in the processor's cache, and under the size at
#: which OpenBLAS starts threads, which cost more than they save here.
_BLOCK = 3 * 2**13
#: A fast path's set-up takes about this long, in nanoseconds like the costs below.
_SET_UP = 150_000


def evaluate(
    values: Floats, kappa: float, closed: bool, t: Floats, nu: int = 0, out: Floats | None = None
) -> Floats:
    """The `nu`-th derivative at each t of the curve through the rows of `values`.

    `values` is finite, with the shape (N, C). The result, and `out` if given, is contiguous with
    the shape (T, C).
    """
    kernel = Kernel.of(len(values), kappa, closed)
    out = np.empty((len(t), values.shape[1])) if out is None else out
    if out.size == 0:
        return out
    lower, upper = bounding_box(values)
    centre = exact_centre(lower, upper)
    # A power of two keeps sums of huge landmarks finite, at no cost in accuracy.
    size = np.where(np.maximum(-lower, upper) > 1e200, 2.0**400, 1.0)
    moved, scaled = bool(centre.any()), bool((size != 1).any())
    with np.errstate(under="ignore", over="ignore"):
        centred = np.ascontiguousarray((values - centre) / size if moved or scaled else values)
        _fill(centred, kernel, t, nu, out)
        if scaled:
            out *= size
        if nu == 0:
            _restore(out, centre if moved else None, lower, upper)
        elif kernel.kappa != kappa:
            # The kernel's κ was clipped to its limits, beyond which derivatives go as 1 / κ^nu.
            factor = np.float64(kernel.kappa / float(kappa) if kappa else np.inf) ** nu
            np.multiply(out, factor, out=out, where=out != 0)
    return out


def bounding_box(values: Floats) -> tuple[Floats, Floats]:
    """The least and greatest value in each column."""
    # NumPy reduces a few long rows many times faster than many short ones.
    columns = values.T.copy() if values.shape[1] < 16 else values.T
    return columns.min(axis=1), columns.max(axis=1)


def exact_centre(lower: Floats, upper: Floats) -> Floats:
    """An offset that can be subtracted without rounding and leaves at most twice the spread.

    By Sterbenz's lemma, that is the midpoint if all values are within a factor 2, and else 0.
    """
    far = (lower >= upper / 2) | (upper <= lower / 2)
    return np.where(far, lower + (upper / 2 - lower / 2), 0.0)


def _direct_cost(kernel: Kernel, columns: int) -> float:
    """The nanoseconds that one sample takes from its own weights. A closed curve's need sines."""
    return kernel.width * ((35 if kernel.closed else 10) + columns / 4)


def _table_pays(
    interpolant: Interpolant, out: Floats, period: int, runs: list[tuple[int, int]]
) -> bool:
    """Whether a table saves time, without taking much more memory than the input or the result."""
    kernel, (samples, columns) = interpolant.kernel, out.shape
    size = (kernel.n + 1) * interpolant.density * columns
    if size > max(2.2 * out.size, 2 * kernel.n * columns, 2**20):
        return False
    direct, interpolated = _direct_cost(kernel, columns), interpolant.width * (4 + columns / 4)
    convolved = kernel.width / 20 if kernel.width < BANDED_WIDTH else 30
    on_runs = _length(runs)
    without = (samples - on_runs + len(runs) * period) * direct + on_runs * columns * convolved
    with_table = (samples - on_runs) * interpolated + on_runs * columns * 2
    return bool(without > with_table + size * convolved + 2 * _SET_UP)


def _fill(values: Floats, kernel: Kernel, t: Floats, nu: int, out: Floats) -> None:
    """Convolve where t repeats from step to step, and take other samples in groups or singly."""
    columns, interpolant = values.shape[1], Interpolant(kernel, nu)
    period, runs = _runs(t, kernel.span, 2 * _SET_UP / _direct_cost(kernel, columns))
    if not nu and columns < 16 and _length(runs) < len(t) / 2 and (groups := Groups.of(kernel, t)):
        left = groups.fill(values, out)
        rest = np.empty((len(left), columns))
        _fill(values, kernel, t[left], nu, rest)
        out[left] = rest
        return
    table = interpolant.nodes(values) if _table_pays(interpolant, out, period, runs) else None

    for start, stop in runs:
        target = out[start:stop].reshape(-1, period, columns)
        head = t[start : start + period]
        if table is None:
            step = int(head.min())
            on_grid(values, kernel, step, head - step, nu, target)
        else:
            interpolant.on_grid(table, head, target)

    edges = [0, *(edge for run in runs for edge in run), len(t)]
    for start, stop in zip(edges[::2], edges[1::2], strict=True):
        rest, target = t[start:stop], out[start:stop]
        if table is None:
            _in_blocks(partial(kernel.taps, nu=nu), kernel.width, values, rest, target)
        else:
            order = _by_neighbourhood(rest, kernel.span) if table.size > 2**20 else None
            _in_blocks(interpolant.taps, interpolant.width, table, rest, target, order)
            for side in () if kernel.closed else (rest < 0, rest > kernel.span):
                if side.any():
                    target[side] = _beyond_an_end(values, kernel, rest[side], nu)


def _beyond_an_end(values: Floats, kernel: Kernel, t: Floats, nu: int) -> Floats:
    """An open curve outside its range, where it settles within 20 κ and few nodes describe it."""
    direct = partial(kernel.taps, nu=nu)
    out = np.empty((len(t), values.shape[1]))
    if len(t) < 2000 or kernel.width < 64:
        return _in_blocks(direct, kernel.width, values, t, out)
    spacing = 2.0 ** np.floor(np.log2(kernel.kappa / 16))
    position = kernel.settled(t) / spacing
    origin = np.floor(position.min()) - 7
    grid = np.arange(origin, position.max() + 9) * spacing
    nodes = _in_blocks(direct, kernel.width, values, grid, np.empty((len(grid), out.shape[1])))
    return _in_blocks(partial(lagrange_taps, width=16), 16, nodes, position - origin, out)


def _by_neighbourhood(t: Floats, span: int) -> Ints | None:
    """An order for scattered samples in which a large table is read from the cache."""
    if len(t) < _BLOCK or np.median(np.abs(np.diff(t[:256]))) < span / 256:
        return None
    return (np.clip(t, 0, span) * (255 / max(span, 1))).astype(np.uint8).argsort(kind="stable")


def _in_blocks(
    taps: Callable[[Floats], tuple[Ints, Floats]],
    width: int,
    nodes: Floats,
    t: Floats,
    out: Floats,
    order: Ints | None = None,
) -> Floats:
    """Fill `out` with the nodes weighted by `taps` at each t, a block of t at a time."""
    size = max(1, min(2 * _BLOCK // width, max(64, 8 * _BLOCK // nodes.shape[1])))
    # NumPy places whole rows far quicker if each is one opaque item.
    row = np.dtype((np.void, out.shape[1] * out.itemsize))
    for start in range(0, len(t), size):
        block = slice(start, start + size) if order is None else order[start : start + size]
        out.view(row)[block, 0] = scattered(nodes, *taps(t[block])).view(row)[:, 0]
    return out


def _runs(t: Floats, span: int, shortest: float) -> tuple[int, list[tuple[int, int]]]:
    """The samples in each landmark step, and the stretches of t that repeat them exactly.

    A grid such as ``arange(n) / 10`` rounds differently after each power of two. Treating it as
    one run would move t by up to an ulp, which a steep curve turns into an error above 1e-12.
    """
    middle = len(t) // 2
    spacing = t[middle] - t[middle - 1] if len(t) > max(shortest, 4) else 0.0
    if not 2 / max(len(t), 1) < spacing <= 1.5:
        return 0, []
    period = round(1 / spacing)
    repeats = (t[period:] - 1 == t[:-period]) & (t[:-period] >= 0) & (t[period:] <= span)
    changes = np.flatnonzero(np.diff(repeats, prepend=False, append=False)).reshape(-1, 2)
    runs, done = [], 0
    for first, last in changes[np.diff(changes)[:, 0] >= max(shortest, period)].tolist():
        start = max(first, done)
        if np.ptp(t[start : start + period]) < 1:
            done = start + (last + period - start) // period * period
            runs.append((start, done))
    return period, runs


def _length(runs: list[tuple[int, int]]) -> int:
    return sum(stop - start for start, stop in runs)


def _restore(out: Floats, centre: Floats | None, lower: Floats, upper: Floats) -> None:
    """Add the centre back, and clip what rounding carried out of the bounding box."""
    rows = max(1, min(_BLOCK // out.shape[1], len(out)))
    flat = out.reshape(-1)
    lower, upper = np.tile(lower, rows), np.tile(upper, rows)
    offset = None if centre is None else np.tile(centre, rows)
    for start in range(0, flat.size, lower.size):
        block = flat[start : start + lower.size]
        if offset is not None:
            block += offset[: block.size]
        np.maximum(block, lower[: block.size], out=block)
        np.minimum(block, upper[: block.size], out=block)
