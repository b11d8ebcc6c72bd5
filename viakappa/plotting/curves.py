"""Pictures of one family: time series, plane curves and space curves."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from viakappa import schema
from viakappa.arguments import Floats
from viakappa.embedding.dataset import model_time
from viakappa.embedding.evaluation import evaluate
from viakappa.embedding.kernel import Kernel
from viakappa.errors import InputError
from viakappa.geometry.tolerance import DEFAULT
from viakappa.plotting import canvas, regions
from viakappa.sets.base import ConvexSet
from viakappa.sets.hull import Hull
from viakappa.viability.verdicts import Judge


def smooth_times(n: int, kappa: float, closed: bool, most: int = 200_000) -> Floats:
    """Values of t at which a curve looks smooth. A small κ moves only near half-integers."""
    kernel = Kernel.of(n, kappa, closed)
    each = max(most // max(kernel.span, 1), 2)
    even = min(
        max(math.ceil(min(8 / kernel.scale, 8)), math.ceil(600 / max(kernel.span, 1))), each // 2
    )
    phases = np.arange(even) / even
    if kernel.scale < 0.4:
        near = 0.5 + max(kernel.scale, 1e-9) * np.sinh(np.linspace(-3, 3, min(each, 42) // 2 * 2))
        phases = np.union1d(phases, near[(near > 0) & (near < 1)])
    return np.append((np.arange(kernel.span)[:, None] + phases).ravel(), kernel.span)


def abscissa(dataset: xr.Dataset, t: Floats) -> tuple[Any, str]:
    """The model time at t, or t itself if there is none; and its label."""
    if schema.LANDMARK_TIME in dataset.coords and dataset[schema.LANDMARK_TIME].ndim == 1:
        name = dataset.attrs.get("time_column", "time").replace("the first column", "time")
        return model_time(dataset[schema.LANDMARK_TIME].values, t), canvas.literal(name)
    return t, "t"


@dataclass(frozen=True)
class Curves:
    """One member's landmarks (landmark, component), and what to show of them."""

    dataset: xr.Dataset
    values: Floats
    shown: list[int]
    within: ConvexSet | None
    marks: bool
    hull: bool

    @cached_property
    def names(self) -> tuple[str, ...]:
        """All the components."""
        return schema.components(self.dataset)

    @property
    def closed(self) -> bool:
        """Whether the curve is."""
        return schema.flag(self.dataset, "closed", None)

    def at(self, kappa: float, t: Floats | None = None) -> tuple[Floats, Floats]:
        """The curve, by default at enough t to look smooth."""
        t = smooth_times(len(self.values), kappa, self.closed) if t is None else t
        return t, evaluate(self.values, kappa, self.closed, t)

    def backdrop(self, ax: Any, columns: list[int]) -> None:
        """The set, the hull, the landmarks, limits and labels. One column is a series."""
        points = self.values[:, columns]
        region = (
            None
            if self.within is None
            else regions.shadow(self.within, self.names, columns, self.values.mean(axis=0))
        )
        view = regions.view_of(points, region)
        if region is not None:
            regions.draw(ax, region, view, canvas.GREEN, "set")
        if self.hull:
            regions.draw(ax, Hull(points), view, canvas.ORANGE, "hull")
        labels = [canvas.label_of(self.dataset, self.names[j]) for j in columns]
        steps = np.arange(float(len(points)))
        if self.marks:
            ax.plot(
                *self.embed_in_coordinates(steps, points),
                ".",
                color=canvas.GREY,
                markersize=4,
                label="landmarks",
                zorder=3,
            )
        if len(columns) == 1:
            canvas.label_axes(ax, [abscissa(self.dataset, steps)[1], *labels])
            ax.set_ylim(*view[:, 0])
            ax.margins(x=0.01)
            return
        canvas.label_axes(ax, labels)
        ax.set(**dict(zip(("xlim", "ylim", "zlim"), view.T, strict=False)))
        if len(columns) == 3:
            ax.set_box_aspect(None, zoom=0.85)
            ax.locator_params(nbins=4)
        elif (
            1 / 12 < np.divide(*np.ptp(view, axis=0)) < 12
            and schema.LANDMARK_TIME not in self.dataset.coords
        ):
            ax.set_aspect("equal")

    def embed_in_coordinates(self, t: Floats, points: Floats) -> list[Any]:
        """The coordinates that matplotlib takes."""
        return (
            [abscissa(self.dataset, t)[0], points[:, 0]] if points.shape[1] == 1 else list(points.T)
        )

    def line(self, ax: Any, columns: list[int], kappa: float | None, **style: Any) -> None:
        """The curve at κ, with its first exit. Without κ, the landmarks' polygon."""
        if kappa is None:
            t = np.arange(float(len(self.values) + self.closed))
            points = self.values.take(t.astype(int), axis=0, mode="wrap")
        else:
            t, points = self.at(kappa)
        ax.plot(
            *self.embed_in_coordinates(t, points[:, columns]),
            linewidth=1.4 if len(self.values) < 300 else 0.8,
            **style,
        )
        if self.within is not None:
            judge = Judge(self.values[None], self.names, self.within, DEFAULT, self.closed)
            exits = judge.decide(kappa, None).first_exit
            if np.isfinite(exits[0]):
                _, point = self.at(kappa or 0.0, exits)
                canvas.mark_exit(ax, *self.embed_in_coordinates(exits, point[:, columns]))


def picture(
    curves: Curves, kappas: Sequence[float | None], series: bool, ax: Any, title: str
) -> Figure:
    """One panel for each κ; or every κ in the caller's axes."""
    if ax is not None:
        solid = ax.name == "3d"
        if solid and len(curves.shown) < 3:
            raise InputError("3-D axes need three components. Pass ordinary axes.")
        columns = curves.shown[: 3 if solid else 1 if series else 2]
        curves.backdrop(ax, columns)
        for kappa, colour in zip(kappas, canvas.colours(len(kappas)), strict=True):
            curves.line(ax, columns, kappa, color=colour, label=canvas.case_label(kappa))
        return canvas.finish([ax], title, own=False)
    if series and len(curves.shown) > 1:
        axes = list(canvas.grid(len(curves.shown), 1, (8, 1.7), sharex=True).flat)
        for each, column in zip(axes, curves.shown, strict=True):
            curves.backdrop(each, [column])
            for kappa, colour in zip(kappas, canvas.colours(len(kappas)), strict=True):
                curves.line(each, [column], kappa, color=colour, label=canvas.case_label(kappa))
            each.label_outer()
        return canvas.finish(axes, title, own=True)
    size = (7.5 if len(kappas) == 1 else 4.6, 2.5) if series else (3.9, 3.5)
    axes = canvas.panels(len(kappas), size, solid=len(curves.shown) == 3)
    for each, kappa in zip(axes, kappas, strict=True):
        curves.backdrop(each, curves.shown)
        curves.line(each, curves.shown, kappa, color=canvas.BLUE)
        each.set_title(canvas.case_label(kappa))
    return canvas.finish(axes, title, own=True)
