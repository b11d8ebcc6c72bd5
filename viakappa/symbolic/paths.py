"""Follow a Python `if` on a symbol down each side, and join the sides by a selection."""

from collections.abc import Callable

from viakappa.symbolic.graph import Node
from viakappa.symbolic.tracing import Recorder

#: The most ways through a function that are followed.
MOST_PATHS = 64
#: Operations with which a selection may change places, at no cost to what is known of them.
_ARITHMETIC = {"add", "subtract", "multiply", "divide", "negative"}


class BranchingRecorder(Recorder):
    """A recorder that runs a function again for each way in which its `if`s can go."""

    def __init__(self, most_steps: float) -> None:
        super().__init__(most_steps)
        self._taken: dict[Node, bool] = {}
        self._paths = 1

    def decide(self, condition: Node) -> bool:
        """The side that this run is to take. A new condition holds at first."""
        if condition not in self._taken:
            self._paths += 1
            if self._paths > MOST_PATHS:
                raise self.refuse(f"branches into more than {MOST_PATHS} paths; use np.where")
        return self._taken.setdefault(condition, True)

    def over_paths(self, run: Callable[[], list[Node]]) -> list[Node]:
        """The function's results on all paths that go on from the sides taken so far."""
        known = len(self._taken)
        results, taken = run(), list(self._taken.items())
        for depth in reversed(range(known, len(taken))):
            condition = taken[depth][0]
            self._taken = {**dict(taken[:depth]), condition: False}
            others = self.over_paths(run)
            results = [self._joined(condition, *pair) for pair in zip(results, others, strict=True)]
        return results

    def _joined(self, condition: Node, first: Node, second: Node, depth: int = 0) -> Node:
        """The selection, moved down to where the two sides begin to differ."""
        if first is second:
            return first
        if first.op == second.op and first.op in _ARITHMETIC and depth < 100:
            pairs = list(zip(first.args, second.args, strict=True))
            if sum(one is not other for one, other in pairs) == 1:
                return self.make(
                    first.op, *(self._joined(condition, *pair, depth + 1) for pair in pairs)
                )
        return self.make("where", condition, first, second)
