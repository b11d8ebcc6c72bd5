"""What a syntax tree means, as operations from the table."""

import functools
from collections.abc import Callable, Container
from typing import TypeVar

import numpy as np

from viakappa.errors import plural, suggestion
from viakappa.symbolic.operations import OPERATIONS, Operation
from viakappa.symbolic.text.parser import Syntax

Value = TypeVar("Value")

#: The functions that text may call, by their names in `math` and in NumPy, and a few usual others.
FUNCTIONS = {
    name: entry
    for entry in OPERATIONS.values()
    if entry.math or entry.name in ("maximum", "minimum", "sign")
    for name in (entry.name, entry.math or entry.name)
} | {
    "abs": OPERATIONS["absolute"],
    "ln": OPERATIONS["log"],
    "max": OPERATIONS["maximum"],
    "min": OPERATIONS["minimum"],
}


def interpret(
    tree: Syntax,
    leaf: Callable[[Syntax], Value],
    apply: Callable[[Syntax, Operation, list[Value]], Value],
    own: Container[str] = (),
) -> Value:
    """A tree's value, from what numbers and names stand for, and what an operation does.

    `apply` also gets the part of the text that asks for the operation. Trees of the caller's `own`
    kinds go to `leaf` whole.
    """
    if not tree.args or tree.kind in own:
        return leaf(tree)
    if tree.kind in ("sum", "product"):
        total = interpret(tree.args[0], leaf, apply, own)
        for arg in tree.args[1:]:
            divides = arg.kind == "divisor"
            name = "add" if tree.kind == "sum" else "divide" if divides else "multiply"
            other = interpret(arg.args[0] if divides else arg, leaf, apply, own)
            total = apply(tree._replace(end=arg.end), OPERATIONS[name], [total, other])
        return total
    entry = operation_of(tree) if tree.kind == "call" else OPERATIONS[tree.kind]
    args = [interpret(arg, leaf, apply, own) for arg in tree.args]
    if len(args) == 1:
        return apply(tree, entry, args)
    return functools.reduce(lambda x, y: apply(tree, entry, [x, y]), args)


def operation_of(call: Syntax) -> Operation:
    """The operation of a call. min and max take two arguments or more."""
    if (entry := FUNCTIONS.get(call.word)) is None:
        raise call.error(
            f"uses the function {call.word!r}, which is unknown.{suggestion(call.word, FUNCTIONS)} "
            f"For a product, write {call.word}*(…)"
        )
    wanted, given = getattr(np, entry.name).nin if entry.value is None else 1, len(call.args)
    if given != wanted and not (given > wanted and entry.name in ("maximum", "minimum")):
        raise call.error(f"gives {call.word} {plural(given, 'argument')}, but it takes {wanted}")
    return entry
