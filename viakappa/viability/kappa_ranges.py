"""`viable_kappa`: for which κ does the curve stay in the set?"""

import itertools
import math

import numpy as np
import scipy.optimize
from numpy.typing import ArrayLike

from viakappa.arguments import smoothing
from viakappa.embedding.dataset import Source
from viakappa.embedding.family import Shape
from viakappa.embedding.scene import EtaScene, Scene
from viakappa.errors import InputError, warn
from viakappa.files.sets import SetLike
from viakappa.viability.questions import Subject, subject_of
from viakappa.viability.verdicts import UNDECIDED, VIABLE
from viakappa.viability.wide_tolerance import needs_wide_allowance, warn_of_allowance

_PER_DECADE = 16
_ACCURACY = 2e-7


def viable_kappa(
    source: Source | Shape,
    within: SetLike,
    *,
    bounds: tuple[float, float] = (1e-2, 1e3),
    closed: bool | None = None,
    tol: float | None = None,
    eta: ArrayLike | None = None,
    closed_q: bool | None = None,
) -> list[tuple[float, float]]:
    """The ranges of κ within `bounds` in which the curve is viable; for a stack, all its curves.

    The source is read as by `check_viability`, so a scene must be viable at each η that it stores.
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
    if isinstance(source, EtaScene | Scene):
        raise InputError("The shapes of an EtaScene each fix their own κ. Use check_viability.")
    subject = subject_of(source, within, None, eta, closed, closed_q, tol)
    ranges = _ranges(subject, *ends.tolist())
    cases = [case for pair in ranges for kappa in pair for case in subject.at(kappa).cases]
    everyone = [np.ones_like(subject.judge.landmarks_inside)] * len(cases)
    if tol is None and cases and needs_wide_allowance(subject.judge, cases, everyone).any():
        warn_of_allowance()
    return ranges


def _ranges(subject: Subject, *ends: float) -> list[tuple[float, float]]:
    if _code(subject, None) == VIABLE:
        return [(ends[0], ends[1])]
    steps = math.ceil(_PER_DECADE * (math.log10(ends[1]) - math.log10(ends[0])))
    codes = {
        kappa: _code(subject, kappa)
        for kappa in np.geomspace(ends[0], ends[1], max(steps, 8) + 1).tolist()
    }
    codes.update({kappa: _code(subject, kappa) for kappa in _turning_points(subject, codes)})
    if UNDECIDED in codes.values():
        warn("The curve is undecided at some κ, which are left out of the viable ranges.")
    scan = sorted(codes)
    edges = scan[:1] * (codes[scan[0]] == VIABLE)
    for low, high in itertools.pairwise(scan):
        if (codes[low] == VIABLE) != (codes[high] == VIABLE):
            edges.append(_edge(subject, *((low, high) if codes[low] == VIABLE else (high, low))))
    edges += scan[-1:] * (codes[scan[-1]] == VIABLE)
    return list(zip(edges[::2], edges[1::2], strict=True))


def _code(subject: Subject, kappa: float | None) -> int:
    verdicts = (subject.judge.decide(*case, locate=False) for case in subject.at(kappa).cases)
    return max(int(each.codes.max()) for each in verdicts)


def _turning_points(subject: Subject, codes: dict[float, int]) -> list[float]:
    """Where the least margin, between the scanned κ, comes nearest to changing its sign."""

    def margin(log_kappa: float, sign: float = 1.0) -> float:
        cases = subject.at(math.exp(log_kappa)).cases
        return sign * float(np.min([subject.judge.least_margin(*case)[0] for case in cases]))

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


def _edge(subject: Subject, good: float, bad: float) -> float:
    while abs(good / bad - 1) > _ACCURACY:
        middle = math.sqrt(good) * math.sqrt(bad)
        good, bad = (middle, bad) if _code(subject, middle) == VIABLE else (good, middle)
    return good
