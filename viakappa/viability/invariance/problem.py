"""A question of invariance, over one flat list of variables: state, disturbance, control and t."""

import contextlib
import math
from collections.abc import Mapping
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
from viakappa.systems.calling import apply, by_component, evaluate, evaluate_one
from viakappa.systems.kinds import System
from viakappa.viability.invariance.domains import Domain
from viakappa.viability.invariance.expressions import Node, ordered, signature
from viakappa.viability.invariance.intervals import Enclosures, Interval
from viakappa.viability.invariance.tracing import Recorder, Untraceable, node_of, symbols


@dataclass(frozen=True)
class Block:
    """Variables (copy, coordinate), each row of which ranges over the domain."""

    name: str
    columns: Ints
    domain: Domain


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
    def _traced(self) -> list[Node] | str:
        graph, shape = Recorder(), self.system._state.shape
        try:
            result = apply(self.system, *self.arguments(symbols(graph, np.arange(self.count))))
            parts = [
                np.asarray(part, dtype=object) for part in by_component(self.system, result, shape)
            ]
            parts = [
                part.reshape(shape[1:]) if part.size == math.prod(shape[1:]) else part
                for part in parts
            ]
            nodes = [
                node_of(graph, item)
                for part in parts
                for item in np.broadcast_to(part, shape[1:]).flat
            ]
        except Exception as error:
            return graph.refusal or f"fails on symbols with {type(error).__name__}: {error}"
        return graph.refusal or nodes

    def record(self) -> list[Node]:
        """What the function computes, for each state variable. Raises `Untraceable`."""
        if isinstance(self._traced, str):
            raise Untraceable(self._traced)
        return self._traced

    @cached_property
    def model(self) -> list[Node]:
        """The record, once it is known to suit intervals and to agree with the real function."""
        nodes = self.record()
        for node in ordered(nodes):
            if node.op == "unknown":
                branch = node.value in (
                    "where",
                    "less",
                    "greater",
                    "less_equal",
                    "greater_equal",
                    "equal",
                    "not_equal",
                )
                raise Untraceable(
                    "branches on the state"
                    if branch
                    else f"uses {node.value}, which has no interval version"
                )
            if node.op == "var" and node.value == self.count - 1 and not self.timed:
                raise Untraceable("depends on t, for which no range was given with t=(start, stop)")
        rng, z = np.random.default_rng(0), np.empty((6, self.count))
        for block in self.blocks:
            lower, upper = block.domain.box
            size = or_one(block.domain.reach)
            lower, upper = np.maximum(lower, -3 * size), np.minimum(upper, 3 * size)
            z[:, block.columns] = lower + (upper - lower) * rng.random((6, *block.columns.shape))
        z[:, -1] = z[:, -1] if self.flow else np.rint(z[:, -1])
        spread = 1e-9 * np.abs(z)
        ranges = Enclosures(
            {
                i: Interval(*pair)
                for i, pair in enumerate(zip((z - spread).T, (z + spread).T, strict=True))
            }
        )
        for node, real in zip(nodes, self.rates(z, batch=False).T, strict=True):
            lo, hi = ranges(node)
            if ((real < lo - 1e-9 * np.abs(lo)) | (real > hi + 1e-9 * np.abs(hi))).any():
                raise Untraceable(
                    "gives other values on numbers than on symbols, as a random function would"
                )
        return nodes


def _time_range(t: Any, flow: bool) -> Box:
    ends = np.zeros(2) if t is None else real_array(t, "t")
    if ends.shape != (2,) or not ends[0] <= ends[1] or ends[0] == np.inf:
        raise InputError(f"t is a range (start, stop), in which stop may be inf, but got {t!r}.")
    return Box(*ends) if flow else Box(np.ceil(ends[0]), np.floor(ends[1]))
