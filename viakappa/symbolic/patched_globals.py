"""Stand-ins for the few names with which a function would turn a symbol into a plain number.

``np.zeros(3)`` cannot hold a symbol, and ``math.sin`` cannot take one. The function's own code is
run with a copy of its globals in which such names do the same job for symbols. Nothing that other
code can see is changed.
"""

import functools
import inspect
import math
from collections.abc import Callable
from types import CellType, FunctionType, ModuleType
from typing import Any

import numpy as np

from viakappa.symbolic.tracing import Symbol, Symbols

_UFUNCS = {
    **{
        name: getattr(np, name)
        for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh", "exp", "expm1", "log", "log1p")
    },
    "sqrt": np.sqrt,
    "fabs": np.fabs,
    "hypot": np.hypot,
    "atan": np.arctan,
    "pow": np.power,
}


def with_standins(function: Any) -> Any:
    """The same code, seeing the stand-ins. So do the functions that it calls from its module."""
    if not inspect.isfunction(function):
        return function
    home = function.__globals__
    names = {"max": _extreme(max, np.maximum), "min": _extreme(min, np.minimum)}

    def replaced(value: Any) -> Any:
        if inspect.isfunction(value) and value.__globals__ is home:
            return rebuilt(value, value.__closure__)
        return _STANDINS.get(id(value), value)

    def rebuilt(old: FunctionType, closure: Any) -> FunctionType:
        new = FunctionType(old.__code__, names, old.__name__, old.__defaults__, closure)
        new.__kwdefaults__, new.__dict__ = old.__kwdefaults__, old.__dict__
        return new

    names["__builtins__"] = home.get("__builtins__")  # type: ignore[assignment]
    names.update({name: replaced(value) for name, value in list(home.items())})
    cells = tuple(CellType(replaced(cell.cell_contents)) for cell in function.__closure__ or ())
    return rebuilt(function, cells)


def _has_symbols(values: Any) -> bool:
    return any(isinstance(item, Symbol) for item in np.asarray(values, dtype=object).flat)


def _is_float(dtype: Any) -> bool:
    return dtype is None or np.dtype(dtype) == np.dtype(float)


def _elementary(plain: Callable[..., float], ufunc: np.ufunc) -> Callable[..., Any]:
    return lambda *args: (ufunc if _has_symbols(args) and len(args) == ufunc.nin else plain)(*args)


def _extreme(plain: Callable[..., Any], ufunc: np.ufunc) -> Callable[..., Any]:
    def extreme(*args: Any, **options: Any) -> Any:
        items = args if len(args) > 1 else list(*args)
        if options or not any(isinstance(item, Symbol) for item in items):
            return plain(items, **options)
        return functools.reduce(ufunc, items)

    return extreme


def _blank(plain: Callable[..., Any]) -> Callable[..., Any]:
    def blank(shape: Any, dtype: Any = None) -> Any:
        array = np.asarray(plain(shape, dtype))
        roomy = array.dtype in (np.dtype(float), np.dtype(object))
        return array.astype(object).view(Symbols) if roomy else array

    return blank


def _converter(plain: Callable[..., Any]) -> Callable[..., Any]:
    def convert(values: Any, dtype: Any = None, **options: Any) -> Any:
        if _is_float(dtype) and _has_symbols(values):
            return plain(values, dtype=object, **options).view(Symbols)
        return plain(values, dtype=dtype, **options)

    return convert


class _Module:
    """A module in which some names are replaced."""

    def __init__(self, module: ModuleType) -> None:
        self._module = module

    def __getattr__(self, name: str) -> Any:
        value = getattr(self._module, name)
        return _STANDINS.get(id(value), value)


#: By the identity of what they stand for, since a global need not be hashable.
_STANDINS: dict[int, Any] = {
    **{id(module): _Module(module) for module in (np, math)},
    **{id(getattr(math, name)): _elementary(getattr(math, name), f) for name, f in _UFUNCS.items()},
    **{id(f): _blank(f) for f in (np.zeros, np.ones, np.empty, np.zeros_like, np.empty_like)},
    **{id(f): _converter(f) for f in (np.array, np.asarray)},
}
