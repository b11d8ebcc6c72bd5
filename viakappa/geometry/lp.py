"""The one module that talks to the LP solver.

HiGHS has absolute tolerances and drops tiny coefficients, so callers scale their programme first,
and check what comes back against their own data.
"""

import threading
from dataclasses import dataclass
from typing import Any, Literal

import highspy
import numpy as np

from viakappa.arguments import Floats

_Status = Literal["optimal", "infeasible", "unbounded", "failed"]
_STATUS: dict[object, _Status] = {
    highspy.HighsModelStatus.kOptimal: "optimal",
    highspy.HighsModelStatus.kInfeasible: "infeasible",
    highspy.HighsModelStatus.kUnbounded: "unbounded",
}
_OPTIONS: dict[str, bool | float | str] = {
    "output_flag": False,
    "presolve": "off",
    "solver": "simplex",
    "parallel": "off",
    "simplex_scale_strategy": 0,
    "primal_feasibility_tolerance": 1e-10,
    "dual_feasibility_tolerance": 1e-10,
    "small_matrix_value": 1e-12,
    "simplex_iteration_limit": 200_000,
}

Bounds = tuple[Floats | float, Floats | float]


@dataclass(frozen=True)
class Solution:
    """What the solver claims. `x` and `duals` mean something only if the status is "optimal"."""

    status: _Status
    x: Floats
    duals: Floats


class Programme:
    """Minimise cost · x within bounds on x and on `matrix` x, starting from the last basis."""

    def __init__(self, matrix: Floats) -> None:
        self._rows = np.arange(matrix.shape[0], dtype=np.int32)
        self._columns = np.arange(matrix.shape[1], dtype=np.int32)
        self._lock = threading.Lock()
        self._highs = highspy.Highs()  # type: ignore[no-untyped-call]
        for name, value in _OPTIONS.items():
            self._highs.setOptionValue(name, value)
        rows, columns = np.nonzero(matrix)
        free = np.full(max(matrix.shape), np.inf)
        self._highs.addVars(len(self._columns), -free, free)
        self._highs.addRows(
            len(self._rows),
            -free,
            free,
            len(rows),
            np.searchsorted(rows, self._rows).astype(np.int32),
            columns.astype(np.int32),
            matrix[rows, columns],
        )

    def solve(
        self, cost: Floats | None = None, rows: Bounds | None = None, columns: Bounds | None = None
    ) -> Solution:
        """Solve again. What is not given stays as it was: at first, no cost and no bounds."""
        with self._lock:
            highs: Any = self._highs
            changes = []
            if cost is not None:
                changes.append(highs.changeColsCost(len(cost), self._columns, cost))
            if columns is not None:
                lower, upper = (np.full(len(self._columns), bound) for bound in columns)
                changes.append(highs.changeColsBounds(len(lower), self._columns, lower, upper))
            if rows is not None:
                lower, upper = (np.full(len(self._rows), bound) for bound in rows)
                changes.append(highs.changeRowsBounds(len(lower), self._rows, lower, upper))
            status: _Status = "failed"
            if highspy.HighsStatus.kError not in changes:
                status = self._run()
                if status == "failed":
                    highs.clearSolver()
                    status = self._run()
            solution = highs.getSolution()
            return Solution(status, np.array(solution.col_value), np.array(solution.row_dual))

    def forget(self) -> None:
        """Drop the basis and its factors, in which rounding errors build up."""
        with self._lock:
            self._highs.clearSolver()

    def _run(self) -> _Status:
        self._highs.run()
        return _STATUS.get(self._highs.getModelStatus(), "failed")
