"""Pictures of answers: a report's margins, an invariance result's witness, and a set by itself."""

import contextlib
import textwrap
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from viakappa import schema
from viakappa.arguments import Floats
from viakappa.embedding.sampling import Sampling
from viakappa.errors import InputError, NoMethodError
from viakappa.geometry.tolerance import DEFAULT, or_one
from viakappa.invariance.result import InvarianceResult, context_of
from viakappa.names import default_names
from viakappa.plotting import canvas, curves, regions
from viakappa.sets import internals
from viakappa.sets.base import ConvexSet
from viakappa.viability.report import ViabilityReport, context_of_report
from viakappa.viability.verdicts import Judge


def report_picture(report: ViabilityReport, ax: Any) -> Figure:
    """The margin along t of the member that fares worst, and the least margin against κ or η."""
    least, exits, source = report.margin, report.first_exit, context_of_report(report).source
    title = "Margin to the set"
    if schema.MEMBER in least.dims and source is not None:
        by_member = least.fillna(np.inf).values.reshape(len(least), -1).min(axis=1)
        worst = {schema.MEMBER: int(by_member.argmin())}
        least, exits, source = least.isel(worst), exits.isel(worst), source.isel(worst)
        title += f", for the worst member ({least[schema.MEMBER].item()})"
    varying = (str(name) for name in least.dims if least.sizes[name] > 1 or source is None)
    against = next(varying, None)
    count = sum(panel is not None for panel in (source, against))
    if not count:
        raise InputError("This report is a single number; give eta to see it drawn.")
    axes = (
        [ax]
        if ax is not None
        else list(canvas.grid(1, count, (5.5, 3.4), width_ratios=[2, 1][:count]).flat)
    )
    if source is not None:
        _margins_along_t(axes[0], source, report.within, exits)
    if against is not None and len(axes) == count:
        axes[-1].plot(least[against], least.transpose(against, ...), "o-", color=canvas.GREY)
        scale = "log" if least[against].min() > 0 else "linear"
        axes[-1].set(
            xlabel={schema.KAPPA: "κ", schema.ETA: "η"}[against],
            ylabel="least margin",
            xscale=scale,
        )
    for each in axes:
        each.axhline(0, color="black", linewidth=0.8)
    return canvas.finish(axes, title, own=ax is None)


def _margins_along_t(ax: Any, source: xr.Dataset, within: ConvexSet, exits: xr.DataArray) -> None:
    stack, names = schema.stack_of(source), schema.components(source)
    closed, closed_q = schema.flag(source, "closed", None), schema.flag(source, "closed_q", None)
    sites = [np.arange(float(size)) for size in stack.shape[1:-2]]
    # A report on a large lattice is sampled more coarsely.
    most = 2**20 * stack.shape[-2] // stack.size
    for index, colour in zip(np.ndindex(exits.shape), canvas.colours(exits.size), strict=True):
        first = exits[index]
        kappa, eta = (
            float(first[name]) if name in exits.dims else None
            for name in (schema.KAPPA, schema.ETA)
        )
        t = curves.smooth_times(stack.shape[-2], kappa or 0.0, closed, most)
        etas = np.array([eta or 0.0]) if sites else None
        samples = Sampling(np.array([kappa or 0.0]), t, closed, etas, sites, closed_q)(stack)
        judge = Judge(samples.reshape(1, *stack.shape[1:-2], len(t), -1), names, within, DEFAULT)
        times, time_label = curves.abscissa(source, t)
        ax.plot(
            times,
            judge.margins()[0],
            color=colour,
            linewidth=1,
            label=canvas.case_label(kappa, eta),
        )
        if np.isfinite(first):
            canvas.mark_exit(ax, curves.abscissa(source, first.values[None])[0], 0)
    ax.set(xlabel=time_label, ylabel="margin (negative outside)")


