"""The search for a point well inside some curved inequalities."""

import contextlib
from collections.abc import Sequence

import numpy as np

from viakappa.arguments import Floats
from viakappa.errors import SolverError
from viakappa.geometry.tolerance import ULPS, or_one
from viakappa.sets.inequalities.gauge import ENDLESS, Gauge
from viakappa.sets.inequalities.inequality import Inequality
from viakappa.sets.polytope import Polytope

_MOST_CUTS, _MOST_SWEEPS = 300, 100


class NoInside(Exception):
    """The set may have points, but none was found strictly inside its curved faces."""


def point_inside(flat: Polytope, inequalities: Sequence[Inequality]) -> Floats | None:
    """A point of the polytope well inside each inequality, or None if they surely share none.

    A point deep in a polytope around the set is tried, and cut off until it is inside (Kelley).
    Only tangents cut that polytope. A `guess` inside it is cut more boldly, while it lasts.
    """
    outer = guess = Polytope(flat._rows.A, flat._rows.b)
    with contextlib.suppress(SolverError):
        for _ in range(_MOST_CUTS):
            if guess.is_empty and (guess := outer).is_empty:
                return None
            point = _deep_point(guess)
            if not (failed := [each for each in inequalities if not each.excess(point) < 0]):
                point = _centred(point, flat, inequalities)
                if not (failed := [each for each in inequalities if not each.surely_inside(point)]):
                    return point
            before, fresh, scale = guess, guess is outer, or_one(np.abs(point))
            for each in failed:
                if tangent := each.cut(point, scale):
                    outer = _cut(outer, *tangent)
                if plane := each.cut(point, scale, in_range=True):
                    guess = _cut_off(point, guess, *plane)
            if guess is before:
                if fresh:
                    break
                guess = outer
    raise NoInside


def _cut_off(point: Floats, guess: Polytope, normal: Floats, offset: float) -> Polytope:
    """Cut by a plane, moved in if the point is on it; but not if there is no room to move it."""
    if (height := float(normal @ point)) <= offset:
        room = height + float(guess._support(-normal[None])[0])
        stride = float(np.abs(normal) @ or_one(np.abs(point)))
        offset = height - (room / 2 if np.isfinite(room) else stride)
    return _cut(guess, normal, offset) if height - offset > 100 * ULPS * abs(height) else guess


def _cut(polytope: Polytope, normal: Floats, offset: float) -> Polytope:
    return Polytope(np.vstack([polytope.A, normal]), np.append(polytope.b, offset))


def _deep_point(polytope: Polytope) -> Floats:
    """A point well inside. In a flat polytope, that takes more work."""
    point = polytope._polyhedron.point
    assert point is not None
    roomy = (polytope._polyhedron.slack(point) > 0).all()
    return point if roomy else polytope._normalised.frame.origin


def _centred(point: Floats, flat: Polytope, inequalities: Sequence[Inequality]) -> Floats:
    """Move along each axis in turn: to the middle of the chord, or to near its only end."""
    point, (A, b) = point.copy(), (flat._rows.A, flat._rows.b)
    for _ in range(_MOST_SWEEPS):
        settled = True
        for j in sorted({j for each in inequalities for j in each.columns}):
            ways = np.outer([-1.0, 1.0], np.eye(len(point))[j])
            gauges = [Gauge(each, point).along(ways) for each in inequalities if j in each.columns]
            with np.errstate(all="ignore"):
                across = A @ ways.T / np.maximum(b - A @ point, 0.0)[:, None]
                back, ahead = 1 / np.fmax.reduce(np.vstack([across, *gauges]), axis=0)
            near, side = (back, 1) if back < ahead else (ahead, -1)
            endless = np.array([back, ahead]) > min(ENDLESS * max(abs(float(point[j])), 1), 1e300)
            if endless.all() or not endless.any():
                move = 0.0 if endless.all() else ahead / 2 - back / 2
            else:
                depth = max(abs(point[j] - side * near), min(near, 1.0), 1e-8 * near)
                move = side * (depth - near)
            point[j] += move
            settled &= bool(abs(move) <= near / 4)
        if settled:
            break
    return point
