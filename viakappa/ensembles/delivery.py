"""Carry out an ensemble's job, into memory or into a file."""

from typing import NamedTuple

import xarray as xr

from viakappa.arguments import require_memory
from viakappa.ensembles import checkpoints
from viakappa.ensembles.assembly import Assembly
from viakappa.ensembles.collection import Tally, collect
from viakappa.ensembles.job import Job
from viakappa.ensembles.workers import Client
from viakappa.errors import InputError, plural
from viakappa.files import netcdf
from viakappa.files.atomic import check_target, writing
from viakappa.files.saving import dataset_ending
from viakappa.progress import progress_bar
from viakappa.systems import parameters
from viakappa.text import PathLike


class Execution(NamedTuple):
    """Who does the work, and whether a bar shows it. None of this changes the numbers."""

    workers: int
    client: Client
    progress: bool | None


def to_memory(assembly: Assembly, execution: Execution) -> tuple[xr.Dataset, Tally]:
    """The members found, and the count of the draws."""
    job, sizes, store = assembly.job, assembly.sizes, checkpoints.Store()
    # The landmarks are held twice: in the store, and in the Dataset.
    shape = (job.members, 2 * sizes.landmarks + sizes.trajectory)
    require_memory(shape, "The ensemble", "Stream it to a file with out=.")
    with progress_bar(job.members, execution.progress, "Drawing") as show:
        tally = collect(job, store, execution.workers, execution.client, show)
    return assembly.in_memory(store, tally), tally


def to_file(
    assembly: Assembly, execution: Execution, out: PathLike, compress: bool, overwrite: bool
) -> tuple[xr.Dataset, Tally]:
    """As `to_memory`, with a lazy Dataset on the new file. Without members, none is written."""
    job, sizes = assembly.job, assembly.sizes
    if dataset_ending(out) in (".csv", ".wav"):
        raise InputError("An ensemble streams only to NetCDF. End the name in .nc.")
    mend = "Ask for fewer samples, or store='landmarks'."
    require_memory((3, sizes.trajectory), "One member's trajectory", mend)
    target = check_target(out, overwrite)
    netcdf.name_for_library(target)
    with checkpoints.claimed(target, job, parameters.to_json(assembly.template.attrs)) as folder:
        in_file = sum(sizes) * assembly.dtype.itemsize // (2 if compress else 1)
        in_checkpoints = 8 * sizes.landmarks
        check_target(out, overwrite, job.members * (in_checkpoints + in_file) - folder.size())
        folder.discard_if_changed(job)
        with progress_bar(job.members, execution.progress, "Drawing") as show:
            tally = collect(job, folder, execution.workers, execution.client, show)
            if not tally.kept:
                return assembly.in_memory(folder, tally), tally
            with writing(target, overwrite, folder=folder.path) as temporary:
                assembly.to_file(folder, tally, temporary, compress, show)
    return netcdf.open_lazily(target), tally


def shortfall_message(job: Job, tally: Tally, out: PathLike | None) -> str:
    """What was found, and what to try."""
    counts = tally.attrs()
    draws, rate = counts["draws"], counts["acceptance_rate"]
    where = more = ""
    if tally.kept:
        where = f" What was found is in {'the .dataset of this error' if out is None else out}."
        more = f"max_draws={int(1.5 * draws * job.members / tally.kept) + 1} (--max-draws), "
    if draws == job.source.supply:
        more = "more initial states, "
    return (
        f"Only {tally.kept:,} of {plural(job.members, 'member')} were found in "
        f"{plural(draws, 'draw')}, an acceptance rate of {100 * rate:.3g}%; "
        f"{counts['diverged_draws']:,} diverged and {counts['undecided_draws']:,} were undecided."
        f"{where} Try {more}a start nearer the attractor, a transient, a smaller n or a wider "
        "set; keep='all' (--keep all) shows where draws leave."
    )
