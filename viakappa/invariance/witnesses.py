"""Confirm that a suspect state really escapes, and not through rounding or overflow."""

import numpy as np

from viakappa.arguments import Bools, Floats, Ints
from viakappa.geometry.tolerance import ULPS
from viakappa.invariance import search
from viakappa.invariance.nonlinear.obligations import Claims
from viakappa.invariance.problem import Problem, columns_of
from viakappa.invariance.result import Context, InvarianceResult
from viakappa.symbolic.boxes import bisect, by_variable, splittable, widths
from viakappa.symbolic.enclosures import Enclosures, at_points
from viakappa.symbolic.intervals import Interval
from viakappa.systems.calling import apply

_MOST_CONTROL_BOXES = 8192


def refutation(
    problem: Problem, claims: Claims | None, z: Floats, method: str
) -> InvarianceResult | None:
    """The refutation at a suspect point, if it is one whatever the control."""
    z = problem.at_whole_time(z)
    result = confirmed(problem, z, method)
    if result is None or not problem.controls:
        return result
    return result if claims is not None and _no_control_helps(problem, claims, z) else None


def confirmed(
    problem: Problem, z: Floats, method: str, threats: Floats | None = None
) -> InvarianceResult | None:
    """A refutation, if the point is in its sets and the real function carries it out.

    Only a few controls are tried, against the disturbances `threats` if these are given. The
    caller must show that no other control helps.
    """
    z = problem.at_whole_time(z)
    chosen = [block for block in problem.blocks if block not in problem.controls]
    if not all(block.domain.holds(z[block.columns]).all() for block in chosen):
        return None
    (far,), (beyond,) = search.escape_despite_control(problem, z[None], threats, batch=False)
    if not beyond > 0:
        return None
    if far == np.inf and _overflows(problem, z):
        return None
    if not problem.controls and not _outweighs_rounding(problem, z):
        return None
    t, state, values = problem.equations.arguments(z.copy())
    # Against a control, each choice meets its own disturbance.
    disturbances = [] if problem.controls else problem.disturbances
    given = {block.name: values[block.name] for block in disturbances}
    if problem.timed:
        given["t"] = float(t) if problem.flow else int(t)
    image = problem.rates(z[None])[0].reshape(state.shape)
    return InvarianceResult(
        "refuted", method, state + 0.0, given, margin=-float(far), _context=Context(image=image)
    )


def _overflows(problem: Problem, z: Floats) -> bool:
    """Whether the function leaves the range of floats, so that its true value is unknown."""
    try:
        with np.errstate(over="raise", under="raise"):
            apply(problem.system, *problem.equations.arguments(z.copy()))
    except (FloatingPointError, OverflowError):
        return True
    except (ArithmeticError, ValueError):
        pass
    return False


def _outweighs_rounding(problem: Problem, z: Floats) -> bool:
    """Whether one face is broken however the state's last digits, and the function, are rounded."""
    columns = problem.state.columns
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (3, *columns.shape))
    nearby = np.tile(z, (7, 1))
    nearby[1:, columns] += np.vstack([signs, -signs]) * _doubt(problem, z[columns])
    rates = problem.rates(nearby, batch=False)[:, columns]
    if problem.flow:
        # A flow may be undefined just outside the set; that does not bring the state back.
        rates = np.where(np.isnan(rates), rates[0], rates)
    excess, allowed = search.face_by_face(problem, z[columns], rates)
    broken = np.asarray((excess > allowed).all(axis=0))
    return any(
        (broken[i] & _broken_exactly(problem, z, columns[i], excess[0, i])).any()
        for i in np.flatnonzero(broken.any(axis=1))
    )


def _doubt(problem: Problem, states: Floats) -> Floats:
    """How far each coordinate may lie from the state that was meant."""
    domain = problem.state.domain
    slanted = (domain.touches(states) & domain.slanted).any()
    if not problem.flow:
        # A state that touches no slanted face is exactly in the set.
        return 4 * ULPS * np.abs(states) if slanted else np.zeros_like(states)
    # Even at 0 look just past the face, where a switch may turn the flow back.
    return np.asarray(np.maximum(4 * ULPS * np.abs(states), 1e-300))


def _broken_exactly(problem: Problem, z: Floats, site: Ints, excess: Floats) -> Bools:
    """Which faces are broken at a site in exact arithmetic, by more than a proof would allow."""
    broken = excess > 0
    if problem.obstacle or (excess == np.inf).any():
        return broken
    claims, at = Claims(problem), at_points(range(problem.count), z)
    for face in np.flatnonzero(broken).tolist():
        goal = claims.goal(site, face)
        broken[face] = at(goal.value).lo > at(goal.allowance).hi
    return broken


def _no_control_helps(problem: Problem, claims: Claims, z: Floats) -> bool:
    """Cover the controls by boxes on each of which some disturbance breaks some face."""
    domain, site = problem.state.domain, problem.state.columns[0]
    faces = np.flatnonzero(domain.touches(z[site]) | (not problem.flow))
    goals = [claims.goal(site, face) for face in faces.tolist()]
    limits = [limit for block in problem.controls for limit in claims.faces(block)]
    disturbances = search.choices(problem.disturbances, 16)
    points = np.tile(z, (len(disturbances), 1))
    points[:, columns_of(problem.disturbances)] = disturbances

    controls = columns_of(problem.controls)
    boxes = np.array([claims.lower[controls], claims.upper[controls]])[None]
    while 0 < len(boxes) <= _MOST_CONTROL_BOXES:
        beaten = np.zeros(len(boxes), dtype=bool)
        for point in points:
            fixed = {j: Interval(value, value) for j, value in enumerate(point)}
            ranges = Enclosures(fixed | by_variable(controls, boxes))
            for goal in goals:
                beaten |= ranges(goal.value).lo > ranges(goal.allowance).hi
            for limit in limits:
                beaten |= ranges(limit).lo > 0
        boxes = boxes[~beaten]
        if not splittable(boxes).any(axis=1).all():
            return False
        boxes = bisect(boxes, (widths(boxes) * splittable(boxes)).argmax(axis=1))
    return not len(boxes)
