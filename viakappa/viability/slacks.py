"""One concave slack for each member, made from just the constraints that its landmarks break.

A constraint that every landmark meets holds on the whole curve, so it plays no further part.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from viakappa.arguments import Bools, Floats, Ints
from viakappa.geometry.batches import blocks
from viakappa.sets import internals
from viakappa.sets.base import ConvexSet


class Slacks:
    """The least slack of a member's constraints, each in units of its worst deficit.

    Parameters
    ----------
    landmarks : (member, landmark, component)
    outside : (member, landmark)
    errors : (member, component)
        How far a computed point of the curve may be from the true one.

    Attributes
    ----------
    deficits : (member, landmark)
        How far each landmark is outside, from 0 to 1.
    """

    def __init__(
        self, region: ConvexSet, landmarks: Floats, outside: Bools, errors: Floats, tol: float
    ) -> None:
        members, points, self._tol = np.nonzero(outside)[0], landmarks[outside], tol
        groups = [(group, group.broken(points, tol)) for group in internals.constraints(region)]
        self._groups = [(group, rows) for group, rows in groups if rows.size]
        self.cost = max(group.cost for group, _ in self._groups)
        self._blur = np.vstack([group.blur(errors, rows).T for group, rows in self._groups])
        worst = np.zeros(self._blur.shape)
        for block, table in self._tables(points):
            np.maximum.at(worst.T, members[block], -table.T)
        # A constraint that a member does not break is switched off for it, by adding ∞. But if
        # rounding hides all of its deficits, the member keeps every constraint.
        self._idle = np.where((worst == 0) & worst.any(axis=0), np.inf, 0.0)
        self._unit = np.where(worst == 0, 1.0, worst)
        self.deficits = np.zeros(outside.shape)
        self.deficits[outside] = np.clip(-self(members, points, (0,))[0], 0, 1)

    def __call__(self, members: Ints, points: Floats, shifts: Sequence[int]) -> list[Floats]:
        """For each shift, the slacks plus that many times their greatest rounding error."""
        results = [np.empty(len(points)) for _ in shifts]
        for block, table in self._tables(points):
            scaled, blur = self._scaled(members[block], table)
            for shift, result in zip(shifts, results, strict=True):
                (scaled + shift * blur).min(axis=0, out=result[block])
        return results

    def describe(self, members: Ints, points: Floats, names: Sequence[str]) -> list[str]:
        """The constraint that each point breaks most."""
        labels = [(group, int(row)) for group, rows in self._groups for row in rows]
        chosen: list[int] = []
        for block, table in self._tables(points):
            chosen += self._scaled(members[block], table)[0].argmin(axis=0).tolist()
        texts = {k: labels[k][0].describe(labels[k][1], names) for k in set(chosen)}
        return [texts[k] for k in chosen]

    def _scaled(self, members: Ints, table: Floats) -> tuple[Floats, Floats]:
        members = members[:1] if self._unit.shape[1] == 1 else members
        unit, idle, blur = (each.take(members, 1) for each in (self._unit, self._idle, self._blur))
        return table / unit + idle, blur / unit

    def _tables(self, points: Floats) -> Iterator[tuple[slice, Floats]]:
        """Blocks (constraint, point) of slacks."""
        for block in blocks(len(points), len(self._blur) + points.shape[1]):
            parts = [group.slack(points[block], self._tol, rows) for group, rows in self._groups]
            yield block, np.ascontiguousarray(np.vstack([part.T for part in parts]))
