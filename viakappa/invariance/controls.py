"""Ways to prove a set invariant that need no search among the controls for each box."""

from collections.abc import Iterator

import numpy as np

from viakappa.invariance import search
from viakappa.invariance.problem import Problem, columns_of

_MOST_HELD = 3


def held_constant(problem: Problem) -> Iterator[Problem]:
    """The problem with its controls held at values under which no trial point escapes, best first.

    A constant control is a control, and needs neither convexity nor a choice between faces.
    """
    values, z = search.choices(problem.controls, 33), search.first_points(problem, 128)
    points = np.tile(z, (len(values), 1, 1))
    points[..., columns_of(problem.controls)] = values[:, None]
    allowed = [block.domain.holds(points[:, 0, block.columns[0]]) for block in problem.controls]
    far, beyond = (
        each.reshape(len(values), -1)
        for each in search.escape(problem, points.reshape(-1, problem.count))
    )
    hopeful = np.flatnonzero(np.all(allowed, axis=0) & (beyond.max(axis=1) <= 0))
    # A face that the flow never leaves gives every value a 0, so it is left out of the ranking.
    ranks = np.where(far < 0, far, -np.inf).max(axis=1)[hopeful]
    for best in hopeful[np.argsort(ranks, kind="stable")][:_MOST_HELD]:
        yield problem.with_controls_at(points[best, 0])
