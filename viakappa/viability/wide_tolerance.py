"""Tell when a "viable" rests on a tolerance that a far bound has made large.

`tol` is a share of the set's width, so by default −500 counts as in 0 ≤ x ≤ 1e12.
"""

from collections.abc import Sequence

import numpy as np

from viakappa.arguments import Bools, Floats
from viakappa.errors import warn
from viakappa.sets import internals
from viakappa.sets.base import ConvexSet
from viakappa.viability.verdicts import VIABLE, Case, Judge, SceneJudge

#: An allowance is wide, and gets a warning, if it exceeds this share of the data's own size.
_SHARE = 1e-6


def needs_wide_allowance(
    judge: Judge | SceneJudge, cases: Sequence[Case], viable: Sequence[Bools]
) -> Bools:
    """Which members are `viable` in some case only because the allowance is wide."""
    members = np.flatnonzero(np.any(viable, axis=0))
    needed = np.zeros(len(viable[0]), dtype=bool)
    if not members.size:
        return needed
    if (tol := _modest_tol(judge.region, judge.points_of(members), judge.tol)) < judge.tol:
        strict = judge.with_tol(tol)
        for case, passed in zip(cases, viable, strict=True):
            needed |= passed & (strict.decide(*case, locate=False, only=passed).codes != VIABLE)
    return needed


def warn_of_allowance() -> None:
    """Warn that some members need a wide allowance."""
    warn(
        'Some curves count as "viable" only because tol is a share of the set\'s width, which a '
        "far bound makes large: they are outside by over a millionth of their own size. Write inf "
        "for no bound, or pass tol=0 (--tol 0)."
    )


def _modest_tol(region: ConvexSet, points: Floats, tol: float) -> float:
    """`tol`, reduced until its allowance is wide for none of the points (member, point, D)."""
    owners, indices = np.nonzero(~internals.holds(region, points, 0.0))
    outside, share = points[owners, indices], 1.0
    if not len(outside):
        return tol
    members, owners = np.unique(owners, return_inverse=True)
    sizes = np.abs(points[members]).max(axis=1)
    for group in internals.constraints(region):
        rows = group.broken(outside, 0.0)
        # What tol adds hardly depends on the point, so one point of each member stands for all.
        some = outside[np.unique(owners, return_index=True)[1]]
        added = group.slack(some, tol, rows) - group.slack(some, 0.0, rows)
        modest = group.blur(_SHARE * sizes, rows)
        share = min(share, (modest[added > modest] / added[added > modest]).min(initial=1.0))
    return tol * share
