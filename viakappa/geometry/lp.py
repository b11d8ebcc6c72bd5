"""The one module that talks to the LP solver.

HiGHS has absolute tolerances and drops tiny coefficients, so callers scale their programme first,
and check what comes back against their own data.
"""

import threading
from dataclasses import dataclass
from fractions import Fraction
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
#: Fractions are tried up to this many rows times the square of the columns.
_MOST_EXACT = 20_000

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


def climb_exactly(A: Floats, slack: Floats, c: Floats) -> tuple[Floats, Floats | None] | None:
    """Maximise c · d such that A d ≤ slack, where slack ≥ 0, by the simplex method in fractions.

    Returns the best d with its multipliers, or a climbing ray with None; or nothing, if the work is
    too much. Bland's rule keeps it from cycling.
    """
    m, n = A.shape
    if (work := (m + n) * n**2) > _MOST_EXACT:
        return None
    # The rows give d, the slacks and c · d in terms of the n variables that are 0, and a constant.
    table = np.column_stack([np.vstack([np.eye(n), -A, c]), np.r_[np.zeros(n), slack, 0]])
    table, zero = np.vectorize(Fraction, otypes=[object])(table), np.arange(n)
    for _ in range(10 * _MOST_EXACT // work):
        gains = table[-1, :n]
        useful = np.flatnonzero(np.where(zero < n, gains != 0, gains > 0))
        if not useful.size:
            multipliers = np.zeros(n + m)
            multipliers[zero] = -gains
            return table[:n, n].astype(float), multipliers[n:]
        j = useful[zero[useful].argmin()]
        move = table[:, j] if gains[j] > 0 else -table[:, j]
        blocking = [i for i in range(n, n + m) if move[i] < 0]
        if not blocking:
            return move[:n].astype(float), None
        zero[j] = i = min((table[i, n] / -move[i], i) for i in blocking)[1]
        pivot = table[i] / table[i, j]
        pivot[j] = 1 - 1 / table[i, j]
        table = table - np.outer(table[:, j], pivot)
    return None
