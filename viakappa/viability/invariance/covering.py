"""Interval branch and bound: cover each obligation's region by boxes on which it surely holds."""

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from viakappa.arguments import Bools, Floats
from viakappa.viability.invariance import witnesses
from viakappa.viability.invariance.expressions import Node, gradient, variables
from viakappa.viability.invariance.intervals import (
    CONTINUOUS,
    DEFINED,
    LIPSCHITZ,
    Enclosures,
    Interval,
    add,
    multiply,
)
from viakappa.viability.invariance.obligations import Claims, Goal, Obligation
from viakappa.viability.invariance.problem import Problem
from viakappa.viability.invariance.result import InvarianceResult, undecided

METHOD = "interval branch and bound"
#: Boxes are split until there are this many, since a smaller batch takes as long.
_LEAST_BATCH, _MOST_BATCH = 400, 8192


def prove(problem: Problem, budget: int) -> InvarianceResult:
    """Discharge every obligation with at most `budget` boxes in all, or find a witness."""
    claims, spent, rounded, failure = Claims(problem), 0, False, None
    pending = [_Cover(problem, claims, claim) for claim in claims]
    # The obligations take turns, so that a hard one does not hide a leak in another.
    while pending := [cover for cover in pending if len(cover.boxes)]:
        for cover in pending:
            if spent >= budget:
                return undecided(f"the budget of {budget:,} boxes ran out{cover.hindrance}", METHOD)
            examined, suspect = cover.step()
            spent, rounded = spent + examined, rounded or cover.rounded
            if (
                suspect is not None
                and (found := refutation(problem, claims, suspect, METHOD)) is not None
            ):
                return found
            if cover.stuck:
                failure = undecided(
                    f"boxes shrank to a point without deciding{cover.hindrance}", METHOD
                )
    return (
        failure
        if failure is not None
        else InvarianceResult("proved", f"{METHOD} ({spent:,} boxes)", needed_rounding=rounded)
    )


def refutation(
    problem: Problem, claims: Claims | None, z: Floats, method: str
) -> InvarianceResult | None:
    """The refutation at a suspect point, if it is one whatever the control."""
    result = witnesses.confirmed(problem, z, method, steered=bool(problem.controls))
    if result is None or not problem.controls:
        return result
    return result if claims is not None and _no_control_helps(problem, claims, z) else None


def _no_control_helps(problem: Problem, claims: Claims, z: Floats) -> bool:
    """Cover the controls by boxes on each of which some disturbance breaks some face."""
    domain, site = problem.state.domain, problem.state.columns[0]
    faces = np.flatnonzero(domain.touches(z[site]) | (not problem.flow))
    goals = [claims.goal(site, face) for face in faces.tolist()]
    us = [int(j) for block in problem.controls for j in block.columns[0]]
    ws, disturbances = witnesses.choices(problem.disturbances, 16)
    limits = [each for block in problem.controls for each in claims.faces(block)]
    boxes = np.array([claims.lower[us], claims.upper[us]])[None]
    while 0 < len(boxes) <= _MOST_BATCH:
        beaten = np.zeros(len(boxes), dtype=bool)
        for values in disturbances:
            point = z.copy()
            point[ws] = values
            ranges = Enclosures(
                {**{j: Interval(v, v) for j, v in enumerate(point)}, **_by_variable(us, boxes)}
            )
            for goal in goals:
                beaten |= ranges(goal.value).lo > ranges(goal.allowance).hi
            for limit in limits:
                beaten |= ranges(limit).lo > 0
        if not _splittable(boxes := boxes[~beaten]).any(axis=1).all():
            return False
        boxes = _bisect(boxes, _widths(boxes).argmax(axis=1))
    return not len(boxes)


@dataclass(frozen=True)
class _Verdict:
    """On each box: whether a goal holds, exactly or up to rounding, and where it is worst."""

    exact: Bools
    rounded: Bools
    centre: Floats
    value: Floats
    slopes: Floats


