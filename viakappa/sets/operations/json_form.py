"""Sets from the JSON that `to_json` writes."""

import json
from typing import Any

import numpy as np

from viakappa.errors import InputError, ViakappaError, listing
from viakappa.sets.base import ConvexSet
from viakappa.sets.box import Box
from viakappa.sets.builtin import JSON_FORMAT
from viakappa.sets.ellipsoid import Ball, Ellipsoid
from viakappa.sets.hull import Hull
from viakappa.sets.intersection import Intersection
from viakappa.sets.polytope import Polytope
from viakappa.sets.zonotope import Zonotope

_KINDS: dict[str, Any] = {
    kind.__name__: kind for kind in (Polytope, Box, Hull, Zonotope, Ball, Ellipsoid, Intersection)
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
    except (
        ValueError,
        TypeError,
        KeyError,
        AttributeError,
        OverflowError,
        RecursionError,
    ) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
        raise InputError(
            f"This is not the JSON of a set ({cause}). It should look like "
            '{"type": "Box", "lower": [0, 0], "upper": [1, 1]}.'
        ) from error


def _from_record(record: dict[str, Any]) -> ConvexSet:
    kind, names = _KINDS.get(record["type"]), record.get("components")
    if kind is None:
        raise InputError(
            f"There is no set of type {record['type']!r}. There are {listing(_KINDS)}."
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
    values = {name: np.array(record[name], dtype=float) for name in fields if name in record}
    if kind is Polytope and not values["A"].size and "dimension" in record:
        values["A"] = np.empty((0, record["dimension"]))
    result: ConvexSet = kind(**values, components=names)
    return result
