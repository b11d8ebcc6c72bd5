"""Lengths along each coordinate in which the rows A d ≤ slack may suit the LP solver.

Each rule follows a change of units, but none suits every shape.
"""

from collections.abc import Callable

import numpy as np
import scipy.sparse.csgraph

from viakappa.arguments import Floats
from viakappa.geometry.tolerance import largest, or_one


def intercepts(A: Floats, slack: Floats) -> Floats:
    """How far each row lies along each axis; ∞ if it is parallel or touches the origin."""
    with np.errstate(divide="ignore", over="ignore"):
        return np.where(slack == 0, np.inf, np.abs(slack))[:, None] / np.abs(A)


def _completed(A: Floats, scale: Floats) -> Floats:
    """Give coordinates without an intercept the scale of those that share a row with them."""
    scale = np.where(np.isfinite(scale), scale, 0.0)
    while not scale.all():
        inherited = intercepts(A, largest(A * scale)[:, 0]).min(axis=0, initial=np.inf)
        fresh = (scale == 0) & np.isfinite(inherited) & (inherited > 0)
        if fresh.any():
            scale[fresh] = inherited[fresh]
        else:
            scale[np.argmin(scale)] = 1.0
    return scale


def nearest_intercept(A: Floats, slack: Floats) -> Floats:
    """How far each axis runs before it meets a row."""
    return _completed(A, intercepts(A, slack).min(axis=0, initial=np.inf))


def _median_intercept(A: Floats, slack: Floats) -> Floats:
    ranked = np.sort(intercepts(A, slack), axis=0)
    middle = np.isfinite(ranked).sum(axis=0) // 2
    return _completed(A, ranked[middle, np.arange(A.shape[1])])


def farthest_intercept(A: Floats, slack: Floats) -> Floats:
    """How far each axis runs before it has met every row that it ever meets."""
    reach = intercepts(A, slack)
    return _completed(A, np.where(np.isfinite(reach), reach, 0.0).max(axis=0, initial=0.0))


def equilibrated(A: Floats, slack: Floats) -> Floats:
    """The scale that brings the logarithms of A's nonzero entries nearest 0, by least squares."""
    used = (A != 0).astype(float)
    logs = np.log(or_one(np.abs(A * nearest_intercept(A, slack))))
    share = used / used.sum(axis=1, keepdims=True)
    normal = np.diag(used.sum(axis=0)) - used.T @ share
    shift = np.linalg.lstsq(normal, logs.sum(axis=1) @ share - logs.sum(axis=0), rcond=1e-10)[0]
    return np.asarray(nearest_intercept(A, slack) * np.exp(shift))


def spanning(A: Floats, slack: Floats, steps: Floats) -> Floats:
    """The equilibrated scale, stretched to cover the steps in each group of linked coordinates."""
    scale, used = equilibrated(A, slack), (A != 0).astype(float)
    _, groups = scipy.sparse.csgraph.connected_components(used.T @ used)
    stretch = np.ones(len(scale))
    np.maximum.at(stretch, groups, np.abs(steps / scale).max(axis=0))
    return np.asarray(scale * stretch[groups])


def _equilibrated_far(A: Floats, slack: Floats) -> Floats:
    """The equilibrated scale, stretched until it reaches the farthest row."""
    scale = equilibrated(A, slack)
    return scale * or_one(largest(slack / largest(A * scale)[:, 0]))


def _as_given(A: Floats, slack: Floats) -> Floats:
    """One length for all the coordinates, which suits rows whose units are already comparable."""
    return np.full(A.shape[1], _median_intercept(A, slack).max())


#: The rules, in the order in which they are tried.
SCALINGS: tuple[Callable[[Floats, Floats], Floats], ...] = (
    nearest_intercept,
    _median_intercept,
    equilibrated,
    _as_given,
    farthest_intercept,
    _equilibrated_far,
)
