"""Record a system's function as expressions."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from viakappa.symbolic.graph import Node, ordered
from viakappa.symbolic.patched_globals import with_standins
from viakappa.symbolic.tracing import Recorder, Untraceable, node_of
from viakappa.symbolic.watching import watching
from viakappa.systems.calling import by_component
from viakappa.systems.kinds import System, model_of
from viakappa.systems.parameters import Law

_BRANCHES = {"where", "less", "greater", "less_equal", "greater_equal", "equal", "not_equal"}


def record(
    system: System, graph: Recorder, t: Any, state: Any, values: Mapping[str, Any], standins: bool
) -> list[Node]:
    """What the function makes of these symbols, for each state variable."""
    prepared = with_standins if standins else lambda function: function
    sites, nodes = model_of(system).sites, list[Node]()
    try:
        with watching(graph.refuse):
            values = {
                name: prepared(value.function)(t, state.copy()) if isinstance(value, Law) else value
                for name, value in values.items()
            }
            result = prepared(system.function)(t, state, **values)
        for part in by_component(system, result, model_of(system).state.shape):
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
