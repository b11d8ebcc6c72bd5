"""Run a system's own function on symbols, to record what it computes.

The symbols sit in NumPy arrays of objects, so indexing, rolling, stacking and matrix products need
no code here. An operation without an interval version is recorded as "unknown".
"""

import math
import numbers
import operator
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from viakappa.symbolic.graph import Graph, Node
from viakappa.symbolic.watching import ASKS_TYPE, asked_by_user, type_asked_by_user


class Untraceable(Exception):
    """The function does something that cannot be recorded. The message completes "it …"."""


class Recorder(Graph):
    """A graph that remembers a refusal, even if the function catches the exception."""

    refusal = ""

    def refuse(self, what: str) -> Untraceable:
        """The exception to raise."""
        self.refusal = self.refusal or what
        return Untraceable(what)


class _Overrides:
    """NumPy's protocols, for single symbols and for arrays of them."""

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        out = options.pop("out", None)
        arrays = [_objects(value) for value in inputs]
        if ufunc.signature:
            result = ufunc(*arrays, **options)
        else:
            if np.dtype(options.pop("dtype", None)) not in (np.dtype(float), np.dtype(object)):
                raise _recorder(arrays).refuse("computes in another type than float")
            each = np.frompyfunc(
                lambda *args: _operate(ufunc, args), ufunc.nin, 1, **_identity(ufunc)
            )
            result = getattr(each, method)(*arrays, **options)
        if out is not None:
            if out[0].dtype != object:
                raise _recorder(arrays).refuse("writes the state into an array of plain numbers")
            out[0][...] = result
            return out[0]
        return result.view(Symbols) if isinstance(result, np.ndarray) else result

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Any:
        if function is np.where and len(args) == 3:
            if not any(isinstance(item, Symbol) for item in _objects(args[0]).flat):
                return np.where(np.asarray(args[0], dtype=bool), *map(_objects, args[1:])).view(
                    Symbols
                )
            each = np.frompyfunc(lambda *items: _unknown("where", items), 3, 1)
            result = each(*map(_objects, args))
        else:
            result = function._implementation(*args, **options)
        wrap = isinstance(result, np.ndarray) and result.dtype == object
        return result.view(Symbols) if wrap else result


def _identity(ufunc: np.ufunc) -> dict[str, Any]:
    """What lets a reduction run over several axes, or over none."""
    reorderable = ufunc.identity is not None or ufunc in (np.maximum, np.minimum)
    return {"identity": ufunc.identity} if reorderable else {}


class Symbols(_Overrides, np.ndarray):
    """An array of `Symbol`s."""

    def astype(self, dtype: Any, *args: Any, **options: Any) -> Any:
        """Conversion to float changes nothing; any other is an unknown operation."""
        if np.dtype(dtype) in (np.dtype(float), np.dtype(object)):
            return self.copy()
        return np.frompyfunc(lambda item: _unknown(f"astype({np.dtype(dtype)})", [item]), 1, 1)(
            _objects(self)
        ).view(Symbols)


class Symbol(_Overrides, NDArrayOperatorsMixin):
    """One number that depends on the variables."""

    ndim, shape, size = 0, (), 1

    def __init__(self, node: Node) -> None:
        self.node = node

    def __getattr__(self, name: str) -> Any:
        # On a plain array of objects, np.sin(x) calls x.sin().
        function = getattr(np, name, None) if not name.startswith("_") else None
        if not isinstance(function, np.ufunc):
            if hasattr(np.float64, name) and not name.startswith("__array") and asked_by_user():
                _recorder([self]).refuse(f"looks for the attribute {name!r} of a number")
            raise AttributeError(name)
        return lambda *others: function(self, *others)

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        # isinstance looks here whenever the type itself does not match.
        if type_asked_by_user():
            _recorder([self]).refuse(ASKS_TYPE)
        return Symbol

    def __bool__(self) -> bool:
        raise _recorder([self]).refuse("branches on the state, on t or on a ranging parameter")

    def __float__(self) -> float:
        raise _recorder([self]).refuse(
            "turns the state or t into a plain number, as float() and compiled code do"
        )

    __int__ = __index__ = __complex__ = __float__

    def __hash__(self) -> int:
        # A lookup in a dict or a set is a branch that would otherwise go unseen.
        return int(bool(self))

    def copy(self) -> "Symbol":
        """Itself, as for a NumPy scalar."""
        return self

    conjugate = item = sum = copy
    real = property(copy)

    def clip(self, min: Any = None, max: Any = None, out: None = None) -> Any:
        """As for a NumPy scalar. `np.clip` calls this."""
        above = self if min is None else np.maximum(self, min)
        return above if max is None else np.minimum(above, max)

    def __iadd__(self, other: Any) -> Any:
        return NotImplemented

    # Like a float, a symbol is replaced and not changed by +=.
    __isub__ = __imul__ = __itruediv__ = __ipow__ = __imod__ = __ifloordiv__ = __iadd__


