"""Record a system's function as expressions, and tell whether the record can be trusted."""

import functools
import inspect
import math
import random
from collections.abc import Iterator, Mapping
from types import MethodType
from typing import Any

import numpy as np

from viakappa.systems.calling import by_component
from viakappa.systems.kinds import System
from viakappa.systems.parameters import Law
from viakappa.viability.invariance.expressions import Node, ordered
from viakappa.viability.invariance.standins import with_standins
from viakappa.viability.invariance.tracing import Recorder, Untraceable, node_of

_BRANCHES = {"where", "less", "greater", "less_equal", "greater_equal", "equal", "not_equal"}


def record(
    system: System, graph: Recorder, t: Any, state: Any, values: Mapping[str, Any], standins: bool
) -> list[Node]:
    """What the function makes of these symbols, for each state variable."""
    prepared = with_standins if standins else lambda function: function
    sites, nodes = system._state.shape[1:], list[Node]()
    try:
        values = {
            name: prepared(value.function)(t, state.copy()) if isinstance(value, Law) else value
            for name, value in values.items()
        }
        result = prepared(system.function)(t, state, **values)
        for part in by_component(system, result, system._state.shape):
            field = np.asarray(part, dtype=object)
            field = field.reshape(sites) if field.size == math.prod(sites) else field
            nodes += [node_of(graph, item) for item in np.broadcast_to(field, sites).flat]
    except Exception as error:
        failure = f"fails on symbols with {type(error).__name__}: {error}"
        raise Untraceable(graph.refusal or failure) from None
    if graph.refusal:
        raise Untraceable(graph.refusal)
    return nodes


def require_intervals(nodes: list[Node]) -> None:
    """Raise `Untraceable` unless every operation has an interval version."""
    for node in ordered(nodes):
        if node.op == "unknown" and node.value in _BRANCHES:
            raise Untraceable("branches on the state")
        if node.op == "unknown":
            raise Untraceable(f"uses {node.value}, which has no interval version")


def draws_random_numbers(system: System, values: Mapping[str, Any]) -> bool:
    """Whether the function, a law or a function that they name can see a source of randomness.

    One run of such a function says nothing of the next, and a rare kick would pass any trial.
    """
    pending, seen = [system.function, *values.values()], set()
    while pending:
        value = pending.pop()
        if id(value) in seen:
            continue
        seen.add(id(value))
        if _is_random(value):
            return True
        if isinstance(value, Law):
            pending.append(value.function)
        elif inspect.isfunction(value) or inspect.ismethod(value):
            pending += _named_by(value)
        elif isinstance(value, functools.partial):
            pending += [value.func, *value.args, *value.keywords.values()]
        elif callable(value) and inspect.isfunction(type(value).__call__):
            pending.append(MethodType(type(value).__call__, value))
    return False


def _is_random(value: Any) -> bool:
    sources = (np.random.Generator, np.random.RandomState, random.Random)
    owner = value.__self__ if inspect.isroutine(value) and hasattr(value, "__self__") else value
    modules = (random, np.random, np.random.default_rng)
    return isinstance(owner, sources) or any(value is each for each in modules)


def _named_by(function: Any) -> Iterator[Any]:
    """The globals and enclosed values that the code names, with their attributes that it names."""
    names, codes = set(), [function.__code__]
    while codes:
        code = codes.pop()
        names.update(code.co_names)
        codes += filter(inspect.iscode, code.co_consts)
    values = [function.__globals__[name] for name in names & function.__globals__.keys()]
    for cell in function.__closure__ or ():
        try:
            values.append(cell.cell_contents)
        except ValueError:
            continue
    for value in [*values, getattr(function, "__self__", None)]:
        yield value
        attributes = getattr(value, "__dict__", {})
        yield from (attributes[name] for name in names if name in attributes)
