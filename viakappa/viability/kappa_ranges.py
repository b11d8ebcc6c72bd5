"""`viable_kappa`: for which κ does the curve stay in the set?"""

import itertools
import math

import numpy as np
import scipy.optimize

from viakappa import schema
from viakappa.arguments import smoothing
from viakappa.embedding.dataset import Source, landmarks_of
from viakappa.errors import InputError, warn
from viakappa.files.sets import SetLike, as_set
from viakappa.sets import tolerance
from viakappa.viability.curves import judge_of
from viakappa.viability.verdicts import UNDECIDED, VIABLE, Judge

_PER_DECADE = 16
_ACCURACY = 2e-7


def viable_kappa(
    source: Source,
    within: SetLike,
    *,
    bounds: tuple[float, float] = (1e-2, 1e3),
    closed: bool | None = None,
    tol: float | None = None,
) -> list[tuple[float, float]]:
    """The ranges of κ within `bounds` in which the curve is viable; for a stack, all its curves.

    Viability is not monotone in κ, so there may be several ranges. The ends are certified viable,
    and within 1e-6, relatively, of where the verdict changes.

    Between the ends, this is a scan and not a proof. It tries 16 values of κ in each decade, and
    searches around each peak and trough of the least margin among them. It can miss a range, or a
    gap in one, that is narrower than 15% in κ and makes no such peak or trough. Confirm the κ that
    you settle on with `check_viability`.

    Examples
    --------
    >>> [(round(low, 4), round(high, 4)) for low, high in viable_kappa([1, 0, 1], "x0 <= 0.65")]
    [(1.4626, 3.0644)]
    """
    ends = smoothing(bounds, "bounds")
    if ends.shape != (2,) or not 0 < ends[0] < ends[1] < np.inf:
        raise InputError(f"bounds must be two finite numbers, 0 < low < high, but got {bounds!r}.")
    dataset = landmarks_of(source)
    region = as_set(within, schema.components(dataset), "within")
    judge = judge_of(dataset, region, tolerance.checked(tol), closed, None)
    if judge.diverged.any():
        return []
    if _code(judge, None) == VIABLE:
        return [(float(ends[0]), float(ends[1]))]
    steps = math.ceil(_PER_DECADE * (math.log10(ends[1]) - math.log10(ends[0])))
    codes = {
        kappa: _code(judge, kappa)
        for kappa in np.geomspace(ends[0], ends[1], max(steps, 8) + 1).tolist()
    }
    codes.update({kappa: _code(judge, kappa) for kappa in _turning_points(judge, codes)})
    if UNDECIDED in codes.values():
        warn("The curve is undecided at some κ, which are left out of the viable ranges.")
    scan = sorted(codes)
    edges = scan[:1] * (codes[scan[0]] == VIABLE)
    for low, high in itertools.pairwise(scan):
        if (codes[low] == VIABLE) != (codes[high] == VIABLE):
            edges.append(_edge(judge, *((low, high) if codes[low] == VIABLE else (high, low))))
    edges += scan[-1:] * (codes[scan[-1]] == VIABLE)
    return list(zip(edges[::2], edges[1::2], strict=True))


def _code(judge: Judge, kappa: float | None) -> int:
    return int(judge.decide(kappa, None, locate=False).codes.max())


def _turning_points(judge: Judge, codes: dict[float, int]) -> list[float]:
    """Where the least margin, between the scanned κ, comes nearest to changing its sign."""

    def margin(log_kappa: float, sign: float = 1.0) -> float:
        return sign * float(judge.least_margin(math.exp(log_kappa), None)[0].min())

    logs = np.log(list(codes))
    margins, found = np.array([margin(value) for value in logs]), []
    for i, code in enumerate(codes.values()):
        sign, around = 1.0 if code == VIABLE else -1.0, slice(max(i - 1, 0), i + 2)
        heights = sign * margins[around]
        if sign * margins[i] == heights.min() < 4 * np.ptp(heights):
            best = scipy.optimize.minimize_scalar(
                margin,
                bounds=(logs[around][0], logs[around][-1]),
                args=(sign,),
                method="bounded",
                options={"xatol": _ACCURACY},
            )
            found.append(math.exp(best.x))
    return found


def _edge(judge: Judge, good: float, bad: float) -> float:
    while abs(good / bad - 1) > _ACCURACY:
        middle = math.sqrt(good) * math.sqrt(bad)
        good, bad = (middle, bad) if _code(judge, middle) == VIABLE else (good, middle)
    return good