class _Cover:
    """The boxes (box, end, variable) of one obligation that are still open."""

    def __init__(self, problem: Problem, claims: Claims, claim: Obligation) -> None:
        self._problem, self._claim = problem, claim
        self._free = variables(claim.roots) or [problem.count - 1]
        self.boxes = np.array([claims.lower[self._free], claims.upper[self._free]])[None]
        self._root = np.where(_splittable(self.boxes), _widths(self.boxes), np.inf)[0]
        self.rounded, self.stuck, self.hindrance = False, False, ""
        self._limits = [*claim.constraints, *([] if claim.surface is None else [claim.surface])]
        self._gradient = functools.cache(lambda node: gradient(node, self._free))
        us, self._controls = (
            witnesses.choices(problem.controls, 17) if problem.controls else ([], np.zeros((1, 0)))
        )
        self._controls = self._controls[:, [j in self._free for j in us]]
        self._steered = [self._free.index(j) for j in us if j in self._free]
        self._strict = False
        if problem.controls:
            # The control is chosen before the disturbance, so a box of states must face all of it.
            fixed = [
                j for block in problem.controls + problem.disturbances for j in block.columns[0]
            ]
            self._root[np.isin(self._free, fixed)] = np.inf
            bends = [
                bend
                for goal in claim.goals
                for slope in gradient(goal.value, us)
                for bend in gradient(slope, us)
            ]
            self._strict = bool(problem.disturbances) or not all(bend.equals(0) for bend in bends)

    def step(self) -> tuple[int, Floats | None]:
        """Examine a batch and split what stays open. Return its size, and any suspect point."""
        size = max(
            min(_MOST_BATCH, 2**21 // (len(self._free) * (len(self._limits) + 4)))
            // len(self._controls),
            1,
        )
        boxes, self.boxes = self.boxes[-size:], self.boxes[:-size]
        tiled = np.repeat(boxes, len(self._controls), axis=0)
        tiled[:, :, self._steered] = np.tile(self._controls, (len(boxes), 1))[:, None]
        ranges = Enclosures(_by_variable(self._free, tiled))
        limits = np.array([_spread(ranges(each), len(tiled)) for each in self._limits]).reshape(
            -1, 2, len(tiled)
        )
        empty = (limits[:, 0] > 0).any(axis=0)
        if self._claim.surface is not None:
            empty |= limits[-1, 1] < 0
        verdicts = [self._judge(goal, tiled, ranges, limits) for goal in self._claim.goals]
        shape = (len(boxes), len(self._controls))
        exact = (empty | np.all([v.exact for v in verdicts], axis=0)).reshape(shape).any(axis=1)
        rounded = np.all([v.rounded for v in verdicts], axis=0).reshape(shape).any(axis=1)
        self.rounded |= bool((rounded & ~exact).any())
        values = np.array([v.value for v in verdicts])
        # The best control's worst goal stands for each open box.
        rows = (
            np.arange(len(boxes)) * shape[1] + values.max(axis=0).reshape(shape).argmin(axis=1)
        )[~exact & ~rounded]
        rows = rows[np.argsort(values.max(axis=0)[rows], kind="stable")]
        pick = (values.argmax(axis=0)[rows], rows)
        self._split(boxes[rows // shape[1]], np.array([v.slopes for v in verdicts])[pick])
        return len(tiled), self._suspect(
            np.array([v.centre for v in verdicts])[pick][values[pick] > 0]
        )

    def _judge(self, goal: Goal, boxes: Floats, ranges: Enclosures, limits: Floats) -> _Verdict:
        n = len(boxes)
        slopes = np.array([_spread(ranges(slope), n) for slope in self._gradient(goal.value)])
        mean_value, centre, value = self._mean_value(goal.value, boxes, slopes, ranges, limits)
        bound = functools.reduce(
            np.fmin, [ranges(form).hi for form in (goal.value, *goal.hints)], mean_value
        )
        grade, idle = ranges.grade(goal.value), np.broadcast_to(ranges(goal.gate).hi < 0, n)
        within = bound <= np.maximum(ranges(goal.allowance).lo, 0)
        if not self._problem.flow:
            exact, rounded = (bound <= 0) & (grade >= DEFINED), within & (grade >= DEFINED)
        else:
            # A flow that is only tangent to the face stays inside if its solutions are unique.
            unique = (grade >= LIPSCHITZ) & (not self._strict)
            exact = ((bound < 0) & (grade >= CONTINUOUS)) | ((bound <= 0) & unique)
            rounded = exact | (within & unique)
        if (~rounded & ~idle & (grade < DEFINED)).any():
            self.hindrance = ", where the function may be undefined"
        elif (within & ~rounded & ~idle).any():
            self.hindrance = (
                ", where the flow is tangent to the boundary and its solutions may not be unique"
            )
        sizes = np.nan_to_num(np.abs(slopes).max(axis=1).T, posinf=1e150)
        return _Verdict(
            exact | idle,
            rounded | idle,
            centre,
            np.where(idle, -np.inf, np.nan_to_num(value, nan=np.inf)),
            sizes,
        )

    def _mean_value(
        self, goal: Node, boxes: Floats, slopes: Floats, ranges: Enclosures, limits: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """An upper bound g(c) + ∇g(box) · (box − c), the point c, and g(c).

        Where a box straddles a limit h ≤ 0, g − λh is bounded instead, with the λ ≥ 0 that best
        cancels the slope across the limit. c is Baumann's optimal centre, a corner if g is
        monotone.
        """
        n, G = len(boxes), Interval(slopes[:, 0], slopes[:, 1])
        weights, which = np.zeros(n), np.zeros(n, dtype=np.intp)
        if self._limits:
            normals = np.array(
                [
                    [_spread(ranges(slope), n) for slope in self._gradient(each)]
                    for each in self._limits
                ]
            )
            widths = _widths(boxes).T
            across, along = normals.mean(axis=2) * widths, slopes.mean(axis=1) * widths
            overlap = (across * along).sum(axis=1)
            multipliers = np.nan_to_num(overlap / (across**2).sum(axis=1), posinf=0, neginf=0)
            usable = (limits[:, 1] > 0) & (multipliers > 0)
            usable[-1] |= self._claim.surface is not None
            which = np.where(usable, np.nan_to_num(multipliers * overlap), 0).argmax(axis=0)
            weights = np.where(usable, multipliers, 0.0)[which, np.arange(n)]
            chosen = normals[which, :, :, np.arange(n)].T
            factor = np.broadcast_to(-weights, chosen[0].shape)
            G = add(G, multiply(Interval(factor, factor), Interval(*chosen)))
        lo, hi = boxes[:, 0].T, boxes[:, 1].T
        share = np.nan_to_num(np.clip(G.hi / (G.hi - G.lo), 0, 1), nan=0.5)
        centre = np.where(
            G.lo >= 0, hi, np.where(G.hi <= 0, lo, np.clip(lo + share * (hi - lo), lo, hi))
        )
        centre = np.where(np.isfinite(centre), centre, _middles(boxes).T)
        at = Enclosures({j: Interval(c, c) for j, c in zip(self._free, centre, strict=True)})
        total = Interval(*_spread(at(goal), n))
        value = np.where(at.grade(goal) >= DEFINED, total.lo, np.nan)
        if self._limits:
            heights = np.array([_spread(at(each), n) for each in self._limits])[
                which, :, np.arange(n)
            ].T
            total = add(total, multiply(Interval(-weights, -weights), Interval(*heights)))
            value = value - weights * heights[0]
        for term in zip(
            *multiply(G, add(Interval(lo, hi), Interval(-centre, -centre))), strict=True
        ):
            total = add(total, Interval(*term))
        return total.hi, centre.T, value

    def _split(self, boxes: Floats, slopes: Floats) -> None:
        """Halve each box where the goal varies most, but let no side lag far behind."""
        while len(boxes):
            shares = np.where(_splittable(boxes), np.minimum(_widths(boxes) / self._root, 1), 0.0)
            if not shares.any(axis=1).all():
                self.stuck, self.boxes = True, boxes[:0]
                return
            smear = np.nan_to_num(slopes * _widths(boxes) * (shares > 0), posinf=1e300)
            scores = smear / np.maximum(
                smear.max(axis=1, keepdims=True), 1e-300
            ) + 1.2 * shares / shares.max(axis=1, keepdims=True)
            boxes, slopes = _bisect(boxes, scores.argmax(axis=1)), np.repeat(slopes, 2, axis=0)
            if (
                2 * len(boxes) * len(self._controls) > _LEAST_BATCH
                or not _splittable(boxes)[:, self._root < np.inf].any(axis=1).all()
            ):
                break
        self.boxes = np.concatenate([self.boxes, boxes])

    def _suspect(self, centres: Floats) -> Floats | None:
        """The worst of these points once all variables are filled in and moved into their sets."""
        if not len(centres):
            return None
        problem, centres = self._problem, centres[-64:]
        z = np.tile(problem.centre(), (len(centres), 1))
        z[:, self._free] = centres
        at = Enclosures({j: Interval(column, column) for j, column in enumerate(z.T)})
        for j, node in self._claim.solved.items():
            z[:, j] = at(node).lo
        for block in problem.blocks:
            points, onto = (
                z[:, block.columns],
                block is problem.state and self._claim.surface is not None,
            )
            outside = (block.domain.excess(points) > 0).any(axis=-1, keepdims=True)
            z[:, block.columns] = np.where(
                outside | onto, block.domain.pulled(points, onto), points
            )
        score = witnesses.escape_despite_control if problem.controls else witnesses.escape
        beyond = score(problem, z)[1]
        return z[beyond.argmax()] if beyond.max() > 0 else None


def _by_variable(indices: list[int], boxes: Floats) -> dict[int, Interval]:
    return {j: Interval(*np.ascontiguousarray(boxes[:, :, i].T)) for i, j in enumerate(indices)}


def _spread(interval: Interval, n: int) -> Any:
    return np.broadcast_to(interval.lo, n), np.broadcast_to(interval.hi, n)


def _middles(boxes: Floats) -> Floats:
    """Where to cut. A side without end is cut twice as far out each time, passing through 0."""
    lo, hi = boxes[:, 0], boxes[:, 1]
    up, down = np.where(lo < 0, 0.0, 2 * lo + 1), np.where(hi > 0, 0.0, 2 * hi - 1)
    return np.where(hi == math.inf, up, np.where(lo == -math.inf, down, lo / 2 + hi / 2))


def _widths(boxes: Floats) -> Floats:
    widths = boxes[:, 1] - boxes[:, 0]
    return np.where(np.isfinite(widths), widths, 2 * np.abs(_middles(boxes)) + 1)


def _splittable(boxes: Floats) -> Bools:
    middles = _middles(boxes)
    return np.asarray(
        (boxes[:, 0] < middles)
        & (middles < boxes[:, 1])
        & (np.abs(middles) < 1e150)
        & (_widths(boxes) > 1e-150)
    )


def _bisect(boxes: Floats, sides: Any) -> Floats:
    rows = np.arange(len(boxes))
    halves = np.repeat(boxes, 2, axis=0)
    halves[2 * rows, 1, sides] = halves[2 * rows + 1, 0, sides] = _middles(boxes)[rows, sides]
    return halves
