"""One step of a set of states under a flow or a map, with outward rounding.

The set is held in two ways at once: as a box, and as m + A ξ + e with ξ in [−1, 1]ᴰ and a remainder
of radius e. The box is exact where a component stands still or moves one way; the other form does
not swell when the set turns or shears. Inputs may take any value of their box at any time.

Arrays are (component, item). All this is traced to machine code, so it never branches on them.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from viakappa.symbolic import intervals
from viakappa.symbolic.derivatives import gradient
from viakappa.symbolic.enclosures import Enclosures
from viakappa.symbolic.graph import Node
from viakappa.symbolic.intervals import DEFINED, Interval, Values
from viakappa.symbolic.machine.subroutines import outlined
from viakappa.symbolic.rewriting import tightened

#: More than the relative rounding error of any sum here, and than any error from underflow.
_ROUNDING, _TINY = 2.0**-48, 1e-150


class States(NamedTuple):
    """A set of states, in both forms."""

    lo: Values
    hi: Values
    m: Values
    A: Values
    e: Values

    @classmethod
    def of_box(cls, box: Interval) -> "States":
        """A box in both forms."""
        m, radius = _ball(box)
        A = np.where(np.eye(len(m), dtype=bool)[..., None], radius, 0.0)
        return cls(box.lo, box.hi, m, A, _ROUNDING * (np.abs(m) + radius) + _TINY)


class Motion(NamedTuple):
    """What a step found.

    Attributes
    ----------
    valid
        Whether the function is defined where it was needed, and the step could be enclosed.
    tube
        Holds the states at all times of the step.
    rates, slopes
        The function's range there, and the size of its Jacobian's entries.
    """

    valid: Values
    states: States
    tube: Interval
    rates: Interval
    slopes: Values


class Dynamics:
    """A function in exact arithmetic, whose variables are the state and then the inputs.

    Each step takes `limits`, a box that the states are known not to leave, and clips to it.
    """

    def __init__(self, model: Sequence[Node]) -> None:
        self._model, self._rewritten, self.size = model, tightened(model), len(model)
        columns = range(self.size)
        self._jacobian = [slope for node in self._rewritten for slope in gradient(node, columns)]

    def iterate(self, x: States, inputs: Interval, limits: Interval) -> Motion:
        """A map's step. By the mean value theorem, f(x) ∈ f(m) + J(box) (x − m)."""
        defined, image, at_m, J = self._evaluate(Interval(x.lo, x.hi), x.m, inputs)
        centre, radius = at_m
        states = _carried(x, centre, radius, np.abs(centre), J, _clipped(image, limits))
        return Motion(defined, states, Interval(states.lo, states.hi), image, np.abs(J[0]) + J[1])

    def flow(
        self, x: States, inputs: Interval, limits: Interval, h: Values, guess: Interval
    ) -> Motion:
        """A flow's step of length h, which is valid if the states stay in the box `guess`.

        They do if x + [0, h] f(guess) lies strictly inside it, since none can then be the first to
        reach its boundary. By Taylor's theorem x(h) ∈ x + h f(x) + ½ h² J f, where J and f are
        enclosed apart, since the inputs vary.
        """
        box, guess = Interval(x.lo, x.hi), _clipped(guess, limits)
        defined, rates, (f, f_radius), (J, J_radius) = self._evaluate(guess, x.m, inputs)
        travel = Interval(*outlined(intervals.multiply, Interval(h, h), rates))
        end = Interval(*outlined(intervals.add, box, travel))
        tube = intervals.hull(box, end)
        held = ((tube.lo > guess.lo) | (guess.lo == limits.lo)) & (
            (tube.hi < guess.hi) | (guess.hi == limits.hi)
        )

        (F, F_radius), slopes = _ball(rates), np.abs(J) + J_radius
        bend = h * h / 2
        centre = x.m + h * f + bend * _product(J, F)
        radius = h * f_radius + bend * (_product(slopes, F_radius) + _product(J_radius, np.abs(F)))
        terms = np.abs(x.m) + h * np.abs(f) + bend * _product(slopes, np.abs(F))
        identity = np.eye(self.size)[..., None]
        M = identity + h * J, h * J_radius + _ROUNDING * (identity + h * slopes)
        states = _carried(x, centre, radius, terms, M, _clipped(end, limits))
        return Motion(defined & held.all(axis=0), states, _clipped(tube, limits), rates, slopes)

    def _evaluate(
        self, box: Interval, m: Values, inputs: Interval
    ) -> tuple[Values, Interval, tuple[Values, Values], tuple[Values, Values]]:
        """Whether the function is defined on the box; its range; its value at m; its Jacobian."""
        given = list(map(Interval, inputs.lo, inputs.hi))
        over_box = Enclosures(dict(enumerate([*map(Interval, box.lo, box.hi), *given])), outlined)
        at_m = Enclosures(dict(enumerate([*(Interval(row, row) for row in m), *given])), outlined)
        defined = _rows([over_box.grade(node) for node in self._model], m) >= DEFINED
        centre, radius = _ball(_enclosed(at_m, self._model, m))
        J = [
            each.reshape(self.size, self.size, -1)
            for each in _ball(_enclosed(over_box, self._jacobian, m))
        ]
        # The mean value form is the tighter where a variable occurs more than once.
        spread = radius + _product(np.abs(J[0]) + J[1], np.maximum(box.hi - m, m - box.lo))
        plain = _clipped(*(_enclosed(over_box, each, m) for each in (self._model, self._rewritten)))
        values = _within(plain, centre, spread)
        return defined.all(axis=0), values, (centre, radius), (J[0], J[1])


