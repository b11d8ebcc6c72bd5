"""The bifurcation diagram of a sweep."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from viakappa import schema
from viakappa.arguments import Floats
from viakappa.errors import listing
from viakappa.plotting import canvas, regions
from viakappa.sets.base import ConvexSet

#: Only the latest landmarks are drawn, if there are more than so many in all.
_MOST_POINTS = 2_000_000


def picture(
    dataset: xr.Dataset, shown: list[int], within: ConvexSet | None, ax: Any, title: str
) -> Figure:
    """Against the swept parameter: a map's landmarks, or the local maxima of a flow's."""
    swept, names = schema.swept(dataset), schema.components(dataset)
    along = max(reversed(swept), key=lambda name: len(np.unique(dataset[schema.drawn(name)])))
    x, stack = dataset[schema.drawn(along)].values, schema.stack_of(dataset)
    flow, axes = dataset.attrs.get("method") != "iteration", [ax]
    if ax is None:
        axes = list(
            canvas.grid(
                min(len(shown), 3), 1, (7.5, 4 if len(shown) == 1 else 2.4), sharex=True
            ).flat
        )
    for each, column in zip(axes, shown, strict=False):
        series = stack[..., column].clip(-1e150, 1e150)
        y = _maxima(series) if flow else series[..., -max(_MOST_POINTS // series[..., 0].size, 1) :]
        y = y.reshape(len(x), -1)
        members, _ = drawn = np.nonzero(np.isfinite(y))
        size = float(np.clip(400 / np.sqrt(len(members) + 1), 0.35, 3))
        style = {"markersize": size, "markeredgewidth": 0, "alpha": min(0.25 + size / 3, 1)}
        each.plot(x[members], y[drawn], "o", color=canvas.BLUE, rasterized=True, **style)
        each.set_ylabel(("maxima of " if flow else "") + canvas.label_of(dataset, names[column]))
        band = (
            None
            if within is None
            else regions.shadow(within, names, [column], np.zeros(len(names)))
        )
        if band is not None:
            regions.draw(each, band, np.array(each.get_ylim())[:, None], canvas.GREEN, "set")
    axes[-1].set_xlabel(canvas.literal(along))
    if others := [name for name in swept if name != along]:
        title += f", for every {listing(others)}"
    return canvas.finish(axes, title, own=ax is None)


def _maxima(series: Floats) -> Floats:
    """The top of a parabola through each peak, and NaN elsewhere. With no peak, the last value."""
    before, here, after = series[..., :-2], series[..., 1:-1], series[..., 2:]
    peaks = (here > before) & (here >= after)
    with np.errstate(all="ignore"):
        tops = here + (after - before) ** 2 / (8 * ((here - before) + (here - after)))
    rest = np.where(peaks.any(axis=-1, keepdims=True), np.nan, series[..., -1:])
    return np.concatenate([np.where(peaks, tops, np.nan), rest], axis=-1)
