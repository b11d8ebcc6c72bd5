"""What a controller is: something that takes a run in hand, and sets some of its parameters."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, Protocol

from viakappa.arguments import Floats
from viakappa.errors import InputError
from viakappa.sets.base import ConvexSet
from viakappa.systems.kinds import REQUIRED, System, model_of
from viakappa.systems.running.plan import Outcome, Plan


class Pilot(Protocol):
    """A controller that has been checked against one system and its parameters."""

    @property
    def controls(self) -> Mapping[str, ConvexSet]:
        """The parameters that it sets, and their sets. What a plan says of them is a wish."""

    @property
    def attrs(self) -> Mapping[str, Any]:
        """What a Dataset records of it."""

    def require_start(self, states: Floats) -> None:
        """Refuse states (member, component) from which it cannot steer."""

    def run(self, plan: Plan, initial: Floats) -> Outcome:
        """Advance states (member, component)."""


class Controller(ABC):
    """What `simulate` takes as its `control`."""

    @abstractmethod
    def _middle(self) -> Mapping[str, Any]:
        """A value in the middle of each control's set."""

    @abstractmethod
    def _pilot(self, plan: Plan, drawn: Mapping[str, ConvexSet]) -> Pilot:
        """Refuse a plan that it cannot steer, where parameters are `drawn` from these sets."""


def with_wishes(control: object, system: System, params: Any) -> Any:
    """The caller's `params`, with a wish for each control that has no default."""
    if control is None:
        return params
    if not isinstance(control, Controller):
        raise InputError(
            f"control must be a kernel, but got a {type(control).__name__}. Find one with "
            "vk.viability_kernel(system, within, control=...), or open a saved one with "
            "vk.ViabilityKernel(vk.load(path)). A feedback law goes in params."
        )
    unknown = REQUIRED if model_of(system).open_ended else None
    wishes = {
        name: value
        for name, value in control._middle().items()
        if system.parameters.get(name, unknown) is REQUIRED
    }
    return {**wishes, **(params or {})} if isinstance(params, Mapping | None) else params


def pilot_for(control: Controller, plan: Plan, drawn: Mapping[str, ConvexSet]) -> Pilot:
    """What steers this plan."""
    return control._pilot(plan, drawn)
