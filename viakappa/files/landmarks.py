"""`read_landmarks` and `read_shapes`: landmarks from files as people save them."""

from collections.abc import Sequence
from typing import Any, Unpack

import numpy as np
import pandas as pd
import xarray as xr

from viakappa import schema
from viakappa.errors import InputError, listing, plural
from viakappa.files.atomic import PathLike
from viakappa.files.content import Options, content_of
from viakappa.files.formats import tps
from viakappa.files.tables import labelling, roles, table

Columns = Sequence[str | int] | str | None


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
    found, wanted = content_of(path, options, _listed(columns), time)
    if isinstance(found, table.Table):
        chosen = roles.of_landmarks(found, wanted, time)
        return labelling.dataset_of(found, chosen, bool(options.get("drop_missing")))
    if isinstance(found, tps.Sample):
        found = _members(found, options)
    return _narrowed(found, wanted, time)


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
    found, _ = content_of(path, options)
    wanted = _listed(columns)
    if isinstance(found, xr.Dataset):
        raise InputError("This file holds labelled landmarks, not a table. Use vk.read_landmarks.")
    if isinstance(found, tps.Sample):
        return {
            label: _narrowed(_members(one, options).squeeze(schema.MEMBER, drop=True), wanted, time)
            for label, one in found.split(str(by)).items()
        }
    key, drop_missing = found.find(by), bool(options.get("drop_missing"))
    found = labelling.complete(found, [key], drop_missing)
    # Roles come from the whole table, so that every shape has the same components.
    chosen = roles.of_landmarks(found, wanted, time, key)
    return {
        label: labelling.dataset_of(found.rows(rows), chosen, drop_missing)
        for label, rows in _groups(found.columns[key]).items()
    }


def _groups(key: table.Column) -> dict[str, Any]:
    """The rows of each label, in order of appearance."""
    codes, values = pd.factorize(key.values)
    labels = [str(value).removesuffix(".0") if key.kind == "f" else str(value) for value in values]
    ends = np.cumsum(np.bincount(codes))
    return dict(zip(labels, np.split(np.argsort(codes, kind="stable"), ends), strict=False))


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


def _members(sample: tps.Sample, options: Options) -> xr.Dataset:
    return tps.dataset_of(
        sample,
        curves=options.get("curves", False),
        scale=options.get("scale", True),
        drop_missing=options.get("drop_missing", False),
    )


def _narrowed(dataset: xr.Dataset, columns: list[Any] | None, time: object) -> xr.Dataset:
    """Apply `columns` and `time` to landmarks that come with their own labels."""
    if time is not None and time is not False:
        raise InputError("This file labels its own dimensions, so time= can only be False.")
    if time is False:
        dataset = dataset.drop_vars([schema.LANDMARK_TIME, schema.TIME], errors="ignore")
    if columns is None:
        return dataset
    names = schema.components(dataset)
    positions = [table.position(key, names, "The file") for key in columns]
    return dataset.isel({schema.COMPONENT: positions})


def _listed(columns: Columns) -> list[Any] | None:
    if columns is None:
        return None
    return [columns] if isinstance(columns, str | int) else list(columns)
