"""`plot`: pick the right picture for a thing."""

import itertools
import json
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from viakappa import schema
from viakappa.arguments import choice
from viakappa.embedding.dataset import Source, landmarks_of, smoothing_axis
from viakappa.errors import InputError, LimitError, warn
from viakappa.files.sets import SetLike, as_set
from viakappa.invariance.maximal import MaximalSet
from viakappa.invariance.result import InvarianceResult
from viakappa.names import position_of
from viakappa.plotting import curves, ensembles, results, scenes
from viakappa.sets.base import ConvexSet
from viakappa.sets.operations import from_json
from viakappa.viability.report import ViabilityReport

_MOST_PANELS = 24


def plot(
    dataset_or_report: Source | ViabilityReport | InvarianceResult | MaximalSet | ConvexSet,
    *,
    within: SetLike | None = None,
    ax: Any = None,
    kappa: ArrayLike | None = None,
    components: Sequence[str] | str | None = None,
    kind: Literal["series", "curve"] | None = None,
    landmarks: bool | None = None,
    hull: bool = False,
) -> Figure:
    """Draw landmarks, a family, a scene, an ensemble, a report, an invariance result or a set.

    Whole curves are sampled afresh from their landmarks, so that they look smooth at every κ.

    Parameters
    ----------
    within : set, inequality text or path, optional
        Drawn behind, with first exits marked. By default, the set that the Dataset stores.
    ax : matplotlib Axes, optional
        Draw here, with every κ together. Otherwise each κ gets a panel of a new figure.
    kappa : float or sequence of float, optional
        In place of the Dataset's own.
    components : sequence of str, optional
    kind : {"series", "curve"}, optional
        Against time, or against each other. By default two or three components make a curve.
    landmarks, hull : bool, optional
        Whether to draw these behind. By default, landmarks are drawn if there are at most 200.
    """
    if ax is not None and not isinstance(ax, Axes):
        raise InputError("ax must be one matplotlib Axes. For several, call plot once for each κ.")
    if isinstance(dataset_or_report, MaximalSet):
        return results.set_picture(dataset_or_report.set, ax)
    if isinstance(dataset_or_report, ViabilityReport):
        return results.report_picture(dataset_or_report, ax)
    if isinstance(dataset_or_report, InvarianceResult):
        return results.invariance_picture(dataset_or_report, ax)
    if isinstance(dataset_or_report, ConvexSet):
        return results.set_picture(dataset_or_report, ax)
    dataset, shown, region = prepared(dataset_or_report, within, components)
    kappas, etas = _levels(dataset, schema.KAPPA, kappa), _levels(dataset, schema.ETA, None)
    if ax is None and len(kappas) * len(etas) > _MOST_PANELS:
        raise LimitError(
            f"A picture holds at most {_MOST_PANELS} panels. Pick some with kappa= (--kappa), or "
            "pass ax=."
        )
    title = str(dataset.attrs.get("system") or dataset.attrs.get("title", ""))
    if dataset.sizes.get(schema.MEMBER, 1) > 1:
        return ensembles.picture(dataset, kappas, shown, region, ax, title)
    values = one_member(dataset)
    if values.ndim > 2:
        cases = list(itertools.product(kappas, etas))
        return scenes.picture(scenes.Scenery(dataset, values, shown, region), cases, ax, title)
    series = (
        len(shown) not in (2, 3)
        if kind is None
        else choice(kind, "kind", ("series", "curve")) == "series"
    )
    if not series and len(shown) not in (2, 3):
        raise InputError(
            "A curve needs two or three components. Pick them with components= (--components)."
        )
    if len(shown) > 8:
        warn("Only the first 8 components are drawn. Pick others with components= (--components).")
    marks = len(values) <= 200 if landmarks is None else landmarks
    return curves.picture(
        curves.Curves(dataset, values, shown[:8], region, marks, hull), kappas, series, ax, title
    )


def prepared(
    source: Any, within: object, components: Sequence[str] | str | None
) -> tuple[xr.Dataset, list[int], ConvexSet | None]:
    """The Dataset, the positions of the components to show, and the set to draw."""
    dataset = landmarks_of(source)
    names = schema.components(dataset)
    wanted = [components] if isinstance(components, str) else components or names
    stored = dataset.attrs.get("within", "")
    if within is None and stored and json.loads(stored).get("type") != "custom":
        region = from_json(stored)
        within = (
            region
            if set(region.components or ()) <= set(names) and region.dimension <= len(names)
            else None
        )
    return (
        dataset,
        [position_of(name, names) for name in wanted],
        None if within is None else as_set(within, names, "within"),
    )


def one_member(dataset: xr.Dataset) -> Any:
    """The first member's landmarks, up to where it blew up."""
    values = schema.stack_of(dataset)[0]
    finite = np.isfinite(values).all(axis=-1).reshape(-1, values.shape[-2]).all(axis=0)
    if not finite.all():
        if not finite[0]:
            raise InputError("This run has no finite landmark to draw. Shorten its transient.")
        warn(f"The run diverged, so only its first {finite.argmin()} landmarks are drawn.")
        values = values[..., : finite.argmin(), :]
    # matplotlib overflows on axes much longer than this.
    return np.clip(values, -1e150, 1e150)


def _levels(dataset: xr.Dataset, name: str, given: ArrayLike | None) -> list[Any]:
    given = dataset[name].values if given is None and name in dataset.coords else given
    return [None] if given is None else list(smoothing_axis(given, name))