def symbols(graph: Graph, indices: Any) -> Any:
    """The variables of these indices, in an array of the same shape."""
    array = np.empty(np.shape(indices), dtype=object)
    array.flat[:] = [Symbol(graph.variable(index)) for index in np.ravel(indices)]
    return array.view(Symbols)[()]


def node_of(graph: Recorder, value: Any) -> Node:
    """A symbol's node, or a number as a constant."""
    value = value.item() if isinstance(value, np.ndarray | np.generic) else value
    if isinstance(value, Symbol):
        return value.node
    if not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise graph.refuse(f"computes with {value!r:.30}, which is not a finite real number")
    return graph.node(value if isinstance(value, int | Fraction) else float(value))


def _objects(value: Any) -> Any:
    if isinstance(value, Symbol):
        box = np.empty((), dtype=object)
        box[()] = value
        return box
    return np.asarray(value, dtype=object)


def _recorder(values: Any) -> Recorder:
    items = (item for value in values for item in _objects(value).flat)
    graph = next(item.node.graph for item in items if isinstance(item, Symbol))
    assert isinstance(graph, Recorder)
    return graph


def _unknown(name: str, args: Any) -> Any:
    graph = _recorder(args)
    return Symbol(graph.make("unknown", *(node_of(graph, arg) for arg in args), value=name))


def _operate(ufunc: np.ufunc, args: tuple[Any, ...]) -> Any:
    symbol = next((arg for arg in args if isinstance(arg, Symbol)), None)
    if symbol is None:
        return ufunc(*args)
    graph, name = _recorder([symbol]), ufunc.__name__
    unbounded = {"maximum": -math.inf, "minimum": math.inf}.get(name)
    if any(not isinstance(arg, Symbol) and arg == unbounded for arg in args):
        return symbol
    if name == "clip":
        return _operate(np.minimum, (_operate(np.maximum, args[:2]), args[2]))
    result = _RULES[name](*(node_of(graph, arg) for arg in args)) if name in _RULES else None
    return _unknown(name, args) if result is None else Symbol(result)


def _power(base: Node, exponent: Node) -> Node | None:
    if exponent.op != "const":
        return (exponent * base.apply("log")).apply("exp")
    if exponent.value.denominator != 1:
        return base.apply("root", value=exponent.value)
    return base ** int(exponent.value) if abs(exponent.value) <= 1024 else None


def _remainder(x: Node, modulus: Node) -> Node | None:
    exact = modulus.op == "const" and modulus.value > 0 and float(modulus.value) == modulus.value
    return x.apply("mod", value=float(modulus.value)) if exact else None


def _named(op: str) -> Callable[[Node], Node]:
    return lambda x: x.apply(op)


_RULES: dict[str, Callable[..., Node | None]] = {
    **{op: _named(op) for op in ("sin", "cos", "exp", "log", "sqrt", "tanh", "arctan", "sign")},
    **dict.fromkeys(("absolute", "fabs"), _named("abs")),
    **dict.fromkeys(("positive", "conjugate"), lambda x: x),
    **dict.fromkeys(("power", "float_power"), _power),
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": lambda x, y: x * y.inverse(),
    "remainder": _remainder,
    "negative": lambda x: x * -1,
    "reciprocal": Node.inverse,
    "square": lambda x: x**2,
    "maximum": lambda x, y: x.apply("max", y),
    "minimum": lambda x, y: (x * -1).apply("max", y * -1) * -1,
    "hypot": lambda x, y: (x**2 + y**2).apply("sqrt"),
    "tan": lambda x: x.apply("sin") * x.apply("cos").inverse(),
    "sinh": lambda x: (x.apply("exp") - (x * -1).apply("exp")) * 0.5,
    "cosh": lambda x: (x.apply("exp") + (x * -1).apply("exp")) * 0.5,
    "expm1": lambda x: x.apply("exp") - 1,
    "log1p": lambda x: (x + 1).apply("log"),
    "log2": lambda x: x.apply("log") * x.graph.node(2).apply("log").inverse(),
    "log10": lambda x: x.apply("log") * x.graph.node(10).apply("log").inverse(),
    "exp2": lambda x: _power(x.graph.node(2), x),
    "expit": lambda x: ((x * -1).apply("exp") + 1).inverse(),
}
