"""A set's tests on a DataArray of points, with its labels kept and its components matched."""

from collections.abc import Callable, Hashable
from typing import Any

import numpy as np
import xarray as xr

from viakappa.arguments import Floats
from viakappa.errors import InputError
from viakappa.schema import COMPONENT, components
from viakappa.sets.base import ConvexSet
from viakappa.sets.naming import columns_for

#: The dimensions that may run over coordinates: ours, and the one of `Dataset.to_dataarray`.
_COORDINATE_AXES = (COMPONENT, "variable")


def over_labelled(
    region: ConvexSet, points: Any, function: Callable[[Floats], Any], otherwise: float
) -> Any:
    """`over_points`, along the dimension of the coordinates. Dask arrays stay lazy."""
    points = _data_array(points)
    if region.dimension == 1 and not set(_COORDINATE_AXES) & set(points.dims):
        points = points.expand_dims(COMPONENT, axis=-1)
    axis, names = _coordinates(points)
    if names:
        points = points.isel({axis: columns_for(region.components, region.dimension, names)})
    return xr.apply_ufunc(
        lambda values: region._over(values, function, otherwise),
        points,
        input_core_dims=[[axis] if points.ndim else []],
        dask="parallelized",
        output_dtypes=[type(otherwise)],
        dask_gufunc_kwargs={"allow_rechunk": True},
        keep_attrs=False,
    )


def components_last(points: Any) -> tuple[Any, tuple[str, ...] | None]:
    """A DataArray's values with the coordinates on the last axis, and their names."""
    points = _data_array(points)
    axis, names = _coordinates(points)
    return np.asarray(points.transpose(..., axis) if points.ndim else points), names


def _data_array(points: Any) -> xr.DataArray:
    if not isinstance(points, xr.DataArray):
        raise InputError("Pass one variable of the Dataset, such as dataset.trajectory.")
    if COMPONENT in points.coords and points[COMPONENT].ndim == 0:
        return points.expand_dims(COMPONENT, axis=-1)
    return points


def _coordinates(points: xr.DataArray) -> tuple[Hashable, tuple[str, ...] | None]:
    """The dimension that runs over the coordinates, by default the last, and their names."""
    known = [axis for axis in _COORDINATE_AXES if axis in points.dims]
    axis = next(iter((*known, *points.dims[-1:])), None)
    if axis == COMPONENT and axis in points.coords:
        return axis, components(points)
    labels = points[axis].values.tolist() if axis in points.coords else []
    named = labels and all(isinstance(label, str) for label in labels)
    return axis, tuple(labels) if named else None