def invariance_picture(result: InvarianceResult, ax: Any) -> Figure:
    """The set; if refuted, also the witness and where it goes."""
    context, witness = context_of(result), result.witness
    region, names, image = context.within, context.names, context.image
    assert region is not None
    own, ax = ax is None, canvas.panels(1, (6, 4.6))[0] if ax is None else ax
    if witness is None or image is None:
        set_picture(region, ax, names if len(names) == region.dimension else None)
    elif witness.ndim > 1:
        j = int(
            np.abs(image - (0 if context.flow else witness))
            .reshape(len(names), -1)
            .max(axis=1)
            .argmax()
        )
        ax.plot(witness[j].ravel(), ".-", color=canvas.BLUE, label="witness")
        ax.plot(
            image[j].ravel(),
            ".",
            color=canvas.VERMILION,
            label="its rate" if context.flow else "next state",
        )
        ax.set(xlabel="site", ylabel=canvas.literal(names[j]))
        shadow = (
            regions.shadow(region, names, [j], witness.reshape(len(names), -1)[:, 0])
            if region.dimension == len(names)
            else None
        )
        if shadow is not None:
            regions.draw(ax, shadow, np.array(ax.get_ylim())[:, None], canvas.GREEN, "set")
    else:
        _witness(ax, region, names, witness, np.nan_to_num(image), context.flow)
    return canvas.finish([ax], textwrap.fill(repr(result), 62), own)


def _witness(
    ax: Any, region: ConvexSet, names: tuple[str, ...], start: Floats, image: Floats, flow: bool
) -> None:
    size = or_one(np.ptp(regions.view_of(np.vstack([_landmarks_of(region), start]), None), axis=0))
    # With more than two components, slice through the point that shows the fault, along the two
    # coordinates in which the boundary is steepest there.
    anchor = start if flow else image
    steps = 1e-6 * np.diag(size)
    shown = sorted(
        np.argsort(
            -np.abs(
                internals.margins(region, anchor + steps)
                - internals.margins(region, anchor - steps)
            ),
            kind="stable",
        )[:2]
    )
    end = start + 0.15 * image / or_one(np.abs(image / size)[shown].max()) if flow else image
    seen = region if len(names) < 3 else regions.Slice(region, anchor, shown)
    view = regions.view_of(np.vstack([_landmarks_of(region), start, end])[:, shown], None)
    regions.draw(ax, seen, view, canvas.GREEN, "set")
    ends = np.array([start[shown], end[shown]])
    labels = [canvas.literal(names[j]) for j in shown]
    if len(shown) == 1:
        ends, view, labels = (
            np.column_stack([[0, 1], ends]),
            np.column_stack([[-0.3, 1.3], view]),
            ["time" if flow else "step", *labels],
        )
        ax.set_xticks([0] if flow else [0, 1])
    ax.annotate("", ends[1], ends[0], arrowprops={"arrowstyle": "->", "color": canvas.GREY})
    ax.plot(*ends[0], "o", color=canvas.BLUE, label="witness")
    if not flow:
        ax.plot(*ends[1], "X", color=canvas.VERMILION, markersize=9, label="next state")
    ax.set(xlim=view[:, 0], ylim=view[:, 1], xlabel=labels[0], ylabel=labels[1])


def set_picture(region: ConvexSet, ax: Any, names: tuple[str, ...] | None = None) -> Figure:
    """A set, or its projection on its first two coordinates."""
    names = names or region.components or default_names(region.dimension)
    shown, points = list(range(min(region.dimension, 2))), _landmarks_of(region)
    own, ax = ax is None, canvas.panels(1, (5, 4))[0] if ax is None else ax
    view = regions.view_of(points[:, shown], None)
    if (seen := regions.shadow(region, names, shown, points.mean(axis=0))) is not None:
        regions.draw(ax, seen, view, canvas.GREEN, "set")
    for side, j in zip("xy"[-len(shown) :], shown, strict=True):
        ax.set(**{f"{side}lim": view[:, j], f"{side}label": canvas.literal(names[j])})
    return canvas.finish([ax], "", own)


def _landmarks_of(region: ConvexSet) -> Floats:
    """A few points whose bounding box shows the set, or the near part of it."""
    with contextlib.suppress(NoMethodError):
        if not region.is_empty:
            reach = 2 * or_one(internals.reach(region))
            return np.clip(internals.box(region), -reach, reach)
    return np.outer([-2.0, 2.0], np.ones(region.dimension))
