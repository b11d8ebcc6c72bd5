"""An ensemble's work, in blocks that depend on the request alone and not on who runs them."""

import hashlib
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from viakappa import schema
from viakappa.arguments import Floats
from viakappa.embedding.sampling import Sampling
from viakappa.ensembles.sources import Draws, Selected, Simulated
from viakappa.sets.base import ConvexSet
from viakappa.systems.running.integrators import ADAPTIVE
from viakappa.viability.verdicts import VIABLE, VIOLATED, Judge, cases_of
from viakappa.viability.wide_tolerance import needs_wide_allowance

#: The fate of a draw that blew up. Other draws have the code of their worst verdict.
DIVERGED = VIOLATED + 1
#: The most numbers that the landmarks of one block may hold.
_BLOCK = 3 * 2**19


class Block(NamedTuple):
    """The `size` consecutive draws that start with draw number `first`."""

    first: int
    size: int


@dataclass(frozen=True)
class Job:
    """All that a worker needs. Calling it with a block makes and judges that block's draws."""

    source: Simulated | Selected
    names: tuple[str, ...]
    within: ConvexSet
    tol: float
    sampling: Sampling | None
    closed: bool
    members: int
    keep_all: bool
    max_draws: int
    seed: int

    def __post_init__(self) -> None:
        # A set that does not fit the source is refused here, and not in a worker.
        self.judge(np.zeros((1, *self.source.shape[:-2], 1, len(self.names))))

    def blocks(self) -> Iterator[Block]:
        """Small blocks first, so that a small ensemble wastes little; then ever larger ones."""
        most, first = min(max(_BLOCK // math.prod(self.source.shape), 1), 4096), 0
        if isinstance(self.source, Simulated):
            run = self.source.run
            noise = run.steps * sum(region.dimension for region in self.source.disturbance.values())
            most = min(most, max(_BLOCK // max(noise, 1), 1))
            if run.method in ADAPTIVE or run.system.vectorized is False:
                # Such draws are simulated one at a time, so a large block would save nothing.
                most = min(most, 16)
        while first < self.max_draws:
            size = min(max(self.members // 4, first // 2, 8), most, self.max_draws - first)
            yield Block(first, size)
            first += size

    @property
    def levels(self) -> dict[str, Floats]:
        """The values of κ and η, if there are any."""
        if self.sampling is None:
            return {}
        across = {} if self.sampling.eta is None else {schema.ETA: self.sampling.eta}
        return {schema.KAPPA: self.sampling.kappa, **across}

    def judge(self, stack: Floats) -> Judge:
        """A judge of these landmarks against the job's set."""
        closed_q = self.sampling is not None and self.sampling.closed_q
        return Judge(stack, self.names, self.within, self.tol, self.closed, closed_q)

    def __call__(self, block: Block) -> Draws:
        """Make and judge a block's draws, and return the arrays of those that are kept.

        More entries describe the whole block: the ``fate`` of every draw, kept or not; a ``digest``
        by which a resumed run can tell whether the system still gives the same numbers; and the
        ``engine`` that simulated it.
        """
        rng = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(block.first,)))
        draws = self.source.draw(block.first, block.size, rng)
        engine = {"engine": draws.pop("engine")} if "engine" in draws else {}
        judge, levels = self.judge(draws["landmarks"]), self.levels
        cases = cases_of(levels.get(schema.KAPPA), levels.get(schema.ETA))
        fate, verdicts = np.full(block.size, VIABLE), []
        for kappa, eta in cases:
            only = None if self.keep_all else fate != VIOLATED
            verdicts.append(judge.decide(kappa, eta, locate=self.keep_all, only=only))
            fate = np.maximum(fate, verdicts[-1].codes)
        fate[judge.diverged] = DIVERGED
        kept = np.full(block.size, self.keep_all) | (fate == VIABLE)
        viable = [(each.codes == VIABLE) & kept for each in verdicts]
        shape = (block.size, *map(len, levels.values()))
        draws |= {
            "viable": np.column_stack(viable).reshape(shape),
            "first_exit": np.column_stack([each.first_exit for each in verdicts]).reshape(shape),
            "landmarks_inside": judge.landmarks_inside,
            "lenient": needs_wide_allowance(judge, cases, viable),
            "diverged": judge.diverged,
            "draw": np.arange(block.first, block.first + block.size),
        }
        # Only the first block is ever made again, so the others are spared the cost.
        numbers = b"" if block.first else draws["landmarks"].tobytes()
        digest = hashlib.sha256(numbers + fate.tobytes() + " ".join(draws).encode())
        members = {name: values[kept] for name, values in draws.items()}
        return members | engine | {"fate": fate, "digest": np.array(digest.hexdigest())}
