"""The search for where a curve or a scene first leaves a set."""

import math

import numpy as np

from viakappa.arguments import Bools, Floats, Ints
from viakappa.sets.base import ConvexSet
from viakappa.viability.blends import Blend
from viakappa.viability.branch_and_bound import Cells, Search, keep_least, least_at_corners, ranks
from viakappa.viability.slacks import Slacks

#: A first exit is located to this many landmark steps.
RESOLUTION = 1e-9


class ExitSearch(Search):
    """Whether, and where first, each member leaves the set. Each must have a landmark outside.

    Parameters
    ----------
    outside : (member, landmark)
        Which landmarks are outside.
    locate : bool
        Whether to go on to the first exit, once any exit is found.
    safe_until : (member,)
        A t below which each member is already known to be inside.

    Attributes
    ----------
    first_exit : (member,)
        A t at which the member is outside, or ∞. With `locate`, the first.
    exit_point : (member, component)
    """

    def __init__(
        self,
        blend: Blend,
        region: ConvexSet,
        outside: Bools,
        tol: float,
        locate: bool,
        safe_until: Floats | float = 0.0,
    ) -> None:
        super().__init__(blend)
        self._locate, self._safe_until = locate, np.full(self._count, safe_until)
        self.first_exit = np.full(self._count, np.inf)
        self.exit_point = np.zeros_like(self._centre)
        with np.errstate(over="ignore", invalid="ignore", under="ignore"):
            self.slacks = Slacks(region, blend.landmarks, outside, self._errors, tol)
            deficits = np.where(outside, np.fmax(self.slacks.deficits, 1e-300), 0.0)
            self._run(deficits, self.slacks.cost)

    def _examine(self, cells: Cells) -> tuple[Bools, Floats]:
        shape, points = cells.deficits.shape, cells.points.reshape(-1, cells.points.shape[-1])
        members = np.repeat(cells.members, math.prod(shape[1:]))
        # The true slack lies between `worst` and `best`, which differ from the computed one by its
        # greatest rounding error. `lenient` adds that error twice.
        worst, best, lenient = (s.reshape(shape) for s in self.slacks(members, points, (-1, 1, 2)))
        t = np.broadcast_to(cells.nodes[0].reshape(*shape[:2], *[1] * (len(shape) - 2)), shape)
        exits = np.where(best < 0, t, np.inf).ravel()
        keep_least(self.first_exit, members, exits, self.exit_point, points)
        proved = cells.bound(worst) >= 0
        # A cell is blurred if the curve is on the boundary to within rounding, or is NaN. No
        # further splitting can decide it, so it is closed, unless it also holds a sure exit.
        blurred = ~proved & (cells.bound(lenient) >= 0) & (least_at_corners(worst) < 0)
        blurred |= np.isnan(least_at_corners(worst))
        self.unsettled[cells.members[blurred.reshape(len(blurred), -1).any(axis=1)]] = True
        blurred &= ~(least_at_corners(best) < 0)
        if len(cells.nodes) == 1:
            return ~proved & ~blurred, np.zeros(proved.shape)
        # A scene's key is the share of the child's length in t after which the slack would reach
        # 0, if it were linear.
        before, fall = best[:, :-1], best[:, :-1] - best[:, 1:]
        crossing = np.where(fall > 0, before / np.maximum(fall, 1e-300), np.inf)
        return ~proved & ~blurred, least_at_corners(crossing, first=2)

    def _relevant(self, members: Ints, starts: Floats, widths: Floats) -> Bools:
        exits = self.first_exit[members]
        sought = starts[:, 0] < exits - RESOLUTION if self._locate else exits == np.inf
        return np.asarray(sought & (starts[:, 0] + widths[0] >= self._safe_until[members]))

    def _is_capped(self, members: Ints) -> Bools:
        return np.asarray((self.first_exit[members] < np.inf) & (len(self._blend.axes) > 1))

    def _select(self, members: Ints, starts: Floats, keys: Floats, widths: Floats) -> Bools:
        keep = self._relevant(members, starts, widths)
        if len(widths) > 1:
            # A scene can leave along a whole front in q. Once it is known to leave, follow only
            # the earliest open cells, and the earliest that are seen to cross the boundary.
            t, beam = np.where(keep, starts[:, 0], np.inf), 32 if self._fine(widths, 1.0) else 256
            crossing = np.where(keys <= 1, t + np.maximum(keys, 0) * widths[0], np.inf)
            early = (ranks(members, keys, t) < beam) | (ranks(members, crossing) < 32)
            keep &= early | ~self._is_capped(members)
        return keep
