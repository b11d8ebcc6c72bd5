"""Advance a stack of states: as one batch where the function allows it, else member by member."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from viakappa.arguments import Bools, Floats
from viakappa.errors import PluginError, ViakappaError
from viakappa.sets.base import ConvexSet
from viakappa.systems import integrators
from viakappa.systems.calling import evaluate, evaluate_one
from viakappa.systems.kinds import System, model_of
from viakappa.systems.parameters import draw

#: Every so many steps, look for blow-up and compare the most unusual members too.
_CHECKPOINT = 64
_LAST_PLACES = 2e-15


class _Mixed(Exception):
    """The function treats a member differently in a batch."""


@dataclass(frozen=True)
class Outcome:
    """Landmarks (member, *sites, landmark, component), and why some members stopped early."""

    landmarks: Floats
    diverged: Bools
    messages: dict[int, str]


@dataclass(frozen=True)
class Run:
    """How to advance a system.

    Attributes
    ----------
    values
        Parameters that all members share.
    varied, disturbed
        Parameters as arrays (..., member) and (..., step, member).
    """

    system: System
    n: int
    dt: float | None
    method: str | None
    accuracy: integrators.Accuracy
    transient: int
    values: Mapping[str, Any]
    varied: Mapping[str, Floats] = field(default_factory=dict)
    disturbed: Mapping[str, Floats] = field(default_factory=dict)

    @property
    def steps(self) -> int:
        """How many steps each member takes."""
        return self.transient + self.n - 1

    def time(self, step: Any) -> Any:
        """The model time after some steps."""
        return step if self.dt is None else step * self.dt

    def disturbed_by(
        self, sets: Mapping[str, ConvexSet], members: int, rng: np.random.Generator
    ) -> "Run":
        """The run with a draw from each set for every step and member."""
        shape = (self.steps, members)
        return replace(
            self, disturbed={k: draw(self.system, k, sets[k], shape, rng) for k in sorted(sets)}
        )

    def __call__(self, initial: Floats) -> Outcome:
        """Run states (member, component, *sites)."""
        members, messages = len(initial), dict[int, str]()
        history = np.full((self.n, *initial.shape[1:], members), np.nan)
        with np.errstate(all="ignore"):
            if not self._as_batch(np.moveaxis(initial, 0, -1).copy(), history):
                for member, state in enumerate(initial):
                    try:
                        self._alone(state, member, history[..., member])
                    except integrators.GaveUp as error:
                        messages[member] = str(error)
        if stray := model_of(self.system).strays(history):
            raise PluginError(f"{self.system.name} returned {stray}.")
        finite = np.isfinite(history).reshape(self.n, -1, members).all(axis=1)
        alive = np.logical_and.accumulate(finite, axis=0)
        order = (history.ndim - 1, *range(2, history.ndim - 1), 0, 1)
        landmarks = np.ascontiguousarray(history.transpose(order))
        for member in np.flatnonzero(~alive[-1]).tolist():
            landmarks[member][..., ~alive[:, member], :] = np.nan
        return Outcome(landmarks, ~alive[-1], messages)

    @property
    def _trusted(self) -> bool:
        """Whether the author vouches for batches. That cannot cover a caller's laws or arrays."""
        plain = all(map(np.isscalar, self.values.values()))
        return bool(self.system.vectorized) and plain

    def _values(self, step: int, member: int | slice) -> Mapping[str, Any]:
        if not self.varied and not self.disturbed:
            return self.values
        return {
            **self.values,
            **{name: array[..., member][()] for name, array in self.varied.items()},
            **{name: array[..., step, member][()] for name, array in self.disturbed.items()},
        }

    def _as_batch(self, state: Floats, history: Floats) -> bool:
        """Try all members at once, and say whether that worked."""
        if state.shape[-1] == 1 or self.method in integrators.ADAPTIVE:
            return False
        if self.system.vectorized is False:
            return False
        try:
            self._march(state, slice(None), history)
        except Exception as error:
            if not self._trusted:
                history[...] = np.nan
                return False
            if isinstance(error, ViakappaError):
                raise
            raise PluginError(
                f"{self.system.name} says vectorized=True, but raised {type(error).__name__} on a "
                f"batch: {error}. Drop vectorized=True, or use NumPy's functions in it."
            ) from error
        return True

    def _alone(self, state: Floats, member: int, history: Floats) -> None:
        if self.method not in integrators.ADAPTIVE:
            return self._march(state, member, history)
        if not self.transient:
            history[0] = state
        # A disturbance jumps at each step, so the solver must start afresh there.
        length = 1 if self.disturbed else max(self.steps, 1)
        for first in range(0, self.steps, length):
            rates = self.rates(first, member)
            times = self.time(np.arange(first, first + length + 1))
            states = integrators.adaptive(rates, times, state, str(self.method), self.accuracy)
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", module="scipy")
                for step, state in enumerate(states, first + 1):
                    if step >= self.transient:
                        history[step - self.transient] = state
        return None

    def rates(self, step: int, member: int | slice) -> integrators.RateFunction:
        system, values = self.system, self._values(step, member)
        call = evaluate if isinstance(member, slice) else evaluate_one
        return lambda t, state, out: call(system, t, state, values, out)

    def _march(self, state: Floats, member: int | slice, history: Floats) -> None:
        advance = integrators.FIXED.get(self.method or "", integrators.iterate)
        compare = isinstance(member, slice) and not self._trusted
        k, rates = np.empty((4, *state.shape)), self.rates(0, member) if self.steps else None
        for step in range(self.steps + 1):
            if step >= self.transient:
                history[step - self.transient] = state
            if rates is None or step == self.steps:
                return
            if step % _CHECKPOINT == 0 and not _finite(state, member).any():
                return
            if self.disturbed:
                rates = self.rates(step, member)
            rates(self.time(step), state, k[0])
            if compare:
                self._compare(step, state, k[0])
            state = advance(rates, self.time(step), self.dt or 1.0, state, k)

    def _compare(self, step: int, state: Floats, batch: Floats) -> None:
        """Evaluate members alone: one at each step in turn, and the extremes at checkpoints."""
        members = {(step * 7919) % state.shape[-1]}
        if step % _CHECKPOINT == 0 or step == self.steps - 1:
            for table in (state, batch):
                rows = np.nan_to_num(table.reshape(-1, table.shape[-1])[:3])
                members.update(rows.argmin(axis=1).tolist(), rows.argmax(axis=1).tolist())
        for member in members:
            alone = partial(self.rates(step, member), self.time(step))
            if not same_but_for_rounding(alone, state[..., member], batch[..., member]):
                raise _Mixed


