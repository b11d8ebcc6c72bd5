"""Binary files of arrays and cells: NumPy, MATLAB, NetCDF and Excel. Nothing here unpickles."""

import datetime
import io
import zipfile
from collections.abc import Collection, Hashable, Iterator
from typing import Any

import numpy as np
import pandas as pd
import scipy.io
import xarray as xr

from viakappa.errors import FileError, InputError, listing, warn
from viakappa.files.tables.grid import Grid
from viakappa.files.tables.roles import TIME
from viakappa.text import check_size

_ZIP = b"PK\x03\x04"
_SIGNATURES = {
    "netcdf": (b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05"),
    "numpy": (b"\x93NUMPY", _ZIP, b"PK\x05\x06"),
    "matlab": (b"MATLAB 5.0 MAT-file", b"MATLAB 7.3 MAT-file"),
}


def kind_of(data: bytes) -> str:
    """A file's format, told by its content: netcdf, numpy, matlab, excel or text."""
    if data.startswith(_ZIP) and b"xl/workbook" in data:
        return "excel"
    return next((kind for kind, starts in _SIGNATURES.items() if data.startswith(starts)), "text")


def _archived_names(data: bytes, source: str) -> list[str]:
    """What a zip archive holds, unless it claims to unpack to more than the limit."""
    try:
        entries = zipfile.ZipFile(io.BytesIO(data)).infolist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError) as error:
        raise FileError(f"{source} is damaged or cut short. Save it again.") from error
    check_size(sum(entry.file_size for entry in entries), source)
    return [entry.filename for entry in entries]


def named_arrays(data: bytes, source: str) -> dict[str, Any]:
    """The arrays in a NumPy or MATLAB file. The fields of a lone MATLAB struct count as arrays."""
    members = _archived_names(data, source) if data.startswith(_ZIP) else []
    if not all(name.endswith(".npy") for name in members):
        raise FileError(f"{source} is neither .npz nor .xlsx. Unpack it, or export it as CSV.")
    try:
        return _numpy_arrays(data) if kind_of(data) == "numpy" else _matlab_arrays(data)
    # A damaged archive fails in many ways, in zipfile, zlib, NumPy or SciPy.
    except Exception as error:
        mend = "Save plain numeric arrays; in MATLAB, with save -v7."
        cause = "it holds pickled objects" if "pickle" in str(error) else error
        raise FileError(f"Cannot read {source}: {cause}. {mend}") from error


def _numpy_arrays(data: bytes) -> dict[str, Any]:
    loaded = np.load(io.BytesIO(data), allow_pickle=False)
    arrays = {"": loaded} if isinstance(loaded, np.ndarray) else dict(loaded)
    # pandas works only in the machine's own byte order.
    return {name: array.astype(array.dtype.newbyteorder("=")) for name, array in arrays.items()}


def _matlab_arrays(data: bytes) -> dict[str, Any]:
    stream: Any = io.BytesIO(data)
    loaded: dict[str, Any] = dict(scipy.io.loadmat(stream))
    arrays = {name: value for name, value in loaded.items() if not name.startswith("__")}
    if len(arrays) == 1:
        (only,) = arrays.values()
        if only.dtype.names and only.size == 1:
            arrays = {name: only[name].item() for name in only.dtype.names}
    return {
        name: value.toarray() if hasattr(value, "toarray") else value
        for name, value in arrays.items()
    }


def shapes_of(arrays: dict[str, Any]) -> str:
    """The arrays, as a message lists them."""
    return listing(f"{name or 'an array'} {array.shape}" for name, array in arrays.items())


def frame_of_arrays(arrays: dict[str, Any], source: str) -> pd.DataFrame:
    """One table from vectors of one length, with at most one matrix among them."""
    if len(arrays) > 1:
        # Single numbers are settings, and MATLAB stores a vector as a matrix.
        arrays = {name: array.squeeze() for name, array in arrays.items() if array.size > 1}
    lengths = {len(array) for array in arrays.values() if array.ndim == 1}
    for name, array in arrays.items():
        # solve_ivp stores its states as columns.
        if array.ndim == 2 and len(array) not in lengths and array.shape[1] in lengths:
            arrays = {**arrays, name: array.T}
    ranks = [array.ndim for array in arrays.values()]
    is_table = set(ranks) <= {1, 2} and ranks.count(2) <= 1
    if not is_table or len({len(array) for array in arrays.values()}) != 1:
        raise InputError(
            f"{source} holds {shapes_of(arrays)}, not one table. Name the arrays with columns= "
            "(--columns)."
        )
    parts = []
    for name, array in arrays.items():
        is_named_vector = array.ndim == 1 and not array.dtype.names and len(arrays) > 1
        try:
            parts.append(pd.DataFrame({name: array} if is_named_vector else array))
        except ValueError as error:
            raise InputError(f"{source} holds nested records. Save plain arrays.") from error
    return pd.concat(parts, axis=1)


def frame_of_netcdf(dataset: xr.Dataset, source: str, wanted: Collection[Any]) -> pd.DataFrame:
    """One table from another tool's variables along their common dimension."""
    along = _series_dimension(dataset, source)
    check_size(dataset.nbytes, source)
    columns: dict[str, Any] = {}
    for name, coordinate in dataset.coords.items():
        if coordinate.dims != (along,):
            continue
        if name in wanted or TIME.fullmatch(str(name)):
            columns[str(name)] = _plain_times(coordinate.values, source)
    has_time = any(TIME.fullmatch(str(name)) for name in [*columns, *dataset.data_vars])
    if along in dataset.coords and along not in columns and not has_time:
        columns["time"] = _plain_times(dataset[along].values, source)
    for variable in dataset.data_vars.values():
        columns.update(_series_in(variable, along, alone=len(dataset.data_vars) == 1))
    return pd.DataFrame(columns)


def series_variables(dataset: xr.Dataset) -> list[Hashable]:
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


def _plain_times(values: Any, source: str) -> Any:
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
        yield (
            (str(label) if alone and isinstance(label, str) else f"{variable.name}{label}"),
            values,
        )


def grid_of_workbook(data: bytes, source: str, sheet: str | None) -> Grid:
    """The cells of one worksheet, with formulas as the values last computed."""
    try:
        import openpyxl
    except ImportError:
        raise FileError(
            f"Reading {source} needs the excel extra. Run: pip install openpyxl"
        ) from None
    _archived_names(data, source)
    try:
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        grids = {page.title: grid for page in book.worksheets if (grid := _grid_of(page)).rows}
    # A damaged workbook fails in many ways, in zipfile, zlib or the XML parser.
    except Exception as error:
        raise FileError(
            f"Cannot read {source} as a workbook: {error}. Export it as CSV."
        ) from error
    if sheet is None and len(grids) < 2:
        return next(iter(grids.values()), Grid([]))
    if sheet not in grids:
        raise InputError(
            f"{source} has the sheets {listing(map(repr, grids))}. Choose one with sheet= "
            "(--sheet)."
        )
    return grids[sheet]


def _grid_of(page: Any) -> Grid:
    # Some programs record a wrong extent for the sheet.
    page.reset_dimensions()
    texts = ([_text(value) for value in row] for row in page.values)
    rows = [(line, cells) for line, cells in enumerate(texts, 1) if any(cells)]
    width = max((len(cells) for _, cells in rows), default=0)
    return Grid([(line, cells + [""] * (width - len(cells))) for line, cells in rows])


def _text(value: object) -> str:
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    return "" if value is None else str(value).strip()
