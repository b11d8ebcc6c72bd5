"""Where a system leaks out of an ellipsoid, as far as samples and gradient ascent can tell.

In the ellipsoid's frame, let v be a flow's velocity or a map's next state at u. The leak is u · v
on the unit sphere for a flow, and |v| − 1 on the unit ball for a map.
"""

import numpy as np

from viakappa.arguments import Floats
from viakappa.invariance.finding.disturbances import Disturbances
from viakappa.invariance.finding.frames import Conditions, Frame, directions, lengths, outer
from viakappa.invariance.problem import Problem
from viakappa.symbolic.evaluation import Evaluator

_STEP = 1e-6


class Leaks:
    """A system's leaks at probes, which are rows of u and then the disturbances' values."""

    def __init__(self, problem: Problem) -> None:
        self.size, self.flow = problem.size, problem.flow
        self.disturbances = Disturbances(problem)
        self._equations, self._record = problem.equations, Evaluator(problem.equations.written)
        self._rng = np.random.default_rng(0)
        # The function itself is faster than its record, if it takes a batch without mixing it.
        z = problem.trial_points()
        batch = self._equations.together(z)
        self._batches = batch is not None and np.allclose(batch, self._recorded(z), 1e-9, 0, True)

    def rates(self, states: Floats, inputs: Floats) -> Floats:
        """The system's function at states (..., D), with values of the disturbances."""
        z = np.zeros((*states.shape[:-1], self._equations.count))
        z[..., : self.size], z[..., self.size : -1] = states, inputs
        z = z.reshape(-1, z.shape[-1])
        batch = self._equations.together(z) if self._batches else None
        return (self._recorded(z) if batch is None else batch).reshape(states.shape)

    def _recorded(self, z: Floats) -> Floats:
        return np.stack(np.broadcast_arrays(*self._record(z.T.copy()), z[:, 0])[:-1], axis=-1)

    def probes(self, count: int) -> Floats:
        """Random probes. Half of a map's are inside, and half of the disturbances are extreme."""
        rng, noise = self._rng, self.disturbances
        u = directions(count, self.size, rng)
        if not self.flow:
            u[::2] *= rng.random((len(u[::2]), 1))
        extremes = noise.farthest(rng.normal(size=(count, len(noise.columns))))
        shares = np.minimum(2 * rng.random((count, 1)), 1)
        return np.hstack([u, noise.centre + shares * (extremes - noise.centre)])

    def at(self, frame: Frame, probes: Floats) -> Floats:
        """The leak at each probe; ∞ where the function has no value."""
        u, v = probes[..., : self.size], self._images(frame, probes)
        leaks = np.vecdot(u, v) if self.flow else lengths(v)[..., 0] - 1
        return np.where(np.isfinite(leaks), leaks, np.inf)

    def climbed(self, frame: Frame, probes: Floats, steps: int) -> Floats:
        """The probes, each moved to where it leaks more."""
        size, noise = self.size, self.disturbances
        heights, strides = self.at(frame, probes), np.full((len(probes), 1), 0.3)
        for _ in range(steps):
            u, w, slopes = probes[:, :size], probes[:, size:], self._slopes(frame, probes)
            uphill, outward = slopes[:, :size], np.vecdot(slopes[:, :size], u)[:, None]
            on_sphere = self.flow | ((lengths(u) > 1 - 1e-9) & (outward > 0))
            uphill = uphill - on_sphere * outward * u
            u = u + strides * uphill / lengths(uphill)
            u /= np.where(on_sphere, lengths(u), np.maximum(lengths(u), 1))
            w = w + np.minimum(4 * strides, 1) * (noise.farthest(slopes[:, size:]) - w)
            trials = np.hstack([u, w])
            reached = self.at(frame, trials)
            better = ((reached > heights) & np.isfinite(trials).all(axis=1))[:, None]
            probes = np.where(better, trials, probes)
            heights = np.where(better[:, 0], reached, heights)
            strides *= np.where(better, 1.3, 0.3)
        return probes

    def conditions(self, frame: Frame, probes: Floats) -> Conditions:
        """The leaks, and how they change as the probes move with the frame."""
        u, v = probes[:, : self.size], self._images(frame, probes)
        slopes = self._slopes(frame, probes)[:, : self.size]
        # The normal is that of the face through which the probe leaks, and the pull is the
        # gradient of normal · v with the normal held fixed.
        normal, pull = (u, slopes - v) if self.flow else (v / lengths(v), slopes)
        by_shift = pull if self.flow else pull - normal
        return Conditions(self.at(frame, probes), outer(u, pull) - outer(v, normal), by_shift)

    def _images(self, frame: Frame, probes: Floats) -> Floats:
        rates = self.rates(frame.states(probes[..., : self.size]), probes[..., self.size :])
        return rates @ frame.inverse if self.flow else frame.coordinates(rates)

    def _slopes(self, frame: Frame, probes: Floats) -> Floats:
        steps = _STEP * np.append(np.ones(self.size), self.disturbances.widths)
        leaks = self.at(frame, probes + np.vstack([0 * steps, np.diag(steps)])[:, None])
        slopes = (leaks[1:] - leaks[0]).T / steps
        return np.where(np.isfinite(slopes), slopes, 0.0)
