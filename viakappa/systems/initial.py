"""A caller's initial states as one clean stack."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from viakappa.arguments import Floats, finite_array
from viakappa.errors import InputError, listing, plural, suggestion
from viakappa.systems.kinds import Automaton, System


def initial_states(system: System, initial: Any) -> tuple[Floats, bool]:
    """States (member, component, *sites), and whether the caller gave a stack of them."""
    if hasattr(initial, "data_vars"):
        initial = next(
            (initial[name] for name in ("initial", "landmarks") if name in initial), initial
        )
    if "component" in getattr(initial, "dims", ()) and "component" in initial.coords:
        initial = {str(name): initial.sel(component=name) for name in initial["component"].values}
    elif all(name in getattr(initial, "columns", ()) for name in system.components):
        initial = {name: initial[name] for name in system.components}
    if initial is None:
        states = system._state
    elif isinstance(initial, Mapping):
        states = _from_mapping(system, initial)
    else:
        states = _from_array(system, finite_array(initial, "The initial state"))
    if states.size == 0:
        raise InputError("initial holds no state. Give at least one.")
    if isinstance(system, Automaton) and (stray := system._strays(states)):
        raise InputError(f"The initial state of {system.name} has {stray}.")
    stacked = states.ndim > system._state.ndim
    return np.array(states if stacked else states[None]), stacked


def _from_mapping(system: System, given: Mapping[str, Any]) -> Floats:
    for name in given:
        if name not in system.components:
            raise InputError(
                f"{system.name} has no component {name!r}.{suggestion(name, system.components)} "
                f"Its components are {listing(system.components)}."
            )
    fields = [
        finite_array(given.get(name, default), f"The initial {name}")
        for name, default in system.initial.items()
    ]
    rank = system._rank
    sites = {field.shape[field.ndim - rank :] for field in fields if field.ndim}
    members = {field.shape[: field.ndim - rank] for field in fields if field.ndim} - {()}
    ranks_fit = all(field.ndim in (0, rank, rank + 1) for field in fields)
    if not ranks_fit or len(sites) > 1 or len(members) > 1:
        each = f"{rank}-D fields of one size" if rank else "numbers"
        shapes = (
            f"{name} {field.shape}" for name, field in zip(system.components, fields, strict=True)
        )
        raise InputError(
            f"The initial values of {system.name} must be {each}, or stacks of them with members "
            f"first, but have the shapes {listing(shapes)}."
        )
    stack = min(members, default=())
    shape = stack + min(sites, default=system._state.shape[1:])
    return np.stack([np.broadcast_to(field, shape) for field in fields], axis=len(stack))


def _from_array(system: System, array: Floats) -> Floats:
    size, rank = len(system.components), system._rank
    if size == 1 and array.ndim <= rank + 1 and (rank or array.shape != (1,)):
        return _from_mapping(system, {system.components[0]: array})
    if array.ndim - rank not in (1, 2) or array.shape[-rank - 1] != size:
        one = ", ".join([str(size), *["sites"] * rank])
        raise InputError(
            f"{system.name} has {plural(size, 'component')} ({listing(system.components)}), so "
            f"initial needs the shape ({one}) or (members, {one}), but got {array.shape}."
        )
    return array
