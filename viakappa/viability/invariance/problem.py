"""A question of invariance, over one flat list of variables: state, disturbance, control and t."""

import contextlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from viakappa.arguments import Floats, Ints, real_array
from viakappa.errors import InputError, NoMethodError
from viakappa.files.sets import as_set
from viakappa.sets.algebra import over
from viakappa.sets.box import Box
from viakappa.sets.naming import binds_whole_lattice
from viakappa.sets.tolerance import or_one
from viakappa.systems import parameters
from viakappa.systems.calling import evaluate, evaluate_one
from viakappa.systems.kinds import System
from viakappa.viability.invariance import recording
from viakappa.viability.invariance.domains import Domain
from viakappa.viability.invariance.expressions import Node, signature, variables
from viakappa.viability.invariance.intervals import Enclosures, Interval
from viakappa.viability.invariance.tracing import Recorder, Untraceable, symbols


@dataclass(frozen=True)
class Block:
    """Variables (copy, coordinate), each row of which ranges over the domain."""

    name: str
    columns: Ints
    domain: Domain


def columns_of(blocks: Iterable[Block]) -> list[int]:
    """The variables of these parameters, in order."""
    return [int(j) for block in blocks for j in block.columns[0]]


class Problem:
    """The system, its fixed parameters, and what every variable ranges over.

    Attributes
    ----------
    state : Block
        One row for each site, or a single row if the set binds the whole state.
    disturbances, controls : list of Block
    time : Block
        Just t = 0 if no range was given.
    """

    def __init__(
        self,
        system: System,
        within: object,
        params: Mapping[str, Any] | None,
        disturbance: Mapping[str, Any] | None,
        control: Mapping[str, Any] | None,
        t: Any = None,
    ) -> None:
        self.system, self.flow, self.timed = system, system.dt is not None, t is not None
        self.values = parameters.resolve(system, params, disturbance=disturbance, control=control)
        self.size = self.count = system._state.size
        names, region = system.components, as_set(within, system.components, "within")
        columns = np.arange(self.size).reshape(len(names), -1).T
        if binds_whole_lattice(region.components, region.dimension, names, len(columns)):
            columns = np.arange(self.size)[None]
        else:
            region = over(region, names)
        self.state = Block("state", columns, Domain(region))
        self.disturbances, self.controls = (
            [
                self._block(name, each)
                for name, each in parameters.parameter_sets(system, given).items()
            ]
            for given in (disturbance, control)
        )
        self.time = self._block("t", _time_range(t, self.flow))

    def _block(self, name: str, region: Any) -> Block:
        with contextlib.suppress(NoMethodError):
            if region.is_empty:
                raise InputError(
                    f"The set given for {name!r} is empty. Give it at least one value."
                )
        self.count += region.dimension
        return Block(
            name, np.arange(self.count - region.dimension, self.count)[None], Domain(region)
        )

    @property
    def blocks(self) -> list[Block]:
        """All of them, in the order of their variables."""
        return [self.state, *self.disturbances, *self.controls, self.time]

    def centre(self) -> Floats:
        """Values for all variables, each well inside its set."""
        point = np.empty(self.count)
        for block in self.blocks:
            point[block.columns] = block.domain.centre
        return point

    def pattern(self, roots: list[Node]) -> tuple[Any, ...]:
        """A key that is equal for expressions that are the same but for a move to other sites."""
        sites, order = len(self.state.columns), dict[int, int]()

        def describe(j: int) -> object:
            return j if j >= self.size else (j // sites, order.setdefault(j % sites, len(order)))

        return signature(roots, describe)

    def arguments(self, z: Any) -> tuple[Any, Any, dict[str, Any]]:
        """The function's t, state and parameters, for variables (variable, ...)."""
        values = dict(self.values)
        for block in self.disturbances + self.controls:
            values[block.name] = parameters.shaped(self.system, block.name, z[block.columns[0]])[()]
        t = z[-1] if self.timed or z.dtype == object else 0.0
        if not self.flow and z.dtype != object:
            t = np.rint(t).astype(int)[()]
        return t, z[: self.size].reshape(self.system._state.shape + z.shape[1:]), values

    def rates(self, z: Floats, batch: bool = True) -> Floats:
        """The real function's value (point, state variable) at points (point, variable)."""
        out = np.empty((*self.system._state.shape, len(z)))
        if batch and len(z) > 4 and self.system.vectorized is not False:
            with contextlib.suppress(Exception):
                evaluate(self.system, *self.arguments(z.T.copy()), out)
                rates, some = out.reshape(self.size, -1).T, [0, len(z) // 2, -1]
                if np.allclose(rates[some], self.rates(z[some]), 1e-9, 0, equal_nan=True):
                    return rates
        for i, point in enumerate(z):
            evaluate_one(self.system, *self.arguments(point), out[..., i])
        return out.reshape(self.size, -1).T

    @cached_property
    def random(self) -> bool:
        """Whether the function may draw random numbers."""
        return recording.draws_random_numbers(self.system, self.values)

    def record(self) -> list[Node]:
        """What the function computes, for each state variable. Raises `Untraceable`."""

        def attempt(standins: bool) -> list[Node]:
            graph = Recorder()
            arguments = self.arguments(symbols(graph, np.arange(self.count)))
            return recording.record(self.system, graph, *arguments, standins)

        try:
            return attempt(standins=False)
        except Untraceable:
            return attempt(standins=True)

    @property
    def model(self) -> list[Node]:
        """The record, if it suits intervals and agrees with the real function."""
        if isinstance(self._model_or_refusal, str):
            raise Untraceable(self._model_or_refusal)
        return self._model_or_refusal

    @cached_property
    def _model_or_refusal(self) -> list[Node] | str:
        if self.random:
            return "draws random numbers; make the noise a parameter, and give it as a disturbance"
        try:
            nodes = self.record()
            recording.require_intervals(nodes)
        except Untraceable as error:
            return str(error)
        if self.count - 1 in variables(nodes) and not self.timed:
            return "depends on t, for which no range was given with t=(start, stop)"
        if not self._agrees(nodes):
            return "gives other values on numbers than on symbols, as a random function would"
        return nodes

    def _agrees(self, nodes: list[Node]) -> bool:
        """Whether the record encloses the real function's values at a few points."""
        rng, z = np.random.default_rng(0), np.empty((6, self.count))
        for block in self.blocks:
            far = 3 * or_one(block.domain.reach)
            lower, upper = np.clip(block.domain.box, -far, far)
            z[:, block.columns] = lower + (upper - lower) * rng.random((6, *block.columns.shape))
        if not self.flow:
            z[:, -1] = np.rint(z[:, -1])
        spreads = 1e-9 * np.abs(z.T)
        ranges = Enclosures(dict(enumerate(map(Interval, z.T - spreads, z.T + spreads))))
        for node, real in zip(nodes, self.rates(z, batch=False).T, strict=True):
            lo, hi = ranges(node)
            astray = (real < lo - 1e-9 * np.abs(lo)) | (real > hi + 1e-9 * np.abs(hi))
            if (astray & np.isfinite(real)).any():
                return False
        return True


def _time_range(t: Any, flow: bool) -> Box:
    ends = np.zeros(2) if t is None else real_array(t, "t")
    if ends.shape != (2,) or not ends[0] <= ends[1] or ends[0] == np.inf:
        raise InputError(f"t is a range (start, stop), in which stop may be inf, but got {t!r}.")
    if flow:
        return Box(*ends)
    if np.ceil(ends[0]) > ends[1]:
        raise InputError(f"A map's t counts its steps, but the range {t!r} holds no whole number.")
    return Box(np.ceil(ends[0]), np.floor(ends[1]))
