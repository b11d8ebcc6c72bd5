"""`read_landmarks` and `read_shapes`: landmarks from files as people save them."""

import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypedDict, Unpack

import numpy as np
import pandas as pd
import xarray as xr

from viakappa import schema
from viakappa.errors import InputError, listing, plural, suggestion
from viakappa.files import arrays, netcdf, roles, table, text, tps
from viakappa.files.atomic import PathLike
from viakappa.files.delimited import grid_of

Columns = Sequence[str | int] | str | None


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


def read_landmarks(
    path: PathLike | pd.DataFrame,
    *,
    columns: Columns = None,
    time: str | int | bool | None = None,
    **options: Unpack[Options],
) -> xr.Dataset:
    """Read landmarks from delimited text, Excel, NumPy, MATLAB, NetCDF, TPS or a DataFrame.

    The content tells the format. What had to be guessed is reported as a `ViakappaWarning`, and
    what cannot be guessed safely is an error that names the option that settles it.

    Parameters
    ----------
    path : path, "-" for standard input, or DataFrame
    columns : sequence of str or int, optional
        The components, by name or by position from 0. By default, every column of numbers that is
        not a time or a row index.
    time : str, int or False, optional
        The column that becomes the coordinate ``landmark_time``; False for none.
    drop_missing : bool
        Skip rows with a missing value instead of refusing them.
    header, dayfirst : bool, optional
        Whether the first row names the columns, and whether 01/02/2024 is in February.
    delimiter, decimal, encoding, sheet : str, optional
    curves, scale : bool
        For TPS: append the points of curves (default False), and apply SCALE (default True).
    """
    found = content_of(path, columns, options)
    if isinstance(found, table.Table):
        columns = _within_table(found, columns)
        return roles.dataset_of(
            found,
            _listed(columns),
            time,
            options.get("drop_missing", False),
            guess_time=found.step == "line",
        )
    return _narrowed(
        found if isinstance(found, xr.Dataset) else _members(found, path, options), columns, time
    )


def read_shapes(
    path: PathLike | pd.DataFrame,
    by: str | int,
    *,
    columns: Columns = None,
    time: str | int | bool | None = None,
    **options: Unpack[Options],
) -> dict[str, xr.Dataset]:
    """Read several shapes from one table, keyed by the column `by`, in order of appearance.

    For a TPS file, `by` is a field such as "ID" or "IMAGE". The rest is as in `read_landmarks`.
    """
    found = content_of(path, None, options)
    if isinstance(found, xr.Dataset):
        raise InputError("This file holds labelled landmarks, not a table. Use vk.read_landmarks.")
    if isinstance(found, list):
        labels = [specimen.fields.get(str(by).upper(), "") for specimen in found]
        if not all(labels) or len(set(labels)) < len(labels):
            raise InputError(f"Not every specimen has its own {by}=. Key them by 'ID' or 'IMAGE'.")
        each = (
            _members([specimen], path, options).isel({schema.MEMBER: 0}, drop=True)
            for specimen in found
        )
        return {
            label: _narrowed(one, columns, time) for label, one in zip(labels, each, strict=True)
        }
    key = found.find(by)
    column, drop_missing = found.columns[key], options.get("drop_missing", False)
    if column.missing.any() and not drop_missing:
        raise InputError(
            f"{found.source}, {found.step} {found.lines[column.missing.argmax()]}: column {by!r} "
            "is empty. Fill it in, or skip such rows with drop_missing=True (--drop-missing)."
        )
    # Names and positions refer to the table as it stands, with its key.
    wanted = None if columns is None else [found.find(name) for name in _listed(columns) or ()]
    labels = [str(value).removesuffix(".0") for value in column.values]
    rows = pd.Series(np.arange(len(labels)))[~column.missing].groupby(
        np.array(labels)[~column.missing], sort=False
    )
    return {
        str(label): roles.dataset_of(
            found.rows(part.to_numpy()), wanted, time, drop_missing, guess_time=False, key=key
        )
        for label, part in rows
    }


