"""`check_viability`: do the curves through some landmarks stay in a set, for every real t?"""

import itertools
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from viakappa import schema
from viakappa.arguments import default_names
from viakappa.embedding.dataset import Source, landmarks_of, smoothing_axis
from viakappa.embedding.family import Shape, warn_if_repeated_end
from viakappa.embedding.scene import EtaScene, Scene
from viakappa.errors import InputError
from viakappa.files.sets import SetLike, as_set
from viakappa.sets import tolerance
from viakappa.sets.algebra import over
from viakappa.sets.base import ConvexSet
from viakappa.viability.fields import Nested
from viakappa.viability.report import ViabilityReport
from viakappa.viability.verdicts import Judge, SceneJudge


def check_viability(
    source: Source | Shape | EtaScene | Scene,
    within: SetLike,
    *,
    kappa: ArrayLike | None = None,
    eta: ArrayLike | None = None,
    closed: bool | None = None,
    closed_q: bool | None = None,
    tol: float | None = None,
) -> ViabilityReport:
    """Decide whether whole curves, and not just their samples, stay in a convex set.

    The verdict covers every real t in [0, N − 1], or in one period of a closed curve, and likewise
    every q of a scene.

    Parameters
    ----------
    source : array_like, Dataset, KappaFamily or EtaScene
        The landmarks. A Dataset's samples are not used.
    within : set, inequality text or path
        On a lattice, a set of one site's dimension binds each site, and a set of the whole
        lattice's dimension binds the whole state, flattened from (component, *sites).
    kappa, eta : float or sequence of float, optional
        By default, those that the Dataset stores. With no κ, the answer holds for every κ.
        With no η, the sites are not blended.
    closed, closed_q : bool, optional
        As in `embed`.
    tol : float, optional
        As in `ConvexSet.contains`.

    Examples
    --------
    >>> check_viability([0, 1, 0.9, 0], "x0 <= 0.924", kappa=[0.5, 1])
    κ    status    first exit t  constraint broken
    0.5  violated  1.33...      x0 <= 0.924
    1    viable
    """
    allowed = tolerance.checked(tol)
    if isinstance(source, Shape):
        kappa = source.kappa if kappa is None else kappa
        source = source.family
    if isinstance(source, Scene):
        eta = source.eta if eta is None else eta
        source = source.family
    dataset, axes = None, dict[str, xr.Variable]()
    judge: Any
    if isinstance(source, EtaScene):
        if kappa is not None or closed is not None or closed_q is not None:
            raise InputError(
                "An EtaScene and its shapes already fix kappa and closed. Give only eta."
            )
        names = default_names(Nested(source.at(0)).landmarks.shape[-1])
        region = as_set(within, names, "within")
        judge = SceneJudge(source.at, names, over(region, names), allowed)
    else:
        kappa, eta = _stored(source, schema.KAPPA, kappa), _stored(source, schema.ETA, eta)
        dataset = landmarks_of(source, scene=eta is not None)
        region = as_set(within, schema.components(dataset), "within")
        judge = judge_of(dataset, region, allowed, closed, closed_q)
        if closed and dataset.attrs.get("closed") != 1:
            values = schema.Stack.of(dataset).values
            warn_if_repeated_end(values.reshape(-1, *values.shape[-2:]))
        dataset = dataset.assign_attrs(closed=int(judge.closed), closed_q=int(judge.closed_q))
        if schema.MEMBER in dataset[schema.LANDMARKS].dims:
            axes[schema.MEMBER] = schema.axis(schema.MEMBER, dataset[schema.MEMBER].values)
    for name, given in ((schema.KAPPA, kappa), (schema.ETA, eta)):
        if given is not None:
            axes[name] = schema.axis(name, smoothing_axis(given, name))
    levels = [axes[name].values if name in axes else [None] for name in (schema.KAPPA, schema.ETA)]
    cases = list(itertools.product(*levels))
    verdicts = [judge.decide(*case) for case in cases]
    return ViabilityReport(dataset, region, axes, verdicts, partial(_margins, judge, cases))


def judge_of(
    dataset: xr.Dataset, region: ConvexSet, tol: float, closed: bool | None, closed_q: bool | None
) -> Judge:
    """A judge with its own copy of the Dataset's landmarks."""
    stack = schema.Stack.of(dataset)
    flags = schema.flag(dataset, "closed", closed), schema.flag(dataset, "closed_q", closed_q)
    return Judge(
        np.array(stack.values), schema.components(dataset), region, tol, *flags, stack.diverged
    )


def _margins(judge: Judge, cases: list[Any]) -> list[tuple[Any, Any]]:
    return [judge.least_margin(*case) for case in cases]


def _stored(source: object, name: str, given: ArrayLike | None) -> ArrayLike | None:
    if given is None and isinstance(source, xr.Dataset) and name in source.coords:
        return source[name].values
    return given
