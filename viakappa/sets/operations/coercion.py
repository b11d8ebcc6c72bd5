"""Whatever a caller may pass for a set, as a set."""

import json
from collections.abc import Sequence

from viakappa.arguments import count
from viakappa.errors import InputError
from viakappa.names import component_names
from viakappa.sets.base import ConvexSet
from viakappa.sets.builtin import BuiltinSet
from viakappa.sets.inequality_text import parse_set


def set_or_text(value: object, names: Sequence[str], what: str) -> ConvexSet:
    """A set as it is, or inequality text in the given names."""
    if isinstance(value, str):
        return parse_set(value, names)
    if not isinstance(value, ConvexSet):
        raise InputError(
            f"{what} must be a set, such as vk.Box(lower, upper), or inequality text, but got a "
            f"{type(value).__name__}."
        )
    dimension = count(getattr(value, "dimension", None), f"{type(value).__name__}.dimension")
    if value.components is not None:
        component_names(value.components, dimension)
    return value


def recorded(region: ConvexSet) -> object:
    """A set as plain data for a Dataset's attributes. A user's own is known by its class alone."""
    parts = getattr(region, "parts", (region,))
    if isinstance(region, BuiltinSet) and all(isinstance(part, BuiltinSet) for part in parts):
        return json.loads(region.to_json())
    return {"type": "custom", "classes": [type(part).__qualname__ for part in parts]}


def as_attribute(region: ConvexSet) -> str:
    """What `recorded` gives, as JSON text."""
    return json.dumps(recorded(region), ensure_ascii=False)
