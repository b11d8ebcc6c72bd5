"""Where an ensemble's draws come from: runs of a system, or selections of measured landmarks."""

import bisect
import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from viakappa.arguments import Floats, Ints, require_memory
from viakappa.errors import InputError, NoMethodError, plural
from viakappa.kernels.result import ViabilityKernel
from viakappa.names import binds_whole_lattice
from viakappa.sets import internals
from viakappa.sets.base import ConvexSet
from viakappa.sets.operations import in_coordinates
from viakappa.systems import parameters
from viakappa.systems.kinds import Automaton, System, model_of
from viakappa.systems.running.runner import Run

#: Arrays by name, each with the draws on its first axis.
Draws = dict[str, Any]
#: In `Draws`, the name of a parameter has this prefix, so that it clashes with no other.
VARIED = "vary."


@dataclass(frozen=True)
class Starts:
    """A set from which initial states, each of the `shape` (component, *sites), are drawn.

    On a lattice, the set may describe the whole state or one site. Each site is then drawn apart.
    """

    region: ConvexSet | ViabilityKernel
    shape: tuple[int, ...]
    #: For an automaton, the values of one site that are in the set.
    choices: Floats | None

    @classmethod
    def of(cls, system: System, region: ConvexSet, what: str) -> "Starts":
        """Check that the set can be drawn from."""
        names, shape, choices = system.components, model_of(system).state.shape, None
        sites = math.prod(shape[1:])
        if not binds_whole_lattice(region.components, region.dimension, names, sites):
            region = in_coordinates(region, names)
        mend = "Say where to start, with start= (--start): a bounded set, or an array of states."
        if isinstance(system, Automaton):
            if system.states**region.dimension > 2**20:
                raise InputError(f"The set has too many states of the automaton to list. {mend}")
            states = itertools.product(range(system.states), repeat=region.dimension)
            choices = np.array(list(states), float)
            choices = choices[internals.holds(region, choices, 0.0)]
        try:
            empty = region.is_empty if choices is None else len(choices) == 0
            if empty:
                raise InputError(f"{what} holds no state of {system.name}. Check its bounds.")
            if choices is None and not region.is_bounded:
                raise InputError(
                    f"{what} is unbounded, so no initial states can be drawn from it. {mend}"
                )
        except NoMethodError as error:
            raise InputError(f"No initial states can be drawn from {what}. {mend}") from error
        return cls(region, shape, choices)

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """Uniform states, as an array (count, component, *sites)."""
        if isinstance(self.region, ViabilityKernel):
            return self.region.sample(count, rng)
        per_state = math.prod(self.shape) // self.region.dimension
        if self.choices is None:
            points = self.region.sample(count * per_state, rng)
        else:
            points = rng.choice(self.choices, count * per_state)
        return points.reshape(count, per_state, -1).swapaxes(1, 2).reshape(count, *self.shape)


