"""As small an ellipsoid as can be proved, about some points: a trapping region."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import scipy.linalg

from viakappa.arguments import Floats
from viakappa.geometry.tolerance import or_one
from viakappa.invariance.finding import proving
from viakappa.invariance.finding.frames import Frame, directions, lengths, outer
from viakappa.invariance.finding.leaks import Leaks
from viakappa.invariance.finding.limits import Limits
from viakappa.invariance.finding.question import NothingFound, Question
from viakappa.invariance.finding.shaping import Shaper, symmetric_basis
from viakappa.sets import internals

#: The sizes to start from, in those of the ellipsoid that just holds the points.
_STARTS = (1.05, 4.0, 30.0)


def smallest(question: Question, points: Floats) -> Frame:
    """The ellipsoid, from the first start that leads to a proof."""
    if not np.isfinite(points).all():
        raise NothingFound("the run escapes to infinity, so no bounded set holds it")
    for point in points[~internals.holds(question.within.region, points, 0.0)]:
        raise NothingFound(f"the point {question.describe(point)} is not in within", certain=True)
    leaks, (future, escape) = question.leaks, _future(question, points)
    seen = np.vstack([points, future])
    widths, sizes = np.ptp(seen, axis=0), or_one(np.abs(seen).max(axis=0))
    box = Frame(seen.mean(axis=0), np.diag(np.where(widths > 1e-9 * sizes, widths, sizes)))
    # A small cross among the points keeps the ellipsoid from going flat.
    cross = points.mean(axis=0) + 1e-3 * np.vstack([box.axes, -box.axes])
    free = Shaper(leaks, Limits(np.vstack([points, cross]), (question.within,)), pinned=False)
    reason = "no ellipsoid tried about the points draws the system in. Another shape of set may"
    for shaper, shape in _shapes(free, box):
        tight = shape.scaled(lengths(shape.coordinates(seen)).max(initial=0.1))
        starts = (shaper.sealed(tight.scaled(factor)) for factor in _STARTS)
        attempts = (proving.candidates(shaper, start, -1) for start in starts)
        if not (frames := next(filter(None, attempts), [])):
            continue
        try:
            best = proving.best_proved(question, frames, points, -1)
        except NothingFound as failure:
            reason = str(failure)
            continue
        # A set that has become small can bear some cubic terms.
        ready = shaper is not free and best is frames[-1]
        freed = proving.candidates(free, best, -1) if ready else []
        return proving.best_proved(question, freed, points, -1) if freed[1:] else best
    raise NothingFound(escape or reason)


def _future(question: Question, points: Floats) -> tuple[Floats, str]:
    """States that follow the outermost points; and a sentence, if one of those runs seems lost."""
    starts = points[np.unique([points.argmin(axis=0), points.argmax(axis=0)])]
    runs = question.runs(starts)
    early, late = (
        np.abs(half - starts[:, None]).max(axis=1) for half in np.array_split(runs, 2, 1)
    )
    faults = {
        "escapes to infinity": ~(np.abs(runs) < 1e100).all(axis=(1, 2)),
        "leaves within": ~internals.holds(question.within.region, runs, 0.0).all(axis=1),
        "seems to escape: it moves ever farther off": (late > 1.8 * early).any(axis=1),
    }
    sentences = (
        f"a run from {question.describe(start)} {fault}"
        for fault, which in faults.items()
        for start in starts[which]
    )
    future = runs[~faults["escapes to infinity"]].reshape(-1, points.shape[1])
    return future, next(sentences, "")


def _shapes(free: Shaper, box: Frame) -> Iterator[tuple[Shaper, Frame]]:
    """Shapes to start from, each with the shaper that suits it."""
    size = len(box.centre)
    basis = _conserved_forms(free.leaks, box) if free.leaks.flow else np.empty((0, size**2))
    if 0 < len(basis) < size * (size + 1) // 2:
        # Alternating projections lead to a combination that is positive definite, if any is.
        form = np.eye(size)
        for _ in range(200):
            values, vectors = np.linalg.eigh((basis @ form.ravel() @ basis).reshape(size, size))
            form = vectors * np.maximum(values, 1) @ vectors.T
        if values[0] > 1e-6:
            forms = box.inverse @ basis.reshape(-1, size, size) @ box.inverse.T
            yield (
                replace(free, forms=forms),
                Frame(box.centre, (vectors / np.sqrt(values)).T @ box.axes),
            )
    yield free, box


def _conserved_forms(leaks: Leaks, box: Frame) -> Floats:
    """An orthonormal basis of the quadratic forms that a flow's quadratic terms conserve.

    Any other form's derivative has cubic terms, which are positive somewhere on a large ellipsoid.
    Far away, the quadratic terms are the even part of the field.
    """
    size, inputs = len(box.centre), leaks.disturbances.centre
    u = directions(8 + 2 * size**2, size, np.random.default_rng(0))
    far = (leaks.rates(box.states(side * u), inputs) for side in (1e8, -1e8))
    even, basis = sum(far) @ box.inverse, symmetric_basis(size)
    if not np.isfinite(even).all():
        return basis
    return np.asarray(
        scipy.linalg.null_space(outer(u, even).reshape(len(u), -1) @ basis.T, 1e-7).T @ basis
    )
