"""A request for an invariant ellipsoid, and the checks that each candidate must pass."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from viakappa.arguments import Floats
from viakappa.errors import InputError, LimitError, NoMethodError
from viakappa.files.sets import SetLike
from viakappa.invariance.check import check_invariance
from viakappa.invariance.finding.frames import Frame
from viakappa.invariance.finding.leaks import Leaks
from viakappa.invariance.problem import Problem
from viakappa.invariance.result import InvarianceResult, undecided
from viakappa.sets.box import Box
from viakappa.systems.kinds import Automaton, System, model_of
from viakappa.systems.parameters import Range

_MOST_COMPONENTS = 20
#: A candidate that needs more boxes than this is given up for an easier one.
_BUDGET = 60_000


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
        if obstacle := self.problem.obstacle:
            if "t=(start, stop)" in obstacle:
                obstacle = "the function depends on t. Make the forcing a parameter, and pass its range in disturbance"
            raise NothingFound(obstacle)
        return Leaks(self.problem)

    def verdict(self, frame: Frame, held: Floats, budget: int | None = _BUDGET) -> InvarianceResult:
        """Whether the ellipsoid holds the points, lies within the set, and is invariant."""
        try:
            candidate = frame.ellipsoid(self.names)
        except InputError:
            return undecided("the ellipsoid is too thin to write down")
        if not candidate.contains(held, tol=0).all():
            return undecided("the ellipsoid misses a point that it must hold")
        if not candidate.issubset(self.within.region, tol=0):
            return undecided("the ellipsoid reaches out of within")
        return check_invariance(self.system, candidate, budget=budget, **self.inputs)

    def describe(self, state: Floats) -> str:
        """A state, for people."""
        pairs = zip(self.names, state + 0.0, strict=True)
        return ", ".join(f"{name} = {value:.6g}" for name, value in pairs)
