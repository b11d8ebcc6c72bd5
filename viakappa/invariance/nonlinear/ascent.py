"""Look for a witness by climbing a goal's gradient, which works where samples are too sparse."""

from typing import Any

import numpy as np
import scipy.optimize

from viakappa.arguments import Floats
from viakappa.errors import muted
from viakappa.geometry.tolerance import or_one
from viakappa.invariance.nonlinear.obligations import Obligation
from viakappa.symbolic.derivatives import gradient
from viakappa.symbolic.evaluation import Evaluator
from viakappa.symbolic.graph import Node


def peaks(claim: Obligation, free: list[int], box: Floats, starts: Floats) -> Floats:
    """Local maxima (point, variable) of the first goal on the region. They are mere guesses."""
    scale = or_one(np.where(np.isfinite(box).all(axis=0), box[1] - box[0], np.abs(starts).max(0)))

    def functions(nodes: list[Node]) -> dict[str, Any]:
        """Minus the nodes and their slopes, in even units."""
        values, slopes = Evaluator(nodes), Evaluator([s for n in nodes for s in gradient(n, free)])

        def at(function: Evaluator, z: Floats) -> Floats:
            results = function(dict(zip(free, z * scale, strict=True)))
            return np.asarray(-np.nan_to_num(np.array(results, dtype=float), posinf=0, neginf=0))

        sizes = or_one(np.abs(at(slopes, starts[0] / scale).reshape(-1, len(free)) * scale).max(1))
        return {
            "fun": lambda z: at(values, z) / sizes,
            "jac": lambda z: at(slopes, z).reshape(-1, len(free)) * scale / sizes[:, None],
        }

    limits = {"ineq": claim.constraints, "eq": [] if claim.surface is None else [claim.surface]}
    constraints = [{"type": kind, **functions(nodes)} for kind, nodes in limits.items() if nodes]
    goal, bounds = functions([claim.goals[0].value]), scipy.optimize.Bounds(*(box / scale))
    settings: Any = {"bounds": bounds, "constraints": constraints, "method": "SLSQP"}
    settings |= {"jac": lambda z: goal["jac"](z)[0], "options": {"maxiter": 60, "ftol": 1e-12}}
    with muted("scipy"):
        found = [scipy.optimize.minimize(goal["fun"], z / scale, **settings).x for z in starts]
    points: Floats = np.array(found) * scale
    return points[np.isfinite(points).all(axis=1)]
