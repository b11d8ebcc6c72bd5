"""Landmarks in NetCDF: our own, or another tool's variables along their common dimension."""

import datetime
import tempfile
from collections.abc import Collection, Hashable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from viakappa import schema
from viakappa.errors import InputError, listing, warn
from viakappa.files.formats import Content, File, Format, Request
from viakappa.files.netcdf import open_lazily
from viakappa.files.tables.arrays import chosen_names, selection_from_frame
from viakappa.files.tables.roles import TIME
from viakappa.text import PathLike, check_size

_SIGNATURES = (b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05")


def _read(file: File, request: Request) -> Content:
    if file.on_disk:
        return _read_path(file.path, file.name, request)
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, file.name)
        copy.write_bytes(file.data)
        return _read_path(copy, file.name, request)


def _read_path(path: PathLike, source: str, request: Request) -> Content:
    columns, time = request.columns, request.time
    with open_lazily(path) as dataset:
        if schema.LANDMARKS in dataset and schema.LANDMARK in dataset.dims:
            ours = dataset.drop_vars(schema.TRAJECTORY, errors="ignore")
            check_size(ours[schema.LANDMARKS].nbytes, source)
            return schema.as_landmark_dataset(ours.load())
        dataset = dataset.squeeze(drop=True)
        names = _series_variables(dataset)
        chosen = dataset[chosen_names(names, columns, time)]
        frame = _frame_of(chosen, source, [*(columns or ()), time])
    return selection_from_frame(frame, names, source, columns)


def _frame_of(dataset: xr.Dataset, source: str, wanted: Collection[object]) -> pd.DataFrame:
    """One table from another tool's variables along their common dimension."""
    along = _series_dimension(dataset, source)
    check_size(dataset.nbytes, source)
    columns = {}
    for name, coordinate in dataset.coords.items():
        if coordinate.dims == (along,) and (name in wanted or TIME.fullmatch(str(name))):
            columns[str(name)] = _plain_times(coordinate.values, source)
    has_time = any(TIME.fullmatch(str(name)) for name in [*columns, *dataset.data_vars])
    if along in dataset.coords and along not in columns and not has_time:
        columns["time"] = _plain_times(dataset[along].values, source)
    for variable in dataset.data_vars.values():
        columns.update(_series_in(variable, along, alone=len(dataset.data_vars) == 1))
    return pd.DataFrame(columns)


def _series_variables(dataset: xr.Dataset) -> list[Hashable]:
    """The variables that are neither single values nor the bounds of a coordinate."""
    bounds = {str(variable.attrs.get("bounds")) for variable in dataset.variables.values()}
    return [name for name, data in dataset.data_vars.items() if data.ndim and name not in bounds]


def _series_dimension(dataset: xr.Dataset, source: str) -> Hashable:
    dims = {name: variable.dims for name, variable in dataset.data_vars.items()}
    used = dict.fromkeys(dim for each in dims.values() for dim in each)
    shared = [dim for dim in used if all(dim in each for each in dims.values())]
    if not shared or len(used) > 2:
        shapes = (f"{name}({', '.join(map(str, each))})" for name, each in dims.items())
        raise InputError(
            f"{source} holds {listing(shapes)}, not one series. Name the variables with columns= "
            "(--columns), or select a series with xarray first."
        )
    return max(shared, key=lambda dim: (bool(TIME.fullmatch(str(dim))), dataset.sizes[dim]))


def _plain_times(values: NDArray[Any], source: str) -> NDArray[Any]:
    """NumPy has no dates in the calendars of climate models."""
    if not len(values) or not hasattr(values[0], "calendar"):
        return values
    warn(f"{source} has the calendar {values[0].calendar}, so time is in days from its start.")
    return np.array([(value - values[0]) / datetime.timedelta(days=1) for value in values])


def _series_in(variable: xr.DataArray, along: Hashable, alone: bool) -> Iterator[tuple[str, Any]]:
    if variable.ndim == 1:
        yield str(variable.name), variable.values
        return
    variable = variable.transpose(..., along)
    for label, values in zip(variable[variable.dims[0]].values, variable.values, strict=True):
        label = label.decode() if isinstance(label, bytes) else label
        name = str(label) if alone and isinstance(label, str) else f"{variable.name}{label}"
        yield name, values


# Asked first of all, so that no other format reads a huge file whole just to recognise it.
FORMAT = Format(
    recognises=lambda file: file.head.startswith(_SIGNATURES), read=_read, binary=True, priority=1
)
