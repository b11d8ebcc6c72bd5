"""`read_landmarks` and `read_shapes`: landmarks from files as people save them."""

from collections.abc import Sequence
from typing import Unpack

import numpy as np
import pandas as pd
import xarray as xr

from viakappa import schema
from viakappa.arguments import Ints
from viakappa.errors import InputError, listing, plural, suggestion
from viakappa.files.content import content_of, format_of, selected
from viakappa.files.formats import File, Options, Request
from viakappa.files.tables import labelling, roles
from viakappa.files.tables.arrays import Selection
from viakappa.files.tables.grid import Dialect
from viakappa.files.tables.table import Column, ColumnKey, Table, column_position, from_frame
from viakappa.text import PathLike

Columns = Sequence[ColumnKey] | str | None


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
    path : path or DataFrame
        The file; "-" is standard input.
    columns : sequence of str or int, optional
        The components, by name or by position from 0. By default, every column of numbers that is
        not a time or a row index.
    time : str, int or False, optional
        The column that becomes the coordinate ``landmark_time``; False for none.
    drop_missing : bool
        Skip rows with a missing value instead of refusing them.
    sort : bool
        Put a table's rows in order of time.
    skip : int
        How many lines to pass over at the top of a table.
    header, dayfirst : bool, optional
        Whether the first row names the columns, and whether 01/02/2024 is in February.
    delimiter, decimal, encoding : str, optional
        What parts the cells (a character, "tab" or "space"), the decimal mark, and the text's
        encoding. By default they are worked out from the file.
    sheet : str, optional
        The worksheet, in a workbook that has several.
    curves, scale : bool
        For TPS: append the points of curves (default False), and apply SCALE (default True).

    Returns
    -------
    Dataset
        With the variable ``landmarks``, of dimensions ``([member,] landmark, component)``. A time
        column and units, if there are any, are the coordinates ``landmark_time`` and ``unit``.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "counts.csv")
    ...     _ = path.write_text("year;hare;lynx\\n1900;30,0;4,0\\n1901;47,2;6,1\\n")
    ...     counts = read_landmarks(path)
    >>> counts.landmarks.sel(component="hare").values.tolist()
    [30.0, 47.2]
    >>> counts.landmark_time.values.tolist()
    [1900.0, 1901.0]
    """
    request = Request(options, _checked_dialect(options), _as_list(columns), time)
    found, wanted = _content(_opened(path, options), request)
    if isinstance(found, xr.Dataset):
        return _select_from_labelled(found, wanted, time)
    chosen = roles.of_landmarks(found, wanted, time)
    return _labelled(found, chosen, options)


def read_shapes(
    path: PathLike | pd.DataFrame,
    by: str | int,
    *,
    columns: Columns = None,
    time: str | int | bool | None = None,
    **options: Unpack[Options],
) -> dict[str, xr.Dataset]:
    """Read several shapes from one table or TPS file. They may differ in length.

    Parameters
    ----------
    path : path or DataFrame
        The file; "-" is standard input.
    by : str or int
        The column that tells the shapes apart; "block" where empty lines do, and "run" for
        LTspice. For a TPS file, a field such as "ID" or "IMAGE".
    columns, time, **options
        As in `read_landmarks`.

    Returns
    -------
    dict of str to Dataset
        Each shape's landmarks under its label, in order of appearance.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "leaves.csv")
    ...     _ = path.write_text("leaf,x,y\\noak,0,0\\noak,2,1\\noak,1,3\\nelm,0,0\\nelm,1,0\\n")
    ...     leaves = read_shapes(path, by="leaf")
    >>> {name: leaf.sizes["landmark"] for name, leaf in leaves.items()}
    {'oak': 3, 'elm': 2}
    """
    request, wanted = Request(options, _checked_dialect(options)), _as_list(columns)
    source = _opened(path, options)
    if isinstance(source, File) and (read := format_of(source).read_shapes):
        shapes = read(source, request, str(by))
        return {
            label: _select_from_labelled(shape, wanted, time) for label, shape in shapes.items()
        }
    found = _content(source, request).content
    if isinstance(found, xr.Dataset):
        raise InputError("This file holds labelled landmarks, not a table. Use vk.read_landmarks.")
    found, key = found.keyed_by(by)
    found = labelling.complete_rows(found, [key], bool(options.get("drop_missing")))
    # Roles come from the whole table, so that every shape has the same components.
    chosen = roles.of_landmarks(found, wanted, time, key)
    return {
        label: _labelled(found.rows(rows), chosen, options)
        for label, rows in _rows_by_label(found.columns[key]).items()
    }


def _labelled(table: Table, chosen: roles.Roles, options: Options) -> xr.Dataset:
    drop_missing, sort = bool(options.get("drop_missing")), bool(options.get("sort"))
    return labelling.dataset_of(table, chosen, drop_missing, sort)


def _checked_dialect(options: Options) -> Dialect:
    """How the options say that a table is written. An unknown option is refused."""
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
    skip = options.get("skip", 0)
    if not isinstance(skip, int | np.integer) or not 0 <= skip < 2**31:
        raise InputError(f"skip must be a number of lines, but got {skip!r}.")
    return Dialect(header, options.get("delimiter"), decimal, options.get("dayfirst"), skip)


def _opened(path: PathLike | pd.DataFrame, options: Options) -> File | pd.DataFrame:
    if isinstance(path, pd.DataFrame | pd.Series):
        return pd.DataFrame(path)
    return File(path, options.get("encoding"))


def _content(source: File | pd.DataFrame, request: Request) -> Selection:
    if isinstance(source, File):
        return selected(content_of(source, request), source.name, request)
    return Selection(from_frame(source, "The DataFrame", request.dialect), request.columns)


def _rows_by_label(key: Column) -> dict[str, Ints]:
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


def _select_from_labelled(
    dataset: xr.Dataset, columns: list[ColumnKey] | None, time: object
) -> xr.Dataset:
    """Apply `columns` and `time` to landmarks that come with their own labels."""
    if time is not None and time is not False:
        raise InputError("This file labels its own dimensions, so time= can only be False.")
    if time is False:
        dataset = dataset.drop_vars([schema.LANDMARK_TIME, schema.TIME], errors="ignore")
    if columns is None:
        return dataset
    names = schema.components(dataset)
    positions = [column_position(key, names, "The file") for key in columns]
    return dataset.isel({schema.COMPONENT: positions})


def _as_list(columns: Columns) -> list[ColumnKey] | None:
    if columns is None:
        return None
    return [columns] if isinstance(columns, str | int) else list(columns)
