"""A caller's initial states as one clean stack."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from viakappa.arguments import Floats, finite_array, real_array
from viakappa.errors import InputError, listing, plural, suggestion
from viakappa.names import Lent, find, is_xarray, taken_by_position, unlabelled
from viakappa.systems.kinds import System, model_of


def initial_states(system: System, initial: Any) -> tuple[Floats, bool]:
    """States (member, component, *sites), and whether the caller gave a stack of them."""
    initial = _by_name(system, initial)
    if initial is None:
        states = model_of(system).state
    elif isinstance(initial, Mapping):
        states = _from_mapping(system, initial)
    else:
        states = _from_array(system, finite_array(initial, "The initial state"))
    if states.size == 0:
        raise InputError("initial holds no state. Give at least one.")
    if stray := model_of(system).strays(states):
        raise InputError(f"The initial state of {system.name} has {stray}.")
    stacked = states.ndim > model_of(system).state.ndim
    return np.array(states if stacked else states[None]), stacked


def _by_name(system: System, initial: Any) -> Any:
    """States that have names as a mapping, and others as they are."""
    if hasattr(initial, "data_vars"):
        stored = [name for name in ("initial", "landmarks") if name in initial]
        initial = initial[stored[0]] if stored else initial
    if isinstance(initial, Mapping):
        return initial
    values, names = unlabelled(initial, "The initial state")
    if names is None:
        return initial
    columns = [at for name in system.components if (at := find(name, names)) is not None]
    if len(set(columns)) == len(system.components):
        # A table may have further columns, such as the time.
        table = initial.iloc[:, columns] if hasattr(initial, "columns") else None
        values = np.asarray(values)[..., columns] if table is None else table
        names = system.components
    elif "component" not in getattr(initial, "dims", ()):
        fits = [find(name, system.components) is not None for name in names]
        unrelated = not any(fits) and len(names) != len(system.components)
        if unrelated or taken_by_position(Lent(names), system.components):
            return initial if is_xarray(initial) else values
    array = real_array(values, "The initial state")
    return {name: array[..., i] for i, name in enumerate(names)}


def _from_mapping(system: System, named: Mapping[str, Any]) -> Floats:
    given = {}
    for name, value in named.items():
        if (at := find(str(name), system.components)) is None:
            raise InputError(
                f"{system.name} has no component {name!r}.{suggestion(name, system.components)} "
                f"Its components are {listing(system.components)}."
            )
        if system.components[at] in given:
            raise InputError(f"initial gives {system.components[at]} twice. Keep one of the two.")
        given[system.components[at]] = value
    fields = [
        finite_array(given.get(name, default), f"The initial {name}")
        for name, default in system.initial.items()
    ]
    rank = len(model_of(system).sites)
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
    shape = stack + min(sites, default=model_of(system).sites)
    return np.stack([np.broadcast_to(field, shape) for field in fields], axis=len(stack))


def _from_array(system: System, array: Floats) -> Floats:
    size, rank = len(system.components), len(model_of(system).sites)
    if size == 1 and array.ndim <= rank + 1 and (rank or array.shape != (1,)):
        return _from_mapping(system, {system.components[0]: array})
    if array.ndim - rank not in (1, 2) or array.shape[-rank - 1] != size:
        one = ", ".join([str(size), *["sites"] * rank])
        raise InputError(
            f"{system.name} has {plural(size, 'component')} ({listing(system.components)}), so "
            f"initial needs the shape ({one}) or (members, {one}), but got {array.shape}."
        )
    return array
