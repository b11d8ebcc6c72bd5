"""`ensemble`: check the request, then draw, check and store the members."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, DTypeLike

from viakappa import schema
from viakappa.arguments import choice, count, require_memory
from viakappa.embedding.dataset import Source, landmarks_of, plan
from viakappa.ensembles import checkpoints
from viakappa.ensembles.assembly import Assembly
from viakappa.ensembles.collection import Tally, collect, progress_bar
from viakappa.ensembles.job import Job
from viakappa.ensembles.sources import Selected, Simulated, Starts
from viakappa.errors import InputError, ShortfallError, listing, plural
from viakappa.files import netcdf
from viakappa.files.atomic import PathLike, check_target, writing
from viakappa.files.landmarks import read_landmarks
from viakappa.files.saving import dataset_ending
from viakappa.files.sets import SetLike, as_set
from viakappa.sets import tolerance
from viakappa.sets.base import ConvexSet
from viakappa.sets.coercion import as_attribute
from viakappa.systems import parameters, simulation
from viakappa.systems.initial import initial_states
from viakappa.systems.kinds import System
from viakappa.systems.registry import get_system, list_systems
from viakappa.systems.runner import Outcome
from viakappa.viability.verdicts import Judge


def ensemble(
    source: str | System | Source | PathLike,
    within: SetLike,
    members: int,
    *,
    n: int,
    kappa: ArrayLike,
    eta: ArrayLike | None = None,
    samples: int | None = None,
    start: SetLike | ArrayLike | Mapping[str, Any] | None = None,
    vary: Mapping[str, ConvexSet | str] | None = None,
    params: Mapping[str, Any] | None = None,
    disturbance: Mapping[str, ConvexSet | str] | None = None,
    dt: float | None = None,
    method: str | None = None,
    keep: Literal["viable", "all"] = "viable",
    max_draws: int | None = None,
    seed: int = 0,
    out: PathLike | None = None,
    workers: int = 1,
    client: Any = None,
    progress: bool | None = None,
    transient: int = 0,
    rtol: float | None = None,
    atol: float | None = None,
    closed: bool | None = None,
    tol: float | None = None,
    store: Literal["trajectory", "landmarks"] = "trajectory",
    dtype: DTypeLike = "float64",
    compress: bool = False,
    overwrite: bool = False,
) -> xr.Dataset:
    """Draw trajectories until `members` of them are certified to stay in a set.

    Keywords not listed here are as in `simulate`, `embed`, `check_viability` and `save`.

    Parameters
    ----------
    source : system, its name, or measured landmarks
        From landmarks, members are distinct selections, in order, of `n` of those in the set.
    start : set or array_like, optional
        Where initial states are drawn, by default `within`; or the states to take in turn.
    vary : mapping of set, optional
        Parameters to draw once for each member. `disturbance` draws at every step.
    keep : {"viable", "all"}
        With "all", every draw is a member, and ``viable`` and ``first_exit`` say how it fared.
    max_draws : int, optional
        By default 100 for each member, and at least 10,000.
    seed : int
        The same seed gives the same numbers, whatever the workers and interruptions.
    out : path, optional
        Stream to this NetCDF file, and return a lazy Dataset. An interrupted run carries on.
    workers : int
        Local processes.
    client : Dask Client or scheduler address, optional
    progress : bool, optional
        By default a bar shows on a terminal and in a notebook.
    store : {"trajectory", "landmarks"}
        With "landmarks", the samples are left out; `embed` makes them again.
    dtype : {"float64", "float32"}

    Raises
    ------
    ShortfallError
        If the draws run out. It carries the members found, which are also written to `out`.

    Examples
    --------
    >>> ensemble("logistic", "0.1 <= x <= 0.9", 5, n=20, kappa=1).viable.all().item()
    True
    """
    members, seed, allowed = (
        count(members, "members"),
        count(seed, "seed", 0),
        tolerance.checked(tol),
    )
    keep_all = choice(keep, "value of keep", ("viable", "all")) == "all"
    if count(workers, "workers") > 1 and client is not None:
        raise InputError(
            "workers starts local processes, and client uses a cluster. Give one of them."
        )
    if isinstance(source, os.PathLike) or (
        isinstance(source, str) and Path(source).is_file() and source not in list_systems()
    ):
        source = read_landmarks(source)
    running = {
        "start": start,
        "vary": vary,
        "params": params,
        "disturbance": disturbance,
        "dt": dt,
        "method": method,
        "transient": transient or None,
        "rtol": rtol,
        "atol": atol,
    }
    draws: Simulated | Selected
    if isinstance(source, str | System):
        draws, template, region = _simulated(get_system(source), within, n, running)
        times = None
    elif given := [name for name, value in running.items() if value is not None]:
        raise InputError(
            f"Measured landmarks are selected and not simulated, so leave out {listing(given)}."
        )
    else:
        draws, template, region, times = _selected(
            source, within, count(n, "n"), members, allowed, seed
        )
    if eta is not None and not schema.lattice_rank(template):
        raise InputError(
            "eta smooths across the sites of a lattice, and this source has none. Leave it out."
        )
    limit = max(100 * members, 10_000) if max_draws is None else count(max_draws, "max_draws")
    if draws.supply < members:
        raise InputError(
            f"start has {plural(int(draws.supply), 'state')} and nothing else is drawn, so there "
            f"cannot be {members:,} different members. Give more states, a set, vary or "
            "disturbance."
        )
    limit = int(min(limit, members if keep_all else limit, draws.supply))
    sampling = plan(template, kappa, None, samples, closed, eta)
    job = Job(
        draws,
        schema.components(template),
        region,
        allowed,
        sampling,
        members,
        keep_all,
        limit,
        seed,
    )
    job.judge(np.zeros((1, *draws.shape[:-2], 1, draws.shape[-1])))
    for name, values in ((schema.KAPPA, sampling.kappa), (schema.ETA, sampling.eta)):
        if values is not None:
            template.coords[name] = schema.axis(name, values)
    template.attrs.update(
        title=f"Ensemble of {template.attrs.get('system', 'selected landmarks')}",
        within=as_attribute(region),
        tol=allowed,
        closed=int(sampling.closed),
        seed=str(seed),
        keep="all" if keep_all else "viable",
        members_requested=members,
        max_draws=limit,
    )
    trajectories = choice(store, "value of store", ("trajectory", "landmarks")) == "trajectory"
    assembly = Assembly(job, template, times, _precision(dtype), trajectories)
    if out is None:
        dataset, tally = _to_memory(assembly, workers, client, progress)
    else:
        dataset, tally = _to_file(assembly, workers, client, progress, out, compress, overwrite)
    if tally.kept < members:
        raise ShortfallError(_shortfall(job, tally, out), dataset)
    return dataset


def _simulated(
    system: System, within: object, n: int, given: dict[str, Any]
) -> tuple[Simulated, xr.Dataset, ConvexSet]:
    ranges = {name: given[name] for name in ("vary", "disturbance")}
    values = parameters.resolve(system, given["params"], **ranges)
    run = simulation.plan_run(
        system,
        n,
        values,
        given["dt"],
        given["method"],
        given["transient"] or 0,
        given["rtol"],
        given["atol"],
    )
    sets = {name: parameters.parameter_sets(system, each) for name, each in ranges.items()}
    region, start = as_set(within, system.components, "within"), given["start"]
    attrs = simulation.provenance(run) | {
        k: simulation.sets_as_json(v) for k, v in sets.items() if v
    }
    if start is None or isinstance(start, ConvexSet | str | os.PathLike):
        origin = region if start is None else as_set(start, system.components, "start")
        attrs["start"] = as_attribute(origin)
        start = Starts.of(system, origin, "within" if start is None else "start")
    else:
        start = initial_states(system, start)[0]
    draws = Simulated(run, start, sets["vary"], sets["disturbance"])
    require_memory(
        (4, *draws.shape), "One member, with its working copies,", "Ask for fewer landmarks."
    )
    blank = Outcome(np.zeros((1, *draws.shape)), np.zeros(1, dtype=bool), {})
    return draws, simulation.as_dataset(run, blank, False, attrs).drop_vars(schema.DIVERGED), region


def _selected(
    source: Any, within: object, n: int, members: int, tol: float, seed: int
) -> tuple[Selected, xr.Dataset, ConvexSet, Any]:
    dataset = landmarks_of(source)
    stack, names = schema.Stack.of(dataset).values, schema.components(dataset)
    if len(stack) > 1:
        raise InputError(f"The source has {len(stack):,} members. Pick one, with .isel(member=0).")
    region = as_set(within, names, "within")
    outside = Judge(stack, names, region, tol).outside.reshape(stack.shape[-2], -1).any(axis=1)
    outside |= np.isnan(stack).any(axis=-1).reshape(-1, stack.shape[-2]).any(axis=0)
    draws = Selected.of(stack[0], np.flatnonzero(~outside), n, members, np.random.default_rng(seed))
    attrs = {name: dataset.attrs[name] for name in ("closed", "closed_q") if name in dataset.attrs}
    attrs["source"] = dataset.attrs.get("title", "Landmarks")
    template = schema.landmark_dataset(
        np.zeros(draws.shape), names, title="", rank=stack.ndim - 3, attrs=attrs
    )
    times = (
        dataset[schema.LANDMARK_TIME].values.ravel()
        if schema.LANDMARK_TIME in dataset.coords
        else None
    )
    return draws, template, region, times


def _precision(dtype: DTypeLike) -> Any:
    name = getattr(dtype, "__name__", str(dtype))
    return np.dtype(
        choice(
            {"float": "float64", "f4": "float32", "f8": "float64"}.get(name, name),
            "dtype",
            ("float64", "float32"),
        )
    )


def _to_memory(
    assembly: Assembly, workers: int, client: Any, progress: bool | None
) -> tuple[xr.Dataset, Tally]:
    (landmarks, samples), job, store = assembly.numbers, assembly.job, checkpoints.Store()
    require_memory(
        (job.members, 2 * landmarks + samples), "The ensemble", "Stream it to a file with out=."
    )
    with progress_bar(job.members, progress) as show:
        tally = collect(job, store, workers, client, show)
    return assembly.in_memory(store, tally), tally


def _to_file(
    assembly: Assembly,
    workers: int,
    client: Any,
    progress: bool | None,
    out: PathLike,
    compress: bool,
    overwrite: bool,
) -> tuple[xr.Dataset, Tally]:
    (landmarks, samples), job = assembly.numbers, assembly.job
    if dataset_ending(out) in (".csv", ".wav"):
        raise InputError("An ensemble streams only to NetCDF. End the name in .nc.")
    require_memory(
        (3, samples), "One member's trajectory", "Ask for fewer samples, or store='landmarks'."
    )
    target = check_target(out, overwrite)
    with checkpoints.claimed(
        target, checkpoints.fingerprint(job, parameters.to_json(assembly.template.attrs))
    ) as folder:
        stored = (landmarks + samples) * assembly.dtype.itemsize // (2 if compress else 1)
        check_target(out, overwrite, job.members * (8 * landmarks + stored) - folder.size())
        folder.distrust_if_changed(job)
        with progress_bar(job.members, progress) as show:
            tally = collect(job, folder, workers, client, show)
            if not tally.kept:
                return assembly.in_memory(folder, tally), tally
            with writing(target, overwrite, folder=folder.path) as temporary:
                assembly.to_file(folder, tally, temporary, compress, show)
    return netcdf.open_lazily(target), tally


def _shortfall(job: Job, tally: Tally, out: PathLike | None) -> str:
    counts = tally.attrs()
    draws, rate = counts["draws"], counts["acceptance_rate"]
    apart = (
        f"; {counts['diverged_draws']:,} diverged and {counts['undecided_draws']:,} were undecided"
    )
    more = f"max_draws={int(1.5 * draws * job.members / tally.kept) + 1}, " if tally.kept else ""
    if draws == job.source.supply:
        more = "more initial states, "
    where = f" What was found is in {'the .dataset of this error' if out is None else out}." * bool(
        tally.kept
    )
    return (
        f"Only {tally.kept:,} of {plural(job.members, 'member')} were found in "
        f"{plural(draws, 'draw')}, an acceptance rate of {100 * rate:.3g}%{apart}.{where} Try "
        f"{more}a start nearer the attractor, a transient, a larger kappa, a smaller n or a wider "
        "set; keep='all' shows where draws leave."
    )
