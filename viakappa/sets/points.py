"""Points as callers give them, of any shape and perhaps with names, as plain rows (n, D)."""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from viakappa.arguments import Floats, Ints, finite_array, real_array
from viakappa.errors import InputError, listing, plural
from viakappa.names import (
    COMPONENT_AXES,
    Names,
    columns_for,
    component_axis,
    find,
    is_xarray,
    unlabelled,
    warn_if_reordered,
)

#: Gives one answer for each of some finite points (n, D).
OnRows = Callable[[Floats], NDArray[Any]]


class Coordinates(Protocol):
    """What is needed here of a set."""

    dimension: int
    components: Names | None


def matched(region: Coordinates, value: object, what: str) -> tuple[Floats, Ints]:
    """A finite array (..., C), and which of its columns are the set's coordinates."""
    values, names = unlabelled(value, f"The {what}")
    return _with_columns(region, finite_array(values, f"The {what}"), names, what)


def over_points(region: Coordinates, points: Any, function: OnRows, otherwise: float) -> Any:
    """`over_rows` for a caller's points. A DataArray keeps its labels, and stays lazy."""
    if is_xarray(points):
        return _over_labelled(region, points, function, otherwise)
    values, names = unlabelled(points, "The points")
    array, columns = _with_columns(region, real_array(values, "The points"), names, "points")
    return over_rows(array[..., columns] if names else array, function, otherwise)


def over_rows(points: Floats, function: OnRows, otherwise: float) -> Any:
    """Apply a function of finite rows to points (..., D). Those with NaN or ∞ get `otherwise`."""
    shape, rows = points.shape[:-1], points.reshape(-1, points.shape[-1])
    if len(rows) and np.isfinite(rows).all():
        return function(rows).reshape(shape)[()]
    finite = np.isfinite(rows).all(axis=1)
    result = np.full(len(rows), otherwise)
    if finite.any():
        result[finite] = function(rows[finite])
    return result.reshape(shape)[()]


def _over_labelled(region: Coordinates, points: Any, function: OnRows, otherwise: float) -> Any:
    import xarray as xr

    if not isinstance(points, xr.DataArray):
        raise InputError("Pass one variable of the Dataset, such as dataset.trajectory.")
    axis, names = component_axis(points)
    # On the line, an array need have no axis of components, and its labels may be of the points.
    has_axis = axis in COMPONENT_AXES or any(
        find(name, names or ()) is not None for name in region.components or ()
    )
    one_selected = "component" in points.coords and "component" not in points.dims
    if one_selected or (region.dimension == 1 and not has_axis):
        points = points.expand_dims("component", axis=-1)
        axis, names = component_axis(points)
    if names:
        points = points.isel({axis: columns_for(region.components, region.dimension, names)})
    else:
        _require_shape(region, points.transpose(..., axis).shape if points.ndim else (), "points")
    return xr.apply_ufunc(
        lambda values: over_rows(real_array(values, "The points"), function, otherwise),
        points,
        input_core_dims=[[axis]],
        dask="parallelized",
        output_dtypes=[type(otherwise)],
        dask_gufunc_kwargs={"allow_rechunk": True},
        keep_attrs=False,
    )


def _with_columns(
    region: Coordinates, array: Floats, names: Names | None, what: str
) -> tuple[Floats, Ints]:
    if names:
        return array, columns_for(region.components, region.dimension, names)
    if region.dimension == 1 and array.shape[-1:] != (1,) and array.ndim < 2:
        array = array[..., None]
    _require_shape(region, array.shape, what)
    return array, np.arange(region.dimension)


def _require_shape(region: Coordinates, shape: tuple[int, ...], what: str) -> None:
    """For points without names, which are matched by position."""
    if shape[-1:] != (region.dimension,):
        own = f" ({listing(region.components)})" if region.components else ""
        raise InputError(
            f"The set has {plural(region.dimension, 'dimension')}{own}, but the {what} have the "
            f"shape {shape}. Put the coordinates on the last axis."
        )
    warn_if_reordered(region.components)
