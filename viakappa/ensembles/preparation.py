"""Check an ensemble's source, and prepare the labels that all its members share."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from viakappa import schema
from viakappa.arguments import require_memory
from viakappa.embedding.dataset import Source, landmarks_of
from viakappa.ensembles.sources import Selected, Simulated, Starts
from viakappa.errors import InputError
from viakappa.files.netcdf import load
from viakappa.files.sets import as_set
from viakappa.kernels.request import viability_kernel
from viakappa.kernels.result import ViabilityKernel, proof_of
from viakappa.sets.base import ConvexSet
from viakappa.sets.operations import as_attribute
from viakappa.systems import parameters, simulation
from viakappa.systems.initial import initial_states
from viakappa.systems.kinds import System
from viakappa.systems.running.control import pilot_for, with_wishes
from viakappa.systems.running.plan import Outcome
from viakappa.viability.verdicts import Judge


@dataclass(frozen=True)
class Prepared:
    """What an ensemble needs to know of its source.

    Attributes
    ----------
    source : Simulated or Selected
        Makes the draws.
    template : Dataset
        One member of zeros, with the coordinates and attributes that all members share.
    within : ConvexSet
    times : ndarray or None
        The times or dates of measured landmarks, from which each member selects its own.
    avoids : bool
        Whether the runs are steered round obstacles.
    """

    source: Simulated | Selected
    template: xr.Dataset
    within: ConvexSet
    times: schema.Times | None = None
    avoids: bool = False


def from_system(
    system: System,
    within: object,
    n: int,
    *,
    start: Any,
    vary: Mapping[str, parameters.Range] | None,
    params: Mapping[str, Any] | None,
    disturbance: Mapping[str, parameters.Range] | None,
    control: object,
    progress: bool | None,
    **stepping: Any,
) -> Prepared:
    """Prepare to simulate. `stepping` goes to `plan_run`."""
    region, kernel, wishes = as_set(within, system.components, "within"), None, {}
    if control is not None:
        drawn = {**(vary or {}), **(disturbance or {})}
        options = {"progress": progress, "compiled": stepping["compiled"], "disturbance": drawn}
        kernel = _kernel(control, system, region, params or {}, options)
    given = with_wishes(kernel, system, params)
    values = parameters.resolve(system, given, vary=vary, disturbance=disturbance)
    run = simulation.plan_run(system, n, values, **stepping)
    varied, disturbed = (parameters.parameter_sets(system, each) for each in (vary, disturbance))
    if kernel is not None:
        pilot = pilot_for(kernel, run, varied | disturbed)
        wishes = {k: each for k, each in pilot.controls.items() if k not in (params or {})}
        run = replace(run, pilot=pilot, values={k: values[k] for k in values if k not in wishes})
    attrs = simulation.provenance(run)
    for name, sets in (("vary", varied), ("disturbance", disturbed)):
        if sets:
            attrs[name] = simulation.sets_as_json(sets)
    if start is None and kernel is not None:
        start = Starts(kernel, (len(system.components),), None)
    elif start is None or isinstance(start, ConvexSet | str | os.PathLike):
        origin = region if start is None else as_set(start, system.components, "start")
        attrs["start"] = as_attribute(origin)
        start = Starts.of(system, origin, "within" if start is None else "start")
    else:
        start = initial_states(system, start)[0]
    if run.pilot is not None:
        some = start.draw(1000, np.random.default_rng(0)) if isinstance(start, Starts) else start
        run.pilot.require_start(some)
    source = Simulated(run, start, varied, disturbed, wishes)
    require_memory((4, *source.shape), "One member, with its copies,", "Ask for fewer landmarks.")
    blank = Outcome(np.zeros((1, *source.shape)), np.zeros(1, dtype=bool), {})
    template = simulation.as_dataset(run, blank, False, attrs).drop_vars(schema.DIVERGED)
    return Prepared(source, template, region, avoids=bool(kernel and proof_of(kernel).obstacles))


def _kernel(
    control: Any,
    system: System,
    within: ConvexSet,
    params: Mapping[str, Any],
    options: Mapping[str, Any],
) -> ViabilityKernel:
    """A kernel as it is, from its file or its Dataset, or found for the controls' sets."""
    if isinstance(control, str | os.PathLike):
        control = load(control)
    if isinstance(control, Mapping) and not isinstance(control, xr.Dataset):
        fixed = {name: value for name, value in params.items() if name not in control}
        control = viability_kernel(system, within, control=control, params=fixed, **options)
    kernel = control if isinstance(control, ViabilityKernel) else ViabilityKernel(control)
    if proof_of(kernel).target is not None:
        raise InputError(
            "This is a capture basin, whose runs may leave the set once they reach the target. For "
            "an ensemble, find a kernel without a target."
        )
    return kernel


def from_landmarks(
    measured: Source, within: object, n: int, members: int, tol: float, seed: int
) -> Prepared:
    """Prepare to select among the landmarks that are in the set."""
    dataset = landmarks_of(measured)
    stack, names = schema.stack_of(dataset), schema.components(dataset)
    if len(stack) > 1:
        raise InputError(f"The source has {len(stack):,} members. Pick one, with .isel(member=0).")
    region, total = as_set(within, names, "within"), stack.shape[-2]
    outside = Judge(stack, names, region, tol).outside.reshape(total, -1).any(axis=1)
    missing = np.isnan(stack).any(axis=-1).reshape(-1, total).any(axis=0)
    eligible = np.flatnonzero(~outside & ~missing)
    source = Selected.of(stack[0], eligible, n, members, np.random.default_rng(seed))
    attrs = {name: dataset.attrs[name] for name in ("closed", "closed_q") if name in dataset.attrs}
    attrs["source"] = dataset.attrs.get("title", "Landmarks")
    template = schema.landmark_dataset(
        np.zeros(source.shape), names, title="", rank=stack.ndim - 3, attrs=attrs
    )
    times = dataset.coords.get(schema.LANDMARK_TIME)
    return Prepared(source, template, region, None if times is None else times.values.ravel())
