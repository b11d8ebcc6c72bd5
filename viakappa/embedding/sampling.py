"""Sample the curves and scenes of a whole stack of landmarks."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from viakappa.arguments import Floats, all_finite
from viakappa.embedding.evaluation import evaluate


@dataclass(frozen=True)
class Sampling:
    """Where to sample: at every κ and t and, for a scene, at every η and q."""

    kappa: Floats
    t: Floats
    closed: bool
    eta: Floats | None = None
    q: Sequence[Floats] = ()
    closed_q: bool = False

    def shape(self, landmarks: Sequence[int]) -> tuple[int, ...]:
        """One member's result, given the shape (*sites, landmark, component) of its landmarks."""
        across = landmarks[:-2] if self.eta is None else (len(self.eta), *map(len, self.q))
        return (len(self.kappa), *across, len(self.t), landmarks[-1])

    def __call__(self, stack: Floats) -> Floats:
        """Sample landmarks (member, *sites, landmark, component).

        A member with a NaN among its landmarks has no curve, so all its samples are NaN.
        """
        out = np.empty((len(stack), *self.shape(stack.shape[1:])))
        if not out.size:
            return out
        whole = all_finite(stack)
        if not whole.all():
            stack = np.nan_to_num(stack, nan=0.0, posinf=0.0, neginf=0.0)
        for k, kappa in enumerate(self.kappa):
            if self.eta is None:
                along(stack, -2, kappa, self.closed, self.t, out[:, k])
                continue
            curves = along(stack, -2, kappa, self.closed, self.t)
            for e, eta in enumerate(self.eta):
                scene = curves
                for axis in range(len(self.q), 0, -1):
                    target = out[:, k, e] if axis == 1 else None
                    scene = along(scene, axis, eta, self.closed_q, self.q[axis - 1], target)
        out[~whole] = np.nan
        return out


def along(
    values: Floats,
    axis: int,
    kappa: float,
    closed: bool,
    t: Floats,
    out: Floats | None = None,
    nu: int = 0,
) -> Floats:
    """Replace the landmarks along one axis of an array by samples of their curve."""
    axis %= values.ndim
    if out is None:
        out = np.empty((*values.shape[:axis], len(t), *values.shape[axis + 1 :]))
    if axis == 0:
        rows = values.reshape(len(values), -1)
        if out.flags.c_contiguous:
            evaluate(rows, kappa, closed, t, nu, out.reshape(len(t), -1))
        else:
            _copy(evaluate(rows, kappa, closed, t, nu).reshape(out.shape), out)
        return out
    # Take enough slices at a time to share the weights, and few enough to transpose cheaply.
    together = max(2**19 // max(math.prod(out.shape[1:]), 1), 1)
    for start in range(0, len(values), together):
        if together == 1 or len(values) == 1:
            along(values[start], axis - 1, kappa, closed, t, out[start], nu)
        else:
            block = np.moveaxis(values[start : start + together], axis, 0)
            target = np.moveaxis(out[start : start + together], axis, 0)
            along(block, 0, kappa, closed, t, target, nu)
    return out


def _copy(source: Floats, target: Floats) -> None:
    """Copy whole points rather than numbers, which speeds a transposing copy several times."""
    if target.strides[-1] == target.itemsize:
        point = np.dtype((np.void, target.shape[-1] * target.itemsize))
        source, target = source.view(point), target.view(point)
    target[:] = source
