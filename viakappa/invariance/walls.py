"""The faces of a set that no input can carry a state across."""

import copy

import numpy as np

from viakappa.arguments import Bools
from viakappa.invariance import search
from viakappa.invariance.nonlinear import covering
from viakappa.invariance.nonlinear.obligations import Claims
from viakappa.invariance.problem import Problem

#: The most boxes that are spent on one face, and the most faces that are tried.
_BUDGET, _MOST_FACES = 3000, 32


def walls_of(problem: Problem) -> Bools:
    """Which faces are proved to hold, as for invariance, whatever the controls and disturbances."""
    problem = copy.copy(problem)
    problem.disturbances, problem.controls = problem.disturbances + problem.controls, []
    z, (site,) = problem.trial_points(), problem.state.columns
    with np.errstate(all="ignore"):
        excess, allowed = search.face_by_face(problem, z[:, site], problem.rates(z))
        likely, claims = ~(excess > allowed).any(axis=0), Claims(problem)
        walls = np.zeros_like(likely)
        for face in np.flatnonzero(likely)[:_MOST_FACES].tolist():
            claim = claims.of_face(site, face)
            walls[face] = claim is None or covering.holds(problem, claims, claim, _BUDGET)
    return walls
