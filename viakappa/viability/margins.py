"""The search for the least margin of a curve or a scene."""

from collections.abc import Callable

import numpy as np

from viakappa.arguments import Bools, Floats, Ints
from viakappa.viability.blends import Blend
from viakappa.viability.branch_and_bound import Cells, Search, keep_least, least_at_corners, ranks


class MarginSearch(Search):
    """The least margin of each member, and the (t, q, …) at which it is attained."""

    def __init__(self, blend: Blend, margin: Callable[[Floats], Floats]) -> None:
        super().__init__(blend)
        self._margin, everyone = margin, np.arange(self._count)
        with np.errstate(over="ignore", invalid="ignore", under="ignore"):
            known = self._margins(blend.landmarks)
            self._load(np.zeros_like(known))
            self.where = blend.position(known.argmin(axis=1))
            points, _ = self._points_and_deficits(everyone, list(self.where.T[..., None]))
            self.least = self._margins(points).ravel()
            # Only landmarks below this level can pull the curve below it.
            self._level = self.least.copy()
            deficits = np.nan_to_num(np.maximum(self._level[:, None] - known, 0.0), posinf=0.0)
            self._unit = np.maximum(deficits.max(axis=1), 1e-300)
            self._run(deficits / self._unit[:, None], 1)

    def _margins(self, points: Floats) -> Floats:
        return self._margin(points.reshape(-1, points.shape[-1])).reshape(points.shape[:-1])

    def _examine(self, cells: Cells) -> tuple[Bools, Floats]:
        values = self._margins(cells.points)
        each = np.arange(len(values))
        lowest = np.unravel_index(values.reshape(len(values), -1).argmin(axis=1), values.shape[1:])
        where = [nodes[each, i] for nodes, i in zip(cells.nodes, lowest, strict=True)]
        places = np.column_stack(where)
        keep_least(self.least, cells.members, values[(each, *lowest)], self.where, places)
        at = (cells.members, *[None] * len(cells.nodes))
        bound = cells.bound((values - self._level[at]) / self._unit[at])
        to_beat = (self.least - self._level)[at] / self._unit[at] - 1e-11
        return bound < to_beat, least_at_corners(values)

    def _select(self, members: Ints, starts: Floats, keys: Floats, widths: Floats) -> Bools:
        # On a curve that hardly moves, the bound would keep every cell open for many levels.
        if len(widths) == 1:
            return ranks(members, keys) < (256 if self._fine(widths, 0.1) else np.inf)
        return ranks(members, keys) < (64 if self._fine(widths, 1.0) else 1024)
