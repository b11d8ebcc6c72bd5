"""`ensemble`: check the request, then draw, check and store the members."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, DTypeLike

from viakappa import schema
from viakappa.arguments import Seed, choice, count, seed_number
from viakappa.embedding.dataset import Source, plan
from viakappa.ensembles import delivery
from viakappa.ensembles.assembly import Assembly
from viakappa.ensembles.job import Job
from viakappa.ensembles.preparation import from_landmarks, from_system
from viakappa.errors import InputError, ShortfallError, listing, plural, warn
from viakappa.files.landmarks import read_landmarks
from viakappa.files.sets import SetLike
from viakappa.geometry import tolerance
from viakappa.kernels.result import ViabilityKernel
from viakappa.sets.operations import as_attribute
from viakappa.systems.kinds import System
from viakappa.systems.parameters import Range
from viakappa.systems.registry import get_system, list_systems
from viakappa.systems.text.models import is_model_file
from viakappa.text import PathLike
from viakappa.viability.wide_tolerance import warn_of_allowance


def ensemble(
    source: str | System | Source | PathLike,
    within: SetLike,
    members: int,
    *,
    n: int,
    kappa: ArrayLike | None = None,
    eta: ArrayLike | None = None,
    samples: int | None = None,
    start: SetLike | ArrayLike | Mapping[str, Any] | None = None,
    vary: Mapping[str, Range] | None = None,
    params: Mapping[str, Any] | None = None,
    disturbance: Mapping[str, Range] | None = None,
    dt: float | None = None,
    method: str | None = None,
    keep: Literal["viable", "all"] = "viable",
    max_draws: int | None = None,
    seed: Seed = 0,
    out: PathLike | None = None,
    workers: int = 1,
    client: Any = None,
    progress: bool | None = None,
    transient: int = 0,
    rtol: float | None = None,
    atol: float | None = None,
    max_step: float | None = None,
    closed: bool | None = None,
    tol: float | None = None,
    store: Literal["trajectory", "landmarks"] = "trajectory",
    dtype: DTypeLike = "float64",
    compress: bool = False,
    overwrite: bool = False,
    compiled: bool | None = None,
    control: ViabilityKernel | Mapping[str, Range] | PathLike | None = None,
) -> xr.Dataset:
    """Draw trajectories until `members` of them are certified to stay in a set.

    Parameters
    ----------
    source : system, its name, or measured landmarks
        From landmarks, or their file, each member is a different selection, in order, of `n` of
        the landmarks that are in the set.
    within : set, inequality text or path
        The set to stay in, as for `check_viability`.
    members : int
        How many trajectories to keep.
    n : int
        How many landmarks each has.
    kappa : float or sequence of float, optional
        The curves that must stay inside. Their landmarks need not: ``landmarks_inside`` tells, and
        there is a warning. With no κ the landmarks must all be inside, which makes a member viable
        at every κ, and no samples are stored.
    eta : float or sequence of float, optional
        For a lattice, the smoothing across its sites. It needs `kappa`.
    samples : int, optional
        Samples to store in each landmark step, as for `embed`. They play no part in a verdict.
    start : set, array_like or mapping, optional
        A set from which initial states are drawn uniformly, by default `within`; or the states to
        take in turn.
    vary : mapping of set, optional
        Parameters to draw once for each member. Each is stored under its name.
    params : mapping, optional
        Values for the system's other parameters, as for `simulate`.
    disturbance : mapping of set, optional
        Parameters to draw afresh at every step.
    dt : float, optional
        The time between the landmarks of a flow; by default the system's own.
    method : str, optional
        For a flow: "rk4" (the default), "euler", or any method of `scipy.integrate.solve_ivp`.
    keep : {"viable", "all"}
        With "all", every draw is a member, and ``viable`` and ``first_exit`` say how it fared.
    max_draws : int, optional
        When to give up. By default 100 draws for each member, and at least 10,000.
    seed : int, Generator or None
        The same seed gives the same numbers, whatever the workers and interruptions.
    out : path, optional
        Stream to this NetCDF file, and return a lazy Dataset. After an interruption, the same call
        carries on from the work that was finished.
    workers : int
        How many local processes to use.
    client : Dask Client or scheduler address, optional
        A cluster to use in place of local processes.
    progress : bool, optional
        Whether to show a bar. By default one shows on a terminal and in a notebook.
    transient : int
        Steps to take and discard before the first landmark.
    rtol, atol, max_step : float, optional
        For the methods of `solve_ivp`, as for `simulate`.
    closed : bool, optional
        Whether the curves are periodic. The default is what the source says, else open.
    tol : float, optional
        How far outside still counts as inside, as for `check_viability`.
    store : {"trajectory", "landmarks"}
        With "landmarks", the samples are left out; `embed` makes them again.
    dtype : {"float64", "float32"}
        The precision that is stored. Verdicts are always reached in float64.
    compress : bool
        Whether to deflate `out`, which loses nothing.
    overwrite : bool
        Whether `out` may replace a file that exists.
    compiled : bool, optional
        Whether to simulate in machine code, as for `simulate`.
    control : ViabilityKernel, its file, or mapping of set, optional
        Steer each run, so that hardly a draw is rejected; for the controls' sets, a kernel is found
        first. Runs start in its ``inner`` by default. A control that `params` leaves out follows
        random wishes, through the kernel's safety filter.

    Returns
    -------
    Dataset
        For each member: ``landmarks``, ``trajectory``, ``viable``, ``first_exit``,
        ``landmarks_inside``, and what was drawn for it. The attributes record the request, the
        number of ``draws`` and the ``acceptance_rate``.

    Raises
    ------
    ShortfallError
        If the draws run out. It carries the members found, which are also written to `out`.

    Examples
    --------
    >>> import viakappa as vk
    >>> found = vk.ensemble("logistic", "0.1 <= x <= 0.9", members=5, n=20)
    >>> found.landmarks.shape
    (5, 20, 1)
    >>> bool(found.viable.all())
    True
    """
    members, seed = count(members, "members"), seed_number(seed)
    keep_all = choice(keep, "value of keep", ("viable", "all")) == "all"
    trajectories = choice(store, "value of store", ("trajectory", "landmarks")) == "trajectory"
    allowed = tolerance.checked(tol)
    if (workers := count(workers, "workers")) > 1 and client is not None:
        raise InputError(
            "workers starts local processes, and client uses a cluster. Give one of them."
        )
    drawing = {"start": start, "vary": vary, "params": params, "disturbance": disturbance}
    stepping = {"dt": dt, "method": method, "rtol": rtol, "atol": atol, "max_step": max_step}
    running: dict[str, Any] = drawing | stepping | {"compiled": compiled, "control": control}
    source = _read_if_file(source)
    if isinstance(source, str | System):
        prepared = from_system(
            get_system(source), within, n, transient=transient, progress=progress, **running
        )
    else:
        _refuse_if_given(**running, transient=transient or None)
        prepared = from_landmarks(source, within, count(n, "n"), members, allowed, seed)
    if eta is not None and not schema.lattice_rank(prepared.template):
        raise InputError("eta smooths across a lattice, and this source is none. Leave it out.")

    sampling = None
    if kappa is not None:
        sampling = plan(prepared.template, kappa, samples=samples, closed=closed, eta=eta)
        if prepared.avoids:
            warn(
                "The runs miss the kernel's obstacles, but their κ-curves may cut through them: "
                "they are checked against within alone."
            )
    elif eta is not None or samples is not None:
        raise InputError("eta and samples shape a curve, which needs kappa. Give it, or drop them.")

    job = Job(
        source=prepared.source,
        names=schema.components(prepared.template),
        within=prepared.within,
        tol=allowed,
        sampling=sampling,
        closed=schema.flag(prepared.template, "closed", closed),
        members=members,
        keep_all=keep_all,
        max_draws=_draw_limit(max_draws, members, keep_all, prepared.source.supply),
        seed=seed,
    )
    template = _with_request(prepared.template, job)
    stored = sampling if trajectories else None
    assembly = Assembly(job, template, prepared.times, _precision(dtype), stored)
    execution = delivery.Execution(workers, client, progress)
    if out is None:
        dataset, tally = delivery.to_memory(assembly, execution)
    else:
        dataset, tally = delivery.to_file(assembly, execution, out, compress, overwrite)
    if tally.only_smoothed:
        warn(
            f"{tally.only_smoothed:,} of the {plural(tally.kept, 'member')} are viable only once "
            "smoothed: each has a landmark outside the set, as landmarks_inside shows. To keep "
            "only runs that stay inside themselves, leave kappa out."
        )
    if tol is None and tally.lenient:
        warn_of_allowance()
    if tally.kept < members:
        raise ShortfallError(delivery.shortfall_message(job, tally, out), dataset)
    return dataset


def _read_if_file(source: Any) -> Any:
    """A file's model or landmarks, or the source as it is. A system's name beats a file's."""
    if is_model_file(source):
        return get_system(source)
    is_file = isinstance(source, str) and Path(source).is_file() and source not in list_systems()
    return read_landmarks(source) if is_file or isinstance(source, os.PathLike) else source


