"""An ensemble's work, in blocks that depend on the request alone and not on who runs them."""

import hashlib
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from viakappa.arguments import Floats
from viakappa.embedding.sampling import Sampling
from viakappa.ensembles.sources import Draws, Selected, Simulated
from viakappa.sets.base import ConvexSet
from viakappa.systems.integrators import ADAPTIVE
from viakappa.viability.verdicts import VIABLE, VIOLATED, Judge

#: The fate of a draw that blew up. Other draws have the code of their worst verdict.
DIVERGED = VIOLATED + 1
#: Numbers in the landmarks of one block, at most.
_BLOCK = 3 * 2**19


class Block(NamedTuple):
    """The draws numbered from `first`."""

    first: int
    size: int


@dataclass(frozen=True)
class Job:
    """All that a worker needs."""

    source: Simulated | Selected
    names: tuple[str, ...]
    within: ConvexSet
    tol: float
    sampling: Sampling
    members: int
    keep_all: bool
    max_draws: int
    seed: int

    def __post_init__(self) -> None:
        # A set that does not fit the source is refused here, and not in a worker.
        self.judge(np.zeros((1, *self.source.shape[:-2], 1, len(self.names))))

    def blocks(self) -> Iterator[Block]:
        """Small blocks first, so that a small ensemble wastes little; then ever larger ones."""
        most, first = max(_BLOCK // math.prod(self.source.shape), 1), 0
        if isinstance(self.source, Simulated):
            run = self.source.run
            noise = run.steps * sum(region.dimension for region in self.source.disturbance.values())
            alone = run.method in ADAPTIVE or run.system.vectorized is False
            most = min(most, max(_BLOCK // max(noise, 1), 1), 16 if alone else 4096)
        while first < self.max_draws:
            size = min(max(self.members // 4, first // 2, 8), most, 4096, self.max_draws - first)
            yield Block(first, size)
            first += size

    def judge(self, stack: Floats) -> Judge:
        """A judge of these landmarks against the job's set."""
        return Judge(
            stack, self.names, self.within, self.tol, self.sampling.closed, self.sampling.closed_q
        )

    def __call__(self, block: Block) -> Draws:
        """The draws that are kept; with the `fate` of every draw, and a `digest` of them all."""
        rng = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(block.first,)))
        draws = self.source.draw(block.first, block.size, rng)
        judge, etas = self.judge(draws["landmarks"]), self.sampling.eta
        fate, verdicts = np.full(block.size, VIABLE), []
        for kappa, eta in itertools.product(self.sampling.kappa, [None] if etas is None else etas):
            only = None if self.keep_all else fate != VIOLATED
            verdicts.append(judge.decide(kappa, eta, locate=self.keep_all, only=only))
            fate = np.maximum(fate, verdicts[-1].codes)
        fate[judge.diverged] = DIVERGED
        shape = (block.size, len(self.sampling.kappa), *([] if etas is None else [len(etas)]))
        draws |= {
            "viable": np.column_stack([each.codes == VIABLE for each in verdicts]).reshape(shape),
            "first_exit": np.column_stack([each.first_exit for each in verdicts]).reshape(shape),
            "diverged": judge.diverged,
            "draw": np.arange(block.first, block.first + block.size),
        }
        digest = hashlib.sha256(
            draws["landmarks"][..., -1, :].tobytes() + fate.tobytes()
        ).hexdigest()
        kept = slice(None) if self.keep_all else fate == VIABLE
        return {
            **{name: values[kept] for name, values in draws.items()},
            "fate": fate,
            "digest": np.array(digest),
        }
