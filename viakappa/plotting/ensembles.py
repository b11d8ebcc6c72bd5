"""Pictures of many members: bands over time, with survival; or outlines laid over each other."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from viakappa import schema
from viakappa.arguments import Floats, all_finite
from viakappa.embedding.sampling import along
from viakappa.plotting import canvas, curves, regions
from viakappa.sets.base import ConvexSet
from viakappa.sets.coercion import as_attribute
from viakappa.sets.tolerance import DEFAULT
from viakappa.viability.verdicts import Judge

#: A band is drawn from at most this many members, and this many numbers of their landmarks.
_MOST_MEMBERS, _MOST_NUMBERS = 1000, 2**23


def picture(
    dataset: xr.Dataset,
    kappas: Sequence[float | None],
    shown: list[int],
    within: ConvexSet | None,
    ax: Any,
    title: str,
) -> Figure:
    """The median and the 5% to 95% band of each component, and the share still inside."""
    total, n = dataset.sizes[schema.MEMBER], dataset.sizes[schema.LANDMARK]
    most = max(min(_MOST_MEMBERS, _MOST_NUMBERS * total // dataset[schema.LANDMARKS].size), 1)
    stack = schema.Stack.of(dataset.isel({schema.MEMBER: slice(most)})).values
    names, closed = schema.components(dataset), schema.flag(dataset, "closed", None)
    whole = stack[all_finite(stack)].reshape(-1, *stack.shape[-2:])[:_MOST_MEMBERS]
    if (
        "draws" not in dataset.attrs
        and schema.LANDMARK_TIME not in dataset.coords
        and len(shown) in (2, 3)
    ):
        return _outlines(dataset, whole, kappas, shown[:2], within, ax, title)
    survival = ax is None and within is not None and dataset.attrs.get("keep") != "viable"
    shown = shown[:1] if ax is not None else shown[:4]
    axes = (
        [ax]
        if ax is not None
        else list(canvas.grid(len(shown) + survival, 1, (8, 1.8), sharex=True).flat)
    )
    t = np.linspace(0, n - (not closed), min(8 * (n - (not closed)), max(n - 1, 800), 2000) + 1)
    for kappa, colour in zip(kappas, canvas.colours(len(kappas)), strict=True):
        label = "landmarks" if kappa is None else f"κ = {kappa:.4g}"
        at = np.unique(np.rint(t)) if kappa is None else t
        times, time_label = curves.abscissa(dataset, at)
        samples = np.moveaxis(
            along(whole[..., shown], 1, kappa or 0.0, closed, at), (2, 0), (0, 2)
        ).copy()
        for each, values in zip(axes, samples if len(whole) else (), strict=False):
            low, median, high = np.quantile(values, [0.05, 0.5, 0.95], axis=1)
            each.fill_between(times, low, high, color=colour, alpha=0.25, linewidth=0)
            each.plot(times, median, color=colour, linewidth=1, label=label)
        if survival and within is not None:
            exits = np.sort(_exits(dataset, stack, kappa, within))
            steps = np.concatenate([[0], exits[np.isfinite(exits)], t[-1:]])
            share = 1 - np.minimum(np.arange(len(steps)), len(steps) - 2) / len(exits)
            axes[-1].step(
                curves.abscissa(dataset, steps)[0], share, where="post", color=colour, label=label
            )
            axes[-1].set(ylabel="share still inside", ylim=(-0.03, 1.03))
    for each, j in zip(axes, shown, strict=False):
        each.set_ylabel(canvas.label_of(dataset, names[j]))
        if within is not None and within.dimension <= len(names) and len(whole):
            region = regions.shadow(within, names, [j], whole.mean(axis=(0, 1)))
            view = regions.view_of(np.array(each.get_ylim())[:, None], region)
            each.set_ylim(*view[:, 0])
            if region is not None:
                regions.draw(each, region, view, canvas.GREY, "set")
        each.margins(x=0)
    axes[-1].set_xlabel(time_label)
    counted = f"the first {len(stack):,} of {total:,}" if len(stack) < total else f"{total:,}"
    return canvas.finish(
        axes, f"{title}: median and 5% to 95% of {counted} members", own=ax is None
    )


def _exits(dataset: xr.Dataset, stack: Floats, kappa: float | None, within: ConvexSet) -> Floats:
    """Every member's first exit if the ensemble stores it, and otherwise those of the stack."""
    stored = "first_exit" in dataset and dataset.attrs.get("within") == as_attribute(within)
    if stored and schema.KAPPA in dataset.dims and kappa in dataset[schema.KAPPA]:
        exits = dataset["first_exit"].sel({schema.KAPPA: kappa}).values
        return np.asarray(np.fmin.reduce(exits.reshape(len(exits), -1), axis=1))
    judge = Judge(
        stack, schema.components(dataset), within, DEFAULT, schema.flag(dataset, "closed", None)
    )
    return judge.decide(kappa, None).first_exit


def _outlines(
    dataset: xr.Dataset,
    stack: Floats,
    kappas: Sequence[float | None],
    shown: list[int],
    within: ConvexSet | None,
    ax: Any,
    title: str,
) -> Figure:
    together = curves.Curves(
        dataset, stack.reshape(-1, stack.shape[-1]), shown, within, marks=False, hull=False
    )
    axes = canvas.panels(len(kappas), (4.2, 3.6)) if ax is None else [ax]
    for each, kappa in zip(axes, kappas, strict=False):
        together.backdrop(each, shown)
        lines = stack[..., shown]
        if kappa is not None:
            lines = along(
                lines,
                1,
                kappa,
                together.closed,
                curves.smooth_times(stack.shape[1], kappa, together.closed, 1000),
            )
            each.set_title(f"κ = {kappa:.4g}")
        each.add_collection(
            LineCollection(
                list(lines), colors=canvas.BLUE, linewidths=0.8, alpha=max(len(lines) ** -0.4, 0.1)
            )
        )
    return canvas.finish(axes, title, own=ax is None)