def _refuse_if_given(**running: object) -> None:
    if given := [name for name, value in running.items() if value is not None]:
        raise InputError(f"Measured landmarks are not simulated, so leave out {listing(given)}.")


def _draw_limit(max_draws: int | None, members: int, keep_all: bool, supply: float) -> int:
    if supply < members:
        raise InputError(
            f"start has {plural(int(supply), 'state')} and nothing else is drawn, so there cannot "
            f"be {members:,} different members. Give more states, a set, vary or disturbance."
        )
    limit = max(100 * members, 10_000) if max_draws is None else count(max_draws, "max_draws")
    return int(min(limit, members if keep_all else supply))


def _with_request(template: xr.Dataset, job: Job) -> xr.Dataset:
    """The template, with coordinates and attributes that record what was asked for."""
    coords = {name: schema.axis(name, values) for name, values in job.levels.items()}
    return template.assign_coords(coords).assign_attrs(
        title=f"Ensemble of {template.attrs.get('system', 'selected landmarks')}",
        within=as_attribute(job.within),
        tol=job.tol,
        closed=int(job.closed),
        seed=str(job.seed),
        keep="all" if job.keep_all else "viable",
        members_requested=job.members,
        max_draws=job.max_draws,
    )


def _precision(dtype: DTypeLike) -> np.dtype[np.floating]:
    name = getattr(dtype, "__name__", str(dtype))
    name = {"float": "float64", "f4": "float32", "f8": "float64"}.get(name, name)
    return np.dtype(choice(name, "dtype", ("float64", "float32")))