def _carried(
    x: States,
    centre: Values,
    radius: Values,
    terms: Values,
    M: tuple[Values, Values],
    box: Interval,
) -> States:
    """The states centre ± radius + M (x − m) that are in the box. `terms` made up the centre."""
    (middle, M_radius), reach = M, np.abs(x.A).sum(axis=1) + x.e
    A = (middle[:, :, None] * x.A).sum(axis=1)
    e = radius + _product(np.abs(middle), x.e) + _product(M_radius, reach)
    e = (1 + _ROUNDING) * e + _ROUNDING * (terms + _product(np.abs(middle), reach)) + _TINY
    box = _within(box, centre, np.abs(A).sum(axis=1) + e)
    # Start afresh from the box where the other form is NaN, or has become useless.
    useful = ((box.lo <= centre) & (centre <= box.hi) & (e <= box.hi - box.lo)).all(axis=0)
    fresh = States.of_box(box)
    return States(
        *box, *(np.where(useful, *pair) for pair in zip((centre, A, e), fresh[2:], strict=True))
    )


def _within(box: Interval, centre: Values, radius: Values) -> Interval:
    """The part of the box within the radius of the centre. A NaN tightens nothing."""
    radius = (1 + _ROUNDING) * radius + _ROUNDING * np.abs(centre) + _TINY
    return _clipped(box, Interval(centre - radius, centre + radius))


def _clipped(box: Interval, limits: Interval) -> Interval:
    return Interval(
        np.where(limits.lo > box.lo, limits.lo, box.lo),
        np.where(limits.hi < box.hi, limits.hi, box.hi),
    )


def _ball(box: Interval) -> tuple[Values, Values]:
    """A middle that is in the box, and a radius that is right but for its own rounding."""
    middle = box.lo + (box.hi - box.lo) / 2
    return middle, np.maximum(box.hi - middle, middle - box.lo)


def _product(matrix: Values, vector: Values) -> Values:
    return (matrix * vector).sum(axis=1)


def _enclosed(ranges: Enclosures, nodes: Sequence[Node], like: Values) -> Interval:
    return Interval(*(_rows(ends, like) for ends in zip(*map(ranges, nodes), strict=True)))


def _rows(values: Sequence[Values], like: Values) -> Values:
    """Numbers or rows as one array, of the same kind as another."""
    table = np.empty_like(like, shape=(len(values), like.shape[-1]))
    for row, value in zip(table, values, strict=True):
        row[...] = value
    return table
