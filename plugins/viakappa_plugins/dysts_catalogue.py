"""The flows and maps of the dysts package, as ``dysts.Name``, if it is installed.

Importing dysts takes seconds, so the systems are listed from its data files, and its code is
imported when one of them first runs.

W. Gilpin, Chaos as an interpretable benchmark for forecasting and data-driven modelling (2021).
"""

import copy
import importlib
import importlib.util
import inspect
import json
import warnings
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

import viakappa as vk

#: Maps that dysts lists, but that are not functions of the state. Delay equations go too.
_LEFT_OUT = {
    "BlinkingVortexMap",  # flips one of its own parameters at each call
    "EndCap",  # these three have data, but no equation
    "Zaslavskii",
    "ZeraouliaSprott",
}


class _Equation:
    """One of dysts' right-hand sides, as ``f(t, state, **params)``."""

    def __init__(self, module: str, name: str, record: dict[str, Any]) -> None:
        self._module, self._name = module, name
        self.__doc__ = f"{record.get('description', name)}\n\n{record.get('citation', '')}"
        given = inspect.Parameter
        self.__signature__ = inspect.Signature(
            [given(key, given.POSITIONAL_ONLY) for key in ("t", "state")]
            + [
                given(
                    key,
                    given.KEYWORD_ONLY,
                    default=np.array(value) if isinstance(value, list) else value,
                )
                for key, value in record["parameters"].items()
            ]
        )

    def __call__(self, t: float, state: vk.State, /, **params: Any) -> vk.Rates:
        model = copy.copy(_model(self._module, self._name))
        vars(model).update(params)
        ordered = [vars(model)[key] for key in sorted(model.params)]
        if self._module == "flows" and "DynSys.rhs" not in model.rhs.__qualname__:
            return model.rhs(state, t)
        # The plain function takes batches and intervals, and needs no compiling.
        plain = getattr(model._rhs, "py_func", model._rhs)
        return plain(*state, *([t] if self._module == "flows" else []), *ordered)


@cache
def _model(module: str, name: str) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return getattr(importlib.import_module(f"dysts.{module}"), name)()


@vk.hookimpl
def viakappa_systems() -> Iterator[vk.System]:
    """One system for each ordinary differential equation and each map.

    A map that shares its name with a flow gets "Map" added to it.
    """
    spec = importlib.util.find_spec("dysts")
    if spec is None or spec.origin is None:
        return
    data, flows = Path(spec.origin).parent / "data", set()
    for module, file in (("flows", "chaotic_attractors.json"), ("maps", "discrete_maps.json")):
        for name, record in json.loads((data / file).read_bytes()).items():
            if record.get("delay") or name in _LEFT_OUT:
                continue
            equation = _Equation(module, name, record)
            initial = {f"x{i}": value for i, value in enumerate(record["initial_conditions"])}
            if module == "flows":
                flows.add(name)
                yield vk.Flow(equation, initial, record["dt"], name=f"dysts.{name}")
            else:
                yield vk.Map(equation, initial, name=f"dysts.{name}{'Map' * (name in flows)}")
