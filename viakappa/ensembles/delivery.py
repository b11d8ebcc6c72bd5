"""Carry out an ensemble's job, into memory or into a file."""

from typing import Any

import xarray as xr

from viakappa.arguments import require_memory
from viakappa.ensembles import checkpoints
from viakappa.ensembles.assembly import Assembly
from viakappa.ensembles.collection import Tally, collect, progress_bar
from viakappa.ensembles.job import Job
from viakappa.errors import InputError, plural
from viakappa.files import netcdf
from viakappa.files.atomic import PathLike, check_target, writing
from viakappa.files.saving import dataset_ending
from viakappa.systems import parameters


def to_memory(
    assembly: Assembly, workers: int, client: Any, progress: bool | None
) -> tuple[xr.Dataset, Tally]:
    """The members found, and the count of the draws."""
    (landmarks, samples), job, store = assembly.numbers, assembly.job, checkpoints.Store()
    require_memory(
        (job.members, 2 * landmarks + samples), "The ensemble", "Stream it to a file with out=."
    )
    with progress_bar(job.members, progress) as show:
        tally = collect(job, store, workers, client, show)
    return assembly.in_memory(store, tally), tally


def to_file(
    assembly: Assembly,
    workers: int,
    client: Any,
    progress: bool | None,
    out: PathLike,
    compress: bool,
    overwrite: bool,
) -> tuple[xr.Dataset, Tally]:
    """The same, as a lazy Dataset on the new file. Without members, no file is written."""
    (landmarks, samples), job = assembly.numbers, assembly.job
    if dataset_ending(out) in (".csv", ".wav"):
        raise InputError("An ensemble streams only to NetCDF. End the name in .nc.")
    require_memory(
        (3, samples), "One member's trajectory", "Ask for fewer samples, or store='landmarks'."
    )
    target = check_target(out, overwrite)
    fingerprint = checkpoints.fingerprint(job, parameters.to_json(assembly.template.attrs))
    with checkpoints.claimed(target, fingerprint) as folder:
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


def shortfall(job: Job, tally: Tally, out: PathLike | None) -> str:
    """What was found, and what to try."""
    counts = tally.attrs()
    draws, rate = counts["draws"], counts["acceptance_rate"]
    apart = (
        f"; {counts['diverged_draws']:,} diverged and {counts['undecided_draws']:,} were undecided"
    )
    enough = int(1.5 * draws * job.members / max(tally.kept, 1)) + 1
    more = f"max_draws={enough} (--max-draws), " if tally.kept else ""
    if draws == job.source.supply:
        more = "more initial states, "
    where = f" What was found is in {'the .dataset of this error' if out is None else out}." * bool(
        tally.kept
    )
    return (
        f"Only {tally.kept:,} of {plural(job.members, 'member')} were found in "
        f"{plural(draws, 'draw')}, an acceptance rate of {100 * rate:.3g}%{apart}.{where} Try "
        f"{more}a start nearer the attractor, a transient, a smaller n or a wider "
        "set; keep='all' (--keep all) shows where draws leave."
    )
