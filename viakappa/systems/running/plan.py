"""What a run is to do, whichever engine does it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from viakappa.arguments import Bools, Floats, all_finite
from viakappa.systems.calling import evaluate, evaluate_one
from viakappa.systems.kinds import System
from viakappa.systems.running.integrators import Accuracy, RateFunction


@dataclass(frozen=True)
class Outcome:
    """Landmarks (member, *sites, landmark, component), and why some members stopped early.

    A steered run also has each control's values (member, landmark, ...), and `flags` (member,
    landmark) that say what its pilot did.
    """

    landmarks: Floats
    diverged: Bools
    messages: dict[int, str]
    engine: str = "numpy"
    controls: Mapping[str, Floats] = field(default_factory=dict)
    flags: Mapping[str, Bools] = field(default_factory=dict)

    @classmethod
    def of(cls, landmarks: Floats, *others: Any) -> "Outcome":
        """With NaN for each member from its first landmark that is not finite."""
        diverged = ~all_finite(landmarks)
        for member in np.flatnonzero(diverged).tolist():
            finite = all_finite(np.moveaxis(landmarks[member], -2, 0))
            landmarks[member][..., finite.argmin() :, :] = np.nan
        return cls(landmarks, diverged, *others)


def _unheard(work: int) -> None:
    pass


@dataclass(frozen=True)
class Plan:
    """How to advance a system.

    Attributes
    ----------
    values
        Parameters that all members share.
    compiled
        Whether to use machine code. None stands for wherever that is possible and pays.
    varied, disturbed
        Parameters as arrays (..., member) and (..., step, member).
    advanced
        Is told of each stretch of work, in steps times members.
    """

    system: System
    n: int
    dt: float | None
    method: str | None
    accuracy: Accuracy
    transient: int
    values: Mapping[str, Any]
    compiled: bool | None = None
    varied: Mapping[str, Floats] = field(default_factory=dict)
    disturbed: Mapping[str, Floats] = field(default_factory=dict)
    advanced: Callable[[int], None] = _unheard

    @property
    def steps(self) -> int:
        """How many steps each member takes."""
        return self.transient + self.n - 1

    def time(self, step: Any) -> Any:
        """The model time after some steps."""
        return step if self.dt is None else step * self.dt

    def inputs(self, step: int, member: int | slice) -> dict[str, Any]:
        """The parameters that differ between members, during one step."""
        return {
            **{name: array[..., member][()] for name, array in self.varied.items()},
            **{name: array[..., step, member][()] for name, array in self.disturbed.items()},
        }

    def rates(self, step: int, member: int | slice) -> RateFunction:
        """The system's own function during one step, for one member or for a batch."""
        system, values = self.system, {**self.values, **self.inputs(step, member)}
        call = evaluate if isinstance(member, slice) else evaluate_one
        return lambda t, state, out: call(system, t, state, values, out)
