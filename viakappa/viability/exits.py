"""The search for where a curve or a scene first leaves a set."""

import math

import numpy as np

from viakappa.arguments import Bools, Floats, Ints
from viakappa.sets.base import ConvexSet
from viakappa.viability.blends import Field
from viakappa.viability.branch_and_bound import Batch, Search, lower_to, over_corners, ranks
from viakappa.viability.slacks import Slacks

#: A first exit is located to this many landmark steps.
RESOLUTION = 1e-9


class ExitSearch(Search):
    """Whether, and where first, each member leaves the set. All have some landmark outside.

    Attributes
    ----------
    first_exit : (member,)
        A t at which the member is outside, or ∞. With `locate`, the first.
    exit_point : (member, component)

    Each member is taken to be inside for t below `safe_until`.
    """

    def __init__(
        self,
        field: Field,
        region: ConvexSet,
        outside: Bools,
        tol: float,
        locate: bool,
        safe_until: Floats | float = 0.0,
    ) -> None:
        super().__init__(field)
        self._locate, self._safe_until = locate, np.full(self._count, safe_until)
        self.first_exit = np.full(self._count, np.inf)
        self.exit_point = np.zeros_like(self._centre)
        with np.errstate(over="ignore", invalid="ignore", under="ignore"):
            self.slacks = Slacks(region, field.landmarks, outside, self._errors, tol)
            deficits = np.where(outside, np.fmax(self.slacks.deficits, 1e-300), 0.0)
            self._run(deficits, self.slacks.cost)

    def _examine(self, batch: Batch) -> tuple[Bools, Floats]:
        shape, points = batch.deficits.shape, batch.points.reshape(-1, batch.points.shape[-1])
        members = np.repeat(batch.members, math.prod(shape[1:]))
        # The slack if rounding was against the curve, if it was for it, and if twice that.
        worst, best, lenient = (s.reshape(shape) for s in self.slacks(members, points, (-1, 1, 2)))
        t = np.broadcast_to(batch.nodes[0].reshape(*shape[:2], *[1] * (len(shape) - 2)), shape)
        exits = np.where(best < 0, t, np.inf).ravel()
        lower_to(self.first_exit, members, exits, self.exit_point, points)
        proved = batch.bound(worst) >= 0
        # On the boundary to within rounding, or NaN: no further splitting can decide such a cell.
        blurred = ~proved & (batch.bound(lenient) >= 0) & (over_corners(worst) < 0)
        blurred |= np.isnan(over_corners(worst))
        self.unsettled[batch.members[blurred.reshape(len(blurred), -1).any(axis=1)]] = True
        blurred &= ~(over_corners(best) < 0)
        if len(batch.nodes) == 1:
            return ~proved & ~blurred, np.zeros(proved.shape)
        # The share of the child's length in t after which the slack, if linear, reaches 0.
        before, fall = best[:, :-1], best[:, :-1] - best[:, 1:]
        crossing = np.where(fall > 0, before / np.maximum(fall, 1e-300), np.inf)
        return ~proved & ~blurred, over_corners(crossing, first=2)

    def _relevant(self, members: Ints, starts: Floats, widths: Floats) -> Bools:
        exits = self.first_exit[members]
        sought = starts[:, 0] < exits - RESOLUTION if self._locate else exits == np.inf
        return np.asarray(sought & (starts[:, 0] + widths[0] >= self._safe_until[members]))

    def _followed(self, members: Ints) -> Bools:
        return np.asarray((self.first_exit[members] < np.inf) & (len(self._field.axes) > 1))

    def _select(self, members: Ints, starts: Floats, keys: Floats, widths: Floats) -> Bools:
        keep = self._relevant(members, starts, widths)
        if len(widths) > 1:
            # A scene can leave along a whole front in q. Once it is known to leave, follow only
            # the earliest open cells, and the earliest that are seen to cross the boundary.
            t, beam = np.where(keep, starts[:, 0], np.inf), 32 if self._fine(widths, 1.0) else 256
            crossing = np.where(keys <= 1, t + np.maximum(keys, 0) * widths[0], np.inf)
            early = (ranks(members, keys, t) < beam) | (ranks(members, crossing) < 32)
            keep &= early | ~self._followed(members)
        return keep
