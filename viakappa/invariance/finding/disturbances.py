"""The values of all of a problem's disturbances, as one vector."""

from functools import cached_property

import numpy as np

from viakappa.arguments import Floats
from viakappa.errors import InputError
from viakappa.invariance.domains import Domain
from viakappa.invariance.problem import Problem, columns_of


class Disturbances:
    """The product of the disturbances' sets, which must be bounded. It may have no coordinate."""

    def __init__(self, problem: Problem) -> None:
        self.columns = columns_of(problem.disturbances)
        self._parts = [
            (_Part(block.domain), block.columns[0] - problem.size) for block in problem.disturbances
        ]
        for block in problem.disturbances:
            if not block.domain.region.is_bounded:
                raise InputError(
                    f"The set given for {block.name!r} is unbounded. Bound it on every side."
                )
        axes = np.eye(len(self.columns))
        highest, lowest = self.farthest(axes), self.farthest(-axes)
        self.widths: Floats = np.diag(highest - lowest)
        self.centre: Floats = (highest + lowest).sum(axis=0) / max(2 * len(axes), 1)

    def farthest(self, directions: Floats) -> Floats:
        """For each direction, a value that lies farthest along it."""
        values = np.empty(directions.shape)
        for part, columns in self._parts:
            values[:, columns] = part.farthest(directions[:, columns])
        return values


class _Part:
    def __init__(self, domain: Domain) -> None:
        self._domain = domain

    def farthest(self, directions: Floats) -> Floats:
        """Exact for an ellipsoid or a polyhedral set, and otherwise the best of some samples."""
        domain = self._domain
        if (quadric := domain.quadric) is not None:
            along = directions @ quadric.from_unit.T
            lengths = np.maximum(np.linalg.norm(along, axis=1, keepdims=True), 1e-300)
            return np.asarray(quadric.center + along / lengths @ quadric.from_unit)
        if domain.polyhedral and not domain.slanted.any():
            lower, upper = domain.box
            return np.where(
                directions == 0, (lower + upper) / 2, np.where(directions > 0, upper, lower)
            )
        return np.asarray(self._corners[(directions @ self._corners.T).argmax(axis=1)])

    @cached_property
    def _corners(self) -> Floats:
        domain = self._domain
        return domain.region.vertices() if domain.polyhedral else np.vstack(domain.trial_points)
