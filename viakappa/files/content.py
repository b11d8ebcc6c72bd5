"""What a file holds, whatever its format, before its columns are given roles."""

import re
import tempfile
from pathlib import Path
from typing import Any, TypeAlias, TypedDict

import pandas as pd
import xarray as xr

from viakappa import schema, text
from viakappa.errors import InputError, listing, suggestion
from viakappa.files import netcdf
from viakappa.files.atomic import PathLike
from viakappa.files.formats import tps
from viakappa.files.tables import arrays, bulk, table
from viakappa.files.tables.grid import Dialect
from viakappa.files.tables.roles import TIME

Content: TypeAlias = table.Table | xr.Dataset | tps.Sample
Wanted: TypeAlias = list[Any] | None

#: An object or a nested list, or a list that starts with a number.
JSON = re.compile(r'\s*(?:\{\s*["}]|\[\s*(?:[\[{]|-?[0-9.]+\s*,))')


class Options(TypedDict, total=False):
    """The keywords that settle what a file leaves open. See `read_landmarks`."""

    drop_missing: bool
    header: bool | None
    delimiter: str | None
    decimal: str | None
    dayfirst: bool | None
    encoding: str | None
    sheet: str | None
    curves: bool
    scale: bool


def content_of(
    path: PathLike | pd.DataFrame, options: Options, columns: Wanted = None, time: object = None
) -> tuple[Content, Wanted]:
    """A file's content, and the `columns` that remain to be chosen from it.

    In a file of arrays, `columns` may name whole matrices, and then none remain.
    """
    dialect = _dialect(options)
    if isinstance(path, pd.DataFrame | pd.Series):
        return table.from_frame(pd.DataFrame(path), "The DataFrame", dialect), columns
    source = text.name_of(path)
    # A pipe can be read only once, and a NetCDF file on disk need not be read whole.
    on_disk = path != "-" and text.existing_file(path).is_file()
    if on_disk and arrays.kind_of(text.read_bytes(path, 8)) == "netcdf":
        return _from_netcdf(path, source, columns, time)
    return content_in(text.read_bytes(path), source, options, columns, time)


def content_in(
    data: bytes, source: str, options: Options, columns: Wanted = None, time: object = None
) -> tuple[Content, Wanted]:
    """As `content_of`, for a file that is read already."""
    kind, dialect = arrays.kind_of(data), _dialect(options)
    if kind == "netcdf":
        with tempfile.TemporaryDirectory() as folder:
            copy = Path(folder, source)
            copy.write_bytes(data)
            return _from_netcdf(copy, source, columns, time)
    if kind in ("numpy", "matlab"):
        return _from_arrays(arrays.named_arrays(data, source), source, columns, time)
    if kind == "excel":
        grid = arrays.grid_of_workbook(data, source, options.get("sheet"))
        return table.from_grid(grid, source, dialect), columns
    content = text.decode(data, source, options.get("encoding"))
    if tps.is_tps(content):
        return tps.parse(content, source), columns
    if JSON.match(content):
        raise InputError(f"{source} holds JSON, not a table. Export it as CSV.")
    return bulk.table_of(content, source, dialect), columns


def _dialect(options: Options) -> Dialect:
    for name in options:
        if name not in Options.__annotations__:
            known = ["columns", "time", *Options.__annotations__]
            raise InputError(
                f"There is no option {name!r}.{suggestion(name, known)} There are {listing(known)}."
            )
    decimal = options.get("decimal")
    if decimal not in (None, ".", ","):
        raise InputError(f"decimal must be '.' or ',', but got {decimal!r}.")
    header = options.get("header")
    if header is not None and not isinstance(header, bool):
        raise InputError(f"header must be True or False, but got {header!r}.")
    return Dialect(header, options.get("delimiter"), decimal, options.get("dayfirst"))


def _from_netcdf(
    path: PathLike, source: str, columns: Wanted, time: object
) -> tuple[Content, Wanted]:
    with netcdf.open_lazily(path) as dataset:
        if schema.LANDMARKS in dataset and schema.LANDMARK in dataset.dims:
            ours = dataset.drop_vars(schema.TRAJECTORY, errors="ignore")
            text.check_size(ours[schema.LANDMARKS].nbytes, source)
            return schema.as_landmark_dataset(ours.load()), columns
        dataset = dataset.squeeze(drop=True)
        names = arrays.series_variables(dataset)
        chosen = _chosen(names, columns, time)
        frame = arrays.frame_of_netcdf(dataset[chosen], source, [*(columns or ()), time])
    return table.from_frame(frame, source, Dialect()), _remaining(columns, names, frame, source)


def _from_arrays(
    found: dict[str, Any], source: str, columns: Wanted, time: object
) -> tuple[Content, Wanted]:
    names = list(found)
    chosen = {name: found[name] for name in _chosen(names, columns or [schema.LANDMARKS], time)}
    if len(chosen) == 1:
        ((name, array),) = chosen.items()
        if array.ndim == 3:
            return schema.as_landmark_dataset(array), None if columns == [name] else columns
    frame = arrays.frame_of_arrays(chosen, source)
    return table.from_frame(frame, source, Dialect()), _remaining(columns, names, frame, source)


def _chosen(names: list[Any], columns: Wanted, time: object) -> list[Any]:
    """The arrays that `columns` names, in its order and after the time; else all of them."""
    picked = [key for key in columns or () if key in names]
    if not picked:
        return names
    if time is None:
        clocks = [name for name in names if name != "T" and TIME.fullmatch(str(name))][:1]
    else:
        clocks = [time] if time in names else []
    return list(dict.fromkeys([*clocks, *picked]))


def _remaining(columns: Wanted, names: list[Any], frame: pd.DataFrame, source: str) -> Wanted:
    if not any(key in names and key not in frame.columns for key in columns or ()):
        return columns
    for key in columns or ():
        if key not in names:
            raise InputError(f"{source} has no array {key!r}. It has {listing(names)}.")
    return None
