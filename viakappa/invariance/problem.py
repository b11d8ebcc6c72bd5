"""A question of invariance, over one flat list of variables: state, disturbance, control and t."""

import contextlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from viakappa.arguments import Floats, Ints, real_array
from viakappa.errors import InputError, NoMethodError, PluginError
from viakappa.files.sets import as_set
from viakappa.geometry.tolerance import ROUNDING
from viakappa.invariance.domains import Domain
from viakappa.names import binds_whole_lattice
from viakappa.sets.box import Box
from viakappa.sets.operations import in_coordinates
from viakappa.symbolic.graph import Node, signature, term_sizes, variables
from viakappa.symbolic.intervals import Enclosures, Interval
from viakappa.symbolic.purity import RANDOM, GlobalGenerators, hidden_source
from viakappa.symbolic.tracing import Recorder, Untraceable, symbols
from viakappa.systems import equations as recording
from viakappa.systems import parameters
from viakappa.systems.calling import evaluate, evaluate_one
from viakappa.systems.kinds import System, model_of
from viakappa.systems.linear import LinearSystem
from viakappa.systems.parameters import Law

#: Up to here a map's t is an int. Beyond, it is a whole float if the function takes one.
_MOST_WHOLE = 1000
#: At this many points the record is held against the real function.
_TRIALS = 192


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
        self.size = self.count = model_of(system).state.size
        names, region = system.components, as_set(within, system.components, "within")
        columns = np.arange(self.size).reshape(len(names), -1).T
        if binds_whole_lattice(region.components, region.dimension, names, len(columns)):
            columns = np.arange(self.size)[None]
        else:
            region = in_coordinates(region, names)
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
            # Python's whole numbers never wrap, but a power such as 2**t may take for ever.
            t = int(np.rint(t)) if np.ndim(t) == 0 and abs(t) <= _MOST_WHOLE else np.rint(t)
        return t, z[: self.size].reshape(model_of(self.system).state.shape + z.shape[1:]), values

    def at_whole_time(self, z: Floats) -> Floats:
        """The point with a map's t rounded to a step."""
        return z if self.flow else np.append(z[:-1], np.rint(z[-1]))

    def rates(self, z: Floats, batch: bool = True) -> Floats:
        """The real function's value (point, state variable) at points (point, variable)."""
        out = np.empty((*model_of(self.system).state.shape, len(z)))
        if batch and len(z) > 4 and self.system.vectorized is not False:
            with contextlib.suppress(Exception):
                evaluate(self.system, *self.arguments(z.T.copy()), out)
                rates, some = out.reshape(self.size, -1).T, [0, len(z) // 2, -1]
                if np.allclose(rates[some], self.rates(z[some]), 1e-9, 0, equal_nan=True):
                    return rates
        for i, point in enumerate(z):
            t, state, values = self.arguments(point)
            try:
                evaluate_one(self.system, t, state, values, out[..., i])
            except PluginError:
                if self.flow or isinstance(t, int):
                    raise
                evaluate_one(self.system, int(t), state, values, out[..., i])
        return out.reshape(self.size, -1).T

    @cached_property
    def impurity(self) -> str:
        """How the function may give another result for the same arguments, or nothing."""
        roots = [self.system.function, *self.values.values()]
        if found := hidden_source(roots):
            return found
        with GlobalGenerators() as generators:
            self.rates(self._trial_points[:3])
        # A call may have imported a module, and so brought more within reach.
        return RANDOM if generators.moved else hidden_source(roots)

    @cached_property
    def obstacle(self) -> str:
        """Why no proof can be attempted, if none can."""
        for block in self.blocks:
            if block.domain.obstacle:
                return block.domain.obstacle
        if self.controls and len(self.state.columns) > 1:
            return "there is no method for a control that all the sites of a lattice share"
        if isinstance(self._model_or_refusal, str):
            return f"intervals cannot follow the function, which {self._model_or_refusal}"
        return ""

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
        if isinstance(self.system, LinearSystem) and Law not in map(type, self.values.values()):
            # No code of the user's is run.
            with contextlib.suppress(Untraceable):
                return self.record()
        if self.impurity:
            return self.impurity
        try:
            nodes = self.record()
            recording.require_intervals(nodes)
        except Untraceable as error:
            return str(error)
        if self.count - 1 in variables(nodes) and not self.timed:
            return "depends on t, for which no range was given with t=(start, stop)"
        with GlobalGenerators() as generators:
            agrees = self._agrees(nodes)
        if generators.moved:
            return RANDOM
        if not agrees:
            return "gives other values on numbers than on symbols"
        return nodes

    @cached_property
    def _trial_points(self) -> Floats:
        """Points (point, variable) at the corners, on the faces and all over the sets."""
        rng, z = np.random.default_rng(0), np.empty((_TRIALS, self.count))
        for block in self.blocks:
            pools = block.domain.trial_points
            for start, pool in enumerate(pools):
                rows = z[start :: len(pools)]
                picks = rng.integers(len(pool), size=(len(rows), len(block.columns)))
                if block is self.state:
                    # Take the points in turn, and half of them at all sites at once.
                    picks[::2] = (np.arange(len(picks[::2])) % len(pool))[:, None]
                rows[:, block.columns] = pool[picks]
        if not self.flow:
            z[:, -1] = np.rint(z[:, -1])
        return z

    def _agrees(self, nodes: list[Node]) -> bool:
        """Whether the record gives the real function's values, alone and in a batch."""
        z = self._trial_points
        results = [self.rates(z, batch=False)]
        if self.system.vectorized:
            out = np.empty((*model_of(self.system).state.shape, len(z)))
            with contextlib.suppress(Exception):
                evaluate(self.system, *self.arguments(z.T.copy()), out)
                results.append(out.reshape(self.size, -1).T)
        spreads = 1e-13 * np.abs(z.T)
        ranges = Enclosures(dict(enumerate(map(Interval, z.T - spreads, z.T + spreads))))
        for node, real in zip(nodes, np.moveaxis(np.array(results), -1, 0), strict=True):
            lo, hi = ranges(node)
            gaps = np.where(np.isfinite(real), np.maximum(lo - real, real - hi), 0.0)
            if (gaps > 0).any() and (gaps > ROUNDING * ranges(term_sizes(node)).hi).any():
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
