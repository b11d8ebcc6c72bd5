"""Sets from the JSON that `to_json` writes."""

import json
import pkgutil
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np

from viakappa import sets
from viakappa.errors import InputError, ViakappaError, listing
from viakappa.sets.base import ConvexSet
from viakappa.sets.builtin import JSON_FORMAT, BuiltinSet
from viakappa.sets.curved import CurvedSet
from viakappa.sets.intersection import Intersection
from viakappa.sets.polytope import Polytope

#: What text that is not the JSON of a set can raise while it is read.
_MALFORMED = (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError)


@cache
def _kinds() -> dict[str, Any]:
    """The kinds of set by name. Each is the class in a file of `sets` that lists its fields."""
    modules = pkgutil.iter_modules(sets.__path__, f"{sets.__name__}.")
    classes = (value for each in modules for value in vars(import_module(each.name)).values())
    return {
        kind.__name__: kind
        for kind in classes
        if isinstance(kind, type) and "_fields" in vars(kind) and issubclass(kind, BuiltinSet)
    }


def from_json(text: str) -> ConvexSet:
    """The set that the text describes."""
    try:
        record = json.loads(text)
        version = record.get("viakappa_set", JSON_FORMAT)
        if version > JSON_FORMAT:
            raise InputError(
                f"This set is in format {version}, but this viakappa reads up to {JSON_FORMAT}. "
                "Upgrade viakappa."
            )
        return _from_record(record)
    except ViakappaError:
        raise
    except _MALFORMED as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
        raise InputError(
            f"This is not the JSON of a set ({cause}). It should look like "
            '{"type": "Box", "lower": [0, 0], "upper": [1, 1]}.'
        ) from error


def _from_record(record: dict[str, Any]) -> ConvexSet:
    kind, names = _kinds().get(record["type"]), record.get("components")
    if kind is None:
        raise InputError(
            f"There is no set of type {record['type']!r}. There are {listing(_kinds())}."
        )
    fields = [name for name in kind._fields if not name.startswith("_")]
    allowed = {"viakappa_set", "type", "components", "dimension", *fields}
    if unknown := sorted(set(record) - allowed):
        raise InputError(
            f"A {kind.__name__} has no {unknown[0]!r}. It is made from {listing(fields)}."
        )
    if kind is Intersection:
        parts = [_from_record(part) for part in record["parts"]]
        return Intersection(parts, record["columns"], record["dimension"], components=names)
    if kind is CurvedSet:
        return CurvedSet(record["text"], record.get("dimension", 0), components=names)
    values = {name: np.array(record[name], dtype=float) for name in fields if name in record}
    if kind is Polytope and not values["A"].size and "dimension" in record:
        values["A"] = np.empty((0, record["dimension"]))
    result: ConvexSet = kind(**values, components=names)
    return result
