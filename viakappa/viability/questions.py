"""What a question about viability is asked of, read alike for every such question."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from viakappa import schema
from viakappa.arguments import Floats
from viakappa.embedding.dataset import Source, landmarks_of, smoothing_axis
from viakappa.embedding.family import Shape, warn_if_repeated_end
from viakappa.embedding.scene import EtaScene, Scene
from viakappa.errors import InputError
from viakappa.files.sets import SetLike, as_set
from viakappa.geometry import tolerance
from viakappa.names import default_names
from viakappa.sets.base import ConvexSet
from viakappa.viability.blends import Nested
from viakappa.viability.verdicts import Judge, SceneJudge

Curves = Source | Shape | EtaScene | Scene
#: A κ and an η. None stands for every κ, and for sites that are not blended.
Case = tuple[float | None, float | None]


@dataclass(frozen=True)
class Subject:
    """Landmarks with their set, and the κ and η that were given or that the source stores."""

    judge: Judge | SceneJudge
    within: ConvexSet
    dataset: xr.Dataset | None
    kappas: Floats | None
    etas: Floats | None

    @property
    def cases(self) -> Sequence[Case]:
        """Every pair of κ and η."""
        kappas, etas = ([None] if each is None else each for each in (self.kappas, self.etas))
        return [(kappa, eta) for kappa in kappas for eta in etas]

    def at(self, kappa: float | None) -> "Subject":
        """The same at one κ."""
        return replace(self, kappas=None if kappa is None else np.array([kappa]))


def subject_of(
    source: Curves,
    within: SetLike,
    kappa: ArrayLike | None,
    eta: ArrayLike | None,
    closed: bool | None,
    closed_q: bool | None,
    tol: float | None,
) -> Subject:
    """Check the arguments of `check_viability` and fill in their defaults."""
    allowed = tolerance.checked(tol)
    if isinstance(source, Shape):
        kappa = source.kappa if kappa is None else kappa
        source = source.family
    if isinstance(source, Scene):
        eta = source.eta if eta is None else eta
        source = source.family
    kappas, etas = _levels(source, schema.KAPPA, kappa), _levels(source, schema.ETA, eta)
    if isinstance(source, EtaScene):
        if kappa is not None or closed is not None or closed_q is not None:
            raise InputError(
                "An EtaScene and its shapes already fix kappa and closed. Give only eta."
            )
        names = source._names or default_names(Nested(source.at(0)).landmarks.shape[-1])
        region = as_set(within, names, "within")
        return Subject(SceneJudge(source.at, names, region, allowed), region, None, None, etas)
    dataset = landmarks_of(source, scene=etas is not None)
    names, stack = schema.components(dataset), np.array(schema.stack_of(dataset))
    region = as_set(within, names, "within")
    if closed and dataset.attrs.get("closed") != 1:
        warn_if_repeated_end(stack.reshape(-1, *stack.shape[-2:]))
    closed, closed_q = (
        schema.flag(dataset, "closed", closed),
        schema.flag(dataset, "closed_q", closed_q),
    )
    dataset = dataset.assign_attrs(closed=int(closed), closed_q=int(closed_q))
    return Subject(
        Judge(stack, names, region, allowed, closed, closed_q), region, dataset, kappas, etas
    )


def _levels(source: object, name: str, given: ArrayLike | None) -> Floats | None:
    if given is None and isinstance(source, xr.Dataset) and name in source.coords:
        given = source[name].values
    return None if given is None else smoothing_axis(given, name)
