"""Points as callers give them, of any shape and perhaps labelled, as plain rows (n, D)."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from viakappa.arguments import Floats, Ints, finite_array, real_array
from viakappa.errors import InputError, listing, plural
from viakappa.sets.naming import columns_for

if TYPE_CHECKING:
    from viakappa.sets.base import ConvexSet


def is_xarray(value: object) -> bool:
    """Whether a value is a DataArray or a Dataset, told without the cost of importing xarray."""
    return hasattr(value, "dims") and hasattr(value, "coords")


def unlabelled(value: Any) -> tuple[Any, tuple[str, ...] | None]:
    """The values with their coordinates on the last axis, and the names of those if it has any."""
    if is_xarray(value):
        from viakappa.sets.labelled import components_last

        return components_last(value)
    # A DataFrame names its coordinates by its columns, and one row of it by its index.
    labels = list(value.axes[-1]) if hasattr(value, "iloc") else []
    named = labels and all(isinstance(label, str) for label in labels)
    return value, tuple(labels) if named else None


def matched(region: "ConvexSet", value: object, what: str) -> tuple[Floats, Ints]:
    """A finite array (..., C), and which of its columns are the set's coordinates."""
    values, names = unlabelled(value)
    return _with_columns(region, finite_array(values, f"The {what}"), names, what)


def over_points(
    region: "ConvexSet", points: Any, function: Callable[[Floats], Any], otherwise: float
) -> Any:
    """Apply a function of finite rows to points. Those with NaN or ∞ get `otherwise`."""
    if is_xarray(points):
        from viakappa.sets.labelled import over_labelled

        return over_labelled(region, points, function, otherwise)
    values, names = unlabelled(points)
    array, columns = _with_columns(region, real_array(values, "The points"), names, "points")
    shape = array.shape[:-1]
    rows = (array[..., columns] if names else array).reshape(-1, region.dimension)
    if len(rows) and np.isfinite(rows).all():
        return function(rows).reshape(shape)[()]
    finite = np.isfinite(rows).all(axis=1)
    result = np.full(len(rows), otherwise)
    if finite.any():
        result[finite] = function(rows[finite])
    return result.reshape(shape)[()]


def _with_columns(
    region: "ConvexSet", array: Floats, names: tuple[str, ...] | None, what: str
) -> tuple[Floats, Ints]:
    if names:
        return array, columns_for(region.components, region.dimension, names)
    if region.dimension == 1 and array.shape[-1:] != (1,) and array.ndim < 2:
        array = array[..., None]
    if array.shape[-1:] != (region.dimension,):
        own = f" ({listing(region.components)})" if region.components else ""
        raise InputError(
            f"The set has {plural(region.dimension, 'dimension')}{own}, but the {what} have the "
            f"shape {array.shape}. Put the coordinates on the last axis."
        )
    return array, np.arange(region.dimension)
