"""A set's tests on a DataArray of points, with its labels kept and its components matched."""

from collections.abc import Callable
from typing import Any

import xarray as xr

from viakappa.arguments import Floats
from viakappa.errors import InputError
from viakappa.schema import COMPONENT, components
from viakappa.sets.base import ConvexSet
from viakappa.sets.naming import columns_for


def over_labelled(
    region: ConvexSet, points: Any, function: Callable[[Floats], Any], otherwise: float
) -> Any:
    """`ConvexSet._over`, along ``component`` or else the last dimension. Dask arrays stay lazy."""
    if not isinstance(points, xr.DataArray):
        raise InputError("Pass one variable of the Dataset, such as dataset.trajectory.")
    if COMPONENT not in points.dims and (COMPONENT in points.coords or region.dimension == 1):
        points = points.expand_dims(COMPONENT, axis=-1)
    if COMPONENT in points.coords:
        columns = columns_for(region.components, region.dimension, components(points))
        points = points.isel({COMPONENT: columns})
    return xr.apply_ufunc(
        lambda values: region._over(values, function, otherwise),
        points,
        input_core_dims=[[COMPONENT if COMPONENT in points.dims else points.dims[-1]]],
        dask="parallelized",
        output_dtypes=[type(otherwise)],
        dask_gufunc_kwargs={"allow_rechunk": True},
        keep_attrs=False,
    )