def same_but_for_rounding(
    function: Callable[[Floats, Floats], None], state: Floats, claimed: Floats
) -> bool:
    """Whether ``function(state, out)`` gives the claimed values.

    Rounding may differ between NumPy's scalar and array code. Each entry is allowed a few units in
    its own last place, and as much as the last places of the state move it.
    """
    values = np.empty(state.shape)
    function(state, values)
    if values.tobytes() == claimed.tobytes() or not np.isfinite(state).all():
        return True
    gaps = np.where(np.isfinite(values) | np.isfinite(claimed), np.abs(values - claimed), 0.0)
    gaps -= _LAST_PLACES * np.abs(np.nan_to_num(values, posinf=0, neginf=0))
    moved, rng = np.empty((2, *state.shape)), np.random.default_rng(0)
    for _ in range(6):
        if (gaps <= 0).all():
            break
        nudge = _LAST_PLACES * rng.normal(size=state.shape) * state
        function(state + nudge, moved[0])
        function(state - nudge, moved[1])
        # A jump on one side is no rounding, so the lesser of the two changes counts.
        gaps[gaps <= np.abs(moved - values).min(axis=0)] = 0.0
    return bool((gaps <= 0).all())


def _finite(state: Floats, member: int | slice) -> Bools:
    """Which members of a batch, or whether the one member, has not blown up."""
    columns = state.shape[-1] if isinstance(member, slice) else 1
    return np.asarray(np.isfinite(state).reshape(-1, columns).all(axis=0))
