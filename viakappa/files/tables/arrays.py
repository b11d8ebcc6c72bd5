"""One table from a file's named arrays."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple, TypeAlias

import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from viakappa import schema
from viakappa.errors import FileError, InputError, listing
from viakappa.files.tables.grid import Dialect
from viakappa.files.tables.roles import TIME
from viakappa.files.tables.table import ColumnKey, Table, from_frame

Arrays: TypeAlias = dict[str, NDArray[Any]]


class Selection(NamedTuple):
    """A table or landmarks, and the caller's `columns` that remain to be chosen from them.

    None remain if they named whole matrices, which are then all that the content holds.
    """

    content: Table | xr.Dataset
    columns: list[ColumnKey] | None


def select(arrays: Arrays, source: str, columns: list[ColumnKey] | None, time: object) -> Selection:
    """The arrays that `columns` names, as one table; a lone array of three axes, as members."""
    names = list(arrays)
    chosen = {
        name: arrays[name] for name in chosen_names(names, columns or [schema.LANDMARKS], time)
    }
    if len(chosen) == 1:
        ((name, array),) = chosen.items()
        if array.ndim == 3:
            remaining = None if columns == [name] else columns
            return Selection(schema.as_landmark_dataset(array), remaining)
    return selection_from_frame(_frame_of(chosen, source), names, source, columns)


def chosen_names(names: list[Any], columns: list[ColumnKey] | None, time: object) -> list[Any]:
    """The arrays that `columns` names, in its order and after the time; else all of them."""
    picked = [key for key in columns or () if key in names]
    if not picked:
        return names
    if time is None:
        clocks = [name for name in names if name != "T" and TIME.fullmatch(str(name))][:1]
    else:
        clocks = [time] if time in names else []
    return list(dict.fromkeys([*clocks, *picked]))


def selection_from_frame(
    frame: pd.DataFrame, names: Sequence[Hashable], source: str, columns: list[ColumnKey] | None
) -> Selection:
    """The table in a frame that was made from some of the arrays with these `names`."""
    table = from_frame(frame, source, Dialect())
    names_a_matrix = any(key in names and key not in frame.columns for key in columns or ())
    if not names_a_matrix:
        return Selection(table, columns)
    for key in columns or ():
        if key not in names:
            raise InputError(f"{source} has no array {key!r}. It has {listing(names)}.")
    return Selection(table, None)


def unreadable(source: str, error: Exception) -> FileError:
    """The error for a file of arrays that its library could not load."""
    cause = "it holds pickled objects" if "pickle" in str(error) else error
    return FileError(
        f"Cannot read {source}: {cause}. Save plain numeric arrays; in MATLAB, with save -v7."
    )


def shapes_of(arrays: Arrays) -> str:
    """The arrays, as a message lists them."""
    return listing(f"{name or 'an array'} {array.shape}" for name, array in arrays.items())


def _frame_of(arrays: Arrays, source: str) -> pd.DataFrame:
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
