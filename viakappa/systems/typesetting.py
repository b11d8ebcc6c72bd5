"""A function's equations, to be looked at. Nothing is computed or proved from this trace."""

import contextlib
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from viakappa.symbolic.paths import BranchingRecorder
from viakappa.symbolic.text.mathml import identifier, mathml
from viakappa.symbolic.tracing import symbols
from viakappa.symbolic.trust.patched_globals import with_patched_globals
from viakappa.symbolic.trust.purity import Reach
from viakappa.symbolic.trust.snapshots import Snapshot

_MOST_COMPONENTS, _MOST_OPERATIONS = 12, 500


def equations_of(
    function: Callable[..., Any], components: Sequence[str], defaults: Mapping[str, Any], flow: bool
) -> str:
    """One line of MathML for each component; or nothing, if the function cannot be followed."""
    reach, size = Reach([function]), len(components)
    if reach.source or reach.acts or size > _MOST_COMPONENTS:
        return ""
    named = [name for name, value in defaults.items() if type(value) is float]
    names, graph = [*components, *named, "t"], BranchingRecorder(_MOST_OPERATIONS)

    def run() -> list[Any]:
        z = symbols(map(graph.variable, range(len(names))))
        values = dict(zip(named, z[size:-1], strict=True))
        result = with_patched_globals(function)(z[-1], z[:size], **values)
        return list(map(graph.recorded, np.asarray(result, dtype=object).reshape(size)))

    snapshot, nodes = Snapshot(reach.holders), []
    with contextlib.suppress(Exception, SystemExit), np.errstate(all="ignore"):
        nodes = graph.over_paths(run)
    snapshot.restore()
    sign = "<mo>′</mo><mo>=</mo>" if flow else "<mo>←</mo>"
    return "".join(
        f'<p><math displaystyle="true">{identifier(name)}{sign}{mathml(node, names)}</math></p>'
        for name, node in zip(components, [] if graph.refusal else nodes, strict=False)
    )