def content_of(
    path: PathLike | pd.DataFrame, columns: Columns, options: Options, data: bytes | None = None
) -> table.Table | xr.Dataset | list[tps.Specimen]:
    """What a file holds, before its columns are given roles."""
    for name in options:
        if name not in Options.__annotations__:
            known = ["columns", "time", *Options.__annotations__]
            raise InputError(
                f"There is no option {name!r}.{suggestion(name, known)} There are {listing(known)}."
            )
    if options.get("decimal") not in (None, ".", ","):
        raise InputError(f"decimal must be '.' or ',', but got {options.get('decimal')!r}.")
    if isinstance(path, pd.DataFrame | pd.Series):
        return table.from_frame(pd.DataFrame(path), "The DataFrame")
    source = text.name_of(path)
    on_disk = path != "-" and text.existing_file(path).is_file()
    if on_disk and arrays.kind_of(text.read_bytes(path, 8)) == "netcdf":
        return _from_netcdf(path, source, columns)
    data = text.read_bytes(path) if data is None else data
    kind = arrays.kind_of(data)
    if kind == "netcdf":
        with tempfile.TemporaryDirectory() as folder:
            (copy := Path(folder, source)).write_bytes(data)
            return _from_netcdf(copy, source, columns)
    if kind in ("numpy", "matlab"):
        return _from_arrays(arrays.named_arrays(data, source), source, columns)
    if kind == "excel":
        grid = arrays.grid_of_workbook(data, source, options.get("sheet"))
    else:
        content = text.decode(data, source, options.get("encoding"))
        if tps.is_tps(content):
            return tps.specimens_of(content, source)
        grid = grid_of(content, source, options.get("delimiter"), options.get("decimal"))
    return table.from_grid(
        grid, source, options.get("header"), options.get("decimal"), options.get("dayfirst")
    )


def summary(dataset: xr.Dataset) -> str:
    """One line on what some landmarks are."""
    sizes, parts = dataset[schema.LANDMARKS].sizes, []
    if schema.MEMBER in sizes:
        parts.append(plural(sizes[schema.MEMBER], "member"))
    if sites := schema.SITES[schema.lattice_rank(dataset)]:
        parts.append(" × ".join(str(sizes[name]) for name in sites) + " sites")
    parts += [plural(sizes[schema.LANDMARK], "landmark"), listing(schema.components(dataset))]
    clock = dataset.attrs.get("time_column")
    return " of ".join(parts) + (f", with time from {clock}" if clock else "")


def _from_netcdf(path: PathLike, source: str, columns: Columns) -> table.Table | xr.Dataset:
    with netcdf.open_lazily(path) as dataset:
        if schema.LANDMARKS in dataset and schema.LANDMARK in dataset.dims:
            return schema.as_landmark_dataset(
                dataset.drop_vars(schema.TRAJECTORY, errors="ignore").load()
            )
        frame = arrays.frame_of_netcdf(dataset, source, _listed(columns))
        picked = any(key in dataset.data_vars for key in _listed(columns) or ())
        return replace(table.from_frame(frame, source), picked=picked)


def _from_arrays(found: dict[str, Any], source: str, columns: Columns) -> table.Table | xr.Dataset:
    named = {k: v for k, v in found.items() if k in (_listed(columns) or [schema.LANDMARKS])}
    if named:
        found = {**{k: v for k, v in found.items() if k.lower() in ("t", "time")}, **named}
    if len(found) == 1 and (only := next(iter(found.values()))).ndim == 3:
        return schema.as_landmark_dataset(only)
    return replace(
        table.from_frame(arrays.frame_of_arrays(found, source), source), picked=bool(named)
    )


def _within_table(found: table.Table, columns: Columns) -> Columns:
    """None if the names picked whole matrices from a binary file, and not columns."""
    names = [column.name.casefold() for column in found.columns]
    return (
        None
        if found.picked and any(str(key).casefold() not in names for key in _listed(columns) or ())
        else columns
    )


def _members(specimens: list[tps.Specimen], path: Any, options: Options) -> xr.Dataset:
    return tps.dataset_of(
        specimens,
        text.name_of(path),
        curves=options.get("curves", False),
        scale=options.get("scale", True),
        drop_missing=options.get("drop_missing", False),
    )


def _narrowed(dataset: xr.Dataset, columns: Columns, time: object) -> xr.Dataset:
    """Apply `columns` and `time` to landmarks that come with their own labels."""
    if time is not None and time is not False:
        raise InputError("This file labels its own dimensions, so time= can only be False.")
    if time is False:
        dataset = dataset.drop_vars([schema.LANDMARK_TIME, schema.TIME], errors="ignore")
    if columns is None:
        return dataset
    names = [table.Column(name, None) for name in schema.components(dataset)]
    labels = table.Table("The file", names, None, True)
    return dataset.isel({schema.COMPONENT: [labels.find(key) for key in _listed(columns) or ()]})


def _listed(columns: Columns) -> list[Any] | None:
    return (
        None if columns is None else [columns] if isinstance(columns, str | int) else list(columns)
    )