@dataclass(frozen=True)
class Simulated:
    """Runs from drawn initial states, or from given ones in turn.

    `wishes` are the sets of those controls for which the wanted values are drawn.
    """

    run: Run
    start: Starts | Floats
    vary: Mapping[str, ConvexSet]
    disturbance: Mapping[str, ConvexSet]
    wishes: Mapping[str, ConvexSet]

    @property
    def controls(self) -> Mapping[str, ConvexSet]:
        """The parameters that are steered."""
        return {} if self.run.pilot is None else self.run.pilot.controls

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape (*sites, landmark, component) of one draw's landmarks."""
        state = self.start.shape if isinstance(self.start, Starts) else self.start.shape[1:]
        return (*state[1:], self.run.n, state[0])

    @property
    def supply(self) -> float:
        """How many different draws there are."""
        if isinstance(self.start, Starts) or self.vary or self.disturbance or self.wishes:
            return math.inf
        return len(self.start)

    def draw(self, first: int, count: int, rng: np.random.Generator) -> Draws:
        """The draws numbered from `first`."""
        if isinstance(self.start, Starts):
            initial = self.start.draw(count, rng)
        else:
            initial = self.start.take(np.arange(first, first + count), axis=0, mode="wrap")
        varied = {
            name: parameters.draw(self.run.system, name, self.vary[name], (count,), rng)
            for name in sorted(self.vary)
        }
        run = replace(self.run, varied=varied).disturbed_by(self.disturbance, count, rng)
        wishes = {name: self._wishes(name, count, rng) for name in sorted(self.wishes)}
        outcome = replace(run, disturbed={**run.disturbed, **wishes})(initial)
        return {
            "landmarks": outcome.landmarks.astype(float, copy=False),
            "initial": np.moveaxis(initial, 1, -1),
            **{VARIED + name: np.moveaxis(values, -1, 0) for name, values in varied.items()},
            **{VARIED + name: values for name, values in outcome.controls.items()},
            **outcome.flags,
            "engine": np.array(outcome.engine),
        }

    def _wishes(self, name: str, count: int, rng: np.random.Generator) -> Floats:
        """Uniform values (..., step, member), each kept for a random number of steps.

        Drawn afresh at every step they would average out, and all members would look alike. So
        each member has its own mean time between changes, from one step to a third of the run.
        """
        shape = (self.run.steps + 1, count)
        values = parameters.draw(self.run.system, name, self.wishes[name], shape, rng)
        changes = rng.random(shape) < max(shape[0] / 3, 1) ** -rng.random(count)
        latest = np.maximum.accumulate(changes * np.arange(shape[0])[:, None])
        return values[..., latest, np.arange(count)]


@dataclass(frozen=True)
class Selected:
    """Distinct choices of `n` of the `eligible` landmarks, in their order.

    If there are at most 2⁶² possible choices, they are numbered, and `ranks` holds the numbers that
    were drawn, without repeats. If there are more, `ranks` is None and each choice is drawn on its
    own, since a repeat then has no practical chance.
    """

    landmarks: Floats
    eligible: Ints
    n: int
    ranks: Ints | None

    @classmethod
    def of(
        cls, landmarks: Floats, eligible: Ints, n: int, members: int, rng: np.random.Generator
    ) -> "Selected":
        """Check that there are enough choices."""
        few = min(n, len(eligible) - n) < 64
        total = math.comb(len(eligible), n) if few else 2**63
        if total < members:
            raise InputError(
                f"{len(eligible):,} of the {landmarks.shape[-2]:,} landmarks are in the set, which "
                f"allows {plural(total, 'selection')} of {n:,}, not {members:,}. Ask for fewer "
                "members, or another n."
            )
        if total > 2**62:
            return cls(landmarks, eligible, n, None)
        # For more than a fiftieth of the choices, NumPy shuffles them all.
        held = total + members if members > total // 50 else 4 * members
        require_memory((held,), "The list of selections", "Ask for fewer members.")
        return cls(landmarks, eligible, n, rng.choice(total, members, replace=False))

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape (*sites, landmark, component) of one draw's landmarks."""
        return (*self.landmarks.shape[:-2], self.n, self.landmarks.shape[-1])

    @property
    def supply(self) -> float:
        """How many different draws there are."""
        return math.inf if self.ranks is None else len(self.ranks)

    def draw(self, first: int, count: int, rng: np.random.Generator) -> Draws:
        """The draws numbered from `first`."""
        size = len(self.eligible)
        if self.ranks is None:
            picks = [np.sort(rng.choice(size, self.n, replace=False)) for _ in range(count)]
        else:
            picks = [_unrank(int(rank), size, self.n) for rank in self.ranks[first : first + count]]
        selection = self.eligible[np.array(picks)]
        landmarks = np.moveaxis(self.landmarks[..., selection, :], -3, 0)
        return {"landmarks": landmarks, "selection": selection.astype(np.int32)}


def _unrank(rank: int, size: int, n: int) -> Ints:
    """The choice of n from `size` that has this rank in the combinatorial number system."""
    if 2 * n > size:
        return np.setdiff1d(np.arange(size), _unrank(rank, size, size - n))
    picks = []
    for k in range(n, 0, -1):
        picks.append(bisect.bisect(range(size), rank, key=lambda top: math.comb(top, k)) - 1)
        rank -= math.comb(picks[-1], k)
    return np.array(picks[::-1], dtype=np.intp)
