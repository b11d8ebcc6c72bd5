"""Binary files of arrays and cells: NumPy, MATLAB and Excel. Nothing here unpickles."""

import datetime
import io
from typing import Any

import numpy as np
import pandas as pd
import scipy.io
import xarray as xr

from viakappa.errors import FileError, InputError, listing, warn
from viakappa.files.delimited import Grid


def kind_of(data: bytes) -> str:
    """A file's format, told by its content: netcdf, numpy, matlab, excel or text."""
    if data.startswith((b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05")):
        return "netcdf"
    if data.startswith(b"PK\x03\x04"):
        return "excel" if b"xl/workbook" in data else "numpy"
    return (
        "numpy"
        if data.startswith(b"\x93NUMPY")
        else "matlab"
        if data.startswith(b"MATLAB ")
        else "text"
    )


def named_arrays(data: bytes, source: str) -> dict[str, Any]:
    """The arrays in a NumPy or MATLAB file. The fields of a lone MATLAB struct count as arrays."""
    stream: Any = io.BytesIO(data)
    try:
        if kind_of(data) == "numpy":
            loaded = np.load(stream, allow_pickle=False)
            arrays = {"": loaded} if isinstance(loaded, np.ndarray) else dict(loaded)
            return {name: np.asarray(value) for name, value in arrays.items()}
        arrays = {k: v for k, v in scipy.io.loadmat(stream).items() if not k.startswith("__")}
    # A damaged archive fails in many ways, in zipfile, zlib, NumPy or SciPy.
    except Exception as error:
        mend = "Save plain numeric arrays; in MATLAB, with save -v7."
        cause = "it holds pickled objects" if "pickle" in str(error) else error
        raise FileError(f"Cannot read {source}: {cause}. {mend}") from error
    if len(arrays) == 1 and (only := next(iter(arrays.values()))).dtype.names and only.size == 1:
        arrays = {name: only[name].item() for name in only.dtype.names}
    return {k: v.toarray() if hasattr(v, "toarray") else v for k, v in arrays.items()}


def frame_of_arrays(arrays: dict[str, Any], source: str) -> pd.DataFrame:
    """One table from vectors of one length, with at most one matrix among them."""
    arrays = {
        k: v.ravel() if len(arrays) > 1 and v.size in v.shape else v
        for k, v in arrays.items()
        if v.size > 1 or len(arrays) == 1
    }
    lengths = {len(value) for value in arrays.values() if value.ndim == 1}
    matrices = [name for name, value in arrays.items() if value.ndim == 2]
    parts = []
    for name, value in arrays.items():
        # solve_ivp stores its states as columns.
        value = value.T if value.ndim == 2 and lengths and len(value) not in lengths else value
        lengths.add(len(value) if value.ndim in (1, 2) else -1)
        if len(lengths) > 1 or -1 in lengths or len(matrices) > 1:
            shapes = (f"{key or 'an array'} {each.shape}" for key, each in arrays.items())
            raise InputError(
                f"{source} holds {listing(shapes)}, not one table. Name the arrays with columns= "
                "(--columns)."
            )
        plain = value.ndim == 2 or value.dtype.names or len(arrays) == 1
        parts.append(pd.DataFrame(value if plain else {name: value}))
    return pd.concat(parts, axis=1) if parts else pd.DataFrame()


def frame_of_netcdf(dataset: xr.Dataset, source: str, wanted: list[Any] | None) -> pd.DataFrame:
    """One table from another tool's variables along their common dimension."""
    dataset = dataset.squeeze(drop=True)
    bounds = {variable.attrs.get("bounds") for variable in dataset.variables.values()}
    usable = {k: v for k, v in dataset.data_vars.items() if v.ndim and k not in bounds}
    usable = {k: v for k, v in usable.items() if k in (wanted or ())} or usable
    dims = {dim for variable in usable.values() for dim in variable.dims}
    shared = [dim for dim in dims if all(dim in variable.dims for variable in usable.values())]
    if not shared or len(dims) > 2:
        shapes = (f"{name}({', '.join(map(str, v.dims))})" for name, v in usable.items())
        raise InputError(
            f"{source} holds {listing(shapes)}, not one series. Name the variables with columns= "
            "(--columns), or select a series with xarray first."
        )
    along = max(shared, key=lambda dim: (str(dim).lower() in ("time", "t"), dataset.sizes[dim]))
    columns: dict[str, Any] = {}
    for name, coordinate in dataset.coords.items():
        if coordinate.dims == (along,) and (name == along or name in (wanted or ())):
            values = coordinate.values
            if values.dtype == object and hasattr(values[0], "calendar"):
                values = np.array([(value - values[0]).total_seconds() / 86400 for value in values])
                warn(
                    f"{source} has the calendar {coordinate.values[0].calendar}, so time is in "
                    "days from its start."
                )
            columns["time" if name == along else str(name)] = values
    for name, variable in usable.items():
        if variable.ndim == 1:
            columns[str(name)] = variable.values
            continue
        (across,) = set(variable.dims) - {along}
        for label, values in zip(
            variable[across].values, variable.transpose(across, along).values, strict=True
        ):
            label = label.decode() if isinstance(label, bytes) else label
            columns[label if isinstance(label, str) and len(usable) == 1 else f"{name}{label}"] = (
                values
            )
    return pd.DataFrame(columns)


def grid_of_workbook(data: bytes, source: str, sheet: str | None) -> Grid:
    """The cells of one worksheet, with formulas as the values last computed."""
    try:
        import openpyxl
    except ImportError:
        raise FileError(
            f"Reading {source} needs the excel extra. Run: pip install openpyxl"
        ) from None
    try:
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        grids = {}
        for page in book.worksheets:
            page.reset_dimensions()
            rows = [(n, [_text(value) for value in row]) for n, row in enumerate(page.values, 1)]
            if rows := [(n, row) for n, row in rows if any(row)]:
                width = max(len(row) for _, row in rows)
                grids[page.title] = Grid(
                    [(n, row + [""] * (width - len(row))) for n, row in rows], []
                )
    except Exception as error:
        raise FileError(
            f"Cannot read {source} as a workbook: {error}. Export it as CSV."
        ) from error
    if sheet is None and len(grids) < 2:
        return next(iter(grids.values()), Grid([], []))
    if sheet not in grids:
        raise InputError(
            f"{source} has the sheets {listing(map(repr, grids))}. Choose one with sheet= "
            "(--sheet)."
        )
    return grids[sheet]


def _text(value: object) -> str:
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    return "" if value is None else str(value).strip()
