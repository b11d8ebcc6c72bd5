"""Go through the blocks until there are enough members, and keep count."""

import itertools
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from viakappa.arguments import Ints
from viakappa.ensembles.checkpoints import Store
from viakappa.ensembles.job import DIVERGED, Block, Job
from viakappa.ensembles.sources import Draws
from viakappa.ensembles.workers import Client, runner
from viakappa.progress import ShowProgress
from viakappa.viability.verdicts import UNDECIDED, VIABLE


@dataclass
class Tally:
    """The count of an ensemble's draws, up to the one that completes it.

    Attributes
    ----------
    used : list of (Block, int)
        Each block, with the number of members that are taken from it.
    fates : ndarray
        How many draws were viable, undecided, violated and diverged.
    kept : int
        How many members there are.
    only_smoothed : int
        How many of them are viable although a landmark is outside.
    lenient : int
        How many of them are viable only because a far bound makes the tolerance wide.
    engines : set of str
        What simulated the blocks.
    """

    used: list[tuple[Block, int]] = field(default_factory=list)
    fates: Ints = field(default_factory=lambda: np.zeros(DIVERGED + 1, dtype=int))
    kept: int = 0
    only_smoothed: int = 0
    lenient: int = 0
    engines: set[str] = field(default_factory=set)

    def add(self, job: Job, block: Block, result: Draws) -> None:
        """Count a block, up to the draw that completes the ensemble."""
        draws = result["draw"][: job.members - self.kept]
        self.kept += len(draws)
        viable = result["viable"].any(axis=tuple(range(1, result["viable"].ndim)))
        self.only_smoothed += int((viable & ~result["landmarks_inside"])[: len(draws)].sum())
        self.lenient += int(result["lenient"][: len(draws)].sum())
        end = draws[-1] - block.first + 1 if self.kept == job.members else block.size
        self.fates += np.bincount(result["fate"][:end], minlength=len(self.fates))
        self.engines |= {str(result["engine"])} if "engine" in result else set()
        self.used.append((block, len(draws)))

    def attrs(self) -> dict[str, Any]:
        """The counts as a Dataset's attributes."""
        draws = int(self.fates.sum())
        return {
            "draws": draws,
            "viable_draws": int(self.fates[VIABLE]),
            "undecided_draws": int(self.fates[UNDECIDED]),
            "diverged_draws": int(self.fates[DIVERGED]),
            "acceptance_rate": int(self.fates[VIABLE]) / draws,
            # If any block fell back, the ensemble is not said to be compiled.
            **({"engine": max(self.engines)} if self.engines else {}),
        }


def collect(job: Job, store: Store, workers: int, client: Client, show: ShowProgress) -> Tally:
    """Take the blocks that the store has, and compute more until the job is over."""
    tally, blocks = Tally(), job.blocks()

    def completes(block: Block, result: Draws) -> bool:
        """Count the block, and tell whether there are now enough members."""
        tally.add(job, block, result)
        show(tally.kept, f"{tally.kept:,} of {job.members:,} kept, {tally.fates.sum():,} drawn")
        return tally.kept == job.members

    for block in blocks:
        if (stored := store.get(block)) is None:
            break
        if completes(block, stored):
            return tally
    else:
        return tally
    # The workers read blocks ahead of the results, so they need an iterator of their own.
    remaining, to_submit = itertools.tee(itertools.chain([block], blocks))
    with runner(job, workers, client) as results:
        for block, result in zip(remaining, results(to_submit), strict=True):
            store.put(block, result)
            if completes(block, result):
                break
    return tally
