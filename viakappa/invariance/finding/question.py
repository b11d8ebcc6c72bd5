"""A request for an invariant ellipsoid, and the checks that each candidate must pass."""

import contextlib
import warnings
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from viakappa import schema
from viakappa.arguments import Floats
from viakappa.errors import InputError, LimitError, NoMethodError, ViakappaError
from viakappa.files.sets import SetLike
from viakappa.invariance.check import check_invariance
from viakappa.invariance.finding.frames import Frame
from viakappa.invariance.finding.leaks import Leaks
from viakappa.invariance.problem import Problem
from viakappa.invariance.result import InvarianceResult, undecided
from viakappa.sets.box import Box
from viakappa.symbolic.tracing import Untraceable
from viakappa.systems.kinds import Automaton, System, model_of
from viakappa.systems.parameters import Range
from viakappa.systems.simulation import simulate

_MOST_COMPONENTS, _STEPS = 20, 1000
#: A candidate that needs more boxes is given up for an easier one. In many dimensions boxes seldom
#: suffice, so the prover's algebra alone is asked.
_BOXES, _BOXES_IN_MANY, _MANY = 50_000, 1, 6


class NothingFound(Exception):
    """The search ends without a set, for this reason. `certain` says that there is none."""

    def __init__(self, reason: str, certain: bool = False) -> None:
        super().__init__(reason)
        self.certain = certain


def everywhere(system: System, caller: str) -> Box:
    """The whole state space of a system that is no lattice."""
    if model_of(system).sites or isinstance(system, Automaton):
        raise NoMethodError(
            f"{caller} is for flows and maps, but {system.name} has sites. Try a set for each site "
            "with check_invariance, or write a few sites as a vk.Flow or a vk.Map."
        )
    return Box(np.full(len(system.components), -np.inf), np.inf)


class Question:
    """The system with its parameters and disturbances, and the set to stay within."""

    def __init__(
        self,
        system: System,
        within: SetLike | None,
        params: Mapping[str, Any] | None,
        disturbance: Mapping[str, Range] | None,
    ) -> None:
        space = everywhere(system, "find_invariant_set")
        if space.dimension > _MOST_COMPONENTS:
            raise LimitError(
                f"The search is for up to {_MOST_COMPONENTS} components, but {system.name} has "
                f"{space.dimension}. Try a set of your own with check_invariance."
            )
        self.system, self.names = system, system.components
        self.inputs: dict[str, Any] = {"params": params, "disturbance": disturbance}
        self.problem = Problem(
            system, space if within is None else within, params, disturbance, None
        )
        self.within = self.problem.state.domain
        if self.within.obstacle:
            raise NoMethodError(
                f"within must be made of facets and ellipsoids, but {self.within.obstacle}."
            )

    @cached_property
    def leaks(self) -> Leaks:
        """The system on samples. Raises `NothingFound` if no proof could follow."""
        if not (obstacle := self.problem.obstacle):
            return Leaks(self.problem)
        with contextlib.suppress(Untraceable):
            if self.problem.equations.depends_on_time:
                obstacle = "the function depends on t. Pass the forcing's range in disturbance"
        raise NothingFound(obstacle)

    def runs(self, starts: Floats) -> Floats:
        """A short run (start, step, component) from each state; NaN from where it blows up."""
        with warnings.catch_warnings(action="ignore"), contextlib.suppress(ViakappaError):
            run = simulate(self.system, _STEPS, initial=starts, seed=0, **self.inputs)
            return schema.stack_of(run)
        return np.full((len(starts), _STEPS, len(self.names)), np.nan)

    def verdict(self, frame: Frame, held: Floats, final: bool = False) -> InvarianceResult:
        """Whether the ellipsoid holds the points, lies within the set, and is invariant.

        A `final` verdict is that of the very call that a user would make.
        """
        try:
            candidate = frame.ellipsoid(self.names)
        except InputError:
            return undecided("the ellipsoid is too thin to write down")
        if not candidate.contains(held, tol=0).all():
            return undecided("the ellipsoid misses a point that it must hold")
        if not candidate.issubset(self.within.region, tol=0):
            return undecided("the ellipsoid reaches out of within")
        budget = None if final else _BOXES if len(self.names) < _MANY else _BOXES_IN_MANY
        return check_invariance(self.system, candidate, budget=budget, **self.inputs)

    def describe(self, state: Floats) -> str:
        """A state, for people."""
        pairs = zip(self.names, state + 0.0, strict=True)
        return ", ".join(f"{name} = {value:.6g}" for name, value in pairs)
