"""As large an ellipsoid as can be proved, about a stable equilibrium."""

import functools

import numpy as np

from viakappa.arguments import Floats
from viakappa.geometry.tolerance import or_one
from viakappa.invariance.domains import Domain
from viakappa.invariance.finding import proving
from viakappa.invariance.finding.equilibria import lyapunov_frame
from viakappa.invariance.finding.frames import Frame
from viakappa.invariance.finding.limits import Limits
from viakappa.invariance.finding.question import NothingFound, Question
from viakappa.invariance.finding.shaping import Shaper
from viakappa.sets.box import Box
from viakappa.systems.kinds import model_of

#: In the sizes of the states given. A set that grows to the last horizon is taken to have no
#: largest size, and is cut back to the first in which one is found.
_HORIZONS = (10.0, 1e3, 1e6, 1e13)


def largest(question: Question, state: Floats) -> tuple[Frame, bool]:
    """The ellipsoid, and whether it was stopped by nothing but the horizon."""
    sizes = or_one(np.maximum(np.abs(state), np.abs(model_of(question.system).state)))
    widths = np.diff(question.within.box, axis=0)[0]
    sizes = np.where((widths > 0) & (widths < np.inf), widths, sizes)
    shape = lyapunov_frame(question, state, sizes)
    centre, where = shape.centre, question.describe(shape.centre)
    if not (question.within.excess(centre) < 0).all():
        raise NothingFound(f"the equilibrium {where} is not strictly inside within. Widen that set")
    sizes = np.maximum(sizes, np.abs(centre))
    unbounded = np.isinf(question.within.box).all(axis=0)

    @functools.cache
    def grown(horizon: float) -> list[Frame]:
        reach = np.where(unbounded, horizon * sizes, np.inf)
        domains = question.within, Domain(Box(centre - reach, centre + reach))
        shaper = Shaper(question.leaks, Limits(np.empty((0, len(centre))), domains), pinned=True)
        return proving.candidates(shaper, _start(shaper, shape), +1)

    if not (frames := grown(_HORIZONS[-1])):
        disturbed = bool(question.problem.disturbances)
        raise NothingFound(
            f"no ellipsoid tried about the equilibrium {where} draws the system in. "
            + ("The disturbance may be too large" if disturbed else "It may be only just stable")
        )
    endless = bool((frames[-1].half_widths > 1e-3 * _HORIZONS[-1] * sizes)[unbounded].any())
    if endless:
        frames = next(filter(None, map(grown, _HORIZONS)))
    best = proving.best_proved(question, frames, centre[None], +1)
    return best, endless and best is frames[-1]


def _start(shaper: Shaper, shape: Frame) -> Frame:
    """A size of this shape that does not leak, short of any larger size that does."""
    room = 1 - shaper.limits.conditions(shape).values.max()
    # Much smaller than its distance from 0, an ellipsoid drowns in rounding.
    least = max(1e-7 * (np.abs(shape.centre) / shape.half_widths).max(), 1e-40 * room)
    factors = 0.95 * room / 1.5 ** np.arange(max(np.log(room / least) / np.log(1.5), 1))[::-1]
    probes = shaper.leaks.probes(200)
    leaks = np.array([shaper.leaks.at(shape.scaled(each), probes).max() for each in factors])
    if (leaks < 0).any():
        first = (leaks < 0).argmax()
        run = leaks[first : first + np.append(leaks[first:] >= 0, True).argmax()]
        for at in first + np.flatnonzero(run <= run.min() / 2)[::-1][:4]:
            if shaper.depth(frame := shape.scaled(factors[at])) > -leaks[at] / 4:
                return frame
    return shaper.sealed(shape.scaled(factors[leaks.argmin()]))
