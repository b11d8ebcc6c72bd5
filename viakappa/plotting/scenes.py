"""Pictures of lattices and scenes."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from viakappa import schema
from viakappa.arguments import Floats
from viakappa.embedding.sampling import Sampling
from viakappa.plotting import canvas, curves
from viakappa.sets.base import ConvexSet
from viakappa.sets.tolerance import DEFAULT
from viakappa.viability.verdicts import Judge

_SNAPSHOTS = 4


def picture(
    dataset: xr.Dataset,
    values: Floats,
    cases: Sequence[tuple[float | None, float | None]],
    shown: list[int],
    within: ConvexSet | None,
    ax: Any,
    title: str,
) -> Figure:
    """For each (κ, η): a space–time image of a row, snapshots of a grid, or blended shapes.

    `values` is (*sites, landmark, component). Images show the first of the shown components.
    """
    names, sites, n = schema.components(dataset), values.shape[:-2], values.shape[-2]
    flags = schema.flag(dataset, "closed", None), schema.flag(dataset, "closed_q", None)
    shapes = len(sites) == 1 and len(shown) == 2 and schema.LANDMARK_TIME not in dataset.coords
    cases = cases if ax is None else cases[:1]
    if ax is not None:
        rows = [[ax]]
    elif len(sites) == 2:
        rows = canvas.grid(len(cases), _SNAPSHOTS, (2.5, 2.5), sharex=True, sharey=True)
    else:
        rows = [[each] for each in canvas.panels(len(cases), (4.6, 3.2))]
    scale = {"vmin": values[..., shown[0]].min(), "vmax": values[..., shown[0]].max()}
    for row, (kappa, eta) in zip(rows, cases, strict=True):
        heading = ", ".join(
            f"{s} = {v:.4g}" for s, v in (("κ", kappa), ("η", eta)) if v is not None
        )
        t = np.arange(float(n)) if kappa is None else _fine(n, flags[0], 1200)
        q = [
            np.arange(float(size)) if eta is None else _fine(size, flags[1], 600 // len(sites) ** 2)
            for size in sites
        ]
        if len(sites) == 2:
            t = np.rint(np.linspace(n - 1, 0, len(row))[::-1])
        elif shapes:
            t, q = (
                curves.smooth_times(n, kappa or 0.0, flags[0], 5000),
                [np.linspace(0, q[0][-1], 15) if eta else q[0]],
            )
        field = Sampling(
            np.array([kappa or 0.0]), t, flags[0], np.array([eta or 0.0]), q, flags[1]
        )(values[None])[0, 0, 0]
        times, time_label = curves.abscissa(dataset, t)
        across = schema.SITES[len(sites)] if eta is None else schema.SCENE[len(sites)]
        if shapes:
            for curve, colour in zip(field, canvas.colours(max(len(field), 6)), strict=False):
                row[0].plot(*curve[:, shown].T, color=colour, linewidth=1)
            canvas.label_axes(row[0], [canvas.label_of(dataset, names[j]) for j in shown])
            row[0].set(title=heading, aspect="equal")
        elif len(sites) == 1:
            image = row[0].pcolormesh(
                times, q[0], field[..., shown[0]], shading="nearest", rasterized=True, **scale
            )
            row[0].set(title=heading, xlabel=time_label, ylabel=across[0])
        else:
            for each, time, frame in zip(
                row, times, np.moveaxis(field[..., shown[0]], -1, 0), strict=True
            ):
                image = each.pcolormesh(
                    q[1], q[0], frame, shading="nearest", rasterized=True, **scale
                )
                each.set(xlabel=across[1], ylabel=across[0], aspect="equal")
                each.set_title(f"{heading}\n{time_label} = {time:g}".strip(), fontsize="medium")
                each.label_outer()
        if within is not None and len(sites) == 1 and not shapes:
            exits = (
                Judge(values[None], names, within, DEFAULT, *flags).decide(kappa, eta).first_exit
            )
            for time in curves.abscissa(dataset, exits[np.isfinite(exits)])[0]:
                row[0].axvline(time, color=canvas.VERMILION, linewidth=2, label="first exit")
    axes = list(itertools.chain.from_iterable(rows))
    if not shapes:
        axes[0].figure.colorbar(image, ax=axes, label=canvas.label_of(dataset, names[shown[0]]))
    return canvas.finish(axes, title, own=ax is None)


def _fine(n: int, closed: bool, most: int) -> Floats:
    span = n if closed else n - 1
    return np.linspace(0, span, min(span * math.ceil(most / max(span, 1)), 2 * most) + 1)
