"""What `check_invariance` found."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from viakappa import notebook
from viakappa.arguments import Floats
from viakappa.invariance.problem import Problem
from viakappa.sets.base import ConvexSet
from viakappa.systems.descriptions import value_text
from viakappa.systems.parameters import to_json


@dataclass(frozen=True)
class Context:
    """What a result is about, for its sentence and its picture.

    `image` is the function's value at the witness, and `next_step` what to do after a refutation.
    A refutation also keeps its `problem`, to draw the system.
    """

    subject: str = ""
    names: tuple[str, ...] = ()
    flow: bool = False
    within: ConvexSet | None = None
    image: Floats | None = None
    next_step: str = ""
    problem: Problem | None = None

    def __getstate__(self) -> dict[str, Any]:
        # A result pickles even if its system does not.
        return {**vars(self), "problem": None}


@dataclass(frozen=True, repr=False, eq=False)
class InvarianceResult:
    """An answer about invariance. It is true only if proved, and prints as a sentence.

    Attributes
    ----------
    status : {"proved", "refuted", "undecided"}
    method : str
    witness : ndarray or None
        If refuted: a state in the set from which the system leaves it.
    witness_params : mapping
        The disturbance that carries the witness out, and ``t`` if it has a range.
    reason : str
        If undecided: why.
    margin : float
        The worst margin seen: of the next state for a map, and the inward speed on the boundary for
        a flow. NaN if none was seen.
    needed_rounding : bool
        Whether the proof holds only up to rounding: at most 5e-14 of the terms at each state.
    certificate : mapping or None
        For an affine system x ↦ M x + … on the rows ``A``, ``b``: ``multipliers`` Λ with Λ A = A M.
        For a map Λ ≥ 0; for a flow its diagonal may be negative.
    """

    status: Literal["proved", "refuted", "undecided"]
    method: str
    witness: Floats | None = None
    witness_params: Mapping[str, Any] = field(default_factory=dict)
    reason: str = ""
    margin: float = math.nan
    needed_rounding: bool = False
    certificate: Mapping[str, Floats] | None = None
    _context: Context = field(default_factory=Context)

    def __bool__(self) -> bool:
        return self.status == "proved"

    def _repr_html_(self) -> str:
        return notebook.card(self, self.status)

    def __repr__(self) -> str:
        subject = self._context.subject
        if self.status == "proved":
            caveat = ", up to rounding" if self.needed_rounding else ""
            return f"The set is invariant under {subject}: proved by {self.method}{caveat}."
        if self.status == "refuted":
            verdict = f"The set is not invariant under {subject}: {self._escape()}."
            return f"{verdict} {self._context.next_step}".strip()
        seen = "" if math.isnan(self.margin) else f" The worst margin seen is {self.margin:.4g}."
        return f"It is undecided whether the set is invariant under {subject}: {self.reason}.{seen}"

    def _escape(self) -> str:
        assert self.witness is not None
        start = "the witness"
        if self.witness.ndim == 1 and len(self._context.names) <= 8:
            pairs = zip(self._context.names, self.witness, strict=True)
            start = ", ".join(f"{name} = {value:.10g}" for name, value in pairs)
        for name, value in self.witness_params.items():
            start += f", with {name} = {value_text(value)}"
        if not math.isfinite(self.margin):
            return f"from {start}, the next state is not finite"
        how = (
            "the flow points outward at speed"
            if self._context.flow
            else "the next state lies outside by"
        )
        return f"from {start}, {how} {-self.margin:.4g}"

    def to_json(self) -> str:
        """The public attributes and the sentence."""
        record = {name: value for name, value in vars(self).items() if not name.startswith("_")}
        record |= {
            "margin": None if math.isnan(self.margin) else self.margin,
            "sentence": repr(self),
        }
        return json.dumps(json.loads(to_json(record)), ensure_ascii=False, indent=2)


def undecided(reason: str, method: str = "no method") -> InvarianceResult:
    """An honest failure to answer."""
    return InvarianceResult("undecided", method, reason=reason)


def context_of(result: InvarianceResult) -> Context:
    """What the result is about."""
    return result._context
